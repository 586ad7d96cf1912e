"""The device and the problems of an assessment, and the words that name them in a command."""

import os
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ...behavioral.solver.satisfiable import generate, origin
from ...calibration.calibrate import calibrate, check_trials
from ...calibration.report import Calibration
from ...common.errors import InputError, warn_no_effect
from ...common.text import FilePath
from ...devices.card import Card, load_card, shipped_devices
from ...problems.formula import Formula
from ...problems.problem import Problem, ProblemLike, as_problem
from ...problems.reading.formats import read_problem
from ..budget.arguments import expand
from ..running.point import Instance

GENERATED, VARIABLES, CLAUSES = 20, 100, 430
MAX_CONDITIONS = 12


@dataclass(frozen=True)
class Problems:
    """`files` names each as seen from the output folder, and `texts` holds those to write there."""

    instances: tuple[Instance, ...]
    files: tuple[str, ...]
    description: str
    options: Mapping[str, Any] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)

    def words(self, chosen: Iterable[int] | None = None) -> list[str]:
        indices = range(len(self.files)) if chosen is None else chosen
        return [*(self.files[index] for index in indices), *flags(self.options)]


def flags(options: Mapping[str, Any]) -> list[str]:
    """Keyword arguments as a command's options. Those that are not set are left out."""
    words = []
    for name, given in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                words += [flag] if value is True else [flag, str(value)]
    return words


def command(*words: str) -> str:
    return shlex.join(["hyperpbit", *words])


def read_device(
    data: Any, reading: Mapping[str, Any], home: Path
) -> tuple[dict[str, Card], Calibration | None, str]:
    """A card for each condition, the calibration if there was one, and its command if any."""
    data = data[0] if isinstance(data, list | tuple) and len(data) == 1 else data
    if _is_card(data):
        check_trials(reading.get("trials"))
        for flag in _reading_flags(reading):
            if flag.startswith("--"):
                warn_no_effect(flag[2:].replace("-", "_"), "a card needs no calibration")
        return {"": load_card(data)}, None, ""
    found = calibrate(data, **{"model": "auto", **reading})
    cards = dict(found.cards) or {"": found.card}
    if len(cards) > MAX_CONDITIONS:
        cause = f"has {len(cards)} conditions, past the limit of {MAX_CONDITIONS}"
        raise InputError(f"{cause}; choose some with --select", found.file)
    paths = data if isinstance(data, list | tuple) else [data]
    if not all(map(_is_file, paths)):
        return cards, found, ""
    words = [*(_seen_from(home, path) for path in paths), *["--together"] * (len(paths) > 1)]
    return cards, found, command("calibrate", *words, *_reading_flags({"model": "auto", **reading}))


def _is_card(data: Any) -> bool:
    if isinstance(data, str) and data.lower() in shipped_devices():
        return True
    named = isinstance(data, str | os.PathLike) and ".toml" in Path(data).name.lower()
    return named or isinstance(data, Card)


def _is_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and os.fspath(given) != "-"


def _seen_from(home: Path, path: FilePath) -> str:
    relative = os.path.relpath(Path(path).parent.resolve() / Path(path).name, home.resolve())
    return f"./{relative}" if relative.startswith("-") else relative


def _reading_flags(reading: Mapping[str, Any]) -> list[str]:
    values = dict(reading)
    if options := values.pop("options", None):
        values |= {each.name: getattr(options, each.name) for each in fields(options)}
    for name, mark in ("levels", ":"), ("biases", ","):
        if values.get(name) is not None:
            values[name] = mark.join(map(str, values[name]))
    return flags(values)


def read_problems(
    given: Iterable[ProblemLike] | FilePath | Problem | None, options: Mapping[str, Any], home: Path
) -> Problems:
    if given is None:
        for name in (name for name, value in options.items() if value):
            warn_no_effect(name, "no problem file was given")
        seeds = range(1, GENERATED + 1)
        drawn = {seed: generate(VARIABLES, CLAUSES, seed=seed) for seed in seeds}
        texts = {f"problems/{n}.cnf": each.to_dimacs(origin(3, n)) for n, each in drawn.items()}
        shape = f"{GENERATED} synthetic 3-SAT formulas of {VARIABLES} variables"
        return Problems(tuple(map(Instance, drawn.values())), tuple(texts), shape, texts=texts)
    instances, files, texts = [], [], {}
    items = expand([given] if isinstance(given, str | os.PathLike | Problem) else given)
    for number, item in enumerate(items, start=1):
        on_disk = isinstance(item, str | os.PathLike)
        problem = read_problem(item, **options) if on_disk else as_problem(item)
        instances.append(Instance(problem))
        if _is_file(item):
            files.append(_seen_from(home, problem.name))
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
