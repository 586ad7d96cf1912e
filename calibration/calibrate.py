"""`calibrate` reads files of measurements, fits the curves in them, and makes device cards."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError, excerpt, held_warnings, warn
from ..common.text import display_name, legible
from ..devices.card import Card
from .account import Account
from .biases import assign_biases, group_into_curves, stack_single_biases
from .columns.constants import holds_constants, read_constants
from .columns.groups import Tag, Tags, label_of
from .columns.measurements import Sweep, Trace, measurements
from .columns.names import SUMMARY
from .columns.options import TableOptions
from .columns.parts import Part, parts_of
from .columns.roles import not_of_voltage
from .conditions import group_by_condition
from .facts import drive_resistance
from .fitting.fit import check_model, fit_points, warn_of_weaknesses
from .fitting.points import MIN_VOLTAGES, before_back_hopping, make_points
from .fitting.variation import Specimen, make_card, with_conditions
from .reading.arrays import tables_in_memory
from .reading.sources import read_tables
from .reading.table import Table, report_faults
from .report import Calibration
from .traces.occupancy import analyse_trace, occupancy_curve
from .traces.telegraph import Telegraph

_Measurement = Sweep | Trace | Specimen
"""A measurement is a measured curve, a trace, or the constants of a curve fitted elsewhere."""

_MAX_TRIALS = 1e15
_FILES_NAMED = 3
_LABELS_LISTED = 12


def check_trials(trials: float | None) -> None:
    """Raise an InputError if a number of trials is given, and is below 1 or absurdly large."""
    if trials is not None and not 1 <= trials < _MAX_TRIALS:
        raise InputError(f"trials must be 1 or more, not {trials:g}")


# Guesses are tried on columns of any kind, so NumPy's floating-point warnings mean nothing here.
@np.errstate(all="ignore")
def calibrate(
    data: Any,
    *,
    model: str = "logistic",
    trials: float | None = None,
    biases: Sequence[float] | None = None,
    name: str | None = None,
    options: TableOptions | None = None,
) -> Calibration:
    """Read measurements of a junction, fit each curve in them, and make device cards.

    The data may hold switching probabilities, counts, single shots, telegraph traces, or constants
    that were fitted elsewhere. The columns and their units are detected.

    Args:
        data: A file, a list of files that form one measurement (of several devices, or of traces
            at several biases), a DataFrame, a mapping of names to columns, or an array.
        model: The model of P(V): `logistic`, `plateau`, `skewed`, `thermal`, `table`, or `auto`
            for the one with the lowest Bayesian information criterion.
        trials: The number of trials behind each point. If the data has a column of trials, this
            number replaces it as the weight of the points.
        biases: The bias of each trace, in order, where neither a column nor a name gives it. They
            are in volts, or in the `x_unit` of `options`.
        name: The name of the cards. By default it is that of the first file.
        options: Overrides of the columns, units and conditions that are detected.

    Returns:
        The fits, the analysed traces, a card for each condition, and the role of each column.

    Raises:
        InputError: If the data cannot be read, is ambiguous, or holds no curve or trace to analyse.

    Examples:
        >>> import hyperpbit as hp
        >>> data = {"V (mV)": [500, 550, 600, 650, 700], "Psw": [0.02, 0.12, 0.5, 0.88, 0.98]}
        >>> calibration = hp.calibrate(data, trials=1000)
        >>> round(calibration.card.curve.v50, 3)
        0.6
    """
    check_model(model)
    check_trials(trials)
    paths = _paths_in(data)
    file = _name_for_messages(paths)
    account = Account(options or TableOptions(), trials)
    try:
        found = _read_measurements(_tagged_tables(data, paths, account), biases, account)
        traces, specimens = _analyse_all(_selected(found, account), model, account, file)
        groups = group_by_condition(specimens, account, file)
        cards = _make_cards(groups, paths, name, account)
    except InputError as error:
        raise InputError(error.cause, error.file or file, error.line) from None
    fits = tuple(specimen.fit for specimen in specimens if specimen.fit)
    if fits:
        account.used.add("model")
    if cards:
        account.used.add("name")
    account.warn_of_unused_options(file, model=model not in ("logistic", "auto"), name=name)
    fits_of = {
        label: tuple(specimen.fit for specimen in group if specimen.fit)
        for label, group in groups.items()
    }
    return Calibration(file, account.columns, fits, tuple(traces), cards, fits_of)


def _paths_in(data: Any) -> list[Any]:
    """Return the paths of the files that `data` names, or an empty list if it is data in memory."""
    if isinstance(data, str | os.PathLike):
        return [data]
    if not isinstance(data, list | tuple):
        return []
    if not data:
        raise InputError("no files were given")
    if all(isinstance(item, str | os.PathLike) for item in data):
        return list(data)
    return []


def _name_for_messages(paths: list[Any]) -> str:
    """Return the names of the first few files as one text, or `data` if there are no files."""
    names = ", ".join(map(display_name, paths[:_FILES_NAMED]))
    if len(paths) > _FILES_NAMED:
        names += ", …"
    return names or "data"


def _stem(path: Any) -> str:
    """Return a file's name without its suffixes, or `fitted` for standard input."""
    # A suffix has only letters, so the .5V of 0.5V stays.
    name = re.sub(r"(?<=.)(\.[^\W\d_]+)+$", "", Path(path).name)
    return "fitted" if name == "-" else name


