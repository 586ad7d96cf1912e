"""One run of the focused rule with ideal p-bits, simulated event by event.

Make and break are kept up to date at each flip, and a bitmap leads from one pulsed p-bit to the
next. So a sweep costs in proportion to the violated clauses, however large the formula is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...devices.shapes import logistic
from ..kernel.jit import kernel, step
from ..kernel.lanes import Words, lowest_bit, peek, word_of
from ..kernel.randomness import STATE_WORDS, close_stream, next_bits, open_stream
from .clauses import Clauses

_MOST = 31
"""A make or a break beyond this counts as this."""
_ONE = 2**32
_MAKE = _ONE


class State(NamedTuple):
    """Attributes:
    bits: The variables.
    true: For each clause, `_ONE` for each true literal, plus the numbers of their variables.
        So a clause that one variable alone satisfies names that variable.
    counts: For each variable, its make times `_MAKE`, plus its break.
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
        variables, source = len(clauses.firsts) - 1, np.random.PCG64(seed)
        (a, b, c), counts = focus, np.arange(_MOST + 1)
        self._chances = (_ONE * logistic(a * (counts[:, None] - 1) - b * counts + c)).astype(int)
        bits = (source.random_raw(variables) & 1).astype(np.uint8)
        # The sum of a clause's variables is cut to a power of two, so `counts` fills one.
        sizes = len(clauses.starts) - 1, 1 << variables.bit_length(), 64 + variables // 64
        sizes += 1 + variables // 4096, len(clauses.starts)
        stream = source.random_raw(STATE_WORDS).view(np.int64)
        self._state = State(bits, *(np.zeros(size, np.int64) for size in sizes), stream)
        self._clauses, self.bits = clauses, bits
        self.violated: int = _count(clauses, self._state)

    def advance(self, pulses: int) -> None:
        """Make sweeps until they have taken this many pulses, or every clause holds."""
        self.violated = _advance(self._clauses, self._state, self._chances, self.violated, pulses)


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
        word = _next_word(state, np.int64(0))
        while word >= 0:
            todo = peek(state.pulsed, word)
            while todo:
                variable = 64 * word + lowest_bit(todo)
                counts = peek(state.counts, variable)
                makes, breaks = counts // _MAKE, counts % _MAKE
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
    """The first loop has no branch, since none could be predicted."""
    bit, changed = peek(state.bits, variable) ^ 1, 0
    state.bits[np.uint64(variable)] = bit
    for place in range(peek(clauses.firsts, variable), peek(clauses.firsts, variable + 1)):
        use = peek(clauses.uses, place)
        clause, lost = use >> 1, (use ^ bit ^ 1) & 1
        others = peek(state.true, clause) - (-lost & (_ONE + variable))
        state.true[np.uint64(clause)] = others + ((lost - 1) & (_ONE + variable))
        _add_break(state, others, 2 * lost - 1)
        state.changed[np.uint64(changed)] = 2 * clause + lost
        changed += others == 0
    for index in range(changed):
        entry = peek(state.changed, index)
        _add_make(clauses, state, entry >> 1, 2 * (entry & 1) - 1)
        state.counts[np.uint64(variable)] += 1 - 2 * (entry & 1)


@step
def _add_break(state: State, true: int, change: int) -> None:
    """Change the break of a clause's only true variable, if it has just one."""
    state.counts[np.uint64(true & (len(state.counts) - 1))] += change * (true >> 32 == 1)


@step
def _add_make(clauses: Clauses, state: State, clause: int, change: int) -> None:
    for place in range(peek(clauses.starts, clause), peek(clauses.starts, clause + 1)):
        variable = peek(clauses.literals, place) >> 1
        counts, word = peek(state.counts, variable) + change * _MAKE, variable >> 6
        state.counts[np.uint64(variable)] = counts
        others = peek(state.pulsed, word) & ~(1 << (variable & 63))
        state.pulsed[np.uint64(word)] = others | (counts >= _MAKE) << (variable & 63)
        state.occupied[np.uint64(word >> 6)] |= 1 << (word & 63)
