"""Lines that ngspice would drop, or give a value of its own, are named before it runs."""

import pytest

from hyperpbit import HyperpbitWarning, InputError
from hyperpbit.netlists.wiring.spice_file import read_spice_file
from hyperpbit.netlists.wiring.spice_includes import included_files


def cell(line):
    return f".subckt and2 a b y vdd\nR2 y 0 1k\n{line}\n.ends\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("R1 a y", "this resistor no value"),
        ("R1 a y ; 1k", "no value"),
        ("C1 y 0 ic = 0", "this capacitor no value"),
        ("L1 y 0", "this inductor no value"),
        ("Vx r 0", "this source no value"),
        ("Ix r 0 DC", "this source no value"),
        ("R1 a y 1,5k", "decimal comma"),
        ("R1 a y 4k7", "write 4k7 as 4.7k"),
        ("R1 a y 1k 2k", "two values"),
        ("C1 a y 10 pF", "space before its prefix"),
        ("# R1 a y 1k", "is no SPICE statement"),
        (".ic V(y)", "has no `= value`"),
    ],
)
def test_a_line_without_one_clear_value_is_an_error(spice_file, line, cause):
    with pytest.raises(InputError, match=f"mine.subckt, line 3: .*{cause}"):
        read_spice_file(spice_file(cell(line)))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (cell(".options reltoll=1e-6"), "mine.subckt, line 3: .*did you mean reltol"),
        (cell("M1 y a 0 0 nch w=1u"), "mine.subckt, line 3: .*lacks W or L"),
        (cell("") + ".end\n* fine\n" + cell(""), "mine.subckt, line 7: .*after .end"),
        (cell(".include part.inc"), "part.inc, line 2: .*no value"),
    ],
)
def test_a_doubtful_line_is_a_warning(spice_file, text, doubt):
    spice_file("* part\nC1 y 0\n", "part.inc")
    with pytest.warns(HyperpbitWarning, match=doubt):
        read_spice_file(spice_file(text))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "line",
    [
        "R1 a y\n* its value\n+ 1k",
        "R1 a y r = {1k * 2} tc1=0",
        "R1 a y poly l=1u w=1u",
        "R1 a n$1 1k $2k",
        "C1 a y '2 * 1p' ic=0",
        "C1 a y 1e-12 m=2",
        "V1 a y dc 0 ac 1 0",
        "V1 a y 0 PULSE(0,1,1n 1n)",
        "M1 y a 0 0 nch W = 1u L={l}",
        ".option RELTOL = 1e-4 klu",
    ],
)
def test_an_ordinary_line_passes(spice_file, line):
    assert line in read_spice_file(spice_file(cell(line))).text


def test_a_dollar_begins_a_comment_line(spice_file):
    text = "$ Models\n.model n nmos\n  $level\n+ level=1 $\n$\n$ end\n"
    kept = "* Models\n.model n nmos\n*level\n+ level=1 $\n*\n* end"
    assert read_spice_file(spice_file(text)).text == kept


def test_includes_are_followed_to_any_depth_and_round_a_loop(spice_file):
    inner = spice_file(".LIB tt\n.include 'a b.inc'\n.endl\n*.include unused\n", "inner.lib")
    deepest = spice_file(".lib inner.lib tt\n", "a b.inc")
    spice_file("", "unused"), spice_file("", "tt")
    assert list(included_files([f'.lib "{inner}" tt'])) == [str(inner), str(deepest)]
