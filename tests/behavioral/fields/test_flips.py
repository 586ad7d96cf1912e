"""The kernel that keeps its inputs, against enumeration, plain arithmetic and summing afresh."""

import math
from collections import Counter

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Energy, Settings, anneal, load_card
from hyperpbit.behavioral import annealer
from hyperpbit.behavioral.fields.plan import NarrowFieldPlan, NarrowFlipPlan
from hyperpbit.devices.chip import draw_chip
from hyperpbit.problems.spins import quadratic_energy

TERMS = {(1,): 0.3, (1, 2): -1.1, (2, -3): 0.7, (-1, -4): np.pi / 2, (3, 4): -0.9, (-4,): -0.45}
V50, WIDTH = 0.68617, 0.03877


@pytest.fixture(autouse=True, scope="module")
def _flips():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealer, "choose_kernel", lambda _: NarrowFlipPlan)
        yield


def test_states_follow_the_card_and_the_schedule():
    """Each repeat of the schedule starts at a gain of 0, so its last states are independent."""
    card = load_card().changed(junction={"voltage_limits": (0.62, 0.76)})
    card = card.with_imperfections(offset=0.01, slope_sigma=0.3)
    slopes = draw_chip(card.imperfections, 4, seed=0).slopes
    settings = Settings(runs=3, sweeps=60_000, gain="0:0.08/3", record=["states"])
    states = anneal(TERMS, settings, device=card).states[:, 2::3].reshape(-1, 4)
    counts = Counter("".join(map(str, state)) for state in states.tolist())

    def law(low, high):
        def fire(node, drive):
            volts = min(max(V50 + 0.01 + drive, low), high)
            return truth.logistic(slopes[node] * (volts - V50) / WIDTH)

        gains = [0, 0.04, 0.08]
        return truth.after_sweeps(lambda s: truth.polynomial_value(TERMS, s), 4, fire, gains)

    assert truth.fit_p_value(counts, law(0.62, 0.76)) > 1e-4
    assert truth.fit_p_value(counts, law(0.6, 0.78)) < 1e-4


literals = st.integers(1, 7).flatmap(lambda v: st.sampled_from([v, -v]))
sizes = st.one_of(st.floats(-9, 9), st.integers(-40, 40).map(lambda n: n / 10))


@given(st.dictionaries(st.lists(literals, max_size=2).map(tuple), sizes, max_size=40))
def test_every_figure_follows_from_the_states(terms):
    energy, starts = Energy.from_polynomial(terms | {(1,): 1}, 7), [[1, -2], [-1, 2]]
    settings = Settings(
        sweeps=9, beta=0.3, clamp=[-3], initial=starts, record=["energies", "states"]
    )
    result = anneal(energy, settings)
    values = [[truth.polynomial_value(terms | {(1,): 1}, s) for s in run] for run in result.states]
    assert result.energies == pytest.approx(np.array(values), abs=1e-12)
    assert not result.states[..., 2].any()
    assert np.array_equal(result.min_energies, result.energies.min(axis=1))
    assert np.array_equal(result.best_states, result.states[[0, 1], result.energies.argmin(axis=1)])
    assert np.array_equal(result.final_states, result.states[:, -1])


@pytest.mark.parametrize("runs", [1, 13])
@pytest.mark.parametrize("share", [0.05, 1], ids=["sparse", "dense"])
@pytest.mark.parametrize("beta", ["0:3", "1:1e50:geometric"])
@pytest.mark.parametrize(("digits", "heavy"), [(0, 1), (5, 1), (16, 1), (3, 1e7)])
def test_it_gives_the_very_states_of_summing_afresh(runs, share, beta, digits, heavy, monkeypatch):
    rng = np.random.default_rng(digits)
    pairs = [(i, j) for i in range(1, 62) for j in range(1, i + 1) if rng.random() < share]
    signed = np.multiply(pairs, rng.choice([-1, 1], (len(pairs), 2))).tolist()
    terms = {tuple(pair): round(rng.normal(), digits) for pair in signed} | {(62, 63): heavy}
    card = load_card().with_imperfections(offset_sigma=0.01, stuck_fraction=0.1)
    settings = Settings(runs=runs, sweeps=60, beta=beta, order="coloured", record=["states"])
    kept = anneal(terms, settings, device=card)
    monkeypatch.setattr(annealer, "choose_kernel", lambda _: NarrowFieldPlan)
    afresh = anneal(terms, settings, device=card)
    assert np.array_equal(kept.states, afresh.states)
    assert kept.min_energies == pytest.approx(afresh.min_energies, abs=1e-10 * heavy)
    assert kept.hardware.joules_per_sweep == pytest.approx(
        afresh.hardware.joules_per_sweep, 1e-9, 0
    )


def test_the_rounding_of_many_equal_weights_does_not_add_up():
    pairs = np.column_stack(np.triu_indices(1000, 1))
    weights = np.r_[np.pi, np.e, np.full(len(pairs) - 2, -0.1)]
    energy = quadratic_energy(np.zeros(1000), pairs, weights)
    result = anneal(energy, Settings(runs=1, sweeps=2, beta=9), device="ideal")
    assert result.best_value == pytest.approx(math.fsum(weights), rel=2e-15)


def test_a_long_run_does_not_drift_and_is_the_same_on_any_threads():
    settings, terms = Settings(runs=3, sweeps=200_000, beta=0.2), TERMS | {(1, 3): np.e * 1e-5}
    one, two = (anneal(terms, settings, threads=threads) for threads in (1, 2))
    exact = [truth.polynomial_value(terms, state) for state in one.final_states]
    assert one.final_energies == pytest.approx(exact, abs=1e-15)
    assert np.array_equal(one.final_states, two.final_states)
    assert one.hardware == two.hardware


def test_the_biases_are_those_of_the_pinned_state():
    settings = Settings(runs=1, sweeps=50, gain=2, initial=[1, 2])
    hardware = anneal({(1,): -1.0, (1, 2): -0.5}, settings, device="ideal").hardware
    assert (hardware.volts_low, hardware.volts_high) == pytest.approx((V50 + 1, V50 + 3))
