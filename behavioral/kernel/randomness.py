"""Doty-Humphrey's SFC64 generator, four streams side by side. Each random bit is used once."""

from .jit import step
from .lanes import WORDS, Lanes, Words, load, store

STATE_WORDS = 4 * WORDS
State = tuple[Lanes, Lanes, Lanes, Lanes]


@step
def open_stream(memory: Words) -> State:
    """Bring the state into registers."""
    return load(memory, 0), load(memory, WORDS), load(memory, 2 * WORDS), load(memory, 3 * WORDS)


@step
def close_stream(memory: Words, state: State) -> None:
    for index in range(4):
        store(memory, index * WORDS, state[index])


@step
def next_bits(state: State) -> tuple[Lanes, State]:
    a, b, c, counter = state
    bits = a + b + counter
    return bits, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1)


@step
def draw(memory: Words) -> Lanes:
    bits, state = next_bits(open_stream(memory))
    close_stream(memory, state)
    return bits


@step
def to_uniform(word: int) -> float:
    """53 bits of a word, as a number in [0, 1)."""
    return (word & (2**53 - 1)) * 2.0**-53
