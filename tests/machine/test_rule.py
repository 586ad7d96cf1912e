"""A user's own rule, against the built-in one and against plain Python."""

import json
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
import truth

import hyperpbit as hp
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.exact.distributions import first_hit_distribution

CLAUSES = list(hp.generate(6, 26, seed=2))
# Make and break of the first bit pass the 15 that the kernel's own tables hold.
CROWDED = [(1, 2)] * 20 + [(-1, 3)] * 17 + [(-2, -3), (-3, 4), (-2, -4), (1, 4), (-4, 3, 1)]


def bent(make, brk):
    return 1.5 * math.sqrt(make) - 0.9 * math.log1p(brk) ** 2 - 2.0 * (brk == 1)


def plain_first_hits(clauses, function, sweeps):
    variables = max(abs(literal) for clause in clauses for literal in clause)
    now, chances = dict.fromkeys(truth.all_states(variables), 0.5**variables), {}
    for sweep in range(1, sweeps + 1):
        for node in range(variables):
            later = defaultdict(float)
            for state, mass in now.items():
                other = (*state[:node], 1 - state[node], *state[node + 1 :])
                changes = [
                    truth.broken_weight([c], state) - truth.broken_weight([c], other)
                    for c in clauses
                ]
                make, brk = changes.count(1), changes.count(-1)
                flip = truth.logistic(function(make, brk)) if make else 0
                later[other] += mass * flip
                later[state] += mass * (1 - flip)
            now = later
        solved = [state for state in now if not truth.broken_weight(clauses, state)]
        chances[sweep] = sum(now.pop(state) for state in solved)
    return {0: sum(now.values())} | chances


@pytest.mark.parametrize("clauses", [CLAUSES, CROWDED])
def test_a_non_linear_rule_has_the_exact_distribution_of_first_hits(clauses):
    """Pearson's test at 1 in 10,000."""
    settings = hp.Settings(rule=hp.Rule(bent), runs=20_000, sweeps=10)
    exact = plain_first_hits(clauses, bent, 10)
    chances, _ = first_hit_distribution(build_machine(clauses, settings, "ideal"))
    assert chances.tolist() == pytest.approx(list(exact.values()), abs=1e-12)
    hits = hp.anneal(clauses, settings, device="ideal").first_hits
    assert truth.fit_p_value(Counter(hits.tolist()), exact) > 1e-4


def test_the_cards_limits_and_flaws_apply_to_it():
    flaws = {"weight_sigma": 0.3, "offset_sigma": 0.03, "noise_sigma": 0.02, "drive_range": 0.06}
    card = hp.load_card().with_imperfections(**flaws)
    settings = hp.Settings(rule=hp.Rule(bent), runs=20_000, sweeps=10)
    seen = Counter(hp.anneal(CLAUSES, settings, device=card).first_hits.tolist())
    for device, fits in (card, True), (card.ideal(), False):
        chances, _ = first_hit_distribution(build_machine(CLAUSES, settings, device))
        assert (truth.fit_p_value(seen, dict(enumerate(chances))) > 1e-4) == fits


@pytest.mark.parametrize("flaws", [{}, {"weight_sigma": 0.1}])
def test_a_linear_rule_makes_the_very_runs_of_the_built_in_one(flaws):
    formula, card = hp.generate(30, 120), hp.load_card().with_imperfections(**flaws)
    own = hp.Settings(rule=hp.Rule(lambda make, brk: 4 * (make - 1) - 2.5 * brk + 4.25))
    mine, built_in = (
        hp.anneal(formula, settings, device=card)
        for settings in (own, hp.Settings(rule="focused", focus=(4, 2.5, 4.25)))
    )
    assert np.array_equal(mine.first_hits, built_in.first_hits)
    assert mine.hardware.joules_per_sweep / built_in.hardware.joules_per_sweep == pytest.approx(1)


def test_a_result_keeps_the_table_and_runs_again_from_it(tmp_path):
    result = hp.anneal(CLAUSES, hp.Settings(rule=hp.Rule(bent)))
    result.save(tmp_path / "r.npz")
    settings = hp.load_result(tmp_path / "r.npz").settings
    assert settings == result.settings
    assert json.loads(json.dumps(result.to_dict()["rule"]))["table"][1][3] == bent(2, 3)
    assert np.array_equal(hp.anneal(CLAUSES, settings).first_hits, result.first_hits)
    with pytest.raises(hp.InputError, match=r"reach 2., but the bent rule's table ends"):
        hp.anneal([(1, n) for n in range(2, 27)], settings)


def test_a_study_keys_its_points_by_the_table_and_records_it(eight, tmp_path):
    def run(rule):
        grid = {"rule": ["focused", rule]}
        study = {"instances": str(eight), "focus": "4,2,4", "sweeps": 5, "grid": grid}
        return hp.sweep(study, tmp_path, threads=1)

    first = run(hp.Rule(bent))
    assert (first.failed, first.reused) == (0, 0)
    (stored,) = json.loads((tmp_path / "record.json").read_text())["rules"]
    assert run(stored).reused == 2
    assert run(hp.Rule(lambda make, brk: bent(make, brk) + (brk == 3), "bent")).reused == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rule: hp.netlist(CLAUSES, hp.Settings(rule=rule)), "no cells for the bent rule"),
        (lambda rule: hp.anneal({(1, 2): 1.0}, hp.Settings(rule=rule)), "bent rule needs clauses"),
        (lambda rule: hp.anneal(CLAUSES, hp.Settings(rule=rule, focus="1,2,3")), "not the bent"),
        (
            lambda rule: hp.anneal(
                hp.Formula.from_clauses([(1,), (2,), (3,)], [1, 2, 3]), hp.Settings(rule=rule)
            ),
            "bent rule counts whole clauses",
        ),
        (lambda _: hp.Settings(rule=bent), r"rule=Rule\(function\)"),
        (lambda _: hp.Settings(rule={"table": [[1, 2]]}), "a row for each make"),
        (lambda _: hp.Rule(lambda make, brk: make / brk), "make = 1 and break = 0.*ZeroDivision"),
        (lambda _: hp.Rule(lambda make, brk: -math.inf), "gives -inf"),
    ],
)
def test_what_cannot_run_it_refuses_it_by_name(call, message):
    with pytest.raises(hp.InputError, match=message):
        call(hp.Rule(bent))
