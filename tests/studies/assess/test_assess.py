"""`assess`: its verdicts, its commands, its page and its resuming, on small problems."""

import json
import re
import shlex
import shutil
import sys
from html import unescape
from types import SimpleNamespace

import numpy as np
import pytest

import hyperpbit as hp
from hyperpbit.netlists.ngspice.install import has_ngspice
from hyperpbit.studies.assess import cells
from hyperpbit.studies.assess.words import shown as si
from hyperpbit.studies.running import point

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")

NAME = "<img src=x onerror=alert(1)> $a&b" + "_long" * 14
SMALL = {"runs": 16, "sweeps": 150, "chips": 2}
TINY = {"runs": 32, "sweeps": 40, "chips": 2}


@pytest.fixture(scope="module")
def formulas():
    return [hp.generate(30, 120, seed=seed) for seed in (1, 2)]


@pytest.fixture(scope="module")
def done(tmp_path_factory, formulas):
    """A synthetic junction at two pulse widths. The short pulse is faster, and needs more volts."""
    home, volts, fractions = tmp_path_factory.mktemp("assess"), np.linspace(0.3, 0.8, 26), []
    rows = [
        f"{width},{v:.3f},{1 / (1 + np.exp((v50 - v) / 0.02)):.4f}"
        for width, v50 in ((20, 0.5), (1, 0.56))
        for v in volts
    ]
    data = home / f"{NAME}.csv"
    data.write_text("\n".join(["pulse width (ns),voltage (V),probability", *rows]))
    found = hp.assess(data, formulas, folder=home / "out", progress=fractions.append, **SMALL)
    page = (home / "out" / "report.html").read_text("utf-8")
    return SimpleNamespace(found=found, folder=home / "out", page=page, fractions=fractions)


@pytest.fixture
def no_circuit(monkeypatch, tmp_path):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent.so"))


@pytest.fixture
def headline(monkeypatch):
    """Only the stages that make the verdict, for speed."""
    module = sys.modules[hp.assess.__module__]
    monkeypatch.setattr(module, "STAGES", module.STAGES[:4])


def test_it_picks_the_better_condition_and_stores_what_it_returns(done):
    stored = json.loads((done.folder / "assessment.json").read_text())
    assert (stored["version"], stored["answer"], len(stored["conditions"])) == (2, "yes", 2)
    assert hp.load_card(done.folder / "card.toml") == done.found.card
    assert done.found.card.junction.pulse_width == pytest.approx(1e-9)
    assert stored["verdict"] == done.found.verdict in unescape(done.page)
    assert "MEDUSA" not in done.page  # These formulas are not of its size.
    unfolded = done.page[: done.page.index("<details><summary>the figures")]
    assert "r_parallel" not in re.sub("(?s)<details>.*?</details>", "", unfolded)
    designs = stored["designs"]
    assert designs["focused"]["joules_per_solution"] < designs["paper"]["joules_per_solution"] / 2
    assert np.all(np.diff(done.fractions) > -1e-9) and done.fractions[-1] == 1
    assert done.page in unescape(done.found._repr_html_())


def test_cells_count_and_the_control_runs_on_the_same_problems(done):
    stored = done.found.to_dict()
    best, floor, control = stored["best"], stored["floor"], stored["designs"]["digital"]
    for key in "seconds_per_solution", "joules_per_solution":
        assert floor[key] < 0.8 * best[key]
    assert {"wires", "gate"} <= set(stored["designs"]["focused"]["first_problem"]["joules_by_part"])
    assert "write" not in {k for k, v in control["first_problem"]["joules_by_part"].items() if v}
    assert "sized for the 40 nm junction" in done.found.verdict
    assert best["commands"][0].split(" --")[0] == control["commands"][0].split(" --")[0]


def test_assumptions_are_ranked_by_their_effect(done):
    found = {each["name"]: each["effect"] for each in done.found.to_dict()["assumptions"]}
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert "pulse_width" not in found  # The file gave it.
    assert 1.01 < found["r_parallel"] < 2  # Half the ohms double only the junctions' part.
    assert found["read_voltage"] < 1.02


