"""Both kernels against exact distributions. Each fit must reach p > 1e-4 in Pearson's test."""

import math

import numpy as np
import pytest
import truth
from scipy import integrate, stats

from hyperpbit import Card, Formula, Settings, anneal, load_card, map_problem, read_formula
from hyperpbit.devices.chip import draw_chip
from hyperpbit.machine.build import build_machine

pytestmark = pytest.mark.usefixtures("each_kernel")

LEVEL = 1e-4
RUNS = 50_000
WIDTH = load_card().curve.width
CLAUSES = [(1, 2, -3), (-1, 4), (2, 3, 5), (-2, -4, -5), (1, -5), (3,), (-1, -2, -3, 4), (2, 4, 5)]


def cost(state):
    return truth.broken_weight(CLAUSES, state)


def sample(problem, device=None, **settings):
    settings = {"runs": RUNS, "sweeps": 30, "record": ["states"]} | settings
    return truth.final_counts(anneal(problem, Settings(**settings), device=device))


def card_of(**curve):
    return Card(name="test", curve={"v50": 0.5, "width": 0.02} | curve)


def test_states_follow_the_boltzmann_law_and_no_nearby_one(eight):
    clauses = list(read_formula(eight))
    counts = sample(eight, beta=1.5)

    def law(beta, clauses=clauses):
        return truth.boltzmann(lambda state: truth.broken_weight(clauses, state), 8, beta)

    assert truth.fit_p_value(counts, law(1.5)) > LEVEL
    assert truth.fit_p_value(counts, law(1.6)) < LEVEL
    assert truth.fit_p_value(counts, law(1.5, [(4, 2, 7), *clauses[1:]])) < LEVEL


@pytest.mark.parametrize("width", [0.02, 0.05])
def test_at_one_gain_the_width_sets_the_temperature(width):
    counts = sample(CLAUSES, card_of(width=width), gain=0.04)
    assert truth.fit_p_value(counts, truth.boltzmann(cost, 5, 0.04 / width)) > LEVEL
    assert truth.fit_p_value(counts, truth.boltzmann(cost, 5, 0.04 / (0.07 - width))) < LEVEL


@pytest.mark.parametrize(
    ("weights", "beta"),
    [
        ([1, 2, 3, 1, 2, 1, 3, 2], 0.7),  # Counted in registers.
        ([9, 2, 3, 7, 2, 1, 5, 8], 0.2),  # Some lanes leave the window.
        ([700, 211, 350, 123, 999, 5, 432, 87], 0.003),  # Every lane reads the curve.
        ([2**63 + 1, 2**62, 3, 2**61 + 7, 2**63, 1, 2**60, 2**62], 2.0**-62),  # Over 64 planes.
    ],
)
def test_weighted_clauses(weights, beta):
    counts = sample(Formula.from_clauses(CLAUSES, weights), beta=beta)
    law = truth.boltzmann(lambda state: truth.broken_weight(CLAUSES, state, weights), 5, beta)
    assert truth.fit_p_value(counts, law) > LEVEL


@pytest.mark.parametrize("scale", [1.0, math.pi / 3])
def test_polynomials_with_signed_fractional_coefficients(scale):
    terms = {(1,): 0.3, (1, 2): -1.1 * scale, (2, -3): 0.7, (1, 3, 4): 1.9, (-4,): -0.45, (): 2}
    law = truth.boltzmann(lambda state: truth.polynomial_value(terms, state), 4, 1.3)
    assert truth.fit_p_value(sample(terms, beta=1.3), law) > LEVEL


def test_a_node_of_high_degree_overflows_no_counter():
    clauses = [(1, 2)] * 40_000 + [(-1, 2)] * 39_000 + [(-2, 3, 1)] * 70_000 + [(-3, -1)] * 33
    weights = {(1, 2): 40_000, (-1, 2): 39_000, (-2, 3, 1): 70_000, (-3, -1): 33}
    counts = sample(clauses, beta=2e-5, runs=10_000, sweeps=8)
    law = truth.boltzmann(lambda s: truth.broken_weight(weights, s, [*weights.values()]), 3, 2e-5)
    assert truth.fit_p_value(counts, law) > LEVEL


