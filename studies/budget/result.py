"""The result of a budget: how large each non-ideality may be, and what a solution then takes."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ...common.display import Summary, si, significant
from ...machine.settings import Settings
from .rates import UNSEEN_CHIPS, Rate

VERSION = 3

_LONGEST_OPTION = 60
"""A tuned schedule is shown as its option if that has fewer characters, or else as a factor."""


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The tolerance of one non-ideality: how large it may be, when it is the only one.

    Attributes:
        label: The name of the non-ideality, for a reader.
        unit: The unit of its values, which is empty for a fraction.
        kind: `maximum`, or `minimum` for bits and drive range.
        status: `found`; `not reached` if the harshest value tried still meets the target, and is
            then `value`; `not met` if even the mildest misses it.
        value: The value at which the success rate first falls to the target, or the time per
            solution grows to the slowdown. It is None if the status is `not met`.
        low: The lower end of the 95% interval of `value`, or None if the scan did not find it.
        high: The upper end of that interval, or None if the scan did not find it.
        imperfections: The card's fields at `value`, for `Card.with_imperfections`.
        rerun: The success rate at `value`, on fresh chips and seeds.
        card: The size of the card's own value, if it has this non-ideality.
        also_met: Values past the tolerance that meet the target, as few bits can by being exact.
        scan: Each value that was tried, from mild to harsh, with its success rate.
    """

    label: str
    unit: str
    kind: str
    status: str
    value: float | None
    low: float | None
    high: float | None
    imperfections: Mapping[str, float]
    rerun: Rate | None
    card: float | None
    also_met: tuple[float, ...]
    scan: tuple[tuple[float, Rate], ...]

    def show(self, value: float) -> str:
        """Format a value of this non-ideality for a reader.

        Args:
            value: The value, in `unit`.

        Returns:
            The value with its unit, such as `18.4 mV`.
        """
        if self.unit in ("V", "s"):
            return si(value, self.unit)
        return f"{value:g} {self.unit}".strip()

    @property
    def headline(self) -> str:
        """Return the tolerance in a few words, such as `at most 18.4 mV`."""
        if self.value is None:
            mildest, _ = self.scan[0]
            return f"missed even at {self.show(mildest)}"
        if self.status == "not reached":
            return f"no limit as far as {self.show(self.value)}"
        bound = "at most" if self.kind == "maximum" else "at least"
        return f"{bound} {self.show(self.value)}"

    def __str__(self) -> str:
        parts = [self.headline]
        if self.status == "found" and (self.low, self.high) != (self.value, self.value):
            low, high = ("open" if end is None else self.show(end) for end in (self.low, self.high))
            parts[0] += f" ({low} to {high})"
        if "trim_step" in self.imperfections:
            parts.append(f"in steps of {si(self.imperfections['trim_step'], 'V')}")
        if self.also_met:
            parts.append(f"also met at {', '.join(map(self.show, self.also_met))}")
        if self.card is not None:
            parts.append(f"the card has {self.show(significant(self.card, 3))}")
        if self.rerun:
            parts.append(f"rerun {self.rerun}")
        return "; ".join(parts)


