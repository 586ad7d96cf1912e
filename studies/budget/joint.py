"""Values for all flaws together, at which a given share of chips meets the target.

Each flaw's own limit uses up the whole margin. So all are eased from their limits in step, until
enough chips are good. A chip is good if its success over all the instances meets the target.
In a budget for a slowdown each chip runs one instance, and is good if it is fast enough there.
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
from .rates import Figures, Rate, estimate, exact_interval, spent
from .result import Joint, Limit
from .sampling import FRESH, MAX_SAMPLES, SEARCH, Sampler

_STEP, _MOST_STEPS = 0.8, 14


def find_joint(
    experiment: Experiment,
    effects: Mapping[str, Effect],
    limits: Mapping[str, Limit],
    ideal: Rate,
    share: float,
) -> Joint:
    """The search and the check each draw as many chips as one value of a limit does."""
    chosen = _one_spread(limits, experiment.card)
    own = {name: limit.value or limit.scan[0][0] for name, limit in chosen.items()}
    count = _count(experiment)
    # Aim at a count that would confirm the share. Aimed at the share itself, half of checks fail.
    spare = sum(exact_interval(count - bad, count)[0] >= share for bad in range(1, count))
    doubtful, factor = list(range(count)), ideal.gain_factor
    # Losses grow about as the square of a flaw, so n flaws share the margin near 1/√n.
    first = min(1 / (_STEP * math.sqrt(len(own))), 1.0)
    for step in range(_MOST_STEPS):
        values = {name: effects[name].eased(own[name], first * _STEP**step) for name in own}
        flaws = {k: v for name in own for k, v in effects[name].changes(values[name]).items()}
        card = experiment.card.ideal().with_imperfections(**flaws)
        with suppress(KernelLimitError):  # Values that cannot be simulated are eased further.
            factor = experiment.factor(card, factor)
            doubtful = _still_doubtful(experiment, card, factor, doubtful, spare)
            if len(doubtful) <= spare:
                found = judge_chips(experiment, card, factor, share)
                return replace(found, values=values, imperfections=flaws)
    return Joint(share=share, status="not met", chips=count)


def judge_chips(experiment: Experiment, card: Card, factor: float, share: float) -> Joint:
    """Count the good ones among fresh chips of `card`."""
    count = _count(experiment)
    goods, figures = _good(experiment, card, factor, range(count), FRESH)
    good = int(np.count_nonzero(goods))
    low, high = exact_interval(good, count)
    rate = experiment.sampler.summary(figures, experiment.instances, card, factor)
    if not experiment.slowdown:
        # A chip's instances rise and fall together, so the chips are the sample.
        rates, runs = figures["success_rate"].mean(axis=0), int(figures["runs"][:, 0].sum())
        mean = estimate(rates[None], runs, chips_differ(card.imperfections))
        rate = replace(rate, low=mean.low, high=mean.high)
    status = "confirmed" if low >= share else "refuted" if high < share else "plausible"
    return Joint(share=share, status=status, chips=count, good=good, low=low, high=high, rate=rate)


def _count(experiment: Experiment) -> int:
    instances = len(experiment.instances)
    most = MAX_SAMPLES if experiment.slowdown else max(MAX_SAMPLES // instances, 2)
    return min(experiment.chips * instances, most)


def _good(
    experiment: Experiment, card: Card, factor: float, chips: Sequence[int], draw: int
) -> tuple[NDArray[np.bool_], Figures]:
    """Whether each of the numbered `chips` is good, and the points that show it."""
    if not experiment.slowdown:
        figures = _thinned(experiment).run_shared(experiment.instances, card, chips, draw, factor)
        return figures["success_rate"].mean(axis=0) >= experiment.target, figures
    figures = experiment.sampler.run(experiment.instances, card, experiment.chips, draw, factor)
    # Multiplied out, so that a chip is not blamed for an instance that the ideal device fails.
    ideal = experiment.flawless
    seconds = spent(ideal, "seconds").sum(axis=1, keepdims=True) * figures["success_rate"]
    hits = ideal["success_rate"].sum(axis=1, keepdims=True)
    good = spent(figures, "seconds") * hits <= experiment.slowdown * seconds
    return good.ravel()[list(chips)], figures


def _one_spread(limits: Mapping[str, Limit], card: Card) -> dict[str, Limit]:
    """A chip has a trim or has none. The card says which."""
    both = {"offset_sigma", "offset_sigma_trimmed"} <= limits.keys()
    other = "offset_sigma_trimmed" if card.imperfections.trim_step is None else "offset_sigma"
    return {name: limit for name, limit in limits.items() if not (both and name == other)}


def _thinned(experiment: Experiment) -> Sampler:
    """Every chip runs every instance here, so the instances share a chip's runs."""
    settings, runs = experiment.sampler.settings, experiment.sampler.settings.runs or 1
    shared = math.ceil(max(runs, LANES) / len(experiment.instances))
    if shared >= runs or settings.initial:
        return experiment.sampler
    return replace(experiment.sampler, settings=replace(settings, runs=shared))


def _still_doubtful(
    experiment: Experiment, card: Card, factor: float, chips: list[int], spare: int
) -> list[int]:
    """Those of `chips` that were not seen to be good. Past `spare` bad ones, the rest can wait.

    A chip that was good stays good as its flaws shrink, so it is never run again.
    """
    bad: list[int] = []
    batch = len(chips) if experiment.slowdown else max(2, len(chips) // 16)
    while chips and len(bad) <= spare:
        tried, chips = chips[:batch], chips[batch:]
        bad += compress(tried, ~_good(experiment, card, factor, tried, SEARCH)[0])
    return bad + chips
