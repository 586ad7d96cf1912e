"""What the annealer reports, against plain recomputation from the recorded states."""

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Energy, Formula, InputError, Settings, anneal, generate, load_card

pytestmark = pytest.mark.usefixtures("each_kernel")

BOTH = ["energies", "states"]
literals = st.integers(1, 9).flatmap(lambda v: st.sampled_from([v, -v]))
weights = st.one_of(st.none(), st.integers(0, 3), st.integers(0, 1000), st.integers(0, 2**40))


@given(st.lists(st.tuples(st.lists(literals, max_size=12), weights), max_size=60), st.booleans())
def test_every_figure_follows_from_the_states(rows, gates):
    clauses, given_weights = [row[0] for row in rows], [row[1] for row in rows]
    formula = Formula.from_clauses(clauses, given_weights, variables=9)
    hard = 1 + sum(weight or 0 for weight in given_weights)
    costs = [hard if weight is None else weight for weight in given_weights]
    mapping = "sug" if gates else "hypergraph"
    settings = Settings(runs=5, sweeps=6, beta=0.5 / hard, record=BOTH, target=2, mapping=mapping)
    result = anneal(formula, settings)
    for run, states in enumerate(result.states.tolist()):
        energies = [truth.broken_weight(clauses, state, costs) for state in states]
        hits = [sweep for sweep, energy in enumerate(energies, start=1) if energy <= 2]
        assert result.energies[run].tolist() == energies
        assert result.min_energies[run] == min(energies)
        assert result.final_energies[run] == energies[-1]
        assert result.final_states[run].tolist() == states[-1]
        assert result.first_hits[run] == min(hits, default=0)
        assert result.best_states[run].tolist() == states[energies.index(min(energies))]


@given(
    st.dictionaries(
        st.lists(literals, max_size=5).map(tuple), st.integers(-3, 3).map(float), max_size=90
    ),
    st.sampled_from([1, 7, 1001]),
)
def test_a_cold_sweep_follows_the_sign_of_every_input(terms, stretch):
    """Holds the sums of every layout to plain arithmetic, with no statistics."""
    terms = {key: value * (stretch if len(key) % 2 else 1) for key, value in terms.items()}
    settings = Settings(runs=6, sweeps=2, beta=60, record=BOTH)
    result = anneal(Energy.from_polynomial(terms, 9), settings, device="ideal")
    for before, after in result.states.tolist():
        for node in range(9):
            state = after[:node] + before[node:]
            pull = truth.pbit_input(lambda s: truth.polynomial_value(terms, s), state, node)
            assert pull == 0 or after[node] == (pull > 0)


@pytest.mark.parametrize("flaws", [{}, {"offset_sigma": 0.01}, {"weight_bits": 6}])
def test_a_seed_gives_one_result_on_any_number_of_threads(flaws):
    formula, card = generate(30, 125), load_card().with_imperfections(**flaws)

    def energies(seed, threads):
        settings = Settings(runs=1100, sweeps=40, seed=seed, record=["energies"])
        return anneal(formula, settings, device=card, threads=threads).energies

    assert np.array_equal(energies(5, 1), energies(5, 2))
    assert np.array_equal(energies(5, 1), energies(5, 3))
    assert not np.array_equal(energies(5, 1), energies(6, 1))


def test_recording_changes_nothing_and_spans_calls_of_the_kernel(eight):
    plain = anneal(eight, Settings(runs=3, sweeps=9000, beta=0.3))
    traced = anneal(eight, Settings(runs=3, sweeps=9000, beta=0.3, record=BOTH))
    assert plain.energies is None
    assert np.array_equal(plain.final_energies, traced.energies[:, -1])
    assert np.array_equal(plain.first_hits, (traced.energies == 0).argmax(axis=1) + 1)
    assert sum(traced.state_histogram(burn_in=1000).values()) == 3 * 8000
    assert plain.updates == 3 * 9000 * 8


def test_clamped_bits_hold_and_are_not_counted(eight):
    result = anneal(eight, Settings(runs=300, sweeps=20, beta=0.1, clamp=[2, -7], record=BOTH))
    assert result.states[..., 1].all()
    assert not result.states[..., 6].any()
    assert result.updates == 300 * 20 * 6


def test_each_run_starts_from_its_own_state():
    agree = [(1, -2), (-1, 2)]
    wanted = np.random.default_rng(0).integers(2, size=300)
    starts = [[1, 2] if bit else [-1, -2] for bit in wanted]
    result = anneal(agree, Settings(initial=starts, sweeps=3, beta=60), device="ideal")
    assert result.best_states[:, 0].tolist() == wanted.tolist()
    assert anneal(agree, Settings(initial=[2], sweeps=3, beta=60), device="ideal").best_states.all()


def test_a_polynomial_succeeds_at_the_least_energy_seen():
    terms = {(1,): -0.1, (2,): -0.2, (1, 2, 3): -0.7, (3,): 0.3}
    result = anneal(terms, Settings(runs=200, sweeps=2, beta=1))
    assert 0 < result.success_rate < 1
    assert result.success_rate == result.best_states.all(axis=1).mean()
    targeted = anneal(terms, Settings(runs=200, sweeps=2, beta=1, target=-0.7))
    assert targeted.success_rate == result.success_rate


@pytest.mark.parametrize(
    ("clauses", "variables", "least"), [([], 0, 0), ([], 3, 0), ([[]], 1, 1), ([[1, -1]], 1, 0)]
)
def test_formulas_with_nothing_to_decide(clauses, variables, least):
    result = anneal(Formula.from_clauses(clauses, variables=variables), Settings(sweeps=2))
    assert result.mean_min_energy == least
    assert result.success_rate == 1 - least


def test_progress_rises_to_one(eight):
    seen = []
    anneal(eight, Settings(runs=600, sweeps=5000), threads=2, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"clamp": [9]}, "names variable 9"),
        ({"initial": [[1], [2]], "runs": 3}, "2 states for 3 runs"),
        ({"runs": 10**5, "sweeps": 10**5, "record": ["energies"]}, "past the limit"),
    ],
)
def test_impossible_settings_are_refused(eight, settings, cause):
    with pytest.raises(InputError, match=cause):
        anneal(eight, Settings(**settings))
