"""Failures, time-outs and signals: never a short result, and never a process left behind."""

import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from hyperpbit import Circuit, Settings, SimulationError, spice
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.netlists.ngspice import runner
from hyperpbit.netlists.ngspice.transient import Transient
from hyperpbit.netlists.ngspice.worker import find_fault

LONG = Settings(sweeps=200_000, runs=2)


def workers(parent=None):
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.Error):
            found += [child] if "hyperpbit.netlists.ngspice.worker" in child.cmdline() else []
    return found


def with_gate(spice_file, inside):
    circuit = Circuit(overrides=[spice_file(f".subckt and2 a b y vdd\n{inside}\n.ends")])
    return spice([[1, 2, 3]], Settings(sweeps=20), circuit=circuit)


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ("X1 a b nosuch", "unknown subckt"),
        ("M1 y a 0 0 nomodel", "nomodel"),
        ("R1 y 0 {nope}", r"Undefined parameter \[nope\]"),
        ("V1 y 0 1\nV2 y 0 2", "singular matrix"),
        ("B1 y 0 V = time > 2e-8 ? (V(y) > 0.5 ? 0 : 1) : 0", "Timestep too small"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_deck_and_log(spice_file, kept, inside, cause):
    with pytest.raises(SimulationError, match=cause) as failure:
        with_gate(spice_file, inside)
    (folder,) = kept.iterdir()
    assert str(folder) in str(failure.value)
    assert (folder / "ngspice.log").read_text().strip()
    again = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True)
    assert again.returncode == 1
    assert not workers()


def test_a_doubtful_circuit_runs_with_a_warning(spice_file):
    with pytest.warns(HyperpbitWarning, match=r"unrecognized parameter \(vtt\)"):
        with_gate(spice_file, "S1 a y b 0 typo\nR1 y 0 1meg\n.model typo sw(vt=0.5 vtt=1)")


def test_a_time_out_ends_every_worker(eight, kept):
    with pytest.raises(SimulationError, match=r"timed out after 0\.3 s"):
        spice(eight, LONG, circuit=Circuit(timeout=0.3), threads=2)
    assert not workers()
    assert list(kept.glob("*/deck.cir"))


@pytest.mark.parametrize(
    ("action", "cause"), [("suspend", "stalled"), ("kill", "ended with status -9")]
)
def test_a_worker_that_hangs_or_dies_is_an_error(eight, kept, monkeypatch, action, cause):
    def interfere(fraction):
        if fraction > 0:
            monkeypatch.setattr(runner, "STALL", 0.5 if action == "suspend" else 60)
            for worker in workers():
                with suppress(psutil.NoSuchProcess):
                    getattr(worker, action)()

    with pytest.raises(SimulationError, match=cause):
        spice(eight, Settings(sweeps=20_000), progress=interfere)
    assert not workers()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_no_worker_outlives_the_command(command, eight, ending):
    arguments = [command, "spice", eight, "--sweeps", "200000"]
    # A shell ignores SIGINT in its background jobs, and a child would inherit that.
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        try:
            deadline = time.monotonic() + 60
            while not (busy := [w for w in workers(parent.pid) if w.cpu_times().user > 0.5]):
                assert time.monotonic() < deadline
                time.sleep(0.05)
            parent.send_signal(ending)
            assert b"Traceback" not in parent.communicate(timeout=30)[1]
        finally:
            parent.kill()
    with suppress(psutil.NoSuchProcess):
        while busy[0].status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_it_runs_inside_a_pools_worker_from_a_script_with_no_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import multiprocessing, hyperpbit\n"
        "print(hyperpbit.spice([[1], [-2]]).assignment)\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    print(pool.apply(hyperpbit.spice, [[[-1], [2]]]).assignment)\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "(1, -2)\n(-1, 2)\n"


def test_memory_stays_flat_over_200_runs():
    sizes = {}

    def watch(fraction):
        if int(10 * fraction) not in sizes and (alive := workers()):
            sizes[int(10 * fraction)] = alive[0].memory_info().rss

    assert spice([[1, 2, 3]], Settings(runs=200, sweeps=5), threads=1, progress=watch).runs == 200
    # Keeping each circuit would add over 100 kB a run.
    assert sizes[9] - sizes[1] < 3e6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda v: v, None),
        (lambda v: {}, "stopped at 0 s"),
        (lambda v: {name: wave[:-9] for name, wave in v.items()}, "stopped at 8 s"),
        (lambda v: v | {"x": v["x"] * np.nan}, "x is missing or not finite"),
        (lambda v: v | {"watch": np.minimum(v["watch"], 5)}, "stopped drawing"),
    ],
)
def test_a_transient_is_checked_whatever_ngspice_says(change, cause):
    times = {"interval": 1, "samples": 10, "step": 1, "tick": 1}
    transient = Transient(title="", circuit="", seed=1, probes={"x": "x"}, **times)
    time = np.arange(42) / 4
    fault = find_fault(transient, change({"time": time, "x": time, "watch": np.floor(time)}))
    assert fault is None if cause is None else cause in fault


@pytest.mark.parametrize("content", [None, "not a library"])
def test_without_ngspice_only_simulation_fails(cli, eight, tmp_path, monkeypatch, content):
    library = tmp_path / "libngspice.so"
    if content:
        library.write_text(content)
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(library))
    done = cli("spice", eight)
    assert done.returncode == 1
    assert "apt install ngspice libngspice0" in done.stderr
    assert cli("netlist", eight).stdout.endswith(".end\n")


@pytest.mark.parametrize(
    ("line", "doubt"),
    [
        (".ic V(nosuch)=1", "non-existent node.*nosuch"),
        ("R2 y a rm\n.model rm R", "r2: resistance to+ low"),
        ("X1 a y weight w=1 speed=2", "x1 gives weight the parameter speed"),
    ],
)
def test_what_ngspice_drops_or_makes_up_is_named(spice_file, line, doubt):
    with pytest.warns(HyperpbitWarning, match=doubt):
        with_gate(spice_file, f"B1 y 0 V = V(a)*V(b)\n{line}")


@pytest.mark.parametrize("scripts", ["none", "crashing"])
def test_missing_or_foreign_code_models_are_named(spice_file, kept, monkeypatch, scripts):
    """Another version's code models crash the library, which a signal stands in for here."""
    cell = ".subckt and2 a b y vdd\nA1 a y g\n.model g gain(gain=1)\n.ends"
    circuit = Circuit(overrides=[spice_file(cell)])

    def crash(fraction):
        for worker in workers() if fraction else ():
            with suppress(psutil.NoSuchProcess):
                worker.send_signal(signal.SIGSEGV)

    if scripts == "none":
        monkeypatch.setenv("SPICE_LIB_DIR", str(kept))
    with pytest.raises(SimulationError, match=r"XSPICE.*set SPICE_LIB_DIR"):
        spice([[1, 2, 3]], Settings(sweeps=20_000), circuit=circuit, progress=crash)
