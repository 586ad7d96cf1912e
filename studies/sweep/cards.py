"""Make the card of a study's point: its device, with some values of its tables changed."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pydantic import create_model

from ...common.display import si
from ...common.errors import InputError
from ...common.toml import Section
from ...devices.card import IDEAL_DEVICE, Card, load_card
from ...devices.curve import Curve
from ...machine.build import kind_of
from ...machine.kinds.pulsed import PulsedMachine, cycle_error_notes
from ...machine.settings import Settings
from ..running.point import Point
from .axes import CARD_KEYS, DEFAULT, MAGNET_KEYS, TABLE_KEYS, TABLE_MODELS, Level
from .magnets import Changes, computed_card, with_consequences

_OPTIONAL_FIELDS: dict[str, Any] = {
    name: (TABLE_MODELS[table].model_fields[key].rebuild_annotation(), None)
    for name, (table, key) in TABLE_KEYS.items()
}
_SingleValue = create_model("SingleValue", __base__=Section, **_OPTIONAL_FIELDS)


def card_of(device: Level) -> Card:
    """Return the unchanged card for a value of a study's key `device`, which may be the default."""
    return load_card(None if device.value is DEFAULT else device.value)


def check_value(name: str, value: Any) -> None:
    """Raise an InputError if the value for a card's or magnet's key has the wrong type or range."""
    _SingleValue.checked({name: value})


def check_device_takes(device: Level, name: str) -> None:
    """Raise an InputError if a study may not set the key `name` on this device, at any value.

    Only a magnet file has the keys of a magnet. A computed card must go on following from its
    magnet, so what the magnet decides cannot be set.
    """
    if name in MAGNET_KEYS and device.magnet is None:
        raise InputError(f"{name} is a key of a magnet, so device must be a magnet file")
    if not card_of(device).computed:
        return
    table, key = TABLE_KEYS[name]
    if table == "curve" or key == "dwell_time":
        cause = f"{name} follows from the magnet of {device.label}"
        raise InputError(f"{cause}; vary a key of its magnet file instead, such as barrier")
    if key == "write_resistance":
        raise InputError(f"{name} is for three terminals, but the magnet of {device.label} has two")


def varied_card(device: Level, values: Mapping[str, Any]) -> Card:
    """Return the card of `device`, with new `values` under the names that a study file uses.

    A card that comes from a magnet is computed again. On a measured card, only the defaults that
    follow from other keys are.

    Raises:
        InputError: The values give no valid card.
    """
    card = card_of(device)
    if not values:
        return card
    changes: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        table, key = TABLE_KEYS[name]
        changes.setdefault(table, {})[key] = value
    if device.magnet is not None:
        return computed_card(device.magnet, changes)
    if card.computed:
        return _recomputed_card(card, changes)
    return _changed_measured_card(card, changes)


def _recomputed_card(card: Card, changes: Changes) -> Card:
    """Return a card that was computed and saved, as its magnet gives it after `changes`."""
    try:
        return card.changed(**with_consequences(card, changes))
    except InputError as error:
        raise InputError(f"the card cannot be computed again: {error.cause}") from None


def _changed_measured_card(card: Card, changes: Changes) -> Card:
    """Return a measured card with `changes`, and with its points and range moved to match them."""
    if "pulse_width" in changes.get("junction", {}):
        _check_curve_holds(card, changes["junction"]["pulse_width"])
    curve_changes = changes.get("curve", {})
    if "v50" in curve_changes:
        _check_within_limits(card, curve_changes["v50"])
    if not curve_changes.keys() & {"v50", "width"}:
        return card.changed(**changes)

    followed = dict(changes)
    if card.curve.voltages:
        voltages = _moved_voltages(card.curve.voltages, card.curve, curve_changes)
        followed["curve"] = {**curve_changes, "voltages": voltages}
    match card.source.get("voltage_range"):
        case [float() | int() as low, float() | int() as high]:
            moved_range = _moved_voltages([low, high], card.curve, curve_changes)
            followed["source"] = {"voltage_range": moved_range}
    return card.changed(**followed)


def _check_curve_holds(card: Card, pulse_width: float) -> None:
    """Raise an InputError if the card's switching curve belongs to pulses of another width."""
    measured = card.curve.measured_pulse_width
    if measured is None and "pulse_width" not in card.assumed:
        measured = card.junction.pulse_width
    if card.free_running or measured is None or math.isclose(measured, pulse_width, rel_tol=1e-3):
        return
    raise InputError(
        f"its curve holds only for pulses of {si(measured, 's')}; "
        "list a card for each pulse width as device, or use a magnet file"
    )


def _check_within_limits(card: Card, v50: float) -> None:
    """Raise an InputError if no write within the card's voltage limits could reach `v50`."""
    if not card.junction.voltage_limits:
        return
    low, high = card.junction.voltage_limits
    if not low <= v50 <= high:
        raise InputError(
            f"v50 = {v50:g} is outside the voltage limits of {low:g} to {high:g} V; "
            f"use a card with wider limits, or with none, such as {IDEAL_DEVICE}"
        )


def _moved_voltages(
    voltages: Iterable[float], curve: Curve, changes: Mapping[str, float]
) -> list[float]:
    """Return where these `voltages` on `curve` move with the `v50` and the `width` in `changes`.

    Each point keeps its distance from V50 in widths, as it does in the models with an equation.
    """
    shift = changes.get("v50", curve.v50) - curve.v50
    growth = changes.get("width", curve.width) / curve.width - 1
    return [volts + shift + growth * (volts - curve.v50) for volts in voltages]


def unused_card_keys(names: Collection[str], settings: Settings, card: Card) -> dict[str, str]:
    """Return those of a study's keys `names` that are a card's and cannot act, each with why.

    The kind of machine that `settings` build from `card` decides.
    """
    reasons = kind_of(settings, card).unused_keys(card)
    return {
        name: reasons[key]
        for name, (_, key) in CARD_KEYS.items()
        if name in names and key in reasons
    }


def card_caveats(names: Collection[str], original: Card, point: Point) -> list[str]:
    """Return warnings of what a point's figures leave out, since its card is not the `original`.

    `names` holds the card's keys that the study sets, and that act at this point.
    """
    card = point.card
    caveats = []
    # A pulsed circuit simulates each reset and read, and a free-running one has none.
    exact_cycle = point.circuit is not None and point.circuit.mode in ("pulsed", "free")
    tables = {CARD_KEYS[name][0] for name in names}
    clocked_junctions = kind_of(point.settings, card) is PulsedMachine
    if tables & {"curve", "cycle"} and clocked_junctions and not exact_cycle:
        # A shorter or weaker reset would seem to save energy at no loss of success.
        caveats += cycle_error_notes(card)
    changed = [name for name in names if _value_on(card, name) != _value_on(original, name)]
    if changed and "circuit" in original.source:
        caveats.append(
            f"{card.name}: its cells were characterized for its own junction and cycle, so its "
            f"costs, loading and non-idealities do not follow {', '.join(changed)}"
        )
    return caveats


def _value_on(card: Card, name: str) -> object:
    """Return the card's value for the key that a study calls `name`."""
    table, key = CARD_KEYS[name]
    return getattr(getattr(card, table), key)
