"""Files that name their format, written by the programs that define it where we have them."""

import itertools
import math

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import HyperpbitWarning, InputError, read_problem
from hyperpbit.problems.reading.quadratic import parse_quadratic

pytestmark = pytest.mark.filterwarnings("error::hyperpbit.HyperpbitWarning")
STATES = np.array(truth.all_states(5))


@pytest.mark.parametrize(("vartype", "wrong"), [("SPIN", "qubo"), ("BINARY", "ising")])
def test_dimods_files_have_dimods_energies(file, vartype, wrong):
    dimod, coo = pytest.importorskip("dimod"), pytest.importorskip("dimod.serialization.coo")
    model = dimod.BQM(np.triu(np.random.default_rng(1).integers(-9, 9, (5, 5))), "BINARY")
    model = dimod.BQM(model.linear, model.quadratic, 0, vartype)
    path = file(coo.dumps(model, vartype_header=True), f"model.{wrong}")
    values = STATES if vartype == "BINARY" else 2 * STATES - 1
    assert read_problem(path).evaluate(STATES) == pytest.approx(model.energies((values, range(5))))
    with pytest.raises(InputError, match=f"line 1: its header says vartype={vartype}, but"):
        read_problem(path, wrong)


@pytest.mark.parametrize("format", ["qubo", "biqmac"])
@pytest.mark.parametrize("symmetric", [True, False])
def test_a_matrix_market_file_is_its_matrix(tmp_path, format, symmetric):
    matrix = np.random.default_rng(2).integers(-4, 5, (5, 5))
    matrix = matrix + matrix.T * symmetric
    scipy.io.mmwrite(path := tmp_path / "q.mtx", scipy.sparse.coo_array(matrix))
    assert ("symmetric" in path.read_text()) == symmetric
    expected = np.einsum("si,ij,sj->s", STATES, matrix, STATES)
    assert read_problem(path, format).evaluate(STATES).tolist() == expected.tolist()


def test_a_size_line_is_no_entry(file):
    banner, body = "%%MatrixMarket matrix coordinate {} symmetric\n%\n", "2 2 1\n2 1"
    assert read_problem(file(banner.format("real") + body + " 7\n"), "ising").evaluate([1, 1]) == 7
    pattern = file(banner.format("pattern") + body)
    assert read_problem(pattern, "maxcut").evaluate([1, 0]) == -1
    with pytest.raises(InputError, match="add --format maxcut"):
        read_problem(pattern)
    with pytest.raises(InputError, match="its header says Matrix Market"):
        read_problem(pattern, "cnf")
    with pytest.raises(InputError, match="size of a square matrix"):
        read_problem(file(banner.format("real") + "2 3 1\n1 1 1\n"), "qubo")
    with pytest.warns(HyperpbitWarning, match="line 1: is read as an entry"):
        read_problem(file(body + " 7\n"), "ising")


def test_xnf_is_cnf_with_xor_clauses(file):
    found, plain = (read_problem(file(f"p {p} 3 2\nx 1 2 0\n-1 3 0\n")) for p in ("xnf", "cnf"))
    assert list(found) == list(plain) == [(1, 2), (-1, -2), (-1, 3)]


@pytest.mark.parametrize("first", [(1, 2), (2, 5), (4, 1)])
def test_a_list_of_edges_needs_no_header(file, first):
    edges = [first, (5, 3), (3, 4), (1, 5), (2, 3)]
    graph = read_problem(file("".join(f"{i} {j}\n" for i, j in edges)), "maxcut")
    cuts = [sum(state[i - 1] != state[j - 1] for i, j in edges) for state in STATES]
    assert (-graph.evaluate(STATES)).tolist() == cuts


def test_a_first_edge_that_counts_the_others_gets_a_warning(file):
    with pytest.warns(HyperpbitWarning, match="line 1: is read as an edge"):
        assert read_problem(file("1 2\n2 3\n3 4\n"), "maxcut").evaluate([0, 1, 0, 1]) == -3


TERMS = [term for order in range(1, 6) for term in itertools.combinations(range(1, 6), order)]


@given(st.dictionaries(st.sampled_from(TERMS), st.integers(-9, 9)), st.booleans(), st.booleans())
def test_spin_terms_of_any_order(terms, doubled, maximize):
    terms = {(5, 1, 3): 2} | {term: value for term, value in terms.items() if term != (1, 3, 5)}
    rows = ((*term * (1 + (doubled and len(term) == 1)), value) for term, value in terms.items())
    text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    energy = parse_quadratic(text, "f", "ising", maximize)
    for spins, found in zip(2 * STATES - 1, energy.evaluate(STATES), strict=True):
        value = sum(w * math.prod(spins[i - 1] for i in term) for term, w in terms.items())
        assert found == (-value if maximize else value)


@pytest.mark.parametrize("format", [None, "qubo"])
@pytest.mark.parametrize(
    ("named", "text"),
    [
        ("QPLIB", "QPLIB_1\nQBL # type\nMinimize\n3 # variables\n"),
        ("OR-Library", " 10\n50 2\n1 1 3\n1 2 -4\n"),
        ("LP", "\\ by hand\nMinimize\n obj: x + [ 2 x * y ] / 2\nBinaries\n x y\nEnd\n"),
        ("MPS", "NAME  one\nROWS\n N cost\n"),
        ("TSPLIB", "NAME : five\nTYPE : TSP\nDIMENSION : 5\n"),
        ("JSON", '{\n "terms": []\n}\n'),
        ("Matrix Market", "%%MatrixMarket matrix array complex general\n1 1\n5 1\n"),
    ],
)
def test_other_formats_are_refused_by_name(file, named, text, format):
    with pytest.raises(InputError, match=f"the {named} form"):
        read_problem(file(text), format)
