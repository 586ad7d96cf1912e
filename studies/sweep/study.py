"""The study file: instances, and a grid of everything else."""

import glob
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import StrictBool, create_model

from ...common.checks import choice
from ...common.errors import InputError, excerpt, warn
from ...common.text import FilePath, display_name, note_input
from ...common.toml import Section, check_version, line_of, read_toml
from ...devices.card import load_card
from ...machine.rules.shipped import RULES
from ...machine.settings import Settings
from ...netlists.circuit import Circuit
from ...problems.problem import Problem
from ...problems.reading.formats import FORMATS, read_problem
from ..running.point import Instance, Point
from .axes import (
    CIRCUIT_KEYS,
    DEFAULT,
    DEVICE_KEYS,
    KEYS,
    MAGNET_KEYS,
    SETTINGS_KEYS,
    Level,
    locate,
    read_axis,
    read_level,
)
from .magnets import check_value, varied_card

VERSION = 2
MAX_POINTS = 10_000_000

# These models catch unknown keys. The values are checked by the types that take them.
_FIELDS: dict[str, Any] = dict.fromkeys(("instances", *KEYS), (Any, None))
_Grid: Any = create_model("Grid", __base__=Section, **_FIELDS)
_READING: dict[str, Any] = {
    "format": (str, None),
    "maximize": (StrictBool, False),
    "ignore_count": (StrictBool, False),
}
_File = create_model(
    "File", __base__=_Grid, version=(Literal[1, 2], 2), grid=(_Grid, None), **_READING
)


@dataclass(frozen=True, eq=False)
class Study:
    """`instances` are paths from `folder`. `fixed` holds the keys that have no column.

    `reading` holds the keys that say how to read the instances.
    """

    folder: Path
    instances: tuple[str, ...]
    fixed: Mapping[str, Level]
    grid: Mapping[str, tuple[Level, ...]]
    reading: Mapping[str, Any]

    def read(self, name: str) -> Problem:
        return read_problem(locate(name, self.folder), **self.reading)

    @property
    def size(self) -> int:
        return len(self.instances) * math.prod(map(len, self.grid.values()))

    def levels(self, key: str) -> tuple[Level, ...]:
        return self.grid.get(key) or (self.fixed.get(key, Level(DEFAULT, DEFAULT)),)

    def takes(self, key: str, value: object) -> bool:
        return any(level.value == value for level in self.levels(key))

    def combinations(self) -> Iterator[tuple[Level, ...]]:
        """A level of each grid key; the last key changes fastest."""
        return itertools.product(*self.grid.values())

    def point(
        self, instance: Instance, combination: tuple[Level, ...], tools: Mapping[str, str]
    ) -> Point:
        levels = {**self.fixed, **dict(zip(self.grid, combination, strict=True))}
        given = {key: level.value for key, level in levels.items() if level.value is not DEFAULT}

        def among(keys: tuple[str, ...]) -> dict[str, Any]:
            return {key: value for key, value in given.items() if key in keys}

        # An option is for those of the study's rules that take it.
        taken = {name for level in self.levels("rule") for name in _options(level.value)}
        for name in taken.difference(_options(given.get("rule", DEFAULT))):
            given.pop(name, None)
        settings = Settings(**among(SETTINGS_KEYS))
        card = load_card(given.get("device"))
        if changes := among(tuple(MAGNET_KEYS)):
            card = varied_card(levels["device"], changes)
        card = card.with_imperfections(**among(DEVICE_KEYS))
        if given.get("engine") != "spice":
            return Point(instance, replace(settings, mode=given.get("mode")), card)
        files = {name: text for level in levels.values() for name, text in level.files.items()}
        circuit = Circuit(**among(CIRCUIT_KEYS), waveform_sweeps=0)
        included = {path: sha for level in levels.values() for path, sha in level.included.items()}
        used = {name: tools[name] for name in tools if name in ("ngspice", circuit.cells)}
        return Point(instance, settings, card, circuit, files, included, used)


def _options(rule: Any) -> tuple[str, ...]:
    return () if rule is DEFAULT else RULES.get(rule, rule).options


@dataclass(frozen=True)
class _Source:
    """Where a study came from, to name file and line in an error."""

    file: str | None = None
    text: str = ""

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.line:
                raise
            raise InputError(str(error), self.file, line_of(self.text, list(keys))) from None


