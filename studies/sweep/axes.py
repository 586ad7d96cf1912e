"""Name the keys that a study may set, and read and check the values of each."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Union, get_args, get_origin

import numpy as np

from ...common.checks import choice
from ...common.errors import InputError
from ...common.toml import Section, read_toml
from ...devices.card import load_card, shipped_devices
from ...devices.curve import Curve
from ...devices.cycle import Cycle
from ...devices.imperfections import Imperfections
from ...devices.junction import Junction
from ...devices.magnet.parameters import Magnet
from ...machine.settings import Settings
from ...netlists.circuit import Circuit
from ...netlists.wiring.spice_file import read_spice_file
from ...netlists.wiring.spice_includes import included_files

ENGINES = ("anneal", "spice")
SETTINGS_KEYS = tuple(
    each.name
    for each in fields(Settings)
    if each.name not in ("clamp", "initial", "record", "mode")
)
DEVICE_KEYS = tuple(Imperfections.model_fields)
CIRCUIT_KEYS = tuple(each.name for each in fields(Circuit) if each.name != "waveform_sweeps")

TABLE_MODELS: dict[str, type[Section]] = {
    "magnet": Magnet,
    "curve": Curve,
    "junction": Junction,
    "cycle": Cycle,
}
"""A study can change keys in these tables of a card or a magnet file."""
_CONDITIONS = ("measured_pulse_width", "temperature")
"""These keys of a curve record how it was measured, so a study cannot change them."""


def declared_type(table: str, key: str) -> Any:
    """Return the type, such as `Volts`, with which a table declares a key, without any `| None`."""
    declared = inspect.get_annotations(TABLE_MODELS[table])[key]
    return get_args(declared)[0] if get_origin(declared) is Union else declared


def _is_number(declared: Any) -> bool:
    """Return whether a declared type is that of a single number, with or without bounds."""
    plain = get_args(declared)[0] if get_origin(declared) is Annotated else declared
    return plain in (int, float)


def _name_in_study(table: str, key: str) -> str:
    """Return a table's key as a study names it: with the table in front, if its name is taken.

    The circuit has a `temperature`, for example, so a magnet's is `magnet_temperature`.
    """
    taken = key in (*SETTINGS_KEYS, *DEVICE_KEYS, *CIRCUIT_KEYS)
    return f"{table}_{key}" if taken else key


def _card_keys() -> dict[str, tuple[str, str]]:
    """Return, for each key of a study that changes a number on a card, the table and key there."""
    return {
        _name_in_study(table, key): (table, key)
        for table in ("curve", "junction", "cycle")
        for key in TABLE_MODELS[table].model_fields
        if key not in _CONDITIONS and _is_number(declared_type(table, key))
    }


def _magnet_keys() -> dict[str, tuple[str, str]]:
    """Return, for each key of a study that changes a magnet's layer, the table and key there."""
    return {_name_in_study("magnet", key): ("magnet", key) for key in Magnet.model_fields}


CARD_KEYS = _card_keys()
MAGNET_KEYS = _magnet_keys()
TABLE_KEYS = MAGNET_KEYS | CARD_KEYS
"""Each of these keys of a study changes one key in one table of the device's file."""
KEYS = ("device", "engine", *SETTINGS_KEYS, *DEVICE_KEYS, *CIRCUIT_KEYS, *TABLE_KEYS)

MAX_VALUES = 100_000
"""One key may take at most so many values."""
DEFAULT = "default"
"""This value stands for leaving a key out, since TOML has no null."""

_BOOLEAN_KEYS = [each.name for each in fields(Circuit) if isinstance(each.default, bool)]
_LARGEST_BOUND = 1e30
"""The ends and the step of a range must be smaller, which also rules out infinity and NaN."""


@dataclass(frozen=True, slots=True)
class Level:
    """One value of a key of a study, with the files that it names.

    Attributes:
        label: The value as the table shows it.
        value: The value as the engines take it, or `DEFAULT`.
        files: The text of each SPICE file that the value names.
        included: The digest of each file that `files` include.
        magnet: For a device that is a magnet file, the tables of that file.
    """

    label: str | int | float
    value: Any
    files: Mapping[str, str] = field(default_factory=dict)
    included: Mapping[str, str] = field(default_factory=dict)
    magnet: Mapping[str, Any] | None = None


def read_axis(key: str, given: Any, folder: Path) -> tuple[Level, ...]:
    """Return the levels of a grid key, from its list of values, its range, or its one value.

    Paths count from `folder`. A value that is wrong or listed twice raises an InputError.
    """
    values: list[Any]
    if isinstance(given, Mapping) and key != "rule":
        values = _expand_range(key, given)
    elif isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        values = [given]
    else:
        values = list(given)
    if not 0 < len(values) <= MAX_VALUES:
        raise InputError(f"{key} needs from 1 to {MAX_VALUES:,} values, not {len(values):,}")
    levels: dict[object, Level] = {}
    for value in values:
        level = read_level(key, value, folder)
        if level.label in levels:
            raise InputError(f"{key} lists {level.label!r} twice")
        levels[level.label] = level
    return tuple(levels.values())


