"""A baseline for `solve`: the algorithm probSAT for 3-SAT, written from its description.

Balint and Schöning, SAT 2012: pick a violated clause at random, and flip one of its variables
with a weight of (0.9 + break)^−2.06. Break is counted when it is needed.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from hyperpbit import Formula

Ints = NDArray[np.uint32]
_U = np.uint64  # numba checks every signed index for being negative.


def probsat(formula: Formula, seed: int, most_flips: int = 10**9) -> tuple[list[int], int]:
    """The last state as DIMACS literals, and the flips that led to it."""
    if np.any(np.diff(formula.starts) != 3):
        raise ValueError("these constants are for 3-SAT")
    codes = (2 * np.abs(formula.literals) - 2 + (formula.literals < 0)).astype(np.uint32)
    bits, flips = _search(codes, formula.variables, seed, most_flips)
    numbers = np.arange(1, formula.variables + 1)
    return np.where(bits, numbers, -numbers).tolist(), flips


@numba.njit(inline="always")
def _random(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Steele, Lea and Flood's SplitMix64: the next state, and 64 random bits."""
    state += _U(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> _U(27))) * _U(0x94D049BB133111EB)
    return state, mixed ^ (mixed >> _U(31))


@numba.njit
def _occurrences(codes: Ints, variables: int) -> tuple[Ints, Ints]:
    """Literal l is in the clauses `clauses[starts[l]:starts[l + 1]]`."""
    starts = np.zeros(2 * variables + 1, np.uint32)
    starts[1:] = np.cumsum(np.bincount(codes, minlength=2 * variables))
    clauses, filled = np.empty_like(codes), starts.copy()
    for place, code in enumerate(codes):
        clauses[filled[code]] = place // 3
        filled[code] += 1
    return starts, clauses


@numba.njit(error_model="numpy")
def _search(codes: Ints, variables: int, seed: int, most_flips: int) -> tuple[Ints, int]:
    starts, clauses = _occurrences(codes, variables)
    weights, sums = (0.9 + np.arange(np.diff(starts).max() + 1)) ** -2.06, np.zeros(3)
    state, bits = _random(_U(seed))[1], np.empty(variables, np.uint32)
    for variable in range(variables):
        state, word = _random(state)
        bits[variable] = word & _U(1)

    true = np.zeros(len(codes) // 3, np.uint8)
    for place, code in enumerate(codes):
        true[place // 3] += bits[code >> 1] ^ (code & 1)
    violated, where, count = np.zeros(len(true), np.uint32), np.zeros(len(true), np.uint32), 0
    for clause in np.flatnonzero(true == 0):
        violated[count], where[clause], count = clause, count, count + 1

    flips = 0
    while count and flips < most_flips:
        state, word = _random(state)
        first, total = 3 * violated[(word >> _U(32)) * _U(count) >> _U(32)], 0.0
        for index in range(3):
            holding, breaks = _U(codes[_U(first + index)] ^ 1), 0
            for place in range(starts[holding], starts[holding + _U(1)]):
                breaks += true[clauses[_U(place)]] == 1
            total += weights[_U(breaks)]
            sums[index] = total
        pick = total * np.uint32(word) * 2.0**-32
        code = _U(codes[_U(first + (pick >= sums[0]) + (pick >= sums[1]))])
        bits[code >> _U(1)] ^= 1
        for place in range(starts[code], starts[code + _U(1)]):
            clause = clauses[_U(place)]
            true[clause] += 1
            if true[clause] == 1:
                count -= 1
                last = violated[_U(count)]
                violated[where[clause]], where[last] = last, where[clause]
        for place in range(starts[code ^ _U(1)], starts[(code ^ _U(1)) + _U(1)]):
            clause = clauses[_U(place)]
            true[clause] -= 1
            if true[clause] == 0:
                violated[_U(count)], where[clause], count = clause, count, count + 1
        flips += 1
    return bits, flips
