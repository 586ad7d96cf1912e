"""The result of a cross-check of the engines, and the verdict that follows from it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.display import Summary, si
from ...machine.results.result import Result
from ...machine.settings import rule_of
from .criteria import Criterion, criterion_for
from .modes import mode_of

TOLERANCE = 0.2
"""By default, the engines agree only if the samples rule out a gap of this size."""

_LEAST_P = 0.005
"""A smaller p-value is a difference. The two tests of a pair share a significance level of 1%."""
_WIDENING_TO_LEAST_P = 1.48
"""With 32 repeats, Student's interval at the level `_LEAST_P` is this much wider than at 5%."""
_INTEGRATION_ERROR = 0.001
"""ngspice integrates to this relative error, which shows where a figure has no sampling error."""

_KEYS_OF_RUN = (
    "file",
    "device",
    "mode",
    "cells",
    "runs",
    "sweeps",
    "beta",
    "gain",
    "seed",
    "chip",
    "rule",
    "wiring",
)
"""The JSON of a cross-check begins with these keys of the circuit's result."""


@dataclass(frozen=True)
class Comparison:
    """The statistical tests of the gaps between two engines, or between one and the exact law.

    Attributes:
        first: `spice` or `anneal`.
        second: `anneal` or `exact`.
        distance: A gap from 0 to 1. For the paper's rule, it is the total variation distance of
            the histograms of the cost H. For the focused rule, it is the largest gap in the
            fraction of runs solved by any sweep.
        chance: The median distance that sampling error alone leaves.
        p_value: The probability that sampling error alone leaves `distance` or more.
        bit_gap: For the paper's rule, the largest difference in any bit's fraction of ones.
        bit_chance: The median `bit_gap` that sampling error alone leaves.
        bit_p_value: The probability that sampling error alone leaves `bit_gap` or more.
        pulse_gap: For the focused rule, the gap in a run's mean pulses, as ln(larger / smaller).
        pulse_chance: The median `pulse_gap` that sampling error alone leaves.
        pulse_p_value: The probability that sampling error alone leaves `pulse_gap` or more.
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
        """Return whether no statistical test found a difference between the two engines.

        A true difference as large as `bound` could still have gone unseen.
        """
        p_values = self.p_value, self.bit_p_value, self.pulse_p_value
        return all(p is None or p >= _LEAST_P for p in p_values)

    def __str__(self) -> str:
        subject = "energies" if self.pulse_gap is None else "first hits"
        tests = {
            subject: (self.distance, self.chance, self.p_value),
            "bits": (self.bit_gap, self.bit_chance, self.bit_p_value),
            "pulses": (self.pulse_gap, self.pulse_chance, self.pulse_p_value),
        }
        return "; ".join(
            f"{name} {gap:.4f} (chance {chance:.4f}, p = {p:.3f})"
            for name, (gap, chance, p) in tests.items()
            if gap is not None
        )


class Figure(NamedTuple):
    """One quantity, an energy or a pace, as both engines give it.

    Attributes:
        spice: The circuit's value.
        anneal: The mean of the annealer's repeats.
        low: The lower end of the interval that holds 95% of the repeats.
        high: The upper end of that interval.
    """

    spice: float
    anneal: float
    low: float
    high: float

    @property
    def agree(self) -> bool:
        """Return whether ngspice's value lies in the 95% interval of the annealer's repeats.

        The interval is widened by ngspice's error of integration.
        """
        least = (1 - _INTEGRATION_ERROR) * self.low
        most = (1 + _INTEGRATION_ERROR) * self.high
        return least <= self.spice <= most

    def differs(self, share: float) -> bool:
        """Test whether ngspice's value differs from the annealer's by more than is allowed.

        Args:
            share: The systematic difference to allow, as a fraction of the annealer's value.

        Returns:
            Whether the gap exceeds that allowance plus the sampling error at the 0.5% level.
        """
        sampling_error = _WIDENING_TO_LEAST_P * (self.high - self.anneal)
        return abs(self.spice - self.anneal) > sampling_error + share * self.anneal

    def shown(self, unit: str) -> str:
        """Describe the figure for a reader.

        Args:
            unit: The SI unit of the values, such as `J`.

        Returns:
            A line with both values, and whether the circuit's is within sampling error.
        """
        spice, anneal, low, high = (si(value, unit) for value in self)
        side = "within" if self.agree else "outside"
        return f"spice {spice}, anneal {anneal}; {side} sampling error ({low} to {high})"

    def __str__(self) -> str:
        return self.shown("J")


@dataclass(frozen=True, eq=False, repr=False)
class Crosscheck(Summary):
    """What ngspice, the annealer and the exact law gave for one chip, and whether they agree.

    Attributes:
        result: The circuit's runs.
        samples: The circuit's sweeps that were counted; for the focused rule, its runs.
        levels: Values of the cost H; for the focused rule, numbers of sweeps.
        shares: For `spice`, `anneal` and, if it is known, `exact`: the fraction of sweeps at each
            of `levels`; for the focused rule, the fraction of runs solved by then.
        ones: For the same names, each variable's fraction of ones. Empty for the focused rule.
        spread: 2 × levels: the limits that hold 95% of the sampling errors of `shares["spice"]`.
        comparisons: The tests of `spice` against `anneal`, and then of each against `exact`.
        tolerance: The largest `bound` of the first comparison that counts as agreement.
        mixed: Whether runs of this length forget their start, and so show the steady state.
        no_exact: Why the exact law is left out, if it is.
        against: The name of the annealer's card, if it was given one of its own.
        pulses: For the focused rule, each engine's mean pulses of a run up to its first hit.
        joules: For each engine, a sweep's energy by part.
        junctions: The joules per sweep in the junctions alone, which enter the verdict.
        pace: Sweeps per second, or flips per second for free-running junctions. It is None for
            the clocked circuit, which does not keep the hardware's time.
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
        """Return whether the update rule stops at a solution, so that first hits are compared."""
        return rule_of(self.result.settings).flips

    @property
    def agree(self) -> bool:
        """Return whether no pair differs at the 1% level, and the samples were enough to tell."""
        return self.verdict == "agree"

    @property
    def verdict(self) -> str:
        """Return `agree`, `differ` or `inconclusive`."""
        verdict, _ = self._verdict_and_reason()
        return verdict

    @property
    def reason(self) -> str:
        """Return the reason for the verdict. If that is `inconclusive`, it says what to change."""
        _, reason = self._verdict_and_reason()
        return reason

    @property
    def _criterion(self) -> type[Criterion]:
        """Return the class of the criterion by which the engines were compared."""
        return criterion_for(self.result.settings)

    @property
    def _allowance(self) -> float:
        """Return the relative gap in speed or energy that is allowed beyond sampling error."""
        return mode_of(self.result).allowance(self.result)

    def _verdict_and_reason(self) -> tuple[str, str]:
        """Return `agree`, `differ` or `inconclusive`, and a sentence that says why."""
        if reason := self._why_different():
            return "differ", reason
        if reason := self._why_inconclusive():
            return "inconclusive", reason
        bound = self.comparisons[0].bound
        states = f"no p is below {_LEAST_P}, and any gap is under {bound:.2f} (95%)"
        checked = "time and energy agree" if self.pace else "the energy agrees"
        return "agree", f"{states}; {checked} to {self._allowance:.0%} plus sampling error"

    def _why_different(self) -> str:
        """Return the first difference in states, pace or energy, or an empty string if none."""
        # Unmixed runs need not follow the steady state, but must still match each other.
        binding = self.comparisons if self.mixed else self.comparisons[:1]
        if not all(each.agree for each in binding):
            return f"a p is below {_LEAST_P}"
        if not self.mixed:
            return ""
        for name, figure in (("pace", self.pace), ("junctions' energy", self.junctions)):
            if figure and figure.differs(self._allowance):
                gap = figure.spice / figure.anneal - 1 if figure.anneal else math.inf
                return f"the circuit's {name} is {gap:+.0%} off"
        return ""

    def _why_inconclusive(self) -> str:
        """Return why the samples could have missed a difference, or an empty string if not."""
        if not self.mixed:
            cause = "the runs have not mixed: they still show where they started"
            return f"{cause}; raise --sweeps, or lower --beta"
        if reason := self._criterion.why_uninformative(self.shares["anneal"], self.tolerance):
            return reason
        bound = self.comparisons[0].bound
        if bound > self.tolerance:
            cause = f"too few samples to rule out a gap of {self.tolerance:g}"
            return f"{cause}, as it may be {bound:.2f}; raise {self._criterion.sample_option}"
        return ""

    def to_dict(self) -> dict[str, Any]:
        """Return the settings, the verdict and all figures as plain data, as `--json` prints."""
        run = self.result.to_dict()
        return {
            **{key: run[key] for key in _KEYS_OF_RUN},
            "samples": self.samples,
            "verdict": self.verdict,
            "reason": self.reason,
            "tolerance": self.tolerance,
            "mixed": self.mixed,
            "no_exact": self.no_exact,
            "against": self.against,
            "pulses": self.pulses,
            "comparisons": [asdict(each) | {"agree": each.agree} for each in self.comparisons],
            "levels": self.levels.tolist(),
            "shares": {name: shares.tolist() for name, shares in self.shares.items()},
            "ones": {name: ones.tolist() for name, ones in self.ones.items()},
            "joules": self.joules,
            "junctions": _figure_to_dict(self.junctions),
            "pace": _figure_to_dict(self.pace),
        }

    def _title(self) -> str:
        """Return the name of the problem's file."""
        return self.result.file

    def _rows(self) -> list[tuple[str, str]]:
        """Return the labelled lines of the summary: the circuit, each test, and the verdict."""
        rows = [("circuit", self._describe_circuit())]
        if self.against:
            rows.append(("annealer's card", self.against))
        for pair in self.comparisons:
            rows.append((f"{pair.first} - {pair.second}", str(pair)))
        if self.no_exact:
            rows.append(("exact law", f"left out: {self.no_exact}"))
        if self.pulses:
            counts = [f"{engine} {pulses:,.4g}" for engine, pulses in self.pulses.items()]
            rows.append(("pulses per run", ", ".join(counts)))
        rows += self._time_and_energy_rows()
        verdict = self.verdict if self.verdict == "inconclusive" else f"they {self.verdict}"
        rows.append(("verdict", f"{verdict}: {self.reason}"))
        return rows

    def _describe_circuit(self) -> str:
        """Return a line with the circuit's mode and cells, the experiment's size, and the gain."""
        metrics = self.result.metrics
        settings = self.result.settings
        size = self._criterion.describe_size(self.result, self.samples)
        symbol = "β" if settings.gain is None else "gain"
        return f"{metrics['mode']}, {metrics['cells']}, {size}, {symbol} = {settings.schedule}"

    def _time_and_energy_rows(self) -> list[tuple[str, str]]:
        """Return the lines of the summary on each engine's energy and pace."""
        rows = []
        for engine, joules in self.joules.items():
            parts = [f"{part} {si(value, 'J', 3)}" for part, value in joules.items()]
            if parts:
                rows.append((f"per sweep in {engine}", ", ".join(parts)))
        if self.junctions:
            rows.append(("in the junctions", str(self.junctions)))
        if self.pace:
            rows.append(("pace", self.pace.shown(mode_of(self.result).pace_unit)))
        hardware = self.result.hardware
        if hardware and hardware.left_out:
            rows.append(("energy leaves out", ", ".join(hardware.left_out)))
        return rows


def _figure_to_dict(figure: Figure | None) -> dict[str, Any] | None:
    """Return a quantity's values in both engines and whether they agree as a dict, or None."""
    if figure is None:
        return None
    return figure._asdict() | {"agree": figure.agree}