@pytest.mark.parametrize("order", ["sequential", "coloured"])
def test_the_first_sweeps_follow_the_schedule_and_the_order(order):
    clauses = [(1, 2), (-1, -2), (2, -3), (-2, 3), (3, 4), (-3, -4), (4,)]
    settings = Settings(beta=[0.5, 3.0], sweeps=2, order=order)
    turns = build_machine(clauses, settings).order.tolist()
    assert (turns == [0, 1, 2, 3]) == (order == "sequential")
    counts = sample(clauses, beta=[0.5, 3.0], sweeps=2, order=order)

    def law(betas, turns):
        def energy(state):
            return truth.broken_weight(clauses, state)

        return truth.after_sweeps(energy, 4, lambda _, z: truth.logistic(z), betas, turns)

    assert truth.fit_p_value(counts, law([0.5, 3.0], turns)) > LEVEL
    assert truth.fit_p_value(counts, law([3.0, 0.5], turns)) < LEVEL
    assert truth.fit_p_value(counts, law([0.5, 3.0], turns[::-1])) < LEVEL


def test_the_gate_baseline_samples_its_own_energy():
    clauses = [(1, -2, 3), (-1, 2)]
    graph = map_problem(clauses, "sug")
    terms = dict(graph.energy.terms())
    law = truth.boltzmann(lambda s: truth.polynomial_value(terms, (*s, 1)), graph.nodes - 1, 1.2)
    marginal = {}
    for name, probability in law.items():
        marginal[name[:3]] = marginal.get(name[:3], 0) + probability
    assert truth.fit_p_value(sample(clauses, mapping="sug", beta=1.2), marginal) > LEVEL


def test_the_coldest_rung_of_tempering_crosses_a_barrier_that_annealing_cannot():
    terms = {(a, -b): 3 for a in range(1, 5) for b in range(1, 5) if a != b} | {(1,): 0.5}
    law = truth.boltzmann(lambda state: truth.polynomial_value(terms, state), 4, 3.0)
    common = {"runs": 5000, "sweeps": 300, "initial": [1, 2, 3, 4]}
    tempered = sample(terms, beta="0.1:3:geometric", tempering=6, **common)
    assert truth.fit_p_value(tempered, law) > LEVEL
    assert truth.fit_p_value(sample(terms, beta=3, **common), law) < LEVEL


CURVES = {
    "plateau": (
        {"model": "plateau", "floor": 0.05, "ceiling": 0.72},
        lambda z: 0.05 + 0.67 * truth.logistic(z + math.log(0.45 / 0.22)),
    ),
    "skewed": (
        {"model": "skewed", "power": 2.0},
        lambda z: truth.logistic(z - math.log(math.sqrt(2) - 1)) ** 2,
    ),
    "thermal": ({"model": "thermal"}, lambda z: 1 - 0.5 ** math.exp(z)),
    "falling thermal": (
        {"model": "thermal", "direction": "falling"},
        lambda z: 0.5 ** math.exp(-z),
    ),
    "table": (
        {"model": "table", "voltages": [0.46, 0.5, 0.54], "probabilities": [0.1, 0.5, 0.9]},
        lambda z: min(max(0.5 + 10 * z * WIDTH, 0.1), 0.9),
    ),
}


def assert_follows(counts, fire, gain, energy=cost):
    """The counts fit this p-bit, and they are enough to tell it from the ideal one."""
    law = truth.after_sweeps(energy, 5, fire, [gain] * 6)
    assert truth.fit_p_value(counts, law) > LEVEL
    ideal = truth.after_sweeps(cost, 5, lambda _, u: truth.logistic(u / WIDTH), [gain] * 6)
    assert truth.fit_p_value(counts, ideal) < LEVEL


@pytest.mark.parametrize("name", CURVES)
def test_the_kernel_follows_each_curve(name):
    curve, response = CURVES[name]
    counts = sample(CLAUSES, card_of(width=WIDTH, **curve), gain=0.05, sweeps=6)
    assert_follows(counts, lambda _, drive: response(drive / WIDTH), 0.05)


@pytest.mark.filterwarnings("ignore:chip has no effect")
@pytest.mark.parametrize(
    "flaws",
    [
        {"offset": 0.02},
        {"offset_sigma": 0.03},
        {"offset_sigma": 0.08, "trim_step": 0.05},
        {"slope_sigma": 0.4},
        {"drive_range": 0.07},
        {"noise_sigma": 0.05},
        {"stuck_fraction": 0.4},
        {"noise_sigma": 0.05, "slope_sigma": 0.5, "offset_sigma": 0.02, "drive_range": 0.1},
    ],
    ids="+".join,
)
def test_each_imperfection_against_the_exact_chain(flaws):
    card = load_card().with_imperfections(**flaws)
    chip = draw_chip(card.imperfections, 5, seed=3)
    limit, sigma = flaws.get("drive_range", math.inf), flaws.get("noise_sigma", 0)
    normals, masses = np.polynomial.hermite_e.hermegauss(40 if sigma else 1)

    def fire(node, drive):
        if chip.stuck[node] >= 0:
            return chip.stuck[node]
        volts = min(max(drive, -limit), limit) + chip.offsets[node] + sigma * normals
        return np.average(1 / (1 + np.exp(-chip.slopes[node] * volts / WIDTH)), weights=masses)

    assert_follows(sample(CLAUSES, card, gain=0.06, sweeps=6, chip=3), fire, 0.06)


