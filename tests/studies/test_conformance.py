"""Every kind of machine runs with the same settings and account, whichever function is asked.

To add a kind, add its row to `KINDS`.
"""

import csv
import shlex
from dataclasses import replace
from itertools import combinations

import pytest

import hyperpbit as hp
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.kinds.machine import Machine
from hyperpbit.machine.results.hardware import FIGURES
from hyperpbit.studies.running import point

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")

RUNS, SWEEPS = 8, 150
PRICED = hp.load_card("ideal").changed(costs=hp.load_card("stt-40nm-sky130").to_dict()["costs"])
CARDS = {
    "stable": PRICED,
    "superparamagnetic": PRICED.changed(curve={"kind": "occupancy", "measured_pulse_width": None}),
}
# The card, the options, and the name of that design in an assessment.
KINDS = {
    "PulsedMachine": ("stable", {"rule": "focused", "order": "coloured"}, "focused"),
    "FreeRunningMachine": ("superparamagnetic", {}, "paper"),
    "CmosMachine": ("stable", {"rule": "digital", "phases": 4}, "digital"),
}


@pytest.fixture(scope="module")
def formula(tmp_path_factory):
    """Three colours for a ring of 12. It has structure, so the focused rule cycles its noise."""
    clauses = []
    for node in range(12):
        own = [3 * node + colour for colour in (1, 2, 3)]
        clauses += [own, *([-a, -b] for a, b in combinations(own, 2))]
        for step in 1, 2, 4, 5:
            clauses += [[-bit, -((bit - 1 + 3 * step) % 36 + 1)] for bit in own]
    path = tmp_path_factory.mktemp("conformance") / "ring.cnf"
    path.write_text(hp.Formula.from_clauses(clauses).to_dimacs())
    return path


@pytest.fixture(scope="module")
def watch():
    """Call a function, and return its value with the result of every point that it ran."""

    def call(function, *arguments, **options):
        results = []

        def anneal(*given, **named):
            results.append(hp.anneal(*given, **named))
            return results[-1]

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(point, "anneal", anneal)
            return function(*arguments, **options), results

    return call


@pytest.fixture(scope="module")
def assessments(formula, watch, tmp_path_factory):
    found = {}
    for name, mode in ("stable", None), ("superparamagnetic", "free"):
        folder = tmp_path_factory.mktemp(name)
        options = {"runs": RUNS, "sweeps": SWEEPS, "chips": 2, "mode": mode, "folder": folder}
        found[name] = folder, *watch(hp.assess, CARDS[name], formula, **options)
    return found


def direct(formula, kind, **more):
    card, options, _ = KINDS[kind]
    settings = hp.Settings(runs=RUNS, sweeps=SWEEPS, **options, **more)
    return hp.anneal(formula, settings, device=CARDS[card])


def assert_is_what_anneal_gives(result, formula, kind):
    """A study may choose its own seeds, and nothing else."""
    truth = direct(formula, kind, seed=result.settings.seed, chip=result.settings.chip)
    assert result.settings == truth.settings
    assert repr(result.hardware) == repr(truth.hardware)  # Equal even where a value is NaN.


def concrete(kind):
    for each in kind.__subclasses__():
        yield from concrete(each)
        if not each.__abstractmethods__:
            yield each.__name__


def test_every_kind_has_a_row_that_builds_it(formula):
    assert set(concrete(Machine)) == set(KINDS)
    for kind, (card, options, _) in KINDS.items():
        assert type(build_machine(formula, hp.Settings(**options), CARDS[card])).__name__ == kind
    assert direct(formula, "PulsedMachine").settings.schedule.period


