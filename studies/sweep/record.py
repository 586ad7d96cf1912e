"""Gather `record.json`, which says what a study's table was made from."""

import hashlib
from collections.abc import Mapping
from typing import Any

from ...machine.rules.user_rule import Rule
from ..running.provenance import versions
from .axes import DEFAULT
from .cards import card_of
from .study import Study, spice_files
from .table import SweepTable

VERSION = 1


def study_record(
    study: Study, tools: Mapping[str, str], digests: Mapping[str, str | None], table: SweepTable
) -> dict[str, Any]:
    """Return the content of `record.json`: the study's inputs, versions, and the table's checksum.

    `tools` holds the versions of ngspice and the process kit that ran the circuits. `digests` holds
    the digest of each instance, or None for one that could not be read.
    """
    used_tools = {
        name: version
        for name, version in tools.items()
        if name == "ngspice" or study.takes("cells", name)
    }
    rules = [level.value for level in study.levels("rule") if isinstance(level.value, Rule)]
    files, included = spice_files([*study.levels("overrides"), *study.levels("models")])
    with table.path.open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    return {
        "version": VERSION,
        "versions": versions(circuit=bool(tools)) | used_tools,
        "fixed": {key: level.label for key, level in study.fixed.items()} | dict(study.reading),
        "grid": {key: [level.label for level in levels] for key, levels in study.grid.items()},
        "instances": digests,
        "cards": _cards(study),
        "schedules": _schedules(study),
        "rules": [rule.to_dict() for rule in rules],
        "spice_files": files,
        "included_files": included,
        "points": table.points,
        "failed": table.failed,
        "results_sha256": checksum,
    }


def _cards(study: Study) -> dict[object, dict[str, Any]]:
    """Return the card of each device of a study as a dictionary, by its name in the study."""
    return {level.label: card_of(level).to_dict() for level in study.levels("device")}


def _schedules(study: Study) -> dict[object, str]:
    """Return each `beta` or `gain` of the study written out, by its label, which may be a file."""
    levels = *study.levels("beta"), *study.levels("gain")
    return {level.label: str(level.value) for level in levels if level.label != DEFAULT}
