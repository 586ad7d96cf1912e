"""Matrix Market files, written by SciPy, have the value of their matrix in every state."""

import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import truth

from hyperpbit import HyperpbitWarning, InputError, read_problem
from hyperpbit.common.errors import held_warnings

pytestmark = pytest.mark.filterwarnings("error::hyperpbit.HyperpbitWarning")
ARRAY = "%%MatrixMarket matrix array real symmetric\n"


def values_of(format, matrix, bits):
    """Return each state's value. A graph or an Ising model is taken from the upper triangle."""
    if format in ("qubo", "biqmac"):
        return np.einsum("si,ij,sj->s", bits, matrix, bits)
    upper = np.triu(matrix, 1)
    if format == "maxcut":
        return np.einsum("ij,sij->s", upper, bits[:, :, None] != bits[:, None, :])
    spins = 2 * bits - 1
    return np.einsum("si,ij,sj->s", spins, upper, spins) + spins @ np.diag(matrix)


@pytest.mark.parametrize("format", ["maxcut", "qubo", "biqmac", "ising"])
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("stored", ["symmetric", "general", "upper", "lower"])
def test_every_way_to_store_a_matrix_gives_its_values(tmp_path, format, layout, stored):
    rng = np.random.default_rng(3)
    for size in range(2, 7):
        upper = np.triu(rng.integers(-3, 4, (size, size)), k=format == "maxcut") / 4
        whole = upper + np.triu(upper, 1).T
        matrix = {"upper": upper, "lower": upper.T}.get(stored, whole)
        symmetry = "symmetric" if stored == "symmetric" else "general"
        scipy.io.mmwrite(path := tmp_path / "m.mtx", layout(matrix), symmetry=symmetry)
        bits = np.array(truth.all_states(size), int)
        with held_warnings() as said:
            energy = read_problem(path, format)
        has_mirrored_pair = stored == "general" and np.triu(upper, 1).any()
        assert len(said) == (format == "ising" and has_mirrored_pair)
        expected = values_of(format, matrix if format in ("qubo", "biqmac") else upper, bits)
        if format == "ising" and stored == "general":
            expected = values_of(format, upper + np.triu(upper, 1), bits)
        assert energy.variables == size
        assert (energy.evaluate(bits) * (-1) ** energy.maximize).tolist() == expected.tolist()


@pytest.mark.parametrize("symmetry", ["symmetric", "Hermitian"])
def test_an_array_may_have_comments_among_its_values(file, symmetry):
    text = ARRAY.replace("symmetric", symmetry) + "2 2\n-1\n2\n% column 2\n\n-3\n"
    energy = read_problem(file(text), "qubo")
    assert energy.evaluate([[1, 0], [0, 1], [1, 1]]).tolist() == [-1, -3, 0]


def test_rounding_leaves_a_matrix_symmetric(file):
    text = ARRAY.replace("symmetric", "general") + f"2 2\n0\n0.3\n{0.1 + 0.2}\n0\n"
    assert read_problem(file(text), "maxcut").evaluate([1, 0]) == pytest.approx(-0.3)


@pytest.mark.parametrize(
    ("format", "values", "message", "cost"),
    [
        ("maxcut", "0 2 3 0", "line 4: the matrix is not symmetric", -5),
        ("ising", "0 2 2 0", "each coupling is twice its element", -4),
        ("qubo", "7 2 2", "declares 4 values but holds 3", 7),
    ],
)
def test_a_doubtful_matrix_gets_a_warning(file, format, values, message, cost):
    text = ARRAY.replace("symmetric", "general") + "2 2\n" + values.replace(" ", "\n")
    with pytest.warns(HyperpbitWarning, match=message):
        assert read_problem(file(text), format, ignore_count=True).evaluate([1, 0]) == cost


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARRAY, "is empty"),
        (ARRAY + "2 3\n", "line 2: expected the size of a square array"),
        (ARRAY + "2 2\n", "line 2: declares 3 values but ends after 0"),
        (ARRAY + "2 2\n1\n2\n", "line 4: declares 3 values but ends after 2"),
        (ARRAY + "2 2\n1\n2\n2\n3\n", "line 6: has more values than the 3 of a symmetric array"),
        (ARRAY + "2 2\n1\n2 3\n", "line 4: expected one value on each line"),
        (ARRAY + "1 1\nnan\n", "line 3: expected a finite number"),
        (ARRAY + "9000000 9000000\n", "line 2: declares 9,000,000 variables"),
        (ARRAY.replace("real", "pattern"), "line 1: the Matrix Market form"),
        (ARRAY.replace("symm", "skew-symm"), "line 1: in a skew-symmetric matrix"),
    ],
)
def test_each_fault_has_its_message(file, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_problem(file(text), "qubo")
