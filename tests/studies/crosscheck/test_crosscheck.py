from dataclasses import replace

import numpy as np
import pytest

from hyperpbit import Circuit, Formula, InputError, Settings, anneal, crosscheck, load_card
from hyperpbit.studies.crosscheck import crosscheck as study

SHORT = Settings(runs=1, sweeps=800)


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

    monkeypatch.setattr(study, "anneal", too_cold)
    assert list(verdicts(crosscheck(eight, SHORT)).values()) == [False, True, False]


def test_p_values_are_even_when_nothing_is_wrong(eight, monkeypatch):
    # The annealer stands in for ngspice, at a β where successive sweeps are strongly correlated.
    def stand_in(problem, settings, *, device, **_):
        other = replace(settings, seed=settings.seed + 10**6)
        return anneal(problem, other, device=device)

    monkeypatch.setattr(study, "spice", stand_in)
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


def test_a_ramp_is_refused(eight):
    with pytest.raises(InputError, match="constant"):
        crosscheck(eight, Settings(beta="1:2"))
