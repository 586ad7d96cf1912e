import pytest
import truth

from hyperpbit import Card, InputError, Settings, exact_distribution, generate, load_card
from hyperpbit.devices.chip import draw_chip
from hyperpbit.machine.build import build_machine

CLAUSES = [(1, 2, -3), (-1, 4), (2, 3), (-2, -4), (1, -3)]
WIDTH = load_card().curve.width


def cost(state):
    return truth.broken_weight(CLAUSES, state)


def by_name(distribution):
    names = ["".join(map(str, state)) for state in distribution.states.tolist()]
    return dict(zip(names, distribution.probabilities, strict=True))


def test_ideal_p_bits_give_the_boltzmann_law():
    found = by_name(exact_distribution(CLAUSES, Settings(beta=1.7)))
    assert found == pytest.approx(truth.boltzmann(cost, 4, 1.7))


@pytest.mark.parametrize("flaws", [{"offset_sigma": 0.03}, {"slope_sigma": 0.5, "offset": 0.01}])
def test_an_imperfect_chip_gives_the_limit_of_its_sweeps(flaws):
    card = load_card().with_imperfections(**flaws)
    chip = draw_chip(card.imperfections, 4, 0)

    def fire(node, drive):
        return truth.logistic(chip.slopes[node] * (drive + chip.offsets[node]) / WIDTH)

    found = by_name(exact_distribution(CLAUSES, Settings(gain=0.05), device=card))
    assert found == pytest.approx(truth.after_sweeps(cost, 4, fire, [0.05] * 200))


def test_the_shipped_formula_has_28_solutions_on_6_levels(eight):
    levels = exact_distribution(eight, Settings(beta=0)).energy_levels()
    assert list(levels) == [0, 1, 2, 3, 4, 5]
    assert levels[0] == pytest.approx(28 / 256)


def test_what_has_no_exact_answer_is_refused():
    with pytest.raises(InputError, match="constant"):
        exact_distribution(CLAUSES, Settings(beta="1:2"))
    with pytest.raises(InputError, match="past the limit of 20"):
        exact_distribution(generate(30, 60), Settings(beta=1))
    steps = {"voltages": [0, 1], "probabilities": [0, 1]}
    hard = Card(name="steps", curve={"model": "table", "v50": 0.5, "width": 0.25, **steps})
    with pytest.raises(InputError, match="freeze"):
        exact_distribution([(1, -2), (-1, 2)], Settings(gain=1), device=hard)


def test_beta_follows_the_slope_at_v50():
    curve = {"model": "plateau", "v50": 0.5, "width": 0.02, "floor": 0.1, "ceiling": 0.9}
    machine = build_machine(CLAUSES, Settings(beta=2), Card(name="flat", curve=curve))
    assert machine.gains(0, 1)[0] == pytest.approx(2 * 0.02 / 0.8)


@pytest.mark.parametrize("order", ["sequential", "coloured"])
def test_no_phase_holds_two_p_bits_of_one_clause(order):
    formula = generate(60, 250)
    machine = build_machine(formula, Settings(order=order, clamp=[5]))
    phase_of = {node + 1: turn for turn, phase in enumerate(machine.phases) for node in phase}
    assert sorted(phase_of) == [v for v in range(1, 61) if v != 5]
    for clause in formula:
        turns = [phase_of[v] for v in sorted(map(abs, clause)) if v != 5]
        assert len(set(turns)) == len(turns)
        assert order == "coloured" or turns == sorted(turns)
    pulses = len(machine.phases) if order == "coloured" else 59
    assert machine.sweep_time == pytest.approx(pulses * 2e-9)
