"""The judgements and their words, on trials that are made up here."""

import math
import ntpath
import os
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hyperpbit import load_card
from hyperpbit.common.intervals import Estimate
from hyperpbit.studies.assess import commands, verdict, words
from hyperpbit.studies.assess.inputs import Problems
from hyperpbit.studies.assess.stages.mended import helpfulness
from hyperpbit.studies.assess.trials import Trial, Trials
from hyperpbit.studies.assess.what_if import WhatIf
from hyperpbit.studies.budget.result import Joint

CARD = load_card()
FREE = CARD.changed(curve={"kind": "occupancy"})
SPREAD = WhatIf("offset_sigma", "the spread", "without it", {})


def trial(success=1.0, seconds=1e-5, joules=2e-8, luck=0.02, least=0.0, label="focused"):
    if not success:
        seconds = joules = luck = math.inf
    return Trial(
        label=label, design="focused", card=CARD, file="", factor=1.0, chips=100, command="",
        success=Estimate(success, 0.9 * success, min(1.1 * success, 1)), least_energy=least,
        seconds=seconds, joules=joules, error=0.15, luck=luck,
    )  # fmt: skip


def chips(good):
    return Joint(share=0.8, status="", chips=40, good=good)


@pytest.mark.parametrize(
    ("success", "good", "answer"),
    [
        *[(0.9, None, "yes"), (0.899, None, "barely"), (0.46, None, "barely")],
        *[(0.25, None, "barely"), (0.249, None, "no"), (0, None, "no")],
        *[(0.95, 32, "yes"), (0.95, 31, "barely"), (0.89, 40, "barely"), (0.2, 40, "no")],
    ],
)
def test_yes_needs_the_target_on_average_and_on_most_chips(success, good, answer):
    assert verdict.answer_to(trial(success), good and chips(good), 0.9) == answer


def test_the_best_design_meets_the_target_with_the_least_time_times_energy():
    order = [
        trial(0.9, 3, 1), trial(1, 2, 2), trial(1, 1, 5), trial(0.89, 1, 1), trial(0.5, 0.1, 0.1),
        trial(0, least=1), trial(0, least=2),
    ]  # fmt: skip
    assert sorted(order[3:] + order[2::-1], key=lambda each: each.rank(0.9)) == order


@pytest.mark.parametrize(
    ("answer", "time", "energy", "worth"),
    [
        *[("yes", 0.9, 0.9, "yes"), ("yes", 0.9, 3, "partly"), ("yes", 3, 0.9, "partly")],
        *[("yes", 3, 3, "no"), ("barely", 0.1, 0.1, "partly"), ("no", 0.1, 0.1, "no")],
        ("yes", 0.95, 0.95, "no"),  # Chance alone gives 5.7%.
    ],
)
def test_it_is_worth_building_if_it_beats_the_control_beyond_chance(answer, time, energy, worth):
    assert verdict.worth_of(answer, trial(1, time, energy), trial(1, 1, 1)) == worth


def test_short_of_the_target_a_lead_within_chance_does_not_decide():
    ahead, close, behind = trial(0.88, 2), trial(0.85, 1), trial(0.7, 0.1)
    assert verdict.best_of([ahead, close, behind], 0.9) is close
    assert verdict.best_of([ahead, close, behind], 0.88) is ahead


def test_a_control_that_fails_or_is_missing():
    assert verdict.worth_of("yes", trial(), trial(0)) == "yes"
    assert [verdict.worth_of(each, trial(), None) for each in ("yes", "no")] == ["unknown", "no"]
    assert "never solves" in verdict.of_rivals(trial(), trial(0), None)[0]
    assert "is open" in verdict.of_rivals(trial(), None, None)[0]


