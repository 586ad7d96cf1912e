"""From files of measurements to fits and device cards."""

import math
import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..common.errors import InputError, excerpt, warn
from ..common.text import display_name
from .columns.constants import holds_constants, read_constants
from .columns.groups import Tag, free_tag, label_of
from .columns.measurements import Sweep, Taken, Trace, measurements, merge_taken
from .columns.names import bias_in
from .columns.options import TableOptions
from .fitting.fit import Fit, cautions, check_model, fit_points
from .fitting.points import make_points
from .fitting.spread import Specimen, described, make_card
from .reading.sources import read_tables, table_of
from .reading.table import Table
from .report import Calibration
from .traces.occupancy import analyse, dwell_at, occupancy_sweep
from .traces.telegraph import Telegraph, trace_cautions

_Item = Sweep | Trace | Specimen
T = TypeVar("T")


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
    if trials is not None and not 1 <= trials < 1e15:
        raise InputError(f"trials must be 1 or more, not {trials:g}")
    options = options or TableOptions()
    paths = _paths(data)
    file = ", ".join(map(display_name, paths[:3])) + (", …" if len(paths) > 3 else "") or "data"
    try:
        items, taken = _read(_tables(data, paths, options), options, trials)
        items = _selected(_with_biases(items, biases), options.select)
        fits, traces, specimens = _analyse(items, model, file)
        source = {
            "data": ", ".join(Path(path).name for path in paths) or "arrays",
            "columns": taken,
        }
        groups = _conditions(specimens)
        name = name or (_stem(paths[0]) if paths else "fitted")
        cards = {
            label: make_card(group, name, source | ({"curve": label} if label else {}))
            for label, group in groups.items()
        }
    except InputError as error:
        raise InputError(error.cause, error.file or file, error.line) from None
    behind = {label: tuple(s.fit for s in group if s.fit) for label, group in groups.items()}
    return Calibration(file, taken, tuple(fits), tuple(traces), cards, behind)


def _paths(data: Any) -> list[Any]:
    if isinstance(data, str | os.PathLike):
        return [data]
    listed = isinstance(data, list | tuple) and all(isinstance(p, str | os.PathLike) for p in data)
    if listed and not data:
        raise InputError("no files were given")
    return list(data) if listed else []


def _stem(path: Any) -> str:
    name = Path(path).name
    for suffix in Path(path).suffixes[::-1]:
        if not suffix[1:].isalpha():
            break
        name = name.removesuffix(suffix)
    return "fitted" if name == "-" else name


def _tables(
    data: Any, paths: list[Any], options: TableOptions
) -> Iterable[tuple[list[str], Table]]:
    """Each table, with the names of the file and the sheet where these tell it from others."""
    if not paths:
        yield [], table_of(data, "data")
    distinct = len({*map(_stem, paths)}) == len(paths)
    for path in paths:
        tables = read_tables(path, options.sheet, options.decimal)
        own = [_stem(path) if distinct else str(path)] if len(paths) > 1 else []
        for table in tables:
            yield own + ([table.sheet] if len(tables) > 1 else []), table


def _read(
    tables: Iterable[tuple[list[str], Table]], options: TableOptions, trials: float | None
) -> tuple[list[_Item], Taken]:
    items: list[_Item] = []
    taken: Taken = {}
    faults = []
    for names, table in tables:
        found: Sequence[_Item]
        try:
            if holds_constants(table):
                found, said = read_constants(table, options)
            else:
                found, said = measurements(table, options, trials)
        except InputError as error:
            if error.line or not table.sheet:
                raise
            faults.append(error)  # a workbook has sheets of settings, too
            continue
        items += [replace(item, tags=(*map(free_tag, names), *item.tags)) for item in found]
        merge_taken(taken, said)
    _report(faults, bool(items), "left out ")
    return items, taken


def _report(faults: list[InputError], survivable: bool, prefix: str) -> None:
    if faults and not survivable:
        raise faults[0]
    for fault in faults:
        warn(f"{prefix}{fault}")


