"""Find how good a device must be: the tolerance of each non-ideality, for a success rate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...behavioral.annealer import anneal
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
    budget_settings,
    check_sizes,
    check_yield,
    checked_chips,
    checked_gain_factor,
    checked_target,
    chosen_effects,
    ideal_machine,
    read_instances,
)
from .effects import Effect
from .experiment import Experiment
from .joint import find_joint, measure_yield
from .progress import StageProgress
from .result import Budget, Limit
from .sampling import Sampler
from .scaling import with_scaling

CHIPS_IN_ALL = 64
"""By default, each value is tried on at least this many chips over all instances."""

_REPORT = "budget.json"
_LIMITS_PLOT = "budget.png"
_SCALING_PLOT = "scaling.png"
_STORE = "budget.sqlite"
BUDGET_FILES = (_REPORT, _LIMITS_PLOT, _SCALING_PLOT)

# The search for one tolerance usually calls the sampler so often. This only paces the progress.
_USUAL_CALLS = 9
_USUAL_CALLS_WITH_TUNING = 20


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
    """Find the tolerance of each non-ideality: the value at which success falls to `target`.

    Each non-ideality is varied alone, on the card's curve with all others switched off. The success
    rate is the mean over the instances and over many chips.

    Args:
        instances: Problems, paths or a pattern. The default is 8 synthetic formulas of 50
            variables. A problem that is no formula needs the `target` of `settings`.
        settings: The runs on each chip; by default 256 runs of 5,000 sweeps.
        device: The card, its path, or the name of a shipped device.
        target: The success rate to keep; by default 0.9.
        slowdown: Instead, let the time per solution be this many times the ideal device's.
        chips: The chips to draw for each instance; by default enough for 64 in all, and at least 2.
        trim_bits: The trim's resolution, unless the card has a `trim_step`; by default 4.
        only: The names of the non-idealities whose tolerance to find; by default all.
        retune: Tune the gain again at each value, on other chips and seeds than those reported.
        gain_factor: Without `retune`, multiply each schedule by this, to repeat a tuned value.
        joint: A yield. Also find values for all non-idealities together, at which this fraction of
            the chips meets `target`. If the card's own chips differ, their yield is measured too.
        sizes: The numbers of variables of the synthetic formulas on which the time to solution is
            measured; empty skips it. By default `instances` are used if they differ in size.
        folder: Where to write the report and its plots, and to keep points for resuming.
        force: Replace files in `folder` that no budget wrote.
        scheduler: The address of a Dask scheduler whose workers run the simulations.
        threads: Without a scheduler, the most cores to use; by default all.
        progress: A function that is called with an estimate of the fraction that is done.

    Returns:
        The budget, with each tolerance and its 95% interval in `limits`. If even the ideal device
        misses the target, `limits` is empty and a warning says so.

    Raises:
        InputError: If an argument or an instance is wrong, or the folder cannot be used.
        SimulationError: If a simulation fails, or the scheduler does not answer.

    Examples:
        >>> import hyperpbit as hp
        >>> formula = hp.generate(10, 40, seed=1)
        >>> settings = hp.Settings(runs=64, sweeps=100)
        >>> found = hp.budget(formula, settings, chips=4, only=["noise_sigma"], sizes=[])
        >>> found.limits["noise_sigma"].headline
        'at most ... mV'
    """
    with filling(folder, "budget", BUDGET_FILES, force=force, clear=True):
        card = load_card(device)
        settings = budget_settings(settings or Settings(), card, only)
        target = checked_target(target, slowdown)
        check_yield(joint)
        check_sizes(sizes)
        factor = checked_gain_factor(gain_factor, retune)
        problems = read_instances(instances, settings.seed)
        machines = [ideal_machine(instance, settings, card) for instance in problems]
        effects, left_out = chosen_effects(card, machines, trim_bits, only)
        chips = checked_chips(chips, problems, CHIPS_IN_ALL)
        if joint and not (effects or chips_differ(card.imperfections)):
            warn_no_effect("joint", "no tolerance is sought")

        clock = _new_clock(progress, len(effects), bool(joint), retune)
        with (
            open_executor(scheduler, threads, len(problems) * chips) as executor,
            open_store(folder, _STORE) as store,
        ):
            experiment = Experiment(
                sampler=Sampler(executor, store, settings, clock.tick),
                instances=problems,
                card=card,
                chips=chips,
                target=target,
                retune=bool(retune),
                gain_factor=factor,
                slowdown=slowdown,
            )
            found = replace(_budget_without_limits(experiment, machines), left_out=left_out)
            clock.next_stage()
            if found.reachable:
                found = _with_limits(found, experiment, effects, joint, bool(only), clock)
            if joint and found.as_given and chips_differ(card.imperfections):
                own = measure_yield(experiment, card, found.as_given.gain_factor, float(joint))
                found = replace(found, card_chips=own)
            found = with_scaling(found, experiment, sizes)
            clock.finish()
            if folder is not None:
                _write_files(found, Path(folder))
    _warn_of_margin(found)
    return found


def _new_clock(progress: Progress | None, effects: int, joint: bool, retune: bool) -> StageProgress:
    """Return a tracker of a budget's progress, which gives each stage an equal part.

    The stages are the ideal device, the search for each of the `effects` tolerances, the yield if
    `joint`, and the scaling with size. With `retune`, a stage is expected to take more simulations.
    """
    stages = 1 + effects + 1
    if joint:
        stages += 1
    return StageProgress(
        progress, [1] * stages, _USUAL_CALLS_WITH_TUNING if retune else _USUAL_CALLS
    )


def _budget_without_limits(experiment: Experiment, machines: Sequence[Machine]) -> Budget:
    """Measure the ideal device and the user's card, and return a budget with no tolerances yet."""
    card = experiment.card
    first = machines[0]
    ideal = experiment.success(card.ideal())
    # Points keep only numbers. What the account assumes and leaves out shows in any run.
    with held_warnings():
        one_sweep = anneal(first.problem, replace(first.settings, sweeps=1), device=card, threads=1)
    account = one_sweep.hardware
    as_given = None
    if card != card.ideal():
        # No slowdown can be measured against a device that never succeeds.
        measurable = experiment if ideal.mean else replace(experiment, slowdown=None)
        as_given = measurable.success(card)
    return Budget(
        device=card.to_dict(),
        instances=tuple(machine.problem.name for machine in machines),
        settings=replace(experiment.sampler.settings, wiring=first.settings.wiring),
        target=experiment.target,
        slowdown=experiment.slowdown,
        chips=experiment.chips,
        ideal=ideal,
        as_given=as_given,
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
    wanted_yield: float | None,
    named_by_user: bool,
    clock: StageProgress,
) -> Budget:
    """Find the tolerance of each non-ideality in `effects`, and return `found` with them added.

    With a `wanted_yield`, it also finds values that all may have at once. Non-idealities that are
    marked as rare take part in that only if the card has them, or if they were `named_by_user`.
    """
    worse_effects = {}
    limits = {}
    for name, effect in effects.items():
        worse_effects[name], limits[name] = experiment.find_tolerance(effect, found.ideal)
        clock.next_stage()

    joint = None
    if wanted_yield and limits:
        together = {}
        for name, limit in limits.items():
            if named_by_user or limit.card or not effects[name].nonideality.rare:
                together[name] = limit
        joint = find_joint(experiment, worse_effects, together, found.ideal, float(wanted_yield))
        clock.next_stage()

    # Where the ideal device itself is in doubt, more chips are not the remedy.
    too_few_chips = not _ideal_is_in_doubt(found) and any(
        _needs_more_chips(effects[name], limit, experiment) for name, limit in limits.items()
    )
    return replace(found, limits=limits, joint=joint, too_few_chips=too_few_chips)


