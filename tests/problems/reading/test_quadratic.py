import gzip
import re
import warnings

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import HyperpbitWarning, InputError, Settings, anneal, read_problem
from hyperpbit.common.errors import held_warnings
from hyperpbit.problems.reading.quadratic import parse_quadratic

FORMATS = ["maxcut", "qubo", "biqmac", "ising"]
GRAPH = "4 3\n1 2 1.5\n2 3 -2\n1 4 1000\n"


def value(format, entries, bits):
    """The file's own value, straight from each format's definition."""
    total = 0
    for i, j, w in entries:
        x, y = (int(bits[index - (format != "qubo")]) for index in (i, j))
        if format == "maxcut":
            total += w * (x != y)
        elif format == "ising":
            total += w * (2 * x - 1) * (1 if i == j else 2 * y - 1)
        else:
            total += w * x * y * (2 if format == "biqmac" and i != j else 1)
    return total


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return tmp_path / name


entry = st.tuples(st.integers(1, 5), st.integers(1, 5), st.integers(-40, 40).map(lambda w: w / 4))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.filterwarnings("ignore:.*(repeat an earlier|to itself)")
@given(entries=st.lists(entry), maximize=st.booleans())
def test_every_state_has_the_files_value(format, entries, maximize):
    entries = [(i - (format == "qubo"), j - (format == "qubo"), w) for i, j, w in entries]
    singles = sum(i == j for i, j, _ in entries)
    header = f"p qubo 0 5 {singles} {len(entries) - singles}"
    lines = [header if format == "qubo" else f"5 {len(entries)}"]
    lines += [f"{i} {j} {w}" for i, j, w in entries]
    energy = parse_quadratic("\n".join(lines), "f", format, maximize)
    assert energy.maximize == (maximize or format == "maxcut")
    for state in truth.all_states(5):
        assert energy.evaluate(state) * (-1) ** energy.maximize == value(format, entries, state)


@pytest.mark.parametrize(
    "text",
    [
        GRAPH.replace(" ", "\t").rstrip(),
        GRAPH.replace(" ", ","),
        GRAPH.replace(" ", ", "),
        GRAPH.replace(" ", ";").replace(".", ","),
        GRAPH.replace(".", ","),
        GRAPH.replace("-", "\u2212").replace("1000", "1e3 # heavy"),
        GRAPH.replace("2 3", "2.000e+00 3.0"),
        "Graph 7 of the lab\n%\n% a comment\n\n" + GRAPH + ",,\n",
        GRAPH.replace("4 3\n", "from to weight\n"),
    ],
)
def test_ordinary_layouts(text):
    found, clean = (parse_quadratic(each, "f", "maxcut") for each in (text, GRAPH))
    assert (found.variables, dict(found.terms())) == (4, dict(clean.terms()))


@pytest.mark.parametrize(
    ("text", "message", "best"),
    [
        ("3 2 J\n1 2\n2 3\n", "line 1: ignoring 'J'", 2),
        ("3 2\n0 1 1\n1 2 1\n", "counts from 0", 2),
        ("3 2\n1 2 1\n2 1 1\n", "line 3: 1 line(s) repeat an earlier pair", 2),
        ("3 2\n1 2 1\n2 2 1\n", "line 3: 1 edge(s) join a vertex to itself", 1),
        ("3 5\n1 2 1\n", "declares 5 entries but holds 1", 1),
    ],
)
def test_what_is_odd_but_readable_gets_a_warning(text, message, best):
    with pytest.warns(HyperpbitWarning, match=re.escape(message)):
        energy = parse_quadratic(text, "f", "maxcut", ignore_count=True)
    assert -energy.evaluate(truth.all_states(3)).min() == best


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("ising", "hello\n", "f: is empty"),
        ("maxcut", "3\n1 2 1\n", "f, line 1: expected 'VARIABLES ENTRIES'"),
        ("maxcut", "9000000000 1\n1 2 1\n", "f, line 1: declares 9,000,000,000 variables"),
        ("ising", "1 9000000000 1\n", "f, line 1: the index 9000000000 is past the limit"),
        ("maxcut", "3 1\n1 4 1\n", "f, line 2: the index 4 is past the declared 3"),
        ("maxcut", "3 2\n0 1 1\n1 3 1\n", "f, line 3: the index 3 is past the declared 3"),
        ("qubo", "p qubo 0 2 0 1\n1 2 1\n", "f, line 2: the index 2 is past the declared 2"),
        ("qubo", "p qubo 2 1 1\n", "f, line 1: expected 'p qubo TOPOLOGY"),
        ("maxcut", "3 2\n1 2 1\n", "f, line 2: declares 2 entries but ends after 1"),
        ("maxcut", "3 1\n1 2 1\n2 3 1\n", "f, line 3: has more entries than the 1"),
        ("maxcut", "3 2\n1 2 1\n2 3", "f, line 3: expected 'i j value', found '2 3'"),
        ("qubo", "1 2 1\n1 2 3 1\n", "f, line 2: expected 'i j value'"),
        ("ising", "1 2 1\n2 3\n", "f, line 2: expected 'i j value', found '2 3'"),
        ("ising", "1 2 1 1\n", "f, line 1: a product of three or more spins names one twice"),
        ("ising", "1 -2 1\n", "f, line 1: expected a variable's number, found '-2'"),
        ("ising", "l 2 1\n1 3 1\n", "f, line 1: expected a variable's number, found 'l'"),
        ("ising", "n/a 2 3 1\n1 3 1\n", "f, line 1: expected a variable's number, found 'n/a'"),
        ("ising", "1 2.5 1\n", "f, line 1: expected a variable's number"),
        ("biqmac", "2 1\n1 2 nan\n", "f, line 2: expected a finite number"),
        ("ising", "1 2 nan\n1 3 1\n", "f, line 1: expected a finite number"),
        ("biqmac", "2 1\n1 2 1e400\n", "f, line 2: expected a finite number"),
        ("biqmac", "2 1\n1 2 1,250\n", "f, line 2: the comma in '1,250' may mark decimals"),
    ],
)
def test_each_fault_has_its_message(format, text, message):
    with pytest.raises(InputError, match="^" + re.escape(message)):
        parse_quadratic(text, "f", format)


