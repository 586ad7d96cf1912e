"""Fits against certified values, known truths and their own stated confidence."""

import lmfit
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hyperpbit import InputError, calibrate, fit_curve, load_card
from hyperpbit.calibration.fitting import optimise
from hyperpbit.calibration.fitting.fit import fit_points
from hyperpbit.calibration.fitting.optimise import estimate
from hyperpbit.calibration.fitting.points import Points
from hyperpbit.devices import shapes
from hyperpbit.studies.examples import SYNTHETIC_SWEEP

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.common.errors.HyperpbitWarning")

V = np.linspace(0.45, 0.95, 21)
Z = (V - 0.686) / 0.039
P = 1 / (1 + np.exp(-Z))
# Written out here, apart from devices.shapes: each has P = 1/2 at z = 0.
TRUTHS = {
    "logistic": (P, {}),
    "plateau": (0.1 + 0.7 / (1 + np.exp(-Z) * 0.3 / 0.4), {"floor": 0.1, "ceiling": 0.8}),
    "skewed": ((1 + (2 ** (1 / 3) - 1) * np.exp(-Z)) ** -3, {"power": 3}),
    "thermal": (1 - 2 ** -np.exp(Z), {}),
}


def nist(shared_data, name):
    """x, y, the certified values and deviations, and the residual sum of squares."""
    lines = (shared_data / "reference" / f"{name}.dat").read_text().splitlines()
    certified = np.array([line.split()[-2:] for line in lines if line.startswith("  b")], float)
    y, x = np.loadtxt(lines[60:]).T
    squares = next(line for line in lines if line.startswith("Residual Sum"))
    return x, y, *certified.T, float(squares.split()[-1])


def test_nist_rat42(shared_data):
    x, y, b, deviations, squares = nist(shared_data, "Rat42")
    fit = fit_curve(x / 100, y / 100, model="plateau", fixed={"floor": 0})
    b2 = fit.v50 / fit.width - shapes.plateau_shift(0, fit.curve.ceiling)
    assert [100 * fit.curve.ceiling, b2, fit.alpha / 100] == pytest.approx(b, rel=1e-6)
    errors = 100 * fit.stderr("ceiling"), fit.stderr("alpha") / 100
    assert errors == pytest.approx(deviations[[0, 2]], rel=1e-5)
    assert np.sum((100 * fit.residuals) ** 2) == pytest.approx(squares, rel=1e-9)


def test_nist_rat43_by_the_skewed_model(shared_data):
    # A probability has no free scale, so y is divided by the certified b1, and may pass 1.
    x, y, b, _, squares = nist(shared_data, "Rat43")
    fit = fit_points(Points(x / 10, y / b[0]), "skewed")
    b2 = fit.v50 / fit.width - shapes.skewed_shift(fit.curve.power)
    assert [b2, fit.alpha / 10, 1 / fit.curve.power] == pytest.approx(b[1:], rel=1e-5)
    assert np.sum((b[0] * fit.residuals) ** 2) == pytest.approx(squares, rel=1e-9)


def test_nist_rat43_with_all_four_parameters(shared_data):
    x, y, b, _, _ = nist(shared_data, "Rat43")

    def model(v):
        return v["b1"] * shapes.logistic(v["b3"] * x - v["b2"]) ** (1 / v["b4"])

    start = lmfit.create_params(b1=0.7, b2=5, b3=0.75, b4=1.3)
    best = estimate(model, start, Points(x, y / 1000))
    scale = np.array([1000, 1, 1, 1])
    assert scale * [*best.values.values()] == pytest.approx(b, rel=1e-5)


