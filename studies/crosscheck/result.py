"""What a cross-check of the engines found."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.display import Summary, si
from ...machine.results.result import Result
from ...machine.settings import rule_of

TOLERANCE = 0.2

_LEAST_P = 0.005
"""The two tests of a pair share a significance level of 1%."""
_IDEAL, _TICKED, _TRANSISTORS = 0.01, 0.03, 0.1
"""The share by which a time or an energy may stray: with ideal drivers, with junctions that run
free in ticks, and with drivers of transistors, whose pulses have edges."""


@dataclass(frozen=True)
class Comparison:
    """Two engines, or one and the exact law.

    Attributes:
        distance: From 0 to 1. For the paper's rule, the total variation of their energies. For
            the focused rule, the largest gap in the share of runs solved by any sweep.
        chance: The median distance that sampling alone leaves.
        p_value: How often sampling alone leaves `distance` or more.
        bit_gap: For the paper's rule, the largest difference in any bit's share of ones, with its
            own chance and p-value.
        pulse_gap: For the focused rule, the same of the pulses in a run: ln(larger / smaller).
        bound: With 95% confidence, neither the true distance nor the true bit gap is larger.
    """

    first: str
    second: str
    distance: float
    chance: float
    p_value: float
    bit_gap: float | None = None
    bit_chance: float | None = None
    bit_p_value: float | None = None
    pulse_gap: float | None = None
    pulse_chance: float | None = None
    pulse_p_value: float | None = None
    bound: float = 1.0

    @property
    def agree(self) -> bool:
        """No difference was seen. `bound` says how large one could have been missed."""
        tests = self.p_value, self.bit_p_value, self.pulse_p_value
        return all(p is None or p >= _LEAST_P for p in tests)

    def __str__(self) -> str:
        main = "energies" if self.pulse_gap is None else "first hits"
        tests = {
            main: (self.distance, self.chance, self.p_value),
            "bits": (self.bit_gap, self.bit_chance, self.bit_p_value),
            "pulses": (self.pulse_gap, self.pulse_chance, self.pulse_p_value),
        }
        return "; ".join(
            f"{name} {gap:.4f} (chance {chance:.4f}, p = {p:.3f})"
            for name, (gap, chance, p) in tests.items()
            if gap is not None
        )


class Figure(NamedTuple):
    """One number from both engines. 95% of the annealer's repeats lie from `low` to `high`."""

    spice: float
    anneal: float
    low: float
    high: float

    @property
    def agree(self) -> bool:
        # ngspice integrates to a part in a thousand, which shows where nothing is left to chance.
        return 0.999 * self.low <= self.spice <= 1.001 * self.high

    def differs(self, share: float) -> bool:
        """By more than this share, on top of what chance leaves at the level `_LEAST_P`."""
        return (
            abs(self.spice - self.anneal) > 1.48 * (self.high - self.anneal) + share * self.anneal
        )

    def shown(self, unit: str) -> str:
        spice, anneal, low, high = (si(value, unit) for value in self)
        side = "within" if self.agree else "outside"
        return f"spice {spice}, anneal {anneal}; {side} sampling error ({low} to {high})"

    def __str__(self) -> str:
        return self.shown("J")


