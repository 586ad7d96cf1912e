"""`--help` can be scanned, and tells the truth."""

import re

import pytest
from commands import COMMANDS, having, options

from hyperpbit import load_card
from hyperpbit.cli.help import ENGINE_DEFAULTS
from hyperpbit.machine.kinds.free_running import FREE_SWEEPS
from hyperpbit.machine.settings import ANNEAL_DEFAULTS, Settings
from hyperpbit.netlists.engine import SPICE_DEFAULTS
from hyperpbit.studies.budget.arguments import budget_settings
from hyperpbit.studies.crosscheck.criteria import FirstHits, SteadyState


def sections(cli, command):
    """The text of each option, by its first long name, under each title."""
    parts = re.split(r"^(\S.*):\n", cli(command, "--help").stdout, flags=re.M)
    found = {}
    for title, text in zip(parts[1::2], parts[2::2], strict=True):
        if rows := re.findall(r"^  (?:-\w, )?(--[\w-]+)(.*(?:\n   .*)*)", text, re.M):
            found[title] = {flag: " ".join(rest.split()) for flag, rest in rows}
    return found


@pytest.mark.parametrize("command", COMMANDS)
def test_each_option_stands_once_and_the_common_ones_come_first(cli, command):
    found = sections(cli, command)
    shown = [flag for rows in found.values() for flag in rows]
    assert sorted(shown) == sorted([*options(command), "--help"])
    title, first = next(iter(found.items()))
    assert len(first) <= 15
    assert title == "Common options" or len(found) == 1
    assert {"--device", "--output", "--sweeps", "--target-value"} & {*shown} <= {*first}


def test_the_defaults_that_it_gives_are_the_engines(cli):
    truth = {
        "anneal": [ANNEAL_DEFAULTS, ANNEAL_DEFAULTS._replace(sweeps=FREE_SWEEPS)],
        "budget": [budget_settings(Settings(), load_card(), None)],
        "spice": [SPICE_DEFAULTS],
        "netlist": [SPICE_DEFAULTS],
        "crosscheck": [SteadyState.defaults, FirstHits.defaults],
    }
    assert {*truth} == {*ENGINE_DEFAULTS} == {*having("--order")}
    for command, used in truth.items():
        said = {flag: row for rows in sections(cli, command).values() for flag, row in rows.items()}
        for name in "runs", "sweeps", "order":
            (default,) = re.findall(r"\[default: (.*?)(?: if \w+)?]", said[f"--{name}"])
            assert {*default.split("; ")} == {str(getattr(each, name)) for each in used}


def test_every_target_has_a_name_that_says_which_it_is_and_keeps_its_old_one():
    for command in COMMANDS:
        for option in options(command).values():
            if "--target" in option.opts:
                success = command in ("assess", "budget")
                assert ("--target-success" if success else "--target-value") in option.opts


def test_maximize_names_every_kind_of_problem_that_it_applies_to(cli):
    said = {flag: row for rows in sections(cli, "anneal").values() for flag, row in rows.items()}
    assert "QUBO, Ising or OPB" in said["--maximize"]
