"""The card predicts single pulses of a large machine, and the references keep that true."""

from pathlib import Path

import numpy as np
import pytest

from hyperpbit import Circuit, generate, load_card
from hyperpbit.netlists.process.cycle import run_cycle, trimmed
from hyperpbit.netlists.process.load import REST, typical_load
from hyperpbit.netlists.process.sizing import fitted_card
from hyperpbit.netlists.wiring.pbit import make_design


@pytest.mark.slow
def test_replayed_pulses_flip_as_the_annealer_says(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    from replay import Pulse, replay

    pulses = Pulse(*np.transpose(list(replay(generate(100, 430, seed=1), 8))))
    open_ = np.abs(pulses.predicted) < 4
    assert open_.sum() >= 4
    assert pulses.measured[open_] == pytest.approx(pulses.predicted[open_], abs=0.3)
    # A pulse that flips costs nearly twice one that does not, so eight are sure to about 12%.
    assert pulses.measured_joules.mean() / pulses.predicted_joules.mean() == pytest.approx(1, 0.3)


@pytest.mark.parametrize("drift", [{"supply": 1.85, "temperature": 70}, {"supply": 1.75}])
@pytest.mark.slow
def test_the_references_follow_supply_and_temperature_with_no_new_trim(drift):
    card = fitted_card(load_card())
    usual, design = (make_design(card, Circuit(cells="sky130", **each), 1) for each in ({}, drift))
    load = typical_load(design, True, 13)
    trim = trimmed(design, load)
    assert trim == trimmed(usual, load)
    states = [{"gain_make": 1, "gain_break": breaks, REST: 1} for breaks in (2, 3)]
    cycles = [run_cycle(each, trim, load, states) for each in (usual, design)]
    before, after = ([each.drive(name) / card.curve.width for name in (1, 2)] for each in cycles)
    assert before == pytest.approx([3.85 - 2 * 2.4, 3.85 - 3 * 2.4], abs=0.3)
    # References that stood still would move these by over two widths.
    assert after == pytest.approx(before, abs=0.4)
