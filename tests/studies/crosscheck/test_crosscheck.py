from dataclasses import replace

import numpy as np
import pytest

from hyperpbit import (
    Circuit,
    Formula,
    HyperpbitWarning,
    InputError,
    Settings,
    anneal,
    crosscheck,
    load_card,
    plot_crosscheck,
)
from hyperpbit.studies.crosscheck import crosscheck as study
from hyperpbit.studies.crosscheck import repeats

SHORT = Settings(runs=1, sweeps=800)
FOCUSED = Settings(rule="focused", focus=(4, 2.4, 3.8))


@pytest.fixture
def stand_in(monkeypatch):
    """Let the annealer, with other seeds and these changes, take the place of ngspice."""

    def install(mode="clocked", edit=lambda result: result, **changes):
        def run(problem, settings, *, device, **_):
            other = replace(settings, seed=settings.seed + 10**6, order="coloured", **changes)
            result = anneal(problem, other, device=device)
            metrics = {"mode": mode, "cells": "behavioral", "period": result.sweep_time}
            return edit(replace(result, metrics=metrics))

        monkeypatch.setattr(study, "spice", run)

    install()
    return install


def verdicts(check):
    return {(each.first, each.second): each.agree for each in check.comparisons}


def test_the_engines_agree_on_an_imperfect_chip(cli, eight, tmp_path):
    flaws = "--offset-sigma", 0.03, "--slope-sigma", 0.3, "--chip", 2
    done = cli("crosscheck", eight, "--runs", 1, *flaws, "--plot", tmp_path / "c.svg", "--json")
    (found,) = done.objects
    assert (found["verdict"], found["samples"], len(found["comparisons"])) == ("agree", 900, 3)
    gap = np.abs(np.subtract(found["shares"]["spice"], found["shares"]["exact"])).sum() / 2
    assert found["comparisons"][1]["distance"] == pytest.approx(gap)
    assert "annealer" in (tmp_path / "c.svg").read_text()


def test_a_faulty_circuit_is_told_from_the_other_two(eight, spice_file):
    cell = spice_file(".subckt weight in sum params: w=1\nGweak 0 sum in 0 {w*0.6m}\n.ends")
    check = crosscheck(eight, SHORT, circuit=Circuit(overrides=[cell], steps=1))
    assert list(verdicts(check).values()) == [False, False, True]
    assert "differ" in repr(check)


def test_a_fault_that_leaves_the_energies_alone_shows_in_the_bits():
    # The formula is the same with both bits inverted, so an offset hardly moves its energies.
    check = crosscheck([[1, -2], [-1, 2]], SHORT, circuit=Circuit(input_offset=0.01))
    assert check.comparisons[0].distance < 0.04
    assert list(verdicts(check).values()) == [False, False, True]


def test_a_faulty_annealer_is_told_from_the_other_two(eight, monkeypatch):
    def too_cold(problem, settings, **options):
        return anneal(problem, replace(settings, beta=1.5), **options)

    monkeypatch.setattr(repeats, "anneal", too_cold)
    assert list(verdicts(crosscheck(eight, SHORT)).values()) == [False, True, False]


@pytest.mark.slow
def test_p_values_are_even_when_nothing_is_wrong(eight, stand_in, monkeypatch):
    monkeypatch.setattr(study, "_SINGLES", 2)
    # At this β successive sweeps are strongly correlated.
    checks = [crosscheck(eight, Settings(beta=2, runs=1, sweeps=200, seed=n)) for n in range(40)]
    p_values = np.array(
        [[(c.p_value, c.bit_p_value) for c in check.comparisons] for check in checks]
    )
    # The mean of 40 even p-values is 0.5 with a standard error of 0.046.
    assert p_values.mean(axis=0).ravel() == pytest.approx([0.5] * 6, abs=0.16)


def test_a_large_weighted_problem_is_binned_and_not_enumerated():
    random = np.random.default_rng(0)
    clauses = [[n + 1, -((n + 1) % 24 + 1)] for n in range(24)]
    formula = Formula.from_clauses(clauses, random.integers(50, 150, 24).tolist())
    card = load_card().with_imperfections(noise_sigma=0.01)
    check = crosscheck(formula, Settings(runs=1, sweeps=200), device=card)
    assert verdicts(check) == {("spice", "anneal"): True}
    assert len(check.levels) == 32
    assert "left out: 24 unclamped p-bits are too many" in repr(check)


