"""The device and the problems of an assessment."""

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...behavioral.solver.satisfiable import generate, origin
from ...calibration.calibrate import calibrate, check_trials
from ...calibration.report import Calibration
from ...common.errors import InputError, warn_no_effect
from ...common.text import FilePath
from ...devices.card import Card, load_card, shipped_devices
from ...machine.settings import Settings
from ...problems.formula import Formula
from ...problems.problem import Problem, ProblemLike, as_problem
from ...problems.reading.formats import read_problem
from ..budget.arguments import expand_patterns
from ..running.point import Instance
from .commands import command, flags, seen_from

GENERATED, VARIABLES, CLAUSES = 100, 100, 430
MAX_CONDITIONS = 12


@dataclass(frozen=True)
class Measured:
    """A card for each condition, and the calibration with its command if there was one."""

    cards: Mapping[str, Card]
    calibration: Calibration | None = None
    command: str = ""


@dataclass(frozen=True)
class Problems:
    """`files` names each as seen from the output folder, and `texts` holds those to write there.

    `pattern`, if there is one, names them all.
    """

    instances: tuple[Instance, ...]
    files: tuple[str, ...]
    description: str
    options: Mapping[str, Any] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    pattern: str = ""
    left_off: int = 0

    @property
    def in_all(self) -> int:
        """With those that were left off."""
        return len(self.instances) + self.left_off

    def first(self, count: int) -> "Problems":
        return self.among(range(min(count, len(self.files))))

    def among(self, chosen: Sequence[int]) -> "Problems":
        if len(chosen) == len(self.files):
            return self
        instances, files = zip(*((self.instances[n], self.files[n]) for n in chosen), strict=True)
        left_off = self.in_all - len(chosen)
        return replace(self, instances=instances, files=files, pattern="", left_off=left_off)

    def words(self) -> list[str]:
        return [*([self.pattern] if self.pattern else self.files), *flags(self.options)]


def read_device(
    data: Any, reading: Mapping[str, Any], flaws: Mapping[str, float], home: Path
) -> Measured:
    data = data[0] if isinstance(data, list | tuple) and len(data) == 1 else data
    if _is_card(data):
        check_trials(reading.get("trials"))
        for flag in _reading_flags(reading):
            if flag.startswith("--"):
                warn_no_effect(flag[2:].replace("-", "_"), "a card needs no calibration")
        return Measured({"": load_card(data).with_imperfections(**flaws)})
    found = calibrate(data, **{"model": "auto", **reading})
    cards = {k: v.with_imperfections(**flaws) for k, v in (found.cards or {"": found.card}).items()}
    if len(cards) > MAX_CONDITIONS:
        cause = f"has {len(cards)} conditions, past the limit of {MAX_CONDITIONS}"
        raise InputError(f"{cause}; choose some with --select", found.file)
    paths = data if isinstance(data, list | tuple) else [data]
    if not all(map(_is_file, paths)):
        return Measured(cards, found)
    words = [*(seen_from(home, path) for path in paths), *["--together"] * (len(paths) > 1)]
    words += _reading_flags({"model": "auto", **reading})
    return Measured(cards, found, command("calibrate", *words))


def _is_card(data: Any) -> bool:
    if isinstance(data, str) and data.lower() in shipped_devices():
        return True
    named = isinstance(data, str | os.PathLike) and ".toml" in Path(data).name.lower()
    return named or isinstance(data, Card)


def _is_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and os.fspath(given) != "-"


def _reading_flags(reading: Mapping[str, Any]) -> list[str]:
    values = dict(reading)
    if options := values.pop("options", None):
        values |= {each.name: getattr(options, each.name) for each in fields(options)}
    for name, mark in ("levels", ":"), ("voltage_limits", ":"), ("biases", ","):
        if values.get(name) is not None:
            values[name] = mark.join(map(str, values[name]))
    return flags(values)


def _synthetic(workers: int) -> Problems:
    seeds = range(1, GENERATED + 1)
    draw = partial(generate, VARIABLES, CLAUSES)
    drawn = [draw(seed=1)]  # In this thread, where Ctrl-C can interrupt a first compilation.
    with ThreadPoolExecutor(workers) as pool:
        drawn += pool.map(lambda seed: draw(seed=seed), seeds[1:])
    texts = {f"problems/{n}.cnf": drawn[n - 1].to_dimacs(origin(3, n)) for n in seeds}
    shape = f"{GENERATED} synthetic 3-SAT formulas of {VARIABLES} variables"
    return Problems(tuple(map(Instance, drawn)), tuple(texts), shape, {}, texts, "problems/[0-9]*")


def read_problems(
    given: Iterable[ProblemLike] | FilePath | Problem | None,
    options: Mapping[str, Any],
    settings: Settings,
    home: Path,
    workers: int,
) -> Problems:
    if given is None:
        for name in (name for name, value in options.items() if value):
            warn_no_effect(name, "no problem file was given")
        return _synthetic(workers)
    instances, files, texts = [], [], {}
    items = expand_patterns([given] if isinstance(given, str | os.PathLike | Problem) else given)
    for number, item in enumerate(items, start=1):
        on_disk = isinstance(item, str | os.PathLike)
        problem = read_problem(item, **options) if on_disk else as_problem(item)
        if settings.target is None and (not isinstance(problem, Formula) or problem.weighted):
            cause = "has no known optimum; say what counts as success with --target-value"
            raise InputError(cause, problem.name)
        instances.append(Instance(problem))
        if _is_file(item):
            files.append(seen_from(home, problem.name))
        elif isinstance(problem, Formula):
            files.append(f"problems/{number}.{'wcnf' if problem.weighted else 'cnf'}")
            texts[files[-1]] = problem.to_dimacs()
        else:
            raise InputError("give a polynomial as a file, which the report's commands can name")
    if not instances:
        raise InputError("an assessment needs at least one problem")
    sizes = sorted({instance.problem.variables for instance in instances})
    span = " to ".join(dict.fromkeys(f"{size:,}" for size in (sizes[0], sizes[-1])))
    count = f"{len(instances)} problems" if len(instances) > 1 else "problem"
    return Problems(
        tuple(instances), tuple(files), f"your {count} of {span} variables", options, texts
    )
