"""Turn energies and p-bits into what the kernel reads."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...common.errors import InputError
from ...problems.energy import Energy, starts_of
from ..primitives.lanes import WORDS, Floats, Words
from ..primitives.pbits import PBits
from ..primitives.probability import Cells
from ..primitives.quantum import common_quantum
from .encode import Sums, encode
from .sweeps import ROW_WORDS, Program
from .tally import Code

MAX_CODE = 250_000_000
"""The most words of code: about the sum of the squares of the clause lengths."""


@dataclass(frozen=True, eq=False)
class Compiled:
    """A score of n counts is the energy `n * unit + offset`."""

    program: Program
    cells: Cells
    nodes: int
    variables: int
    unit: float
    offset: float

    @property
    def planes(self) -> int:
        return int(self.program.score[0])

    def energies(self, counts: Floats) -> Floats:
        return counts * self.unit + self.offset


def compile_network(
    drive: Energy, score: Energy, pbits: PBits, threshold: float, width: float | None = None
) -> Compiled:
    """A score up to `threshold` is a success. Parallel tempering needs the curve's `width`."""
    updates, kinds, quantum = _inputs(drive, pbits)
    table = pbits.table
    own, blends = np.ascontiguousarray(kinds[:, :5]), np.ascontiguousarray(kinds[:, 5:])
    cells = Cells(own, blends, quantum, table.low, 1 / table.step, table.cubics)
    score_code, unit = _whole(score, drive.variables)
    drive_code, drive_unit = _whole(drive, drive.variables) if width else (score_code, 0.0)
    planes = int(score_code[0])
    target = -(2 ** (planes - 1))
    if math.isfinite(threshold):
        counts = math.floor((Fraction(threshold) - Fraction(score.offset)) / Fraction(unit))
        target = min(max(counts, target), -target - 2)
    program = Program(
        updates, score_code, constant_planes(target, planes), drive_code, drive_unit / (width or 1)
    )
    return Compiled(program, cells, drive.variables, score.variables, unit, score.offset)


def constant_planes(value: int, planes: int) -> Words:
    return np.repeat([-(value >> plane & 1) for plane in range(planes)], WORDS)


def _inputs(energy: Energy, pbits: PBits) -> tuple[Code, Floats, float]:
    """The code of I_i = −∂H/∂x_i for each p-bit, the table of kinds, and the quantum."""
    count, orders = len(pbits.order), energy.orders
    turns = np.full(energy.variables, count)
    turns[pbits.order] = np.arange(count)
    turn = turns[np.abs(energy.factors) - 1]
    terms = np.repeat(np.arange(len(orders)), orders)
    pull = -np.sign(energy.factors) * energy.weights[terms]
    alone = orders[terms] == 1
    biases = np.bincount(turn[alone], pull[alone], count + 1)[:count]
    places = np.flatnonzero(~alone & (turn < count))
    quantum = common_quantum(energy.weights[orders > 1], float(np.abs(biases).max(initial=0)))
    # Whole quanta of a bias go into the sum, which centres it; the rest marks the p-bit's kind.
    constants = np.floor(biases / quantum + 0.5)
    kinds, kind = _kinds(biases - constants * quantum, pbits)
    heads = np.column_stack([pbits.order * ROW_WORDS, kind])
    entries = turn[places], terms[places], places, np.round(pull[places] / quantum)
    return _encoded(energy, energy.variables, heads, constants, *entries), kinds, quantum


def _kinds(biases: Floats, pbits: PBits) -> tuple[Floats, Words]:
    """The distinct rows of bias, offset, slope, bounds and blend, and which each p-bit has."""
    rows = np.empty((len(biases), 5 + pbits.table.cubics.shape[1]))
    rows[:, 3], rows[:, 4], rows[:, 5:] = pbits.least, pbits.most, pbits.blends
    rows[:, 0], rows[:, 1], rows[:, 2] = biases, pbits.offsets, pbits.slopes
    if np.all(rows == rows[:1]):
        return rows[:1], np.zeros(len(rows), dtype=np.int64)
    kinds, kind = np.unique(rows, axis=0, return_inverse=True)
    return kinds, kind.ravel()


def _whole(energy: Energy, nodes: int) -> tuple[Code, float]:
    """The code of H without its offset, and the quantum."""
    quantum = common_quantum(energy.weights)
    terms = np.arange(len(energy.weights))
    entries = (
        np.zeros_like(terms),
        terms,
        np.full_like(terms, -1),
        np.round(energy.weights / quantum),
    )
    return _encoded(energy, nodes, np.empty((1, 0), np.int64), np.zeros(1), *entries), quantum


def _encoded(
    energy: Energy,
    nodes: int,
    heads: Words,
    constants: Floats,
    owners: Words,
    terms: Words,
    skips: Words,
    levels: Floats,
) -> Code:
    ranked = np.lexsort((_narrowed(energy.orders)[terms], levels, _narrowed(owners)))
    ranked = ranked[levels[ranked] != 0]
    bounds = starts_of(np.bincount(owners[ranked], minlength=len(constants)))
    entries = terms[ranked], skips[ranked], levels[ranked]
    sums = Sums(
        energy.starts, energy.factors, nodes * ROW_WORDS, heads, bounds, constants, *entries
    )
    wide = heads.shape[1] == 0
    length = encode(sums, np.empty(0, np.uint32), wide)
    if length > MAX_CODE:
        cause = f"its clauses join {length:,} pairs of literals, past the limit of {MAX_CODE:,}"
        raise InputError(cause, energy.name)
    code = np.empty(length, np.uint32)
    encode(sums, code, wide)
    return code


def _narrowed(keys: Words) -> Words:
    """NumPy sorts keys of 8 or 16 bits by radix, several times faster."""
    return keys.astype(np.min_scalar_type(keys.max(initial=0)))
