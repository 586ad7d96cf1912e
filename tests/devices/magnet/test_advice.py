"""Each error of a magnet file gives advice in the file's own keys, and following it works."""

import warnings

import pytest
import tomli_w

import hyperpbit as hp

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")
LAYER = {
    "diameter": 30e-9,
    "thickness": 1e-9,
    "magnetization": 1e6,
    "barrier": 40,
    "damping": 0.02,
    "efficiency": 0.6,
}
TABLE_OF = {
    "pulse_width": "junction",
    "r_parallel": "junction",
    "voltage_limits": "junction",
    "reset_voltage": "cycle",
    "reset_width": "cycle",
    "read_width": "cycle",
}

# The faulty keys, the advice, and each way of following it. None removes a key.
CASES = [
    ({"pulse_width": 1}, "line 9: .* in seconds, such as 1e-9", [{"pulse_width": 1e-9}]),
    ({"pulse_width": 5000.0, "barrier": 5}, "in seconds, such as 1e-9", [{"pulse_width": 5e-6}]),
    ({"pulse_width": True}, "line 9: .* should be a valid number", [{"pulse_width": 1e-9}]),
    ({"pulse_width": 1e-13}, "too short .* lengthen pulse_width$", [{"pulse_width": 1e-10}]),
    ({"reset_width": 1e-13}, "too short .* lengthen reset_width$", [{"reset_width": 1e-9}]),
    (
        {"resistance_area": 1e-14, "diameter": 50e-9},
        "line 8: .* change resistance_area or the diameter$",
        [{"resistance_area": 1e-12}, {"diameter": 30e-9}],
    ),
    (
        {"kind": "occupancy"},
        "lower the barrier, or remove kind$",
        [{"barrier": 20}, {"kind": None}],
    ),
    (
        {"kind": "switching", "barrier": 5},
        'raise its barrier, or give kind = "occupancy"$',
        [{"barrier": 30}, {"kind": "occupancy"}],
    ),
    ({"read_width": 0.1, "barrier": 32}, "raise its barrier$", [{"barrier": 50}]),
    (
        {"r_parallel": 1e5},
        "lower r_parallel, or lengthen pulse_width$",
        [{"r_parallel": 1e4}, {"pulse_width": 1e-8}],
    ),
    (
        {"resistance_area": 1e-7, "barrier": 5},
        "lower resistance_area$",
        [{"resistance_area": 1e-11}],
    ),
    ({"r_parallel": 10, "damping": 1e-4, "barrier": 5}, "raise r_parallel$", [{"r_parallel": 1e3}]),
    (
        {"barrier": 15, "diameter_sigma": 0.15, "anisotropy_sigma": 0.25},
        "dwell_sigma would be .* lower diameter_sigma or anisotropy_sigma$",
        [{"diameter_sigma": 0.05}, {"anisotropy_sigma": 0.05}],
    ),
    ({"reset_voltage": 0.3}, "must be negative$", [{"reset_voltage": -0.3}]),
    ({"reset_voltage": -0.01}, "make reset_voltage more negative$", [{"reset_voltage": -0.1}]),
    ({"voltage_limits": [0, 0.01]}, "widen voltage_limits$", [{"voltage_limits": [0, 0.3]}]),
    (
        {"voltage_limits": [0, 0.3], "reset_width": 1e-9},
        "lengthen reset_width, or remove it$",
        [{"reset_width": 5e-9}, {"reset_width": None}],
    ),
]


@pytest.fixture
def load(tmp_path):
    def card_of(keys):
        tables = {"magnet": {}}
        for key, value in (LAYER | keys).items():
            if value is not None:
                tables.setdefault(TABLE_OF.get(key, "magnet"), {})[key] = value
        (tmp_path / "magnet.toml").write_text(tomli_w.dumps(tables).replace("\n\n", "\n"))
        return hp.load_card(tmp_path / "magnet.toml")

    return card_of


@pytest.mark.parametrize(("fault", "advice", "cures"), CASES)
def test_the_advice_of_an_error_works(load, fault, advice, cures):
    with pytest.raises(hp.InputError, match=advice):
        load(fault)
    for cure in cures:
        assert load(fault | cure).computed


def test_a_reset_stays_within_the_voltages_of_a_card(load):
    """The cheapest reset would need 25 V, though the long write needs only 12 V."""
    assert load({"r_parallel": 4e5, "pulse_width": 1e-5}).cycle.reset_voltage == -20


@pytest.mark.parametrize(
    ("barrier", "advice", "cure"),
    [
        (18, 'to pulse it, give kind = "switching"', {}),
        (5, 'to pulse it, raise its barrier and give kind = "switching"', {"barrier": 18}),
    ],
)
def test_the_advice_on_pulsing_a_free_running_magnet_works(load, barrier, advice, cure):
    keys = {"barrier": barrier, "pulse_width": 1e-9}
    with pytest.warns(hp.HyperpbitWarning, match=advice):
        load(keys)
    with warnings.catch_warnings(action="error"):
        assert not load(keys | {"kind": "switching"} | cure).free_running
