"""Our lifted transistors against the kit's own subcircuits, both in `ngspice -b`."""

import re
import subprocess

import numpy as np
import pytest

from hyperpbit import Circuit, InputError, load_card
from hyperpbit.netlists.circuit import CORNERS
from hyperpbit.netlists.process.assembly import assemble_process
from hyperpbit.netlists.process.models import DEVICES
from hyperpbit.netlists.process.transistors import Hierarchy
from hyperpbit.netlists.wiring.library import CELLS
from hyperpbit.netlists.wiring.pbit import make_design

SIZES = [
    ("nfet", 0.42, 0.15),
    ("nfet", 1.26, 0.5),
    ("lowfet", 10, 0.15),
    ("pfet", 2.2, 0.15),
    ("pfet", 4, 0.35),
]


def ours(lines, chip=0, **circuit):
    design = make_design(load_card(), Circuit(cells="sky130", **circuit), 1)
    return assemble_process(design, [], lines, chip=chip).text


def theirs(kit, section, lines):
    """Only the three transistors of the kit's large file, so that it loads quickly."""
    text = (kit / "models_fet.spice").read_text()
    pattern = r"^\.subckt +sky130_fd_pr__{} .*?^\.ends.*?$"
    devices = [re.search(pattern.format(name), text, re.M | re.S)[0] for name in DEVICES.values()]
    library = (kit / "sky130.lib.spice").read_text()
    head = re.search(rf"^\.lib {section}$(.*?)^\.endl", library, re.M | re.S)[1]
    head = re.sub(r"^\.include (?!parameters_|models_global).*", "", head, flags=re.M)
    return "\n".join([re.sub(r"\.include (\S+)", rf'.include "{kit}/\1"', head), *devices, *lines])


def bench(own, sizes, gate):
    lines = [f"Vin gate 0 {gate}"]
    for n, (cell, w, length) in enumerate(sizes):
        sign = -1 if cell == "pfet" else 1
        size = f"{cell} w={w}u l={length}u"
        if not own:
            sides = f"ad={0.29 * w} as={0.29 * w} pd={2 * w + 0.58} ps={2 * w + 0.58}"
            size = f"sky130_fd_pr__{DEVICES[cell]} w={w} l={length} {sides}"
        lines += [
            f"Eg{n} g{n} 0 gate 0 {sign}",
            f"Vs{n} s{n} 0 {1.2 * sign}",
            f"Rd{n} s{n} d{n} 3k",
            f"X{n} d{n} g{n} 0 0 {size}",
        ]
    return lines


def currents(folder, circuit, count, analysis):
    vectors = " ".join(f"i(vs{n})" for n in range(count))
    control = f".control\nset num_threads=1\n{analysis}\nwrdata out {vectors}\n.endc\n.end\n"
    tight = ".options seed=1 bypass=0 abstol=1e-12 vntol=1e-6 reltol=1e-4 chgtol=1e-14"
    (folder / "deck.cir").write_text(f"* test\n{circuit}\n{tight}\n{control}")
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, timeout=120)
    return np.loadtxt(folder / "out", ndmin=2)[:, 1::2]


@pytest.mark.parametrize(("corner", "celsius"), [("tt", 27), ("ss", 125), ("fs", -40), ("sf", 27)])
def test_a_lifted_transistor_is_the_kits_own(kit, tmp_path, corner, celsius):
    ramp, analysis = "PWL(0 0 0.2n 1.8)", "tran 5p 0.3n 0 1p\nlinearize"
    circuit = ours(bench(True, SIZES, ramp), corner=corner, temperature=celsius)
    found = currents(tmp_path, circuit, len(SIZES), analysis)
    assert {path.name for path in tmp_path.iterdir()} == {"deck.cir", "out"}
    circuit = theirs(kit, corner, [f".temp {celsius}", *bench(False, SIZES, ramp)])
    truth = currents(tmp_path, circuit, len(SIZES), analysis)
    # On a fast edge the capacitances count too. What is left is the substrate's resistance.
    assert (np.abs(found - truth).max(axis=0) < 0.01 * np.abs(truth).max(axis=0)).all()
    assert found[-1] == pytest.approx(truth[-1], rel=1e-3)


def test_mismatch_has_the_kits_spread_and_follows_the_chip(kit, tmp_path):
    sizes = [SIZES[0]] * 60 + [SIZES[3]] * 60

    def drawn(chip):
        return ours(bench(True, sizes, 1.0), chip, mismatch=True)

    def spread(circuit):
        return np.log(np.abs(currents(tmp_path, circuit, 120, "op"))).reshape(2, -1).std(axis=1)

    # Each side's estimate has a standard error of 9%.
    truth = spread(theirs(kit, "tt_mm", bench(False, sizes, 1.0)))
    assert spread(drawn(1)) == pytest.approx(truth, rel=0.35)
    assert drawn(1) == drawn(1) != drawn(2)
    assert "gauss" not in drawn(1).lower()


def test_a_size_that_the_process_lacks_is_refused(spice_file):
    cell = spice_file(".subckt inverter in out vdd\nXn out in 0 0 nfet w=100n l=60n\n.ends")
    with pytest.raises(InputError, match="no transistor with w=100 nm and l=60 nm"):
        ours(["Xone a b vdd inverter"], overrides=[cell])


@pytest.mark.parametrize("corner", CORNERS)
def test_no_transistor_of_ours_makes_ngspice_leave_a_log(corner, tmp_path):
    cells = "\n".join(path.read_text() for path in (CELLS / "sky130").glob("*.subckt"))
    found = Hierarchy(cells).sizes()
    sizes = [(cell, 1e6 * w, 1e6 * length) for cell in found for w, length in found[cell]]
    currents(tmp_path, ours(bench(True, sizes, 1.0), corner=corner), len(sizes), "op")
    assert {path.name for path in tmp_path.iterdir()} == {"deck.cir", "out"}