@dataclass(frozen=True, kw_only=True)
class Joint:
    """Values for all non-idealities together, and the yield of fresh chips that have them.

    Attributes:
        share: The yield that was asked for: the fraction of chips that must meet the target.
        status: `confirmed` if the interval lies above `share`, `refuted` if below, and `plausible`
            if it holds it. `not met` if the search found no values, however mild.
        chips: The number of fresh chips.
        good: The number of those whose success over all instances met the target, or that were
            fast enough in a budget for a slowdown.
        low: The lower end of the 95% interval of the yield.
        high: The upper end of that interval.
        values: The value of each non-ideality, under its key in `Budget.limits`.
        imperfections: The same values as fields of a card, for `Card.with_imperfections`.
        rate: The mean success rate of the fresh chips.
    """

    share: float
    status: str
    chips: int
    good: int = 0
    low: float = 0.0
    high: float = 1.0
    values: Mapping[str, float] = field(default_factory=dict)
    imperfections: Mapping[str, float] = field(default_factory=dict)
    rate: Rate | None = None

    def __str__(self) -> str:
        asked = f"{100 * self.share:g}%"
        if self.status == "not met":
            return f"no values were found at which {asked} of chips meet the target"
        text = (
            f"{self.good:,} of {self.chips:,} fresh chips met the target "
            f"({self.low:.1%} to {self.high:.1%}), so {asked} is {self.status}"
        )
        # If all of n chips are good, the interval's lower end is the nth root of 0.025.
        needed = math.ceil(math.log(0.025) / math.log(self.share))
        if self.status == "plausible" and self.chips < needed:
            text += f"; to confirm it takes {needed:,} chips or more"
        return text


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """The time to solution, TTS99, of one device on the instances of one size.

    Attributes:
        device: A description of the device, such as `ideal device`.
        variables: The number of variables of the instances.
        instances: The number of instances.
        sweeps: The lower quartile, the median and the upper quartile of their TTS99, in sweeps. An
            instance that no run solved counts as infinite.
        seconds: The same three quartiles, in the hardware's seconds.
    """

    device: str
    variables: int
    instances: int
    sweeps: tuple[float, ...]
    seconds: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget(Summary):
    """The tolerance of each non-ideality, for one card on one set of instances.

    Attributes:
        device: The card, as the tables of its file.
        instances: The names of the problems.
        settings: The settings that all instances share.
        target: The success rate to keep.
        chips: The number of chips that were drawn for each instance.
        ideal: The success rate of the card's curve with no non-ideality.
        as_given: The success rate with all of the card's own non-idealities, if it has any.
        limits: Each tolerance by name. It is empty if the ideal device misses the target.
        scaling: The time to solution of a few devices at each size of problem.
        synthetic_scaling: Whether `scaling` is of generated formulas, and not of `instances`.
        versions: The versions of hyperpbit, Python and the libraries that made the budget.
        retune: Whether the gain was tuned again for each success rate.
        schedules: Each instance's schedule, which a rate's `gain_factor` multiplies.
        joint: The values for all non-idealities together, if they were asked for and can be had.
        left_out: The non-idealities that mean nothing for this design, each with the reason.
        too_few_chips: Whether some tolerance lacks the cautious end of its interval for want of
            chips.
        assumed: The keys of the card that enter time and energy, but that nobody measured or gave.
        energy_leaves_out: The parts of a real chip that the energy does not count.
        proviso: A clause with the assumptions that time and energy rest on, or an empty string.
        slowdown: If given, a tolerance is where the time per solution is this many times the ideal
            device's, and `target` plays no part.
        card_chips: With `joint`, the yield of fresh chips of the card as given, if they differ.
    """

    device: Mapping[str, Any]
    instances: tuple[str, ...]
    settings: Settings
    target: float
    chips: int
    ideal: Rate
    as_given: Rate | None
    limits: Mapping[str, Limit]
    scaling: tuple[Scaling, ...]
    synthetic_scaling: bool
    versions: Mapping[str, str]
    retune: bool = False
    schedules: tuple[str, ...] = ()
    joint: Joint | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)
    too_few_chips: bool = False
    assumed: tuple[str, ...] = ()
    energy_leaves_out: tuple[str, ...] = ()
    proviso: str = ""
    slowdown: float | None = None
    card_chips: Joint | None = None

    @property
    def reachable(self) -> bool:
        """Return whether the ideal device meets the target; for a slowdown, if it ever succeeds."""
        if self.slowdown:
            return self.ideal.mean > 0
        return self.ideal.mean >= self.target

    def to_dict(self) -> dict[str, Any]:
        """Return the whole budget as plain data, as `--json` prints it and `budget.json` has it."""
        values = asdict(self) | {"settings": self.settings.to_dict()}
        for limit in values["limits"].values():
            limit["scan"] = [{"value": value, **success} for value, success in limit["scan"]]
        return {"version": VERSION, "reachable": self.reachable, **values}

    def _title(self) -> str:
        """Return a heading with the name of the card and the goal of the budget."""
        if self.slowdown:
            goal = f"{self.slowdown:g} times the time per solution"
        else:
            goal = f"{100 * self.target:g}% success"
        return f"Budget of {self.device['name']} for {goal} (95% intervals)"

    def _rows(self) -> list[tuple[str, str]]:
        """Return the labelled lines of the summary: the experiment, the tolerances, and notes."""
        rows = self._experiment_rows()
        ideal = str(self.ideal) if self.reachable else f"{self.ideal}; misses the target"
        rows.append(("ideal device", ideal))
        rows += self._cost_rows(self.ideal, self.proviso)
        if self.as_given:
            rows.append(("card as given", str(self.as_given)))
            rows += self._cost_rows(self.as_given)
        if self.card_chips:
            rows.append(("", str(self.card_chips)))
        for limit in self.limits.values():
            rows.append((limit.label, str(limit)))
            rows += self._cost_rows(limit.rerun)
        for name, reason in self.left_out.items():
            rows.append((name, f"left out: {reason}"))
        if self.joint:
            rows += self._joint_rows(self.joint)
        if self.too_few_chips:
            rows.append(("too few chips", self._advice_on_chips()))
        if self.energy_leaves_out:
            rows.append(("energy leaves out", ", ".join(self.energy_leaves_out)))
        if self.assumed:
            rows.append(("assumed", ", ".join(self.assumed)))
        return rows

    def _experiment_rows(self) -> list[tuple[str, str]]:
        """Return the lines of the summary on the sample's size, the machine and the gain."""
        settings = self.settings
        sample = (
            f"{len(self.instances):,} instance(s) × {self.chips:,} chips "
            f"× {settings.runs:,} runs of {settings.sweeps:,} sweeps"
        )
        order = settings.order or "free-running"
        machine = f"{settings.wiring} wiring, {order} {settings.rule} rule"
        if settings.phases:
            machine += f" in {settings.phases} phases"
        gain = "tuned at each point, on other chips" if self.retune else "the same at each point"
        return [("sample", sample), ("machine", machine), ("gain", gain)]

    def _cost_rows(self, rate: Rate | None, proviso: str = "") -> list[tuple[str, str]]:
        """Return the summary's line with the time and energy per solution, and any tuned gain.

        `proviso` is a caveat to print after the energy. The list is empty if there is nothing to
        say.
        """
        if rate is None:
            return []
        parts = []
        if rate.mean and rate.hardware:
            seconds = si(rate.hardware["seconds_per_solution"], "s", 2)
            joules = si(rate.hardware["joules_per_solution"], "J", 2)
            parts.append(f"{seconds} and {joules} per solution{proviso}")
        if self.retune and len(rate.option) < _LONGEST_OPTION:
            parts.append(f"tuned to {rate.option}")
        elif self.retune:
            parts.append(f"gain × {rate.gain_factor:g}")
        return [("", ", ".join(parts))] if parts else []

    def _joint_rows(self, joint: Joint) -> list[tuple[str, str]]:
        """Return the lines of the summary with the joint values, as options, and their yield."""
        options = [
            f"--{name.replace('_', '-')} {value:g}" for name, value in joint.imperfections.items()
        ]
        if options:
            rows = [("all together", " ".join(options)), ("", str(joint))]
        else:
            rows = [("all together", str(joint))]
        return rows + self._cost_rows(joint.rate)

    def _advice_on_chips(self) -> str:
        """Return a sentence which says that the chips were too few, and how many to try."""
        # Twice the number at which unseen chips alone would take up the whole margin.
        if self.slowdown:
            sweeps = self.settings.sweeps or 1
            solutions_per_run = sweeps / self.ideal.hardware["sweeps_per_solution"]
            needed = 2 * UNSEEN_CHIPS * solutions_per_run / self.ideal.mean / (self.slowdown - 1)
        else:
            needed = 2 * UNSEEN_CHIPS * self.ideal.mean / (self.ideal.mean - self.target)
        per_instance = max(math.ceil(needed / len(self.instances)), 2 * self.chips)
        return (
            f"{self.chips * len(self.instances):,} in all cannot rule out rare bad ones, so a "
            f"tolerance with an open end may be far too generous; try --chips {per_instance}"
        )
