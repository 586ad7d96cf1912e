"""What the entries of a Max-Cut, QUBO, Biq Mac or Ising file mean."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common.errors import warn
from ..energy import Energy, starts_of, tidy, unpack
from ..spins import quadratic_energy, spin_energy
from .declared import Declared
from .entries import Entries, parse_entries

OBJECTIVES = {"maxcut": "cut", "qubo": "objective", "biqmac": "objective", "ising": "Ising energy"}
"""Each format, and what its value is called."""


def parse_quadratic(
    text: str,
    name: str,
    format: str,
    maximize: bool = False,
    ignore_count: bool = False,
    declared: Declared | None = None,
) -> Energy:
    """An Energy whose H is the file's value, or minus that value if it is maximised."""
    declared = declared or Declared()
    entries = parse_entries(text, name, format, ignore_count, declared)
    maximize = maximize or format == "maxcut"
    entries = replace(entries, values=-entries.values) if maximize else entries
    if np.any(entries.orders > 2):
        energy = _of_spins(entries, name)
    else:
        energy = _of_pairs(entries, name, format, declared.matrix)
    return replace(energy, name=name, objective=OBJECTIVES[format], maximize=maximize)


def _of_spins(entries: Entries, name: str) -> Energy:
    starts, factors = starts_of(entries.orders), entries.indices.astype(np.int32) + 1
    terms = [hash(frozenset(term)) for term in unpack(starts, factors)]
    _warn_of_repeats(np.array(terms), entries, name)
    # `tidy` takes `i i` for the one factor i, which is what a field is.
    return spin_energy(tidy(entries.variables, starts, factors, entries.values, name=name))


def _of_pairs(entries: Entries, name: str, format: str, matrix: str) -> Energy:
    pairs, values = entries.indices.reshape(-1, 2), entries.values
    if matrix and format in ("qubo", "biqmac"):
        # The value is xᵀQx, and the file says whether it lists all of Q or half.
        format = "biqmac" if matrix == "symmetric" else "qubo"
    ordered = pairs if matrix and format == "qubo" else np.sort(pairs, axis=1)
    _warn_of_repeats(ordered[:, 0] * entries.variables + ordered[:, 1], entries, name)
    single = pairs[:, 0] == pairs[:, 1]
    fields = np.bincount(pairs[single, 0], values[single], entries.variables)
    pairs, couplings = pairs[~single], values[~single]
    if format == "maxcut":
        if len(loops := entries.lines[single]):
            warn(
                f"{name}, line {loops[0]}: {len(loops)} edge(s) join a vertex to itself and are "
                "never cut; if this is a matrix, give its --format"
            )
        # An edge is cut when x_i + x_j − 2·x_i·x_j is 1.
        fields = np.bincount(pairs.ravel(), np.repeat(couplings, 2), entries.variables)
    couplings = couplings * {"maxcut": -2, "biqmac": 2}.get(format, 1)
    return quadratic_energy(fields.astype(float), pairs, couplings, spins=format == "ising")


def _warn_of_repeats(keys: NDArray[np.int64], entries: Entries, name: str) -> None:
    repeats = np.delete(entries.lines, np.unique(keys, return_index=True)[1])
    if len(repeats):
        warn(
            f"{name}, line {repeats[0]}: {len(repeats)} line(s) repeat an earlier pair, and their "
            "values add up; if the file lists both (i, j) and (j, i), keep only one of them"
        )
