import bz2
import gzip
import lzma
import re
import warnings

import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Formula, InputError, read_formula
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.problems.reading.dimacs import parse_formula

TEXT = "c café\np cnf 4 3\n1 -2 0\n2 3 -4 0\n-1 0\n"
CLAUSES = [(1, -2), (2, 3, -4), (-1,)]


@pytest.mark.parametrize(
    "text",
    [
        TEXT + "%\n0\n\n",
        TEXT + "0\n",
        TEXT + "c the end",
        TEXT.rstrip(),
        TEXT.upper(),
        TEXT.replace(" ", "\t"),
        TEXT.replace(" 0\n", "\n 0\n"),
        TEXT.replace("0\n2", "0 2"),
        TEXT.replace("-", "\u2212"),
        TEXT.replace("2 3", "+2 003"),
        TEXT.replace("-2 0", "-2 0 c why"),
        TEXT.replace("-2 0", "-2 0c glued 3 0").replace("-4 0", "-4 0#1"),
        "Instance 7, from the lab\n" + TEXT,
    ],
)
def test_ordinary_layouts(text):
    assert list(parse_formula(text, "f")) == CLAUSES


def lzma_alone(data):
    return lzma.compress(data, lzma.FORMAT_ALONE)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, lzma_alone])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_encodings_and_compression(tmp_path, newline, encoding, pack):
    path = tmp_path / "f.cnf"
    path.write_bytes(pack(TEXT.replace("\n", newline).encode(encoding)))
    assert list(read_formula(path)) == CLAUSES


@pytest.mark.parametrize("text", [TEXT.replace("-2 0", "-2"), TEXT.replace("-1 0", "-1")])
def test_a_missing_zero_is_mended_only_as_the_header_vouches(text):
    with pytest.warns(HyperpbitWarning, match="lack the closing 0"):
        assert list(parse_formula(text, "f")) == CLAUSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "f: is empty"),
        ("hello\n", "f, line 1: is not a DIMACS formula"),
        ("1 2 0\n", "f, line 1: clauses begin with no header"),
        ("p cnf 2\n", "f, line 1: expected 'p cnf VARIABLES CLAUSES'"),
        ("p cnf 1000000000 1\n1 0\n", "f, line 1: declares 1,000,000,000 variables"),
        ("p cnf 2 1\n1 3 0\n", "f, line 2: the literal 3 is past the declared 2"),
        ("p cnf 2 1\n1 2.0 0\n", "f, line 2: expected a whole number, found '2.0'"),
        ("p cnf 20 1\n1_0 0\n", "f, line 2: expected a whole number"),
        ("p cnf 2 3\n1 0\n2 0\n", "f, line 3: declares 3 clauses but ends after 2; the file seems"),
        ("p cnf 2 2\n1 0\n2 -1", "f, line 3: the last clause has no closing 0"),
        ("p cnf 2 1\n1 0\n2 0\n", "f, line 3: has more clauses than the 1"),
        ("p cnf 2 1\na 1 0\n1 0\n", "f, line 2: quantifiers (QDIMACS) are not supported"),
        ("p cnf 3 1\nx1 2\n3 0\n", "f, line 2: an XOR clause must end with 0 on its line"),
        ("p cnf 3 1\n1 x2 0\n", "f, line 2: expected a whole number, found 'x2'"),
        ("p cnf 3 1\nx1 4 0\n", "f, line 2: the literal 4 is past the declared 3"),
        ("p cnf 3 1\nx" + "1 " * 17 + "0\n", "f, line 2: this XOR clause of 17 literals is past"),
        ("p cnf 3 99\n" + ("x" + "1 " * 16 + "0\n") * 99, "f, line 97: this XOR clause of 16"),
        ("p wcnf 3 1\nx 5 1 2 0\n", "f, line 2: in WCNF an XOR clause needs its weight first"),
        ("p wcnf 2 1\nnan 1 0\n", "f, line 2: expected a weight, found 'nan'"),
        ("p wcnf 2 1\n1e999 1 0\n", "f, line 2: the weight 1e999 is not between"),
        ("p wcnf 2 1\n-0.5 1 0\n", "f, line 2: the weight -0.5 is not between"),
        ("p edge 2 1\n", "f, line 1: the dialect 'p edge' is not supported"),
        ("p cnf 2 2\n1 0\np cnf 2 1\n", "f, line 3: a line of kind 'p'"),
        ("p wcnf 2 1\n-3 1 0\n", "f, line 2: the weight -3 is not between"),
        (f"p wcnf 2 1\n{2**64} 1 0\n", f"f, line 2: the weight {2**64} is not between"),
        ("h 1 0\n2 99999999999 0\n", "f, line 2: the literal 99999999999 is past the limit"),
    ],
)
def test_each_fault_has_its_message(text, message):
    with pytest.raises(InputError, match="^" + re.escape(message)):
        parse_formula(text, "f")