@pytest.mark.parametrize(
    ("answer", "worth", "start", "end"),
    [
        ("yes", "yes", "Yes, ", "would work, and it would be worth building."),
        ("yes", "no", "A computer", "would work, but it would lose to plain digital logic."),
        ("yes", "partly", "Yes, ", "only in part."),
        ("yes", "unknown", "Yes, ", "would work."),
        ("barely", "no", "Barely", "too often, and it would lose to plain digital logic."),
        ("no", "no", "No, ", "would not work."),
    ],
)
def test_the_first_sentence_gives_both_answers(answer, worth, start, end):
    assert (text := verdict.opening(answer, worth)).startswith(start) and text.endswith(end)


def test_the_runs_and_the_chips_are_reported():
    text = verdict.of_runs(
        trial(0.86), trial(0.4, label="the paper's, free"), chips(27), 0.9, "it", 5000
    )
    assert text == (
        "With the best design (focused), 86% (77 to 95) of the runs on 100 chips solve it within "
        "5,000 sweeps, short of the target of 90%, and 27 of 40 further chips meet it; the paper's "
        "design, free, reaches 40%, at 10 µs and 20 nJ per solution."
    )
    good = trial(0.9)
    assert "chips meet the target of 90%." in verdict.of_runs(good, good, chips(9), 0.9, "it", 9)
    assert verdict.of_runs(good, good, None, 0.9, "it", 9).endswith(
        "runs solve it within 9 sweeps."
    )


def test_a_failing_condition_is_named():
    conditions = {"a": trial(label="a"), "b": trial(0.3, label="b"), "c": trial(0.6, label="c")}
    assert verdict.of_conditions(conditions, "a", 0.9).endswith(
        "a; under b only 30% of the runs succeed."
    )
    assert verdict.of_conditions(conditions, "a", 0.3).endswith("3 conditions, a.")


def test_costs_say_what_they_count_and_assume():
    account = SimpleNamespace(proviso=", assuming this", left_out=())
    assert verdict.of_costs(trial(), trial(1, 4e-6, 1e-9), "our cells", account) == (
        "The best design takes 10 µs and 20 nJ per solution (± 15%), assuming this, counting wires "
        "and our cells; the junctions alone would take 4 µs and 1 nJ."
    )
    account.left_out = ("drivers",)
    text = verdict.of_costs(trial(), trial(0), "our cells", account)
    assert text.endswith("but not the drivers, so the energy is a lower bound.")


def test_an_energy_that_leaves_cells_out_cannot_win():
    costs = [(0.1, 0.1), (3, 0.1), (3, 3)]
    worths = [verdict.worth_of("yes", trial(1, *each), trial(1, 1, 1), False) for each in costs]
    assert worths == ["partly", "unknown", "no"]


def test_rivals_are_compared_the_right_way_round():
    control, medusa = verdict.of_rivals(trial(1, 4, 3), trial(1, 1e-4, 2), (8, 12))
    assert control.endswith(
        "100 µs and 2 J, so this one is 40,000 times slower and takes 1.5 times the energy."
    )
    assert medusa.endswith("is 2 times faster and takes 25% of the energy.")
    assert (
        verdict.beside(trial(1, 0.8, 0.8), 1, 1)
        == "is 1.2 times faster and takes 80% of the energy"
    )
    assert verdict.beside(trial(1, 1.02, 0.99), 1, 1) == "is as fast and takes the same energy"


SIZES = st.tuples(*[st.floats(0.1, 100)] * 2)


@given(SIZES, SIZES, st.floats(2, 1000))
@example((2, 6), (40, 80), 9)
@example((9, 1), (3, 2), 2)
def test_what_must_change_would_just_win(cells, junction, tried):
    """The costs are those of the cells plus the junction's, and the control's are 10."""

    def faster(factor):
        return trial(1, *(fixed + own / factor for fixed, own in zip(cells, junction, strict=True)))

    need = verdict.to_win(faster(1), faster(tried), tried, trial(1, 10, 10))
    assert (need.seconds, need.joules) == pytest.approx(cells)
    if max(cells) > 10.001:
        assert (need.cells, need.junction) == pytest.approx(
            (max(cells) / 10, max(1, max(junction) / 10))
        )
        assert verdict.of_winning(need, CARD).startswith("No faster junction is enough")
    elif max(cells) < 9.999 and max(faster(1).seconds, faster(1).joules) > 10:
        assert verdict.of_winning(need, CARD).startswith("To win, the junction would have to be")
        assert max(faster(need.junction).seconds, faster(need.junction).joules) == pytest.approx(10)


