"""Read a study file, which names the instances and a grid of everything else, into its points."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import StrictBool, create_model

from ...common.checks import choice
from ...common.errors import InputError, held_warnings, warn
from ...common.text import FilePath, display_name, note_input
from ...common.toml import Section, check_version, line_of, read_toml
from ...machine.rules.shipped import RULES
from ...machine.settings import Settings
from ...netlists.circuit import Circuit, with_mode
from ...problems.problem import Problem
from ...problems.reading.formats import FORMATS, read_problem
from ..running.point import Instance, Point
from .axes import (
    CARD_KEYS,
    CIRCUIT_KEYS,
    DEFAULT,
    DEVICE_KEYS,
    KEYS,
    MAGNET_KEYS,
    SETTINGS_KEYS,
    TABLE_KEYS,
    Level,
    locate,
    read_axis,
    read_level,
)
from .cards import (
    card_caveats,
    card_of,
    check_device_takes,
    check_value,
    unused_card_keys,
    varied_card,
)
from .instances import find_instances

VERSION = 3
MAX_POINTS = 10_000_000

_LEFT_OUT = Level(DEFAULT, DEFAULT)
_COMPUTED_POINT_BY_POINT = (*MAGNET_KEYS, "pulse_width", "tmr")
"""A magnet may give no card at some values of these keys, and then only those points fail."""

# These models catch unknown keys. The values are checked by the types that take them.
_GRID_FIELDS: dict[str, Any] = dict.fromkeys(("instances", *KEYS), (Any, None))
_READING_FIELDS: dict[str, Any] = {
    "format": (str, None),
    "maximize": (StrictBool, False),
    "ignore_count": (StrictBool, False),
}
_Grid: Any = create_model("Grid", __base__=Section, **_GRID_FIELDS)
_File = create_model(
    "File", __base__=_Grid, version=(Literal[1, 2, 3], 3), grid=(_Grid, None), **_READING_FIELDS
)


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study. Each instance, with each combination of the grid's levels, is one point.

    Attributes:
        folder: The folder from which the study's paths count.
        instances: The paths of the problem files.
        fixed: The level of each key that holds for all points, and has no column in the table.
        grid: The levels of each key under `[grid]`.
        reading: The arguments with which `read_problem` reads the instances.
    """

    folder: Path
    instances: tuple[str, ...]
    fixed: Mapping[str, Level]
    grid: Mapping[str, tuple[Level, ...]]
    reading: Mapping[str, Any]

    def read(self, name: str) -> Problem:
        """Read the instance with this path, and return its problem."""
        return read_problem(locate(name, self.folder), **self.reading)

    @property
    def size(self) -> int:
        """Return the number of points."""
        return len(self.instances) * math.prod(map(len, self.grid.values()))

    def levels(self, key: str) -> tuple[Level, ...]:
        """Return the values of `key` in the study: the grid's, a fixed one, or the default."""
        if key in self.grid:
            return self.grid[key]
        return (self.fixed.get(key, _LEFT_OUT),)

    def takes(self, key: str, value: object) -> bool:
        """Return whether `key` has this value at any point."""
        return any(level.value == value for level in self.levels(key))

    def combinations(self) -> Iterator[tuple[Level, ...]]:
        """Yield every choice of one value for each grid key. The last key changes fastest."""
        return itertools.product(*self.grid.values())

    def point(
        self, instance: Instance, combination: tuple[Level, ...], tools: Mapping[str, str]
    ) -> Point:
        """Return the inputs of one simulation: an instance, with one value of each grid key.

        `combination` holds those values in the order of the grid's keys. `tools` holds the versions
        of ngspice and the process kit that will run the circuits.
        """
        levels = self._levels_at(combination)
        given = self._given_values(levels)
        settings = Settings(**_select(given, SETTINGS_KEYS))
        card = varied_card(levels.get("device", _LEFT_OUT), _select(given, TABLE_KEYS))
        card = card.with_imperfections(**_select(given, DEVICE_KEYS))
        if given.get("engine") != "spice":
            return Point(instance, replace(settings, mode=given.get("mode")), card)

        circuit = Circuit(**_select(given, CIRCUIT_KEYS), waveform_sweeps=0)
        files, included = spice_files(levels.values())
        used_tools = _select(tools, ("ngspice", circuit.cells))
        return Point(instance, settings, card, circuit, files, included, used_tools)

    def unused_keys(self, point: Point, combination: tuple[Level, ...]) -> dict[str, str]:
        """Return the card's keys that the study sets at a point in vain, each with the reason.

        `combination` holds the values of the grid's keys from which `point` was made.
        """
        given = self._given_values(self._levels_at(combination))
        if not given.keys() & CARD_KEYS.keys():
            return {}
        settings = point.settings
        if point.circuit:
            with held_warnings():  # The run gives them itself.
                _, settings = with_mode(point.circuit, settings, point.card)
        return unused_card_keys(given, settings, point.card)

    def caveats(self, point: Point, combination: tuple[Level, ...]) -> list[str]:
        """Return warnings of what a point's figures leave out, since the study changes its card.

        `combination` holds the values of the grid's keys from which `point` was made.
        """
        levels = self._levels_at(combination)
        unused = self.unused_keys(point, combination)
        acting = [
            key for key in self._given_values(levels) if key in CARD_KEYS and key not in unused
        ]
        if not acting:
            return []
        return card_caveats(acting, card_of(levels.get("device", _LEFT_OUT)), point)

    def _levels_at(self, combination: tuple[Level, ...]) -> dict[str, Level]:
        """Return by key the fixed levels, and those of one `combination` of the grid's levels."""
        return {**self.fixed, **dict(zip(self.grid, combination, strict=True))}

    def _given_values(self, levels: Mapping[str, Level]) -> dict[str, Any]:
        """Return by key the values to pass to one simulation, out of its values in the study.

        Those marked as `default` are dropped, and so are options that belong only to the study's
        other update rules. An option that none of its rules takes is kept, so that the engine
        refuses it.
        """
        given = {key: level.value for key, level in levels.items() if level.value is not DEFAULT}
        own_options = _options_of_rule(given.get("rule", DEFAULT))
        for level in self.levels("rule"):
            for option in _options_of_rule(level.value):
                if option not in own_options:
                    given.pop(option, None)
        return given