@dataclass(frozen=True, eq=False, repr=False)
class Crosscheck(Summary):
    """What each engine did.

    Attributes:
        result: The circuit's runs.
        samples: The circuit's sweeps that were counted; for the focused rule, its runs.
        levels: Energies; for the focused rule, sweeps.
        shares: For `spice`, `anneal` and, if it can be had, `exact`: the share of sweeps at each
            of `levels`; for the focused rule, the share of runs solved by then.
        ones: For the same names, each variable's share of ones. Empty for the focused rule.
        spread: The lower and upper limits of 95% of the sampling errors of `spice`'s shares.
        tolerance: The largest `bound` that counts as agreement.
        mixed: Whether runs of this length forget their start, and so show the steady state.
        no_exact: Why the exact law is left out, if it is.
        against: The name of the annealer's card, if it was given one of its own.
        pulses: For the focused rule, the mean pulses of a run up to its first hit.
        joules: For each engine, a sweep's energy by part.
        junctions: Their part of it, which enters the verdict.
        pace: Sweeps per second, or flips per second when running free. None for the clocked
            circuit, which does not keep the hardware's time.
    """

    result: Result
    samples: int
    levels: NDArray[np.float64]
    shares: Mapping[str, NDArray[np.float64]]
    ones: Mapping[str, NDArray[np.float64]]
    spread: NDArray[np.float64]
    comparisons: tuple[Comparison, ...]
    tolerance: float = TOLERANCE
    mixed: bool = True
    no_exact: str = ""
    against: str | None = None
    pulses: Mapping[str, float] = field(default_factory=dict)
    joules: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    junctions: Figure | None = None
    pace: Figure | None = None

    @property
    def focused(self) -> bool:
        return rule_of(self.result.settings).flips

    @property
    def agree(self) -> bool:
        """No pair differs at the 1% level, and the samples were enough to tell."""
        return self.verdict == "agree"

    @property
    def verdict(self) -> str:
        """`agree`, `differ` or `inconclusive`."""
        return self._judgement()[0]

    @property
    def reason(self) -> str:
        return self._judgement()[1]

    def _judgement(self) -> tuple[str, str]:
        engines = self.comparisons[0]
        # Unmixed runs need not follow the steady state, but must still match each other.
        if not all(each.agree for each in (self.comparisons if self.mixed else (engines,))):
            return "differ", f"a p is below {_LEAST_P}"
        metrics = self.result.metrics
        share = _TICKED if metrics["mode"] == "free" else _IDEAL
        share = _TRANSISTORS if metrics["cells"] == "sky130" else share
        for name, figure in {"pace": self.pace, "junctions' energy": self.junctions}.items():
            if self.mixed and figure and figure.differs(share):
                gap = figure.spice / figure.anneal - 1 if figure.anneal else math.inf
                return "differ", f"the circuit's {name} is {gap:+.0%} off"
        if not self.mixed:
            cause = "the runs have not mixed: they still show where they started"
            return "inconclusive", f"{cause}; raise --sweeps, or lower --beta"
        if self.focused and (solved := self.shares["anneal"][-1]) < min(self.tolerance, 0.5):
            return "inconclusive", f"only {solved:.0%} of runs hit a solution; raise --sweeps"
        if engines.bound > self.tolerance:
            cause = f"too few samples to rule out a gap of {self.tolerance:g}"
            more = "--runs" if self.focused else "--sweeps"
            return "inconclusive", f"{cause}, as it may be {engines.bound:.2f}; raise {more}"
        states = f"no p is below {_LEAST_P}, and any gap is under {engines.bound:.2f} (95%)"
        checked = "time and energy agree" if self.pace else "the energy agrees"
        return "agree", f"{states}; {checked} to {share:.0%} plus sampling error"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        run, figures = self.result.to_dict(), {"junctions": self.junctions, "pace": self.pace}
        shown = "file", "device", "mode", "cells", "runs", "sweeps", "beta", "gain", "seed", "chip"
        own = "samples", "verdict", "reason", "tolerance", "mixed", "no_exact", "against", "pulses"
        return {
            **{key: run[key] for key in (*shown, "rule", "wiring")},
            **{key: getattr(self, key) for key in own},
            "comparisons": [asdict(each) | {"agree": each.agree} for each in self.comparisons],
            "levels": self.levels.tolist(),
            "shares": {name: shares.tolist() for name, shares in self.shares.items()},
            "ones": {name: ones.tolist() for name, ones in self.ones.items()},
            "joules": self.joules,
            **{k: v._asdict() | {"agree": v.agree} if v else None for k, v in figures.items()},
        }

    def _title(self) -> str:
        return self.result.file

    def _rows(self) -> list[tuple[str, str]]:
        result, settings = self.result, self.result.settings
        drive = f"{'β' if settings.gain is None else 'gain'} = {settings.schedule}"
        size, free = f"{self.samples:,} samples", result.metrics["mode"] == "free"
        if self.focused:
            size = f"focused rule, {result.runs:,} runs of {result.sweeps:,} sweeps"
        verdict = self.verdict if self.verdict == "inconclusive" else f"they {self.verdict}"
        parts = {
            name: ", ".join(f"{part} {si(value, 'J', 3)}" for part, value in joules.items())
            for name, joules in self.joules.items()
        }
        rows = {
            "circuit": f"{result.metrics['mode']}, {result.metrics['cells']}, {size}, {drive}",
            "annealer's card": self.against,
            **{f"{each.first} - {each.second}": each for each in self.comparisons},
            "exact law": self.no_exact and f"left out: {self.no_exact}",
            "pulses per run": ", ".join(f"{name} {n:,.4g}" for name, n in self.pulses.items()),
            **{f"per sweep in {name}": text for name, text in parts.items()},
            "in the junctions": self.junctions,
            "pace": self.pace and self.pace.shown("flips/s" if free else "sweeps/s"),
            "energy leaves out": result.hardware and ", ".join(result.hardware.left_out),
            "verdict": f"{verdict}: {self.reason}",
        }
        return [(label, str(value)) for label, value in rows.items() if value]
