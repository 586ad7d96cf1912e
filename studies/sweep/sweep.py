"""Run the points of a study, and write its table, its plots and its record into a folder."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common.errors import InputError, held_warnings, warn, warn_no_effect
from ...common.files import to_json, write_csv, write_text
from ...common.folders import filling
from ...common.progress import Progress
from ...common.text import FilePath
from ...machine.results.hardware import FIGURES
from ...machine.results.result import RUN_STATISTICS
from ..running.executors import execute, open_executor
from ..running.point import Instance, Outcome, Point
from ..running.provenance import digest
from ..running.store import Store, open_store
from .axes import TABLE_KEYS, Level
from .record import study_record
from .remarks import Remarks
from .study import Study, read_study
from .table import SweepTable

STATISTICS = ("runs", "sweeps", *RUN_STATISTICS, *FIGURES)
"""These figures of each point are columns of the table, in this order."""

_TABLE = "results.csv"
_RECORD = "record.json"
_STORE = "points.sqlite"
_PLOTS = {"success_rate.png": "success_rate", "mean_min_energy.png": "mean_min_energy"}
_DESIGN_CHART = "design.png"
_FAILURES_SHOWN = 10


@dataclass
class _Tally:
    """Running counts of a study's points, which are too many to keep in memory.

    Attributes:
        total: The number of points in the study.
        progress: The function that is told what fraction of them is done.
        done: The points that have ended, in any way.
        reused: The points that were found in the store.
        failed: The points that ended with an error.
        bad_input: The failed points whose cause is their input.
        failures: The first few failures, each as a line of text.
        digests: The digest of each instance, or None for one that could not be read.
    """

    total: int
    progress: Progress | None
    done: int = 0
    reused: int = 0
    failed: int = 0
    bad_input: int = 0
    failures: list[str] = field(default_factory=list)
    digests: dict[str, str | None] = field(default_factory=dict)

    def advance(self, points: int) -> None:
        """Count so many more points as done, and report the progress."""
        self.done += points
        if self.progress:
            self.progress(self.done / self.total)

    def count_failure(self, name: str, labels: Mapping[str, object], outcome: Outcome) -> None:
        """Count a failed point of the instance `name`, whose grid keys have these `labels`."""
        self.failed += 1
        if outcome.bad_input:
            self.bad_input += 1
        place = [name]
        if self.digests[name] is not None:  # An unreadable file fails alike at all its points.
            place += [f"{key} = {label}" for key, label in labels.items()]
        line = f"{', '.join(place)}: {outcome.error}"
        if len(self.failures) < _FAILURES_SHOWN and line not in self.failures:
            self.failures.append(line)


def sweep(
    study: FilePath | Mapping[str, Any],
    folder: FilePath,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> SweepTable:
    """Run a parameter scan, and write its table `results.csv`, its plots and its record.

    A point is one problem with one value of each key of the study's grid. Points that `folder`
    already holds are not run again. A point that fails raises nothing: its row has an `error`, and
    it is counted in the table's `failed`.

    Args:
        study: The path of a study file, or its tables as a dictionary.
        folder: Where to write, and to keep the finished points.
        scheduler: The address of a Dask scheduler whose workers run the points.
        threads: Without a scheduler, the most cores to use; by default all.
        force: Replace files in `folder` that `sweep` did not write.
        progress: A function that is called with the fraction of the points that is done.

    Returns:
        The table, with a row for each point.

    Raises:
        InputError: If the study is wrong, or the folder cannot be used.
        SimulationError: If the scheduler does not answer, or its workers cannot run the study.

    Examples:
        >>> import hyperpbit as hp
        >>> _ = hp.write_examples(".")
        >>> grid = {"beta": [0.5, 3]}
        >>> study = {"instances": "eight-variables.cnf", "runs": 8, "sweeps": 20, "grid": grid}
        >>> table = hp.sweep(study, "results")
        >>> [row["beta"] for row in table.rows()]
        ['0.5', '3']
    """
    outputs = [_TABLE, _RECORD, *_PLOTS, _DESIGN_CHART]
    with filling(folder, "sweep", outputs, force=force, clear=True):
        return _run_study(read_study(study), folder, scheduler, threads, progress)


def _run_study(
    study: Study,
    folder: FilePath,
    scheduler: str | None,
    threads: int | None,
    progress: Progress | None,
) -> SweepTable:
    """Run the points that the folder's store lacks, write all outputs, and return the table."""
    tally = _Tally(study.size, progress)
    with (
        open_executor(scheduler, threads, study.size) as executor,
        open_store(folder, _STORE) as store,
    ):
        tools = executor.circuit_tools() if study.takes("engine", "spice") else {}
        for outcomes in execute(executor, _missing_points(study, tools, store, tally)):
            store.add(outcomes)
            tally.advance(len(outcomes))
        table = _write_table(study, store, tally, Path(folder, _TABLE))
        record = study_record(study, tools, tally.digests, table)
        write_text(Path(folder, _RECORD), to_json(record, indent=2) + "\n")
        _write_plots(table, Path(folder))
    if table.failed:
        warn(f"{table.failed:,} of {table.points:,} points failed; see `error` in {table.path}")
    return table


