"""The shipped card is what `characterize --cells sky130` measures today."""

import pytest

from hyperpbit import Circuit, characterize, load_card


def test_the_benches_make_the_shipped_card_again(tmp_path):
    benches = ["pbit", "read", "mismatch", "costs"]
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
    for ours, theirs in (card.costs, shipped.costs), (card.costs.focused, shipped.costs.focused):
        for part in "gate", "weight", "sense", "clock":
            joules = (getattr(table, part).joules for table in (ours, theirs))
            assert next(joules) == pytest.approx(next(joules), rel=0.25, abs=0), part