def test_bliss_beetles(shared_data):
    (fit,) = calibrate(shared_data / "reference" / "bliss_beetles.csv").fits
    gradient = np.array([-fit.alpha, fit.v50 * fit.alpha**2])  # of the intercept, −V50/w
    intercept_error = np.sqrt(gradient @ fit.covariance @ gradient)
    assert (-fit.v50 * fit.alpha, fit.alpha) == pytest.approx((-60.717455, 34.270326), rel=1e-7)
    assert (intercept_error, fit.stderr("alpha")) == pytest.approx((5.180701, 2.912134), rel=1e-5)
    assert fit.deviance == pytest.approx(11.232231, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "trials", "expected"),
    [
        ("300K", 10_000, (0.68617, 0.03877)),
        ("300K", None, (0.68306, 0.03873)),
        ("295K", 10_000, (0.69135, 0.03873)),
    ],
)
def test_measured_junction(shared_data, name, trials, expected):
    (fit,) = calibrate(shared_data / "mtj" / f"stt-40nm-{name}.txt", trials=trials).fits
    assert (fit.v50, fit.width) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("trials", [None, 10_000])
def test_auto_finds_the_skew_of_the_measured_junction(shared_data, trials):
    (fit,) = calibrate(shared_data / "mtj" / "stt-40nm-300K.txt", trials=trials, model="auto").fits
    assert fit.model == "skewed"
    assert fit.max_residual < 0.01


def test_default_card_is_this_fit(shared_data):
    (fit,) = calibrate(shared_data / "mtj" / "stt-40nm-300K.txt", trials=10_000).fits
    card = load_card()
    assert (card.curve.v50, card.curve.width) == (round(fit.v50, 5), round(fit.width, 5))
    for key, value in fit.record().items():
        assert card.source[key] == pytest.approx(value, abs=5e-5), key


def test_sample_sweep_is_what_its_comment_says():
    table = pd.read_csv(SYNTHETIC_SWEEP, comment="#")
    drawn = np.random.default_rng(0).binomial(1000, load_card().curve.probability(table.iloc[:, 0]))
    assert SYNTHETIC_SWEEP.read_text().startswith("# Synthetic")
    assert list(table.switched) == list(drawn)


@pytest.mark.parametrize("model", TRUTHS)
@pytest.mark.parametrize("sign", [1, -1])
def test_auto_recovers_each_model(model, sign):
    truth, shape = TRUTHS[model]
    counts = np.random.default_rng(0).binomial(5000, truth)
    fit = fit_curve(sign * V, counts / 5000, trials=5000, model="auto")
    assert (fit.model, fit.curve.sign) == (model, sign)
    for name, value in ({"v50": sign * 0.686, "width": 0.039} | shape).items():
        assert getattr(fit.curve, name) == pytest.approx(value, abs=3.5 * fit.stderr(name))


def test_a_skew_that_the_data_does_not_fix_is_called_rough():
    # Gumbel's curve is the limit of an endless power.
    counts = np.random.default_rng(0).binomial(100, np.exp(-np.exp(-(V - 0.68) / 0.04)))
    with pytest.warns(UserWarning, match="hardly fixes the skew"):
        fit_curve(V, counts / 100, trials=100, model="skewed")


def test_auto_takes_a_table_for_a_curve_with_two_steps():
    truth = 0.3 * shapes.logistic((V - 0.55) / 0.015) + 0.7 * shapes.logistic((V - 0.8) / 0.02)
    counts = np.random.default_rng(0).binomial(5000, truth)
    fit = fit_curve(V, counts / 5000, trials=5000, model="auto")
    assert fit.model == "table"
    assert fit.curve.probability(V) == pytest.approx(truth, abs=0.02)


