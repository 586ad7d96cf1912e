"""Which curves share a card, on curves that are given exactly, so that each rule has its edge."""

import numpy as np
import pytest

from hyperpbit import TableOptions
from hyperpbit.calibration.account import Account
from hyperpbit.calibration.columns.groups import Tag
from hyperpbit.calibration.conditions import group_by_condition
from hyperpbit.calibration.fitting.variation import Specimen
from hyperpbit.common.errors import held_warnings
from hyperpbit.devices.curve import Curve

HEAP = 0.5 + np.array([3, -9, 12, 0, -14, 7, -4, 10]) / 1000


def specimen(*tags, v50=0.5, direction="rising", **facts):
    return Specimen(tags, Curve(v50=float(v50), width=0.02, direction=direction), facts)


def device(name):
    return Tag("device", str(name), "device")


def named(names, centres=HEAP, column="", source="files"):
    pairs = zip(names, centres, strict=False)
    return [specimen(Tag(column, str(name), source), v50=v50) for name, v50 in pairs]


def pooled(specimens, **options):
    """The indices of the specimens on each card by its label, and all warnings."""
    account = Account(TableOptions(**options))
    with held_warnings() as said:
        found = group_by_condition(specimens, account, "f")
        account.warn_of_unused_options("f")
    return {label: [*map(specimens.index, own)] for label, own in found.items()}, "\n".join(said)


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("field", (0.0, 12.0), ("0 (field)", "12 (field)")),
        ("field", (-5.0, 5.0), ("-5 (field)", "5 (field)")),
        ("temperature", (300.0, 310.0), ("300 K", "310 K")),
        ("pulse_width", (1e-9, 2e-9), ("1 ns", "2 ns")),
        ("direction", ("rising", "falling"), ("rising", "falling")),
        ("switches_to", ("parallel", "antiparallel"), ("parallel", "antiparallel")),
    ],
)
def test_devices_share_a_card_only_under_one_condition(key, values, labels):
    specimens = [specimen(device(i), **{key: values[i % 2]}) for i in range(4)]
    assert pooled(specimens) == ({labels[0]: [0, 2], labels[1]: [1, 3]}, "")
    assert pooled(specimens[::2]) == ({"": [0, 1]}, "")


def test_readings_that_wander_are_one_condition():
    kelvin = 294.8, 295.2, 294.9, 349.8, 350.3
    cards, _ = pooled([specimen(device(i), temperature=t) for i, t in enumerate(kelvin)])
    assert [*cards.values()] == [[0, 1, 2], [3, 4]]


def test_what_is_not_known_differs_only_from_several_values():
    facts = [{}, {}, {"temperature": 300.0, "switches_to": "parallel"}, {"temperature": 350.0}]
    specimens = [specimen(device(i), **own) for i, own in enumerate(facts)]
    assert pooled(specimens[:3])[0] == {"": [0, 1, 2]}
    assert pooled(specimens)[0] == {"unknown temperature": [0, 1], "device=2": [2], "device=3": [3]}


def test_curves_with_one_label_do_not_replace_one_another():
    specimens = [specimen(device("A"), direction=way) for way in ("rising", "falling")]
    assert pooled(specimens)[0] == {"device=A": [0], "device=A, falling": [1]}


@pytest.mark.parametrize(
    ("names", "are_devices"),
    [
        ("A B C", True),
        ("0 1", True),
        ("P_2 P_1", True),
        ("D3 D7", True),
        ("B C", False),
        ("2 3", False),
        ("1 2 4", False),
        ("anneal1 anneal2", False),
        ("P_1 Psw_2", False),
        ("A B cold", False),
    ],
)
def test_names_that_merely_count_are_devices_with_a_warning(names, are_devices):
    specimens = named(names.split())
    cards, said = pooled(specimens)
    assert len(cards) == (1 if are_devices else len(specimens))
    assert ("give --devices none" if are_devices else "give --devices files") in said
    assert len(pooled(specimens, devices="none")[0]) == len(specimens)
    assert pooled(specimens, devices="Files") == ({"": [*range(len(specimens))]}, "")