def test_what_must_change_is_said_in_the_junctions_own_terms():
    assert verdict.of_winning(verdict.ToWin(4, 1, 0, 0), CARD).endswith("(a write of 250 ps).")
    assert verdict.of_winning(verdict.ToWin(1, 3, 1, 2), CARD).endswith("at least 3 times better.")
    assert verdict.of_winning(verdict.ToWin(5, 3, 1, 2), FREE).endswith("(a dwell of 2 ns).")
    flawed = CARD.with_imperfections(offset=0.01)
    assert "enough with these flaws" in verdict.of_winning(verdict.ToWin(1, 1.01, 1, 2), flawed)


def test_it_blames_the_flaw_whose_removal_helps_or_else_the_largest_part():
    parts = {"read": 1, "clock_tree": 6, "reset": 3}

    def blamed(answer, best, mended):
        return verdict.of_limit(answer, best, (SPREAD, mended), parts)

    assert blamed("yes", trial(1, 1), trial(1, 0.71)).endswith("60%, goes to the clock tree.")
    assert "spread: without it, 100% of the runs succeed, at 690 ms" in blamed(
        "yes", trial(1, 1), trial(1, 0.69)
    )
    assert blamed("no", trial(0), trial(0.1)).endswith("without it, 10% of the runs succeed.")
    assert "alone is not enough" in blamed("no", trial(0, least=10), trial(0, least=6.9))
    assert "No single flaw" in blamed("no", trial(0, least=10), trial(0, least=7.1))
    assert "No single flaw" in blamed("barely", trial(0.5, 1, least=1), trial(0.5, 1, least=0.5))


def test_a_trim_that_comes_close_goes_before_the_perfect_array():
    trim = WhatIf("trim_step", "", "", {})
    for seconds, first in (1.9, trim), (2.1, SPREAD):
        assert min((SPREAD, trial(1, 1)), (trim, trial(1, seconds)), key=helpfulness)[0] is first


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.shown(0.3331, "V"), "330 mV"),
        (words.shown(1234, "s"), "1,200 s"),
        (words.shown(2530, "Ω"), "2.5 kΩ"),
        (words.shown(0.00412), "0.41%"),
        (words.percent(0.996), "over 99%"),
        (words.percent(0.004), "under 1%"),
        (words.rate((0.86, 0.789, 0.911)), "86% (78 to 92)"),
    ],
)
def test_no_more_digits_than_are_known(text, expected):
    assert text == expected


def test_commands_suit_windows(monkeypatch):
    typed = "anneal", r"..\my data\a.cnf", "problems/[0-9]*", "R&D\\", "--beta", "1:5/25"
    assert commands.command(*typed[:2]) == r"hyperpbit anneal '..\my data\a.cnf'"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(os.path, "relpath", lambda *_: ntpath.relpath(r"D:\a.cnf", r"C:\out"))
        quoted, path = commands.command(*typed), commands.seen_from(Path("out"), "a.cnf")
    assert quoted == r'hyperpbit anneal "..\my data\a.cnf" "problems/[0-9]*" "R&D\\" --beta 1:5/25'
    assert path == str(Path.cwd().resolve() / "a.cnf")


def test_chips_are_judged_on_problems_from_hard_to_easy():
    problems = Problems(tuple(range(9)), tuple("abcdefghi"), "", pattern="*")
    ranked = replace(trial(), hardest_first=(8, 7, 6, 0, 1, 2, 3, 4, 5))
    assert Trials(None, problems, None).typical(3, ranked).problems.words() == ["b", "e", "h"]
    assert Trials(None, problems, None).typical(16, ranked).problems.words() == ["*"]
