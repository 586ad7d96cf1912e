"""Turn energies and p-bits into the code and the tables that the bit-sliced kernel reads."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...problems.energy import Energy, starts_of
from ..primitives.lanes import WORDS, Floats, Words
from ..primitives.pbits import PBits, parameter_rows, responses_from_rows
from ..primitives.probability import Responses
from ..primitives.quantum import common_quantum
from .encode import Sums, encode
from .sweeps import ROW_WORDS, Program
from .tally import Code

MAX_CODE = 250_000_000
"""Code may have this many words. It takes about the sum of the squares of the clause lengths."""


@dataclass(frozen=True, eq=False)
class Compiled:
    """A network of p-bits, prepared for the bit-sliced kernel.

    Attributes:
        program: The code of the inputs and the energies.
        responses: How each kind of p-bit turns its input into a probability.
        nodes: The number of nodes, including auxiliary ones.
        variables: The number of the problem's own variables, which are the first nodes.
        unit, offset: A score of n counts is the energy `n * unit + offset`.
    """

    program: Program
    responses: Responses
    nodes: int
    variables: int
    unit: float
    offset: float

    @property
    def planes(self) -> int:
        """The number of binary digits of the score, including its sign."""
        return int(self.program.score[0])

    def energies(self, counts: Floats) -> Floats:
        """Return the energies that the kernel's integer scores stand for."""
        return counts * self.unit + self.offset


class _Entries(NamedTuple):
    """The weighted products that go into some sums, in any order.

    Attributes:
        owners: The sum that each belongs to.
        terms: The term of the energy whose factors it multiplies.
        skips: The place in the energy's `factors` of the factor that it leaves out, or −1.
        levels: Its signed weight, in quanta.
    """

    owners: Words
    terms: Words
    skips: Words
    levels: Floats


def compile_network(
    drive: Energy, score: Energy, pbits: PBits, threshold: float, width: float | None = None
) -> Compiled:
    """Prepare a network of p-bits for the bit-sliced kernel.

    Args:
        drive: The energy that the p-bits' inputs are derived from.
        score: The energy that runs are judged by.
        pbits: The p-bits that are updated.
        threshold: The highest score that is a success.
        width: The switching curve's width in volts. Only parallel tempering needs it.
    """
    updates, responses = _compile_inputs(drive, pbits)
    score_code, unit = _compile_energy(score, drive.variables)
    if width:
        drive_code, drive_quantum = _compile_energy(drive, drive.variables)
        drive_unit = drive_quantum / width
    else:
        drive_code = score_code  # It is never read.
        drive_unit = 0.0
    target = _target_planes(threshold, score.offset, unit, planes=int(score_code[0]))
    program = Program(updates, score_code, target, drive_code, drive_unit)
    return Compiled(program, responses, drive.variables, score.variables, unit, score.offset)


def constant_planes(value: int, planes: int) -> Words:
    """Return the bit planes of an integer that is the same in all lanes."""
    # The negative of a bit is a word of all zeros or all ones.
    return np.repeat([-((value >> plane) & 1) for plane in range(planes)], WORDS)


def _target_planes(threshold: float, offset: float, unit: float, planes: int) -> Words:
    """Return the highest integer n with n · unit + offset ≤ threshold, bit-sliced for 256 runs.

    It is clipped to fit `planes` binary digits. A threshold that is not finite gives the lowest n.
    """
    lowest = -(2 ** (planes - 1))
    if not math.isfinite(threshold):
        return constant_planes(lowest, planes)
    # The largest number is the best score of a run that has not begun, and must be no success.
    highest = 2 ** (planes - 1) - 2
    counts = math.floor((Fraction(threshold) - Fraction(offset)) / Fraction(unit))
    return constant_planes(min(max(counts, lowest), highest), planes)


