"""`assess`: its verdicts, its commands, its page and its resuming, on small problems."""

import json
import re
import shlex
import shutil
from html import unescape
from types import SimpleNamespace

import numpy as np
import pytest

import hyperpbit as hp
from hyperpbit.common.display import si
from hyperpbit.netlists.ngspice.install import has_ngspice
from hyperpbit.studies.running import point

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")

NAME = "<img src=x onerror=alert(1)> $a&b" + "_long" * 14
SMALL = {"runs": 16, "sweeps": 150, "chips": 2}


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


def test_it_picks_the_better_condition_and_stores_what_it_returns(done):
    stored = json.loads((done.folder / "assessment.json").read_text())
    assert (stored["version"], stored["answer"], len(stored["conditions"])) == (1, "yes", 2)
    assert hp.load_card(done.folder / "card.toml") == done.found.card
    assert done.found.card.junction.pulse_width == pytest.approx(1e-9)
    assert stored["verdict"] == done.found.verdict in unescape(done.page)
    assert 3 <= len(re.findall(r"\.(?: |$)", done.found.verdict)) <= 4
    designs = stored["designs"]
    assert designs["focused"]["joules_per_solution"] < designs["paper"]["joules_per_solution"] / 2
    assert np.all(np.diff(done.fractions) > -1e-9) and done.fractions[-1] == 1
    assert done.page in unescape(done.found._repr_html_())


def test_assumptions_are_ranked_and_move_the_answer_as_ohms_law_says(done):
    found = {each["name"]: each["effect"] for each in done.found.to_dict()["assumptions"]}
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert "pulse_width" not in found  # The file gave it.
    assert found["r_parallel"] == pytest.approx(2, rel=0.01)
    assert found["read_voltage"] < 1.02


def test_the_pages_commands_give_its_numbers_again(done, cli, monkeypatch):
    monkeypatch.chdir(done.folder)
    found = json.loads((done.folder / "assessment.json").read_text())
    shown = {unescape(text) for text in re.findall("<pre>(.*?)</pre>", done.page)}

    def again(command):
        assert command in shown
        finished = cli(*shlex.split(command)[1:], "--json")
        assert finished.returncode == 0, finished.stderr
        return finished.objects

    trials = [*found["designs"].values(), *found["conditions"].values(), *found["assumptions"][:3]]
    for trial in trials + found["remedies"]:
        runs = [each for command in trial["commands"] for each in again(command)]
        assert np.mean([each["success_rate"] for each in runs]) == trial["success_rate"]
        for key, unit in ("seconds_per_solution", "s"), ("joules_per_solution", "J"):
            mean = np.mean([each["hardware"][key] for each in runs])
            assert mean == pytest.approx(trial[key], rel=1e-9, abs=0)
            assert si(mean, unit, 3) in done.page.replace("\xa0", " ")
    (budget,) = again(found["commands"]["budget"])
    assert (budget["limits"], budget["joint"]) == (
        found["budget"]["limits"],
        found["budget"]["joint"],
    )
    assert again(found["commands"]["calibration"])[0]["v50"] == found["calibration"]["v50"]
    if has_ngspice():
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


def test_a_spread_that_fails_is_cured_by_a_trim(no_circuit):
    """The spread is ten widths, which pins most p-bits."""
    card = hp.load_card().with_imperfections(offset_sigma=0.05).changed(curve={"width": 0.005})
    bare = hp.assess(card, hp.generate(100, 410), **SMALL)
    assert bare.answer != "yes"
    assert "V50 spread of 50 mV: with a trim" in bare.verdict
    found = bare.to_dict()
    assert found["remedies"][0]["success_rate"] > 2 * found["best"]["success_rate"]
    assert "ngspice was not found" in bare.to_dict()["missing"]["evidence"]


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
    assert "no limits to give" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_an_interrupted_assessment_resumes(eight, tmp_path, monkeypatch, no_circuit):
    ran, simulate = [], point._simulate
    monkeypatch.setattr(
        point, "_simulate", lambda each, *more: ran.append(each.key) or simulate(each, *more)
    )

    def interrupt(fraction):
        if fraction > 0.4:
            raise KeyboardInterrupt

    call = {"folder": tmp_path / "out", "runs": 8, "sweeps": 10, "chips": 2}
    with pytest.raises(KeyboardInterrupt):
        hp.assess("stt-40nm", eight, progress=interrupt, **call)
    before = set(ran)
    ran.clear()
    assert hp.assess("stt-40nm", eight, **call).answer == "yes"
    assert len(before & set(ran)) < len(before) / 4


def test_a_problem_without_a_known_optimum_needs_a_target(tmp_path, no_circuit):
    (tmp_path / "t.gset").write_text("3 3\n1 2 1\n2 3 1\n1 3 1\n")
    call = {"problem_options": {"format": "maxcut"}, "runs": 8, "sweeps": 10, "chips": 2}
    with pytest.raises(hp.InputError, match="--target-energy"):
        hp.assess("ideal", tmp_path / "t.gset", **call)
    found = hp.assess("ideal", tmp_path / "t.gset", target_value=2, **call).to_dict()
    assert (found["answer"], list(found["designs"])) == ("yes", ["paper"])
    assert "--format maxcut" in found["best"]["commands"][0]
