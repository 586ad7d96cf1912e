"""The device card holds what both engines know of a junction, and where each number came from."""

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
_LEAST_FAILURE = 1e-30
"""A reset that never fails counts as failing with this probability, which has a logarithm."""


class Card(CardTables):
    """A magnetic tunnel junction with its operating cycle, non-idealities and costs, in SI units.

    A card is frozen. `load_card`, `calibrate` and `magnet` give one, and `changed` gives a copy
    with other values. Each table may be given as a dictionary.

    Attributes:
        version: The version of the file format.
        name: The name by which results refer to the device.
        curve: The probability of switching against the voltage.
        junction: The resistances, the pulse width, the dwell time and the voltage limits.
        cycle: The reset, the read and the waits around each write.
        imperfections: The non-idealities of an array, such as device-to-device variation.
        loading: How the weights on a summing node change the drive that they give.
        costs: The energy, power and area of the peripheral circuits.
        source: Free-form notes on the data, method, errors and credit behind the numbers.

    Examples:
        >>> import hyperpbit as hp
        >>> card = hp.Card(name="mine", curve={"v50": 0.5, "width": 0.02})
        >>> float(card.curve.probability(0.5))
        0.5
        >>> card.changed(junction={"r_parallel": 5000, "tmr": 1.0}).junction.r_antiparallel
        10000.0
    """

    @property
    def switches_to_parallel(self) -> bool:
        """Whether a write leads to R_P. Without `switches_to`, P(V) is the probability of R_P."""
        if self.junction.switches_to is None:
            return self.curve.sign == self.curve.polarity
        return self.junction.switches_to == "parallel"

    @property
    def curve_counts_parallel(self) -> bool:
        """Whether P(V) is the probability of R_P, and not of R_AP."""
        curve_counts_switching = self.curve.sign == self.curve.polarity
        return self.switches_to_parallel == curve_counts_switching

    @property
    def one_is_parallel(self) -> bool:
        """Whether R_P reads as 1. More drive must mean more ones, whichever way the curve runs."""
        curve_rises = self.curve.sign > 0
        return self.curve_counts_parallel == curve_rises

    @property
    def free_running(self) -> bool:
        """Whether the junction is superparamagnetic. It then has a dwell time, and no reset."""
        return self.curve.kind == "occupancy"

    @property
    def assumed(self) -> tuple[str, ...]:
        """The keys of the junction and the cycle whose values nobody gave."""
        keys: list[str] = list(self.junction.assumed)
        if not self.junction.switches_to:
            keys.append("switches_to")
        return (*keys, *self.cycle.assumed)

    @property
    def computed(self) -> bool:
        """Whether the curve comes from a model of the magnet, and not from a measurement."""
        return "computed" in self.source or COMPUTED in self.name

    @property
    def reset_tries(self) -> float:
        """The number of independent tries at switching that one reset pulse counts as.

        A try is a pulse of the measured `pulse_width` at the reset's voltage, so this is
        `reset_width / pulse_width`. If `source.reset` records how often this very reset fails, it
        is the number of tries that would all fail with that probability.
        """
        cycle = self.cycle
        match self.source.get("reset"):
            case {
                "voltage": cycle.reset_voltage,
                "width": cycle.reset_width,
                "failure": float(failure),
            }:
                one_try = float(self.curve.switching(-cycle.reset_voltage))
                if 0 < one_try < 1 and 0 <= failure < 1:
                    return math.log(max(failure, _LEAST_FAILURE)) / math.log1p(-one_try)
        return cycle.reset_width / self.junction.pulse_width

    def switching(self, voltage: ArrayLike, seconds: float) -> Array:
        """Return the probability that a pulse of any length switches a junction that was reset.

        Only one length was measured, so a pulse counts as `seconds / pulse_width` independent
        tries. The way back is taken to be the mirror image: a reset at V succeeds with
        `switching(−V, seconds)`.

        Args:
            voltage: The volts of the pulse, as a number or an array.
            seconds: The length of the pulse.

        Returns:
            The probabilities, in the shape of `voltage`.
        """
        tries = seconds / self.junction.pulse_width
        return 1 - (1 - self.curve.switching(voltage)) ** tries

    def changed(self, **tables: Mapping[str, Any]) -> "Card":
        """Return a copy of the card with some keys of its tables changed.

        Defaults that follow from other keys, such as the reset voltage, are worked out again.
        A curve that came from a magnet is not.

        Args:
            **tables: The new values of each table, such as `cycle={"rest": 2e-9}`. None removes a
                key. A key that is set does not count as assumed.

        Returns:
            The new card.

        Raises:
            InputError: A key is unknown, or a value is not valid.
        """
        values = self.to_dict()
        for name, changes in tables.items():
            table = values.get(name, {}) | dict(changes)
            if "assumed" in table and "assumed" not in changes:
                table["assumed"] = [key for key in table["assumed"] if key not in changes]
            values[name] = _plain_values(table)
        return Card.checked(values)

    def with_imperfections(self, **changes: float | None) -> "Card":
        """Return a copy of the card with some non-idealities changed.

        Args:
            **changes: Keys of `[imperfections]`, such as `offset_sigma=0.02`. None removes one.

        Returns:
            The new card.

        Raises:
            InputError: A key is unknown, or a value is not valid.
        """
        values = _plain_values(self.imperfections.model_dump() | changes)
        return self.model_copy(update={"imperfections": Imperfections.checked(values)})

    def ideal(self) -> "Card":
        """Return a copy of the card with no non-ideality and no loading."""
        return self.model_copy(update={"imperfections": Imperfections(), "loading": Loading()})

    def to_dict(self) -> dict[str, Any]:
        """Return the tables of the card's file, as plain dictionaries, lists and numbers.

        Returns:
            The tables by name, without the empty ones. The cycle's assumed defaults are left out,
            so that they still follow the curve and the junction when those are edited.
        """
        values = self.model_dump(mode="json", exclude_none=True)
        values["imperfections"] = self.imperfections.model_dump(exclude_defaults=True)
        costs = values["costs"]
        for table in costs, costs.get("focused", {}):
            # These keys are stored only where they act, so earlier releases can open the file.
            driver = table.get("driver", {})
            for key in "volts", "only_switched":
                if key in driver and not driver[key]:
                    del driver[key]
        defaults = self._cycle_defaults()
        cycle = {key: value for key, value in values["cycle"].items() if key not in defaults}
        cycle["assumed"] = [key for key in self.cycle.assumed if key not in defaults]
        if not cycle["assumed"]:
            del cycle["assumed"]
        values["cycle"] = cycle
        return {key: value for key, value in values.items() if value != {}}

    def _cycle_defaults(self) -> dict[str, float]:
        """Return the assumed values of the cycle that equal their defaults, by key."""
        defaults = default_cycle(self.curve, self.junction)
        cycle = self.cycle
        return {key: defaults[key] for key in cycle.assumed if getattr(cycle, key) == defaults[key]}

    def save(self, path: FilePath) -> None:
        """Write the card as a TOML file, which `load_card` opens.

        Args:
            path: The file to write.

        Raises:
            InputError: The file cannot be written, or is an input of another kind.
        """
        text = "# A hyperpbit device card. Units are volts, ohms and seconds.\n"
        text += tomli_w.dumps(self.to_dict())
        if defaults := self._cycle_defaults():
            text += "\n# These values are assumed until a [cycle] table gives them:\n"
            text += "".join(f"# {key} = {value:g}\n" for key, value in defaults.items())
        write_text(path, text, kind="card")

    def _rows(self) -> list[tuple[str, object]]:
        """Return the label and the text of each row in a table that sums up the card."""
        curve = self.curve
        junction = self.junction
        cycle = self.cycle
        limits = " to ".join(si(end, "V") for end in junction.voltage_limits or ())
        steps = (
            f"write for {si(junction.pulse_width, 's')}",
            f"read at {si(cycle.read_voltage, 'V')} for {si(cycle.read_width, 's')}",
            f"reset at {si(cycle.reset_voltage, 'V')} for {si(cycle.reset_width, 's')}",
            f"rest for {si(cycle.rest, 's')}",
            f"settle for {si(cycle.settle, 's')}",
        )
        scale = f"V50 {si(curve.v50, 'V')}, width {si(curve.width, 'V')}"
        nonidealities = self.to_dict().get("imperfections", {})
        return [
            ("curve", f"{curve.model}, {curve.direction}, {scale}"),
            ("R_P, R_AP", f"{junction.r_parallel:,.0f} Ω, {junction.r_antiparallel:,.0f} Ω"),
            ("voltage limits", limits or "none"),
            ("cycle", ", ".join(steps)),
            ("dwell time", si(junction.dwell_time, "s")),
            *((key, f"{value:.4g}") for key, value in nonidealities.items()),
            ("assumed", ", ".join(self.assumed) or "nothing"),
        ]

    def _repr_html_(self) -> str:
        """Return the table in which a notebook shows the card."""
        return html_table(f"Device card {self.name}", [*self._rows(), *self.source.items()])


