"""A magnet file whose parameters are keys of a study."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from pydantic import create_model

from ...common.errors import NoEffect, held_warnings, warn
from ...common.toml import Section
from ...devices.card import Card, magnet
from ...devices.junction import Junction
from ...devices.magnet.parameters import Magnet
from .axes import MAGNET_KEYS, Level

# Either key of a pair fixes the other, so the study's replaces the file's.
_RIVALS = {
    "barrier": ("magnet", "anisotropy_field"),
    "anisotropy_field": ("magnet", "barrier"),
    "resistance_area": ("junction", "r_parallel"),
}
_FIELDS: dict[str, Any] = {
    name: ((Magnet if table == "magnet" else Junction).model_fields[key].rebuild_annotation(), None)
    for name, (table, key) in MAGNET_KEYS.items()
}
_Alone = create_model("Alone", __base__=Section, **_FIELDS)


def check_value(key: str, value: Any) -> None:
    """What holds whatever the other keys are, such as the unit."""
    _Alone.checked({key: value})


def varied_card(device: Level, changes: Mapping[str, Any]) -> Card:
    tables = {k: dict(v) if isinstance(v, dict) else v for k, v in (device.magnet or {}).items()}
    for table, key in (_RIVALS[name] for name in changes if name in _RIVALS):
        tables.get(table, {}).pop(key, None)
    for name, value in changes.items():
        table, key = MAGNET_KEYS[name]
        tables.setdefault(table, {})[key] = value
    return _card(json.dumps(tables, default=str))


@lru_cache(maxsize=4096)
def _card(tables: str) -> Card:
    """Cached, since every instance and every chip asks for the same."""
    with held_warnings() as said:
        card = magnet(json.loads(tables))
    for message in said:
        if not isinstance(message, NoEffect):  # A grid may well hold pulses for a free magnet.
            warn(message)
    return card
