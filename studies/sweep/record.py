"""`record.json`: what a study's table was made from."""

import hashlib
from collections.abc import Mapping
from typing import Any

from ...devices.card import load_card
from ...machine.rules.user_rule import Rule
from ..running.provenance import versions
from .axes import DEFAULT
from .study import Study
from .table import SweepTable

VERSION = 1


def study_record(
    study: Study, tools: Mapping[str, str], digests: Mapping[str, str | None], table: SweepTable
) -> dict[str, Any]:
    """`tools` are those that ran the circuits, and `digests` those of the instances."""
    cards = {
        level.label: load_card(None if level.value is DEFAULT else level.value).to_dict()
        for level in study.levels("device")
    }
    spice = *study.levels("overrides"), *study.levels("models")
    used = {name: tools[name] for name in tools if name == "ngspice" or study.takes("cells", name)}
    schedules = {
        level.label: str(level.value) for k in ("beta", "gain") for level in study.levels(k)
    }
    with table.path.open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    return {
        "version": VERSION,
        "versions": versions(circuit=bool(tools)) | used,
        "fixed": {key: level.label for key, level in study.fixed.items()} | dict(study.reading),
        "grid": {key: [level.label for level in levels] for key, levels in study.grid.items()},
        "instances": digests,
        "cards": cards,
        "schedules": {label: text for label, text in schedules.items() if label != DEFAULT},
        "rules": [
            each.value.to_dict() for each in study.levels("rule") if isinstance(each.value, Rule)
        ],
        "spice_files": {name: text for level in spice for name, text in level.files.items()},
        "included_files": {path: sha for level in spice for path, sha in level.included.items()},
        "points": table.points,
        "failed": table.failed,
        "results_sha256": checksum,
    }
