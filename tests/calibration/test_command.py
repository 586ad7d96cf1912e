"""`hyperpbit calibrate`, and its figures."""

import os

import numpy as np
import pytest

from hyperpbit import calibrate, load_card, plot_calibration, plot_fit
from hyperpbit.studies.examples import SYNTHETIC_SWEEP

TRICKY = r"$\oops$ <b>[red]"


@pytest.fixture
def conditions(tmp_path):
    rows = [
        f"{device},{kelvin},{v:.2f},{1 / (1 + np.exp(-(v - v50 + kelvin / 1e4) / 0.04)):.8f}"
        for device, v50 in (("A", 0.70), (TRICKY, 0.74))
        for kelvin in (200, 300)
        for v in np.linspace(0.4, 1, 16)
    ]
    (path := tmp_path / "array.csv").write_text("\n".join(["device,T (K),V,P", *rows]))
    return path


@pytest.fixture
def trace(tmp_path):
    random = np.random.default_rng(0)
    signal = np.cumsum(random.random(20_000) < 0.02) % 2 + random.normal(0, 0.1, 20_000)
    np.save(path := tmp_path / "trace.npy", signal)
    return path


def test_sample_gives_a_card_a_figure_and_json(cli, tmp_path):
    card, figure = tmp_path / "card.toml", tmp_path / "fit.png"
    done = cli("calibrate", SYNTHETIC_SWEEP, "-o", card, "--plot", figure, "--json")
    (found,), truth = done.objects, load_card().curve
    assert (done.returncode, done.stderr, found["model"]) == (0, "", "logistic")
    assert found["v50"] == pytest.approx(truth.v50, abs=3 * found["v50_stderr"])
    assert found["width"] == pytest.approx(truth.width, abs=3 * found["width_stderr"])
    assert load_card(card).curve.v50 == found["v50"] == found["fits"][0]["v50"]
    assert load_card(card).source["data"] == "synthetic-sweep.csv"
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_summary_says_what_was_taken(cli):
    text = cli("calibrate", SYNTHETIC_SWEEP, "--model", "auto").stdout
    for part in ("'voltage (V)' in V", "'switched' as counts", "V50", "95%", "α", "ΔBIC"):
        assert part in text


def test_several_conditions_are_named_and_can_be_selected(cli, conditions, tmp_path):
    done = cli("calibrate", conditions, "--json", "--plot", tmp_path / "fits.svg")
    (found,) = done.objects
    assert (len(found["fits"]), len(found["cards"])) == (4, 2)
    assert (found["v50"], found["v50_stderr"]) == pytest.approx((0.70, 0.02))
    assert "the card is for 'T (K)=200'; use --select for 'T (K)=300'" in done.stderr
    done = cli("calibrate", conditions, "--json", "--select", "300")
    assert (done.objects[0]["v50"], done.stderr) == (pytest.approx(0.69), "")


def test_labels_stay_text_in_a_notebook(conditions):
    html = calibrate(conditions)._repr_html_()
    assert "&lt;b&gt;[red]" in html


def test_one_trace_has_dwells_but_no_card(cli, trace, tmp_path):
    done = cli("calibrate", trace, "--interval", 1e-9, "--json", "--plot", tmp_path / "trace.png")
    assert done.objects[0]["v50"] is None
    assert done.objects[0]["traces"][0]["dwell_low"] == pytest.approx(50e-9, rel=0.2)
    done = cli("calibrate", trace, "--interval", 1e-9, "-o", tmp_path / "card.toml")
    assert (done.returncode, "several biases" in done.stderr) == (2, True)


def test_bad_file_costs_only_its_own_result(cli, tmp_path):
    (bad := tmp_path / "flat.csv").write_text("V,P\n0.1,0\n0.2,0\n0.3,0\n")
    done = cli("calibrate", bad, SYNTHETIC_SWEEP, "--json")
    assert (done.returncode, len(done.objects)) == (2, 1)
    assert "flat.csv: the data has no transition" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--model", "cubic"], "choose logistic"),
        (["--trials", "0"], "1 or more"),
        (["--x", "volts"], "it has 'voltage (V)' (1)"),
        (["--x-unit", "inch"], "no unit"),
        (["--levels", "1"], "two numbers"),
        (["--dwell-time", "2mV"], "takes a time"),
        (["--threshold", "3k"], "takes a reading"),
        (["--tmr", "120"], "not percent"),
        (["--plot", "fit.doc"], "must end in"),
        (["--sheet", "A"], "not a workbook"),
        ([SYNTHETIC_SWEEP, "-o", "card.toml"], "--together"),
    ],
)
def test_bad_options(cli, arguments, cause):
    done = cli("calibrate", SYNTHETIC_SWEEP, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_card_never_replaces_its_data(cli, conditions):
    before = conditions.read_text()
    assert cli("calibrate", conditions, "-o", conditions).returncode == 2
    assert conditions.read_text() == before


def test_figure_shows_the_fit_the_points_and_the_residuals():
    found = calibrate(SYNTHETIC_SWEEP)
    (fit,) = found.fits
    curve, *_, points = plot_fit(fit).lines
    assert curve.get_ydata() == pytest.approx(fit.curve.probability(curve.get_xdata()))
    assert points.get_ydata() == pytest.approx(fit.points.probabilities)
    assert plot_calibration(found).axes[1].lines[-1].get_ydata() == pytest.approx(fit.residuals)


def test_a_folder_gets_a_card_for_each_condition(cli, conditions, tmp_path):
    folder = tmp_path / "cards"
    done = cli("calibrate", conditions, "-o", f"{folder}/", "--pulse-width", "2ns")
    cards = {path.name: load_card(path) for path in folder.glob("*.toml")}
    assert (done.returncode, done.stderr) == (0, "")
    assert {n: c.curve.temperature for n, c in cards.items()} == {
        "T_K_200.toml": 200,
        "T_K_300.toml": 300,
    }
    assert {card.junction.pulse_width for card in cards.values()} == {2e-9}
    (mine := folder / "T_K_300.toml").write_text("mine")
    assert (cli("calibrate", conditions, "-o", folder).returncode, mine.read_text()) == (2, "mine")
    assert cli("calibrate", conditions, "-o", folder, "--force").returncode == 0
    assert load_card(mine).curve.temperature == 300


def test_a_file_name_in_latin_1_gives_a_card_that_opens(cli, tmp_path):
    (path := tmp_path / os.fsdecode(b"Ger\xe4t.csv")).write_bytes(SYNTHETIC_SWEEP.read_bytes())
    assert cli("calibrate", path, "-o", f"{tmp_path}/cards/").returncode == 0
    assert load_card(tmp_path / "cards" / "Gerät.toml").source["data"] == "Gerät.csv"


def test_facts_are_given_with_their_units_and_shown_with_their_source(cli, tmp_path):
    given = ["--dwell-time", "2ms", "--temperature", "25C", "--r-parallel", "2.5kOhm"]
    given += ["--tmr", "120%", "--write-resistance", 400, "--voltage-limits", "-1:1"]
    done = cli(
        "calibrate", SYNTHETIC_SWEEP, *given, "--kind", "occupancy", "-o", tmp_path / "c.toml"
    )
    card = load_card(tmp_path / "c.toml")
    junction = card.junction
    found = junction.dwell_time, card.curve.temperature, junction.r_parallel, junction.tmr
    assert (*found, junction.write_resistance) == pytest.approx((2e-3, 298.15, 2500, 1.2, 400))
    assert (card.curve.kind, junction.voltage_limits) == ("occupancy", (-1, 1))
    assert done.stdout.count("as given") == 7
