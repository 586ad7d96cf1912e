"""`hyperpbit solve` as a competition's harness meets it."""

import os
import signal
import subprocess

import pytest

MAXSAT = "h 1 2 0\nh -1 -2 0\n3 1 0\n5 2 0\n1 -3 0\n"


def answer(stdout):
    return [line for line in stdout.splitlines() if not line.startswith("c")]


@pytest.mark.parametrize(
    ("text", "last_lines", "code"),
    [
        (MAXSAT, ["o 3", "s SATISFIABLE", "v 010"], 10),
        ("h 1 0\n2 -2 0\n1 3 0\n", ["o 0", "s OPTIMUM FOUND", "v 101"], 30),
        ("p cnf 2 2\n1 0\n-2 0\n", ["o 0", "s OPTIMUM FOUND", "v 10"], 30),
        ("h 1 0\nh -1 0\n1 2 0\n", ["s UNKNOWN"], 0),
    ],
)
def test_the_maxsat_evaluations_format(cli, tmp_path, text, last_lines, code):
    (path := tmp_path / "f.wcnf").write_text(text)
    done = cli("solve", path, "--maxsat-evaluation", "--timeout", 0.3)
    assert (answer(done.stdout)[-3:], done.returncode) == (last_lines, code)


def test_without_that_option_an_optimum_has_literals_and_exits_with_10(cli, tmp_path):
    (path := tmp_path / "f.wcnf").write_text("h 1 0\n2 -2 0\n")
    done = cli("solve", path)
    assert (answer(done.stdout)[-2:], done.returncode) == (["s OPTIMUM FOUND", "v 1 -2 0"], 10)


@pytest.mark.parametrize(
    ("name", "text", "options", "value"),
    [
        ("ring.gset", "5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 1 1\n", ["--format", "maxcut"], 4),
        ("a.qubo", "p qubo 0 2 2 1\n0 0 -1\n1 1 -2\n0 1 5\n", [], -2),
        ("a.qubo", "p qubo 0 2 2 1\n0 0 -1\n1 1 -2\n0 1 5\n", ["--maximize"], 2),
        ("spins.txt", "1 1 0.5\n1 2 -1\n", ["--format", "ising"], -1.5),
        ("a.wcnf", "0.1 1 0\n0.2 2 0\n0.7 -1 0\n0.25 -2 0\n", [], 0.3),
        ("xor.cnf", "p cnf 3 2\nx 1 2 3 0\nx -1 2 0\n", [], 0),
    ],
)
def test_the_best_value_is_in_the_files_own_terms(cli, tmp_path, name, text, options, value):
    (path := tmp_path / name).write_text(text)
    arguments = "solve", path, "--timeout", 0.3, *options
    assert cli(*arguments, "--json").objects[0]["best_value"] == value
    assert name == "xor.cnf" or answer(cli(*arguments).stdout)[-3] == f"o {value}"


@pytest.mark.parametrize("name", ["SIGTERM", "SIGXCPU"])
def test_a_signal_while_reading_gives_an_s_line(command, tmp_path, name):
    os.mkfifo(path := tmp_path / "slow.cnf")
    process = subprocess.Popen([command, "solve", path], stdout=subprocess.PIPE, text=True)
    with process, path.open("w"):  # This opens once the command has opened the other end.
        process.send_signal(getattr(signal, name))
        stdout = process.communicate(timeout=60)[0]
    assert (answer(stdout), process.returncode) == (["s UNKNOWN"], 0)


def test_the_cpu_limit_ends_the_search_with_its_best_state(command, tmp_path):
    (path := tmp_path / "f.wcnf").write_text(MAXSAT)
    arguments = [command, "solve", path, "--timeout", "inf"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        while process.stdout.readline() not in ("o 3\n", ""):
            pass
        process.send_signal(signal.SIGXCPU)
        stdout = process.communicate(timeout=60)[0]
    assert (answer(stdout), process.returncode) == (["s SATISFIABLE", "v -1 2 -3 0"], 10)
