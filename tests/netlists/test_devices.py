"""Every curve and every non-ideality, on p-bits that have only a bias."""

import math

import numpy as np
import pytest
from scipy.special import expit

from hyperpbit import Card, Circuit, Settings, anneal, load_card, spice
from hyperpbit.devices.chip import draw_chip
from hyperpbit.netlists.benches.bench import Rig
from hyperpbit.netlists.wiring.pbit import make_design

INPUTS = np.array([-4.0, -1.5, -0.25, 0.75, 2.0, 5.0])
BIASES = {(n + 1,): -value for n, value in enumerate(INPUTS)}
SWEEPS = 2000
SHAPES = {
    "logistic": {},
    "plateau": {"floor": 0.1, "ceiling": 0.72},
    "skewed": {"power": 0.05},
    "thermal": {},
    "table": {"voltages": [0.5, 0.57, 0.6, 0.61, 0.7], "probabilities": [0.05, 0.1, 0.5, 0.7, 0.9]},
}


def card_of(model, direction):
    curve = {"model": model, "v50": 0.6, "width": 0.03, "direction": direction} | SHAPES[model]
    if model == "table" and direction == "falling":
        curve["probabilities"] = curve["probabilities"][::-1]
    return Card.checked({"name": model, "curve": curve})


def assert_rates(card, expected, engine=spice, **options):
    """Within 4.5 standard errors of independent draws."""
    given = Settings(gain=0.03, runs=1, sweeps=SWEEPS, chip=3, record=["states"])
    rates = engine(BIASES, given, device=card, **options).states[0].mean(axis=0)
    errors = np.sqrt(expected * (1 - expected) / SWEEPS) + 0.2 / SWEEPS
    assert np.all(np.abs(rates - expected) < 4.5 * errors), (rates, expected)


@pytest.mark.parametrize("direction", ["rising", "falling"])
@pytest.mark.parametrize("model", SHAPES)
def test_the_decks_curve_is_the_cards(model, direction):
    card = card_of(model, direction)
    wiring = ["Bv v 0 V = 0.6 + 0.01*sinh(20*time - 10)", "Bp p 0 V = pswitch(V(v))"]
    wiring.append(".options reltol=1e-7")
    timing = {"interval": 1, "samples": 1, "step": 0.002, "tick": 2, "window": math.inf}
    rig = Rig(make_design(card, Circuit(), 1))
    waves = rig.run("curve", wiring, probes={"v": "v", "p": "p"}, **timing)[0].waveforms
    assert waves["p"] == pytest.approx(card.curve.probability(waves["v"]), abs=1.5e-4)


@pytest.mark.parametrize(
    ("model", "direction"),
    [("plateau", "falling"), ("skewed", "rising"), ("thermal", "falling"), ("table", "rising")],
)
def test_the_junction_switches_with_each_models_probability(model, direction):
    card = card_of(model, direction)
    chances = card.curve.probability(0.6 + 0.03 * INPUTS)
    assert_rates(card, chances if direction == "rising" else 1 - chances)


@pytest.mark.parametrize("engine", [spice, anneal])
@pytest.mark.parametrize(
    "flaws",
    [
        {"offset": 0.02, "offset_sigma": 0.03, "slope_sigma": 0.5, "drive_range": 0.04},
        {"noise_sigma": 0.06, "offset_sigma": 0.05, "trim_step": 0.06, "stuck_fraction": 0.3},
    ],
    ids=["spread and range", "noise, trim and stuck bits"],
)
def test_both_engines_see_the_same_chip(engine, flaws):
    card = card_of("logistic", "rising").with_imperfections(**flaws)
    chip, limit = draw_chip(card.imperfections, 6, seed=3), flaws.get("drive_range", math.inf)
    noise, shares = np.polynomial.hermite_e.hermegauss(60)
    volts = np.clip(0.03 * INPUTS, -limit, limit) + chip.offsets
    volts = volts + flaws.get("noise_sigma", 0) * noise[:, None]
    rates = shares @ expit(chip.slopes * volts / 0.03) / shares.sum()
    assert ("stuck_fraction" in flaws) == (chip.stuck >= 0).any()
    assert_rates(card, np.where(chip.stuck < 0, rates, chip.stuck), engine)


def test_weights_are_rounded_before_they_reach_the_stages():
    card = load_card().with_imperfections(weight_bits=3)
    waves = spice(BIASES, Settings(sweeps=1), device=card).waveforms
    sums = [waves[f"sum{n + 1}"][-1] for n in range(6)]
    assert sums == pytest.approx(np.array([-2, -1, 0, 0, 1, 3]) * 5 / 3)


def test_a_loaded_junction_switches_at_its_own_terminal_voltage():
    card = card_of("logistic", "rising")
    ohms = np.array([[card.junction.r_parallel], [card.junction.r_antiparallel]])
    stay, enter = expit(((0.6 + 0.03 * INPUTS) * ohms / (ohms + 300) - 0.6) / 0.03)
    assert_rates(card, enter / (1 - stay + enter), circuit=Circuit(source_resistance=300))
