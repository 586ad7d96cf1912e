"""The comments of QUBOTools scale and shift a file's value, and similar comments are reported."""

import numpy as np
import pytest
import truth

from hyperpbit import HyperpbitWarning, InputError, read_problem

pytestmark = pytest.mark.filterwarnings("error::hyperpbit.HyperpbitWarning")
QUBO = "p qubo 0 1 1 0\n0 0 -3\n"


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("format", ["qubo", "biqmac"])
def test_the_scale_multiplies_the_sum_and_the_offset(file, format, maximize):
    rng = np.random.default_rng(5)
    bits = np.array(truth.all_states(4), int)
    for scale, offset in rng.integers(-20, 20, (10, 2)) / 4:
        matrix = np.triu(rng.integers(-9, 9, (4, 4)))
        pairs = list(zip(*np.triu_indices(4), strict=True))
        if format == "qubo":
            lines = [f"c scale : {scale}", f"c offset : {offset}", "p qubo 0 4 4 6"]
            lines += [f"{i} {j} {matrix[i, j]}" for i, j in pairs]
        else:
            lines = [f"# scale : {scale}", f"# offset : {offset}", "4 10"]
            lines += [f"{i + 1} {j + 1} {matrix[i, j] / (1 + (i != j))}" for i, j in pairs]
        energy = read_problem(file("\n".join(lines)), format, maximize)
        expected = scale * (np.einsum("si,ij,sj->s", bits, matrix, bits) + offset)
        assert (energy.evaluate(bits) * (-1) ** maximize).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("qubo", "c mine\nc offset = 4\n" + QUBO),
        ("qubo", "c mine\nc Scale: 100\n" + QUBO),
        ("qubo", "c mine\nc scale : 1:100\n" + QUBO),
        ("qubo", "c mine\nc offset : 1,000\n" + QUBO),
        ("qubo", "c mine\nc scale : 0\n" + QUBO),
        ("qubo", "# vartype=BINARY\n# scale : 2\n0 0 -3\n"),
        ("ising", "1 1\n# scale : 2\n1 1 -3\n"),
    ],
)
def test_a_comment_of_unknown_meaning_is_reported_and_not_applied(file, format, text):
    with pytest.warns(HyperpbitWarning, match="line 2: the comment .* is not applied"):
        assert read_problem(file(text), format).evaluate([1]) == -3


def test_prose_about_a_scale_is_only_a_comment(file):
    assert read_problem(file("c scale : large\nc no offset : 4\n" + QUBO)).evaluate([1]) == -3


@pytest.mark.parametrize(
    ("comments", "message"),
    [
        ("c scale : 2\nc\nc scale : 3\n", "line 3: gives a second, different scale"),
        ("c offset : 1e999\n", "line 1: expected a finite number"),
        ("c scale : 1e80\nc offset : 1e80\n", "makes a value too large"),
    ],
)
def test_each_fault_has_its_message(file, comments, message):
    with pytest.raises(InputError, match=message):
        read_problem(file(comments + QUBO))
