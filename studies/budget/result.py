"""A device budget: how large each non-ideality may be, and what a solution then takes."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ...common.display import Summary, si
from ...machine.settings import Settings
from .rates import UNSEEN_CHIPS, Rate

VERSION = 3


@dataclass(frozen=True, kw_only=True)
class Limit:
    """What one non-ideality may be, when it is the only one.

    Attributes:
        kind: `maximum`, or `minimum` for bits and drive range.
        status: `found`; `not reached` if the harshest value tried still meets the target, and is
            then `value`; `not met` if even the mildest misses it.
        value: Where the success rate first falls to the target.
        low, high: The 95% interval of `value`. None is an end that the scan did not find.
        imperfections: The card's fields at `value`, for `Card.with_imperfections`.
        rerun: The success rate at `value`, on fresh chips and seeds.
        card: The card's own value, if it has this non-ideality.
        also_met: Values past the limit that meet the target, as few bits can by being exact.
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
        return si(value, self.unit) if self.unit in ("V", "s") else f"{value:g} {self.unit}".strip()

    @property
    def headline(self) -> str:
        if self.value is None:
            return f"missed even at {self.show(self.scan[0][0])}"
        if self.status == "not reached":
            return f"no limit as far as {self.show(self.value)}"
        return f"{'at most' if self.kind == 'maximum' else 'at least'} {self.show(self.value)}"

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
            parts.append(f"the card has {self.show(float(f'{self.card:.3g}'))}")
        return "; ".join(parts + ([f"rerun {self.rerun}"] if self.rerun else []))


@dataclass(frozen=True, kw_only=True)
class Joint:
    """Values for all flaws together, and how fresh chips fared with them.

    Attributes:
        share: The share of chips that was asked to meet the target.
        status: `confirmed` if the interval lies above `share`, `refuted` if below, and `plausible`
            if it holds it. `not met` if the search found no values, however mild.
        chips, good: The fresh chips, and those whose success over all instances met the target.
        low, high: The 95% interval of the share of good chips.
        values: Each flaw's value, under the name of its limit.
        imperfections: The same, for `Card.with_imperfections`.
        rate: The mean success of the fresh chips.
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
        needed = math.ceil(math.log(0.025) / math.log(self.share))
        few = self.status == "plausible" and self.chips < needed
        return text + (f"; to confirm it takes {needed:,} chips or more" if few else "")


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """TTS99 of one device at one size: the lower quartile, median and upper quartile of instances.

    An instance that no run solved counts as infinite.
    """

    device: str
    variables: int
    instances: int
    sweeps: tuple[float, ...]
    seconds: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget(Summary):
    """The limits of one card on one set of instances.

    Attributes:
        device: The card, as the tables of its file.
        slowdown: If given, a limit is where the time per solution is this many times the ideal
            device's, and `target` plays no part.
        chips: Chips drawn for each instance.
        ideal: The success rate of the card's curve with no non-ideality.
        as_given: The success rate with all of the card's own non-idealities, if it has any.
        limits: By name. Empty if the ideal device misses the target.
        synthetic_scaling: Whether `scaling` is of generated formulas, and not of `instances`.
        retune: Whether the gain was tuned again for each success rate.
        schedules: Each instance's schedule, which a rate's `gain_factor` multiplies.
        joint: The specification for all flaws together, if it was asked for and can be had.
        card_chips: With `joint`, how fresh chips of the card as given fared, if they differ.
        left_out: The limits that mean nothing for this design, each with the reason.
        too_few_chips: Whether some limit lacks its cautious end for want of chips.
        assumed, energy_leaves_out, proviso: As `assumed`, `left_out` and `proviso` in
            `Result.hardware`.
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
        return self.ideal.mean > 0 if self.slowdown else self.ideal.mean >= self.target

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, and `budget.json` holds."""
        values = asdict(self) | {"settings": self.settings.to_dict()}
        for limit in values["limits"].values():
            limit["scan"] = [{"value": value, **success} for value, success in limit["scan"]]
        return {"version": VERSION, "reachable": self.reachable, **values}

    def _title(self) -> str:
        aim = f"{100 * self.target:g}% success"
        aim = f"{self.slowdown:g} times the time per solution" if self.slowdown else aim
        return f"Budget of {self.device['name']} for {aim} (95% intervals)"

    def _rows(self) -> list[tuple[str, str]]:
        settings = self.settings
        sample = f"{len(self.instances):,} instance(s) × {self.chips:,} chips"
        order = settings.order or "free"
        phases = f" in {settings.phases} phases" if settings.phases else ""
        gain = "tuned at each point, on other chips" if self.retune else "the same at each point"
        rows = [
            ("sample", f"{sample} × {settings.runs:,} runs of {settings.sweeps:,} sweeps"),
            (
                "machine",
                f"{settings.wiring} wiring, {order} {settings.rule} rule{phases}",
            ),
            ("gain", gain),
            ("ideal device", f"{self.ideal}{'' if self.reachable else '; misses the target'}"),
            *self._costs(self.ideal, self.proviso),
        ]
        if self.as_given:
            rows += [("card as given", str(self.as_given)), *self._costs(self.as_given)]
        rows += [("", str(self.card_chips))] if self.card_chips else []
        for limit in self.limits.values():
            rows += [(limit.label, str(limit)), *self._costs(limit.rerun)]
        rows += [(name, f"left out: {reason}") for name, reason in self.left_out.items()]
        rows += self._joint_rows(self.joint) if self.joint else []
        rows += [("too few chips", self._chips_needed())] if self.too_few_chips else []
        notes = {"energy leaves out": self.energy_leaves_out, "assumed": self.assumed}
        return rows + [(label, ", ".join(names)) for label, names in notes.items() if names]

    def _costs(self, rate: Rate | None, proviso: str = "") -> list[tuple[str, str]]:
        """A second line under a success rate, with its time, energy and tuned schedule."""
        parts = []
        if rate and rate.mean and rate.hardware:
            seconds, joules = (rate.hardware[f"{x}_per_solution"] for x in ("seconds", "joules"))
            parts.append(f"{si(seconds, 's', 2)} and {si(joules, 'J', 2)} per solution{proviso}")
        if rate and self.retune:
            short = len(rate.option) < 60
            parts.append(f"tuned to {rate.option}" if short else f"gain × {rate.gain_factor:g}")
        return [("", ", ".join(parts))] if parts else []

    def _joint_rows(self, joint: Joint) -> list[tuple[str, str]]:
        flags = (f"--{k.replace('_', '-')} {v:g}" for k, v in joint.imperfections.items())
        lines = filter(None, [" ".join(flags), str(joint)])
        rows = [("" if index else "all together", line) for index, line in enumerate(lines)]
        return rows + self._costs(joint.rate)

    def _chips_needed(self) -> str:
        # Twice the number at which unseen chips alone would take up the whole margin.
        if self.slowdown:
            runs = (self.settings.sweeps or 1) / self.ideal.hardware["sweeps_per_solution"]
            needed = 2 * UNSEEN_CHIPS * runs / self.ideal.mean / (self.slowdown - 1)
        else:
            needed = 2 * UNSEEN_CHIPS * self.ideal.mean / (self.ideal.mean - self.target)
        each = max(math.ceil(needed / len(self.instances)), 2 * self.chips)
        return (
            f"{self.chips * len(self.instances):,} in all cannot rule out rare bad ones, so a "
            f"limit with an open end may be far too generous; try --chips {each}"
        )
