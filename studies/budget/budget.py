"""How good must the device be? The most that each non-ideality may be, for a success rate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...behavioral.annealer import anneal
from ...common.checks import whole_number
from ...common.errors import held_warnings, warn, warn_no_effect
from ...common.files import to_json, write_text
from ...common.folders import filling
from ...common.progress import Progress
from ...common.text import FilePath
from ...devices.card import Device, load_card
from ...devices.imperfections import chips_differ
from ...machine.kinds.machine import Machine
from ...machine.settings import Settings
from ..running.executors import open_executor
from ..running.provenance import versions
from ..running.store import open_store
from .arguments import (
    Instances,
    check_numbers,
    checked_aim,
    chosen_effects,
    fewest_chips,
    filled,
    fixed_factor,
    instances_of,
    machine_of,
)
from .clock import Clock
from .effects import Effect
from .experiment import Experiment
from .joint import find_joint, judge_chips
from .result import Budget
from .sampling import MAX_SAMPLES, Sampler
from .scaling import with_scaling

CHIPS_IN_ALL = 64
"""By default, each value is tried on at least this many chips over all instances."""

BUDGET_FILES = _REPORT, _LIMITS_PLOT, _SCALING_PLOT = "budget.json", "budget.png", "scaling.png"
_STORE = "budget.sqlite"


def budget(
    instances: Instances = None,
    settings: Settings | None = None,
    *,
    device: Device = None,
    target: float | None = None,
    slowdown: float | None = None,
    chips: int | None = None,
    trim_bits: int | None = None,
    only: Sequence[str] | None = None,
    retune: bool = False,
    gain_factor: float | None = None,
    joint: float | None = None,
    sizes: Sequence[int] | None = None,
    folder: FilePath | None = None,
    force: bool = False,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Budget:
    """Find the limit of each non-ideality, alone, at which the mean success rate is `target`.

    Args:
        instances: Problems, paths or a pattern. The default is 8 synthetic formulas of 50
            variables. A problem that is no formula needs the `target` of `settings`.
        settings: The runs on each chip; by default 256 runs of 5,000 sweeps.
        target: The success rate to keep; by default 0.9.
        slowdown: Instead, let the time per solution be this many times the ideal device's.
        chips: Chips to draw for each instance.
        trim_bits: The trim's resolution, unless the card has a `trim_step`; by default 4.
        only: The names of the limits to find; by default all.
        retune: Tune the gain again at each point, on other chips and seeds than those reported.
        gain_factor: Multiply each schedule by this instead, as tuning did at some point.
        joint: Also find values for all flaws together, at which this share of chips meets `target`.
            If the card's own chips differ, the good ones among them are counted too.
        sizes: Variables of the synthetic formulas for the time to solution; empty skips it.
            By default `instances` are used if they differ in size.
        folder: Where to write the report and its plots, and to keep points for resuming.
        force: Replace files in `folder` that no budget wrote.
    """
    with filling(folder, "budget", BUDGET_FILES, force=force, clear=True):
        card = load_card(device)
        settings = filled(settings or Settings(), card, only)
        target = checked_aim(target, slowdown)
        check_numbers(target, joint, sizes)
        factor = fixed_factor(gain_factor, retune)
        given = instances_of(instances, settings.seed)
        machines = [machine_of(instance, settings, card) for instance in given]
        effects, left_out = chosen_effects(card, machines, trim_bits, only)
        chips = max(2, math.ceil(CHIPS_IN_ALL / len(given))) if chips is None else chips
        most = max(2, MAX_SAMPLES // len(given))
        chips = whole_number("chips", chips, fewest_chips(given), most)
        if joint and not (effects or chips_differ(card.imperfections)):
            warn_no_effect("joint", "no limit is sought")
        clock = Clock(progress, [1] * (len(effects) + 2 + bool(joint)), calls=20 if retune else 9)
        with (
            open_executor(scheduler, threads, len(given) * chips) as executor,
            open_store(folder, _STORE) as store,
        ):
            sampler = Sampler(executor, store, settings, clock.tick)
            experiment = Experiment(
                sampler, given, card, chips, float(target), bool(retune), factor, slowdown
            )
            found = replace(_unflawed(experiment, machines), left_out=left_out)
            clock.next_stage()
            if found.reachable:
                found = _with_limits(found, experiment, effects, joint, only, clock)
            if joint and found.as_given and chips_differ(card.imperfections):
                own = judge_chips(experiment, card, found.as_given.gain_factor, float(joint))
                found = replace(found, card_chips=own)
            found = with_scaling(found, experiment, sizes)
            clock.finish()
            if folder is not None:
                _write(found, Path(folder))
    _warn_of_margin(found)
    return found


def _unflawed(experiment: Experiment, machines: Sequence[Machine]) -> Budget:
    """A budget without its limits: the ideal device, and the card as it is."""
    card, first = experiment.card, machines[0]
    ideal = experiment.success(card.ideal())
    # No slowdown can be measured against a device that never succeeds.
    given = experiment if ideal.mean else replace(experiment, slowdown=None)
    # Points keep only numbers. What the account assumes and leaves out shows in any run.
    with held_warnings():
        account = anneal(
            first.problem, replace(first.settings, sweeps=1), device=card, threads=1
        ).hardware
    return Budget(
        device=card.to_dict(),
        instances=tuple(machine.problem.name for machine in machines),
        settings=replace(experiment.sampler.settings, wiring=first.settings.wiring),
        target=experiment.target,
        slowdown=experiment.slowdown,
        chips=experiment.chips,
        ideal=ideal,
        as_given=None if card == card.ideal() else given.success(card),
        limits={},
        scaling=(),
        synthetic_scaling=False,
        versions=versions(circuit=False),
        retune=experiment.retune,
        schedules=tuple(str(machine.settings.schedule) for machine in machines),
        assumed=account.assumed if account else (),
        proviso=account.proviso if account else "",
        energy_leaves_out=account.left_out if account else (),
    )


def _with_limits(
    found: Budget,
    experiment: Experiment,
    effects: Mapping[str, Effect],
    share: float | None,
    only: object,
    clock: Clock,
) -> Budget:
    limits, joint, ideal, effects = {}, None, found.ideal, dict(effects)
    for name, effect in effects.items():
        effects[name], limits[name] = experiment.limit(effect, ideal)
        clock.next_stage()
    if share and limits:
        usual = {k: v for k, v in limits.items() if only or v.card or not effects[k].flaw.rare}
        joint = find_joint(experiment, effects, usual, ideal, float(share))
        clock.next_stage()
    # Where the ideal device itself is in doubt, more chips are not the remedy.
    few = not _doubtful(found) and any(
        effects[name].flaw.by_chip and limit.scan[0][1].merit.low < experiment.bar
        for name, limit in limits.items()
    )
    return replace(found, limits=limits, joint=joint, too_few_chips=few)


def _write(found: Budget, folder: Path) -> None:
    from ...figures.style import save_figure
    from .plots import plot_budget, scaling_overview

    write_text(folder / _REPORT, to_json(found.to_dict(), indent=2) + "\n")
    if found.limits:
        save_figure(plot_budget(found), folder / _LIMITS_PLOT)
    if found.scaling:
        save_figure(scaling_overview(found), folder / _SCALING_PLOT)


def _doubtful(found: Budget) -> bool:
    return not found.slowdown and found.ideal.low <= found.target


def _warn_of_margin(found: Budget) -> None:
    remedy = (
        "lower the target, or " * (not found.slowdown) + "allow more sweeps or another schedule"
    )
    if not found.reachable:
        fault = "never succeeds" if found.slowdown else "misses the target"
        warn(f"even the ideal device {fault}, so there is no budget; {remedy}")
    elif _doubtful(found):
        warn(f"the ideal device barely meets the target, so the limits are uncertain; {remedy}")
