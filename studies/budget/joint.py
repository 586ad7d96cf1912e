"""Find values for all non-idealities together, at which the chips have a given yield.

Each non-ideality's own tolerance uses up the whole margin. So all are eased from their tolerances
in step, until enough chips are good. A chip is good if its success over all the instances meets the
target. In a budget for a slowdown each chip runs one instance, and is good if it is fast enough
there.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ...behavioral.primitives.lanes import LANES
from ...common.errors import KernelLimitError
from ...devices.card import Card
from ...devices.imperfections import chips_differ
from .effects import Effect
from .experiment import Experiment
from .rates import Figures, Rate, exact_interval, mean_success, spent_per_run
from .result import Joint, Limit
from .sampling import FRESH, MAX_SAMPLES, SEARCH, Sampler

_STEP = 0.8
"""Each step of the search eases all non-idealities to this fraction of what they were."""
_MOST_STEPS = 14
_BATCHES = 16
"""The chips of a step are run in about so many batches, so that a bad step can end early."""


def find_joint(
    experiment: Experiment,
    effects: Mapping[str, Effect],
    limits: Mapping[str, Limit],
    ideal: Rate,
    wanted_yield: float,
) -> Joint:
    """Find values that all non-idealities may have at once, for a yield of `wanted_yield`.

    Each starts from its own tolerance in `limits`, and all are made milder in step until enough
    chips meet the required success rate or speed. The yield is then measured on fresh chips.
    `ideal` is the result of the ideal device, from whose gain any tuning starts.
    """
    # An effect that has no tolerance starts from the mildest value that was tried.
    tolerances = {
        name: limit.value or limit.scan[0][0]
        for name, limit in _with_one_v50_variation(limits, experiment.card).items()
    }
    chips = _chips_in_all(experiment)
    # Aim at a count that would confirm the yield. Aimed at the yield itself, half of checks fail.
    allowed_bad = _most_bad_chips(chips, wanted_yield)
    # Losses grow about as the square of a non-ideality, so n of them share the margin near 1/√n.
    first_fraction = min(1 / (_STEP * math.sqrt(len(tolerances))), 1.0)

    doubtful = list(range(chips))
    factor = ideal.gain_factor
    for step in range(_MOST_STEPS):
        values = {}
        imperfections = {}
        for name, tolerance in tolerances.items():
            values[name] = effects[name].eased(tolerance, first_fraction * _STEP**step)
            imperfections.update(effects[name].imperfections(values[name]))
        card = experiment.card.ideal().with_imperfections(**imperfections)
        with suppress(KernelLimitError):  # Values that cannot be simulated are eased further.
            factor = experiment.gain_factor_for(card, factor)
            doubtful = _still_doubtful(experiment, card, factor, doubtful, allowed_bad)
            if len(doubtful) <= allowed_bad:
                checked = measure_yield(experiment, card, factor, wanted_yield)
                return replace(checked, values=values, imperfections=imperfections)
    return Joint(share=wanted_yield, status="not met", chips=chips)


def measure_yield(experiment: Experiment, card: Card, factor: float, wanted_yield: float) -> Joint:
    """Measure the fraction of chips of `card` that meet the required success rate or speed.

    The chips are fresh ones, which no search has used. The result says whether they confirm or
    refute `wanted_yield`, or leave it plausible. `factor` multiplies the schedule of β or gain.
    """
    chips = _chips_in_all(experiment)
    is_good, figures = _test_chips(experiment, card, factor, range(chips), FRESH)
    good = int(np.count_nonzero(is_good))
    low, high = exact_interval(good, chips)
    if low >= wanted_yield:
        status = "confirmed"
    elif high < wanted_yield:
        status = "refuted"
    else:
        status = "plausible"

    rate = experiment.sampler.summary(figures, experiment.instances, card, factor)
    if not experiment.slowdown:
        # A chip's instances rise and fall together, so the chips are the sample.
        rate_by_chip = figures["success_rate"].mean(axis=0)
        runs_per_chip = int(figures["runs"][:, 0].sum())
        over_chips = mean_success(
            rate_by_chip[None], runs_per_chip, chips_differ(card.imperfections)
        )
        rate = replace(rate, low=over_chips.low, high=over_chips.high)
    return Joint(
        share=wanted_yield, status=status, chips=chips, good=good, low=low, high=high, rate=rate
    )


def _chips_in_all(experiment: Experiment) -> int:
    """Return the number of chips on which a yield is measured.

    It is the chips per instance times the instances, or fewer if that takes too many simulations.
    """
    instances = len(experiment.instances)
    # For a slowdown a chip is one point. Otherwise it is one for each instance.
    most = MAX_SAMPLES if experiment.slowdown else max(MAX_SAMPLES // instances, 2)
    return min(experiment.chips * instances, most)


def _most_bad_chips(chips: int, wanted_yield: float) -> int:
    """Return how many of `chips` may be bad while the 95% interval still confirms `wanted_yield`.

    It is 0 also if the chips are too few to confirm that yield at all.
    """
    for bad in range(1, chips):
        low, _ = exact_interval(chips - bad, chips)
        if low < wanted_yield:
            return bad - 1
    return chips - 1


def _test_chips(
    experiment: Experiment, card: Card, factor: float, chips: Sequence[int], draw: int
) -> tuple[NDArray[np.bool_], Figures]:
    """Return whether each of the chips with these numbers meets the goal, and the runs' statistics.

    The goal is the target success rate over all instances, or else the allowed slowdown on the
    chip's one instance. For a slowdown, all chips are run, whichever are asked for. `draw` numbers
    the set of random chips, and `factor` multiplies the schedule of β or gain.
    """
    instances = experiment.instances
    if not experiment.slowdown:
        figures = _with_shared_runs(experiment).run_shared(instances, card, chips, draw, factor)
        return figures["success_rate"].mean(axis=0) >= experiment.target, figures
    figures = experiment.sampler.run(instances, card, experiment.chips, draw, factor)
    ideal_seconds = spent_per_run(experiment.ideal_figures, "seconds").sum(axis=1, keepdims=True)
    ideal_success = experiment.ideal_figures["success_rate"].sum(axis=1, keepdims=True)
    # This is seconds / success ≤ slowdown · ideal seconds / ideal success, multiplied out so that a
    # chip is not blamed for an instance that the ideal device fails.
    allowed = experiment.slowdown * (ideal_seconds * figures["success_rate"])
    is_good = spent_per_run(figures, "seconds") * ideal_success <= allowed
    return is_good.ravel()[list(chips)], figures


def _with_one_v50_variation(limits: Mapping[str, Limit], card: Card) -> dict[str, Limit]:
    """Return the tolerances with only one of the two for V50's device-to-device variation.

    If `limits` has both, the one with a trim is kept if the card has a trim, and else the other.
    """
    kept = dict(limits)
    if "offset_sigma" in kept and "offset_sigma_trimmed" in kept:
        has_trim = card.imperfections.trim_step is not None
        del kept["offset_sigma" if has_trim else "offset_sigma_trimmed"]
    return kept


def _with_shared_runs(experiment: Experiment) -> Sampler:
    """Return the experiment's sampler with its runs per chip divided among the instances.

    It serves to measure a yield, where each chip runs every instance. The runs are left as they are
    if they are few already, or if initial states are given.
    """
    sampler = experiment.sampler
    runs = sampler.settings.runs or 1
    runs_per_instance = math.ceil(max(runs, LANES) / len(experiment.instances))
    if runs_per_instance >= runs or sampler.settings.initial:
        return sampler
    return replace(sampler, settings=replace(sampler.settings, runs=runs_per_instance))


def _still_doubtful(
    experiment: Experiment, card: Card, factor: float, chips: list[int], allowed_bad: int
) -> list[int]:
    """Test the chips with these numbers, and return those not shown to meet the budget's goal.

    Testing stops once more than `allowed_bad` miss it, and the untested chips are returned too. A
    good chip is taken to stay good as its non-idealities shrink, so it need not be run again.
    `factor` multiplies the schedule of β or gain.
    """
    batch_size = len(chips) if experiment.slowdown else max(2, len(chips) // _BATCHES)
    bad: list[int] = []
    untested = chips
    while untested and len(bad) <= allowed_bad:
        batch = untested[:batch_size]
        untested = untested[batch_size:]
        is_good, _ = _test_chips(experiment, card, factor, batch, SEARCH)
        bad.extend(compress(batch, ~is_good))
    return bad + untested
