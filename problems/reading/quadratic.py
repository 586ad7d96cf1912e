"""What the entries of a Max-Cut, QUBO, Biq Mac or Ising file mean."""

from dataclasses import replace

import numpy as np

from ...common.errors import warn
from ..energy import Energy
from ..spins import quadratic_energy
from .entries import Entries, parse_entries

OBJECTIVES = {"maxcut": "cut", "qubo": "objective", "biqmac": "objective", "ising": "Ising energy"}
"""Each format, and what its value is called."""


def parse_quadratic(
    text: str, name: str, format: str, maximize: bool = False, ignore_count: bool = False
) -> Energy:
    """An Energy whose H is the file's value, or minus that value if it is maximised."""
    entries = parse_entries(text, name, format, ignore_count)
    _warn_of_repeats(entries, name)
    maximize = maximize or format == "maxcut"
    values = -entries.values if maximize else entries.values
    single = entries.pairs[:, 0] == entries.pairs[:, 1]
    pairs, couplings = entries.pairs[~single], values[~single]
    fields = np.bincount(entries.pairs[single, 0], values[single], entries.variables)
    if format == "maxcut":
        if len(loops := entries.lines[single]):
            warn(
                f"{name}, line {loops[0]}: {len(loops)} edge(s) join a vertex to itself and are "
                "never cut; if this is a matrix, give its --format"
            )
        # An edge is cut when x_i + x_j − 2·x_i·x_j is 1.
        fields = np.bincount(pairs.ravel(), np.repeat(couplings, 2), entries.variables)
    couplings = couplings * {"maxcut": -2, "biqmac": 2}.get(format, 1)
    energy = quadratic_energy(fields.astype(float), pairs, couplings, spins=format == "ising")
    return replace(energy, name=name, objective=OBJECTIVES[format], maximize=maximize)


def _warn_of_repeats(entries: Entries, name: str) -> None:
    keys = entries.pairs.min(axis=1) * entries.variables + entries.pairs.max(axis=1)
    repeats = np.delete(entries.lines, np.unique(keys, return_index=True)[1])
    if len(repeats):
        warn(
            f"{name}, line {repeats[0]}: {len(repeats)} line(s) repeat an earlier pair, and their "
            "values add up; if the file lists both (i, j) and (j, i), keep only one of them"
        )
