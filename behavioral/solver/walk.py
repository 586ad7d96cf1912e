"""One run of the focused rule with ideal p-bits, simulated event by event.

Make and break are kept up to date at each flip, and a bitmap leads from one pulsed p-bit to the
next. So a sweep costs in proportion to the violated clauses, however large the formula is.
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
"""A make or a break beyond this counts as this."""
_ONE = 2**32


class State(NamedTuple):
    """The variables, and what is kept up to date with them.

    Attributes:
        true: For each clause, `_ONE` for each true literal, plus the numbers of their variables.
            So a clause that one variable alone satisfies names that variable.
        counts: For each variable, its make times `_ONE`, plus its break. The length is a power
            of two, so that the low bits of any `true` are a place in it.
        pulsed: A bit for each variable whose make is not 0.
        occupied: A bit for each word of `pulsed` that may hold one.
        changed: Room for the clauses that one flip makes or breaks.
    """

    bits: NDArray[np.uint8]
    true: Words
    counts: Words
    pulsed: Words
    occupied: Words
    changed: Words
    stream: Words


class Walk:
    """A run from a random state, with the rule's constants a, b and c in `focus`."""

    def __init__(
        self, clauses: Clauses, focus: tuple[float, float, float], seed: np.random.SeedSequence
    ) -> None:
        variables, source = len(clauses.firsts) // 2, np.random.PCG64(seed)
        self.bits = (source.random_raw(variables) & 1).astype(np.uint8)
        self._clauses, self._chances = clauses, _chances(*focus)
        self._state = State(
            self.bits,
            true=np.zeros(len(clauses.starts) - 1, np.int64),
            counts=np.zeros(1 << variables.bit_length(), np.int64),
            pulsed=np.zeros(1 + variables // 64, np.int64),
            occupied=np.zeros(1 + variables // 64**2, np.int64),
            changed=np.zeros(len(clauses.starts), np.int64),
            stream=source.random_raw(STATE_WORDS).view(np.int64),
        )
        self.violated = _count(clauses, self._state)

    def advance(self, pulses: int) -> None:
        """Make sweeps until they have taken this many pulses, or every clause holds."""
        self.violated = _advance(self._clauses, self._state, self._chances, self.violated, pulses)


@lru_cache(maxsize=16)
def _chances(a: float, b: float, c: float) -> Words:
    """Make × break: the chance of a flip, times `_ONE`."""
    counts = np.arange(_MOST + 1)
    return (_ONE * logistic(a * (counts[:, None] - 1) - b * counts + c)).astype(np.int64)


@kernel
def _count(clauses: Clauses, state: State) -> int:
    """Fill in the state from its bits. Return the number of violated clauses."""
    violated = 0
    for clause in range(len(state.true)):
        true = 0
        for place in range(clauses.starts[clause], clauses.starts[clause + 1]):
            code = peek(clauses.literals, place)
            true += (peek(state.bits, code >> 1) ^ (code & 1)) * (_ONE + (code >> 1))
        state.true[clause] = true
        _add_break(state, true, 1)
        if not true:
            violated += 1
            _add_make(clauses, state, clause, 1)
    return violated


@kernel
def _advance(clauses: Clauses, state: State, chances: Words, violated: int, pulses: int) -> int:
    stream = open_stream(state.stream)
    while violated and pulses > 0:
        word = _next_word(state, 0)
        while word >= 0:
            todo = peek(state.pulsed, word)
            while todo:
                variable = 64 * word + lowest_bit(todo)
                counts = peek(state.counts, variable)
                makes, breaks = counts // _ONE, counts % _ONE
                chance = peek(chances, min(makes, _MOST) * (_MOST + 1) + min(breaks, _MOST))
                bits, stream = next_bits(stream)
                if word_of(bits, 0) % _ONE < chance:
                    _flip(clauses, state, variable)
                    violated += breaks - makes
                todo, pulses = peek(state.pulsed, word) & -2 << (variable & 63), pulses - 1
            word = _next_word(state, word + 1)
    close_stream(state.stream, stream)
    return violated


@step
def _next_word(state: State, first: int) -> int:
    """The next word of `pulsed` from `first` on that has a bit, or −1."""
    ahead = -1 << (first & 63)
    for group in range(first >> 6, len(state.occupied)):
        todo = peek(state.occupied, group) & ahead
        if todo:
            word = 64 * group + lowest_bit(todo)
            state.occupied[np.uint64(group)] ^= (peek(state.pulsed, word) == 0) << (word & 63)
            return word
        ahead = -1
    return -1


@step
def _flip(clauses: Clauses, state: State, variable: int) -> None:
    bit = peek(state.bits, variable)
    state.bits[np.uint64(variable)] = bit ^ 1
    made = _recount(clauses, state, 2 * variable + bit, 1, 0)
    changed = _recount(clauses, state, 2 * variable + (bit ^ 1), -1, made)
    for index in range(made):
        _add_make(clauses, state, peek(state.changed, index), -1)
    for index in range(made, changed):
        _add_make(clauses, state, peek(state.changed, index), 1)
    # The clauses that it made are those that it now holds alone.
    state.counts[np.uint64(variable)] += 2 * made - changed


@step
def _recount(clauses: Clauses, state: State, code: int, change: int, changed: int) -> int:
    """A literal turns true (1) or false (−1). List the clauses that no other literal holds.

    The loop has no branch, since none could be predicted.
    """
    for place in range(peek(clauses.firsts, code), peek(clauses.firsts, code + 1)):
        clause = peek(clauses.uses, place)
        before = peek(state.true, clause)
        after = before + change * (_ONE + (code >> 1))
        others = before if change > 0 else after
        state.true[np.uint64(clause)] = after
        _add_break(state, others, -change)
        state.changed[np.uint64(changed)] = clause
        changed += others == 0
    return changed


@step
def _add_break(state: State, true: int, change: int) -> None:
    """Change the break of a clause's only true variable, if it has just one."""
    state.counts[np.uint64(true & (len(state.counts) - 1))] += change * (true // _ONE == 1)


@step
def _add_make(clauses: Clauses, state: State, clause: int, change: int) -> None:
    for place in range(peek(clauses.starts, clause), peek(clauses.starts, clause + 1)):
        variable = peek(clauses.literals, place) >> 1
        counts, word = peek(state.counts, variable) + change * _ONE, variable >> 6
        state.counts[np.uint64(variable)] = counts
        if change > 0:
            state.pulsed[np.uint64(word)] |= 1 << (variable & 63)
            state.occupied[np.uint64(word >> 6)] |= 1 << (word & 63)
        else:
            state.pulsed[np.uint64(word)] ^= (counts < _ONE) << (variable & 63)
