"""Turn a machine's sources and p-bits into the arrays that the focused kernel reads."""

import numpy as np

from ...machine.kinds.machine import Machine
from ...problems.energy import starts_of
from ..primitives.lanes import WORDS, Floats
from ..primitives.pbits import PBits, parameter_rows, responses_from_rows
from ..sliced.sweeps import ROW_WORDS
from .pulses import BINS, COUNT_PLANES, PAIRS, TICKS, Drivers
from .sweeps import FanIn

_LEAST_SPAN = 1e-9
"""A meter's scale spans at least this many volts, even if all writes are equal."""


def fan_in_of(machine: Machine, phase_sizes: list[int]) -> FanIn:
    """Return the weighted products of literals that feed each unclamped p-bit, in update order.

    A p-bit's products that pull it towards 1 come before those that pull it towards 0.
    `phase_sizes` has the number of p-bits in each group that is updated at once.
    """
    sources = machine.sources
    order = machine.order
    # Clamped nodes get a turn after the last, so that their sources sort to the end and are cut.
    turns = np.full(machine.nodes, len(order))
    turns[order] = np.arange(len(order))
    pulls_down = sources.nominal < 0
    sides = 2 * turns[sources.targets] + pulls_down
    side_count = 2 * len(order)
    bounds = starts_of(np.bincount(sides, minlength=side_count))[: side_count + 1]
    ranked = np.argsort(sides, kind="stable")[: bounds[-1]]

    lengths = sources.orders[ranked]
    starts = starts_of(lengths)
    places = np.arange(starts[-1]) + np.repeat(sources.starts[ranked] - starts[:-1], lengths)
    literals = sources.factors[places]
    complement_offsets = np.where(literals < 0, WORDS, 0)
    factors = (np.abs(literals) - 1) * ROW_WORDS + complement_offsets
    return FanIn(
        nodes=order,
        kinds=np.arange(len(order)),
        bounds=bounds,
        starts=starts,
        factors=factors.astype(np.uint32),
        arity=int(lengths[0]) if len(np.unique(lengths)) == 1 else -1,
        weights=_source_sizes(machine)[ranked],
        phases=starts_of(np.array(phase_sizes, np.int64)),
    )


def drivers_of(machine: Machine, pbits: PBits) -> Drivers:
    """Return the constants that turn each p-bit's clauses into a write voltage and a probability.

    They have a row for each p-bit, or a single row if all p-bits are equal.
    """
    inputs = machine.inputs
    rows = parameter_rows(pbits, biases=inputs.rest)
    centres = machine.centres[pbits.order]
    if np.all(rows == rows[:1]) and np.all(centres == centres[:1]):
        rows = rows[:1]
        centres = centres[:1]
    lowest, tick = _meter_scale(machine)
    return Drivers(
        responses=responses_from_rows(rows, pbits.table, quantum=1.0),
        centres=centres.astype(np.float64),
        per_make=inputs.per_make,
        per_break=inputs.per_break,
        table=np.empty((0, 0)) if inputs.table is None else inputs.table,
        unit=inputs.unit,
        pair_inputs=_pair_inputs(machine),
        lowest=lowest,
        tick=tick,
    )


def _source_sizes(machine: Machine) -> Floats:
    """Return the weight, with mismatch, of each product of literals that feeds a p-bit.

    It is positive if it has the sign that it was designed with.
    """
    return machine.sources.weights * np.sign(machine.sources.nominal)


def _pair_inputs(machine: Machine) -> Floats:
    """Tabulate a p-bit's input, without its constant bias, at the index make + 16 · break.

    Those are the numbers of clauses that its flip would satisfy and leave unsatisfied. The table is
    empty unless all clauses weigh exactly the same.
    """
    sizes = _source_sizes(machine)
    if not len(sizes) or np.any(sizes != sizes[0]):
        return np.empty(0)
    breaks, makes = np.divmod(np.arange(PAIRS), 2**COUNT_PLANES)
    return machine.inputs.varying(sizes[0] * makes, sizes[0] * breaks)


def _meter_scale(machine: Machine) -> tuple[float, float]:
    """Return the lowest voltage that a write can have, and the step in which writes are tallied.

    `BINS` · `TICKS` such steps, in volts, span all possible writes.
    """
    sources = machine.sources
    total_weights = np.bincount(sources.targets, np.abs(sources.weights), machine.nodes)
    schedule = machine.settings.schedule
    largest_gain = max(map(abs, schedule.points)) * machine.gain_unit
    reach = largest_gain * machine.inputs.reach(total_weights)
    volts = machine.centres + np.clip([-reach, reach], *machine.drive_bounds)
    if not volts.size:
        return 0.0, 1.0
    span = max(float(np.ptp(volts)), _LEAST_SPAN)
    return float(volts.min()), span / (BINS * TICKS - 1)
