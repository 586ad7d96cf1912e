"""Weight mismatch against two exact laws. Each fit must reach p > 1e-4 in Pearson's test."""

import numpy as np
import pytest
import truth

from hyperpbit import Formula, Settings, anneal, exact_distribution, load_card, read_formula
from hyperpbit.machine.build import build_machine

LEVEL = 1e-4
CLAUSES = [(1, 2, -3), (-1, 4), (2, 3, 5), (-2, -4, -5), (1, -5), (3,), (-1, -2, -3, 4), (2, 4, 5)]
WIRINGS = ["expanded", "clauses"]


def card(sigma, **flaws):
    return load_card("ideal").with_imperfections(weight_sigma=sigma, **flaws)


def after_sweeps(sources, weights, beta, sweeps):
    """Follow the list of sources in plain Python. No energy has these inputs as its slopes."""
    products = np.split(sources.factors, sources.starts[1:-1])
    wires = list(zip(sources.targets, products, weights, strict=True))
    now = dict.fromkeys(truth.all_states(5), 1 / 32)
    for node in list(range(5)) * sweeps:
        later = dict.fromkeys(now, 0.0)
        for state, mass in now.items():
            on = (w for t, p, w in wires if t == node and all(truth.is_true(f, state) for f in p))
            one = truth.logistic(beta * sum(on))
            for bit, chance in enumerate((1 - one, one)):
                later[(*state[:node], bit, *state[node + 1 :])] += mass * chance
        now = later
    return {"".join(map(str, state)): mass for state, mass in now.items()}


@pytest.mark.parametrize("wiring", WIRINGS)
def test_each_source_pulls_with_its_own_weight(wiring):
    settings = Settings(runs=30_000, sweeps=4, beta=1.5, wiring=wiring, chip=2, record=["states"])
    sources = build_machine(CLAUSES, settings, card(0.2)).sources
    counts = truth.final_counts(anneal(CLAUSES, settings, device=card(0.2)))
    assert truth.fit_p_value(counts, after_sweeps(sources, sources.weights, 1.5, 4)) > LEVEL
    assert truth.fit_p_value(counts, after_sweeps(sources, sources.nominal, 1.5, 4)) < LEVEL


@pytest.mark.parametrize(
    "changes",
    [
        {"wiring": "expanded", "order": "coloured", "clamp": [2]},
        {"wiring": "clauses"},
        {"mapping": "sug"},
    ],
    ids=str,
)
def test_the_long_run_is_that_of_the_markov_chain(changes):
    clauses = CLAUSES if "wiring" in changes else [(1, -2, 3), (-1, 2)]
    device = card(0.3, slope_sigma=0.2, offset_sigma=0.01)

    def law(chip):
        exact = exact_distribution(clauses, Settings(beta=1, chip=chip, **changes), device=device)
        names = ("".join(map(str, state)) for state in exact.states.tolist())
        return dict(zip(names, exact.probabilities, strict=True))

    settings = Settings(runs=20_000, sweeps=40, beta=1, record=["states"], **changes)
    counts = truth.final_counts(anneal(clauses, settings, device=device))
    assert truth.fit_p_value(counts, law(0)) > LEVEL
    assert truth.fit_p_value(counts, law(1)) < LEVEL


@pytest.mark.parametrize("odd", [{}, {(1, 2): 699}, {(1, 2): 0.001}, {(3,): 1e-6, (4,): 1e5}])
def test_no_single_weight_sets_the_unit_of_the_mismatch(odd):
    """870 sources give their spread to 2.4%."""
    terms = {(i, j): 700 for i in range(1, 31) for j in range(1, i)}
    del terms[2, 1]
    problem, settings = {(1, 2): 700} | terms | odd, Settings(runs=1, sweeps=1, beta=1)
    sources = build_machine(problem, settings, card(0.3)).sources
    assert np.std(sources.weights / sources.nominal) == pytest.approx(0.3, rel=0.08)
    result = anneal(problem, settings, device=card(0.3))
    assert result.to_dict()["weight_unit"] == 700
    assert "30% of a unit source, which is a weight of 700" in repr(result)


def test_mismatch_ruins_the_expanded_wiring_but_not_the_clauses(shared_data):
    """At 20%, on five chips. The score stays the formula's own."""
    formula = read_formula(shared_data / "satlib" / "uf100-430" / "uf100-01.cnf")

    def success(wiring):
        chips = (Settings(runs=16, sweeps=2000, beta=3.5, wiring=wiring, chip=n) for n in range(5))
        return np.mean([anneal(formula, each, device=card(0.2)).success_rate for each in chips])

    assert success("expanded") < 0.1 < 0.3 < success("clauses")


@pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")
@pytest.mark.parametrize(
    ("formula", "clamp", "least"),
    [
        (Formula.from_clauses([], variables=0), [], 0),
        (Formula.from_clauses([[]], variables=2), [], 1),
        (Formula.from_clauses([[1, 2]]), [-1, -2], 1),
        (Formula.from_clauses([[1], [-1], [1, 2]], [2**62, 1, 2**40]), [], 1),
    ],
)
def test_the_score_stays_exact_at_the_edges(formula, clamp, least):
    settings = Settings(runs=3, sweeps=20, beta=1, clamp=clamp, wiring="clauses")
    assert anneal(formula, settings, device=card(0.1)).min_energies.tolist() == [least] * 3