@pytest.mark.parametrize(
    "text",
    [
        f"p wcnf 2 4 {2**64}\n{2**64} 1 2 0\n05 -1 0\n00 2 0\n{2**63 + 1} 0\n",
        f"c 2022\nh 1 2 0\n5 -1 0\n0 2 0\n{2**63 + 1} 0\n",
    ],
)
def test_both_weighted_formats(text):
    formula = parse_formula(text, "f")
    assert list(formula) == [(1, 2), (-1,), (2,), ()]
    assert formula.violations([1, -2]) == (0, 2**63 + 6)
    assert formula.violations([-1, -2]) == (1, 2**63 + 1)


def test_a_top_of_zero_makes_every_clause_hard():
    with pytest.warns(HyperpbitWarning, match="f, line 1: a TOP of 0 makes every clause hard"):
        formula = parse_formula("p wcnf 2 2 0\n0 1 0\n5 2 0\n", "f")
    assert formula.violations([-1, -2]) == (2, 0)


@pytest.mark.parametrize("state", [[0], [1, 0], [1, 1, 1], [False, True, False], [1, -1, -1]])
def test_bits_and_spins_do_not_pass_for_literals(state):
    formula = Formula.from_clauses([[-1]], variables=len(state))
    with pytest.raises(InputError, match="not bits or spins"):
        formula.violations(state)


def test_an_assignment_may_be_partial_or_end_in_0_but_not_contradict_itself():
    formula = Formula.from_clauses([[1], [-1], [2]])
    assert formula.violations([1]) == (2, 0)
    assert formula.violations([1, 2, 0]) == (1, 0)
    assert Formula.from_clauses([[1]]).violations([1, 0]) == (0, 0)
    with pytest.raises(InputError, match="variable 2 both true and false"):
        formula.violations([1, 2, -2])


def test_decimal_weights_give_exact_costs():
    formula = parse_formula("p wcnf 2 4 9.5\n0.1 1 0\n2e-1 2 0\n9.50 -1 0\n3 -2 0\n", "f")
    assert formula.violations([-1, -2]) == (0, 0.3)
    assert formula.violations([1, 2]) == (1, 3)
    assert formula.energy().evaluate([[0, 0], [1, 1]]) == pytest.approx([0.3, 4 + 3])
    assert parse_formula(formula.to_dimacs(), "f").weights.tolist() == [0.1, 0.2, 0, 3]
    assert Formula.from_clauses([[1], [2]], [0.1, 0.2]).violations([-1, -2]) == (0, 0.3)
    cost = parse_formula(f"2.0 1 0\n{2**60 + 1}.0 2 0\n", "f.wcnf").violations([-1, -2])[1]
    assert cost == 2**60 + 3


few = st.lists(st.sampled_from([1, 2, 3, 4, 5, -1, -2, -3, -4, -5]), max_size=6)


