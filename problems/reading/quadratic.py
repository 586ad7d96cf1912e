"""Turn the entries of a Max-Cut, QUBO, Biq Mac or Ising file into an energy."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, warn
from ..energy import MAX_COEFFICIENT, Energy, starts_of, tidy, unpack
from ..spins import quadratic_energy, spin_energy, sum_at_both_ends
from .declared import Declared
from .entries import Entries, parse_entries
from .graphs import parse_graph
from .matrix_market import parse_array, resolve_mirrored_pairs
from .scaling import read_scaling

OBJECTIVES = {"maxcut": "cut", "qubo": "objective", "biqmac": "objective", "ising": "Ising energy"}
"""Each format of entries has this name for the value of a state."""


def parse_quadratic(
    text: str,
    name: str,
    format: str,
    maximize: bool = False,
    ignore_count: bool = False,
    declared: Declared | None = None,
) -> Energy:
    """Return the energy in the text of a Max-Cut, QUBO, Biq Mac or Ising file.

    H is the file's value, or minus that value if it is maximised, as a cut always is.
    """
    declared = declared or Declared()
    entries = _read_entries(text, name, format, ignore_count, declared)
    maximize = maximize or format == "maxcut"
    # Only dimod's and Matrix Market files fix their first index, and neither has a scale.
    has_scaling = format in ("qubo", "biqmac") and declared.first_index is None
    scale, offset = read_scaling(text, name, applies=has_scaling)
    multiplier = -scale if maximize else scale
    if abs(scale) * np.abs(entries.values).max(initial=abs(offset)) >= MAX_COEFFICIENT:
        raise InputError(f"its scale of {scale:g} makes a value too large to compute with", name)
    entries = replace(entries, values=multiplier * entries.values)
    if np.any(entries.orders > 2):
        energy = _spin_products_energy(entries, name)
    else:
        energy = _pairs_energy(entries, name, format, declared.matrix)
    energy = replace(energy, offset=energy.offset + multiplier * offset)
    return replace(energy, name=name, objective=OBJECTIVES[format], maximize=maximize)


def _read_entries(
    text: str, name: str, format: str, ignore_count: bool, declared: Declared
) -> Entries:
    """Return the entries of the file `name`, read in the layout that it has `declared`."""
    if declared.graph:
        return parse_graph(text, name, ignore_count, declared)
    if declared.dense:
        entries = parse_array(text, name, declared.matrix, ignore_count)
    else:
        entries = parse_entries(text, name, format, ignore_count, declared)
    if declared.matrix == "general" and format in ("maxcut", "ising"):
        return resolve_mirrored_pairs(entries, name, format)
    return entries


def _spin_products_energy(entries: Entries, name: str) -> Energy:
    """Return the energy of Ising entries that are products of any number of spins."""
    starts = starts_of(entries.orders)
    factors = entries.indices.astype(np.int32) + 1
    keys = [hash(frozenset(term)) for term in unpack(starts, factors)]
    _warn_of_repeats(np.array(keys), entries, name)
    # `tidy` reduces `i i` to the one factor i, which is what a field is.
    return spin_energy(tidy(entries.variables, starts, factors, entries.values, name=name))


def _pairs_energy(entries: Entries, name: str, format: str, matrix: str) -> Energy:
    """Return the cost H that the lines `i j value` of the file `name` define.

    `format` says whether they are the edges of a cut, the elements of a QUBO matrix, or Ising
    couplings. For a cut, the result is the cut's weight, not yet negated. `matrix` is `general` or
    `symmetric` for a Matrix Market file, and otherwise empty.
    """
    pairs = entries.indices.reshape(-1, 2)
    if matrix and format in ("qubo", "biqmac"):
        # The value is xᵀQx, and the file says whether it lists all of Q or half.
        format = "biqmac" if matrix == "symmetric" else "qubo"
    lists_both_triangles = matrix == "general"
    compared = pairs if lists_both_triangles else np.sort(pairs, axis=1)
    _warn_of_repeats(compared[:, 0] * entries.variables + compared[:, 1], entries, name)

    is_diagonal = pairs[:, 0] == pairs[:, 1]
    fields = np.bincount(pairs[is_diagonal, 0], entries.values[is_diagonal], entries.variables)
    pairs = pairs[~is_diagonal]
    couplings = entries.values[~is_diagonal]
    if format == "maxcut":
        _warn_of_self_loops(entries.lines[is_diagonal], name)
        # An edge is cut when x_i + x_j − 2·x_i·x_j is 1.
        degrees = sum_at_both_ends(pairs, couplings, entries.variables)
        return quadratic_energy(degrees, pairs, -2 * couplings)
    if format == "biqmac":
        couplings = 2 * couplings  # An entry stands for both Q_ij and Q_ji.
    return quadratic_energy(fields.astype(float), pairs, couplings, spins=format == "ising")


def _warn_of_self_loops(lines: NDArray[np.int64], name: str) -> None:
    """Warn that the edges on these lines, if any, join a vertex to itself and are never cut."""
    if len(lines):
        warn(
            f"{name}, line {lines[0]}: {len(lines)} edge(s) join a vertex to itself and are "
            "never cut; if this is a matrix, give its --format"
        )


def _warn_of_repeats(keys: NDArray[np.int64], entries: Entries, name: str) -> None:
    """Warn if several lines of the file `name` give a value for the same variables.

    `keys` has a number for each of the parsed lines `entries`, which is equal for such lines.
    """
    _, first_occurrences = np.unique(keys, return_index=True)
    repeats = np.delete(entries.lines, first_occurrences)
    if len(repeats):
        warn(
            f"{name}, line {repeats[0]}: {len(repeats)} line(s) repeat an earlier pair, and their "
            "values add up; if the file lists both (i, j) and (j, i), keep only one of them"
        )
