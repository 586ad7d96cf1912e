"""Run a study into a folder: its table, its plots and its record."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common.errors import InputError, warn
from ...common.files import to_json, write_csv, write_text
from ...common.folders import filling
from ...common.progress import Progress
from ...common.text import FilePath
from ...machine.results.hardware import FIGURES
from ..running.executors import execute, open_executor
from ..running.point import Instance, Outcome, Point
from ..running.provenance import digest
from ..running.store import Store, open_store
from .axes import MAGNET_KEYS
from .record import study_record
from .remarks import Remarks
from .study import Study, read_study
from .table import SweepTable

STATISTICS = (
    "runs",
    "sweeps",
    "success_rate",
    "success_low",
    "success_high",
    "mean_min_energy",
    "best_energy",
    "mean_final_energy",
    "tts99_sweeps",
    "tts99_seconds",
    "tts99_sweeps_low",
    "tts99_sweeps_high",
    "best_value",
    *FIGURES,
)

_TABLE, _RECORD, _STORE = "results.csv", "record.json", "points.sqlite"
_PLOTS = {"success_rate.png": "success_rate", "mean_min_energy.png": "mean_min_energy"}
_DESIGN_CHART = "design.png"
_FAILURES_SHOWN = 10


@dataclass
class _Tally:
    """What is remembered of the points as they stream by."""

    total: int
    progress: Progress | None
    done: int = 0
    reused: int = 0
    failed: int = 0
    bad_input: int = 0
    failures: list[str] = field(default_factory=list)
    digests: dict[str, str | None] = field(default_factory=dict)

    def advance(self, points: int) -> None:
        self.done += points
        if self.progress:
            self.progress(self.done / self.total)


def sweep(
    study: FilePath | Mapping[str, Any],
    folder: FilePath,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> SweepTable:
    """Run every point of a study that `folder` does not hold yet, and write `results.csv`.

    `study` is a study file, or its tables as a dictionary. `scheduler` is the address of a Dask
    scheduler. A point that fails raises nothing: it is counted in the table's `failed`.
    `force` replaces files in `folder` that no sweep wrote.
    """
    with filling(
        folder, "sweep", [_TABLE, _RECORD, *_PLOTS, _DESIGN_CHART], force=force, clear=True
    ):
        return _run(read_study(study), folder, scheduler, threads, progress)


def _run(
    plan: Study,
    folder: FilePath,
    scheduler: str | None,
    threads: int | None,
    progress: Progress | None,
) -> SweepTable:
    tally = _Tally(plan.size, progress)
    with (
        open_executor(scheduler, threads, plan.size) as executor,
        open_store(folder, _STORE) as store,
    ):
        tools = executor.circuit_tools() if plan.takes("engine", "spice") else {}
        for outcomes in execute(executor, _missing_points(plan, tools, store, tally)):
            store.add(outcomes)
            tally.advance(len(outcomes))
        table = _write_table(plan, store, tally, Path(folder, _TABLE))
        write_text(
            Path(folder, _RECORD),
            to_json(study_record(plan, tools, tally.digests, table), indent=2) + "\n",
        )
        _write_plots(table, Path(folder))
    if table.failed:
        warn(f"{table.failed:,} of {table.points:,} points failed; see `error` in {table.path}")
    return table


def _missing_points(
    study: Study, tools: Mapping[str, str], store: Store, tally: _Tally
) -> Iterator[Point]:
    """Plan every row, and yield the points that are still to run. One problem is read at a time."""
    for name in study.instances:
        try:
            instance = Instance(study.read(name))
        except InputError as error:
            _plan_unreadable(study, store, tally, name, error)
            continue
        tally.digests[name] = instance.digest
        sizes = instance.problem.variables, instance.terms
        for combination in study.combinations():
            cells = [name, *(level.label for level in combination), *sizes]
            try:
                point = study.point(instance, combination, tools)
            except InputError as error:  # Such as a magnet that has no two states at these values.
                store.add([Outcome(key := digest(repr(cells)), error=str(error), bad_input=True)])
                store.plan(key, cells)
                tally.advance(1)
                continue
            store.plan(point.key, cells)
            if store.get(point.key):
                tally.reused += 1
                tally.advance(1)
            else:
                yield point


def _plan_unreadable(
    study: Study, store: Store, tally: _Tally, name: str, error: InputError
) -> None:
    key, tally.digests[name] = digest(name), None
    cause = f"line {error.line}: {error.cause}" if error.line else error.cause
    store.add([Outcome(key, error=cause, bad_input=True)])
    for combination in study.combinations():
        store.plan(key, [name, *(level.label for level in combination), None, None])
        tally.advance(1)


def _write_table(study: Study, store: Store, tally: _Tally, path: Path) -> SweepTable:
    columns = [name for name in STATISTICS if name not in study.grid]
    remarks = Remarks(tuple(study.grid))

    def rows() -> Iterator[list[Any]]:
        for cells, outcome in store.rows():
            if outcome.error:
                _count_failure(study, tally, cells, outcome)
            else:
                remarks.add(cells[1:], outcome.warnings)
            yield [
                *cells,
                *map(outcome.figures.get, columns),
                outcome.error,
                "; ".join(outcome.warnings),
            ]

    write_csv(
        path, ["file", *study.grid, "variables", "clauses", *columns, "error", "warnings"], rows()
    )
    for line in remarks.lines():
        warn(line)
    return SweepTable(
        path=path,
        grid={key: len(levels) for key, levels in study.grid.items()},
        points=study.size,
        reused=tally.reused,
        failed=tally.failed,
        bad_input=tally.bad_input,
        failures=tuple(tally.failures),
        computed=any(getattr(level.value, "computed", False) for level in study.levels("device")),
    )


def _count_failure(study: Study, tally: _Tally, cells: list[Any], outcome: Outcome) -> None:
    tally.failed += 1
    tally.bad_input += outcome.bad_input
    name, *labels = cells
    readable = tally.digests[name] is not None
    place = [f"{key} = {label}" for key, label in zip(study.grid, labels, strict=False) if readable]
    line = f"{', '.join([name, *place])}: {outcome.error}"
    if len(tally.failures) < _FAILURES_SHOWN and line not in tally.failures:
        tally.failures.append(line)


def _write_plots(table: SweepTable, folder: Path) -> None:
    from ...figures.style import save_figure
    from .plots import design_chart, sweep_overview

    for name, column in _PLOTS.items():
        save_figure(sweep_overview(table, column), folder / name)
    if any(table.grid.get(key, 0) > 1 for key in MAGNET_KEYS):
        save_figure(design_chart(table), folder / _DESIGN_CHART)
