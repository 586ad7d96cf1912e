"""The experiments share their size, their seed, their instances and a way to run them.

An instance is one formula of a benchmark set.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ...behavioral.annealer import anneal
from ...behavioral.solver.satisfiable import generate
from ...common.errors import InputError, warn
from ...common.intervals import Estimate, fraction_of, mean_of
from ...common.progress import Progress, part_of
from ...common.text import FilePath
from ...devices.card import IDEAL_DEVICE, Device, load_card
from ...devices.imperfections import chips_differ
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.formula import Formula
from .published import UF20, UF100, Benchmark
from .satlib import DOWNLOADS, file_name, find_instances

INSTANCES = 10
QUICK_INSTANCES = 3


@dataclass(frozen=True, eq=False)
class Suite:
    """A set of instances that have the same numbers of variables and clauses.

    Attributes:
        name: A short name for titles, such as "uf100".
        origin: Where the instances come from, in words.
        label_kind: What the `labels` are, as the title of an axis.
        labels: SATLIB's number for each instance, or the seed that generated it.
        formulas: The instances.
    """

    name: str
    origin: str
    label_kind: str
    labels: Sequence[int]
    formulas: Sequence[Formula]


@dataclass(frozen=True, eq=False)
class Conditions:
    """The options and resources with which an experiment is run.

    Attributes:
        seed: The seed of the simulations.
        quick: Whether to use fewer instances, schedules and samples.
        workers: The number of threads.
        has_ngspice: Whether circuits can be simulated.
        satlib: The ten real instances of each benchmark that the user's files held.
        progress: Takes the fraction of the experiment that is done.
    """

    seed: int
    quick: bool
    workers: int
    has_ngspice: bool
    satlib: Mapping[Benchmark, Sequence[Formula]]
    progress: Progress

    @property
    def instances(self) -> int:
        """Return the number of instances in each suite."""
        return QUICK_INSTANCES if self.quick else INSTANCES

    def for_part(self, start: float, fraction: float) -> "Conditions":
        """Return the conditions for a part of the work, which is `fraction` of it from `start`.

        The part reports its own progress from 0 to 1, and that is scaled to the whole.
        """
        return replace(self, progress=part_of(self.progress, start, fraction))

    def suite(self, benchmark: Benchmark) -> Suite:
        """Return the formulas of a SATLIB benchmark if the user gave them, else generated ones."""
        if benchmark not in self.satlib:
            return self.generated_suite(benchmark.variables, benchmark.clauses)
        name = f"uf{benchmark.variables}"
        return Suite(
            name=name,
            origin=f"{self.instances} instances of SATLIB's {benchmark.name}",
            label_kind=f"{name} instance",
            labels=benchmark.numbers[: self.instances],
            formulas=self.satlib[benchmark][: self.instances],
        )

    def generated_suite(self, variables: int, clauses: int, k: int = 3) -> Suite:
        """Return satisfiable random k-SAT formulas, which like SATLIB's do not depend on `seed`."""
        seeds = range(1, self.instances + 1)
        return Suite(
            name=f"generated {variables}-{clauses}",
            origin=(
                f"{len(seeds)} generated {k}-SAT formulas of {variables} variables and {clauses} "
                "clauses (uniform random, filtered by solving)"
            ),
            label_kind="Generated formula, by seed",
            labels=seeds,
            formulas=[generate(variables, clauses, k=k, seed=seed) for seed in seeds],
        )

    def anneal(
        self, formulas: Sequence[Formula], settings: Settings, device: Device = IDEAL_DEVICE
    ) -> list[Result]:
        """Anneal each formula, and return the results in the same order.

        Each formula takes one thread, since its runs are too few to divide among several. If the
        device has device-to-device variation, each formula runs on a chip of its own.
        """
        chips_vary = chips_differ(load_card(device).imperfections)

        def anneal_one(index: int) -> Result:
            """Anneal the formula at `index` on one thread."""
            chip = index if chips_vary else 0
            return anneal(formulas[index], replace(settings, chip=chip), device=device, threads=1)

        with ThreadPoolExecutor(self.workers) as pool:
            return list(pool.map(anneal_one, range(len(formulas))))


def success_rate(results: Sequence[Result]) -> Estimate:
    """Return the fraction of all the results' runs that succeeded, with its 95% interval."""
    return fraction_of([result.first_hits for result in results])


def mean_min_energy(results: Sequence[Result]) -> Estimate:
    """Return the mean of the least energy of all the results' runs, with its 95% interval."""
    return mean_of(np.array([result.min_energies for result in results]))


def load_satlib(place: FilePath) -> dict[Benchmark, list[Formula]]:
    """Return the ten instances of each of the paper's benchmarks that a folder or archive holds.

    If one benchmark is missing altogether, there is a warning. If both are, or if only some
    instances of one are, there is an InputError.
    """
    keys = {}
    for benchmark in UF100, UF20:
        keys[benchmark] = [(benchmark.variables, number) for number in benchmark.numbers]
    found = find_instances(place, keys[UF100] + keys[UF20])
    if not found:
        cause = "holds none of the instances that are needed; get uf100-430.tar.gz and "
        raise InputError(f"{cause}uf20-91.tar.gz from {DOWNLOADS}", place)

    loaded = {}
    for benchmark, wanted in keys.items():
        archive = f"{benchmark.name}.tar.gz"
        missing = [file_name(key) for key in wanted if key not in found]
        if not missing:
            loaded[benchmark] = [found[key] for key in wanted]
        elif len(missing) < len(wanted):
            raise InputError(f"lacks {', '.join(missing)}; get {DOWNLOADS}{archive}", place)
        else:
            warn(f"{place}: has nothing of {archive}, so generated formulas stand in for that set")
    return loaded
