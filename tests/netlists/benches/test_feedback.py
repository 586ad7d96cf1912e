"""The card that `characterize` makes, held against the circuit that it was made from."""

import numpy as np
import pytest

from hyperpbit import (
    Circuit,
    HyperpbitWarning,
    InputError,
    Settings,
    anneal,
    characterize,
    load_card,
    magnet,
    spice,
    write_examples,
)
from hyperpbit.netlists.benches import energy

CARD = load_card()
WIDTH = CARD.curve.width


def fed_back(card, trials=400, **circuit):
    return characterize(card, circuit=Circuit(**circuit), benches=["pbit"], trials=trials).card


def share_of_ones(card, drive, tmp_path):
    """Of one p-bit in the annealer, at `drive` widths. The standard error is below 0.004."""
    (tmp_path / "one.cnf").write_text(f"p cnf 1 1\n{1 if drive >= 0 else -1} 0\n")
    settings = Settings(gain=abs(drive) * WIDTH, runs=20, sweeps=1000, record=["states"])
    return anneal(tmp_path / "one.cnf", settings, device=card).states.mean()


def logistic(z):
    return 1 / (1 + np.exp(-z))


def test_a_trim_does_not_cancel_the_circuits_offset(tmp_path):
    card = fed_back(CARD.with_imperfections(offset=0.03, trim_step=0.01), input_offset=WIDTH)
    assert card.imperfections.offset == 0.03
    assert share_of_ones(card, 0, tmp_path) == pytest.approx(logistic(1), abs=0.025)


@pytest.mark.parametrize("mode", ["clocked", "pulsed"])
@pytest.mark.slow
def test_the_card_saturates_where_the_circuit_does_and_keeps_its_cycle(mode, tmp_path):
    limits = [CARD.curve.v50 - 2 * WIDTH, CARD.curve.v50 + 2 * WIDTH]
    given = CARD.changed(junction={"voltage_limits": limits}, cycle={"reset_width": 2e-8})
    fed_back(given, mode=mode, input_offset=-WIDTH).save(tmp_path / "card.toml")
    card = load_card(tmp_path / "card.toml")
    assert card.curve.width == pytest.approx(WIDTH, rel=0.08)
    for drive, seen in (10, 2), (0, -1), (-10, -2):
        assert share_of_ones(card, drive, tmp_path) == pytest.approx(logistic(seen), abs=0.025)
    assert card.cycle == given.cycle
    assert (card.curve.kind, card.curve.measured_pulse_width) == ("switching", 1e-9)


def test_the_pulsed_bench_sees_a_weak_reset():
    weak = CARD.changed(cycle={"reset_voltage": -CARD.curve.v50, "reset_width": 1e-9})
    # Half the resets fail, so the share of ones is 2P / (1 + P), which is 1/2 at P = 1/3.
    moved = fed_back(weak, mode="pulsed").curve.v50 - CARD.curve.v50
    assert moved == pytest.approx(-np.log(2) * WIDTH, rel=0.2)


@pytest.mark.slow
def test_the_cmos_costs_predict_a_loop_of_another_shape(eight):
    circuit = Circuit(cells="cmos")
    card = characterize(circuit=circuit, benches=["costs"]).card
    # The comparators draw a standing current, so a slower sweep must cost more.
    slow = {"cycle": {"read_width": 4e-9}}
    settings = Settings(beta=1, runs=1, sweeps=40, wiring="clauses", order="coloured")
    truth = spice(eight, settings, device=CARD.changed(**slow), circuit=circuit).hardware
    found = anneal(eight, settings, device=card.changed(**slow)).hardware
    assert found.joules_by_part["sense"] == pytest.approx(truth.joules_by_part["sense"], rel=0.1)
    in_cells = sum(v for part, v in found.joules_by_part.items() if part not in found.estimated)
    assert in_cells == pytest.approx(truth.joules_per_sweep, rel=0.1, abs=0)
    assert found.left_out == truth.left_out[:-3]  # Only a card with costs has its wires counted.


def test_the_cmos_costs_of_a_superparamagnetic_junction_with_a_clock(monkeypatch):
    for rule, settings in energy._RULES.items():
        monkeypatch.setitem(energy._RULES, rule, settings | {"runs": 1, "sweeps": 2})
    junction = load_card("ideal").changed(curve={"kind": "occupancy", "measured_pulse_width": None})
    circuit = Circuit(cells="cmos", mode="clocked")
    card = characterize(junction, circuit=circuit, benches=["costs"]).card
    clauses = [[1, 2, -3], [-1, 2], [-2, -3]]
    settings = Settings(mode="pulsed", beta=1, runs=1, sweeps=10, order="coloured")
    truth = spice(clauses, settings, device=junction, circuit=circuit).hardware
    found = anneal(clauses, settings, device=card).hardware
    # Nearly all of it is the comparators' standing power, so the random states matter little.
    expected = pytest.approx(truth.joules_by_part["sense"], rel=0.1, abs=0)
    assert found.joules_by_part["sense"] == expected


@pytest.mark.parametrize(
    ("options", "circuit"),
    [({"trials": 50}, {}), ({"model": "auto"}, {}), ({}, {"max_size": 5}), ({}, {"steps": 5})],
)
def test_an_option_that_no_bench_uses_is_named(options, circuit):
    name = next(iter(options | circuit)).replace("_", "-")
    with pytest.warns(HyperpbitWarning, match=f"--{name} has no effect"):
        characterize(circuit=Circuit(**circuit), benches=["and"], **options)


def test_a_card_from_a_numpy_seed_can_be_saved(tmp_path):
    characterize(benches=["pbit"], trials=20, seed=np.int64(3)).card.save(tmp_path / "card.toml")
    assert load_card(tmp_path / "card.toml").source["seed"] == 3


def test_saving_replaces_neither_the_input_nor_a_strangers_file(tmp_path):
    CARD.save(tmp_path / "card.toml")
    found = characterize(tmp_path / "card.toml", benches=["pbit"], trials=50)
    with pytest.raises(InputError, match=r"card\.toml"):
        found.save(tmp_path, force=True)
    assert load_card(tmp_path / "card.toml") == CARD
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "pbit.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        found.save(tmp_path / "out")
    assert (tmp_path / "out" / "pbit.csv").read_text() == "mine"


def test_a_computed_reset_fails_as_rarely_on_the_circuits_card(tmp_path):
    write_examples(tmp_path, magnet=True)
    card = magnet(tmp_path / "magnet.toml")
    in_circuit = characterize(card, benches=["pbit"], trials=50).card
    one_try_fails = 1 - in_circuit.curve.switching(-in_circuit.cycle.reset_voltage)
    failure = card.source["reset"]["failure"]
    assert one_try_fails**in_circuit.reset_tries == pytest.approx(failure, rel=1e-6, abs=0)
