"""The what-ifs of a computed card, against the card of a magnet file that says the same."""

import pytest

import hyperpbit as hp
from hyperpbit.machine.build import kind_of
from hyperpbit.studies.assess import assess
from hyperpbit.studies.assess.cells import with_cells
from hyperpbit.studies.assess.what_if import assumptions, faster

LAYER = {
    "diameter": 30e-9,
    "thickness": 1e-9,
    "magnetization": 1e6,
    "anisotropy_field": 0.47,
    "damping": 0.02,
    "efficiency": 0.6,
}
FREE_LAYER = LAYER | {"anisotropy_field": 0.08}
R_PARALLEL = 2530.0


def tried(card):
    """By key, the cards that `assess` tries in place of the card's assumed values."""
    ideas = assumptions(card, card.assumed, kind_of(hp.Settings(), card))
    return {each.name: card.changed(**each.changes) for each in ideas}


def with_key(tables, table, key, value):
    return tables | {table: tables.get(table, {}) | {key: value}}


def behaviour(card):
    return card.model_dump(exclude={"source"}), card.reset_tries


@pytest.mark.parametrize(
    "tables",
    [
        {"magnet": FREE_LAYER | {"diameter_sigma": 0.03}},
        {"magnet": LAYER | {"anisotropy_sigma": 0.03}, "imperfections": {"offset_sigma": 0.004}},
        {"magnet": LAYER, "cycle": {"reset_width": 2e-9, "rest": 5e-9}},
        {"magnet": LAYER, "junction": {"voltage_limits": [0, 0.12]}},
    ],
    ids=["free-running", "variations", "own reset", "own limits"],
)
def test_a_saved_card_is_computed_again_and_keeps_what_was_added(tables, tmp_path):
    def built(card):
        return with_cells(card.with_imperfections(noise_sigma=0.002, slope_sigma=0.1))

    hp.magnet(tables).save(tmp_path / "card.toml")
    cards = tried(built(hp.load_card(tmp_path / "card.toml")))
    expected = {"r_parallel": R_PARALLEL / 2, "tmr": 0.62}
    if not cards["tmr"].free_running:
        expected["pulse_width"] = 2e-9
    for key, value in expected.items():
        truth = built(hp.magnet(with_key(tables, "junction", key, value)))
        assert behaviour(cards[key]) == behaviour(truth), key
    assert "dwell_time" not in cards


def test_a_longer_read_is_a_weaker_one():
    card = hp.magnet({"magnet": LAYER})
    longer = tried(card)["read_width"]
    assert longer.cycle.read_voltage < card.cycle.read_voltage
    assert longer.switching(longer.cycle.read_voltage, 2e-9) < 1e-6


@pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")
def test_half_the_resistance_halves_the_junctions_energy(eight, monkeypatch):
    """The currents are the magnet's, so I²·R·t halves. Nothing else takes any energy."""
    monkeypatch.setattr(assess, "STAGES", [*assess.STAGES[:4], assess.STAGES[-1]])
    no_wires = {"wire_capacitance": 0.0, "gate_capacitance": 0.0}
    card = hp.magnet({"magnet": LAYER, "costs": {"layout": no_wires}})
    found = hp.assess(card, eight, runs=32, sweeps=40).to_dict()
    (halved,) = (each for each in found["assumptions"] if each["name"] == "r_parallel")
    ratio = halved["joules_per_solution"] / found["as_assumed"]["joules_per_solution"]
    assert ratio == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    "edit",
    [{"source": {"magnet": None}}, {"junction": {"pulse_width": 3e-9}}, {"source": {"given": 1}}],
)
def test_a_card_that_does_not_follow_from_its_magnet_keeps_its_resistance(edit):
    card = hp.magnet({"magnet": LAYER}).changed(**edit)
    with pytest.warns(hp.HyperpbitWarning) as said:
        cards = tried(card)
    assert "no other r_parallel is tried" in str(said[0].message)
    assert "tmr" in cards and "r_parallel" not in cards


def test_a_faster_junction_is_a_magnet_with_a_stronger_anisotropy():
    """Four times the field and a quarter of Ms keep the barrier, and give a quarter of τ_D."""
    card = hp.magnet({"magnet": LAYER})
    quick = card.changed(**faster(card, 4).changes)
    layer = LAYER | {"anisotropy_field": 4 * 0.47, "magnetization": 1e6 / 4}
    truth = hp.magnet({"magnet": layer, "junction": {"pulse_width": 0.25e-9}})

    def figures(each):
        cycle = each.cycle
        return each.curve.v50, cycle.reset_voltage, cycle.reset_width, cycle.rest, each.reset_tries

    assert figures(quick) == pytest.approx(figures(truth), rel=0.005, abs=0)
