"""`analyse_telegraph` finds the levels, occupancy and dwell times of a random telegraph signal."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.display import html_table, si
from ...common.errors import InputError, warn
from ...common.statistics import dwell_lengths
from ...devices.shapes import Array
from .bandwidth import find_plateaus, rise_time
from .blocks import (
    MIN_SAMPLES,
    PILOT_SAMPLES,
    block_means,
    check_two_levels,
    choose_block,
    fit_blocks,
    not_two_level_error,
    pilot_stretch,
)
from .markov import Chain

_MAX_RISE_TIME = 0.6
"""Rounded edges can be allowed for if they rise within so many correlation times."""
_MAX_RELAXATION = 0.8
"""If the state relaxes by this fraction between samples, they do not show its dwell times."""
_FEW_TRANSITIONS = 20


@dataclass(frozen=True, eq=False)
class Telegraph:
    """The analysis of a trace that jumps at random between two levels.

    Levels and noise are in the unit of the signal, and times are in seconds.

    Attributes:
        low: The low level.
        high: The high level.
        noise: The standard deviation of a sample about its level.
        occupancy: The fraction of the time that is spent at the high level.
        dwell_low: The mean dwell time at the low level, or NaN if the samples are too far apart to
            show it.
        dwell_high: The mean dwell time at the high level, or NaN likewise.
        interval: The time between samples.
        signal: The samples.
        block: The number of samples that were averaged into one, to make the noise white.
        states: For each block, whether it is at the high level.
        bias: The voltage across the device, in volts, if it is known.
        label: The label that tells this trace from the others of a measurement.
        doubt: The relative error that rounded or noisy edges add to the dwell times.
    """

    low: float
    high: float
    noise: float
    occupancy: float
    dwell_low: float
    dwell_high: float
    interval: float
    signal: Array = field(repr=False)
    block: int
    states: NDArray[np.bool_] = field(repr=False)
    bias: float | None = None
    label: str = ""
    doubt: float = 0.0

    @property
    def transitions(self) -> int:
        """Return the number of jumps that were seen, in either direction."""
        return int(np.count_nonzero(self.states[1:] != self.states[:-1]))

    @property
    def dwell_error(self) -> float:
        """Return the relative standard error of either mean dwell time.

        Returns:
            The counting error 1/√n of n dwells at one level, and `doubt`, added in quadrature.
        """
        return math.hypot(math.sqrt(2 / max(self.transitions, 1)), self.doubt)

    @property
    def correlation_time(self) -> float:
        """Return τc = 1 / (1/τ_low + 1/τ_high) in seconds, or 0 if the samples are independent."""
        time = 1 / (1 / self.dwell_low + 1 / self.dwell_high)
        return 0.0 if math.isnan(time) else time

    def dwells(self, high: bool) -> Array:
        """Return the individual dwell times at one level.

        Args:
            high: True for the high level, and False for the low level.

        Returns:
            The seconds of each dwell, except those that the ends of the trace cut short.
        """
        return dwell_lengths(self.states, high).astype(float) * self.block * self.interval

    def to_dict(self) -> dict[str, Any]:
        """Return the analysis as plain data, as `calibrate --json` prints it under `traces`.

        Returns:
            The levels, occupancy, dwell times and counts, without the samples and their states.
        """
        return {
            "label": self.label,
            "bias": self.bias,
            "low": self.low,
            "high": self.high,
            "noise": self.noise,
            "occupancy": self.occupancy,
            "transitions": self.transitions,
            "interval": self.interval,
            "dwell_low": self.dwell_low,
            "dwell_high": self.dwell_high,
            "dwell_error": self.dwell_error,
            "samples": len(self.signal),
        }

    def summary(self) -> list[tuple[str, str]]:
        """Return a description of the trace for people.

        Returns:
            A (label, text) line each for the levels, occupancy, mean dwell times, transitions and
            samples.
        """
        dwells = "shorter than the samples show"
        if self.correlation_time:
            low = si(self.dwell_low, "s")
            high = si(self.dwell_high, "s")
            dwells = f"{low} low, {high} high (± {self.dwell_error:.1%})"
        return [
            ("levels", f"{self.low:.4g} and {self.high:.4g}, noise {self.noise:.2g}"),
            ("occupancy", f"{self.occupancy:.4f} at the high level"),
            ("mean dwell", dwells),
            ("transitions", f"{self.transitions:,}"),
            ("samples", f"{len(self.signal):,}, {si(self.interval, 's')} apart"),
        ]

    def _repr_html_(self) -> str:
        """Return the summary as an HTML table, which Jupyter shows."""
        return html_table(f"Telegraph trace {self.label}".strip(), self.summary())


def analyse_telegraph(signal: ArrayLike, interval: float) -> Telegraph:
    """Find the two levels, the occupancy and the mean dwell times of a random telegraph signal.

    Samples are averaged in blocks until their noise is white, and a two-state hidden Markov model
    is fitted to the blocks. If a finite bandwidth has rounded the edges, the dwell times come from
    the autocorrelation of the state instead.

    Args:
        signal: At least 100 evenly spaced samples, in any unit.
        interval: The time between samples, in seconds.

    Returns:
        The levels, the occupancy, the mean dwell times with their error, and the states.

    Raises:
        InputError: If the samples are invalid or do not show two levels. The message names the
            likely cause: drift, a third level, noise or bandwidth.

    Examples:
        >>> import hyperpbit as hp
        >>> import numpy as np
        >>> random = np.random.default_rng(0)
        >>> state = np.cumsum(random.random(100_000) < 0.01) % 2  # The mean dwell is 100 samples.
        >>> trace = hp.analyse_telegraph(state + random.normal(0, 0.2, state.size), interval=1e-9)
        >>> print(f"{trace.occupancy:.1f} {trace.dwell_high:.0e}")
        0.5 1e-07
    """
    trace = _analyse(_checked_samples(signal, interval), interval)
    if not trace.correlation_time:
        warn("the level changes faster than it was sampled, so dwell times are not known")
    elif any(_are_regular(trace.dwells(high), interval) for high in (False, True)):
        warn("the dwell times are regular, not exponential; is this a clock or a pulse train?")
    elif trace.transitions < _FEW_TRANSITIONS:
        warn(f"only {trace.transitions} transitions were seen, so the dwell times are rough")
    return trace


def _checked_samples(signal: ArrayLike, interval: float) -> Array:
    """Return the signal as an array, or raise an InputError if it or `interval` is unusable."""
    try:
        samples = np.asarray(signal, dtype=float)
    except (TypeError, ValueError):
        raise InputError("a trace must be a list of numbers") from None
    if samples.ndim != 1 or len(samples) < MIN_SAMPLES:
        raise InputError(f"a trace must be one list of at least {MIN_SAMPLES} samples")
    if not np.isfinite(samples).all():
        raise InputError("a trace must hold no NaN or infinity")
    if not 0 < interval < math.inf:
        raise InputError(f"the time between samples must be positive, not {interval:g}")
    if np.ptp(samples) == 0:
        raise InputError("the trace is not two-level: it is constant")
    return samples


def _are_regular(dwells: Array, interval: float) -> bool:
    """Return whether dwell times are far more alike than exponential ones would be."""
    if len(dwells) < 4:
        return False
    limit = 0.25 * dwells.mean()
    is_resolved = limit > 2 * interval
    return bool(is_resolved and dwells.std() < limit)


def _analyse(samples: Array, interval: float) -> Telegraph:
    """Analyse a trace by the hidden Markov model, or by its plateaus if its edges are slow."""
    centre = float(samples.mean())
    try:
        block = choose_block(pilot_stretch(samples) - centre)
        blocks = block_means(samples, block) - centre
        chain = fit_blocks(blocks)
        check_two_levels(samples, blocks, chain, block)
    except InputError:
        # The whole of a long trace is tried only if its pilot stretch shows plateaus.
        is_short = len(samples) <= PILOT_SAMPLES
        is_worth_trying = is_short or _from_plateaus(pilot_stretch(samples), interval)
        if is_worth_trying and (filtered := _from_plateaus(samples, interval)):
            return filtered
        raise
    trace = _from_chain(samples, interval, chain, block, centre)
    if not trace.correlation_time:
        return trace

    # Rounded edges hide a fraction of the dwells, which matters once it exceeds their error.
    rise = rise_time(blocks, trace.states)
    from_averaging = 1.5 if block > 1 else 0  # Averaging itself widens an edge by so many blocks.
    tau = _correlation_time(chain, block, interval)
    hidden_fraction = max(rise - from_averaging, 0) * block * interval / tau
    if hidden_fraction <= trace.dwell_error:
        return trace
    if filtered := _from_plateaus(samples, interval):
        return filtered
    if hidden_fraction > _MAX_RISE_TIME / 2:
        raise not_two_level_error(samples)
    return replace(trace, doubt=hidden_fraction)


def _correlation_time(chain: Chain, block: int, interval: float) -> float:
    """Return τc in seconds of a chain of blocks, or NaN if the blocks are nearly independent.

    From one block to the next, a chain relaxes by 1 − rise − fall = exp(−Δt/τc). This allows for
    the dwells that begin and end unseen.
    """
    relaxation = chain.rise + chain.fall
    if relaxation >= _MAX_RELAXATION:
        return math.nan
    return -block * interval / math.log1p(-relaxation)


def _from_chain(
    samples: Array, interval: float, chain: Chain, block: int, centre: float
) -> Telegraph:
    """Return a trace's levels, occupancy and dwell times from its fitted hidden Markov model.

    The model `chain` was fitted to the means of every `block` samples, with `centre` subtracted.
    `interval` is the time between samples, in seconds.
    """
    low = chain.low + centre
    high = chain.high + centre
    states = chain.states
    relaxation = chain.rise + chain.fall
    tau = _correlation_time(chain, block, interval)
    lost_in_noise = np.nan_to_num((2.5 / chain.separation) ** 2 * block * interval / tau)
    return Telegraph(
        low=low,
        high=high,
        noise=_sample_noise(samples, block, states, low, high),
        occupancy=float(chain.posterior.mean()),
        dwell_low=tau * relaxation / chain.rise,
        dwell_high=tau * relaxation / chain.fall,
        interval=interval,
        signal=samples,
        block=block,
        states=states,
        doubt=float(lost_in_noise),
    )


def _from_plateaus(samples: Array, interval: float) -> Telegraph | None:
    """Analyse a low-pass filtered trace, at the least averaging that shows two flat levels.

    The result is None if no averaging shows such levels, or if the edges are too slow.
    """
    for block in (1, 2, 4, 8, 16, 32, 64, 128):
        if len(samples) < block * MIN_SAMPLES:
            break
        blocks = block_means(samples, block)
        plateaus = find_plateaus(blocks, fit_blocks(blocks - blocks.mean()).states)
        if plateaus is None:
            continue
        relative_rise = plateaus.rise_time / plateaus.correlation_time
        if relative_rise >= _MAX_RISE_TIME:
            break
        states = plateaus.states
        occupancy = float(states.mean())
        tau = plateaus.correlation_time * (block * interval)
        transitions = np.count_nonzero(np.diff(states))
        # This error was fitted to simulated traces behind one-pole, two-pole and Gaussian filters.
        doubt = math.hypot(2.5 * (relative_rise / transitions) ** 0.5, relative_rise**2 / 6)
        return Telegraph(
            low=plateaus.low,
            high=plateaus.high,
            noise=_sample_noise(samples, block, states, plateaus.low, plateaus.high),
            occupancy=occupancy,
            dwell_low=tau / occupancy,
            dwell_high=tau / (1 - occupancy),
            interval=interval,
            signal=samples,
            block=block,
            states=states,
            doubt=doubt,
        )
    return None


def _sample_noise(
    samples: Array, block: int, states: NDArray[np.bool_], low: float, high: float
) -> float:
    """Return the standard deviation of a trace's raw samples about their level, `low` or `high`.

    `states` says, for each run of `block` samples, whether it is high. Of a long trace, only the
    start is used.
    """
    count = min(len(states), PILOT_SAMPLES // block)
    by_block = samples[: count * block].reshape(-1, block)
    levels = np.where(states[:count], high, low)
    return float(np.std(by_block - levels[:, None]))