@pytest.mark.parametrize(
    ("names", "centres", "cards"),
    [
        (range(8), HEAP, 1),
        (range(7), HEAP, 7),
        (range(8), np.sort(HEAP), 8),
        ([3, 0, 6, 1, 7, 4, 2, 5], np.sort(HEAP)[[3, 0, 6, 1, 7, 4, 2, 5]], 8),
        (range(8), HEAP + [0, 0.2] * 4, 8),
        (np.arange(8) + 0.5, HEAP, 8),
        ([*range(7), "7 mA"], HEAP, 8),
        ([*range(7), "aged"], HEAP, 8),
        ([f"x{i % 4}_y{i // 4}" for i in range(8)], HEAP, 1),
    ],
)
def test_numbers_in_a_column_are_devices_only_if_many_form_one_heap(names, centres, cards):
    assert len(pooled(named(names, centres, "zq", "unknown"))[0]) == cards


def test_one_of_two_numbers_in_a_name_may_be_a_condition():
    assert len(pooled(named(f"lot{10 + i}" for i in range(8)))[0]) == 1
    assert len(pooled(named(f"lot{i % 4}_k{i // 4}" for i in range(8)))[0]) == 8


def test_a_numbered_column_may_be_drift_and_is_no_device_by_its_cells():
    cards, said = pooled(named([1, 2, 3], column="zq", source="unknown"), devices="unknown")
    assert (len(cards), "--devices 'zq', and if runs, this is drift" in said) == (3, True)
    for other in named("ABC", column="zq", source="unknown"), named([2, 7], HEAP, "zq", "unknown"):
        assert pooled(other)[1].endswith("--devices 'zq'")


def test_conditions_that_explain_themselves_get_no_warning():
    assert pooled(named(["5 mA", "6 mA"])) == ({"5 mA": [0], "6 mA": [1]}, "")
    assert pooled(named(range(8), HEAP, "tilt", "setting"))[1] == ""
    assert pooled([specimen(Tag("", f"x{t:g}", "files"), field=t) for t in (3.0, 9.0)])[1] == ""
    assert pooled(named(["a", "b"]), devices="none") == ({"a": [0], "b": [1]}, "")


def test_the_rest_of_a_name_of_a_device_is_its_condition():
    assert pooled(named(["dev1_aged", "dev2_aged"])) == ({"": [0, 1]}, "")
    assert pooled(named(["dev1_aged", "dev2_aged", "dev1_new"]))[0] == {
        "aged": [0, 1],
        "dev1_new": [2],
    }


@pytest.mark.parametrize(
    ("lots", "shift", "cards", "warned"),
    [
        ("xxxxyyyy", 0.04, 2, False),
        ("xxxxyyyy", 0.012, 1, True),
        ("abcdefgh", 0.04, 1, True),
        ("xxxxxxxx", 0.04, 1, False),
    ],
)
def test_a_column_that_was_left_out_may_yet_sort_the_devices(lots, shift, cards, warned):
    specimens = [
        specimen(device(i), Tag("lot", lots[i], "unknown", False), v50=HEAP[i] + shift * (i > 3))
        for i in range(8)
    ]
    found, said = pooled(specimens)
    assert (len(found), "'lot' differs" in said) == (cards, warned)


@pytest.mark.parametrize(
    "origins", [(("", "files"), ("", "sheets")), (("lot", "unknown"), ("step", "unknown"))]
)
def test_each_origin_of_labels_is_judged_by_itself(origins):
    specimens = [
        specimen(*(Tag(c, text, source) for (c, source), text in zip(origins, pair, strict=True)))
        for pair in (("dev1", "aged"), ("dev2", "aged"), ("dev1", "new"), ("dev2", "new"))
    ]
    cards, said = pooled(specimens, devices="headers")
    assert [*cards.values()] == [[0, 1], [2, 3]]
    assert "each is a condition" in said
    assert "--devices has no effect" in said