@given(st.lists(st.tuples(st.sampled_from(["", "x", "X "]), few, st.integers(1, 9))), st.booleans())
def test_an_xor_clause_costs_its_weight_when_its_parity_is_even(rows, weighted):
    text = f"p {'w' * weighted}cnf 5 {len(rows)}\n"
    for mark, clause, weight in rows:
        text += f"{weight if weighted else ''} {mark}{' '.join(map(str, [*clause, 0]))}\n"
    formula = parse_formula(text, "f")
    for state in truth.all_states(5):
        cost = 0
        for mark, clause, weight in rows:
            true = sum(truth.is_true(literal, state) for literal in clause)
            cost += (weight if weighted else 1) * ((true % 2 if mark else true) == 0)
        assert formula.energy().evaluate(state) == cost
        assert sum(formula.violations(v if state[v - 1] else -v for v in range(1, 6))) == cost


@pytest.mark.parametrize("declared", [2, 4])
def test_a_wrong_count_is_read_only_on_request(declared):
    text = TEXT.replace("4 3", f"4 {declared}")
    with pytest.raises(InputError, match="add --ignore-count"):
        parse_formula(text, "f")
    with pytest.warns(HyperpbitWarning, match=f"declares {declared} clauses but holds 3"):
        assert list(parse_formula(text, "f", ignore_count=True)) == CLAUSES
    with pytest.raises(InputError, match="no closing 0"):
        parse_formula(text.replace("-1 0\n", "-1"), "f", ignore_count=True)


literals = st.integers(1, 30).flatmap(lambda v: st.sampled_from([v, -v]))
rows = st.lists(st.tuples(st.lists(literals, max_size=6), st.none() | st.integers(0, 2**64 - 1)))


@given(rows, st.booleans(), st.randoms())
def test_any_formula_survives_any_spacing(rows, weighted, random):
    weights = [row[1] for row in rows] if weighted else None
    formula = Formula.from_clauses([row[0] for row in rows], weights, 30)
    header, _, body = formula.to_dimacs().partition("\n")
    spaced = "".join(word + random.choice([" ", "\t", "\n", "\nc 1 0\n"]) for word in body.split())
    again = parse_formula(f"{header}\n{spaced}", "f")
    assert (list(again), again.variables) == (list(formula), 30)
    assert again.weights.tolist() == formula.weights.tolist()
    assert again.hard.tolist() == formula.hard.tolist()


def test_no_cut_of_a_file_reads_as_another_formula():
    text = "p cnf 30 3\n1 -20 0\n2 30 -4 0\n-10 20 0\n"
    for length in range(len(text) - 1):
        with pytest.raises(InputError):
            parse_formula(text[:length], "f")


@given(st.text("pcnfwh 0123-%x\n", max_size=40))
def test_no_text_crashes_the_reader(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            assert len(parse_formula("p cnf 3 2\n" + text, "f")) == 2 or "x" in text
        except InputError as error:
            assert error.file == "f"


@pytest.mark.filterwarnings("ignore:.*dubois100")
def test_every_public_formula_has_its_headers_counts(shared_data):
    paths = [path for path in shared_data.rglob("*cnf") if path.is_file()]
    assert len(paths) > 200
    for path in paths:
        formula, text = read_formula(path), path.read_text()
        if header := re.search(r"^p\s+w?cnf\s+(\d+)\s+(\d+)", text, re.M):
            assert (formula.variables, len(formula)) == tuple(map(int, header.groups())), path
        else:
            assert len(formula) == len(re.findall(r"^[h\d]", text, re.M)), path
    dubois = read_formula(shared_data / "dimacs/dubois/dubois100.cnf")
    assert {len(clause) for clause in dubois} == {3}


def test_the_number_of_variables_is_whole():
    with pytest.raises(InputError, match=r"variables must be a whole number, not 2\.5"):
        Formula.from_clauses([[1]], variables=2.5)