SWEEPS = {
    "binomial": (200, lambda random: random.binomial(200, P) / 200),
    "overdispersed": (200, lambda r: r.binomial(200, r.beta(50 * P, 50 * (1 - P))) / 200),
    "trials not given": (None, lambda random: random.binomial(200, P) / 200),
    "even noise": (None, lambda random: np.clip(P + random.normal(0, 0.01, len(P)), 0, 1)),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.slow
def test_intervals_cover_the_truth_92_to_98_percent_of_the_time(name):
    # Over 600 sweeps a true 95% has a standard deviation of 0.9%.
    trials, draw = SWEEPS[name]
    random = np.random.default_rng(0)
    fits = [fit_curve(V, draw(random), trials=trials) for _ in range(600)]
    for parameter, truth in (("v50", 0.686), ("width", 0.039)):
        low, high = np.array([fit.interval(parameter) for fit in fits]).T
        assert 0.92 <= np.mean((low < truth) & (truth < high)) <= 0.98, parameter


@settings(max_examples=25)
@given(
    v50=st.floats(-5, 5),
    width=st.floats(1e-4, 0.5),
    sign=st.sampled_from([1, -1]),
    trials=st.sampled_from([None, 1000]),
    order=st.permutations(range(15)),
)
def test_exact_points_give_their_curve_in_any_order_and_scale(v50, width, sign, trials, order):
    z = np.linspace(-4, 6, 15)[order]
    fit = fit_curve(v50 + sign * width * z, 1 / (1 + np.exp(-z)), trials=trials)
    assert fit.curve.sign == sign
    assert fit.v50 == pytest.approx(v50, abs=1e-4 * width)
    assert fit.width == pytest.approx(width, rel=1e-4)


@given(
    st.lists(st.integers(0, 10), min_size=3, max_size=12),
    st.booleans(),
    st.sampled_from([None, 10, 10_000]),
    st.sampled_from(["auto", "plateau", "table"]),
)
def test_any_points_give_a_usable_card_or_an_input_error(counts, ordered, trials, model):
    p = np.array(sorted(counts) if ordered else counts) / 10
    try:
        fit = fit_curve(V[: len(p)], p, trials=trials, model=model)
    except InputError:
        return
    assert fit.card().curve.probability(fit.v50) == pytest.approx(0.5)
    assert fit.interval("v50")[0] <= fit.v50 <= fit.interval("v50")[1]
    assert "V50" in fit._repr_html_()


@pytest.mark.parametrize("trials", [None, 20])
@pytest.mark.parametrize(
    ("probabilities", "cause"),
    [
        (np.zeros(21), "no transition"),
        (np.random.default_rng(0).binomial(20, 0.5, 21) / 20, "no transition"),
        (np.linspace(0.9, 0.97, 21), "no transition"),
        (4 * P * (1 - P), "no transition in one direction"),
        (np.round(P), "finer steps"),
        (np.r_[np.zeros(10), 0.4, np.ones(10)], "finer steps"),
        (100 * P, "not between 0 and 1"),
        (np.r_[P[1:], np.nan], "finite"),
        (P[1:], "same length"),
    ],
)
def test_refusals(probabilities, cause, trials):
    with pytest.raises(InputError, match=cause):
        fit_curve(V, probabilities, trials=trials)


def test_warnings():
    with pytest.warns(UserWarning, match="misses part of the transition.*V50 is extrapolated"):
        assert fit_curve(V[:9], P[:9]).v50 == pytest.approx(0.686)
    with pytest.warns(UserWarning, match="errors are widened"):
        fit_curve(V, TRUTHS["plateau"][0], trials=1000)
    with pytest.warns(UserWarning, match="a point lies 0.1"):
        fit_curve(V, 0.72 * P)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["logistic", "plateau", "skewed", "table"])
def test_card_of_a_good_fit_round_trips_without_a_warning(tmp_path, model):
    fit = fit_curve(V, P, trials=1000, model=model)
    fit.card("cell", {"bench": "test"}, tmr=2).save(tmp_path / "card.toml")
    card = load_card(tmp_path / "card.toml")
    assert card.curve == fit.curve
    assert card.curve.effective_width == pytest.approx(0.039, rel=0.02)
    assert (card.source["bench"], card.source["trials"], card.junction.tmr) == ("test", 1000, 2)
    assert "tmr" not in card.junction.assumed


def test_a_search_that_runs_out_of_steps_is_finished_or_refused(monkeypatch):
    monkeypatch.setattr(optimise, "_STEPS", 3)
    fit = fit_curve(V, TRUTHS["skewed"][0], model="skewed")
    assert (fit.width, fit.curve.power) == pytest.approx((0.039, 3), rel=1e-4)
    monkeypatch.setattr(optimise, "_MORE_STEPS", 3)
    with pytest.raises(InputError, match="does not converge"):
        fit_curve(V, TRUTHS["skewed"][0], model="skewed")
