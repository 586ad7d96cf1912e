"""Run the paper's experiments."""

from collections.abc import Callable, Sequence

from ...common.checks import checked_seed, choice
from ...common.cores import count_workers
from ...common.files import make_folder
from ...common.folders import filling
from ...common.progress import Progress
from ...common.text import FilePath
from ...figures.style import styled
from ...netlists.ngspice.install import has_ngspice
from . import circuit_figures, design_figures, open_questions, random_sat_figures, small_cases
from .conditions import Lab, load_satlib
from .findings import Exhibit
from .published import UF20, UF100
from .report import FILES, Report

EXPERIMENTS: dict[str, tuple[Callable[[Lab], Exhibit], float]] = {
    "fig2": (small_cases.mappings, 1),
    "fig3": (circuit_figures.device, 2),
    "fig4": (small_cases.graphs, 1),
    "fig5": (small_cases.states, 3),
    "fig6": (random_sat_figures.hundred_variables, 3),
    "supp1": (circuit_figures.hyperedge, 1),
    "supp2": (random_sat_figures.twenty_variables, 1),
    "engines": (circuit_figures.engines, 4),
    "schedules": (open_questions.schedules, 30),
    "ksat": (open_questions.clause_lengths, 4),
    "designs": (design_figures.designs, 60),
}
"""Each with its rough cost, for the progress bar."""

_SAVING = 0.15
"""The share of the time that goes into writing the figures."""
_USERS = {UF100: {"fig6", "schedules", "designs"}, UF20: {"supp2", "schedules"}}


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
        folder: Where to write `report.html`, the figures and their data; None writes nothing.
        satlib: A folder or archive that holds SATLIB's uf100-430 and uf20-91, packed or unpacked.
            Without it, generated formulas of the same shape stand in.
        only: Some of `fig2` to `fig6`, `supp1`, `supp2`, `engines`, `schedules`, `ksat` and
            `designs`.
        quick: Three instances of each kind in place of ten, fewer schedules and fewer samples.
        force: Replace files in `folder` that `reproduce` did not write.
    """
    given = [only] if isinstance(only, str) else only
    chosen = {choice("only", name, tuple(EXPERIMENTS)) for name in given} or set(EXPERIMENTS)
    figures = [f"{name}.{kind}" for name in sorted(chosen) for kind in ("png", "pdf")]
    tables = [f"{name}-*.csv" for name in sorted(chosen)]
    with filling(folder, "reproduce", [*FILES, *figures, *tables], force=force):
        lab = Lab(
            seed=checked_seed(seed),
            quick=quick,
            workers=count_workers(threads),
            has_ngspice=has_ngspice(),
            satlib={} if satlib is None else load_satlib(satlib),
            progress=progress or Lab.progress,
        )
        if folder is not None:
            make_folder(folder)
        used = {
            f"uf{b.variables}-{b.clauses}": b in lab.satlib for b in _USERS if _USERS[b] & chosen
        }
        report = Report(
            _run(lab.part(0, 1 - _SAVING), [name for name in EXPERIMENTS if name in chosen]),
            lab.seed,
            quick,
            satlib=tuple(name for name, real in used.items() if real),
            generated=tuple(name for name, real in used.items() if not real),
        )
        if folder is not None:
            report.save(folder, force=force)
    lab.progress(1.0)
    return report


def _run(lab: Lab, names: Sequence[str]) -> dict[str, Exhibit]:
    total, spent = sum(EXPERIMENTS[name][1] for name in names), 0.0
    exhibits = {}
    for name in names:
        experiment, cost = EXPERIMENTS[name]
        exhibits[name] = experiment(lab.part(spent / total, cost / total))
        spent += cost
        lab.progress(spent / total)
    return exhibits
