"""A p-bit's probability of giving 1, as the kernel computes it from the sum at its input."""

from typing import NamedTuple

from .jit import step
from .lanes import Floats, peek

Row = tuple[float, float, float, float, float]


class Cells(NamedTuple):
    """P-bits of one kind share a row of `kinds` and of `blends`.

    Attributes:
        kinds: Bias, offset, slope, least and most drive.
            The input is I = quantum · sum + bias.
        blends: The weight of each layer of the response table.
        cubics: That table, from `low` volts on: pieces × layers × 4.
    """

    kinds: Floats
    blends: Floats
    quantum: float
    low: float
    pieces_per_volt: float
    cubics: Floats


@step
def probability(cells: Cells, kind: int, gain: float, total: float) -> float:
    return _blended(cells, kind, _place(cells, _row(cells, kind), gain, total))


@step
def probabilities(cells: Cells, kind: int, gain: float, values: Floats, count: int) -> None:
    """Turn the first `count` sums into probabilities, in passes that vectorize better apart."""
    row = _row(cells, kind)
    for lane in range(count):
        values[lane] = _place(cells, row, gain, values[lane])
    if cells.blends.shape[1] == 1:
        for lane in range(count):
            values[lane] = _cubic(cells.cubics, int(values[lane]), values[lane] - int(values[lane]))
    else:
        for lane in range(count):
            values[lane] = _blended(cells, kind, values[lane])


@step
def _row(cells: Cells, kind: int) -> Row:
    kinds = cells.kinds
    return kinds[kind, 0], kinds[kind, 1], kinds[kind, 2], kinds[kind, 3], kinds[kind, 4]


@step
def _place(cells: Cells, row: Row, gain: float, total: float) -> float:
    """Where in the response table an input lands."""
    bias, offset, slope, least, most = row
    drive = min(max(gain * (cells.quantum * total + bias), least), most)
    place = (slope * (drive + offset) - cells.low) * cells.pieces_per_volt
    return min(max(place, 0.0), len(cells.cubics) - 1e-9)


@step
def _blended(cells: Cells, kind: int, place: float) -> float:
    layers, piece, total = cells.blends.shape[1], int(place), 0.0
    for layer in range(layers):
        weight = peek(cells.blends, kind * layers + layer)
        total += weight * _cubic(cells.cubics, piece * layers + layer, place - piece)
    return total


@step
def _cubic(cubics: Floats, index: int, t: float) -> float:
    upper = peek(cubics, 4 * index + 2) + t * peek(cubics, 4 * index + 3)
    return peek(cubics, 4 * index) + t * (peek(cubics, 4 * index + 1) + t * upper)