def _needs_more_chips(effect: Effect, limit: Limit, experiment: Experiment) -> bool:
    """Return whether too few chips were drawn to confirm any value of a non-ideality.

    That is so if it differs from chip to chip, and even at the mildest value in the search result
    `limit`, the 95% interval does not rule out missing the required success rate or speed.
    """
    _, mildest = limit.scan[0]
    return effect.nonideality.by_chip and mildest.merit.low < experiment.least_merit


def _write_files(found: Budget, folder: Path) -> None:
    """Write the budget into `folder` as JSON, with plots of any tolerances and any scaling."""
    from ...figures.style import save_figure
    from .plots import plot_budget, scaling_overview

    write_text(folder / _REPORT, to_json(found.to_dict(), indent=2) + "\n")
    if found.limits:
        save_figure(plot_budget(found), folder / _LIMITS_PLOT)
    if found.scaling:
        save_figure(scaling_overview(found), folder / _SCALING_PLOT)


def _ideal_is_in_doubt(found: Budget) -> bool:
    """Return whether there is a target, and the ideal device's 95% interval reaches down to it."""
    return not found.slowdown and found.ideal.low <= found.target


def _warn_of_margin(found: Budget) -> None:
    """Warn if the ideal device misses the goal of the budget, or only barely meets it."""
    remedy = "allow more sweeps or another schedule"
    if found.slowdown:
        fault = "never succeeds"
    else:
        fault = "misses the target"
        remedy = f"lower the target, or {remedy}"
    if not found.reachable:
        warn(f"even the ideal device {fault}, so there is no budget; {remedy}")
    elif _ideal_is_in_doubt(found):
        warn(f"the ideal device barely meets the target, so the tolerances are uncertain; {remedy}")
