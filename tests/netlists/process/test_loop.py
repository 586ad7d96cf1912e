"""The closed loop in transistors. Each write is held against the formula's own arithmetic."""

import re
import subprocess
from itertools import product

import numpy as np
import pytest

from hyperpbit import (
    Circuit,
    HyperpbitWarning,
    InputError,
    Settings,
    anneal,
    load_card,
    netlist,
    spice,
)
from hyperpbit.machine.build import build_machine

CARD = load_card()
SMALL = [[1, 2, -3], [-1, 2, 3], [1, -2, 3], [-1, -2], [3]]
WIDE = [[1, 2, 3, 4, 5], [-1, 2, -3, 4], [1, -2], [-4, 5], [3, -5]]


def clauses_of(path):
    lines = [line.split() for line in path.read_text().splitlines()]
    return [list(map(int, words[:-1])) for words in lines if words and words[0] not in "cp"]


def violated(clauses, state):
    return {n for n, each in enumerate(clauses) if all(state[abs(x) - 1] != (x > 0) for x in each)}


def worst(clauses):
    """The literals of the state that violates most."""
    states = product((0, 1), repeat=max(abs(x) for each in clauses for x in each))
    state = max(states, key=lambda state: len(violated(clauses, state)))
    return [n if bit else -n for n, bit in enumerate(state, start=1)]


@pytest.fixture
def formula(tmp_path):
    def write(clauses):
        rows = "".join(" ".join(map(str, [*each, 0])) + "\n" for each in clauses)
        (tmp_path / "f.cnf").write_text(f"p cnf {len(worst(clauses))} {len(clauses)}\n{rows}")
        return tmp_path / "f.cnf"

    return write


def run(path, card=CARD, circuit=None, **settings):
    settings = Settings(initial=worst(clauses_of(path)), record=["states"], **settings)
    return spice(path, settings, device=card, circuit=Circuit(cells="sky130", **circuit or {}))


def writes(path, result, card=CARD):
    """For each update, in widths from V50: the drive that the rule asks for, and the one seen."""
    clauses, settings, waves = clauses_of(path), result.settings, result.waveforms
    state = np.array(sorted([*settings.clamp, *settings.initial], key=abs)) > 0
    cycle, phases = result.device["cycle"], build_machine(path, settings, card).phases
    slot = cycle["settle"] + 1e-9 + cycle["read_width"]
    for sweep, (phase, nodes) in product(range(result.sweeps), enumerate(phases)):
        moment = sweep * result.metrics["period"] + phase * slot + cycle["settle"] + 0.55e-9
        for node in nodes:
            now = violated(clauses, state)
            other = violated(clauses, state ^ (np.arange(len(state)) == node))
            make, breaks = len(now - other), len(other - now)
            wanted = (make - breaks) * (-1 if state[node] else 1)
            if settings.rule == "focused":
                a, b, c = settings.focus
                wanted = a * (make - 1) - b * breaks + c if make else -np.inf
            volts = np.interp(moment, waves["time"], waves[f"bias{node + 1}"])
            yield wanted * settings.beta.points[0], (volts - card.curve.v50) / card.curve.width
        state[nodes] = result.states[0, sweep, nodes]


def assert_faithful(path, result, card=CARD):
    wanted, seen = np.array(list(writes(path, result, card))).T
    linear = np.abs(wanted) < 5.5
    assert linear.any()
    assert seen[linear] == pytest.approx(wanted[linear], abs=0.5, rel=0.12)
    assert (np.sign(wanted[~linear]) * seen[~linear] > 4.5).all() or card.curve.v50 < 0
    unpulsed = card.curve.v50 + card.curve.width * seen[np.isinf(wanted)]
    assert np.abs(unpulsed).max(initial=0) < 0.02
    low, high = card.junction.voltage_limits
    assert low <= result.hardware.volts_low <= result.hardware.volts_high <= high
    assert result.metrics["read_errors"] == 0


@pytest.mark.slow
def test_the_deck_is_all_transistors_and_solves_by_itself(eight, tmp_path):
    clauses = clauses_of(eight)
    settings = Settings(sweeps=3, beta=6, initial=worst(clauses))
    deck = netlist(eight, settings, circuit=Circuit(cells="sky130"))
    focused = netlist(eight, Settings(rule="focused"), circuit=Circuit(cells="sky130"))
    junction = re.compile(r"^\.subckt (junction|attempt|rolloff|noise) .*?^\.ends", re.M | re.S)
    for text in deck, focused:
        outside = junction.sub("", text).partition(".control")[0]
        assert set(re.findall(r"^[A-Z]", outside.upper(), re.M)) == set("XMRCVI")
        # Beside the supply, the clocks and ammeters, there is one ideal source of each kind.
        steady = re.findall(r"^([VI]\w+) \S+ \S+ (?!0$|PULSE|TRRANDOM)", outside, re.M)
        assert sorted(steady) == ["Imaster", "Vbandgap", "Vdd"]
    (tmp_path / "eight.cir").write_text(deck)
    done = subprocess.run(
        ["ngspice", "-b", "eight.cir"], cwd=tmp_path, capture_output=True, text=True
    )
    rows = [row.split()[-8:] for row in re.findall(r"^\d+\t.*", done.stdout, re.M)]
    counts = [len(violated(clauses, np.array(row, float) > 0.9)) for row in rows]
    assert counts[0] == 5 and 0 in counts
    assert {path.name for path in tmp_path.iterdir()} == {"eight.cir", "hyperpbit.raw"}


