"""The shipped card is what `characterize --cells sky130` measures today."""

import numpy as np
import pytest

from hyperpbit import Circuit, characterize, load_card
from hyperpbit.netlists.benches import energy

COSTS = {
    "weight": "volts",
    "driver": "volts",
    "sense": "joules",
    "clock": "joules",
    "references": "watts",
}.items()


@pytest.mark.slow
def test_the_benches_make_the_shipped_card_again(tmp_path, monkeypatch):
    # One sweep shows the costs that do not depend on the states. test_loop.py holds their sum.
    for rule in energy._RULES:
        monkeypatch.setitem(energy._RULES, rule, energy._RULES[rule] | {"runs": 1, "sweeps": 1})
    benches = ["pbit", "loading", "read", "mismatch", "costs"]
    found = characterize(circuit=Circuit(cells="sky130"), benches=benches, trials=30)
    found.save(tmp_path)
    card, shipped, bare = (
        load_card(tmp_path / "card.toml"),
        load_card("stt-40nm-sky130"),
        load_card(),
    )
    assert (card.name, card.cycle.settle) == (shipped.name, shipped.cycle.settle)
    for other in shipped, bare:
        assert card.curve.v50 == pytest.approx(other.curve.v50, abs=0.004)
        assert card.curve.width == pytest.approx(other.curve.width, rel=0.05)
    highest = card.junction.voltage_limits[1]
    assert highest == pytest.approx(shipped.junction.voltage_limits[1], abs=0.005)
    assert highest < bare.junction.voltage_limits[1]
    # A spread from 30 cells has a standard error of 13%.
    for key in "offset_sigma", "weight_sigma":
        spreads = (getattr(each.imperfections, key) for each in (card, shipped))
        assert next(spreads) == pytest.approx(next(spreads), rel=0.45)
    assert found.benches["read"].measures["margin"] > 0.2
    assert found.benches["mismatch"].measures["read_errors"] == 0
    for rule in "gibbs", "focused":
        ours, theirs = (getattr(each.loading, rule).measured for each in (card, shipped))
        assert np.array(ours) == pytest.approx(np.array(theirs), abs=0.004)
    for ours, theirs in (card.costs, shipped.costs), (card.costs.focused, shipped.costs.focused):
        for part, key in COSTS:
            values = (getattr(getattr(table, part), key) for table in (ours, theirs))
            assert next(values) == pytest.approx(next(values), rel=0.25, abs=0), part
        assert ours.driver.only_switched and ours.layout == theirs.layout