def _plain_values(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table without its None values, and with NumPy's scalars turned into Python's."""
    return {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in table.items()
        if value is not None
    }


Device = Card | FilePath | None
"""A device is given as a card, a shipped card's name, a file's path, or None for the default."""


def shipped_devices() -> list[str]:
    """Return the sorted names of the cards that come with hyperpbit."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_card(device: Device = None) -> Card:
    """Return the card of a device that is given by name or by file.

    Args:
        device: The name of a shipped card, or the path of a card or of a magnet file. None gives
            the default card, `stt-40nm`. A `Card` is returned as it is.

    Returns:
        The card. For a magnet file, it is computed as `magnet` computes it.

    Raises:
        InputError: There is no such device, or its file is not valid.

    Examples:
        >>> import hyperpbit as hp
        >>> hp.load_card("ideal").with_imperfections(offset_sigma=0.02).save("mine.toml")
        >>> hp.load_card("mine.toml").imperfections.offset_sigma
        0.02
    """
    if isinstance(device, Card):
        return device
    if device is None:
        return _shipped_card(DEFAULT_DEVICE)
    if isinstance(device, str) and device.lower() in shipped_devices():
        return _shipped_card(device.lower())
    if not Path(device).exists():
        cause = f"is neither a file nor a shipped device ({', '.join(shipped_devices())})"
        raise InputError(cause, device)
    return _read_card(Path(device))


@cache
def _shipped_card(name: str) -> Card:
    """Return the shipped card of this name, whose file is read only once."""
    return _read_card(_SHIPPED / f"{name}.toml")


def _read_card(path: Path) -> Card:
    """Return the card in a card's file or a magnet file. By default it has the file's name."""
    values, text = read_toml(path)
    named = {"name": path.stem} | values
    if "magnet" in values:
        return _computed_card(named, str(path), text)
    note_kind(path, "card")
    check_version(values, VERSION, "card", str(path), text)
    return Card.checked(named, str(path), text)


def magnet(given: FilePath | Mapping[str, Any]) -> Card:
    """Compute the card of a junction whose free layer is a perpendicular macrospin.

    Args:
        given: The path of a magnet file, or its tables as dictionaries. `[magnet]` describes the
            free layer in SI units. `[junction]`, `[cycle]`, `[imperfections]` and `[costs]` are as
            on a card, and what they give is kept.

    Returns:
        A pulsed card, or a free-running one if the magnet dwells for under 0.1 s. Its name ends in
        "computed, not measured", and its `source` holds the barrier and the critical current.

    Raises:
        InputError: A value is not valid, or the magnet cannot work as a p-bit of its kind.

    Examples:
        >>> import hyperpbit as hp
        >>> layer = {"diameter": 30e-9, "thickness": 1e-9, "magnetization": 1e6, "barrier": 5}
        >>> card = hp.magnet({"magnet": layer | {"damping": 0.02, "efficiency": 0.6}})
        >>> card.free_running, card.curve.v50
        (True, 0.0)
    """
    if isinstance(given, Mapping):
        return _computed_card(given)
    values, text = read_toml(given)
    return _computed_card({"name": Path(given).stem} | values, display_name(given), text)


def _computed_card(values: Mapping[str, Any], file: str | None = None, text: str = "") -> Card:
    """Return the card for a magnet file's tables. `file` and `text` place an error on its line."""
    from .magnet.design import card_tables  # SciPy is slow to import, and few cards need it.

    tables = card_tables(values, file, text)
    return Card.checked(tables | {"name": f"{tables['name']} ({COMPUTED})"})