def test_a_ramp_is_refused(eight):
    with pytest.raises(InputError, match="constant"):
        crosscheck(eight, Settings(beta="1:2"))


@pytest.mark.parametrize("tolerance", [0, 10, float("nan"), "0.1"])
def test_a_bad_tolerance_is_refused(eight, tolerance):
    with pytest.raises(InputError, match="tolerance"):
        crosscheck(eight, tolerance=tolerance)


def test_a_target_has_no_effect_on_states(eight, stand_in):
    with pytest.warns(HyperpbitWarning, match="target has no effect"):
        crosscheck(eight, Settings(sweeps=20, target=1))


def test_one_sweep_proves_nothing(cli, eight):
    (found,) = cli("crosscheck", eight, "--sweeps", 1, "--input-offset", 5, "--json").objects
    assert found["verdict"] == "inconclusive"


def test_agreement_needs_samples_enough_for_the_tolerance(eight, stand_in):
    few, many = (crosscheck(eight, Settings(runs=1, sweeps=n)) for n in (60, 1000))
    assert (few.verdict, few.agree, few.mixed) == ("inconclusive", False, True)
    assert "too few samples to rule out a gap of 0.2" in repr(few)
    assert all(each.agree for each in few.comparisons)
    assert (many.verdict, many.agree) == ("agree", True)
    assert crosscheck(eight, Settings(runs=1), tolerance=0.02).verdict == "inconclusive"


def test_the_bound_holds_the_true_gap(stand_in, monkeypatch):
    """One bit that is 1 with chance σ(1), or σ(1.5) in the circuit. 95% of 20 is 19 ± 1."""
    stand_in(beta=1.5)
    monkeypatch.setattr(study, "_SINGLES", 2)
    runs = (Settings(beta=1, runs=1, sweeps=50, seed=1000 * n) for n in range(20))
    bounds = [crosscheck([[1]], each).comparisons[0].bound for each in runs]
    assert np.count_nonzero(np.greater(bounds, 0.8176 - 0.7311)) >= 18
    assert np.mean(bounds) < 0.3


@pytest.mark.parametrize("start", [(), (1, 2, 3, 4, 5, 6, 7, 8)])
def test_a_frozen_chain_is_no_difference(eight, stand_in, start):
    check = crosscheck(eight, Settings(beta=10, sweeps=200, initial=start), device="ideal")
    assert (check.verdict, check.mixed) == ("inconclusive", False)
    assert not verdicts(check)["anneal", "exact"]
    assert "not mixed" in check.reason
    assert plot_crosscheck(check).get_title().startswith("Inconclusive")


@pytest.mark.parametrize("mode", ["clocked", "free"])
def test_unmixed_engines_must_still_match(eight, stand_in, mode):
    stand_in(mode, beta=1)
    assert crosscheck(eight, Settings(beta=10, sweeps=200), device="ideal").verdict == "differ"


def test_an_exact_law_that_cannot_be_had_is_left_out(eight, stand_in):
    card = load_card("ideal").with_imperfections(slope_sigma=0.1)
    check = crosscheck(eight, Settings(beta=100, sweeps=50), device=card)
    assert (check.verdict, list(check.shares)) == ("inconclusive", ["spice", "anneal"])
    assert "left out: the p-bits freeze" in repr(check)


def test_the_whole_cycle_passes_with_mismatch_and_fails_with_a_weak_reset(eight):
    card, pulsed = load_card().with_imperfections(weight_sigma=0.3), Circuit(mode="pulsed")
    check = crosscheck(eight, replace(SHORT, sweeps=500), device=card, circuit=pulsed)
    assert (check.verdict, len(check.comparisons), check.junctions.agree) == ("agree", 3, True)
    assert check.junctions.spice == pytest.approx(check.result.hardware.joules_per_sweep)
    weak = card.changed(cycle={"reset_voltage": -0.6})
    check = crosscheck(eight, replace(SHORT, sweeps=150), device=weak, circuit=pulsed)
    assert check.verdict == "differ"


