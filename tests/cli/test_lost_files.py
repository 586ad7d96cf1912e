"""Commands that share a folder lose nothing of the user's, and nothing of each other's.

The commands and all their writing are real. To make hundreds of them affordable, simulations are
remembered, nothing is drawn, and an assessment has only the stage that writes its budget.
"""

import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from commands import refused
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import hyperpbit as hp
from hyperpbit.common.folders import LEDGER
from hyperpbit.netlists.ngspice.install import has_ngspice
from hyperpbit.studies.assess.trials import Trials
from hyperpbit.studies.assess.work import Section
from hyperpbit.studies.paper.findings import Exhibit

BRIEF = "--runs 4 --sweeps 20 --chips 2 --threads 1"
BUDGET = f"budget f.cnf {BRIEF} --only noise_sigma --sizes none"
WORKS = f"assess ideal f.cnf {BRIEF}"
FAILS = f"assess ideal never.cnf {BRIEF}"
SWEEP = "sweep study.toml --threads 1"
PBIT = "characterize --bench pbit --trials 20"
AND = "characterize --bench and"
PBIT_FILES = {"card.toml", "pbit.cir", "pbit.csv", "pbit.png"}
AND_FILES = {"and.cir", "and.csv", "and.png"}


def remembered(function, key, results):
    def call(*arguments):
        if key(*arguments) not in results:
            results[key(*arguments)] = function(*arguments)
        return results[key(*arguments)]

    return call


@pytest.fixture(scope="module")
def results():
    return {}


@pytest.fixture(autouse=True)
def _affordable(desk, monkeypatch, results):
    Path("never.cnf").write_text("p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n")
    Path("other.toml").write_text('instances = "f.cnf"\nsweeps = 3\nruns = 2\n')
    Path("wafer").mkdir()
    Path("wafer/m.csv").write_text("".join(Path("m.csv").read_text().splitlines(True)[:-1]))

    def module(name):
        return import_module(f"hyperpbit.{name}")

    def remember(place, name, key):
        monkeypatch.setattr(place, name, remembered(getattr(place, name), key, results))

    remember(module("studies.running.point"), "_simulate", lambda point, *_: point.key)
    remember(
        module("studies.characterize"),
        "_run",
        lambda rig, benches, _: repr((rig.design.card.to_dict(), rig.design.circuit, *benches)),
    )
    for place, name in (
        ("studies.budget.plots", "plot_budget"),
        ("studies.sweep.plots", "sweep_overview"),
        ("figures.benches", "plot_bench"),
    ):
        monkeypatch.setattr(module(place), name, lambda *shown: repr(shown))
    monkeypatch.setattr(module("figures.style"), "render", lambda shown, _: shown.encode())

    def opening(card, work):
        work.best = lambda _: work.trials.run("paper", "paper", card, "cards/best.toml", 1.0)
        return Section("works", {"answer": "yes", "worth": "unknown"}, {})

    assess = module("studies.assess.assess")
    monkeypatch.setattr(assess, "STAGES", ((opening, 0.5), (assess.limits.section, 0.5)))
    monkeypatch.setattr(assess.limits, "budget", partial(hp.budget, only=["noise_sigma"]))
    remember(Trials, "tuning", lambda trials, *_: trials.problems.instances[0].digest)
    monkeypatch.setattr(hp.Assessment, "_page", property(lambda found: repr(found.to_dict())))


@pytest.fixture
def done(cli):
    """Run a command that must succeed, and give what it said on standard error."""

    def call(line):
        finished = cli(*line.split())
        assert finished.returncode == 0, finished.stderr
        return finished.stderr

    return call


def contents(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != LEDGER)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def refused_whole(cli, line, folder):
    """The error of a command that is refused and leaves `folder` as it was."""
    before = contents(folder)
    error = refused(cli, *line.split())
    assert contents(folder) == before
    return error


