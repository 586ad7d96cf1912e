"""An OPB file without constraints has the value of its objective in every state."""

import math
import random
import re

import pytest
import truth

from hyperpbit import HyperpbitWarning, InputError, Settings, anneal, read_problem
from hyperpbit.common.errors import held_warnings
from hyperpbit.problems.reading.opb import parse_opb

pytestmark = pytest.mark.filterwarnings("error::hyperpbit.HyperpbitWarning")
STATES = truth.all_states(5)


def value_of(terms, state):
    return sum(w * math.prod(bool(state[abs(v) - 1]) == (v > 0) for v in term) for w, term in terms)


def random_objective(rng, sense):
    """Return terms, which may repeat or contradict a literal, and an OPB file of them."""
    literals = [*range(-5, 0), *range(1, 6)]
    terms = [(rng.randint(-9, 9), rng.choices(literals, k=rng.randint(1, 4))) for _ in range(12)]
    terms += terms[:2]
    words = [f"* #variable= 5 #constraint= 0\n{sense}:"]
    for weight, term in terms:
        words.append(rng.choice([f"{weight}", f"{weight:+}"]))
        words += [f"x{v}" if v > 0 else f"~x{-v}" for v in term]
    gaps = [" ", " ", "\t", "\n", "\n* a comment >= 1 ;\n"]
    return terms, "".join(word + rng.choice(gaps) for word in words) + ";\n"


@pytest.mark.parametrize(("sense", "maximize"), [("min", False), ("max", False), ("min", True)])
def test_every_state_has_the_objectives_value(file, sense, maximize):
    rng = random.Random(6)
    for _ in range(20):
        terms, text = random_objective(rng, sense)
        energy = read_problem(file(text), maximize=maximize)
        sign = -1 if maximize or sense == "max" else 1
        assert energy.maximize == (sign == -1)
        assert energy.evaluate(STATES).tolist() == [sign * value_of(terms, s) for s in STATES]


@pytest.mark.parametrize(("sense", "best"), [("min", min), ("max", max)])
def test_annealing_finds_the_optimum_in_the_files_terms(file, sense, best):
    terms, text = random_objective(random.Random(7), sense)
    result = anneal(file(text), Settings(runs=16, sweeps=100, seed=1))
    assert result.best_value == best(value_of(terms, state) for state in STATES)


@pytest.mark.parametrize(
    "text",
    [
        "min: +1 x1 -2.5 x1 ~x2 +4;",
        "MIN : x1 - 2.5 X1 ~X2 + 4 ;",
        "min:4+1*x1-25e-1*x1*~x2;",
        "min:\n2 x1 - x1 + -2.5 x1 ~x2\n+4\n;",
    ],
)
def test_other_programs_spellings(file, text):
    energy = read_problem(file(text, "p.opb"))
    assert energy.evaluate([[0, 0], [1, 0], [1, 1]]).tolist() == [4, 2.5, 5]


def test_the_header_or_else_the_highest_variable_gives_the_size(file):
    assert read_problem(file("* #variable= 7 #constraint= 0\nmin: 1 x2 ;")).variables == 7
    assert read_problem(file("min: 1 x2 ;")).variables == 2


@pytest.mark.parametrize("title", ["max: 4x4 lattice", "max: x1 + x2 - 2 x1 x2", "Cut\nmin: -x1"])
@pytest.mark.parametrize("edge", ["1 2 5", "1;2;5"])
def test_a_title_that_begins_like_an_objective_is_a_title(file, title, edge):
    assert read_problem(file(f"{title}\n2 1\n{edge}\n"), "maxcut").evaluate([1, 0]) == -5


def test_an_objective_over_several_lines_needs_no_header_or_suffix(file):
    assert read_problem(file("min:\n* first ;\n+3 x1\n-1 x2\n;\n")).evaluate([1, 1]) == 2


@pytest.mark.parametrize("name", ["p.opb.cnf", "p.opb.txt"])
def test_a_formula_converted_from_opb_is_a_formula(file, name):
    assert list(read_problem(file("h 1 2 0\n3 -1 0\n", name))) == [(1, 2), (-1,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min: 3 ~x0 x1 ;", "counts from 0"),
        ("* Obj. offset : 2\nmin: 3 ~x1 x2 ;", "line 1: the comment .* is not applied"),
        ("* #variable= 2 #constraint= 1\nmin: 3 ~x1 x2 ;", "declares 1 constraints but holds 0"),
    ],
)
def test_what_is_odd_but_readable_gets_a_warning(file, text, message):
    with pytest.warns(HyperpbitWarning, match=message):
        assert read_problem(file(text), ignore_count=True).evaluate([0, 1]) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min: 1 x1 ;\n1 x1 +1 x2 >= 1 ;", "line 2: has a constraint"),
        ("1 x1 = 1 ;", "line 1: has a constraint"),
        ("soft: 3 ;\n[2] 1 x1 >= 1 ;", "line 1: has a constraint"),
        ("* #variable= 1 #constraint= 2\nmin: 1 x1 ;", "line 1: declares 2 constraints but ends"),
        ("* nothing\n", "is empty"),
        ("1 x1 ;", "line 1: expected an objective"),
        ("min: ;", "line 1: its objective has no variable"),
        ("min: 1 x1\n+2 x2", "line 2: the objective does not end with ';'"),
        ("min: 1 x1 ;\nmin: 1 x2 ;", "line 2: expected nothing after"),
        ("min: 1 x1\n+2 y ;", "line 2: expected a term"),
        ("min: 1 x1 2 ;", "line 1: expected a term"),
        ("min: 1 000 x1 ;", "line 1: expected a term"),
        ("min: 1,5 x1 ;", "line 1: expected a term"),
        ("min: 1 x1.5 ;", "line 1: expected a term"),
        ("min: 1 x1 + ;", "line 1: expected a term"),
        ("min: 1e999 x1 ;", "line 1: expected a finite number"),
        ("min: 1 x9000000 ;", "line 1: the index 9000000 is past the limit"),
        ("* #variable= 2\nmin: 1 x3 ;", "line 2: the index 3 is past the declared 2"),
        ("* #variable= 2\nmin: 1 x0\n+1 x2 ;", "line 3: the index 2 is past the declared 2"),
    ],
)
def test_each_fault_has_its_message(file, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_problem(file(text, "p.opb"))


def test_any_text_is_read_or_refused_with_its_line():
    rng = random.Random(8)
    pieces = ["x1", "~x2", "x0", "x", "~", "3", ".", "e", "+", "-", "*", ";", " ", " ", "\n"]
    refusals = []
    for _ in range(2000):
        text = "min:" + "".join(rng.choices(pieces, k=rng.randint(0, 7))) + ";"
        try:
            with held_warnings():
                assert parse_opb(text, "f").variables > 0
        except InputError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < 2000
    assert all(refusal.startswith("f, line ") for refusal in refusals)
