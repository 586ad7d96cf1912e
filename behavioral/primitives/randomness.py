"""Generate random bits with Doty-Humphrey's SFC64, as four streams side by side.

Each random bit is used once.
"""

import numpy as np

from .jit import step
from .lanes import WORDS, Lanes, Words, load, store

STATE_WORDS = 4 * WORDS
State = tuple[Lanes, Lanes, Lanes, Lanes]


@step
def open_stream(memory: Words) -> State:
    """Load the generator's state into registers, for a series of calls of `next_bits`."""
    return load(memory, 0), load(memory, WORDS), load(memory, 2 * WORDS), load(memory, 3 * WORDS)


@step
def close_stream(memory: Words, state: State) -> None:
    """Write the generator's state back to memory."""
    for index in range(4):
        store(memory, index * WORDS, state[index])


@step
def next_bits(state: State) -> tuple[Lanes, State]:
    """Return 256 random bits and the generator's next state, by one step of SFC64."""
    a, b, c, counter = state
    bits = a + b + counter
    next_a = b ^ (b >> 11)
    next_b = c + (c << 3)
    next_c = ((c << 24) | (c >> 40)) + bits
    return bits, (next_a, next_b, next_c, counter + 1)


@step
def draw(memory: Words) -> Lanes:
    """Return 256 random bits, and advance the generator whose state is in `memory`."""
    bits, state = next_bits(open_stream(memory))
    close_stream(memory, state)
    return bits


@step
def to_uniform(word: int) -> float:
    """Return the lowest 53 bits of a word as a number in [0, 1)."""
    return (word & (2**53 - 1)) * 2.0**-53


@step
def split_mix(seed: int, index: int) -> int:
    """Return word `index` of the generator SplitMix64, which can be read in any order."""
    word = np.uint64(seed) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(word ^ (word >> np.uint64(31)))  # type: ignore[return-value]