def edit(path):
    Path(path).write_bytes(Path(path).read_bytes() + b"\n# mine\n")


def as_version_1(folder, command):
    """Rewrite the ledger of `folder` in the form of version 1, with all files under `command`."""
    ledger = Path(folder, LEDGER)
    entries = [json.loads(line) for line in ledger.read_text().splitlines()]
    head = {"version": 1, "command": command}
    lines = (json.dumps(head | {"file": e["file"], "sha256": e["sha256"]}) for e in entries)
    ledger.write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("assess", [WORKS, FAILS])
def test_the_users_budget_is_not_the_assessments(cli, done, request, assess):
    done(f"{BUDGET} -o lab/budget")
    request.getfixturevalue("no_work")
    assert "budget wrote it, not assess" in refused_whole(cli, f"{assess} -o lab", "lab")


def test_force_lets_a_failed_assessment_remove_nothing_of_the_users_budget(done):
    done(f"{BUDGET} -o lab/budget")
    before = contents("lab/budget")
    assert "not from this assess: budget.json, budget.png" in done(f"{FAILS} -o lab --force")
    assert contents("lab/budget") == before


def test_the_assessments_budget_is_not_the_users(cli, done):
    done(f"{WORKS} -o lab")
    assert "assess wrote it, not budget" in refused_whole(cli, f"{BUDGET} -o lab/budget", "lab")
    done(f"{WORKS} -o lab")


def test_a_failed_assessment_names_the_budget_that_it_removes_and_keeps_the_store(done):
    done(f"{WORKS} -o lab")
    store = Path("lab/budget/budget.sqlite").read_bytes()
    said = done(f"{FAILS} -o lab")
    assert "removed" in said and "budget.json, budget.png" in said
    assert contents("lab/budget") == {"budget.sqlite": store}


@pytest.mark.parametrize("line", [f"{FAILS} -o lab", f"{BUDGET} -o lab/budget"])
def test_version_1_proves_no_owner_of_the_budget_within_an_assessment(cli, done, line):
    done(f"{WORKS} -o lab")
    as_version_1("lab", "assess")
    as_version_1("lab/budget", "budget")
    assert "budget or assess" in refused_whole(cli, line, "lab")


def test_version_1_proves_the_owner_of_a_budget_that_stands_alone(done):
    done(f"{BUDGET} -o budget")
    as_version_1("budget", "budget")
    done(f"{BUDGET} --seed 1 -o budget")


def test_an_edited_card_of_an_assessment_stops_the_next_before_the_work(cli, done, request):
    done(f"{WORKS} -o lab")
    edit("lab/cards/best.toml")
    request.getfixturevalue("no_work")
    assert "was changed" in refused_whole(cli, f"{WORKS} --seed 1 -o lab", "lab")


@pytest.mark.parametrize(
    ("first", "edited", "second"),
    [(PBIT, "card.toml", PBIT), (PBIT, "card.toml", AND), (SWEEP, "results.csv", SWEEP)],
)
def test_a_copy_without_its_ledger_is_the_users(cli, done, request, first, edited, second):
    done(f"{first} -o a")
    shutil.copytree("a", "b", ignore=shutil.ignore_patterns(".*"))
    edit(f"b/{edited}")
    request.getfixturevalue("no_work")
    assert "--force" in refused_whole(cli, f"{second} -o b", "b")


def test_a_folder_without_a_ledger_resumes_from_its_store(done, request):
    done(f"{SWEEP} -o a")
    table = Path("a/results.csv").read_bytes()
    Path("a", LEDGER).unlink()
    request.getfixturevalue("no_work")
    done(f"{SWEEP} -o a --force")
    done(f"{SWEEP} -o a")
    assert Path("a/results.csv").read_bytes() == table


def test_force_removes_nothing_from_a_folder_without_a_ledger(done):
    done(f"{PBIT} -o a")
    Path("a", LEDGER).unlink()
    assert "kept the files of pbit" in done(f"{AND} -o a --force")
    assert contents("a").keys() == {"measures.json", *PBIT_FILES, *AND_FILES}