def _make_cards(
    groups: dict[str, list[Specimen]], paths: list[Any], name: str | None, account: Account
) -> dict[str, Card]:
    """Return a device card for each measuring condition, by the condition's label.

    `groups` holds the switching curves of the devices under each condition. Each card records the
    data files `paths`, and how `account` says that their columns were used.
    """
    if not name:
        name = _stem(paths[0]) if paths else "fitted"
    files = ", ".join(legible(Path(path).name) for path in paths)
    cards = {}
    for label, group in groups.items():
        source: dict[str, Any] = {"data": files or "arrays", "columns": account.columns}
        if label:
            source["curve"] = label
        cards[label] = make_card(group, legible(name), source)
    return cards


def _tagged_tables(data: Any, paths: list[Any], account: Account) -> Iterator[tuple[Tags, Table]]:
    """Yield the label and table of each sheet in the files `paths`, or in `data` if there are none.

    The label is a tuple of tags, which name the file and the sheet. A tag is marked for display
    only if there are several files or sheets to tell apart.
    """
    options = account.options
    wanted = str(options.y or "")
    if not paths:
        yield from _tagged_sheets(tables_in_memory(data, "data", wanted), (), account)
    stems_differ = len(set(map(_stem, paths))) == len(paths)
    for path in paths:
        tables = read_tables(path, options.sheet, options.decimal, wanted)
        account.used.add("sheet")
        if tables[0].is_text:
            account.used.add("decimal")
        name = _stem(path) if stems_differ else str(path)
        file_tag = Tag("", legible(name), "files", shown=len(paths) > 1)
        yield from _tagged_sheets(tables, (file_tag,), account)


def _tagged_sheets(
    tables: list[Table], file_tags: Tags, account: Account
) -> Iterator[tuple[Tags, Table]]:
    """Yield the label and table of each sheet of one file.

    The label is `file_tags`, which name the file, followed by the sheet's name if it has one.
    Columns that were dropped while reading are recorded in `account` as left out.
    """
    for table in tables:
        for text in table.dropped:
            account.note("left out", text)
        tags = file_tags
        if table.sheet:
            tags += (Tag("", table.sheet, "sheets", shown=len(tables) > 1),)
        yield tags, table


