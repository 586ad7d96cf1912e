"""How good must the device be? The most that each non-ideality may be, for a success rate."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

from ...behavioral.kernel.lanes import LANES
from ...common.checks import choice, whole_number
from ...common.errors import InputError, warn
from ...common.files import to_json, write_text
from ...common.progress import Progress
from ...common.text import FilePath
from ...devices.card import Card, Device, load_card
from ...machine.machine import ANNEAL_DEFAULTS
from ...machine.settings import Settings
from ...problems.formula import Formula
from ...problems.problem import ProblemLike, as_formula
from ..running.executors import open_executor
from ..running.point import Instance
from ..running.provenance import versions
from ..running.store import open_store
from ..sweep.study import find_instances
from .effects import Effect, effects_of
from .limits import estimate, search
from .result import Budget, Limit, Rate
from .sampling import Sampler
from .scaling import MAX_SIZE, PER_SIZE, SIZES, measure_scaling, synthetic

CHIPS_IN_ALL = 64
"""By default, each value is tried on at least this many chips over all instances."""
MAX_SAMPLES = 100_000

_OUTPUTS = _REPORT, _LIMITS_PLOT, _SCALING_PLOT = "budget.json", "budget.png", "scaling.png"
_STORE = "budget.sqlite"
_VALUES_PER_EFFECT = 9


def budget(
    instances: Iterable[ProblemLike] | FilePath | Formula | None = None,
    settings: Settings | None = None,
    *,
    device: Device = None,
    target: float = 0.9,
    chips: int | None = None,
    trim_bits: int = 4,
    only: Sequence[str] | None = None,
    sizes: Sequence[int] | None = None,
    folder: FilePath | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Budget:
    """Find the limit of each non-ideality, alone, at which the mean success rate is `target`.

    Args:
        instances: Formulas, paths or a pattern. The default is 8 synthetic ones of 50 variables.
        settings: The runs on each chip; by default 256 runs of 5,000 sweeps.
        chips: Chips to draw for each instance.
        trim_bits: The trim's resolution, unless the card has a `trim_step`.
        only: The names of the limits to find; by default all.
        sizes: Variables of the synthetic formulas for the time to solution; empty skips it.
            By default `instances` are used if they differ in size.
        folder: Where to write the report and its plots, and to keep points for resuming.
    """
    card, settings = load_card(device), _filled(settings or Settings())
    effects = _chosen(effects_of(card, whole_number("trim_bits", trim_bits, 1, 16)), only)
    _check(target, sizes)
    given = _instances(instances, settings.seed)
    chips = max(2, math.ceil(CHIPS_IN_ALL / len(given))) if chips is None else chips
    chips = whole_number("chips", chips, 2, max(2, MAX_SAMPLES // len(given)))
    clock = _Clock(progress, stages=len(effects) + 1)
    with (
        open_executor(scheduler, threads, len(given) * chips) as executor,
        open_store(folder, _STORE, _OUTPUTS) as store,
    ):
        sampler = Sampler(executor, store, settings, clock.tick)
        found = _limits(_Trial(sampler, given, card, chips, float(target)), effects, clock)
        found = _with_scaling(found, sampler, given, card, sizes)
        clock.next_stage()
        if folder is not None:
            _write(found, Path(folder))
    _warn_of_margin(found)
    return found


@dataclass
class _Clock:
    """Progress through stages of unknown length: each slows down as it nears its end."""

    progress: Progress | None
    stages: int
    stage: int = 0
    values: float = 0.0

    def tick(self, share: float) -> None:
        self.values += share
        if self.progress:
            within = math.tanh(1.5 * self.values / _VALUES_PER_EFFECT)
            self.progress((self.stage + within) / self.stages)

    def next_stage(self) -> None:
        self.stage, self.values = self.stage + 1, 0.0
        self.tick(0.0)


@dataclass(frozen=True)
class _Trial:
    sampler: Sampler
    instances: Sequence[Instance]
    card: Card
    chips: int
    target: float

    def success(self, card: Card, by_chip: bool, chips: int = 0, draw: int = 0) -> Rate:
        rates = self.sampler.run(self.instances, card, chips or self.chips, draw)["success_rate"]
        return estimate(rates, self.sampler.settings.runs or 1, by_chip)

    def limit(self, effect: Effect) -> Limit:
        # Rounded weights are slow to simulate, and a whole number needs fewer runs to settle.
        chips = math.ceil(self.chips / 4) if effect.whole else self.chips

        def measure(value: float, draw: int = 0) -> Rate:
            card = self.card.ideal().with_imperfections(**effect.changes(value))
            return self.success(card, effect.by_chip, chips, draw)

        scan = search(effect, self.target, measure)
        met, missed = scan.bracket("mean")
        value = scan.crossing("mean") or met
        ends = scan.crossing("low"), scan.crossing("high")
        low, high = ends if effect.kind == "maximum" else ends[::-1]
        past = scan.values[scan.values.index(missed) :] if missed else []
        return Limit(
            label=effect.label,
            unit=effect.unit,
            kind=effect.kind,
            status="not met" if met is None else "not reached" if missed is None else "found",
            value=value,
            low=low,
            high=high,
            imperfections=effect.changes(value) if value else {},
            rerun=measure(value, draw=1) if value else None,
            card=getattr(self.card.imperfections, effect.field) or None,
            also_met=tuple(each for each in past if scan[each].low >= self.target),
            scan=tuple((each, scan[each]) for each in scan.values),
        )


def _limits(trial: _Trial, effects: Mapping[str, Effect], clock: _Clock) -> Budget:
    card = trial.card
    ideal = trial.success(card.ideal(), by_chip=False)
    as_given = None if card == card.ideal() else trial.success(card, by_chip=True)
    limits = {}
    for name, effect in effects.items():
        if ideal.mean >= trial.target:
            limits[name] = trial.limit(effect)
        clock.next_stage()
    return Budget(
        device=card.to_dict(),
        instances=tuple(instance.formula.name for instance in trial.instances),
        settings=trial.sampler.settings,
        target=trial.target,
        chips=trial.chips,
        ideal=ideal,
        as_given=as_given,
        limits=limits,
        scaling=(),
        synthetic_scaling=False,
        versions=versions(circuit=False),
    )


def _with_scaling(
    found: Budget, sampler: Sampler, given: list[Instance], card: Card, sizes: Sequence[int] | None
) -> Budget:
    cards = {"ideal device": card.ideal()} | ({"card as given": card} if found.as_given else {})
    if (spread := found.limits.get("offset_sigma")) and spread.value:
        label = f"V50 spread of {spread.show(spread.value)}"
        cards[label] = card.ideal().with_imperfections(**spread.imperfections)
    if sizes is None and len({instance.formula.variables for instance in given}) > 1:
        return replace(found, scaling=tuple(measure_scaling(sampler, given, cards)))
    counts, seed = sorted(set(SIZES if sizes is None else sizes)), sampler.settings.seed
    drawn = [instance for size in counts for instance in synthetic(size, PER_SIZE, seed)]
    # What the user said of their own formulas does not hold for these.
    general = replace(
        sampler, settings=replace(sampler.settings, target=None, clamp=(), initial=())
    )
    scaling = tuple(measure_scaling(general, drawn, cards)) if drawn else ()
    return replace(found, scaling=scaling, synthetic_scaling=True)


def _filled(settings: Settings) -> Settings:
    runs, sweeps = settings.runs or LANES, settings.sweeps or ANNEAL_DEFAULTS.sweeps
    order = settings.order or ANNEAL_DEFAULTS.order
    return replace(settings, runs=runs, sweeps=sweeps, order=order, record=())


def _chosen(effects: dict[str, Effect], only: Sequence[str] | None) -> dict[str, Effect]:
    asked = effects if only is None else [only] if isinstance(only, str) else only
    names = {choice("only", str(name).replace("-", "_"), list(effects)) for name in asked}
    return {name: effect for name, effect in effects.items() if name in names}


def _check(target: object, sizes: Sequence[int] | None) -> None:
    if not isinstance(target, Real) or not 0 < float(target) < 1:
        raise InputError(f"target is a success rate between 0 and 1, such as 0.9, not {target!r}")
    for size in () if sizes is None else sizes:
        whole_number("sizes", size, 5, MAX_SIZE)


def _instances(
    given: Iterable[ProblemLike] | FilePath | Formula | None, seed: int
) -> list[Instance]:
    if given is None:
        return synthetic(50, 8, seed)
    problems: list[ProblemLike] = []
    for item in [given] if isinstance(given, str | os.PathLike | Formula) else given:
        pattern = isinstance(item, str) and any(mark in item for mark in "*?[")
        problems += find_instances(item, Path()) if pattern else [item]
    if not problems:
        raise InputError("a budget needs at least one instance")
    return [Instance(as_formula(problem, "a budget")) for problem in problems]


def _write(found: Budget, folder: Path) -> None:
    from ...figures.style import save_figure
    from .plots import plot_budget, scaling_overview

    write_text(folder / _REPORT, to_json(found.to_dict(), indent=2) + "\n")
    # A plot with nothing to show must not leave that of an earlier budget in its place.
    for name, draw, shown in (
        (_LIMITS_PLOT, plot_budget, found.limits),
        (_SCALING_PLOT, scaling_overview, found.scaling),
    ):
        if shown:
            save_figure(draw(found), folder / name)
        else:
            (folder / name).unlink(missing_ok=True)


def _warn_of_margin(found: Budget) -> None:
    remedy = "lower the target, or allow more sweeps or another schedule"
    if not found.reachable:
        warn(f"even the ideal device misses the target, so there is no budget; {remedy}")
    elif found.ideal.low < found.target:
        warn(f"the ideal device barely meets the target, so the limits are uncertain; {remedy}")
