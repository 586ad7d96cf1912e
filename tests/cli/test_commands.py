import signal
import subprocess
import sys

import pytest

from hyperpbit import load_result, read_formula
from hyperpbit.cli.main import app
from hyperpbit.common.display import si

COMMANDS = [entry.name for entry in app.registered_commands]
UNSATISFIABLE = "p cnf 1 2\n1 0\n-1 0\n"
MAXSAT = "h 1 2 0\n3 -1 0\n4 -2 0\n"


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(cli, name):
    done = cli(name, "--help")
    assert done.returncode == 0
    assert f"hyperpbit {name}" in done.stdout.partition("Example")[2]
    assert done.stdout.isascii()


def test_help_imports_no_heavy_library():
    script = "from hyperpbit.cli.main import run; import sys; run(['--help']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"numpy", "numba", "scipy", "matplotlib", "lmfit", "pandas", "PySpice", "dask"}
    assert "typer" in modules
    assert not heavy & set(modules)


def test_map_prints_one_object_per_file_and_goes_on_after_a_bad_one(cli, eight, tmp_path):
    bad = write(tmp_path, "[bold]bad.cnf", "p cnf 1 1\n2 0\n")
    done = cli("map", eight, bad, eight, "--json")
    counts = {"variables": 8, "clauses": 12, "nodes": 8, "edges": 24, "hyperedges": 12}
    assert [counts.items() <= found.items() for found in done.objects] == [True, True]
    assert done.stderr == f"error: {bad}, line 2: the literal 2 is past the declared 1 variables\n"
    assert done.returncode == 2


def test_bad_standard_input_costs_only_its_own_result(command, eight):
    arguments = [command, "map", "-", eight]
    done = subprocess.run(arguments, input="p cnf 1 1\n2 0\n", capture_output=True, text=True)
    assert done.stderr.startswith("error: <stdin>, line 2: ")
    assert str(eight) in done.stdout
    assert done.returncode == 2


def test_anneal_keeps_the_contract(cli, eight, tmp_path):
    options = "--runs", 7, "--sweeps", 50, "--beta", "0.1:10", "--offset-sigma", 0.001
    (found,) = cli("anneal", eight, *options, "--save", tmp_path / "r.npz", "--json").objects
    assert (found["file"], found["success_rate"], found["mean_min_energy"]) == (str(eight), 1, 0)
    assert len(found["min_energies"]) == len(found["final_energies"]) == 7
    assert found["updates"] == 7 * 50 * 8
    assert found["seconds"] > 0
    assert read_formula(eight).violations(found["assignment"]) == (0, 0)
    assert load_result(tmp_path / "r.npz").device["imperfections"] == {"offset_sigma": 0.001}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--beta", "1", "--gain", "1"], "not both"),
        (["--runs", "0"], "runs must be at least 1"),
        (["--threads", "0"], "threads must be at least 1"),
        (["--device", "missing.toml"], "missing.toml: is neither"),
        (["--clamp", "x"], "--clamp takes literals"),
        (["--save", "."], "is a folder"),
        (["--noise-sigma", "nan"], "noise_sigma = nan"),
    ],
)
def test_bad_options_exit_with_2(cli, eight, options, cause):
    done = cli("anneal", eight, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert done.stderr.count("\n") == 1


def test_a_formula_of_no_variables_has_one_state(cli, tmp_path):
    options = "--runs", 2, "--sweeps", 3, "--record", "states", "--json"
    (found,) = cli("anneal", write(tmp_path, "f.cnf", "p cnf 0 0\n"), *options).objects
    assert found["state_histogram"] == {"": 6}


def test_solve_reads_standard_input(command, eight):
    done = subprocess.run([command, "solve", "-"], input=eight.read_bytes(), capture_output=True)
    lines = [line.split() for line in done.stdout.decode().splitlines()]
    literals = [int(word) for line in lines if line[0] == "v" for word in line[1:]]
    assert done.returncode == 10
    assert ["s", "SATISFIABLE"] in lines
    assert literals.pop() == 0
    assert read_formula(eight).violations(literals) == (0, 0)


def test_solve_claims_nothing_when_time_runs_out(cli, tmp_path):
    done = cli("solve", write(tmp_path, "f.cnf", UNSATISFIABLE), "--timeout", 0.05)
    assert done.returncode == 0
    assert [line for line in done.stdout.splitlines() if line[0] != "c"] == ["s UNKNOWN"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_solve_prints_its_best_state_when_interrupted(command, tmp_path, number):
    arguments = [command, "solve", write(tmp_path, "f.wcnf", MAXSAT), "--timeout", "inf"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "o 3\n"
        process.send_signal(number)
        assert process.stdout.read().endswith("s SATISFIABLE\nv 1 -2 0\n")
    assert process.returncode == 10


def test_generate_writes_a_formula_that_solve_solves(cli, tmp_path):
    cli("generate", "--variables", 20, "--clauses", 150, "-k", 4, "-o", tmp_path / "f.cnf")
    assert {len(clause) for clause in read_formula(tmp_path / "f.cnf")} == {4}
    assert cli("solve", tmp_path / "f.cnf", "--json").objects[0]["status"] == "SATISFIABLE"


def test_examples_never_replace_a_users_file(cli, tmp_path):
    assert cli("examples", "-o", tmp_path).returncode == 0
    mine = write(tmp_path, "eight-variables.cnf", "mine")
    assert cli("examples", "-o", tmp_path).returncode == 2
    assert mine.read_text() == "mine"


def test_no_output_replaces_another(cli, eight, tmp_path):
    done = cli("anneal", eight, "--save", tmp_path / "o.png", "--plot", tmp_path / "." / "o.png")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "would replace it" in done.stderr


def test_anneal_gives_the_means_over_its_files(cli, eight, tmp_path):
    files, brief = [eight, write(tmp_path, "f.cnf", "p cnf 2 1\n1 2 0\n")], ["--sweeps", 50]
    accounts = [each["hardware"] for each in cli("anneal", *files, *brief, "--json").objects]
    seconds = si(sum(each["seconds_per_solution"] for each in accounts) / 2, "s", 3)
    assert f"over 2 files: 100.0%; {seconds} and " in cli("anneal", *files, *brief).stdout
    files[1].write_text(UNSATISFIABLE)
    assert "50.0%; no mean cost" in cli("anneal", *files, *brief).stdout