def test_a_second_bench_is_added_to_the_first(done):
    done(f"{PBIT} -o benches")
    first = contents("benches")
    assert done(f"{AND} -o benches") == ""
    done(f"{AND} -o alone")
    both = contents("benches")
    assert both.keys() == {"measures.json", *PBIT_FILES, *AND_FILES}
    assert all(both[name] == first[name] for name in PBIT_FILES)
    apart = json.loads(first["measures.json"]) | json.loads(contents("alone")["measures.json"])
    assert json.loads(both["measures.json"]) == apart


def test_python_adds_benches_and_refuses_those_of_another_device():
    hp.characterize(benches=["pbit"], trials=20).save("benches")
    hp.characterize(benches=["and"]).save("benches")
    assert {"pbit", "and"} <= json.loads(Path("benches/measures.json").read_text()).keys()
    with pytest.raises(hp.InputError, match=r"another device or circuit \(pbit\)"):
        hp.characterize("ideal", benches=["and"]).save("benches")


@pytest.mark.parametrize("change", ["--device ideal", "--input-offset 0.01", "card", "cell"])
def test_benches_of_another_device_or_circuit_are_not_mixed_in(cli, done, change):
    hp.load_card().save("mine.toml")
    setup = "--device mine.toml --override cell.subckt"
    done(f"{PBIT} {setup} -o benches")
    if change == "card":
        hp.load_card().with_imperfections(noise_sigma=0.01).save("mine.toml")
    elif change == "cell":
        Path("cell.subckt").write_text(Path("cell.subckt").read_text().replace("0.99", "0.98"))
    else:
        setup += f" {change}"
    line = f"{AND} {setup} -o benches"
    assert "another device or circuit (pbit)" in refused_whole(cli, line, "benches")
    assert ": card.toml, pbit.cir, pbit.csv, pbit.png\n" in done(f"{line} --force")
    assert contents("benches").keys() == {"measures.json", *AND_FILES}
    assert "pbit" not in json.loads(Path("benches/measures.json").read_text())


def test_the_same_benches_of_another_device_replace_the_whole_folder(done):
    done(f"{PBIT} -o benches")
    assert "replaced" not in done(f"{PBIT} -o benches")
    said = done(f"{PBIT} --device ideal -o benches")
    assert "replaced the results of another device or circuit: card.toml, measures.json" in said
    assert json.loads(Path("benches/measures.json").read_text())["device"] == "ideal"


def test_limits_on_the_simulation_make_no_other_circuit(done):
    done(f"{PBIT} --offset-sigma 0.01 -o benches")
    done(f"{AND} --timeout 100 -o benches")
    assert {"pbit", "and"} <= json.loads(Path("benches/measures.json").read_text()).keys()


def test_a_card_does_not_lose_the_bench_that_made_it(cli, done, request):
    done(f"{PBIT} --cells cmos -o benches")
    request.getfixturevalue("no_work")
    line = "characterize --bench costs --cells cmos -o benches"
    assert "run --bench pbit,costs" in refused_whole(cli, line, "benches")


def test_a_card_of_another_data_file_is_not_replaced(cli, done):
    done("calibrate m.csv -o cards/")
    done("calibrate ./m.csv --model thermal -o cards/")
    assert "card of other data" in refused_whole(cli, "calibrate wafer/m.csv -o cards/", "cards")
    done("calibrate wafer/m.csv -o cards/ --force")


def test_data_without_a_file_is_known_by_its_points():
    def calibrated(v50):
        volts = np.linspace(0.4, 0.9, 21)
        table = {"voltage": volts, "probability": 1 / (1 + np.exp((v50 - volts) / 0.03))}
        return hp.calibrate(table)

    (path,) = calibrated(0.6).save_cards("cards")
    calibrated(0.6).save_cards("cards")
    with pytest.raises(hp.InputError, match="card of other data"):
        calibrated(0.7).save_cards("cards")
    assert hp.load_card(path).curve.v50 == pytest.approx(0.6, abs=1e-3)


