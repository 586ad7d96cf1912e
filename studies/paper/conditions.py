"""What the experiments share: their size, their seed, their instances and a way to run them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from ...behavioral.annealer import anneal
from ...behavioral.solver.satisfiable import generate
from ...common.errors import InputError, warn
from ...common.intervals import Estimate, mean_of, share_of
from ...common.progress import Progress, part_of
from ...common.text import FilePath
from ...devices.card import IDEAL_DEVICE, Device, load_card
from ...devices.imperfections import chips_differ
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.formula import Formula
from .published import UF20, UF100, Benchmark
from .satlib import DOWNLOADS, file_name, find_instances

INSTANCES, QUICK_INSTANCES = 10, 3


@dataclass(frozen=True, eq=False)
class Suite:
    """Instances of one shape. `labels` are SATLIB's numbers, or the generator's seeds."""

    name: str
    origin: str
    label_kind: str
    labels: Sequence[int]
    formulas: Sequence[Formula]


@dataclass(frozen=True, eq=False)
class Lab:
    """`satlib` holds the ten real instances of each benchmark that was found."""

    seed: int = 0
    quick: bool = False
    workers: int = 1
    has_ngspice: bool = True
    satlib: Mapping[Benchmark, Sequence[Formula]] = field(default_factory=dict)
    progress: Progress = lambda fraction: None

    @property
    def instances(self) -> int:
        return QUICK_INSTANCES if self.quick else INSTANCES

    def part(self, start: float, share: float) -> "Lab":
        """For a piece of the work, whose progress fills `share` of ours from `start`."""
        return replace(self, progress=part_of(self.progress, start, share))

    def suite(self, benchmark: Benchmark) -> Suite:
        """SATLIB's instances if they were given, or else generated ones of the same shape."""
        if benchmark not in self.satlib:
            return self.generated(benchmark.variables, benchmark.clauses)
        name, count = f"uf{benchmark.variables}", self.instances
        origin = f"{count} instances of SATLIB's {name}-{benchmark.clauses}"
        formulas = self.satlib[benchmark][:count]
        return Suite(name, origin, f"{name} instance", benchmark.numbers[:count], formulas)

    def generated(self, variables: int, clauses: int, k: int = 3) -> Suite:
        """The formulas are the same at any `seed`, as SATLIB's are."""
        seeds = range(1, self.instances + 1)
        formulas = [generate(variables, clauses, k=k, seed=seed) for seed in seeds]
        origin = (
            f"{len(seeds)} generated {k}-SAT formulas of {variables} variables and {clauses} "
            "clauses (uniform random, filtered by solving)"
        )
        name = f"generated {variables}-{clauses}"
        return Suite(name, origin, "Generated formula, by seed", seeds, formulas)

    def anneal(
        self, formulas: Sequence[Formula], settings: Settings, device: Device = IDEAL_DEVICE
    ) -> list[Result]:
        """One formula to a core, each on a chip of its own: its runs are too few to share out."""

        differ = chips_differ(load_card(device).imperfections)

        def run(index: int) -> Result:
            return anneal(
                formulas[index], replace(settings, chip=index * differ), device=device, threads=1
            )

        with ThreadPoolExecutor(self.workers) as pool:
            return list(pool.map(run, range(len(formulas))))


def success(results: Sequence[Result]) -> Estimate:
    return share_of([result.first_hits for result in results])


def min_energy(results: Sequence[Result]) -> Estimate:
    return mean_of(np.array([result.min_energies for result in results]))


def load_satlib(place: FilePath) -> dict[Benchmark, list[Formula]]:
    """Each benchmark whose instances are at `place`. One may be missing, but no part of one."""
    keys = {each: [(each.variables, number) for number in each.numbers] for each in (UF100, UF20)}
    found = find_instances(place, [key for wanted in keys.values() for key in wanted])
    if not found:
        cause = "holds none of the instances that are needed; get uf100-430.tar.gz and "
        raise InputError(f"{cause}uf20-91.tar.gz from {DOWNLOADS}", place)
    loaded = {}
    for benchmark, wanted in keys.items():
        archive = f"uf{benchmark.variables}-{benchmark.clauses}.tar.gz"
        missing = [file_name(key) for key in wanted if key not in found]
        if not missing:
            loaded[benchmark] = [found[key] for key in wanted]
        elif len(missing) < len(wanted):
            raise InputError(f"lacks {', '.join(missing)}; get {DOWNLOADS}{archive}", place)
        else:
            warn(f"{place}: has nothing of {archive}, so generated formulas stand in for that set")
    return loaded