@pytest.mark.parametrize("kind", KINDS)
def test_a_results_settings_give_the_same_result_again(formula, kind):
    first = direct(formula, kind)
    again = hp.anneal(formula, first.settings, device=CARDS[KINDS[kind][0]])
    assert type(first.settings) is hp.Settings
    assert first.success_rate > 0
    assert_is_what_anneal_gives(again, formula, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_runs_what_anneal_runs(formula, kind, watch, tmp_path):
    card, options, _ = KINDS[kind]
    CARDS[card].save(tmp_path / "card.toml")
    values = {"runs": RUNS, "sweeps": SWEEPS, "device": "card.toml", **options}
    lines = [f"{key} = {value!r}" for key, value in values.items()]
    (tmp_path / "study.toml").write_text("\n".join([f"instances = ['{formula}']", *lines]))
    _, (result,) = watch(hp.sweep, tmp_path / "study.toml", tmp_path / "out")
    assert_is_what_anneal_gives(result, formula, kind)
    (row,) = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    for name in (name for name in FIGURES if not name.startswith("volts")):
        assert float(row[name]) == getattr(result.hardware, name)


@pytest.mark.parametrize("kind", KINDS)
def test_a_budget_runs_what_anneal_runs(formula, kind, watch):
    card, options, _ = KINDS[kind]
    settings = hp.Settings(runs=RUNS, sweeps=SWEEPS, **options)
    budget, results = watch(
        hp.budget, formula, settings, device=CARDS[card], chips=2, only=[], sizes=[]
    )
    assert len(results) == 2
    for result in results:
        assert_is_what_anneal_gives(result, formula, kind)
    hits = sum(result.success_rate for result in results)
    for name in "seconds_per_solution", "joules_per_solution":
        spent = sum(getattr(each.hardware, name) * each.success_rate for each in results)
        assert budget.ideal.hardware[name] == pytest.approx(spent / hits, rel=1e-9, abs=0)
    assert budget.energy_leaves_out == results[0].hardware.left_out


@pytest.mark.parametrize("kind", KINDS)
def test_the_option_that_a_budget_prints_gives_its_machine(formula, kind, watch, cli, tmp_path):
    card, options, _ = KINDS[kind]
    factor = 1 if kind == "CmosMachine" else 1.3
    settings = hp.Settings(runs=RUNS, sweeps=SWEEPS, **options)
    short = {"chips": 2, "only": [], "sizes": [], "gain_factor": factor}
    budget, (ran, _) = watch(hp.budget, formula, settings, device=CARDS[card], **short)
    CARDS[card].save(tmp_path / "card.toml")
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    flags += ["--runs", RUNS, "--sweeps", SWEEPS, "--device", tmp_path / "card.toml"]
    cli("anneal", formula, *flags, *budget.ideal.option.split(), "--save", tmp_path / "again.npz")
    assert hp.load_result(tmp_path / "again.npz").settings == replace(ran.settings, seed=0, chip=0)


@pytest.mark.parametrize("kind", KINDS)
def test_an_assessment_runs_what_anneal_runs(formula, kind, assessments, cli, monkeypatch):
    card, _, design = KINDS[kind]
    folder, assessment, results = assessments[card]
    default = direct(formula, kind).settings
    names = "rule", "order", "phases", "wiring", "mode"
    own = [r for r in results if all(getattr(r.settings, n) == getattr(default, n) for n in names)]
    # It tunes the gain, and shortens the runs behind its tolerances.
    varied = {name: getattr(default, name) for name in ("seed", "chip", "beta", "runs", "sweeps")}
    assert {repr(replace(each.settings, **varied)) for each in own} == {repr(default)}
    untuned = next(each for each in own if each.settings.beta == default.beta)
    assert_is_what_anneal_gives(untuned, formula, kind)

    stored = assessment.to_dict()
    monkeypatch.chdir(folder)
    (again,) = cli(*shlex.split(stored["commands"][design])[1:], "--json").objects
    assert again["focus"] == (default.focus and list(default.focus))
    for name in "joules_by_part", "seconds_by_part", "joules_per_solution", "area":
        assert again["hardware"][name] == stored["designs"][design]["first_problem"][name]
