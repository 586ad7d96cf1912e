"""Compute a magnet's card again with some values changed, for a study or for a what-if."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...common.errors import InputError, NoEffect, held_warnings, warn
from ...devices.card import Card, magnet

Changes = Mapping[str, Mapping[str, Any]]
"""New values by table and key, such as `{"junction": {"r_parallel": 1e3}}`."""

_ALTERNATIVES = {
    "barrier": ("magnet", "anisotropy_field"),
    "anisotropy_field": ("magnet", "barrier"),
    "resistance_area": ("junction", "r_parallel"),
    "r_parallel": ("magnet", "resistance_area"),
}
"""A magnet file may give only one key of each pair, so setting a key removes its alternative."""

_SAME_CURVE = 1e-3
"""Two curves count as the same if their V50 and their width agree to this relative tolerance."""


def with_consequences(card: Card, changes: Changes) -> Changes:
    """Return `changes` to a card, with all that the physics of its magnet changes with them.

    The card must have been computed from a magnet file. `changes` and the result hold new values by
    table and key, as `Card.changed` takes them. Whatever was set on the card after it was computed,
    such as the costs of its peripheral circuits or a non-ideality, stays as it is.

    Raises:
        InputError: The card does not follow from a magnet that it records, or the changed magnet
            gives no card.
    """
    magnet_file = _recorded_magnet_file(card)
    with held_warnings():  # These cards are not the user's own.
        original = computed_card(magnet_file, {})
        varied = computed_card(magnet_file, changes)
    if not _same_curve_and_reset(card, original):
        raise InputError("its curve or reset is not that of the magnet in its [source]")

    current = card.to_dict()
    before = original.to_dict()
    after = varied.to_dict()
    followed = {"curve": after["curve"]}
    for table in "junction", "cycle", "imperfections", "source":
        moved = _moved_values(current.get(table, {}), before.get(table, {}), after.get(table, {}))
        followed[table] = moved | dict(changes.get(table, {}))
    card.changed(**followed)  # What was set on the card may conflict with the new values.
    return followed


def _recorded_magnet_file(card: Card) -> dict[str, Any]:
    """Return the tables of the magnet file from which a card was computed, without the costs."""
    layer = card.source.get("magnet")
    if not isinstance(layer, Mapping):
        raise InputError("its [source] holds no magnet")
    given = card.source.get("given", {})
    if not isinstance(given, Mapping) or not all(isinstance(t, Mapping) for t in given.values()):
        raise InputError("source.given does not hold tables of a magnet file")
    computed = {"dwell_time", "voltage_limits"}
    if "resistance_area" in layer:
        computed.add("r_parallel")
    junction = card.junction.model_dump(exclude=computed | {"assumed"}, exclude_none=True)
    return {**given, "magnet": layer, "junction": junction | dict(given.get("junction", {}))}


def _same_curve_and_reset(card: Card, other: Card) -> bool:
    """Return whether two cards from magnet files agree in their switching curve and their reset.

    The curves must have the same model, and V50 and width within 0.1%. The reset is the one that
    each card records under `[source]`.
    """
    return (
        card.curve.model == other.curve.model
        and math.isclose(card.curve.v50, other.curve.v50, rel_tol=_SAME_CURVE)
        and math.isclose(card.curve.width, other.curve.width, rel_tol=_SAME_CURVE)
        and card.source.get("reset") == other.source.get("reset")
    )


def _moved_values(
    current: Mapping[str, Any], before: Mapping[str, Any], after: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the values in one table of a card that must change because its magnet has changed.

    `before` and `after` are that table as computed from the old and the new magnet. A value that
    differs between them is returned, unless it was set by hand in the card's `current` table.
    """
    return {
        key: value
        for key, value in after.items()
        if key != "assumed" and value != before.get(key) and current.get(key) == before.get(key)
    }


def computed_card(magnet_file: Mapping[str, Any], changes: Changes) -> Card:
    """Return the card for the tables of a magnet file, with `changes` made to a copy of them."""
    tables = {
        name: dict(entry) if isinstance(entry, Mapping) else entry
        for name, entry in magnet_file.items()
    }
    for values in changes.values():
        for key in values.keys() & _ALTERNATIVES.keys():
            table, alternative = _ALTERNATIVES[key]
            tables.get(table, {}).pop(alternative, None)
    for table, values in changes.items():
        tables.setdefault(table, {}).update(values)
    return _cached_card(json.dumps(tables, default=str))


@lru_cache(maxsize=4096)
def _cached_card(tables_as_json: str) -> Card:
    """Return the card for a magnet file's tables, once for all instances and chips of a study."""
    with held_warnings() as messages:
        card = magnet(json.loads(tables_as_json))
    for message in messages:
        # A grid may well give pulse widths to a free-running magnet.
        if not isinstance(message, NoEffect):
            warn(message)
    return card