def _with_biases(items: list[_Item], biases: Sequence[float] | None) -> list[_Item]:
    """Give each trace its bias, and drop the tags that only stood for it."""
    traces = [item for item in items if isinstance(item, Trace)]
    if biases is not None and (len(biases) != len(traces) or not all(map(math.isfinite, biases))):
        raise InputError(f"needs one bias in volts for each of its {len(traces)} traces")
    biased: list[_Item] = []
    for index, trace in enumerate(traces):
        named = {tag: v for tag in trace.tags if (v := bias_in(tag.value)) is not None}
        if biases is not None:
            trace = replace(trace, tags=(), bias=float(biases[index]))
        elif named:
            tags = tuple(tag for tag in trace.tags if tag not in named)
            bias = [*named.values()][-1] if trace.bias is None else trace.bias
            trace = replace(trace, tags=tags, bias=bias)
        elif trace.bias is not None and len({t.bias for t in traces if t.tags == trace.tags}) == 1:
            trace = replace(trace, tags=tuple(tag for tag in trace.tags if tag.column))
        biased.append(trace)
    return [item for item in items if not isinstance(item, Trace)] + biased


def _selected(items: list[_Item], selectors: Sequence[str]) -> list[_Item]:
    kept = [i for i in items if all(any(tag.matches(s) for tag in i.tags) for s in selectors)]
    if not kept:
        labels = [*dict.fromkeys(str(tag) for item in items for tag in item.tags)]
        wanted = " and ".join(map(excerpt, selectors))
        raise InputError(
            f"has no curve {wanted}; its labels are {', '.join(labels[:12]) or 'none'}"
        )
    return kept


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _analyse(
    items: list[_Item], model: str, file: str
) -> tuple[list[Fit], list[Telegraph], list[Specimen]]:
    """Fit every curve. Among several, one that cannot be fitted is left out with a warning."""
    fits, telegraphs, faults = [], [], []
    specimens = [item for item in items if isinstance(item, Specimen)]
    jobs: list[Sweep | list[Trace]] = [item for item in items if isinstance(item, Sweep)]
    jobs += _grouped((item for item in items if isinstance(item, Trace)), lambda trace: trace.tags)
    for job in jobs:
        label = label_of(job.tags if isinstance(job, Sweep) else job[0].tags)
        prefix = f"{label}: " if label else ""
        try:
            fit, traces, specimen = _analyse_one(job, model, file)
        except InputError as error:
            faults.append(InputError(prefix + error.cause))
            continue
        telegraphs += traces
        for caution in cautions(fit) if fit else [c for t in traces for c in trace_cautions(t)]:
            warn(f"{file}: {prefix}{caution}")
        if fit and specimen:
            fits.append(replace(fit, label=label, curve=described(fit.curve, [specimen])))
            specimens.append(replace(specimen, fit=fits[-1]))
    _report(faults, bool(specimens or telegraphs), f"{file}: left out ")
    return fits, telegraphs, specimens


def _analyse_one(
    job: Sweep | list[Trace], model: str, file: str
) -> tuple[Fit | None, list[Telegraph], Specimen | None]:
    if isinstance(job, list) and len({trace.bias for trace in job} - {None}) < 3:
        return None, [analyse(trace) for trace in job], None
    sweep, traces = (job, []) if isinstance(job, Sweep) else occupancy_sweep(job, file)
    given = sweep.points
    points = make_points(given.voltages, given.probabilities, given.trials)
    fit = fit_points(points, model)
    junction = sweep.junction | dwell_at(fit.v50, traces)
    return fit, traces, Specimen(sweep.tags, fit.curve, junction, fit)


def _conditions(specimens: list[Specimen]) -> dict[str, list[Specimen]]:
    """The specimens of each condition, by its label. Rising and falling curves are never averaged."""
    both_ways = len({specimen.curve.direction for specimen in specimens}) > 1

    def condition(specimen: Specimen) -> str:
        tags = [tag for tag in specimen.tags if not tag.is_device]
        return label_of((*tags, *[Tag("", specimen.curve.direction, False)] * both_ways))

    groups = _grouped(specimens, condition)
    return {label_of(g[0].tags) if len(g) == 1 else condition(g[0]): g for g in groups}