def test_cards_and_their_data_may_move_together(done):
    done("calibrate wafer/m.csv -o wafer/cards/")
    Path("wafer").rename("lot")
    done("calibrate lot/m.csv --model thermal -o lot/cards/")
    (path,) = Path("lot/cards").glob("*.toml")
    assert hp.load_card(path).curve.model == "thermal"


def test_an_exhibit_saved_alone_replaces_no_file_of_the_users():
    exhibit = Exhibit(name="fig2", title="", caption="", tables={"curve": {"volts": [0.1]}})
    Path("fig2-curve.csv").write_text("mine")
    with pytest.raises(hp.InputError, match="--force"):
        exhibit.save(Path())
    assert Path("fig2-curve.csv").read_text() == "mine"


@pytest.mark.parametrize("content", [b"7", b"a year of measurements", "PRAGMA user_version = 1"])
def test_no_store_is_opened_over_another_file(cli, content):
    Path("out").mkdir()
    if isinstance(content, bytes):
        Path("out/points.sqlite").write_bytes(content)
    else:
        with closing(sqlite3.connect("out/points.sqlite")) as database:
            database.execute(content)
    assert "points.sqlite" in refused_whole(cli, f"{SWEEP} -o out --force", "out")


@pytest.mark.parametrize(("module", "why"), [("j.va", "your own"), ("j.vams", "another module")])
def test_export_says_that_it_kept_a_bench(cli, module, why):
    assert "j_tb.scs its test bench" in cli("export", "c.toml", "-o", "j.va").stdout
    if module == "j.va":
        edit("j_tb.scs")
    bench = Path("j_tb.scs").read_bytes()
    finished = cli("export", "stt-40nm", "-o", module)
    assert why in finished.stderr and "no test bench was written" in finished.stdout
    assert "stt-40nm" in Path(module).read_text()
    assert Path("j_tb.scs").read_bytes() == bench


def test_export_does_not_replace_the_file_of_a_card_that_was_loaded_before():
    hp.load_card().save("mine.toml")
    card = hp.load_card("mine.toml")
    with pytest.raises(hp.InputError, match="is an input"):
        hp.export(card, "mine.toml")
    assert hp.load_card("mine.toml") == card


LINES = [
    WORKS,
    FAILS,
    BUDGET,
    f"{BUDGET} --seed 1",
    SWEEP,
    "sweep other.toml --threads 1",
    PBIT,
    AND,
    f"{AND} --device ideal",
    "calibrate m.csv",
    "calibrate m.csv --model thermal",
    "export ideal",
    "export stt-40nm",
    "examples",
]
FOLDERS = ["lab", "lab/budget", "copy"]
NAMES = ["card.toml", "budget.json", "results.csv", "and.csv", "m.toml", "j_tb.scs", "cards/a.toml"]


