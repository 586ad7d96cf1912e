"""A device budget: how large each non-ideality may be, and what a solution then takes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ...common.display import Summary, si
from ...machine.settings import Settings

VERSION = 1


@dataclass(frozen=True)
class Rate:
    """A success rate, as the mean over instances and chips, with its 95% interval."""

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.mean:.1%} ({self.low:.1%} to {self.high:.1%})"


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
        return si(value, "V") if self.unit == "V" else f"{value:g} {self.unit}".strip()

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
        if self.rerun:
            parts.append(f"rerun {self.rerun}")
        if self.also_met:
            parts.append(f"also met at {', '.join(map(self.show, self.also_met))}")
        if self.card is not None:
            parts.append(f"the card has {self.show(float(f'{self.card:.3g}'))}")
        return "; ".join(parts)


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
        chips: Chips drawn for each instance.
        ideal: The success rate of the card's curve with no non-ideality.
        as_given: The success rate with all of the card's own non-idealities, if it has any.
        limits: By name. Empty if the ideal device misses the target.
        synthetic_scaling: Whether `scaling` is of generated formulas, and not of `instances`.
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

    @property
    def reachable(self) -> bool:
        return self.ideal.mean >= self.target

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, and `budget.json` holds."""
        values = asdict(self) | {"settings": self.settings.to_dict()}
        for limit in values["limits"].values():
            limit["scan"] = [{"value": value, **success} for value, success in limit["scan"]]
        return {"version": VERSION, "reachable": self.reachable, **values}

    def _title(self) -> str:
        return f"Budget of {self.device['name']} for {100 * self.target:g}% success (95% intervals)"

    def _rows(self) -> list[tuple[str, str]]:
        settings = self.settings
        sample = f"{len(self.instances):,} instance(s) × {self.chips:,} chips"
        rows = [
            ("sample", f"{sample} × {settings.runs:,} runs of {settings.sweeps:,} sweeps"),
            ("ideal device", f"{self.ideal}{'' if self.reachable else '; misses the target'}"),
        ]
        rows += [("card as given", str(self.as_given))] if self.as_given else []
        return rows + [(limit.label, str(limit)) for limit in self.limits.values()]