def read_level(key: str, given: Any, folder: Path) -> Level:
    """Check the value that a study gives for `key`, and return it with its label for the table.

    Any file that it names is read too, with its path relative to `folder`.
    """
    given = _as_builtin(given)
    word = given.strip().lower() if isinstance(given, str) else None
    if given is None or word == DEFAULT:
        return Level(DEFAULT, DEFAULT)

    # These keys take more than a number or a text.
    if key == "overrides":
        names = given if isinstance(given, list) else [given]
        files = {name: _read_spice_text(key, name, folder) for name in names}
        return Level(" ".join(files) or "none", tuple(files), files, included_files(files.values()))
    if key == "rule" and not isinstance(given, str):
        rule = Settings(rule=given).rule
        return Level(str(rule), rule)
    if key == "focus" and isinstance(given, list | tuple):
        given = ",".join(map(str, given))
    if isinstance(given, bool) and key in _BOOLEAN_KEYS:
        return Level(str(given).lower(), given)

    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(f"{key} takes a number or text here; a list of values goes under [grid]")
    if key == "models":
        text = _read_spice_text(key, given, folder)
        return Level(given, given, {str(given): text}, included_files([text]))
    if _can_be_removed(key) and word == "none":
        return Level("none", None)
    if key == "device":
        return _read_device(str(given), folder)
    if key in TABLE_KEYS:  # These are checked once the device is known.
        return Level(given, given)
    return Level(given, _checked_value(key, given, folder))


def _can_be_removed(key: str) -> bool:
    """Return whether a card may lack the value that this key of a study sets."""
    if key not in CARD_KEYS:
        return key in DEVICE_KEYS
    table, name = CARD_KEYS[key]
    return TABLE_MODELS[table].model_fields[name].default is None


def _read_device(name: str, folder: Path) -> Level:
    """Load the device that a study names, and return it as a value of the key `device`.

    `name` is that of a shipped device, or the path of a card or a magnet file relative to `folder`.
    A magnet file's tables are kept with the card, so that the study can vary them.
    """
    if name.lower() in shipped_devices():
        return Level(name, load_card(name))
    path = locate(name, folder)
    card = load_card(path)
    tables, _ = read_toml(path)
    if "magnet" in tables:
        return Level(name, card, magnet={"name": path.stem} | tables)
    return Level(name, card)


def _as_builtin(given: Any) -> Any:
    """Return a NumPy scalar as a Python one, a path as text, and anything else unchanged."""
    if isinstance(given, np.generic):
        return given.item()
    return str(given) if isinstance(given, Path) else given


def _checked_value(key: str, given: Any, folder: Path) -> Any:
    """Check the value that a study gives for `key`, and return it as the simulators take it.

    The key is `engine`, a non-ideality, a setting or an option of the circuit. The path of a
    schedule that is written as `@FILE` is relative to `folder`.
    """
    if key == "engine":
        return choice(key, given, ENGINES)
    if key in DEVICE_KEYS:
        return getattr(Imperfections.checked({key: given}), key)
    if key in ("beta", "gain") and str(given).startswith("@"):
        given = f"@{locate(given[1:], folder)}"
    owner = Settings if key in SETTINGS_KEYS else Circuit
    return getattr(owner(**{key: given}), key)


def locate(name: str, folder: Path) -> Path:
    """Return the path that a study file in `folder` means by `name`.

    It is never `-`, which would mean standard input.
    """
    path = folder / Path(name).expanduser()
    return path.absolute() if str(path) == "-" else path


def _read_spice_text(key: str, name: Any, folder: Path) -> str:
    """Return the text of the SPICE file `name` in `folder`, which is the value of `key`."""
    if not isinstance(name, str):
        raise InputError(f"{key} takes the path of a SPICE file, not {name!r}")
    return read_spice_file(locate(name, folder)).text


def _expand_range(key: str, given: Mapping[str, Any]) -> list[int] | list[float]:
    """Return the values of a range such as `{from = 0, to = 0.04, step = 0.01}`, with both ends.

    They are counted in decimal, so they have no binary round-off. Integers step by 1 by default.
    """
    bounds = {"step": 1, **given}
    all_numbers = all(
        type(bound) in (int, float) and abs(bound) < _LARGEST_BOUND for bound in bounds.values()
    )
    if set(bounds) != {"from", "to", "step"} or not all_numbers or bounds["step"] <= 0:
        raise InputError(f"write a range of {key} as {{from = 0, to = 10, step = 2}}")
    all_integers = all(isinstance(bound, int) for bound in bounds.values())
    if not all_integers and "step" not in given:
        raise InputError(f"the range of {key} needs a step")
    first, last, step = (Decimal(repr(bounds[name])) for name in ("from", "to", "step"))
    steps = (last - first) / step
    if not 0 <= steps < MAX_VALUES:
        raise InputError(f"the range of {key} must rise, in at most {MAX_VALUES:,} values")
    values = [first + index * step for index in range(int(steps) + 1)]
    if all_integers:
        return [int(value) for value in values]
    return [float(value) for value in values]
