"""The annealer's account of the junctions, against closed forms and enumeration."""

import numpy as np
import pytest
import truth

from hyperpbit import Settings, anneal, generate, load_card

pytestmark = pytest.mark.usefixtures("each_kernel")

V50, WIDTH, LIMIT = 0.68617, 0.03877, 0.9792
R_P, R_AP = 2530.0, 2530.0 * 2.24
CLAUSES = [(1, 2, -3), (-1, 4), (2, 3, 5), (-2, -4, -5), (1, -5), (3,), (-1, -2, -3, 4), (2, 4, 5)]
PINNED = {(1,): -1.0, (2,): -1.5, (3,): 1.0}


def reset_ohms(card):
    return R_AP if card.switches_to_parallel else R_P


def cost(state):
    return truth.broken_weight(CLAUSES, state)


def test_a_pinned_state_costs_the_sum_of_its_pulses():
    card = load_card("ideal").changed(junction={"voltage_limits": (-0.5, 2.0)})
    hardware = anneal(PINNED, Settings(runs=300, sweeps=900, gain=1.0), device=card).hardware
    volts, cycle = np.array([V50 + 1, 2.0, V50 - 1]), card.cycle
    conductance = 2 / (R_P + R_AP - reset_ohms(card)) + 1 / reset_ohms(card)
    assert hardware.joules_by_part == pytest.approx(
        {
            "reset": cycle.reset_voltage**2 * cycle.reset_width * conductance,
            "write": volts @ volts * 1e-9 / reset_ohms(card),
            "read": cycle.read_voltage**2 * cycle.read_width * conductance,
        },
        rel=1e-9,
        abs=0,
    )
    assert (hardware.volts_low, hardware.volts_high) == pytest.approx((V50 - 1, 2.0))
    assert hardware.clipped_share == pytest.approx(1 / 3)
    assert hardware.pulses_per_sweep == 3


@pytest.mark.parametrize(
    "settings",
    [
        *({"gain": f"1:3/{period}"} for period in (2, 25, 64, 3000)),
        {"gain": "1:3"},
        {"gain": "1:3", "tempering": 4},
    ],
    ids=str,
)
def test_the_sample_does_not_fall_in_step_with_the_schedule(settings):
    card, rungs = load_card("ideal"), settings.get("tempering", 1)
    settings = Settings(runs=200, sweeps=5000, **settings)
    gains = settings.schedule.values(rungs if rungs > 1 else 5000)
    squares = np.square(V50 + np.outer(gains, [1, 1.5, -1])).sum(axis=1).mean()
    write = anneal(PINNED, settings, device=card).hardware.joules_by_part["write"]
    assert write / (rungs * squares * 1e-9 / reset_ohms(card)) == pytest.approx(1, abs=1e-3)


def exact_sweeps(gains):
    """For each sweep from a random start: Σ V², and the writes that are clipped."""
    now = dict.fromkeys(truth.all_states(5), 1 / 32)
    for gain in gains:
        squares = clipped = 0.0
        for node in range(5):
            later = dict.fromkeys(now, 0.0)
            for state, mass in now.items():
                wanted = V50 + gain * truth.pbit_input(cost, state, node)
                volts = min(max(wanted, 0), LIMIT)
                squares, clipped = squares + mass * volts**2, clipped + mass * (volts != wanted)
                one = truth.logistic((volts - V50) / WIDTH)
                for bit, chance in enumerate((1 - one, one)):
                    later[(*state[:node], bit, *state[node + 1 :])] += mass * chance
            now = later
        yield squares, clipped


def test_a_moving_state_costs_what_enumeration_gives():
    """Within 1%, or 5% for the clipped share: about four standard errors."""
    settings, card = Settings(runs=20_000, sweeps=40, gain="0:0.25/20"), load_card()
    squares, clipped = np.mean(list(exact_sweeps(settings.schedule.values(40))), axis=0)
    hardware = anneal(CLAUSES, settings).hardware
    expected = squares * 1e-9 / reset_ohms(card)
    assert hardware.joules_by_part["write"] / expected == pytest.approx(1, abs=0.01)
    assert hardware.clipped_share == pytest.approx(clipped / 5, rel=0.05)
    assert hardware.volts_high == pytest.approx(LIMIT)


def test_a_solution_is_charged_for_the_sweeps_before_it():
    """The first hit comes early in a ramp whose end costs far more. Within 3%."""
    settings = Settings(runs=2000, sweeps=2000, gain="1:10")
    hardware = anneal(PINNED, settings, device="ideal").hardware
    first = anneal(PINNED, Settings(sweeps=1, gain=1), device="ideal").hardware.joules_per_sweep
    assert hardware.joules_per_sweep > 5 * first
    assert hardware.joules_per_solution / first == pytest.approx(1, abs=0.03)


def test_a_late_solution_is_charged_for_the_ramp_up_to_it():
    """Weak bits settle halfway up the ramp, while two strong ones set the cost. Within 5%."""
    pulls = np.array([1, -1, *[0.01, -0.01] * 10])
    terms, card = {(n,): -pull for n, pull in enumerate(pulls, start=1)}, load_card("ideal")
    settings = Settings(runs=200, sweeps=1000, gain="0:10", target=-1.1)
    result = anneal(terms, settings, device=card)
    squares = np.square(V50 + np.outer(settings.schedule.values(1000), pulls)).sum(axis=1)
    parts = result.hardware.joules_by_part
    spent = np.cumsum(squares * 1e-9 / reset_ohms(card) + parts["reset"] + parts["read"])
    assert result.success_rate == 1
    expected = spent[result.first_hits - 1].mean()
    assert result.hardware.joules_per_solution / expected == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("flaws", [{}, {"offset_sigma": 0.01}])
def test_the_account_is_the_same_on_any_number_of_threads(flaws):
    formula, card = generate(30, 125), load_card().with_imperfections(**flaws)
    one, three = (
        anneal(formula, Settings(runs=1100, sweeps=200), device=card, threads=threads).hardware
        for threads in (1, 3)
    )
    assert one == three


def test_the_voltage_limits_bound_each_write():
    """The limits hold the real bias, so they move with each p-bit's offset."""
    card = load_card().changed(junction={"voltage_limits": (0.6, 0.75)})
    card = card.with_imperfections(offset=0.02)
    settings = Settings(runs=50_000, sweeps=6, gain=0.08, record=["states"])
    counts = truth.final_counts(anneal(CLAUSES, settings, device=card))

    def law(low, high):
        def fire(_, drive):
            return truth.logistic((min(max(V50 + 0.02 + drive, low), high) - V50) / WIDTH)

        return truth.after_sweeps(cost, 5, fire, [0.08] * 6)

    assert truth.fit_p_value(counts, law(0.6, 0.75)) > 1e-4
    assert truth.fit_p_value(counts, law(0.62, 0.77)) < 1e-4
