"""The exported module's `shift` and `slope`, which make one junction differ from the card."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import hyperpbit as hp

V50, WIDTH, PULSES = 0.5, 0.03, 600
# The volts of the write, the shift of V50 and the relative slope.
JUNCTIONS = [(0.5, 0.04, 1.0), (0.5, -0.04, 1.0), (0.53, 0.045, 3.0)]


def test_shift_raises_v50_and_slope_steepens_the_curve_about_it(tmp_path, monkeypatch):
    """Each junction switches with logistic(slope · (V − V50 − shift) / width), to four errors."""
    pytest.importorskip("evas", reason="evas-sim is not installed")
    monkeypatch.chdir(tmp_path)
    curve = {"v50": V50, "width": WIDTH, "kind": "switching"}
    hp.export(hp.Card(name="mine", curve=curve, junction={"switches_to": "parallel"}), "j.va")
    lines = ["simulator lang=spectre", "global 0", 'ahdl_include "j.va"']
    timing = "delay=0.9975n rise=5p fall=5p width=0.995n period=2n"
    for n, (volts, shift, slope) in enumerate(JUNCTIONS):
        lines.append(f"V{n} (p{n} 0) vsource type=pulse val0=-1 val1={volts} {timing}")
        lines.append(f"X{n} (p{n} 0 m{n}) mtj_j seed={n + 1} shift={shift} slope={slope}")
    lines += [f"tran tran stop={2 * PULSES}n", "save m0 m1 m2", ""]
    Path("tb.scs").write_text("\n".join(lines))
    command = [sys.executable, "-m", "evas", "simulate", "tb.scs", "-o", "out"]
    subprocess.run(command, capture_output=True, check=True)

    waves = np.genfromtxt("out/tran.csv", delimiter=",", names=True)
    write_ends = 2e-9 * np.arange(1, PULSES + 1)
    for n, (volts, shift, slope) in enumerate(JUNCTIONS):
        switched = np.interp(write_ends, waves["time"], waves[f"m{n}"]).mean()
        probability = expit(slope * (volts - V50 - shift) / WIDTH)
        error = np.sqrt(probability * (1 - probability) / PULSES)
        assert switched == pytest.approx(probability, abs=4 * error)