def read_study(given: FilePath | Mapping[str, Any]) -> Study:
    """Read a study file, or its tables with paths from the working folder."""
    if isinstance(given, Mapping):
        return _study(dict(given), Path(), _Source())
    values, text = read_toml(given)
    return _study(values, Path(given).parent, _Source(display_name(given), text))


def _study(values: dict[str, Any], folder: Path, source: _Source) -> Study:
    check_version(values, VERSION, "study", source.file or "", source.text)
    if not isinstance(values.get("grid", {}), Mapping):
        raise InputError("write [grid] as a table", source.file, line_of(source.text, ["grid"]))
    listed = values.get("grid", {})
    for key in _READING.keys() & listed:
        with source.at("grid", key):
            raise InputError(f"{key} holds for all instances; write it above [grid]")
    _File.checked(values, source.file, source.text)
    reading = {key: values[key] for key in _READING if key in values}
    with source.at("format"):
        choice("format", reading.get("format", FORMATS[0]), FORMATS)
    with source.at("instances"):
        if ("instances" in values) == ("instances" in listed):
            raise InputError('give the formulas once, such as instances = ["uf100/*.cnf"]')
        instances = find_instances((values | listed)["instances"], folder)
    for name in instances:  # They are read one by one, but a clash with an output should show now.
        note_input(locate(name, folder))
    fixed, grid = {}, {}
    for key in (key for key in values if key in KEYS):
        with source.at(key):
            fixed[key] = read_level(key, values[key], folder)
    for key in (key for key in listed if key in KEYS):
        with source.at("grid", key):
            grid[key] = read_axis(key, listed[key], folder)
        if fixed.pop(key, None):
            warn(f"{key} is given both above and in [grid]; the grid's values are used")
    study = Study(folder, instances, fixed, grid, reading)
    _check(study, source)
    return study


def _check(study: Study, source: _Source) -> None:
    given = [*study.fixed, *study.grid]
    with source.at("gain"):
        if "beta" in given and "gain" in given:
            raise InputError("give beta or gain, not both: each follows from the other")
    for key in given:
        if key in CIRCUIT_KEYS and key != "mode" and not study.takes("engine", "spice"):
            with source.at(key):
                cause = f'{key} is an option of the circuit, so it needs engine = "spice"'
                raise InputError(
                    cause + "; a magnet's is magnet_temperature" * (key == "temperature")
                )
    for key in (key for key in given if key in MAGNET_KEYS):
        with source.at(key):
            for device, level in itertools.product(study.levels("device"), study.levels(key)):
                if device.magnet is None:
                    raise InputError(f"{key} is a key of a magnet, so device must be a magnet file")
                if level.value is not DEFAULT:
                    check_value(key, level.value)
    if study.size > MAX_POINTS:
        cause = f"{study.size:,} points are past the limit of {MAX_POINTS:,}"
        raise InputError(cause, source.file)


def find_instances(given: Any, folder: Path) -> tuple[str, ...]:
    patterns = [given] if isinstance(given, str | Path) else given
    if not patterns or not isinstance(patterns, list | tuple):
        raise InputError('instances takes a list of paths, such as ["uf100/*.cnf"]')
    # Two patterns may find one file, which is still one instance.
    found: dict[Path, str] = {}
    for name in (name for pattern in patterns for name in _matches(pattern, folder)):
        found.setdefault(locate(name, folder).resolve(), name)
    return tuple(found.values())


def _matches(given: Any, folder: Path) -> list[str]:
    if not isinstance(given, str | Path) or not str(given).isprintable():
        cause = f"instances takes paths, with / between folders, not {excerpt(str(given))}"
        raise InputError(cause)
    if locate(str(given), folder).is_file():
        return [str(given)]
    if locate(str(given), folder).is_dir():
        raise InputError(f'{excerpt(str(given))} is a folder; write "{Path(given, "*.cnf")}"')
    pattern = str(Path(given).expanduser())
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    files = [Path(name).as_posix() for name in names if (folder / name).is_file()]
    if not files:
        where = "" if Path(pattern).is_absolute() else f" in {folder.resolve()}"
        raise InputError(f"no file matches {excerpt(str(given), 200)}{where}")
    return sorted(files, key=_natural)


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sort `uf-2` before `uf-10`."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
