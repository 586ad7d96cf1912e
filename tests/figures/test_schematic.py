import pytest

from hyperpbit import InputError
from hyperpbit.figures.schematic import plot_schematic
from hyperpbit.netlists.process.references import FARADS


def labels(name):
    return [text.get_text() for text in plot_schematic(name).texts]


def test_the_transistor_schematic_shows_every_reference_of_the_deck():
    assert {name.capitalize() for name in FARADS} <= set(labels("sky130"))


def test_a_hyperedge_feeds_each_bit_the_product_of_the_other_two():
    products = [label for label in labels("hyperedge") if label.startswith("$-W x")]
    assert products == ["$-W x_2 x_3$", "$-W x_1 x_3$", "$-W x_1 x_2$"]


def test_an_unknown_schematic_is_refused():
    with pytest.raises(InputError, match="pbit, hyperedge"):
        plot_schematic("gate")