@pytest.mark.slow
def test_the_pages_commands_give_its_numbers_again(done, cli, monkeypatch):
    monkeypatch.chdir(done.folder)
    found = json.loads((done.folder / "assessment.json").read_text())
    shown = {unescape(text) for text in re.findall("<pre>(.*?)</pre>", done.page)}

    def again(command):
        assert command in shown
        finished = cli(*shlex.split(command)[1:], "--json")
        assert finished.returncode == 0, finished.stderr
        return finished.objects

    trials = [found["designs"]["digital"], found["best"], found["floor"], found["assumptions"][0]]
    for trial in [*trials, *found["conditions"].values()]:
        (budget,) = again(*trial["commands"])
        rate = budget["as_given"] or budget["ideal"]
        assert rate["mean"] == trial["success_rate"]
        for key, unit in ("seconds_per_solution", "s"), ("joules_per_solution", "J"):
            assert rate["hardware"][key] == pytest.approx(trial[key], rel=1e-9, abs=0)
            assert si(trial[key], unit) in done.page
    name = found["best"]["design"]
    assert again(found["commands"][name])[0]["hardware"] == found["designs"][name]["first_problem"]
    (budget,) = again(found["commands"]["budget"])
    assert (budget["limits"], budget["joint"]) == (
        found["budget"]["limits"],
        found["budget"]["joint"],
    )
    assert again(found["commands"]["calibration"])[0]["v50"] == found["calibration"]["v50"]
    if has_ngspice():
        assert found["evidence"]["rule"] == "focused"
        assert found["evidence"]["verdict"] == "agree"
        assert again(found["commands"]["evidence"])[0]["shares"] == found["evidence"]["shares"]


@pytest.fixture(scope="module")
def browser():
    driver = shutil.which("chromedriver") or pytest.skip("Chromium's driver is not installed")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    for flag in "--headless=new", "--no-sandbox", "--disable-background-networking":
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


CUT_OFF = """
document.querySelectorAll("details").forEach(each => each.open = arguments[0]);
const width = document.documentElement.clientWidth;
return [...document.querySelectorAll("body, body *")].filter(each => {
    const box = each.getBoundingClientRect();
    return box.right > width + 1 || box.left < -1 || each.scrollWidth > each.clientWidth + 1;
}).map(each => each.outerHTML.slice(0, 80));
"""


@pytest.mark.parametrize("width", [400, 1400])
def test_the_page_stands_alone_in_a_browser_and_nothing_is_cut_off(done, browser, width):
    screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get_log("performance")
    address = (done.folder / "report.html").as_uri()
    browser.get(address)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [each["params"] for each in events if each["method"] == "Network.requestWillBeSent"]
    asked = {each["request"]["url"] for each in sent if each["documentURL"] == address}
    assert {url for url in asked if not url.startswith("data:")} == {address}
    assert browser.get_log("browser") == []
    assert browser.execute_script("return document.documentElement.clientWidth") <= width
    assert browser.execute_script(CUT_OFF, False) == browser.execute_script(CUT_OFF, True) == []
    images = browser.execute_script("return [...document.images].map(each => each.naturalWidth)")
    assert len(images) >= 8 and all(images)
    assert NAME in browser.execute_script("return document.querySelector('h1').textContent")


def test_a_spread_that_fails_is_cured_by_a_trim(headline):
    """The spread is ten widths, which pins most p-bits."""
    card = hp.load_card().with_imperfections(offset_sigma=0.05).changed(curve={"width": 0.005})
    bare = hp.assess(card, hp.generate(100, 410), **SMALL)
    assert bare.answer != "yes"
    assert "V50 spread of 50 mV: with a trim" in bare.verdict
    found = bare.to_dict()
    assert found["remedies"][0]["success_rate"] > 2 * found["best"]["success_rate"]


def test_rare_dead_chips_are_seen(headline):
    """A bit that is stuck at the wrong value ruins its chip, which befalls 1 − 0.97⁸ of them."""
    units = hp.Formula.from_clauses([[v] for v in range(1, 9)])
    call = {"imperfections": {"stuck_fraction": 0.06}, "runs": 4, "sweeps": 20}
    found = hp.assess("ideal", units, **call).to_dict()
    best, chips = found["best"], found["chips"]
    assert best["success_low"] < 0.97**8 < best["success_high"] < 0.95
    assert chips["low"] < 0.97**8 < chips["high"] < 0.95
    assert (
        found["answer"] == "barely" and "stuck p-bits of 6%: without it, 100%" in found["verdict"]
    )


