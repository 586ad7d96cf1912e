"""The device card: what both engines know of an MTJ, and where each number came from."""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from ..common.display import html_table, si
from ..common.errors import InputError
from ..common.files import write_text
from ..common.guard import note_kind
from ..common.text import FilePath, display_name
from ..common.toml import check_version, read_toml
from .cycle import default_cycle
from .imperfections import Imperfections
from .loading import Loading
from .shapes import Array
from .tables import VERSION, CardTables

DEFAULT_DEVICE = "stt-40nm"
IDEAL_DEVICE = "ideal"
COMPUTED = "computed, not measured"
"""These words are part of a computed card's name, so that they show wherever it is named."""

_SHIPPED = Path(__file__).parent / "cards"


class Card(CardTables):
    """A device. `source` is free-form: the data, method, errors and credit behind the numbers."""

    @property
    def switches_to_parallel(self) -> bool:
        """Whether a write leads to R_P. If the card is silent, its curve is the chance of R_P."""
        if self.junction.switches_to is None:
            return self.curve.sign == self.curve.polarity
        return self.junction.switches_to == "parallel"

    @property
    def curve_counts_parallel(self) -> bool:
        """Whether P(V) is the chance of R_P, and not of R_AP."""
        return self.switches_to_parallel == (self.curve.sign == self.curve.polarity)

    @property
    def one_is_parallel(self) -> bool:
        """Whether R_P reads as 1. More drive must mean more ones, whichever way the curve runs."""
        return self.curve_counts_parallel == (self.curve.sign > 0)

    @property
    def free_running(self) -> bool:
        """Whether the junction flips by itself. It then has a dwell time, and no reset."""
        return self.curve.kind == "occupancy"

    @property
    def assumed(self) -> tuple[str, ...]:
        """The keys of the junction and the cycle whose values nobody gave."""
        state = () if self.junction.switches_to else ("switches_to",)
        return (*self.junction.assumed, *state, *self.cycle.assumed)

    @property
    def computed(self) -> bool:
        """Whether the curve comes from a model of the magnet, and not from a measurement."""
        return "computed" in self.source or COMPUTED in self.name

    @property
    def reset_tries(self) -> float:
        """The write pulses that a reset counts as: by its length, unless its failure is known."""
        cycle = self.cycle
        match self.source.get("reset"):
            case {
                "voltage": cycle.reset_voltage,
                "width": cycle.reset_width,
                "failure": float(rate),
            }:
                once = float(self.curve.switching(-cycle.reset_voltage))
                if 0 < once < 1 and 0 <= rate < 1:
                    return math.log(max(rate, 1e-30)) / math.log1p(-once)
        return cycle.reset_width / self.junction.pulse_width

    def switching(self, voltage: ArrayLike, seconds: float) -> Array:
        """The chance that a pulse of any length switches a junction that was reset.

        Only one length was measured, so a longer pulse counts as that many tries. The way back is
        taken to be the mirror image: a reset at V succeeds with `switching(−V, seconds)`.
        """
        return 1 - (1 - self.curve.switching(voltage)) ** (seconds / self.junction.pulse_width)

    def changed(self, **tables: Mapping[str, Any]) -> "Card":
        """A copy with these keys given, such as `cycle={"rest": 2e-9}`; None removes one.

        Defaults that follow from other keys, such as the reset voltage, are worked out again.
        """
        values = self.to_dict()
        for name, changes in tables.items():
            table = values.get(name, {}) | dict(changes)
            if "assumed" in table and "assumed" not in changes:
                table["assumed"] = [key for key in table["assumed"] if key not in changes]
            kept = {key: value for key, value in table.items() if value is not None}
            values[name] = {
                k: v.item() if isinstance(v, np.generic) else v for k, v in kept.items()
            }
        return Card.checked(values)

    def with_imperfections(self, **changes: float | None) -> "Card":
        """A copy with these non-idealities set, such as `offset_sigma=0.02`; None removes one."""
        values = self.imperfections.model_dump() | changes
        kept = {key: value for key, value in values.items() if value is not None}
        kept = {k: v.item() if isinstance(v, np.generic) else v for k, v in kept.items()}
        return self.model_copy(update={"imperfections": Imperfections.checked(kept)})

    def ideal(self) -> "Card":
        """A copy with no non-ideality."""
        return self.model_copy(update={"imperfections": Imperfections(), "loading": Loading()})

    def to_dict(self) -> dict[str, Any]:
        """The tables of the card's file. The cycle's defaults stay out, to remain defaults."""
        values = self.model_dump(mode="json", exclude_none=True)
        values["imperfections"] = self.imperfections.model_dump(exclude_defaults=True)
        for table in values["costs"], *values["costs"].values():
            # A driver that uses none of its newer keys is stored as it always was.
            for key in {"volts", "only_switched"} & table.get("driver", {}).keys():
                if not table["driver"][key]:
                    del table["driver"][key]
        defaults = self._cycle_defaults()
        values["cycle"]["assumed"] = [key for key in self.cycle.assumed if key not in defaults]
        values["cycle"] = {
            k: v for k, v in values["cycle"].items() if k not in defaults and v != []
        }
        return {key: value for key, value in values.items() if value != {}}

    def _cycle_defaults(self) -> dict[str, float]:
        defaults, cycle = default_cycle(self.curve, self.junction), self.cycle
        return {key: defaults[key] for key in cycle.assumed if getattr(cycle, key) == defaults[key]}

    def save(self, path: FilePath) -> None:
        text = "# A hyperpbit device card. Units are volts, ohms and seconds.\n"
        text += tomli_w.dumps(self.to_dict())
        if defaults := self._cycle_defaults():
            text += "\n# These values are assumed until a [cycle] table gives them:\n"
            text += "".join(f"# {key} = {value:g}\n" for key, value in defaults.items())
        write_text(path, text, kind="card")

    def _rows(self) -> list[tuple[str, object]]:
        curve, junction, cycle = self.curve, self.junction, self.cycle
        limits = " to ".join(si(end, "V") for end in junction.voltage_limits or ())
        steps = (
            f"write for {si(junction.pulse_width, 's')}",
            f"read at {si(cycle.read_voltage, 'V')} for {si(cycle.read_width, 's')}",
            f"reset at {si(cycle.reset_voltage, 'V')} for {si(cycle.reset_width, 's')}",
            f"rest for {si(cycle.rest, 's')}",
            f"settle for {si(cycle.settle, 's')}",
        )
        scale = f"V50 {si(curve.v50, 'V')}, width {si(curve.width, 'V')}"
        return [
            ("curve", f"{curve.model}, {curve.direction}, {scale}"),
            ("R_P, R_AP", f"{junction.r_parallel:,.0f} Ω, {junction.r_antiparallel:,.0f} Ω"),
            ("voltage limits", limits or "none"),
            ("cycle", ", ".join(steps)),
            ("dwell time", si(junction.dwell_time, "s")),
            *((k, f"{v:.4g}") for k, v in self.to_dict().get("imperfections", {}).items()),
            ("assumed", ", ".join(self.assumed) or "nothing"),
        ]

    def _repr_html_(self) -> str:
        return html_table(f"Device card {self.name}", [*self._rows(), *self.source.items()])


