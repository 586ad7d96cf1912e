"""The keys of a study, and the values that each may take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ...common.checks import choice
from ...common.errors import InputError
from ...common.toml import read_toml
from ...devices.card import load_card, shipped_devices
from ...devices.imperfections import Imperfections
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
MAGNET_KEYS = {
    # The circuit has a `temperature` too, which is in °C.
    **{"magnet_" * (key in CIRCUIT_KEYS) + key: ("magnet", key) for key in Magnet.model_fields},
    **{key: ("junction", key) for key in ("pulse_width", "tmr")},
}
"""Each with its table and key in a magnet file."""
KEYS = ("device", "engine", *SETTINGS_KEYS, *DEVICE_KEYS, *CIRCUIT_KEYS, *MAGNET_KEYS)
_SWITCHES = [each.name for each in fields(Circuit) if isinstance(each.default, bool)]

MAX_VALUES = 100_000
"""The most values of one key."""
DEFAULT = "default"
"""Stands for leaving a key out, since TOML has no null."""


@dataclass(frozen=True, slots=True)
class Level:
    """One value of a key: as the table shows it, as the engines take it, and its files.

    `files` and `included` are as in a Point. `magnet` holds the tables of a magnet file.
    """

    label: str | int | float
    value: Any
    files: Mapping[str, str] = field(default_factory=dict)
    included: Mapping[str, str] = field(default_factory=dict)
    magnet: Mapping[str, Any] | None = None


def read_axis(key: str, given: Any, folder: Path) -> tuple[Level, ...]:
    """A grid key's list of values, its range, or its one value."""
    if isinstance(given, Mapping) and key != "rule":
        given = _range(key, given)
    elif isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    values = list(given)
    if not 0 < len(values) <= MAX_VALUES:
        raise InputError(f"{key} needs from 1 to {MAX_VALUES:,} values, not {len(values):,}")
    levels: dict[object, Level] = {}
    for level in (read_level(key, value, folder) for value in values):
        if level.label in levels:
            raise InputError(f"{key} lists {level.label!r} twice")
        levels[level.label] = level
    return tuple(levels.values())


def read_level(key: str, given: Any, folder: Path) -> Level:
    """Check one value, and read any file that it names."""
    given = _plain(given)
    word = given.strip().lower() if isinstance(given, str) else None
    if given is None or word == DEFAULT:
        return Level(DEFAULT, DEFAULT)
    if key == "overrides":
        names = given if isinstance(given, list) else [given]
        files = {name: _cell_text(key, name, folder) for name in names}
        return Level(" ".join(files) or "none", tuple(files), files, included_files(files.values()))
    if key == "rule" and not isinstance(given, str):
        return Level(str(rule := Settings(rule=given).rule), rule)
    if key == "focus" and isinstance(given, list | tuple):
        given = ",".join(map(str, given))
    if isinstance(given, bool) and key in _SWITCHES:
        return Level(str(given).lower(), given)
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(f"{key} takes a number or text here; a list of values goes under [grid]")
    if key == "models":
        text = _cell_text(key, given, folder)
        return Level(given, given, {str(given): text}, included_files([text]))
    if key in DEVICE_KEYS and word == "none":
        return Level("none", None)
    if key == "device":
        return _device(str(given), folder)
    return Level(given, given if key in MAGNET_KEYS else _value(key, given, folder))


def _device(name: str, folder: Path) -> Level:
    if name.lower() in shipped_devices():
        return Level(name, load_card(name))
    card = load_card(path := locate(name, folder))
    tables = {"name": path.stem} | read_toml(path)[0]
    return Level(name, card, magnet=tables if "magnet" in tables else None)


def _plain(given: Any) -> Any:
    if isinstance(given, np.generic):
        return given.item()
    return str(given) if isinstance(given, Path) else given


def _value(key: str, given: Any, folder: Path) -> Any:
    if key == "engine":
        return choice(key, given, ENGINES)
    if key in DEVICE_KEYS:
        return getattr(Imperfections.checked({key: given}), key)
    if key in ("beta", "gain") and str(given).startswith("@"):
        given = f"@{locate(given[1:], folder)}"
    return getattr((Settings if key in SETTINGS_KEYS else Circuit)(**{key: given}), key)


def locate(name: str, folder: Path) -> Path:
    """A path of the study file. It is never `-`, which would mean standard input."""
    path = folder / Path(name).expanduser()
    return path.absolute() if str(path) == "-" else path


def _cell_text(key: str, name: Any, folder: Path) -> str:
    if not isinstance(name, str):
        raise InputError(f"{key} takes the path of a SPICE file, not {name!r}")
    return read_spice_file(locate(name, folder)).text


def _range(key: str, given: Mapping[str, Any]) -> list[int] | list[float]:
    """`{from = 0, to = 0.04, step = 0.01}`, both ends included and free of binary round-off."""
    bounds = {"step": 1, **given}
    numbers = all(type(v) in (int, float) and abs(v) < 1e30 for v in bounds.values())
    if set(bounds) != {"from", "to", "step"} or not numbers or bounds["step"] <= 0:
        raise InputError(f"write a range of {key} as {{from = 0, to = 10, step = 2}}")
    whole = all(isinstance(value, int) for value in bounds.values())
    if not whole and "step" not in given:
        raise InputError(f"the range of {key} needs a step")
    first, last, step = (Decimal(repr(bounds[name])) for name in ("from", "to", "step"))
    if not 0 <= (last - first) / step < MAX_VALUES:
        raise InputError(f"the range of {key} must rise, in at most {MAX_VALUES:,} values")
    values = [first + index * step for index in range(int((last - first) / step) + 1)]
    return [int(v) for v in values] if whole else [float(v) for v in values]
