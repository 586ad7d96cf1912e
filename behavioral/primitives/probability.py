"""Compute a p-bit's probability of giving 1 from the sum at its input.

The input is I = quantum · sum + bias. The drive gain · I is clipped to its bounds, and the
switching curve is read at slope · (drive + offset), from a table of cubic pieces.
"""

from typing import NamedTuple

from .jit import step
from .lanes import Floats, peek

KIND_COLUMNS = 5
BIAS, OFFSET, SLOPE, LEAST, MOST = range(KIND_COLUMNS)

Parameters = tuple[float, float, float, float, float]

_INSIDE_LAST_PIECE = 1e-9
"""A position is kept this far below the table's end, so that it rounds down to the last piece."""


class Responses(NamedTuple):
    """The responses of the p-bits. P-bits with equal parameters may share a row, called a *kind*.

    Attributes:
        kinds: For each kind: its bias, offset, slope, and least and most drive.
        blends: For each kind, the weight of each layer of the response table.
        quantum: The input I that one count of a sum stands for.
        low: The drive at which the response table starts, in volts.
        pieces_per_volt: The number of the table's cubic pieces in one volt.
        cubics: The table's coefficients, as pieces × layers × 4.
    """

    kinds: Floats
    blends: Floats
    quantum: float
    low: float
    pieces_per_volt: float
    cubics: Floats


@step
def probability(responses: Responses, kind: int, gain: float, total: float) -> float:
    """Return the probability that a p-bit gives 1, from its switching curve at `gain`.

    `kind` is its row of parameters in `responses`. Its input is `total` times `responses.quantum`,
    plus its bias.
    """
    position = _table_position(responses, _parameters(responses, kind), gain, total)
    return _blended_response(responses, kind, position)


@step
def probabilities(responses: Responses, kind: int, gain: float, values: Floats, count: int) -> None:
    """Replace the first `count` summed inputs in `values` by a p-bit's probabilities of giving 1.

    The sums are in units of `responses.quantum`, and `kind` is the p-bit's row of parameters.
    """
    # Two passes vectorize better than one.
    parameters = _parameters(responses, kind)
    for lane in range(count):
        values[lane] = _table_position(responses, parameters, gain, values[lane])
    if responses.blends.shape[1] == 1:
        for lane in range(count):
            piece = int(values[lane])
            values[lane] = _cubic(responses.cubics, piece, values[lane] - piece)
    else:
        for lane in range(count):
            values[lane] = _blended_response(responses, kind, values[lane])


@step
def _parameters(responses: Responses, kind: int) -> Parameters:
    """Return the bias, offset, slope, and least and most drive in row `kind` of `responses`."""
    kinds = responses.kinds
    return (
        kinds[kind, BIAS],
        kinds[kind, OFFSET],
        kinds[kind, SLOPE],
        kinds[kind, LEAST],
        kinds[kind, MOST],
    )


@step
def _table_position(
    responses: Responses, parameters: Parameters, gain: float, total: float
) -> float:
    """Return where a p-bit reads the tabulated switching curve, as a fractional index of a piece.

    Its input is `total` times `responses.quantum`, plus its bias. `parameters` holds that bias and
    its offset, slope and bounds of drive. The result is clipped to the table.
    """
    bias, offset, slope, least, most = parameters
    drive = min(max(gain * (responses.quantum * total + bias), least), most)
    position = (slope * (drive + offset) - responses.low) * responses.pieces_per_volt
    return min(max(position, 0.0), len(responses.cubics) - _INSIDE_LAST_PIECE)


@step
def _blended_response(responses: Responses, kind: int, position: float) -> float:
    """Return a p-bit's probability of 1 at `position`, a fractional index into the curve's table.

    The table has a curve for each of several levels of noise, which are mixed with the weights in
    row `kind` of `responses.blends`.
    """
    layers = responses.blends.shape[1]
    piece = int(position)
    total = 0.0
    for layer in range(layers):
        weight = peek(responses.blends, kind * layers + layer)
        total += weight * _cubic(responses.cubics, piece * layers + layer, position - piece)
    return total


@step
def _cubic(cubics: Floats, index: int, t: float) -> float:
    """Return the value of cubic number `index` at `t`, by Horner's rule."""
    upper = peek(cubics, 4 * index + 2) + t * peek(cubics, 4 * index + 3)
    return peek(cubics, 4 * index) + t * (peek(cubics, 4 * index + 1) + t * upper)
