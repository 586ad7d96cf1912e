"""A value that the annealer cannot simulate bounds a search, and is no error of the user's."""

import pytest

import hyperpbit as hp
from hyperpbit.behavioral.free import compile as compiling

CARD = hp.load_card("ideal").changed(curve={"kind": "occupancy", "measured_pulse_width": None})
SETTINGS = hp.Settings(runs=8, sweeps=300, beta=3)
SEARCH = {"device": CARD, "target": 0.5, "only": ["dwell_sigma"], "chips": 4, "sizes": []}


@pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")
@pytest.mark.parametrize("retune", [False, True])
@pytest.mark.parametrize("most", [1.3, 2, 4, 8])
def test_the_search_ends_at_the_harshest_value_that_can_be_simulated(
    eight, monkeypatch, most, retune
):
    # The true limit takes minutes to reach.
    monkeypatch.setattr(compiling, "_MOST_SPEED_UP", most)
    with pytest.warns(hp.HyperpbitWarning, match="cannot simulate more"):
        found = hp.budget(eight, SETTINGS, joint=0.5, retune=retune, **SEARCH)
    limit = found.limits["dwell_sigma"]
    assert limit.status == "not reached"
    assert 0 < limit.value == limit.scan[-1][0] < 3
    assert found.joint.values["dwell_sigma"] <= limit.value


def test_a_users_own_value_past_the_limit_is_still_refused(eight, monkeypatch):
    monkeypatch.setattr(compiling, "_MOST_SPEED_UP", 2)
    card = CARD.with_imperfections(dwell_sigma=3.0)
    with pytest.raises(hp.InputError, match="lower dwell_sigma"):
        hp.budget(eight, SETTINGS, **SEARCH | {"device": card})