@given(st.text("p qubo 0123-.,;e%\n", max_size=40), st.sampled_from(FORMATS))
def test_no_text_crashes_the_reader(text, format):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            assert parse_quadratic("3 1\n" + text, "f", format).variables == 3
        except InputError as error:
            assert error.file == "f"


def test_the_format_follows_from_the_header_the_option_or_the_suffix(tmp_path):
    assert read_problem(written(tmp_path, "g.GSET", GRAPH)).objective == "cut"
    (tmp_path / "m.sparse.gz").write_bytes(gzip.compress(GRAPH.encode()))
    assert read_problem(tmp_path / "m.sparse.gz").evaluate([1, 1, 0, 0]) == 3
    assert read_problem(tmp_path / "g.GSET", "Biqmac").evaluate([1, 1, 0, 0]) == 3
    qubo = written(tmp_path, "q.txt", "c mine\np qubo 0 2 1 1\n0 0 -1\n0 1 2\n")
    assert read_problem(qubo).evaluate([1, 1]) == 1
    with pytest.raises(InputError, match="line 2: its header says qubo, but the format was given"):
        read_problem(qubo, "maxcut")
    with pytest.raises(InputError, match="format must be one of"):
        read_problem(qubo, "lp")


@pytest.mark.parametrize("text", [GRAPH, "1 1 1\n1 2 -1\n", "3 2\n1 2\n2 3\n"])
def test_a_bare_list_asks_for_its_format(tmp_path, text):
    with pytest.raises(InputError, match=r"line 1: .*add --format maxcut, qubo, biqmac or ising"):
        read_problem(written(tmp_path, "list.txt", text))


def test_bare_clauses_ask_for_their_format(tmp_path):
    path = written(tmp_path, "clauses", "2 1 0\n3 -1 0\n")
    with pytest.raises(InputError, match="add --format cnf or --format wcnf"):
        read_problem(path)
    assert list(read_problem(path, "wcnf")) == [(1,), (-1,)]
    with pytest.warns(HyperpbitWarning, match="maximize has no effect"):
        assert list(read_problem(path, "cnf", maximize=True)) == [(2, 1), (3, -1)]


def test_results_are_in_the_files_terms(tmp_path):
    problem = read_problem(written(tmp_path, "g.gset", GRAPH))
    result = anneal(problem, Settings(runs=8, sweeps=100, target=1001.5))
    assert (result.best_value, result.success_rate) == (1001.5, 1)
    assert anneal(problem, Settings(runs=8, sweeps=100, target=1002)).success_rate == 0


@pytest.mark.filterwarnings("ignore:.*ignoring 'J'")
def test_every_public_file_has_its_own_values(shared_data):
    paths, rng = sorted((shared_data / "quadratic").glob("*/*")), np.random.default_rng(0)
    assert len(paths) == 17
    for path in paths:
        format = path.parent.name.replace("qbsolv", "qubo")
        energy = read_problem(path, format)
        rows = re.findall(r"^(\d+)\s(\d+)\s([-\d.]+) *$", path.read_text(), re.M)
        entries = [(int(i), int(j), float(w)) for i, j, w in rows]
        for state in rng.integers(0, 2, (2, energy.variables)):
            found = energy.evaluate(state) * (-1) ** energy.maximize
            assert found == value(format, entries, state), path


@given(
    st.lists(
        st.lists(
            st.sampled_from(["1", "2", "3.0", "0", "-1", "1.5", "9", "1e95", "-", "2e-1"]),
            min_size=2,
            max_size=3,
        ),
        min_size=1,
        max_size=5,
    ),
    st.booleans(),
)
def test_the_quick_reading_of_plain_lines_equals_that_of_each_line(rows, header):
    def read(end):
        text = f"4 {len(rows)}\n" * header + "".join(" ".join(row) + "\n" for row in rows) + end
        with held_warnings() as said:
            try:
                return list(parse_quadratic(text, "a", "ising").terms()), said
            except InputError as error:
                return str(error)

    assert read("") == read("# a comment is read line by line\n")
