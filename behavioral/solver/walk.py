"""Simulate one run of the focused rule with ideal p-bits, from one pulse to the next.

A variable's *make* is the number of clauses that its flip would satisfy, and its *break* is the
number that it alone satisfies. A sweep pulses the variables whose make is not 0, in order, and
each flips with the probability logistic(a · (make − 1) − b · break + c).

Make and break are kept up to date at each flip, and a bitmap leads from one pulsed p-bit to the
next. So a sweep costs in proportion to the unsatisfied clauses, however large the formula is.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...devices.shapes import logistic
from ..primitives.jit import kernel, step
from ..primitives.lanes import Words, lowest_bit, peek, word_of
from ..primitives.randomness import STATE_WORDS, close_stream, next_bits, open_stream
from .clauses import Clauses

_MOST = 31
"""A larger make or break has the same probability of a flip as one of this size."""
_HIGH = 2**32
"""Two numbers share one word as high · _HIGH + low, so that one addition updates both."""
_CERTAIN = 2**32
"""A probability is held as a whole number, in which this stands for 1."""


class State(NamedTuple):
    """The variables of a run, and the counts that are kept up to date with them.

    Attributes:
        bits: The value of each variable.
        true_literals: For each clause, its number of true literals times `_HIGH`, plus the sum of
            their variables' numbers. So a clause that one variable alone satisfies names it.
        counts: For each variable, its make times `_HIGH`, plus its break. The length is a power
            of two, so that the low bits of any entry of `true_literals` are a place in it.
        pulsed: A bit for each variable whose make is not 0.
        occupied: A bit for each word of `pulsed` that may hold one.
        changed: Room for the clauses that one flip makes or breaks.
        stream: The state of the random generator.
    """

    bits: NDArray[np.uint8]
    true_literals: Words
    counts: Words
    pulsed: Words
    occupied: Words
    changed: Words
    stream: Words


class Walk:
    """One run of the focused rule from a random state, with the constants a, b and c in `focus`.

    Attributes:
        bits: The present value of each variable.
        unsatisfied: The present number of unsatisfied clauses.
    """

    def __init__(
        self, clauses: Clauses, focus: tuple[float, float, float], seed: np.random.SeedSequence
    ) -> None:
        variables = len(clauses.use_starts) // 2
        generator = np.random.PCG64(seed)
        self.bits = (generator.random_raw(variables) & 1).astype(np.uint8)
        self._clauses = clauses
        self._flip_table = _flip_probabilities(*focus)
        self._state = State(
            self.bits,
            true_literals=np.zeros(len(clauses.starts) - 1, np.int64),
            counts=np.zeros(1 << variables.bit_length(), np.int64),
            pulsed=np.zeros(1 + variables // 64, np.int64),
            occupied=np.zeros(1 + variables // 64**2, np.int64),
            changed=np.zeros(len(clauses.starts), np.int64),
            stream=generator.random_raw(STATE_WORDS).view(np.int64),
        )
        self.unsatisfied = _count(clauses, self._state)

    def advance(self, pulses: int) -> None:
        """Make whole sweeps until they have taken this many pulses, or satisfied every clause."""
        self.unsatisfied = _advance(
            self._clauses, self._state, self._flip_table, self.unsatisfied, pulses
        )


@lru_cache(maxsize=16)
def _flip_probabilities(a: float, b: float, c: float) -> Words:
    """Return the probability of a flip times `_CERTAIN`, in a table of make × break."""
    breaks = np.arange(_MOST + 1)
    makes = breaks[:, None]
    return (_CERTAIN * logistic(a * (makes - 1) - b * breaks + c)).astype(np.int64)


@kernel
def _count(clauses: Clauses, state: State) -> int:
    """Count each clause's true literals in a new state, and return how many clauses have none.

    This also fills in each variable's make and break: the numbers of clauses that its flip would
    satisfy and leave unsatisfied.
    """
    unsatisfied = 0
    for clause in range(len(state.true_literals)):
        true_literals = 0
        for place in range(clauses.starts[clause], clauses.starts[clause + 1]):
            code = peek(clauses.literals, place)
            variable = code >> 1
            # The bit is random, so it is multiplied in, which needs no branch.
            is_true = peek(state.bits, variable) ^ (code & 1)
            true_literals += is_true * (_HIGH + variable)
        state.true_literals[clause] = true_literals
        _add_break(state, true_literals, 1)
        if not true_literals:
            unsatisfied += 1
            _add_make(clauses, state, clause, 1)
    return unsatisfied


@kernel
def _advance(
    clauses: Clauses, state: State, flip_table: Words, unsatisfied: int, pulses: int
) -> int:
    """Make sweeps of the focused rule in one run, and return the number of unsatisfied clauses.

    That number comes in as `unsatisfied`. Sweeps go on until it is 0, or until they have pulsed
    variables at least `pulses` times. `flip_table` comes from `_flip_probabilities`.
    """
    stream = open_stream(state.stream)
    while unsatisfied and pulses > 0:
        word = _next_word(state, 0)
        while word >= 0:
            todo = peek(state.pulsed, word)
            while todo:
                variable = 64 * word + lowest_bit(todo)
                counts = peek(state.counts, variable)
                makes = counts // _HIGH
                breaks = counts % _HIGH
                p_flip = peek(flip_table, min(makes, _MOST) * (_MOST + 1) + min(breaks, _MOST))
                bits, stream = next_bits(stream)
                if word_of(bits, 0) % _CERTAIN < p_flip:
                    _flip(clauses, state, variable)
                    unsatisfied += breaks - makes
                # A flip changes which variables are pulsed, so the word is read again.
                later_variables = -2 << (variable & 63)
                todo = peek(state.pulsed, word) & later_variables
                pulses -= 1
            word = _next_word(state, word + 1)
    close_stream(state.stream, stream)
    return unsatisfied


@step
def _next_word(state: State, first: int) -> int:
    """Return the next group of 64 variables, from group `first` on, that may hold one to pulse.

    It is an index into `state.pulsed`, or −1 if there is none. If that group proves empty, its mark
    in `state.occupied` is cleared.
    """
    ahead = -1 << (first & 63)
    for group in range(first >> 6, len(state.occupied)):
        todo = peek(state.occupied, group) & ahead
        if todo:
            word = 64 * group + lowest_bit(todo)
            is_empty = peek(state.pulsed, word) == 0
            state.occupied[np.uint64(group)] ^= is_empty << (word & 63)  # This needs no branch.
            return word
        ahead = -1
    return -1


@step
def _flip(clauses: Clauses, state: State, variable: int) -> None:
    """Flip a variable, and correct the make and break of all that share a clause with it."""
    bit = peek(state.bits, variable)
    state.bits[np.uint64(variable)] = bit ^ 1
    turns_true = 2 * variable + bit
    turns_false = 2 * variable + (bit ^ 1)
    # `state.changed` gets the newly satisfied clauses, and then the newly unsatisfied ones.
    made = _recount(clauses, state, turns_true, 1, 0)
    listed = _recount(clauses, state, turns_false, -1, made)
    for index in range(made):
        _add_make(clauses, state, peek(state.changed, index), -1)
    for index in range(made, listed):
        _add_make(clauses, state, peek(state.changed, index), 1)
    # Its own break gains the clauses that it made, and loses those that it broke.
    broken = listed - made
    state.counts[np.uint64(variable)] += made - broken


@step
def _recount(clauses: Clauses, state: State, code: int, change: int, listed: int) -> int:
    """Update the clauses of literal `code`, which turns true (`change` is 1) or false (−1).

    `code` is 2v for the variable v, and 2v + 1 for ¬v. Clauses that no other literal satisfies are
    appended to `state.changed`, which has `listed` entries so far, and its new length is returned.
    The loop has no branch, as none could be predicted.
    """
    for place in range(peek(clauses.use_starts, code), peek(clauses.use_starts, code + 1)):
        clause = peek(clauses.uses, place)
        before = peek(state.true_literals, clause)
        after = before + change * (_HIGH + (code >> 1))
        others = before if change > 0 else after
        state.true_literals[np.uint64(clause)] = after
        _add_break(state, others, -change)
        # Every clause is written to the list, but the next overwrites it unless it is counted.
        state.changed[np.uint64(listed)] = clause
        has_changed = others == 0
        listed += has_changed
    return listed


@step
def _add_break(state: State, true_literals: int, change: int) -> None:
    """Add `change` to the count of clauses that a variable alone satisfies, for one clause.

    `true_literals` is the clause's entry in `State.true_literals`, which names that variable if
    there is one. If not, 0 is added to an arbitrary place, which is quicker than a branch.
    """
    is_alone = true_literals // _HIGH == 1
    variable = true_literals & (len(state.counts) - 1)
    state.counts[np.uint64(variable)] += change * is_alone


@step
def _add_make(clauses: Clauses, state: State, clause: int, change: int) -> None:
    """Add `change` to the count of unsatisfied clauses of each variable in `clause`.

    It is 1 if the clause has turned false, and −1 if it has turned true. The bitmaps of the
    variables whose count is not 0, which are the ones to pulse, are kept up to date.
    """
    for place in range(peek(clauses.starts, clause), peek(clauses.starts, clause + 1)):
        variable = peek(clauses.literals, place) >> 1
        counts = peek(state.counts, variable) + change * _HIGH
        word = variable >> 6
        state.counts[np.uint64(variable)] = counts
        if change > 0:
            state.pulsed[np.uint64(word)] |= 1 << (variable & 63)
            state.occupied[np.uint64(word >> 6)] |= 1 << (word & 63)
        else:
            has_no_make = counts < _HIGH
            state.pulsed[np.uint64(word)] ^= has_no_make << (variable & 63)  # This needs no branch.
