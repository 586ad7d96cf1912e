import pytest

from hyperpbit import Settings, anneal, load_card

CARD = load_card()


def parts(problem, costs, **settings):
    settings = Settings(runs=4, sweeps=200, order="sequential", wiring="clauses", **settings)
    return anneal(problem, settings, device=CARD.changed(costs=costs)).hardware


def test_each_cell_is_counted_by_its_acts_and_its_standing_power(eight):
    costs = {"sense": {"joules": 1e-13, "watts": 1e-6}, "weight": {"joules": 1e-15}}
    found = parts(eight, costs | {"clock": {"joules": 2e-14}})
    # Eight phases of 2 ns, and 36 literals.
    seconds = 16e-9 + found.seconds_by_part["wires"]
    expected = {"sense": 8e-13 + 8e-6 * seconds, "weight": 36e-15, "clock": 16e-14}
    assert {k: found.joules_by_part[k] for k in expected} == pytest.approx(expected, abs=1e-20)
    assert found.left_out == ("gates", "drivers", "latches")


def test_gates_cost_only_when_bits_flip(eight):
    # At no gain half of the eight bits flip, and each drives 72 / 8 inputs.
    found = parts(eight, {"gate": {"joules": 1e-15}}, beta=0)
    assert found.joules_by_part["gate"] == pytest.approx(36e-15, rel=0.05, abs=0)


def test_weights_that_feed_the_junction_pay_for_its_charge(eight):
    found = parts(eight, {"weight": {"volts": 3.0}}, beta=0).joules_by_part
    coulombs = 8 * CARD.curve.v50 / CARD.junction.r_antiparallel * 1e-9
    assert found["weight"] + found["write"] == pytest.approx(3 * coulombs, rel=1e-3, abs=0)


@pytest.mark.parametrize(("options", "step"), [({}, 1), ({"rule": "focused", "focus": "4,2,3"}, 2)])
def test_weights_also_pay_for_the_current_that_pulls_against_the_write(eight, options, step):
    one, two = (
        parts(eight, {"weight": {"volts": volts}}, beta=1.5, **options) for volts in (3.0, 4.0)
    )
    # Each of 36 sources is on in a quarter of all states, and half of those pull the other way.
    against = 36 / 4 / 2 / 8 * step * 1.5 * CARD.curve.width / CARD.junction.r_antiparallel
    volts, shares = anneal(
        eight, Settings(runs=4, sweeps=200, wiring="clauses", beta=1.5, **options)
    ).biases
    amps = volts @ shares / CARD.junction.r_antiparallel + against
    coulombs = two.joules_by_part["weight"] - one.joules_by_part["weight"]
    assert coulombs / (amps * 1e-9 * one.pulses_per_sweep) == pytest.approx(1, abs=1e-6)


def test_the_focused_rule_takes_its_own_table_if_there_is_one(eight):
    costs = {"latch": {"joules": 1e-15}}
    for table, joules in (costs, 1e-15), (costs | {"focused": {"latch": {"joules": 7e-15}}}, 7e-15):
        found = parts(eight, table, rule="focused")
        assert found.joules_by_part["latch"] / found.pulses_per_sweep == pytest.approx(
            joules, abs=0
        )


def test_the_clock_reaches_p_bits_that_are_not_pulsed(eight):
    found = parts(eight, {"clock": {"joules": 1e-15}}, rule="focused")
    assert found.pulses_per_sweep < 4
    assert found.joules_by_part["clock"] == pytest.approx(8e-15, rel=1e-9, abs=0)


@pytest.mark.parametrize("only_switched", [False, True])
def test_a_driver_pays_the_supply_for_the_resets_that_it_makes(eight, only_switched):
    driver = {"volts": 1.8, "only_switched": only_switched}
    found = parts(eight, {"driver": driver}, rule="focused", focus="1,1,-1")
    assert 0 < found.flips_per_sweep < 0.7 * found.pulses_per_sweep
    junction, cycle, flips = CARD.junction, CARD.cycle, found.flips_per_sweep
    stayed = 0 if only_switched else found.pulses_per_sweep - flips
    siemens = flips / junction.r_parallel + stayed / junction.r_antiparallel
    coulombs = abs(cycle.reset_voltage) * cycle.reset_width * siemens
    reset, driver = (found.joules_by_part[part] for part in ("reset", "driver"))
    assert (reset / coulombs, driver / coulombs) == pytest.approx((0.9792, 1.8 - 0.9792))


def test_the_references_draw_their_power_once_for_the_chip(eight):
    found = parts(eight, {"references": {"watts": 2e-4}})
    assert found.joules_by_part["references"] / found.seconds_per_sweep == pytest.approx(2e-4)


def test_with_no_clock_standing_power_counts_and_nothing_is_billed_for_a_clock(eight):
    both = {"joules": 1e-13, "watts": 1e-6}
    costs = {"sense": both, "driver": {"joules": 1e-13}, "weight": {"watts": 2e-6}}
    card = CARD.changed(curve={"kind": "occupancy"}, junction={"dwell_time": 2e-9}, costs=costs)

    def account(**more):
        settings = Settings(runs=4, sweeps=20, wiring="clauses")
        return anneal(eight, settings, device=card.changed(costs=more)).hardware

    found = account()
    # A sweep is 3 ns, and there are eight p-bits and 36 literals.
    expected = {"sense": 8 * 1e-6 * 3e-9, "weight": 36 * 2e-6 * 3e-9}
    assert {k: found.joules_by_part[k] for k in expected} == pytest.approx(expected, 1e-9, 0)
    assert set(found.joules_by_part) == {"bias", "sense", "weight", "wires", "detector"}
    assert set(found.left_out) == {"gates", "drivers", "active power of read amplifiers"}
    assert account(clock={"watts": 1e-6}, layout={"clocks": 100}) == found