def _compile_inputs(energy: Energy, pbits: PBits) -> tuple[Code, Responses]:
    """Encode each p-bit's input I_i = −∂H/∂x_i as a sum for the bit-sliced kernel.

    Return those instructions, and the tables that turn each sum into a probability.
    """
    count = len(pbits.order)
    orders = energy.orders
    turn_of_node = np.full(energy.variables, count)  # A node that is never updated comes last.
    turn_of_node[pbits.order] = np.arange(count)

    # Each factor of a term adds the product of the other factors to the input of its own p-bit.
    turns = turn_of_node[np.abs(energy.factors) - 1]
    terms = np.repeat(np.arange(len(orders)), orders)
    weights = -np.sign(energy.factors) * energy.weights[terms]
    is_bias = orders[terms] == 1
    biases = np.bincount(turns[is_bias], weights[is_bias], count + 1)[:count]
    places = np.flatnonzero(~is_bias & (turns < count))
    quantum = common_quantum(energy.weights[orders > 1], float(np.abs(biases).max(initial=0)))
    entries = _Entries(turns[places], terms[places], places, np.round(weights[places] / quantum))

    # Whole quanta of a bias go into the sum, which centres it; the rest marks the p-bit's kind.
    constants = np.floor(biases / quantum + 0.5)
    kinds, kind_of_turn = _distinct_rows(parameter_rows(pbits, biases - constants * quantum))
    heads = np.column_stack([pbits.order * ROW_WORDS, kind_of_turn])
    code = _encode_sums(energy, energy.variables, heads, constants, entries)
    return code, responses_from_rows(kinds, pbits.table, quantum)


def _distinct_rows(rows: Floats) -> tuple[Floats, Words]:
    """Return the distinct rows of a table, and the index among them of each original row."""
    if np.all(rows == rows[:1]):
        return rows[:1], np.zeros(len(rows), dtype=np.int64)
    distinct, indices = np.unique(rows, axis=0, return_inverse=True)
    return distinct, indices.ravel()


def _compile_energy(energy: Energy, nodes: int) -> tuple[Code, float]:
    """Encode an energy, without its offset, as one sum of integers for the bit-sliced kernel.

    Return those instructions, and the energy of one count. The state has `nodes` nodes.
    """
    quantum = common_quantum(energy.weights)
    terms = np.arange(len(energy.weights))
    entries = _Entries(
        owners=np.zeros_like(terms),
        terms=terms,
        skips=np.full_like(terms, -1),
        levels=np.round(energy.weights / quantum),
    )
    no_heads = np.empty((1, 0), np.int64)
    return _encode_sums(energy, nodes, no_heads, np.zeros(1), entries), quantum


def _encode_sums(
    energy: Energy, nodes: int, heads: Words, constants: Floats, entries: _Entries
) -> Code:
    """Return the array of integers that tells the bit-sliced kernel how to compute some sums.

    Args:
        energy: The energy whose terms supply the products.
        nodes: The number of nodes in the state.
        heads: For each sum, words to write before it, such as the p-bit that it feeds.
        constants: The whole number that each sum starts from.
        entries: The weighted products, each with the sum that it belongs to.

    Raises:
        InputError: If the array would be longer than `MAX_CODE`.
    """
    owners, terms, skips, levels = entries
    ranked = np.lexsort((_narrowest(energy.orders)[terms], levels, _narrowest(owners)))
    ranked = ranked[levels[ranked] != 0]
    sums = Sums(
        starts=energy.starts,
        factors=energy.factors,
        zero_row=nodes * ROW_WORDS,
        heads=heads,
        bounds=starts_of(np.bincount(owners[ranked], minlength=len(constants))),
        constants=constants,
        terms=terms[ranked],
        skips=skips[ranked],
        levels=levels[ranked],
    )
    # A sum without a head is a whole energy, which `whole_sum` reads in the wide layout.
    always_wide = heads.shape[1] == 0
    length = encode(sums, np.empty(0, np.uint32), always_wide)
    if length > MAX_CODE:
        cause = f"its clauses join {length:,} pairs of literals, past the limit of {MAX_CODE:,}"
        raise InputError(cause, energy.name)
    code = np.empty(length, np.uint32)
    encode(sums, code, always_wide)
    return code


def _narrowest(keys: Words) -> Words:
    """Return sort keys in the smallest integer type, since NumPy sorts 8 or 16 bits by radix."""
    return keys.astype(np.min_scalar_type(keys.max(initial=0)))
