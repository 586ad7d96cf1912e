"""Run the paper's experiments."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...common.checks import checked_seed, choice
from ...common.cores import count_workers
from ...common.files import make_folder
from ...common.folders import filling
from ...common.progress import Progress
from ...common.text import FilePath
from ...figures.style import styled
from ...netlists.ngspice.install import has_ngspice
from . import circuit_figures, design_figures, open_questions, random_sat_figures, small_cases
from .conditions import Conditions, load_satlib
from .findings import Exhibit
from .published import UF20, UF100, Benchmark
from .report import FILES, Report


class Experiment(NamedTuple):
    """One experiment of the report.

    Attributes:
        run: The function that runs it, and returns its exhibit.
        work: Roughly how long it takes beside the others, for the progress bar.
        benchmarks: The sets of SATLIB that it uses.
    """

    run: Callable[[Conditions], Exhibit]
    work: float
    benchmarks: tuple[Benchmark, ...] = ()


EXPERIMENTS = {
    "fig2": Experiment(small_cases.two_mappings, 1),
    "fig3": Experiment(circuit_figures.stochastic_mtj, 2),
    "fig4": Experiment(small_cases.eight_variable_graphs, 1),
    "fig5": Experiment(small_cases.eight_variable_states, 3),
    "fig6": Experiment(random_sat_figures.hundred_variables, 3, (UF100,)),
    "supp1": Experiment(circuit_figures.hyperedge_circuit, 1),
    "supp2": Experiment(random_sat_figures.twenty_variables, 1, (UF20,)),
    "engines": Experiment(circuit_figures.engine_crosscheck, 4),
    "schedules": Experiment(open_questions.best_schedules, 30, (UF100, UF20)),
    "ksat": Experiment(open_questions.clause_lengths, 4),
    "designs": Experiment(design_figures.design_comparison, 60, (UF100,)),
}
"""The report shows the experiments in this order."""

_SAVING_WORK = 0.15
"""Writing the figures takes about this fraction of the time."""


@styled
def reproduce(
    folder: FilePath | None = None,
    *,
    satlib: FilePath | None = None,
    only: Sequence[str] = (),
    quick: bool = False,
    force: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Run the paper's experiments, and set their results beside its own.

    Without ngspice the parts that need it are left out, and the report says so.

    Args:
        folder: Where to write `report.html`, the figures and their data. None writes nothing.
        satlib: A folder or archive that holds SATLIB's uf100-430 and uf20-91, packed or unpacked.
            Without it, generated formulas of the same shape stand in.
        only: The experiments to run, out of `fig2` to `fig6`, `supp1`, `supp2`, `engines`,
            `schedules`, `ksat` and `designs`. By default all are run.
        quick: Use three instances of each kind in place of ten, fewer schedules and fewer samples.
        force: Replace files in `folder` that `reproduce` did not write.
        seed: The seed of the simulations. The formulas do not depend on it.
        threads: The number of threads, by default one for each core. It changes no result.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        The report, with an exhibit for each experiment.

    Raises:
        InputError: If an experiment is unknown, `satlib` lacks some instances of a set or holds
            none at all, or a file in `folder` would be lost.

    Examples:
        >>> import hyperpbit as hp
        >>> report = hp.reproduce(only=["fig2"])
        >>> for row in report["fig2"].rows:
        ...     print(row.quantity, row.paper, row.ours, row.verdict)
        Nodes, hypergraph 5 5 same
        Hyperedges 3 3 same
        Nodes, SUG 12 14 differs
    """
    given = [only] if isinstance(only, str) else only
    chosen = {choice("only", name, tuple(EXPERIMENTS)) for name in given} or set(EXPERIMENTS)
    figures = [f"{name}.{kind}" for name in sorted(chosen) for kind in ("png", "pdf")]
    tables = [f"{name}-*.csv" for name in sorted(chosen)]
    with filling(folder, "reproduce", [*FILES, *figures, *tables], force=force):
        conditions = Conditions(
            seed=checked_seed(seed),
            quick=quick,
            workers=count_workers(threads),
            has_ngspice=has_ngspice(),
            satlib={} if satlib is None else load_satlib(satlib),
            progress=progress or (lambda fraction: None),
        )
        if folder is not None:
            make_folder(folder)
        experiments = {name: each for name, each in EXPERIMENTS.items() if name in chosen}
        used = _benchmarks_used(experiments)
        report = Report(
            exhibits=_run_experiments(conditions.for_part(0, 1 - _SAVING_WORK), experiments),
            seed=conditions.seed,
            quick=quick,
            satlib=tuple(each.name for each in used if each in conditions.satlib),
            generated=tuple(each.name for each in used if each not in conditions.satlib),
        )
        if folder is not None:
            report.save(folder, force=force)
    conditions.progress(1.0)
    return report


def _benchmarks_used(experiments: Mapping[str, Experiment]) -> list[Benchmark]:
    """Return the sets of SATLIB that any of the experiments uses, the larger first."""
    used = {benchmark for each in experiments.values() for benchmark in each.benchmarks}
    return [benchmark for benchmark in (UF100, UF20) if benchmark in used]


def _run_experiments(
    conditions: Conditions, experiments: Mapping[str, Experiment]
) -> dict[str, Exhibit]:
    """Run the experiments one after another, and return their exhibits by name."""
    total = sum(experiment.work for experiment in experiments.values())
    done = 0.0
    exhibits = {}
    for name, experiment in experiments.items():
        exhibits[name] = experiment.run(conditions.for_part(done / total, experiment.work / total))
        done += experiment.work
        conditions.progress(done / total)
    return exhibits