Device = Card | FilePath | None
"""A card, a shipped card's name, a card's path, or None for the default card."""


def shipped_devices() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_card(device: Device = None) -> Card:
    """Open a card or a magnet file by its path, or a shipped name. None is the default card."""
    if isinstance(device, Card):
        return device
    if device is None:
        return _shipped(DEFAULT_DEVICE)
    if isinstance(device, str) and device.lower() in shipped_devices():
        return _shipped(device.lower())
    if not Path(device).exists():
        cause = f"is neither a file nor a shipped device ({', '.join(shipped_devices())})"
        raise InputError(cause, device)
    return _read(Path(device))


@cache
def _shipped(name: str) -> Card:
    return _read(_SHIPPED / f"{name}.toml")


def _read(path: Path) -> Card:
    values, text = read_toml(path)
    if "magnet" in values:
        return _computed_card({"name": path.stem} | values, str(path), text)
    note_kind(path, "card")
    check_version(values, VERSION, "card", str(path), text)
    return Card.checked({"name": path.stem} | values, str(path), text)


def magnet(given: FilePath | Mapping[str, Any]) -> Card:
    """Compute the card of a perpendicular macrospin, from a magnet file or from its tables."""
    if isinstance(given, Mapping):
        return _computed_card(given)
    values, text = read_toml(given)
    return _computed_card({"name": Path(given).stem} | values, display_name(given), text)


def _computed_card(values: Mapping[str, Any], file: str | None = None, text: str = "") -> Card:
    """Return the card for a magnet file's tables. `file` and `text` place an error on its line."""
    from .magnet.design import card_tables  # SciPy is slow to import, and few cards need it.

    tables = card_tables(values, file, text)
    return Card.checked(tables | {"name": f"{tables['name']} ({COMPUTED})"})