class SharedFolder(RuleBasedStateMachine):
    """Runs commands, copies and edits, and keeps its own account of who wrote each file."""

    def __init__(self, cli):
        super().__init__()
        self.cli = cli
        self.root = Path(os.path.relpath(tempfile.mkdtemp(dir=".")))
        self.authors = {}
        self.history = []

    @rule(line=st.sampled_from(LINES), folder=st.sampled_from(FOLDERS))
    def run(self, line, folder):
        self.history.append((line, folder))
        command = line.split()[0]
        named = f"{folder}/j.va" if command == "export" else f"{folder}/"
        before = contents(self.root)
        finished = self.cli(*line.split(), "-o", f"{self.root}/{named}")
        after = contents(self.root)
        assert finished.returncode == 0 or (finished.returncode, after) == (2, before)
        for name, old in before.items():
            if name.endswith(".sqlite"):
                assert name in after, f"the store {name} was removed"
            elif after.get(name) != old and name != named:
                assert self.authors[name] == command, f"{name} of {self.authors[name]} was lost"
                if name not in after:
                    assert command != "characterize", f"{name} of another bench was removed"
                    assert Path(name).name in finished.stderr, f"{name} was removed in silence"
        for name, new in after.items():
            if before.get(name) != new:
                self.authors[name] = command

    @initialize(first=st.sampled_from([(WORKS, "lab"), (BUDGET, "lab/budget"), (PBIT, "lab")]))
    def start(self, first):
        """Begin with files that later commands could lose, which chance alone seldom gives."""
        self.run(*first)

    @rule(folder=st.sampled_from(["lab", "copy"]))
    def assess_a_device_that_fails(self, folder):
        self.run(FAILS, folder)

    @rule(data=st.data(), folder=st.sampled_from([None, *FOLDERS]))
    def run_an_earlier_command_again(self, data, folder):
        if self.history:
            line, earlier_folder = data.draw(st.sampled_from(self.history))
            alike = [each for each in LINES if each.split()[0] == line.split()[0]]
            self.run(data.draw(st.sampled_from(alike)), folder or earlier_folder)

    @rule(data=st.data())
    def edit_a_file(self, data):
        names = [name for name in sorted(contents(self.root)) if not name.endswith(".sqlite")]
        if names:
            name = data.draw(st.sampled_from(names))
            edit(self.root / name)
            self.authors[name] = "the user"

    @rule(folder=st.sampled_from(FOLDERS), name=st.sampled_from(NAMES))
    def write_a_file(self, folder, name):
        path = self.root / folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("a year of measurements")
        self.authors[f"{folder}/{name}"] = "the user"

    @rule(with_hidden_files=st.booleans())
    def copy_the_folder(self, with_hidden_files):
        if not (self.root / "lab").is_dir():
            return
        ignore = None if with_hidden_files else shutil.ignore_patterns(".*")
        shutil.copytree(self.root / "lab", self.root / "copy", ignore=ignore, dirs_exist_ok=True)
        for name in contents(self.root / "lab"):
            self.authors[f"copy/{name}"] = self.authors[f"lab/{name}"]
            # Without a ledger, only the seal in export's bench is left as proof.
            if not any((self.root / "copy").rglob(LEDGER)) and not name.endswith(".scs"):
                self.authors[f"copy/{name}"] = "the user"


def test_no_sequence_of_commands_copies_and_edits_loses_a_file(cli):
    # Shrinking a failure would take minutes, and the sequence that failed is printed as it is.
    plan = settings(max_examples=14, stateful_step_count=25, phases=[Phase.generate])
    run_state_machine_as_test(lambda: SharedFolder(cli), settings=plan)


def test_python_tells_two_devices_of_one_name_apart_when_it_adds_benches(tmp_path):
    if not has_ngspice():
        pytest.skip("ngspice is not installed")
    card = hp.load_card()
    hp.characterize(card, benches=["and"]).save(tmp_path)
    other = hp.characterize(card.changed(curve={"v50": 0.6}), benches=["comparator"])
    with pytest.raises(hp.InputError, match="another device or circuit"):
        other.save(tmp_path)


def test_benches_are_told_apart_by_the_mode_that_ran_and_not_by_the_option(cli, tmp_path):
    if not has_ngspice():
        pytest.skip("ngspice is not installed")
    hp.load_card().changed(curve={"kind": "occupancy"}).save(tmp_path / "free.toml")
    command = "characterize", "--device", tmp_path / "free.toml", "-o", tmp_path / "benches"
    assert cli(*command, "--bench", "and").returncode == 0
    assert cli(*command, "--bench", "summer", "--mode", "free").returncode == 0
    mixed = cli(*command, "--bench", "comparator", "--mode", "clocked")
    assert mixed.returncode == 2
    assert "another device or circuit" in mixed.stderr
