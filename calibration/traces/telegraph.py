"""Levels, occupancy and dwell times of a two-level (random telegraph) trace."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.display import html_table, si
from ...common.errors import InputError, warn
from ...common.statistics import stay_lengths
from ...devices.shapes import Array
from .bandwidth import find_plateaus, rise_time
from .levels import CLEAR, has_third_level, split_levels
from .markov import Chain, fit_chain

MIN_SAMPLES = 100

_PILOT = 400_000  # samples on which the averaging is chosen
_WHITE = 0.2  # residuals that correlate less than this from one to the next pass for white
_PLAIN = 7.0  # at this separation the colour of the noise no longer matters
_SLOWEST = 0.6  # the longest rise time that can be allowed for, in correlation times


@dataclass(frozen=True, eq=False)
class Telegraph:
    """A two-level trace. Levels and noise are in the signal's unit, times in seconds.

    Attributes:
        noise: Standard deviation of a sample about its level.
        occupancy: The share of the time at the high level.
        dwell_low: Mean time at the low level; NaN if the samples are too far apart to show it.
        dwell_high: The same for the high level.
        interval: Time between samples.
        signal: The samples.
        block: How many samples were averaged into one, to make the noise white.
        states: For each block, whether it is at the high level.
        bias: Volts across the device, if known.
        doubt: What rounded or noisy edges add to the relative error of the dwell times.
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
        return int(np.count_nonzero(self.states[1:] != self.states[:-1]))

    @property
    def dwell_error(self) -> float:
        """The relative standard error of either mean dwell: 1/√n for n dwells, and the doubt."""
        return math.hypot(math.sqrt(2 / max(self.transitions, 1)), self.doubt)

    @property
    def correlation_time(self) -> float:
        """τc = 1 / (1/τ_low + 1/τ_high), or 0 if the samples are independent."""
        time = 1 / (1 / self.dwell_low + 1 / self.dwell_high)
        return 0.0 if math.isnan(time) else time

    def dwells(self, high: bool) -> Array:
        """The length of each whole stay at one level."""
        return stay_lengths(self.states, high).astype(float) * self.block * self.interval

    def to_dict(self) -> dict[str, Any]:
        keys = ["label", "bias", "low", "high", "noise", "occupancy", "transitions", "interval"]
        keys += ["dwell_low", "dwell_high", "dwell_error"]
        return {key: getattr(self, key) for key in keys} | {"samples": len(self.signal)}

    def summary(self) -> list[tuple[str, str]]:
        """Labelled lines for people."""
        dwells = "shorter than the samples show"
        if self.correlation_time:
            low, high = si(self.dwell_low, "s"), si(self.dwell_high, "s")
            dwells = f"{low} low, {high} high (± {self.dwell_error:.1%})"
        return [
            ("levels", f"{self.low:.4g} and {self.high:.4g}, noise {self.noise:.2g}"),
            ("occupancy", f"{self.occupancy:.4f} at the high level"),
            ("mean dwell", dwells),
            ("transitions", f"{self.transitions:,}"),
            ("samples", f"{len(self.signal):,}, {si(self.interval, 's')} apart"),
        ]

    def _repr_html_(self) -> str:
        return html_table(f"Telegraph trace {self.label}".strip(), self.summary())


def analyse_telegraph(signal: ArrayLike, interval: float) -> Telegraph:
    """Find the levels, occupancy and mean dwell times of samples `interval` seconds apart.

    Samples are averaged in blocks until their noise is white, and a hidden Markov model is fitted
    to the blocks. A trace that is not two-level is refused.
    """
    trace = _find(_checked(signal, interval), interval)
    stays = [dwells for high in (False, True) if len(dwells := trace.dwells(high)) >= 4]
    if not trace.correlation_time:
        warn("the level changes faster than it was sampled, so dwell times are not known")
    elif any(dwells.std() < 0.25 * dwells.mean() > 2 * interval for dwells in stays):
        warn("the dwell times are regular, not exponential; is this a clock or a pulse train?")
    elif trace.transitions < 20:
        warn(f"only {trace.transitions} transitions were seen, so the dwell times are rough")
    return trace


