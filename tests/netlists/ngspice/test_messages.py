"""Lines as ngspice 39 and 46 print them."""

import pytest

from hyperpbit.netlists.ngspice.messages import doubts_in, first_error, fraction_done

HARMLESS = [
    "Note: No compatibility mode selected!",
    "Note: can't find the initialization file spinit.",
    "Warning: can't find the initialization file spinit.",
    "Circuit: * hyperpbit deck, format 1: error singular matrix.cnf on stt-40nm, run 1",
    "Doing analysis at TEMP = 27.000000 and TNOM = 27.000000",
    "Using SPARSE 1.3 as Direct Linear Solver",
    "Using KLU as Direct Linear Solver",
    "Note: Starting dynamic gmin stepping",
    "Trying gmin =   1.0000E-03 Note: One successful gmin step",
    "Warning: Dynamic gmin stepping failed",
    "Warning: source stepping failed",
    "Note: Transient op finished successfully",
    "No. of Data Rows : 52",
    "",
]


def test_chatter_is_neither_an_error_nor_a_doubt():
    assert first_error(HARMLESS) is None
    assert doubts_in(HARMLESS) == []


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Error on line:", "  r1 y 0 1k foo=3", "unknown parameter (foo)"], "(foo)"),
        (
            ["Error on line 9 or its substitute:", "r1 y 0 foo=3", "unknown parameter (foo)"],
            "(foo)",
        ),
        (["Netlist line no. 0:", "Undefined parameter [nope]"], "[nope]"),
        (
            ["Error in netlist line no. 12, new internal line no. 9:", "Undefined parameter [a]"],
            "[a]",
        ),
        (['Too few parameters for subcircuit type "and2" (instance: xx1)'], "and2"),
        (
            [
                "doAnalyses: TRAN:  Timestep too small; time = 2e-08",
                "",
                "run simulation(s) aborted",
            ],
            "2e-08",
        ),
        (["YYparse error, syntax error, in expression: parsing stopped at line 9"], "syntax"),
        (["run simulation interrupted"], "interrupted"),
        (["Error: memory required (9 Bytes)"], "memory"),
        (
            [
                "A cause",
                "Error: ngspice.dll cannot recover and awaits to be reset or detached",
            ],
            "A cause",
        ),
        (
            [
                "Warning: singular matrix:  check node y",
                "Error: Transient op failed, timestep too small",
            ],
            "check node y",
        ),
    ],
)
def test_an_error_is_found_with_its_cause(lines, cause):
    assert cause in first_error(HARMLESS + lines)


def test_a_repeated_doubt_is_given_once():
    log = [f"{start}Warning: singular matrix:  check node y" for start in ("", "Trying gmin = 1 ")]
    assert doubts_in(log) == ["singular matrix: check node y"]


def test_progress():
    assert [fraction_done(text) for text in ("tran: 12.5%", "--ready--", "op")] == [
        0.125,
        None,
        None,
    ]


@pytest.mark.parametrize(
    "line",
    [
        "Warning: r.x1.r1: resistance to low, set to 1 mOhm",
        "Warning: Value of resistor r.x1.r1 is too small, set to 1.000000e-12",
        "Note: v.x1.vx: has no value, DC 0 assumed",
        "Warning : IC on non-existent node - x1.nosuch, ignored",
    ],
)
def test_a_value_that_ngspice_made_up_is_a_doubt_once_for_all_copies_of_a_cell(line):
    copies = [line.replace("x1.", place) for place in ("x2.xa.", "x3.", "x1.")]
    assert doubts_in(HARMLESS + copies) == [line.partition(": ")[2]]


def test_a_dropped_element_is_an_error():
    line = "Warning: 'c.x1.c1 b 0 ' is not a valid capacitor instance line, ignored!"
    assert "c.x1.c1 b 0" in first_error([*HARMLESS, line])
