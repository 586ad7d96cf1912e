"""Index the hard clauses of a formula by their literals, and simplify it by unit propagation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import starts_of
from ...problems.formula import Formula
from ..primitives.jit import kernel, step
from ..primitives.lanes import Words, peek

Codes = NDArray[np.uint32]
Values = NDArray[np.int8]


class Clauses(NamedTuple):
    """Clauses in which no variable repeats, with a list of the clauses that use each literal.

    Variables count from 0. The *code* of the literal v is 2v, and that of ¬v is 2v + 1.

    Attributes:
        starts, literals: Clause c holds the codes `literals[starts[c]:starts[c + 1]]`.
        use_starts, uses: Code l is in the clauses `uses[use_starts[l]:use_starts[l + 1]]`.
    """

    starts: Codes
    literals: Codes
    use_starts: Codes
    uses: Codes


def hard_clauses(formula: Formula) -> Clauses:
    """Return the formula's hard clauses, without those that are empty or always satisfied."""
    codes = 2 * formula.variables
    room = Clauses(
        starts=np.zeros(len(formula) + 1, np.uint32),
        literals=np.empty(len(formula.literals), np.uint32),
        use_starts=np.zeros(codes + 2, np.uint32),
        uses=np.empty(len(formula.literals), np.uint32),
    )
    last_seen = np.zeros(codes, np.int64)
    count = _index(formula.starts, formula.literals, formula.hard, last_seen, room)
    size = room.starts[count]
    return Clauses(
        starts=room.starts[: count + 1],
        literals=room.literals[:size],
        use_starts=room.use_starts[:-1],
        uses=room.uses[:size],
    )


@kernel
def _index(
    bounds: Words,
    written: NDArray[np.int32],
    hard: NDArray[np.bool_],
    last_seen: Words,
    room: Clauses,
) -> int:
    """Copy the `hard` clauses to `room`, with the clauses that each literal is in; return how many.

    Clause c comes in as the DIMACS literals `written[bounds[c]:bounds[c + 1]]`. Repeated literals
    are dropped, as are empty clauses and tautologies. `last_seen` is working memory: zeros, two for
    each variable.
    """
    starts, literals, use_starts, uses = room
    count = 0
    for clause in range(len(hard)):
        end = peek(starts, count)
        is_kept = hard[clause]
        for literal in written[bounds[clause] : bounds[clause + 1]]:
            is_negated = literal < 0  # Signs are random, so this is added without a branch.
            code = 2 * abs(literal) - 2 + is_negated
            if last_seen[code ^ 1] > clause:  # The clause has both v and ¬v.
                is_kept = False
            literals[end] = code
            if last_seen[code] <= clause:  # A repeated literal is overwritten by the next.
                end += 1
            last_seen[code] = clause + 1
        if is_kept and end > starts[count]:
            count += 1
            starts[count] = end

    # This is a counting sort. The counts stand two places late, so that `use_starts[code + 1]`
    # serves as the next empty place of a code, and ends as the start of the following one.
    for code in literals[: starts[count]]:
        use_starts[code + 2] += 1
    for place in range(2, len(use_starts)):
        use_starts[place] += use_starts[place - 1]
    for clause in range(count):
        for code in literals[starts[clause] : starts[clause + 1]]:
            uses[use_starts[code + 1]] = clause
            use_starts[code + 1] += 1
    return count


def propagated(formula: Formula, clauses: Clauses) -> tuple[Formula, Values]:
    """Return what is left of `formula` after unit propagation on its hard `clauses`.

    The second result has the value of each forced variable, and −1 for the others, which the new
    formula numbers from 1. If there is no unit clause, or the units contradict each other, nothing
    is forced and the first result is `formula` itself.
    """
    nothing_forced = np.full(formula.variables, -1, np.int8)
    lengths = np.diff(clauses.starts)
    if not np.any(lengths == 1):
        return formula, nothing_forced
    values = nothing_forced.copy()
    is_consistent = _propagate(clauses, lengths, np.empty_like(lengths), values)
    if not is_consistent:
        return formula, nothing_forced
    return _with_values(formula, values), values


def _with_values(formula: Formula, values: Values) -> Formula:
    """Return the formula on the variables whose value is −1, once the others take their values."""
    literals = formula.literals
    variables = np.abs(literals) - 1
    clause_of_literal = np.repeat(np.arange(len(formula)), np.diff(formula.starts))
    is_true = values[variables] == (literals > 0)
    kept_clauses = np.ones(len(formula), bool)
    kept_clauses[clause_of_literal[is_true]] = False
    is_unset = values < 0
    kept_literals = kept_clauses[clause_of_literal] & is_unset[variables]
    new_numbers = np.cumsum(is_unset, dtype=np.int32)
    new_lengths = np.bincount(clause_of_literal[kept_literals], minlength=len(formula))
    return replace(
        formula,
        variables=int(new_numbers[-1]),
        starts=starts_of(new_lengths[kept_clauses]),
        literals=(np.sign(literals) * new_numbers[variables])[kept_literals],
        weights=formula.weights[kept_clauses],
        hard=formula.hard[kept_clauses],
    )


@kernel
def _propagate(clauses: Clauses, not_false: Codes, units: Codes, values: Values) -> bool:
    """Set the `values` that unit clauses force, and return False if they contradict each other.

    `not_false` starts as the clauses' lengths, and counts the literals of each that are not false.
    `units` is room for a stack of the clauses that are down to one.
    """
    waiting = 0
    for clause in range(len(not_false)):
        if not_false[clause] == 1:
            units[waiting] = clause
            waiting += 1
    while waiting:
        waiting -= 1
        code = _unset_literal(clauses, peek(units, waiting), values)
        if code < 0:
            continue
        values[code >> 1] = 1 - (code & 1)
        opposite = code ^ 1
        for place in range(clauses.use_starts[opposite], clauses.use_starts[opposite + 1]):
            clause = peek(clauses.uses, place)
            not_false[clause] -= 1
            if not_false[clause] == 0:
                return False
            if not_false[clause] == 1:
                units[waiting] = clause
                waiting += 1
    return True


@step
def _unset_literal(clauses: Clauses, clause: int, values: Values) -> int:
    """Return the first literal of a clause whose variable has no value yet, or else −1.

    The literal is given as 2v for the variable v, and as 2v + 1 for ¬v.
    """
    for place in range(clauses.starts[clause], clauses.starts[clause + 1]):
        code = peek(clauses.literals, place)
        if values[code >> 1] < 0:
            return code
    return -1