def _read_measurements(
    tables: Iterable[tuple[Tags, Table]], biases: Sequence[float] | None, account: Account
) -> list[_Measurement]:
    """Return the switching curves and time traces in labelled tables, with the traces last.

    A curve is either measured points, or parameters such as V50 that were fitted elsewhere. If
    `biases` are given, the data is read as time traces, one at each bias.
    """
    found: list[_Measurement] = []
    parts: list[Part] = []
    faults: list[InputError] = []
    for tags, table in tables:
        with _skipping_unusable_sheet(table, faults):
            if holds_constants(table):
                found += read_constants(table, tags, account)
            else:
                parts += parts_of(table, tags, account.options, traces=biases is not None)
                account.used |= {"x", "y", "kind"}
    for part in stack_single_biases(parts):
        with _skipping_unusable_sheet(part.table, faults):
            found += measurements(part, account)
    report_faults(faults, survivable=bool(found))
    traces = [item for item in found if isinstance(item, Trace)]
    curves = [item for item in found if not isinstance(item, Trace)]
    return [*curves, *assign_biases(traces, biases, account)]


@contextmanager
def _skipping_unusable_sheet(table: Table, faults: list[InputError]) -> Iterator[None]:
    """Catch the InputError of a sheet that holds no measurement, and append it to `faults`.

    A workbook often has a sheet of settings, which must not stop the other sheets from being read.
    An error that names a line, or that comes from a file without sheets, is raised as usual.
    """
    try:
        yield
    except InputError as error:
        if error.line or not table.sheet:
            raise
        faults.append(error)


def _selected(found: list[_Measurement], account: Account) -> list[_Measurement]:
    """Return the curves and traces whose labels match `--select`, or raise an InputError.

    A curve that summarises others, such as their mean, is left out if at least two others remain.
    """
    selectors = account.options.select
    kept = [item for item in found if _matches_all(item.tags, selectors)]
    summaries = [item for item in kept if _is_named_as_summary(item.tags)]
    if not summaries:
        summaries = list(dict.fromkeys(_means_of_other_curves(kept)))
    if len(kept) - len(summaries) > 1:
        for item in summaries:
            account.note("left out", f"{excerpt(label_of(item.tags))} (a summary of other curves)")
            kept.remove(item)
    if not kept:
        labels = list(dict.fromkeys(str(tag) for item in found for tag in item.tags if tag.shown))
        wanted = " and ".join(map(excerpt, selectors))
        listed = ", ".join(labels[:_LABELS_LISTED]) or "none"
        raise InputError(f"has no curve {wanted}; its labels are {listed}")
    return kept


def _matches_all(tags: Tags, selectors: Sequence[str]) -> bool:
    """Return whether a curve's label matches every value that was given to `--select`.

    `tags` are the parts of the label, such as the name of a file or a cell of a column.
    """
    return all(any(tag.matches(selector) for tag in tags) for selector in selectors)


def _is_named_as_summary(tags: Tags) -> bool:
    """Return whether a curve's label has a word such as `mean`."""
    return any(tag.shown and SUMMARY.fullmatch(tag.value) for tag in tags)


def _means_of_other_curves(found: list[_Measurement]) -> Iterator[Sweep]:
    """Yield each measured curve that is just the mean of a family of curves in the data.

    A family has the same voltages, and labels that differ in only one part, such as the heading.
    Only its first and last curve are tested.
    """
    families: dict[tuple[str, bytes], list[Sweep]] = {}
    for curve in found:
        if isinstance(curve, Sweep):
            for index in range(len(curve.tags)):
                other_tags = curve.tags[:index] + curve.tags[index + 1 :]
                key = (label_of(other_tags), curve.points.voltages.tobytes())
                families.setdefault(key, []).append(curve)
    for family in families.values():
        probabilities = np.array([curve.points.probabilities for curve in family])
        distances = np.abs(probabilities - probabilities.mean(axis=0)).max(axis=1)
        rounding = min(1e-3, distances.max() / 100)
        # A mean stands first or last, where a member that merely lies midway seldom does.
        for index in (0, -1):
            if distances[index] < rounding:
                yield family[index]


