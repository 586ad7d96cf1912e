"""What the junctions did in an average sweep. Each engine measures this in its own way."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...devices.card import Card

Array = NDArray[np.float64]
_Steps = dict[str, tuple[Any, float, Any]]
"""For each part of the energy: volts, seconds and siemens."""

_BINS = 60


@dataclass(frozen=True, kw_only=True)
class Activity:
    """Means per sweep of one run. The focused rule's sweeps count up to the first hit.

    Attributes:
        pulses, flips: Write pulses, and bits that changed.
        joules: By part. `reset`, `write` and `read` are spent in the junctions, or `bias` if
            they run free. A circuit adds the cells that it built from transistors, under the
            names of the card's costs.
        coulombs: The charge through the junctions in each of those three pulses.
        needed_resets: The share of the resets' charge that goes to junctions that switched.
        biases: As `bias_shares` gives them.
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


def logic_activity(flips: float) -> Activity:
    """Of a machine with no junctions."""
    none = {"volts_low": math.nan, "volts_high": math.nan, "clipped_share": 0.0, "pulses": 0.0}
    return Activity(**none, flips=float(flips), joules={}, coulombs={})  # type: ignore[arg-type]


def bias_shares(volts: ArrayLike, pulses: ArrayLike) -> NDArray[np.float64] | None:
    """Two rows: voltages, and the share of all writes that were made near each."""
    volts, counts = np.ravel(volts), np.ravel(pulses)
    if not counts.sum():
        return None
    volts, counts = volts[counts > 0], counts[counts > 0] / counts.sum()
    bins = np.round(_BINS * (volts - volts.min()) / max(np.ptp(volts), 1e-9)).astype(int)
    shares, moments = np.bincount(bins, counts), np.bincount(bins, counts * volts)
    return np.array([moments[shares > 0] / shares[shares > 0], shares[shares > 0]])


def pulse_activity(
    card: Card, volts: ArrayLike, pulses: ArrayLike, ones: ArrayLike, clipped: float, flips: float
) -> Activity:
    """Σ V²t/R for `pulses[n]` writes a sweep at `volts[n]`, of which `ones[n]` gave 1.

    `clipped` and `flips` are also counts per sweep. A junction is taken to switch at the end of a
    pulse. So a write meets the reset state, and the read and the reset meet what the write left.
    One that flips by itself has no reset, and is read while it is still held at its bias.
    """
    volts, counts, cycle = np.asarray(volts, float), np.asarray(pulses, float), card.cycle
    total, gave_one, to_parallel = counts.sum(), np.sum(ones), card.switches_to_parallel
    switched = gave_one if card.curve.polarity > 0 else total - gave_one
    barrier, driven = card.junction.resistance, card.junction.driven_resistance

    def afterwards(ohms: Any, bias: float) -> float:
        return switched / ohms(to_parallel, bias) + (total - switched) / ohms(not to_parallel, bias)

    reset, write, read = cycle.reset_voltage, card.junction.pulse_width, cycle.read_voltage
    steps: _Steps = {
        "reset": (reset, cycle.reset_width, afterwards(driven, reset)),
        "write": (volts, write, counts / driven(not to_parallel, volts)),
        "read": (read, cycle.read_width, afterwards(barrier, read)),
    }
    if card.free_running:
        siemens = counts * _siemens(card, volts, card.curve.response(volts - card.curve.v50))
        held = {"reset": 0.0, "write": write, "read": cycle.read_width}
        steps = {part: (volts, seconds, siemens) for part, seconds in held.items()}
    needed = switched / driven(to_parallel, reset) / afterwards(driven, reset) if total else 1.0
    return replace(_activity(steps, volts, counts, clipped, flips), needed_resets=float(needed))


def standing_activity(
    card: Card, volts: Array, counts: Array, bits: ArrayLike, clipped: float, seconds: float
) -> Activity:
    """Σ V²t/R over a sweep of `seconds`, for `counts[n]` junctions at `volts[n]` and `bits[n]`."""
    steps: _Steps = {"bias": (volts, seconds, counts * _siemens(card, volts, bits))}
    return replace(_activity(steps, volts, counts, clipped, 0.0), pulses=0.0)


def _siemens(card: Card, volts: Array, ones: Any) -> Array:
    """Of a biased junction that reads 1 for the share `ones`. A channel conducts beside it."""
    ohms, one, channel = (
        card.junction.resistance,
        card.one_is_parallel,
        card.junction.write_resistance,
    )
    return ones / ohms(one, volts) + (1 - ones) / ohms(not one, volts) + 1 / (channel or math.inf)


def _activity(steps: _Steps, volts: Array, counts: Array, clipped: float, flips: float) -> Activity:
    used, total = volts[counts > 0], counts.sum()
    return Activity(
        volts_low=float(used.min()) if total else math.nan,
        volts_high=float(used.max()) if total else math.nan,
        clipped_share=float(clipped / total) if total else 0.0,
        pulses=float(total),
        flips=float(flips),
        biases=bias_shares(volts, counts),
        joules={part: float(np.sum(v * v * t * g)) for part, (v, t, g) in steps.items()},
        coulombs={part: float(np.sum(np.abs(v) * t * g)) for part, (v, t, g) in steps.items()},
    )
