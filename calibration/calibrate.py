"""From files of measurements to fits and device cards."""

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
from .account import Account
from .biases import curves_of, stacked, with_biases
from .columns.constants import holds_constants, read_constants
from .columns.groups import Tag, Tags, label_of
from .columns.measurements import Sweep, Trace, measurements
from .columns.names import SUMMARY
from .columns.options import TableOptions
from .columns.parts import Part, parts_of
from .columns.roles import not_of_voltage
from .conditions import conditions, grouped
from .facts import drive_resistance
from .fitting.fit import cautioned, check_model, fit_points
from .fitting.points import before_back_hopping, make_points
from .fitting.spread import Specimen, described, make_card
from .reading.arrays import tables_of
from .reading.sources import read_tables
from .reading.table import Table, report_faults
from .report import Calibration
from .traces.occupancy import analyse, occupancy_sweep
from .traces.telegraph import Telegraph

_Item = Sweep | Trace | Specimen


def check_trials(trials: float | None) -> None:
    if trials is not None and not 1 <= trials < 1e15:
        raise InputError(f"trials must be 1 or more, not {trials:g}")


@np.errstate(all="ignore")  # of guesses that are tried on columns of any kind
def calibrate(
    data: Any,
    *,
    model: str = "logistic",
    trials: float | None = None,
    biases: Sequence[float] | None = None,
    name: str | None = None,
    options: TableOptions | None = None,
) -> Calibration:
    """Read measurements, fit each curve in them, and make device cards.

    Args:
        data: A file, a list of files that form one measurement (of several devices, or traces at
            several biases), a DataFrame, a mapping of names to columns, or an array.
        model: As for `fit_curve`.
        trials: Trials behind each point. It overrides a column of trials as their weight.
        biases: Volts of each trace, in order, where neither a column nor a name gives them.
        name: The card's name; by default the file's.
        options: Overrides of the columns and units that are detected.
    """
    check_model(model)
    check_trials(trials)
    options = options or TableOptions()
    paths = _paths(data)
    file = ", ".join(map(display_name, paths[:3])) + (", …" if len(paths) > 3 else "") or "data"
    account = Account(options, trials)
    try:
        items = _read(_tables(data, paths, account), biases, account)
        traces, specimens = _analyse(_selected(items, account), model, account, file)
        groups = conditions(specimens, account, file)
        columns = account.columns
        names = ", ".join(legible(Path(path).name) for path in paths)
        source = {"data": names or "arrays", "columns": columns}
        title = legible(name or (_stem(paths[0]) if paths else "fitted"))
        cards = {
            label: make_card(group, title, source | ({"curve": label} if label else {}))
            for label, group in groups.items()
        }
    except InputError as error:
        raise InputError(error.cause, error.file or file, error.line) from None
    fits = tuple(specimen.fit for specimen in specimens if specimen.fit)
    account.used.update(option for option, made in (("model", fits), ("name", cards)) if made)
    account.warn_of_idle_options(file, model=model not in ("logistic", "auto"), name=name)
    behind = {label: tuple(s.fit for s in group if s.fit) for label, group in groups.items()}
    return Calibration(file, columns, fits, tuple(traces), cards, behind)


def _paths(data: Any) -> list[Any]:
    if isinstance(data, str | os.PathLike):
        return [data]
    listed = isinstance(data, list | tuple) and all(isinstance(p, str | os.PathLike) for p in data)
    if listed and not data:
        raise InputError("no files were given")
    return list(data) if listed else []


def _stem(path: Any) -> str:
    name = re.sub(r"(?<=.)(\.[^\W\d_]+)+$", "", Path(path).name)  # the .5V of 0.5V is no suffix
    return "fitted" if name == "-" else name


def _tables(data: Any, paths: list[Any], account: Account) -> Iterable[tuple[Tags, Table]]:
    """Each table, with tags for its file and sheet. These show where they tell it from others."""
    distinct = len({*map(_stem, paths)}) == len(paths)
    options, wanted = account.options, str(account.options.y or "")
    for path in paths or [None]:
        if path is None:
            tables, own = tables_of(data, "data", wanted), []
        else:
            tables = read_tables(path, options.sheet, options.decimal, wanted)
            name = _stem(path) if distinct else str(path)
            own = [Tag("", legible(name), "files", len(paths) > 1)]
            account.used |= {"sheet", *["decimal"] * tables[0].is_text}
        for table in tables:
            for text in table.dropped:
                account.note("left out", text)
            sheet = [Tag("", table.sheet, "sheets", len(tables) > 1)] if table.sheet else []
            yield (*own, *sheet), table


def _read(
    tables: Iterable[tuple[Tags, Table]], biases: Sequence[float] | None, account: Account
) -> list[_Item]:
    items: list[_Item] = []
    parts: list[Part] = []
    faults: list[InputError] = []
    for tags, table in tables:
        with _sparing_sheets(table, faults):
            if holds_constants(table):
                items += read_constants(table, tags, account)
            else:
                parts += parts_of(table, tags, account.options, traces=biases is not None)
                account.used |= {"x", "y", "kind"}
    for part in stacked(parts):
        with _sparing_sheets(part.table, faults):
            items += measurements(part, account)
    report_faults(faults, bool(items))
    traces = [item for item in items if isinstance(item, Trace)]
    return [i for i in items if not isinstance(i, Trace)] + [*with_biases(traces, biases, account)]


