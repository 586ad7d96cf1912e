"""The commands `spice` and `netlist`: their output, their exports and their limits."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Circuit, InputError, Settings, load_card, load_result, netlist, spice
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.netlists.wiring.library import CELLS


def run_alone(deck, folder):
    """The table of bits that a deck prints, less its initial state."""
    done = subprocess.run(
        ["ngspice", "-b", deck], cwd=folder, capture_output=True, text=True, check=True
    )
    rows = [line.split()[1:] for line in done.stdout.splitlines() if re.match(r"\d+\t", line)]
    return np.array(rows, dtype=float)[1:] > 0.5


@pytest.mark.parametrize(
    "options", [(), ("--mode", "free"), ("--mode", "pulsed"), ("--cells", "cmos")]
)
def test_an_exported_deck_runs_alone_and_repeats_the_commands_run(cli, eight, tmp_path, options):
    shared = (eight, "--sweeps", 6, "--beta", 0.5, "--seed", 7, *options)
    assert cli("netlist", *shared, "-o", tmp_path / "decks" / "a.cir").returncode == 0
    cli("spice", *shared, "--states", "--save", tmp_path / "run.npz")
    states = load_result(tmp_path / "run.npz").states[0]
    assert np.array_equal(run_alone("decks/a.cir", tmp_path), states)
    assert (tmp_path / "hyperpbit.raw").exists()


def test_another_seed_gives_another_run(eight, tmp_path):
    for seed in 1, 2:
        (tmp_path / f"{seed}.cir").write_text(netlist(eight, Settings(beta=0, sweeps=9, seed=seed)))
    assert not np.array_equal(run_alone("1.cir", tmp_path), run_alone("2.cir", tmp_path))


def test_json_holds_the_contract_and_a_true_solution(cli, eight):
    (found,) = cli("spice", eight, "--runs", 2, "--sweeps", 40, "--json").objects
    rows = [line.split() for line in eight.read_text().splitlines() if line[0] not in "cp"]
    assert all(set(map(int, row)) & set(found["assignment"]) for row in rows)
    energies = np.array(found["energies"])
    assert (energies.shape, found["updates"], found["success_rate"]) == ((2, 40), 640, 1)
    assert found["min_energies"] == energies.min(axis=1).tolist()
    assert found["final_energies"] == energies[:, -1].tolist()
    assert found["points_per_sweep"] < found["phases"] + 6


def test_waveforms_export_as_csv_and_raw(cli, eight, tmp_path):
    shared = ("spice", eight, "--sweeps", 30, "--waveform-sweeps", 10)
    cli(*shared, "--waveforms", tmp_path / "w.csv", "--plot", tmp_path / "w.svg")
    assert "solution" in cli(*shared, "--waveforms", tmp_path / "w.raw").stdout
    table = pd.read_csv(tmp_path / "w.csv")
    assert table["time [s]"].iloc[-1] == pytest.approx(10 * 6e-9, rel=1e-9, abs=0)
    (tmp_path / "read.cir").write_text(
        "*\n.control\nload w.raw\nwrdata out current1\nquit\n.endc\n"
    )
    subprocess.run(["ngspice", "-b", "read.cir"], cwd=tmp_path, capture_output=True)
    assert np.loadtxt(tmp_path / "out")[:, 1] == pytest.approx(table["current1 [A]"], rel=1e-6)
    assert "current1" in (tmp_path / "w.svg").read_text()


@given(
    st.text() | st.sampled_from(["a\n.control\nshell ls\n.endc", "x seed=9", "a\\\\", "$(a);{b}"])
)
def test_a_name_changes_only_the_title(name):
    plain = netlist([[1, 2]]).split("\n")
    named = netlist([[1, 2]], device=load_card().model_copy(update={"name": name})).split("\n")
    assert named[1:] == plain[1:]
    assert re.fullmatch(r"\* hyperpbit deck, format 1: [\w .,+-]*", named[0], re.ASCII)


def test_a_file_named_like_an_error_runs(cli, tmp_path):
    path = tmp_path / "Error: seed=3\n.end µ.cnf"
    path.write_text("p cnf 2 2\n1 0\n-2 0\n")
    assert cli("spice", path, "--sweeps", 9, "--json").objects[0]["assignment"] == [1, -2]


def test_a_40_literal_clause_is_refused_without_expanding_it(cli, tmp_path):
    path = tmp_path / "wide.cnf"
    path.write_text(f"p cnf 40 1\n{' '.join(map(str, range(1, 41)))} 0\n")
    done = cli("spice", path)
    assert done.returncode == 2
    assert re.search(r"wide.cnf: its circuit has at least 21,990,232,555,\d+ cells", done.stderr)


def test_the_size_limit_names_the_size_and_can_be_raised(cli, eight):
    size = cli("spice", eight, "--sweeps", 1, "--json").objects[0]["size"]
    refused = cli("netlist", eight, "--max-size", size - 1)
    assert refused.returncode == 2
    assert f"has {size} cells" in refused.stderr
    assert "--max-size" in refused.stderr
    assert cli("netlist", eight, "--max-size", size).returncode == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--sweeps", 10**7), "GB of waveforms"),
        (("--mode", "fast"), "mode must be one of clocked, pulsed, free"),
        (("--interconnect-delay", 2), "between 0 and 0.5 seconds"),
        (("--supply", "nan"), "supply must be between"),
        (("--override", "gone.subckt"), "gone.subckt: cannot be read"),
        (("--waveforms", "w.txt"), "must end in .csv or .raw"),
        (("--plot", "w.png", "--waveform-sweeps", 0), "waveform-sweeps"),
    ],
)
def test_bad_options_exit_2_before_any_work(cli, eight, options, message):
    done = cli("spice", eight, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_tempering_is_refused(eight):
    with pytest.raises(InputError, match="no parallel tempering"):
        spice(eight, Settings(tempering=4))


def test_weights_too_far_apart_for_an_analog_sum_are_reported():
    with pytest.warns(HyperpbitWarning, match="span a ratio of 1e"):
        netlist({(1, 2): 1e12, (1,): 1.0})


@pytest.mark.parametrize(("formula", "energy"), [([], 0), ([[]], 1), ([[1, -1]], 0)])
@pytest.mark.parametrize(("mode", "rule"), [("clocked", "gibbs"), ("pulsed", "focused")])
def test_formulas_with_nothing_to_solve(formula, energy, mode, rule):
    circuit = Circuit(mode=mode, waveform_sweeps=0)
    result = spice(formula, Settings(sweeps=2, rule=rule), circuit=circuit)
    assert result.energies.tolist() == [[energy] * 2]


@pytest.mark.parametrize(
    ("command", "options", "name"),
    [
        ("spice", ("--mode", "free", "--order", "sequential"), "order"),
        ("spice", ("--models", "MODELS"), "models"),
        ("spice", ("--corner", "ss"), "corner"),
        ("spice", ("--cells", "cmos", "--mismatch"), "mismatch"),
        ("spice", ("--temperature", 85), "temperature"),
        ("spice", ("--mode", "pulsed", "--override", "MTJ"), "override"),
        ("spice", ("--waveform-sweeps", 1), "waveform_sweeps"),
        ("spice", ("--states",), "states"),
        ("netlist", ("--threads", 1), "threads"),
        ("netlist", ("--timeout", 9), "timeout"),
        ("netlist", ("--runs", 2), "runs"),
        ("netlist", ("--target", 1), "target"),
        ("netlist", ("--cells", "cmos", "--models", "MODELS", "--temperature", 85), None),
        ("netlist", ("--override", "MTJ", "--order", "sequential"), None),
    ],
)
def test_an_option_with_no_effect_is_named(cli, eight, command, options, name):
    files = {"MODELS": CELLS / "cmos" / "models.lib", "MTJ": CELLS / "behavioral" / "mtj.subckt"}
    done = cli(command, eight, "--sweeps", 1, *(files.get(each, each) for each in options))
    assert done.returncode == 0
    assert re.findall(r"(\w+) has no effect", done.stderr) == [name] * bool(name)


def test_a_pulsed_plot_holds_the_timing_diagram(cli, eight, tmp_path):
    cli("spice", eight, "--mode", "pulsed", "--sweeps", 3, "--plot", tmp_path / "w.svg")
    assert "One cycle of p-bit 1" in (tmp_path / "w.svg").read_text()