def test_energy_and_time_enter_the_verdict(eight, stand_in):
    def costlier(result):
        parts = {name: 1.05 * part for name, part in result.hardware.joules_by_part.items()}
        return replace(result, hardware=replace(result.hardware, joules_by_part=parts))

    def slower(result):
        return replace(result, metrics=result.metrics | {"period": 1.05 * result.sweep_time})

    stand_in(edit=costlier)
    check = crosscheck(eight, SHORT)
    assert (check.verdict, check.to_dict()["junctions"]["agree"]) == ("differ", False)
    assert "outside sampling error" in repr(check)
    stand_in("pulsed", edit=slower)
    assert crosscheck(eight, SHORT).reason == "the circuit's pace is -5% off"


def test_the_annealer_may_have_the_card_that_a_circuit_turned_out_to_be(eight, spice_file):
    """Weights at 0.6 of their value are a curve that is 1 / 0.6 times as wide."""
    cell = spice_file(".subckt weight in sum params: w=1\nGweak 0 sum in 0 {w*0.6m}\n.ends")
    card = load_card("ideal")
    wider = card.changed(curve={"width": card.curve.width / 0.6})
    circuit = Circuit(overrides=[cell], steps=1)
    check = crosscheck(eight, SHORT, device=card, circuit=circuit, against=wider)
    assert (check.verdict, check.against) == ("agree", "ideal")


def test_the_focused_circuit_follows_the_exact_first_hit(cli, eight, tmp_path):
    options = "--rule", "focused", "--runs", 40, "--tolerance", 0.4, "--json"
    (found,) = cli("crosscheck", eight, *options, "--plot", tmp_path / "c.svg").objects
    assert (found["verdict"], found["samples"], len(found["comparisons"])) == ("agree", 40, 3)
    assert found["shares"]["exact"][-1] > 0.75
    assert found["pulses"]["anneal"] == pytest.approx(found["pulses"]["exact"], rel=0.03)
    assert "runs solved" in (tmp_path / "c.svg").read_text()


def test_first_hits_and_pulses_follow_a_closed_form(stand_in):
    """One unit clause: half start solved, and each pulse then flips the bit with chance 1/2."""
    check = crosscheck([[1]], Settings(rule="focused", focus=(0, 0, 0), sweeps=4))
    solved = 1 - 0.5 ** np.arange(2, 6)
    assert check.shares["exact"] == pytest.approx(solved)
    assert check.shares["anneal"] == pytest.approx(solved, abs=0.004)
    assert check.pulses["exact"] == pytest.approx(15 / 16)
    assert check.pulses["anneal"] == pytest.approx(15 / 16, abs=0.01)


def test_other_constants_show_in_the_first_hits(eight, stand_in):
    stand_in(focus=(4, 2.4, 0))
    check = crosscheck(eight, FOCUSED)
    assert list(verdicts(check).values()) == [False, False, True]
    assert check.comparisons[1].p_value < 0.005


def test_wasted_pulses_show_though_the_first_hits_agree(eight, stand_in):
    def wasteful(result):
        pulses = 1.4 * result.hardware.pulses_per_sweep
        return replace(result, hardware=replace(result.hardware, pulses_per_sweep=pulses))

    stand_in(edit=wasteful)
    check = crosscheck(eight, FOCUSED)
    assert (check.verdict, check.comparisons[0].p_value > 0.005) == ("differ", True)


@pytest.mark.slow
def test_focused_p_values_are_even_when_nothing_is_wrong(eight, stand_in):
    runs = (replace(FOCUSED, runs=30, sweeps=3, seed=2000 * n) for n in range(20))
    p_values = [[c.pulse_p_value for c in crosscheck(eight, each).comparisons] for each in runs]
    # The mean of 20 even p-values is 0.5 with a standard error of 0.065.
    assert np.mean(p_values, axis=0) == pytest.approx([0.5] * 3, abs=0.2)


def test_runs_that_never_hit_say_nothing_of_first_hits(stand_in):
    check = crosscheck([[1], [-1]], replace(FOCUSED, sweeps=5))
    assert check.verdict == "inconclusive"
    assert "only 0% of runs hit" in check.reason