@pytest.mark.parametrize(("corner", "wiring"), [("ss", "expanded"), ("ff", "clauses")])
@pytest.mark.slow
def test_eight_variables_are_solved_at_the_corners(eight, corner, wiring):
    result = run(eight, circuit={"corner": corner}, sweeps=3, beta=4, wiring=wiring)
    assert result.first_hits[0] > 0
    assert result.metrics["unsettled_sums"] == 0
    assert_faithful(eight, result)


@pytest.mark.slow
def test_the_focused_loop_solves_eight_variables_in_three_phases(eight):
    settings = Settings(rule="focused", phases=3, sweeps=3, initial=range(1, 9))
    result = spice(eight, settings, circuit=Circuit(cells="sky130"))
    assert violated(clauses_of(eight), [1] * 8)
    assert not violated(clauses_of(eight), result.final_states[0])


@pytest.mark.parametrize("rule", ["gibbs", "focused"])
@pytest.mark.slow
def test_the_shipped_card_predicts_the_energy(eight, rule):
    options = {"beta": 1, "sweeps": 4} if rule == "gibbs" else {"sweeps": 2}
    result = run(eight, rule=rule, **options)
    assert_faithful(eight, result)
    many = Settings(**result.settings.to_dict() | {"runs": 200})
    found = anneal(eight, many, device="stt-40nm-sky130").hardware
    truth = result.hardware
    # One short run has its own number of pulses, so the two are compared by the pulse.
    by_time = ("clock", "references", *found.estimated)
    each = [
        sum(joules for part, joules in one.joules_by_part.items() if part not in by_time)
        / one.pulses_per_sweep
        for one in (found, truth)
    ]
    assert each[0] == pytest.approx(each[1], rel=0.15, abs=0)
    for part in by_time[:2]:
        joules = found.joules_by_part[part]
        assert joules == pytest.approx(truth.joules_by_part[part], rel=0.25, abs=0)
    seconds = found.seconds_per_sweep - found.seconds_by_part["wires"]
    assert seconds == pytest.approx(truth.seconds_per_sweep, abs=1e-15)


@pytest.mark.slow
def test_wide_clauses_get_gates_and_all_bits_can_share_a_phase(formula):
    path = formula(WIDE)
    assert_faithful(path, run(path, sweeps=3, rule="focused", order="parallel"))


@pytest.mark.parametrize("rule", ["gibbs", "focused"])
@pytest.mark.slow
def test_a_junction_written_backwards_and_to_its_high_resistance(formula, rule):
    path = formula(SMALL)
    card = CARD.changed(
        curve={"v50": -0.5, "width": 0.03},
        junction={"voltage_limits": [-0.75, 0.0], "switches_to": "antiparallel"},
    )
    options = {"beta": 2, "clamp": [-1], "initial": [2, -3]}
    options = options if rule == "gibbs" else {"initial": [-1, 2, -3]}
    settings = Settings(sweeps=3, rule=rule, record=["states"], **options)
    result = spice(path, settings, device=card, circuit=Circuit(cells="sky130"))
    assert_faithful(path, result, card)


@pytest.mark.slow
def test_a_hurried_cycle_is_counted_and_named(formula):
    card = CARD.changed(cycle={"settle": 1e-10, "read_voltage": 0.01, "read_width": 4e-10})
    with pytest.warns(HyperpbitWarning) as said:
        metrics = run(formula(SMALL), card, sweeps=3, beta=2).metrics
    assert metrics["read_errors"] > 0 < metrics["unsettled_sums"]
    text = " ".join(str(each.message) for each in said)
    assert "disagree with their own junction" in text and "had not settled" in text


@pytest.mark.slow
def test_all_runs_share_the_mismatch_of_one_chip(formula):
    path = formula([[1], [-1]])

    def write(**settings):
        result = run(path, circuit={"mismatch": True}, sweeps=1, wiring="clauses", **settings)
        return result.hardware.volts_low, result.hardware.volts_high

    low, high = write(chip=1, runs=2, seed=5)
    assert high - low < 5e-4 < abs(write(chip=2)[0] - low) < 0.04


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"curve": {"v50": 1.3}, "junction": {"voltage_limits": [0.0, 1.6]}},
            r"switches at 1.3 V, but .* reaches only",
        ),
        ({"junction": {"r_parallel": 50.0}}, "needs 20 mA"),
        ({"junction": {"pulse_width": 1e-10}}, "pulse_width of 100 ps is too short"),
        ({"curve": {"v50": 0.01}}, "one sign of voltage"),
        ({"junction": {"write_resistance": 400.0}}, "three terminals"),
        ({"curve": {"kind": "occupancy"}}, "runs free"),
    ],
)
def test_a_device_that_the_kit_cannot_drive_is_refused(eight, changes, cause):
    with pytest.raises(InputError, match=cause):
        netlist(eight, device=CARD.changed(**changes), circuit=Circuit(cells="sky130"))