def _find(samples: Array, interval: float) -> Telegraph:
    centre = float(samples.mean())
    try:
        block = _choose_block(_liveliest(samples) - centre)
        chain = _fit(blocks := _averaged(samples, block) - centre)
        _check_two_levels(samples, blocks, chain, block)
    except InputError:
        likely = len(samples) <= _PILOT or _through_filter(_liveliest(samples), interval)
        if likely and (rounded := _through_filter(samples, interval)):
            return rounded
        raise
    states = chain.belief > 0.5
    # Between samples a chain relaxes by 1 − rise − fall = exp(−Δt/τc), which allows for the
    # dwells that begin and end unseen.
    change = chain.rise + chain.fall
    tau = -block * interval / math.log1p(-change) if change < 0.8 else math.nan
    levels = chain.low + centre, chain.high + centre
    figures = *levels, _noise(samples, block, states, *levels), float(chain.belief.mean())
    dwells = tau * change / chain.rise, tau * change / chain.fall
    unseen = np.nan_to_num((2.5 / chain.separation) ** 2 * block * interval / tau)  # lost in noise
    trace = Telegraph(*figures, *dwells, interval, samples, block, states, doubt=float(unseen))
    # The share of the stays that rounded edges hide matters once it nears the counting error.
    hidden = max(rise_time(blocks, states) - 1.5 * (block > 1), 0) * block * interval / tau
    if not hidden > trace.dwell_error:
        return trace
    if not (rounded := _through_filter(samples, interval)) and hidden > _SLOWEST / 2:
        raise _refusal(samples)
    return rounded or replace(trace, doubt=hidden)


def _through_filter(samples: Array, interval: float) -> Telegraph | None:
    """The trace at the least averaging that shows flat levels between rounded edges, if any."""
    for block in (2**n for n in range(8) if len(samples) >= 2**n * MIN_SAMPLES):
        blocks = _averaged(samples, block)
        if found := find_plateaus(blocks, _fit(blocks - blocks.mean()).belief > 0.5):
            low, high, states, rise, memory = found
            blur, share, step = rise / memory, float(states.mean()), block * interval
            # Fitted to simulated traces behind one pole, two poles and a Gaussian filter.
            doubt = math.hypot(2.5 * (blur / np.count_nonzero(np.diff(states))) ** 0.5, blur**2 / 6)
            figures = low, high, _noise(samples, block, states, low, high), share
            dwells = memory * step / share, memory * step / (1 - share)
            trace = Telegraph(*figures, *dwells, interval, samples, block, states, doubt=doubt)
            return trace if blur < _SLOWEST else None
    return None