def test_a_slow_junction_takes_its_dwells_at_its_standing_power(headline, eight):
    card = hp.Card(
        name="slow",
        curve={"v50": 0.2, "width": 0.002, "kind": "occupancy"},
        junction={"dwell_time": 2e-3, "r_parallel": 1e4, "tmr": 0.01},
    )
    found = hp.assess(card, eight, mode="free", **TINY).to_dict()
    seconds, joules = (found["floor"][f"{x}_per_solution"] for x in ("seconds", "joules"))
    assert 0.2 < seconds / 2e-3 < 10
    assert joules == pytest.approx(8 * 0.2**2 / 1e4 * seconds, rel=0.1)
    assert (found["worth"], list(found["designs"])) == ("no", ["paper", "clauses", "digital"])
    assert found["to_win"]["junction"] > 1e4 and "reset" not in found["verdict"]


def test_a_three_terminal_junction_spends_its_energy_in_the_channel(headline, eight):
    """A pulse is a write of 1 ns at about V50, and a reset of 2 ns at 1.5 times that."""
    junction = {"r_parallel": 5e4, "write_resistance": 400}
    card = hp.Card(name="sot", curve={"v50": 0.2, "width": 0.0005}, junction=junction)
    found = hp.assess(card, eight, runs=512, sweeps=40).to_dict()
    pulses = found["designs"][found["best"]["design"]]["first_problem"]["pulses_per_solution"]
    each = (0.2**2 * 1e-9 + 0.3**2 * 2e-9) / 400
    assert found["floor"]["joules_per_solution"] == pytest.approx(pulses * each, rel=0.2, abs=0)


def test_cells_are_measured_once_for_this_device(headline, eight, tmp_path, monkeypatch):
    calls = []

    def measure(card, *, circuit, **_):
        calls.append((card.name, circuit.cells))
        return SimpleNamespace(card=card.changed(costs={"clock": {"joules": 1e-9}}))

    monkeypatch.setattr(cells, "characterize", measure)
    for _ in range(2):
        found = hp.assess("ideal", eight, cells="sky130", folder=tmp_path, **TINY)
    assert (
        calls == [("ideal", "sky130")] and "sky130 cells sized for this junction" in found.verdict
    )
    assert found.to_dict()["best"]["joules_per_solution"] > 8e-9


def test_a_hopeless_device_gets_a_plain_no_with_the_reason(formulas, cli, tmp_path, no_circuit):
    curve = {"model": "plateau", "v50": 0.5, "width": 0.02, "floor": 0.45, "ceiling": 0.55}
    hp.Card(name="coin", curve=curve).save(tmp_path / "coin.toml")
    (tmp_path / "f.cnf").write_text(hp.generate(100, 420).to_dimacs())
    finished = cli(
        "assess",
        tmp_path / "coin.toml",
        tmp_path / "f.cnf",
        "--sweeps",
        200,
        "-o",
        tmp_path / "out",
    )
    said = " ".join(finished.stdout.split())
    assert finished.returncode == 0
    assert said.startswith("No, ") and "levels off at 45.0% and 55.0%" in said
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "no limits to give" in page and "ngspice was not found" in page


def test_an_interrupted_assessment_resumes(eight, tmp_path, monkeypatch, headline):
    ran, simulate = [], point._simulate
    monkeypatch.setattr(
        point, "_simulate", lambda each, *more: ran.append(each.key) or simulate(each, *more)
    )

    def interrupt(fraction):
        if fraction > 0.2:
            raise KeyboardInterrupt

    call = {"folder": tmp_path / "out", "runs": 8, "sweeps": 10, "chips": 2}
    with pytest.raises(KeyboardInterrupt):
        hp.assess("stt-40nm", eight, progress=interrupt, **call)
    before = set(ran)
    ran.clear()
    assert hp.assess("stt-40nm", eight, **call).answer == "yes"
    assert len(before & set(ran)) < len(before) / 4
    assert (stale := tmp_path / "out" / "cards" / "remedies-voltage_limits.toml").exists()
    with pytest.warns(hp.HyperpbitWarning, match="removed .*cards/remedies-voltage_limits.toml"):
        hp.assess("ideal", eight, **call)
    assert not stale.exists()


def test_a_problem_without_a_known_optimum_needs_a_target(tmp_path, headline):
    (tmp_path / "t.gset").write_text("3 3\n1 2 1\n2 3 1\n1 3 1\n")
    call = {"problem_options": {"format": "maxcut"}, "runs": 8, "sweeps": 10, "chips": 2}
    with pytest.raises(hp.InputError, match="--target-value"):
        hp.assess("ideal", tmp_path / "t.gset", **call)
    found = hp.assess("ideal", tmp_path / "t.gset", target_value=2, **call).to_dict()
    assert (found["answer"], found["worth"], list(found["designs"])) == (
        "yes",
        "unknown",
        ["paper"],
    )
    assert "--format maxcut" in found["best"]["commands"][0]
