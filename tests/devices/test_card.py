import re

import pytest

from hyperpbit import Card, InputError, load_card

TEXT = """version = 1
name = "bench 3"

[curve]
v50 = 0.5
width = 0.02

[junction]
r_parallel = 3000
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "card.toml"
    path.write_text(text, encoding=encoding)
    return load_card(path)


def test_a_card_round_trips_with_awkward_text(tmp_path):
    card = Card(
        name='a "name"\n[curve] µ',
        curve={"model": "skewed", "v50": -0.4, "width": 0.01, "power": 2, "direction": "falling"},
        source={"note": "x = 1\n", "errors": {"v50": 1e-4}},
    ).with_imperfections(offset_sigma=0.01, weight_bits=5, trim_step=0.0)
    card.save(tmp_path / "card.toml")
    assert load_card(tmp_path / "card.toml") == card


def test_what_a_card_leaves_out_is_marked_assumed(tmp_path):
    assert load(tmp_path, TEXT).junction.assumed == ("tmr", "pulse_width", "dwell_time")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_case(tmp_path, encoding):
    text = TEXT.replace("v50", 'MODEL = "Logistic"\nV50').replace("\n", "\r\n")
    assert load(tmp_path, text, encoding) == load(tmp_path, TEXT)


def test_pasted_typography(tmp_path):
    assert load(tmp_path, TEXT.replace("= 0.5", "=\u00a0\u22120.5")).curve.v50 == -0.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("width", "widht", "line 6: unknown key 'curve.widht'; did you mean width?"),
        ("width = 0.02", "", "line 4: the key curve.width is missing"),
        ("0.02", "nan", "line 6: curve.width = nan: should be a finite number"),
        ("0.02", "38.8", "line 6: curve.width = 38.8: should be between 1e-07 and 2 volts"),
        ("0.5", "686", "line 5: curve.v50 = 686: should be between -20 and 20 volts"),
        ("0.02", '"20 mV"', "line 6: curve.width = '20 mV': should be a valid number"),
        ("0.02", "0,02", "line 6: is not valid TOML"),
        ("0.02", "20 mV", "in 'width = 20 mV'"),
        ("3000", "3.0", "line 9: junction.r_parallel = 3.0: should be between 10 and"),
        ("v50 =", 'model = "skewed"\nv50 =', "curve: the skewed model needs power"),
        ("v50 =", "floor = 0.1\nv50 =", "curve: the logistic model takes no floor"),
        ("version = 1", "version = 4\nnew = 1", "line 1: this card has version 4"),
    ],
)
def test_a_hand_edited_fault_names_its_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, TEXT.replace(old, new))


def test_an_unknown_device_lists_the_shipped_ones():
    with pytest.raises(InputError, match=r"nope: is neither .*stt-40nm"):
        load_card("nope")


def test_imperfections_are_checked_and_can_be_removed():
    card = load_card().with_imperfections(drive_range=0.1, noise_sigma=0.01)
    assert card.with_imperfections(drive_range=None, noise_sigma=None) == load_card()
    with pytest.raises(InputError, match="did you mean offset_sigma"):
        card.with_imperfections(ofset_sigma=0.1)
    with pytest.raises(InputError, match=r"stuck_fraction = 5.*not percent"):
        card.with_imperfections(stuck_fraction=5)