def _missing_points(
    study: Study, tools: Mapping[str, str], store: Store, tally: _Tally
) -> Iterator[Point]:
    """Yield the simulations of a study whose results are not yet in the store.

    Along the way, it registers every row of the table of results in the store, and counts in
    `tally` those that need no run. Only one problem is read at a time. A simulation that cannot be
    set up is stored as a failure. `tools` holds the versions of ngspice and the process kit.
    """
    for name in study.instances:
        try:
            instance = Instance(study.read(name))
        except InputError as error:
            _plan_unreadable(study, store, tally, name, error)
            continue
        tally.digests[name] = instance.digest
        for combination in study.combinations():
            cells = _leading_cells(name, combination, instance.problem.variables, instance.terms)
            try:
                point = study.point(instance, combination, tools)
                unused = study.unused_keys(point, combination)
                caveats = study.caveats(point, combination)
            except InputError as error:  # Such as a magnet that has no two states at these values.
                key = digest(repr(cells))
                store.add([Outcome(key, error=str(error), bad_input=True)])
                _plan_row(store, key, cells, unused={}, caveats=[])
                tally.advance(1)
                continue
            _plan_row(store, point.key, cells, unused, caveats)
            if store.get(point.key):
                tally.reused += 1
                tally.advance(1)
            else:
                yield point


def _plan_unreadable(
    study: Study, store: Store, tally: _Tally, name: str, error: InputError
) -> None:
    """Store a failure for every row of results of the file `name`, whose reading raised `error`."""
    tally.digests[name] = None
    key = digest(name)
    cause = f"line {error.line}: {error.cause}" if error.line else error.cause
    store.add([Outcome(key, error=cause, bad_input=True)])
    for combination in study.combinations():
        cells = _leading_cells(name, combination, variables=None, terms=None)
        _plan_row(store, key, cells, unused={}, caveats=[])
        tally.advance(1)


def _plan_row(
    store: Store, key: str, cells: list[object], unused: dict[str, str], caveats: list[str]
) -> None:
    """Register a row of the table, which starts with `cells` and shows the outcome under `key`.

    `unused` holds the card's keys that have no effect there, each with the reason, and `caveats`
    the warnings about those that have one. Both belong to the row and not to the outcome, which
    another study may share without setting these keys.
    """
    store.plan(key, [cells, unused, caveats])


def _no_effect_warnings(unused: Mapping[str, str]) -> list[str]:
    """Return the warning for each key in `unused`, which holds the reason why it has no effect."""
    with held_warnings() as warnings:
        for key, why in unused.items():
            warn_no_effect(key, why)
    return warnings


def _leading_cells(
    name: str, combination: Iterable[Level], variables: int | None, terms: int | None
) -> list[object]:
    """Return the first cells of a row: the file, each grid key's label, and the problem's size."""
    return [name, *(level.label for level in combination), variables, terms]


def _write_table(study: Study, store: Store, tally: _Tally, path: Path) -> SweepTable:
    """Write the stored outcomes of a study to `path` as CSV, and return a summary of that table.

    The warnings of all its simulations are given here, condensed into a few.
    """
    statistics = [name for name in STATISTICS if name not in study.grid]
    header = ["file", *study.grid, "variables", "clauses", *statistics, "error", "warnings"]
    remarks = Remarks()
    # A design chart gives these keys to every magnet, and its rows do not say where they are idle.
    all_magnets = all(device.magnet is not None for device in study.levels("device"))
    unnoted = ("pulse_width", "tmr") if all_magnets else ()

    def rows() -> Iterator[list[Any]]:
        """Yield each row of the CSV file, and tally its simulation's failure or warnings."""
        for (cells, unused, caveats), outcome in store.rows():
            name, *grid_cells, _variables, _terms = cells
            labels = dict(zip(study.grid, grid_cells, strict=True))
            warnings = [*caveats, *outcome.warnings]
            if outcome.error:
                tally.count_failure(name, labels, outcome)
            else:
                remarks.add(labels, [*_no_effect_warnings(unused), *warnings])
            figures = [outcome.figures.get(column) for column in statistics]
            noted = {key: why for key, why in unused.items() if key not in unnoted}
            row_warnings = "; ".join([*_no_effect_warnings(noted), *warnings])
            yield [*cells, *figures, outcome.error, row_warnings]

    write_csv(path, header, rows())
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


def _write_plots(table: SweepTable, folder: Path) -> None:
    """Save the overviews of success and cost H, and the design chart if the device varies."""
    from ...figures.style import save_figure
    from .plots import design_chart, sweep_overview

    for name, column in _PLOTS.items():
        save_figure(sweep_overview(table, column), folder / name)
    if any(table.grid.get(key, 0) > 1 for key in TABLE_KEYS):
        save_figure(design_chart(table), folder / _DESIGN_CHART)