def _analyse_all(
    found: list[_Measurement], model: str, account: Account, file: str
) -> tuple[list[Telegraph], list[Specimen]]:
    """Analyse all time traces and fit all curves, and return the analyses and the fitted curves.

    Curves that were fitted elsewhere are passed on. One that cannot be fitted is left out with a
    warning, unless nothing else is usable. `file` is the data's name in messages.
    """
    specimens = [item for item in found if isinstance(item, Specimen)]
    traces = [item for item in found if isinstance(item, Trace)]
    curves: list[Sweep | list[Trace]] = [item for item in found if isinstance(item, Sweep)]
    curves += group_into_curves(traces, [trace.facts for trace in traces])
    fields = {trace.facts.get("field") for trace in traces}
    biases = {trace.bias for trace in traces}
    if len(fields) >= MIN_VOLTAGES and len(biases) < MIN_VOLTAGES:
        warn(f"{file}: {not_of_voltage('field', 'its traces')}")

    telegraphs = []
    faults = []
    for curve in curves:
        label = label_of(curve.tags if isinstance(curve, Sweep) else curve[0].tags)
        prefix = f"{label}: " if label else ""
        try:
            with held_warnings() as cautions:
                if isinstance(curve, Sweep):
                    specimen, _ = _fit_measured_curve(curve, model, account)
                    specimens.append(specimen)
                else:
                    analysed, fitted = _analyse_traces(curve, model, account)
                    telegraphs += analysed
                    specimens += fitted
        except InputError as error:
            faults.append(InputError(prefix + error.cause))
        for caution in cautions:
            warn(f"{file}: {prefix}{caution}")
    report_faults(faults, survivable=bool(specimens or telegraphs), prefix=f"{file}: ")
    return telegraphs, specimens


def _analyse_traces(
    traces: list[Trace], model: str, account: Account
) -> tuple[list[Telegraph], list[Specimen]]:
    """Analyse the time traces of one device, and fit `model` to their occupancy against the bias.

    Returns:
        The analysed traces, and a list that holds the fitted switching curve. That list is empty
        if the traces have fewer than three different biases.
    """
    if len({trace.bias for trace in traces} - {None}) < MIN_VOLTAGES:
        if traces[0].facts.get("current"):
            account.used.add("resistance")
        return [analyse_trace(trace, account.options.resistance) for trace in traces], []
    curve, telegraphs = occupancy_curve(traces, account)
    specimen, ohms = _fit_measured_curve(curve, model, account, from_traces=True)
    in_volts = [replace(trace, bias=(trace.bias or 0) * ohms) for trace in telegraphs]
    return in_volts, [specimen]


def _fit_measured_curve(
    curve: Sweep, model: str, account: Account, *, from_traces: bool = False
) -> tuple[Specimen, float]:
    """Fit `model` to one measured curve, after turning its currents into volts if need be.

    `from_traces` says that the points are occupancies of time traces, which have no pulse width.

    Returns:
        The fitted curve with its label and conditions, and the ohms by which the biases were
        multiplied, which are 1 for voltages.
    """
    facts = curve.facts | account.options.facts
    ohms = 1.0
    if facts.get("current"):
        ohms, is_junctions_own = drive_resistance(facts, account)
        if not is_junctions_own:
            facts["write_resistance"] = ohms

    measured = curve.points
    never_failed = measured.probabilities == 1
    if measured.in_logs and never_failed.any():
        warn(f"left out {never_failed.sum()} error rates of 0; give --trials to fit them too")
        measured = measured.take(~never_failed)
    points = make_points(measured.voltages * ohms, measured.probabilities, measured.trials)
    points = before_back_hopping(replace(points, tail=measured.tail))
    fit = fit_points(points, model)
    warn_of_weaknesses(fit)

    if curve.dwells and not account.options.dwell_time:
        biases, seconds = np.transpose(sorted(curve.dwells))
        facts["dwell_time"] = float(np.exp(np.interp(fit.v50, biases * ohms, np.log(seconds))))
    if account.options.switches_to:
        facts["counted"] = None  # The user's word wins over the state that the data counts.
    if from_traces:
        facts["pulse_width"] = None
    fit = replace(fit, label=label_of(curve.tags), curve=with_conditions(fit.curve, [facts]))
    return Specimen(curve.tags, fit.curve, facts, fit), ohms
