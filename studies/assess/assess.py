"""Would a computer made of this device work, is it worth building, and how good must it be?"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...common.checks import choice, whole_number
from ...common.cores import count_workers
from ...common.errors import InputError, held_warnings, warn
from ...common.folders import filling
from ...common.progress import Progress
from ...common.text import FilePath
from ...machine.settings import Settings
from ...problems.problem import Problem, ProblemLike
from ..budget.budget import BUDGET_FILES
from ..budget.progress import StageProgress
from ..budget.sampling import Sampler
from ..running.executors import open_executor
from ..running.store import open_store
from .inputs import read_device, read_problems
from .result import FILES, Assessment
from .stages import assumed, device, evidence, limits, mended, works, worth
from .trials import Trials
from .verdict import BARELY
from .work import Work

RUNS, SWEEPS = 32, 5000

STAGES = (
    (device.section, 0.15),
    (works.section, 0.08),
    (worth.section, 0.05),
    (mended.section, 0.06),
    (limits.section, 0.5),
    (evidence.section, 0.08),
    (assumed.section, 0.06),
)
"""The sections in the order of the page, each with its usual share of the time."""


def assess(
    data: Any,
    problems: Iterable[ProblemLike] | FilePath | Problem | None = None,
    *,
    folder: FilePath | None = None,
    imperfections: Mapping[str, float] | None = None,
    target: float = 0.9,
    target_value: float | None = None,
    runs: int = RUNS,
    sweeps: int = SWEEPS,
    chips: int | None = None,
    mode: str | None = None,
    cells: str | None = None,
    reading: Mapping[str, Any] | None = None,
    problem_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Calibrate a device, try each design on it, and set the best beside one with no junction.

    Args:
        data: Whatever `calibrate` takes, or a card, a card's `.toml` file or a shipped name.
        problems: By default, 100 synthetic 3-SAT formulas of 100 variables.
        folder: Where to write `report.html`, `card.toml` and `assessment.json`, and to keep the
            finished points so that a second call resumes. None writes nothing.
        imperfections: Non-idealities that replace the card's, such as `{"trim_step": 0.002}`.
        target: The success rate at which the machine counts as working.
        target_value: The energy, or the cut or other value, at which a run succeeds.
        runs: The runs of each design on each problem and chip.
        sweeps: The sweeps in each run.
        chips: Chips for each problem, wherever chips differ; by default 32 to 100 in all.
        mode: `pulsed` or `free`, to try only such designs. By default, all that suit the device.
        cells: `sky130` sizes and measures the cells for this device, in ngspice.
        reading: Keyword arguments of `calibrate`, such as `{"trials": 1000}`.
        problem_options: Keyword arguments of `read_problem`, such as `{"format": "maxcut"}`.
        seed: The seed of the runs and the chips.
        force: Replace files in `folder` that no assessment wrote.
        threads: The most threads to use; by default one for each core.
        progress: A function that is told the fraction done.

    Returns:
        The verdict, with every figure behind it. Jupyter shows it as the page.

    Raises:
        InputError: If the data, the problems or an option cannot be used.
    """
    settings = Settings(runs=runs, sweeps=sweeps, seed=seed, target=target_value, mode=mode)
    if not isinstance(target, float) or not BARELY < target < 1:
        raise InputError(f"target is a success rate between {BARELY} and 1, not {target!r}")
    chips = None if chips is None else whole_number("chips", chips, 2, 10_000)
    cells = None if cells is None else choice("cells", cells, ("sky130",))
    home, workers = Path(folder or "."), count_workers(threads)
    clock = StageProgress(progress, [share for _, share in STAGES], calls=40)
    with (
        filling(folder, "assess", [*FILES, "cards/*", "problems/*"], force=force, clear=True),
        # The budget that a stage writes belongs to the assessment, and not to `budget`.
        filling(limits.budget_folder(folder), "assess", BUDGET_FILES, force=force, clear=True),
    ):
        with held_warnings() as said:
            measured = read_device(data, reading or {}, imperfections or {}, home)
            given = read_problems(problems, problem_options or {}, settings, home, workers)
            with (
                open_executor(None, workers, workers) as pool,
                open_store(folder, "assessment.sqlite") as store,
            ):
                trials = Trials(Sampler(pool, store, settings, clock.tick), given, chips)
                work = Work(measured, trials, target, cells, folder, force, workers, clock)
                card, sections = work.card(), []
                for stage, _ in STAGES:
                    sections.append(stage(card, work))
                    clock.next_stage()
        found = Assessment(measured.cards[work.condition], sections, said)
        if folder is not None:
            found._write(home, trials.cards, given.texts)
    for message in said:
        warn(message)
    clock.finish()
    return found
