"""Neither the rounded sums nor the sketch of the curve may show in a result."""

from fractions import Fraction

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Card, Energy, Settings, anneal, generate, load_card
from hyperpbit.behavioral import annealer
from hyperpbit.behavioral.fields import firing, plan, sketch

BOTH = ["energies", "states"]
CURVES = [
    {},
    {"model": "thermal", "direction": "falling"},
    {"model": "plateau", "floor": 0.05, "ceiling": 0.72},
    {"model": "table", "voltages": [0.46, 0.5, 0.54], "probabilities": [0.1, 0.5, 0.9]},
]
NONIDEALITIES = [
    {},
    {"weight_bits": 8, "offset_sigma": 0.02},
    {"noise_sigma": 0.02, "slope_sigma": 0.3, "drive_range": 0.05, "offset": 0.01},
]


@pytest.fixture(params=[plan.FieldPlan, plan.NarrowFieldPlan], autouse=True, scope="module")
def each_width(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealer, "choose_kernel", lambda _: request.param)
        yield


def spin_glass(heavy=1.0):
    rng = np.random.default_rng(0)
    terms = {(i, -j): rng.normal() for i in range(1, 31) for j in range(1, i)}
    return Energy.from_polynomial(terms | {(1, 2, 3): heavy, (4, 5, -6, 7, 8): -heavy})


def never_sure(*arguments):
    sketches = sketch.sketch(*arguments)
    sketches.rows[:, firing.ERROR] = 1e9
    return sketches


@pytest.mark.parametrize(
    ("problem", "beta", "curve", "flaws"),
    [
        *((spin_glass(), "0:3", curve, flaws) for curve in CURVES for flaws in NONIDEALITIES),
        (spin_glass(heavy=1e9), "0.5:20", {}, {}),
        (spin_glass(), "1:1e50:geometric", {}, {}),
        (spin_glass(), "1e7:1e9:geometric", {}, {"offset": 5.0}),
        (generate(20, 85), "1:1e30:geometric", {}, {"weight_sigma": 1e-9}),
    ],
)
def test_guessing_gives_the_very_states_of_precise_arithmetic(
    problem, beta, curve, flaws, monkeypatch
):
    card = Card(name="test", curve={"v50": 0.5, "width": 0.02} | curve).with_imperfections(**flaws)
    settings = Settings(runs=64, sweeps=150, beta=beta, record=["states"])
    guessed = anneal(problem, settings, device=card).states
    monkeypatch.setattr(plan, "sketch", never_sure)
    assert np.array_equal(guessed, anneal(problem, settings, device=card).states)


literals = st.integers(1, 9).flatmap(lambda v: st.sampled_from([v, -v]))
sizes = st.one_of(
    st.floats(-1e30, 1e30).filter(lambda x: abs(x) > 1e-30),
    st.floats(-2, 2).filter(lambda x: abs(x) > 1e-30),
    st.integers(-40, 40).map(lambda n: n / 10),
)


@given(st.dictionaries(st.lists(literals, max_size=5).map(tuple), sizes, max_size=200))
def test_each_energy_is_that_of_its_state(terms):
    """To 1e-13 of the terms that are on, however heavy those that are off."""
    energy = Energy.from_polynomial(terms, 9)
    exact = {factors: Fraction(weight) for factors, weight in terms.items()}
    on = {factors: abs(weight) for factors, weight in terms.items()}
    result = anneal(energy, Settings(runs=3, sweeps=3, beta=0, record=BOTH))
    for state, found in zip(result.states.reshape(9, 9), result.energies.ravel(), strict=True):
        error = abs(Fraction(found) - truth.polynomial_value(exact, state))
        assert error <= 1e-13 * truth.polynomial_value(on, state)


def test_energies_do_not_drift():
    energy = spin_glass()
    result = anneal(energy, Settings(runs=16, sweeps=20_000, beta=0.3), device=load_card("ideal"))
    assert result.final_energies == pytest.approx(energy.evaluate(result.final_states), abs=1e-12)
    assert result.min_energies == pytest.approx(energy.evaluate(result.best_states), abs=1e-12)
