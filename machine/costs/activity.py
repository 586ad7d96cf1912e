"""What the junctions did in a mean sweep, and the Joule heat V² · t / R that it took.

Each engine measures this activity in its own way.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...devices.card import Card

Array = NDArray[np.float64]

_BINS = 60
"""The histogram of biases has this many steps between the lowest and the highest."""


@dataclass(frozen=True, kw_only=True)
class Activity:
    """Means per sweep of one run. The focused rule's sweeps count up to the first hit.

    Attributes:
        volts_low, volts_high: The lowest and the highest bias, or NaN if there was none.
        clipped_share: The fraction of the biases that a limit cut short.
        pulses: The number of write pulses.
        flips: The number of bits that changed.
        joules: The energy by part. `reset`, `write` and `read` are spent in the junctions, or
            `bias` if they are free-running. A circuit adds the peripheral circuits that it built
            from transistors, under the names of the card's costs.
        coulombs: The charge through the junctions in each of their parts.
        needed_resets: The fraction of the resets' charge that goes to junctions that switched.
        biases: Two rows: voltages, and the fraction of all writes that were made near each.
        until_hit: The same means over only the sweeps up to each run's first hit. None if the
            runs stop there, so that these means already are those.
        gain: The mean of G0 over these sweeps, in volts. None if they cover the whole schedule.
    """

    volts_low: float
    volts_high: float
    clipped_share: float
    pulses: float
    flips: float
    joules: Mapping[str, float]
    coulombs: Mapping[str, float]
    needed_resets: float = 1.0
    biases: NDArray[np.float64] | None = None
    until_hit: "Activity | None" = None
    gain: float | None = None


class _Step(NamedTuple):
    """A voltage across a conductance for some time. Both may be arrays, with an entry per case."""

    volts: Any
    seconds: float
    siemens: Any

    @property
    def joules(self) -> float:
        """Return the heat V² · t · G, summed over all entries of the voltage and conductance."""
        return float(np.sum(self.volts * self.volts * self.seconds * self.siemens))

    @property
    def coulombs(self) -> float:
        """Return the charge |V| · t · G, summed over all entries of the voltage and conductance."""
        return float(np.sum(np.abs(self.volts) * self.seconds * self.siemens))


def logic_activity(flips: float) -> Activity:
    """Return the activity of the CMOS baseline, which has flips but no junctions."""
    return Activity(
        volts_low=math.nan,
        volts_high=math.nan,
        clipped_share=0.0,
        pulses=0.0,
        flips=float(flips),
        joules={},
        coulombs={},
    )


def pulse_activity(
    card: Card, volts: ArrayLike, pulses: ArrayLike, ones: ArrayLike, clipped: float, flips: float
) -> Activity:
    """Return the activity of a sweep of clocked junctions, each written, read and reset.

    A junction is taken to switch at the end of a pulse. So a write meets the reset state, and the
    read and the reset meet what the write left. A superparamagnetic junction has no reset, and is
    read while it is still held at its bias.

    Args:
        card: The device.
        volts: The voltages of the writes.
        pulses: The number of writes in a sweep at each of those voltages.
        ones: The number of writes in a sweep that gave 1.
        clipped: The number of writes in a sweep that a limit cut short.
        flips: The number of bits that changed in a sweep.
    """
    volts = np.asarray(volts, float)
    counts = np.asarray(pulses, float)
    total = counts.sum()
    switched = np.sum(ones) if card.curve.polarity > 0 else total - np.sum(ones)
    to_parallel = card.switches_to_parallel
    cycle = card.cycle
    junction = card.junction

    def siemens_after_write(ohms: Callable[[bool, float], Array], bias: float) -> Array:
        """Return the summed conductance of the junctions, in the states that the writes left."""
        return switched / ohms(to_parallel, bias) + (total - switched) / ohms(not to_parallel, bias)

    reset_siemens = siemens_after_write(junction.driven_resistance, cycle.reset_voltage)
    if card.free_running:
        occupancy = card.curve.response(volts - card.curve.v50)
        held_siemens = counts * _biased_siemens(card, volts, occupancy)
        steps = {
            "reset": _Step(volts, 0.0, held_siemens),
            "write": _Step(volts, junction.pulse_width, held_siemens),
            "read": _Step(volts, cycle.read_width, held_siemens),
        }
    else:
        write_siemens = counts / junction.driven_resistance(not to_parallel, volts)
        read_siemens = siemens_after_write(junction.resistance, cycle.read_voltage)
        steps = {
            "reset": _Step(cycle.reset_voltage, cycle.reset_width, reset_siemens),
            "write": _Step(volts, junction.pulse_width, write_siemens),
            "read": _Step(cycle.read_voltage, cycle.read_width, read_siemens),
        }
    activity = _activity_of_steps(steps, volts, counts, clipped, flips)
    if not total:
        return activity
    switched_siemens = switched / junction.driven_resistance(to_parallel, cycle.reset_voltage)
    return replace(activity, needed_resets=float(switched_siemens / reset_siemens))


def standing_activity(
    card: Card, volts: Array, counts: Array, bits: ArrayLike, clipped: float, seconds: float
) -> Activity:
    """Return the activity of free-running junctions that stand at their biases for `seconds`.

    There are `counts[n]` junctions at `volts[n]` in the state `bits[n]`, and `clipped` of all of
    them are at a limit. Their flips are left for the caller to fill in.
    """
    steps = {"bias": _Step(volts, seconds, counts * _biased_siemens(card, volts, bits))}
    return replace(_activity_of_steps(steps, volts, counts, clipped, 0.0), pulses=0.0)


def _biased_siemens(card: Card, volts: Array, ones: Any) -> Array:
    """Return the mean conductance of a junction that reads 1 for the fraction `ones` of the time.

    The write channel of a three-terminal junction conducts beside it.
    """
    junction = card.junction
    at_one = ones / junction.resistance(card.one_is_parallel, volts)
    at_zero = (1 - ones) / junction.resistance(not card.one_is_parallel, volts)
    return at_one + at_zero + 1 / (junction.write_resistance or math.inf)


def _activity_of_steps(
    steps: Mapping[str, _Step], volts: Array, counts: Array, clipped: float, flips: float
) -> Activity:
    """Return the `Activity` of a mean sweep: its biases, and its energy and charge by step.

    Args:
        steps: The voltage, time and conductance of each step, such as `write` or `read`.
        volts: The bias voltages.
        counts: The number of times in a sweep that each of those is applied.
        clipped: The number of biases in a sweep that a limit cut short.
        flips: The number of bits that changed in a sweep.
    """
    used = volts[counts > 0]
    total = counts.sum()
    return Activity(
        volts_low=float(used.min()) if total else math.nan,
        volts_high=float(used.max()) if total else math.nan,
        clipped_share=float(clipped / total) if total else 0.0,
        pulses=float(total),
        flips=float(flips),
        biases=_bias_histogram(volts, counts) if total else None,
        joules={part: step.joules for part, step in steps.items()},
        coulombs={part: step.coulombs for part, step in steps.items()},
    )


def _bias_histogram(volts: Array, counts: Array) -> Array:
    """Return two rows: the mean voltage in each occupied bin, and its fraction of the writes."""
    fractions = counts[counts > 0] / np.ravel(counts).sum()
    volts = volts[counts > 0]
    bins = np.round(_BINS * (volts - volts.min()) / max(np.ptp(volts), 1e-9)).astype(int)
    in_bin = np.bincount(bins, fractions)
    moments = np.bincount(bins, fractions * volts)
    used = in_bin > 0
    return np.array([moments[used] / in_bin[used], in_bin[used]])