@contextmanager
def _sparing_sheets(table: Table, faults: list[InputError]) -> Iterator[None]:
    """A sheet that holds no measurement costs only itself: a workbook has settings, too."""
    try:
        yield
    except InputError as error:
        if error.line or not table.sheet:
            raise
        faults.append(error)


def _selected(items: list[_Item], account: Account) -> list[_Item]:
    """The curves that were chosen, but not a mean beside its members."""
    selectors = account.options.select
    kept = [i for i in items if all(any(tag.matches(s) for tag in i.tags) for s in selectors)]
    means = [i for i in kept if any(t.shown and SUMMARY.fullmatch(t.value) for t in i.tags)]
    means = means or [*dict.fromkeys(_means_among(kept))]
    for item in means if len(kept) - len(means) > 1 else ():
        account.note("left out", f"{excerpt(label_of(item.tags))} (a summary of other curves)")
        kept.remove(item)
    if not kept:
        labels = [*dict.fromkeys(str(tag) for item in items for tag in item.tags if tag.shown)]
        wanted = " and ".join(map(excerpt, selectors))
        listed = ", ".join(labels[:12]) or "none"
        raise InputError(f"has no curve {wanted}; its labels are {listed}")
    return kept


def _means_among(items: list[_Item]) -> Iterator[Sweep]:
    """Each sweep that is the mean of all those that differ from it in one tag, to its rounding."""
    sweeps = [item for item in items if isinstance(item, Sweep)]
    places = [(s, s.tags[:i] + s.tags[i + 1 :]) for s in sweeps for i in range(len(s.tags))]
    for own in grouped(places, lambda p: (label_of(p[1]), p[0].points.voltages.tobytes())):
        curves = np.array([sweep.points.probabilities for sweep, _ in own])
        off = np.abs(curves - curves.mean(axis=0)).max(axis=1)
        # It stands first or last, where a member that merely lies midway seldom does.
        yield from (own[i][0] for i in (0, -1) if off[i] < min(1e-3, off.max() / 100))


def _analyse(
    items: list[_Item], model: str, account: Account, file: str
) -> tuple[list[Telegraph], list[Specimen]]:
    """Fit every curve. Among several, one that cannot be fitted is left out with a warning."""
    telegraphs, faults = [], []
    specimens = [item for item in items if isinstance(item, Specimen)]
    jobs: list[Sweep | list[Trace]] = [item for item in items if isinstance(item, Sweep)]
    lone = [item for item in items if isinstance(item, Trace)]
    jobs += curves_of(lone, [trace.facts for trace in lone])
    if len({trace.facts.get("field") for trace in lone}) >= 3 > len({t.bias for t in lone}):
        warn(f"{file}: {not_of_voltage('field', 'its traces')}")
    for job in jobs:
        label = label_of(job.tags if isinstance(job, Sweep) else job[0].tags)
        prefix = f"{label}: " if label else ""
        try:
            with held_warnings() as cautions:
                traces, found = _analyse_one(job, model, account)
        except InputError as error:
            faults.append(InputError(prefix + error.cause))
        else:
            telegraphs += traces
            specimens += found
        for caution in cautions:
            warn(f"{file}: {prefix}{caution}")
    report_faults(faults, bool(specimens or telegraphs), f"{file}: ")
    return telegraphs, specimens


def _analyse_one(
    job: Sweep | list[Trace], model: str, account: Account
) -> tuple[list[Telegraph], list[Specimen]]:
    if isinstance(job, list) and len({trace.bias for trace in job} - {None}) < 3:
        account.used.update(["resistance"] if job[0].facts.get("current") else [])
        return [analyse(trace, account.options.resistance) for trace in job], []
    sweep, traces = (job, []) if isinstance(job, Sweep) else occupancy_sweep(job, account)
    given, facts, ohms = sweep.points, sweep.facts | account.options.facts, 1.0
    if facts.get("current"):
        ohms, is_own = drive_resistance(facts, account)
        facts |= {} if is_own else {"write_resistance": ohms}
    if given.in_logs and (blank := given.probabilities == 1).any():
        warn(f"left out {blank.sum()} error rates of 0; give --trials to fit them too")
        given = given.take(~blank)
    whole = make_points(given.voltages * ohms, given.probabilities, given.trials)
    fit = cautioned(fit_points(before_back_hopping(replace(whole, tail=given.tail)), model))
    if sweep.dwells and not account.options.dwell_time:
        biases, times = np.transpose(sorted(sweep.dwells))
        facts["dwell_time"] = float(np.exp(np.interp(fit.v50, biases * ohms, np.log(times))))
    facts |= {"counted": None} if account.options.switches_to else {}
    facts |= {"pulse_width": None} if traces else {}
    traces = [replace(trace, bias=(trace.bias or 0) * ohms) for trace in traces]
    fit = replace(fit, label=label_of(sweep.tags), curve=described(fit.curve, [facts]))
    return traces, [Specimen(sweep.tags, fit.curve, facts, fit)]
