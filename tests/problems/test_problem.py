from itertools import combinations

import numpy as np
import pytest
import truth
from scipy import sparse

from hyperpbit import HyperpbitWarning, InputError, Settings, anneal
from hyperpbit.problems.problem import as_problem


@pytest.fixture
def dimod():
    return pytest.importorskip("dimod")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [[0, 1, 2, 10], [-1, 7, "a", "b"], [1, 2, 3, 4]])
@pytest.mark.parametrize("order", [2, 4])
def test_a_dimod_model_keeps_its_energy_in_every_state(dimod, vartype, labels, order):
    rng = np.random.default_rng(order)
    terms = {t: rng.normal() for k in range(order + 1) for t in combinations(labels[::-1], k)}
    model = dimod.BinaryPolynomial(terms, vartype)
    if order == 2:
        linear = {t[0]: bias for t, bias in terms.items() if len(t) == 1}
        pairs = {t: bias for t, bias in terms.items() if len(t) == 2}
        model = dimod.BQM(linear, pairs, terms[()], vartype)
    bits = np.array(truth.all_states(4))
    energies = model.energies((2 * bits - 1 if vartype == "SPIN" else bits, labels))
    assert as_problem(model).evaluate(bits) == pytest.approx(energies)
    assert anneal(model, Settings(runs=20, sweeps=50)).best_value == pytest.approx(min(energies))


def test_labels_that_count_from_one_keep_their_numbers(dimod):
    energy = as_problem(dimod.BQM({5: 2.0, 2: -1.0}, {}, 0, "BINARY"))
    assert (energy.variables, dict(energy.terms())) == (5, {(2,): -1, (5,): 2})


def test_other_models_are_refused_by_name(dimod):
    for model in dimod.Integer("i"), dimod.ConstrainedQuadraticModel(), dimod.DQM():
        with pytest.raises(InputError, match=f"not {type(model).__name__}"):
            as_problem(model)
    with pytest.raises(InputError, match="finite"):
        as_problem(dimod.BQM({0: np.nan}, {}, 0, "SPIN"))


@pytest.mark.parametrize(
    "matrix",
    [np.array([[-1, 2], [2, -1]]), sparse.eye(3), [[-1, 2], [0, -1]], [[0.5, 1.0], [1.0, 2.0]]],
)
def test_a_square_matrix_names_the_ambiguity(matrix):
    with pytest.raises(InputError, match="could be clauses, a QUBO or Ising couplings"):
        as_problem(matrix)


@pytest.mark.filterwarnings("error")
def test_rows_of_literals_stay_clauses():
    assert list(as_problem([[1, -2], [2, 3]])) == [(1, -2), (2, 3)]
    assert list(as_problem(np.array([[1, -2, 3], [2, 3, 4]]))) == [(1, -2, 3), (2, 3, 4)]
    with pytest.warns(HyperpbitWarning, match="symmetric rows as clauses"):
        assert list(as_problem([[-1, 2], [2, -1]])) == [(-1, 2), (2, -1)]