def test_weight_bits_round_the_couplings_but_not_the_score():
    terms = {(1,): 0.4, (1, 2): -3.0, (2, 3): 1.4, (3, 4, 5): 2.4, (4,): -0.6, (5,): -1.7}
    rounded = {(1, 2): -3, (2, 3): 1, (3, 4, 5): 2, (4,): -1, (5,): -2}
    settings = Settings(runs=RUNS, sweeps=30, beta=1, record=["states"])
    result = anneal(terms, settings, device=load_card().with_imperfections(weight_bits=3))
    law = truth.boltzmann(lambda state: truth.polynomial_value(rounded, state), 5, 1)
    assert truth.fit_p_value(truth.final_counts(result), law) > LEVEL
    first = result.states[0, -1].tolist()
    assert result.final_energies[0] == pytest.approx(truth.polynomial_value(terms, first))


@pytest.mark.parametrize("beta", [7.0, 13.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_rare_flips_keep_their_probability(beta, sign):
    """Down to 2e-6, far below the 12 digits that are drawn for all lanes. Within 4 sigma."""
    terms = {(sign * node,): 1 for node in range(1, 1001)}
    settings = Settings(runs=256, sweeps=2000, beta=beta, record=["energies"])
    result = anneal(terms, settings, device="ideal")
    expected = result.updates * truth.logistic(-beta)
    assert abs(result.energies.sum() - expected) < 4 * math.sqrt(expected)


def test_noise_on_one_p_bit_is_the_gaussian_average_of_the_curve():
    card = load_card().with_imperfections(noise_sigma=0.2)
    settings = Settings(runs=1024, sweeps=2000, gain=0.3, record=["energies"])
    ones = anneal({(1,): 1}, settings, device=card).energies
    exact, _ = integrate.quad(
        lambda v: stats.norm.pdf(v, -0.3, 0.2) * truth.logistic(v / WIDTH), -2, 2, points=[0]
    )
    assert abs(ones.mean() - exact) < 4 * math.sqrt(exact / ones.size)


def test_runs_are_independent_within_and_between_blocks():
    """Of 130,816 correlations, each N(0, 1/n), none passes 5.5 sigma and the spread is right."""
    settings = Settings(runs=512, sweeps=20_000, beta=1, record=["energies"])
    bits = anneal({(1,): 1}, settings).energies
    scaled = np.corrcoef(bits)[np.triu_indices(512, 1)] * math.sqrt(20_000)
    assert np.abs(scaled).max() < 5.5
    assert scaled.std() == pytest.approx(1, abs=0.02)
    lagged = np.corrcoef(bits[:, 1:].ravel(), bits[:, :-1].ravel())[0, 1]
    assert abs(lagged) < 4 / math.sqrt(bits.size)


def test_the_kernel_agrees_with_its_slow_twin(eight):
    """The mean energy after each sweep of a ramp, within 4 standard errors."""
    clauses, betas = list(read_formula(eight)), np.linspace(0.1, 4, 8).tolist()
    slow = np.array(
        [
            truth.slow_anneal(lambda state: truth.broken_weight(clauses, state), 8, betas, seed)
            for seed in range(400)
        ]
    )
    fast = anneal(eight, Settings(runs=RUNS, sweeps=8, beta="0.1:4", record=["energies"])).energies
    assert np.all(np.abs(slow.mean(0) - fast.mean(0)) < 4 * fast.std(0) / math.sqrt(400))


@pytest.mark.parametrize("beta", [0.5, 1.3, 2.0, 3.0])
def test_each_whole_input_fires_at_its_own_rate_however_steep_the_curve(beta):
    """Within 4.5 standard deviations and two counts, in 128,000 draws of each."""
    inputs = np.arange(-9, 10)
    terms = {(n + 1,): -float(each) for n, each in enumerate(inputs)} | {(20, 21): 1.0}
    settings = Settings(runs=256, sweeps=500, beta=beta, record=["states"])
    ones = anneal(terms, settings, device="ideal").states[..., :19].sum(axis=(0, 1))
    chances = 1 / (1 + np.exp(-beta * inputs))
    spread = np.sqrt(128_000 * chances * (1 - chances))
    assert np.all(np.abs(ones - 128_000 * chances) < 4.5 * spread + 2)
