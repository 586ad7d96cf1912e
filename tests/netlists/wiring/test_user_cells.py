import re

import numpy as np
import pytest

from hyperpbit import Circuit, InputError, Settings, characterize, load_card, netlist, spice
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.netlists.wiring.library import CELLS

GATE = ".subckt and2 a b y vdd\nBmine y 0 V = V(a)*V(b)\n.ends\n"


def deck_with(*paths):
    return netlist([[1, 2, 3]], circuit=Circuit(overrides=paths))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (GATE, "utf-8-sig"),
        (GATE.replace("\n", "\r\n"), "utf-16"),
        (GATE.upper(), "utf-8"),
        (f"My gate, 5 µm\n{GATE}.end\n", "utf-8"),
        (
            GATE.replace("a b y vdd", "in1 in2 ; inputs\n* more\n+ y vcc")
            .replace("(a)", "(in1)")
            .replace("(b)", "(in2)"),
            "utf-8",
        ),
        (
            ".subckt and2 a b y vdd\nX1 a b y times\n.ends\n"
            + GATE.replace("and2", "times").replace(" vdd", ""),
            "utf-8",
        ),
    ],
    ids=["BOM", "UTF-16", "capitals", "title and .end", "continued", "helper"],
)
def test_an_ordinary_file_replaces_the_cell(spice_file, text, encoding):
    circuit = Circuit(overrides=[spice_file(text, encoding=encoding)])
    gate = characterize(circuit=circuit, benches=["and"]).benches["and"]
    assert gate.measures["correct"]
    assert "bmine" in gate.deck.lower()
    assert "Spass" not in gate.deck


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("* note\n.subckt and2 a b y\n.ends", "line 2: and2 needs the ports a b y vdd, not a b y"),
        (".subckt and2 y a b vdd\n.ends", "line 1: and2 needs the ports a b y vdd"),
        (".subckt and3 a b y vdd\n.ends", "replaces no cell; name its .subckt one of and2, att"),
        (".subckt and2 a b y vdd\nR1 a y 1", "line 1: .subckt and2 has no .ends"),
        (GATE + ".ends", "line 4: .ends has no .subckt"),
        (GATE + "V1 vdd 0 2", "line 4: 'V1 vdd 0 2' stands outside any .subckt"),
        (GATE + ".control\nrun\n.endc", "line 4: .control belongs in a deck"),
        (GATE + ".include gone.lib", "line 4: includes 'gone.lib', which does not exist"),
        (GATE + GATE, "line 4: .* already defines and2"),
        (".lib tt\n.endl", 'line 1: holds sections; give a file with the one line .lib "mine'),
        ('.lib "kit"', "line 1: .lib names no section of 'kit'; add one"),
        (".lib kit.lib", "line 1: .lib names no section of 'kit.lib'; add one"),
    ],
)
def test_a_bad_file_is_named_with_its_line(spice_file, text, message):
    with pytest.raises(InputError, match=f"mine.subckt.*{message}"):
        deck_with(spice_file(text))


def test_a_parameter_that_a_cell_lacks_is_reported(spice_file):
    with pytest.warns(HyperpbitWarning, match="weight has no parameter w"):
        deck_with(spice_file(".subckt weight in sum\nG1 0 sum in 0 1m\n.ends"))


@pytest.mark.filterwarnings("ignore:override has no effect")
def test_each_shipped_cell_can_stand_in_for_itself(eight):
    files = sorted((CELLS / "behavioral").glob("*.subckt"))
    given = Settings(sweeps=10, record=["states"])
    theirs = spice(eight, given, circuit=Circuit(overrides=files))
    assert np.array_equal(theirs.states, spice(eight, given).states)


OLD_MTJ = """.subckt mtj p n params: rp=1 rap=1 period=1 delay=0 redraw=1 shift=0 slope=1 initial=0
R1 p n {rp}
.ends
"""
STEADY_NOISE = ".subckt noise in out{}\nV1 out in -1\n.ends\n"


@pytest.mark.parametrize("parameters", ["", " params: sigma=0 period=1"])
@pytest.mark.filterwarnings("ignore:.*(parameter|no effect)")
def test_a_users_noise_cell_acts_only_on_a_noisy_card(spice_file, parameters):
    circuit = Circuit(overrides=[spice_file(STEADY_NOISE.format(parameters))], steps=1)
    for sigma, bit in (0.01, -1), (0.0, 1):
        card = load_card("ideal").with_imperfections(noise_sigma=sigma)
        result = spice([[1]], Settings(gain=0.5, sweeps=3), device=card, circuit=circuit)
        assert result.assignment == (bit,)


def test_a_junction_without_sigma_gets_the_noise_in_its_drive_and_within_the_limits(spice_file):
    card, circuit = load_card().with_imperfections(noise_sigma=1.0), spice_file(OLD_MTJ)
    with pytest.warns(HyperpbitWarning, match="the voltage limits clip the noise too"):
        result = spice([[1]], Settings(sweeps=30), device=card, circuit=Circuit(overrides=circuit))
    bias = result.waveforms["bias1"]
    assert (bias.min(), bias.max()) == pytest.approx((0, 0.9792), abs=2e-6)


def test_a_users_models_set_the_speed(spice_file):
    def delay(models):
        found = characterize(circuit=Circuit(cells="cmos", models=models), benches=["and"])
        return found.benches["and"].measures["rise_delay"]

    # With no resistors, half the transconductance doubles every delay.
    halved = (
        (CELLS / "cmos" / "models.lib").read_text().replace("100u", "50u").replace("200u", "100u")
    )
    spice_file(f"* kit\n.lib slow\n{halved}.endl\n", "Kit.lib")
    assert delay(spice_file('.lib "Kit.lib" slow\n')) / delay(None) == pytest.approx(2, rel=0.1)


def test_each_cell_documents_its_ports_and_parameters():
    files = list(CELLS.glob("*/*.subckt"))
    assert len(files) > 15
    for file in files:
        header, line = re.search(r"(?s)(.*?)\n\.subckt ([^\n]*)", file.read_text()).groups()
        names = re.sub(r"=\S+|params:", "", line).split()
        assert names[0] == file.stem
        assert set(names) <= set(re.findall(r"\w+", header)), file