def _noise(samples: Array, block: int, states: NDArray[np.bool_], low: float, high: float) -> float:
    shown = samples[: min(len(states), _PILOT // block) * block].reshape(-1, block)
    return float(np.std(shown - np.where(states[: len(shown)], high, low)[:, None]))


def _checked(signal: ArrayLike, interval: float) -> Array:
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


def _liveliest(samples: Array) -> Array:
    """A stretch short enough to try things on, unless the trace switches too seldom for that."""
    stretch = samples[:_PILOT]
    coarse = _averaged(stretch, 64)
    if len(samples) <= _PILOT or np.ptp(coarse) == 0:
        return samples
    split = split_levels(coarse)
    typical = stretch.std() > 0.9 * samples.std() and 0.02 < split.share < 0.98
    return stretch if typical else samples


def _averaged(samples: NDArray[Any], block: int) -> Array:
    return samples[: len(samples) // block * block].reshape(-1, block).mean(axis=1)


def _fit(blocks: Array) -> Chain:
    """Fit from a threshold, smoothing first for as long as that sharpens the two levels."""
    best, guess = 0.0, blocks > blocks.mean()
    for size in (1, 4, 16, 64, 256):
        if len(blocks) < 50 * size or best > CLEAR:
            break
        smooth = _averaged(blocks, size)
        split = split_levels(smooth)
        if split.separation > best * 1.05:
            best = split.separation
            high = np.repeat(smooth > split.threshold, size)
            guess = np.pad(high, (0, len(blocks) % size), "edge")
    return fit_chain(blocks, guess)


def _choose_block(samples: Array) -> int:
    """The least averaging after which the noise cannot be mistaken for switching."""
    block = 1
    while len(samples) >= block * MIN_SAMPLES // 2:
        blocks = _averaged(samples, block)
        chain = _fit(blocks)
        left = blocks - np.where(chain.belief > 0.5, chain.high, chain.low)
        if chain.separation > _PLAIN or left[1:] @ left[:-1] < _WHITE * (left @ left):
            return block
        block *= 2
    raise _refusal(samples)


def _check_two_levels(samples: Array, blocks: Array, chain: Chain, block: int) -> None:
    states = chain.belief > 0.5
    # A stay must stand out of the noise, if not in one sample then over its length.
    distinct = chain.separation * math.sqrt(max(chain.memory, 1)) > CLEAR
    # Drift or a wave is whitened only by blocks about as long as its swings.
    lasting = block == 1 or chain.memory > 4 or chain.separation > _PLAIN
    if not (distinct and lasting and np.diff(states).any() and _sharpens(blocks, chain)):
        raise _refusal(samples)
    if chain.memory < 0.67:
        raise InputError("the trace changes level at nearly every sample, so it is no telegraph")
    stays = states[1:-1] == states[2:]
    if has_third_level(blocks[1:-1][stays & np.roll(stays, 1)], (chain.low + chain.high) / 2):
        raise _refusal(samples, third_level=True)


def _refusal(samples: Array, third_level: bool = False) -> InputError:
    """Why no two levels were found, as told by how the trace forgets its past."""
    count = len(stretch := _liveliest(samples))
    power = np.abs(np.fft.rfft(stretch - stretch.mean(), 2 * count)) ** 2
    memory = np.fft.irfft(power)[:count] / (count * stretch.var())
    lags, forgot = np.arange(count), 1 + np.argmax(memory[1:] < memory[1] / np.e)
    # A third of the way to 1/e, sharp edges keep 0.72 of their memory, and rounded ones more.
    rounded = memory[1] > 0.7 and np.interp((forgot + 2) / 3, lags, memory) > 0.775 * memory[1]
    if memory[count // 40 : count // 10].mean() > 0.15 or memory.min() < -0.45:
        cause = "it drifts or swings; take away its baseline, or record a steadier stretch"
    elif not rounded and (third_level or has_third_level(stretch, split_levels(stretch).threshold)):
        cause = "it has three levels or more"
    elif rounded:
        cause = "the bandwidth is too low for its stays; record through a faster amplifier"
    elif memory[1] > 0.96:  # behind one slow pole, a telegraph and noise look alike
        cause = "it glides, so the bandwidth is too low, or filtered noise is too large"
    else:
        cause = "the noise is too large for two levels to stand out; record a larger signal"
    return InputError(f"the trace is not two-level: {cause}")


def _sharpens(blocks: Array, chain: Chain) -> bool:
    """Whether averaging within the stays narrows the levels, as it does not for a noisy wave."""
    size = int(min(chain.memory / 4, len(blocks) / 100))
    if size < 2 or chain.separation > _PLAIN:
        return True
    means, shares = _averaged(blocks, size), _averaged(chain.belief > 0.5, size)
    within = (shares == 0) | (shares == 1)
    spread = np.std(means[within] - np.where(shares[within] == 1, chain.high, chain.low))
    return bool(chain.high - chain.low > min(0.6 * chain.separation * size**0.5, 6) * spread)