def spice_files(levels: Iterable[Level]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the SPICE files that a study's values name: their texts, and digests of includes."""
    files: dict[str, str] = {}
    included: dict[str, str] = {}
    for level in levels:
        files.update(level.files)
        included.update(level.included)
    return files, included


def _select(values: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """Return the entries of `values` whose key is one of `keys`."""
    return {key: value for key, value in values.items() if key in keys}


def _options_of_rule(rule: Any) -> tuple[str, ...]:
    """Return the settings, such as `focus`, that are special to a rule or to a rule's name."""
    if rule is DEFAULT:
        return ()
    return RULES.get(rule, rule).options


@dataclass(frozen=True)
class _Source:
    """The name and text of a study file, if there is one, to give file and line in an error."""

    file: str | None = None
    text: str = ""

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Add the study file's name and a line number to an InputError that the block raises.

        The line is that of the TOML path `keys`, such as "grid", "beta". An error that already has
        a line is left as it is.
        """
        try:
            yield
        except InputError as error:
            if error.line:
                raise
            raise InputError(str(error), self.file, line_of(self.text, list(keys))) from None


def read_study(given: FilePath | Mapping[str, Any]) -> Study:
    """Return the study in a file, or in a dictionary whose paths count from the working folder."""
    if isinstance(given, Mapping):
        return _parse_study(dict(given), Path(), _Source())
    values, text = read_toml(given)
    return _parse_study(values, Path(given).parent, _Source(display_name(given), text))


def _parse_study(values: dict[str, Any], folder: Path, source: _Source) -> Study:
    """Return the study that the tables of a study file describe, or raise an InputError."""
    _check_keys(values, source)
    listed = values.get("grid", {})
    reading = {key: values[key] for key in _READING_FIELDS if key in values}
    with source.at("format"):
        choice("format", reading.get("format", FORMATS[0]), FORMATS)

    with source.at("instances"):
        if ("instances" in values) == ("instances" in listed):
            raise InputError('give the formulas once, such as instances = ["uf100/*.cnf"]')
        instances = find_instances((values | listed)["instances"], folder)
    for name in instances:  # They are read one by one, but a clash with an output should show now.
        note_input(locate(name, folder))

    fixed = {}
    for key, value in _select(values, KEYS).items():
        with source.at(key):
            fixed[key] = read_level(key, value, folder)
    grid = {}
    for key, axis in _select(listed, KEYS).items():
        with source.at("grid", key):
            grid[key] = read_axis(key, axis, folder)
        if key in fixed:
            del fixed[key]
            warn(f"{key} is given both above and in [grid]; the grid's values are used")

    study = Study(folder, instances, fixed, grid, reading)
    _check_consistency(study, source)
    return study


def _check_keys(values: dict[str, Any], source: _Source) -> None:
    """Raise an InputError if a study is of a later version, or has an unknown or misplaced key."""
    check_version(values, VERSION, "study", source.file or "", source.text)
    listed = values.get("grid", {})
    if not isinstance(listed, Mapping):
        raise InputError("write [grid] as a table", source.file, line_of(source.text, ["grid"]))
    for key in listed:
        if key in _READING_FIELDS:
            with source.at("grid", key):
                raise InputError(f"{key} holds for all instances; write it above [grid]")
    _File.checked(values, source.file, source.text)


def _check_consistency(study: Study, source: _Source) -> None:
    """Raise an InputError if the keys of a study do not go together, or make too many points."""
    given = [*study.fixed, *study.grid]
    with source.at("gain"):
        if "beta" in given and "gain" in given:
            raise InputError("give beta or gain, not both: each follows from the other")
    for key in given:
        if key in CIRCUIT_KEYS and key != "mode":  # The annealer has a mode too.
            with source.at(key):
                _check_circuit_key(study, key)
    for key in given:
        if key in TABLE_KEYS:
            with source.at(*_path_of(study, key)):
                _check_table_key(study, key)
    with source.at(*_path_of(study, "r_parallel")):
        if "r_parallel" in given and "resistance_area" in given:
            raise InputError("give r_parallel or resistance_area, not both: each sets R_P")
    if study.size > MAX_POINTS:
        cause = f"{study.size:,} points are past the limit of {MAX_POINTS:,}"
        raise InputError(cause, source.file)
    for device in study.levels("device"):
        _check_cards(study, device, source)


def _path_of(study: Study, key: str) -> tuple[str, ...]:
    """Return the TOML path at which the study file gives the values that are used for `key`."""
    return ("grid", key) if key in study.grid else (key,)


def _check_circuit_key(study: Study, key: str) -> None:
    """Raise an InputError if the study sets the circuit's option `key`, but runs no circuit."""
    if study.takes("engine", "spice"):
        return
    cause = f'{key} is an option of the circuit, so it needs engine = "spice"'
    if key == "temperature":
        cause += "; a magnet's is magnet_temperature"
    raise InputError(cause)


def _check_table_key(study: Study, key: str) -> None:
    """Raise an InputError unless each device takes a card's or magnet's `key`, at each value."""
    for device in study.levels("device"):
        check_device_takes(device, key)
    for level in study.levels(key):
        if level.value is not DEFAULT:
            check_value(key, level.value)


def _check_cards(study: Study, device: Level, source: _Source) -> None:
    """Raise an InputError unless each combination of the card's keys gives `device` a valid card.

    A magnet file whose own parameters are set is not checked here, since its points fail singly.
    """
    given = [*study.fixed, *study.grid]
    if device.magnet is not None and any(key in _COMPUTED_POINT_BY_POINT for key in given):
        return
    keys = [key for key in given if key in CARD_KEYS]
    for combination in itertools.product(*map(study.levels, keys)):
        levels = zip(keys, combination, strict=True)
        values = {key: level.value for key, level in levels if level.value is not DEFAULT}
        if cause := _fault_of_card(device, values):
            with source.at(*_path_of(study, _key_at_fault(device, values, cause))):
                settings = ", ".join(f"{key} = {value}" for key, value in values.items())
                raise InputError(f"device {device.label} cannot have {settings}: {cause}")


def _fault_of_card(device: Level, values: Mapping[str, Any]) -> str:
    """Return why `device` gives no valid card with these `values`, or else an empty string."""
    try:
        varied_card(device, values)
    except InputError as error:
        return error.cause
    return ""


def _key_at_fault(device: Level, values: Mapping[str, Any], cause: str) -> str:
    """Return the key of `values` whose line to name, when they give `device` no card for `cause`.

    That is the first key whose value has this fault on its own, or else the last key.
    """
    for key, value in values.items():
        if _fault_of_card(device, {key: value}) == cause:
            return key
    return list(values)[-1]
