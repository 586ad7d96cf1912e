"""Show `--help` in sections: the common options first, then those of each group of options."""

import inspect
from collections import defaultdict
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

from typer.core import TyperCommand

from .circuit_options import CircuitOptions
from .measurement_options import MeasurementOptions
from .options import NonidealityOptions, ProblemOptions, RunOptions

_ARGUMENTS = "Arguments"
_ALL_OPTIONS = "Options"
_COMMON = "Common options"
_FURTHER = "Further options"
_RUNNING = "Running"
_GROUP_TITLES = {
    RunOptions: "The machine",
    CircuitOptions: "The circuit",
    NonidealityOptions: "Non-idealities, by default the card's own",
    MeasurementOptions: "Reading measurements, by default as the file tells",
    ProblemOptions: "Reading problems",
}
_SECTION_ORDER = (_ARGUMENTS, _ALL_OPTIONS, _COMMON, _FURTHER, *_GROUP_TITLES.values(), _RUNNING)

_LISTED_FLAGS = {
    _COMMON: (
        "--output",
        "--device",
        "--problem",
        "--model",
        "--bench",
        "--runs",
        "--sweeps",
        "--beta",
        "--rule",
        "--mode",
        "--cells",
        "--target-success",
        "--slowdown",
        "--target-value",
        "--plot",
        "--save",
        "--json",
    ),
    _RUNNING: ("--seed", "--threads", "--scheduler", "--force", "--help"),
}
"""These sections take the flags that they list, in that order, from whichever group has them."""
_MAX_WITHOUT_SECTIONS = 10
"""A command with at most this many parameters shows all of its options in one list."""

_SPICE_DEFAULTS = {"runs": "1", "sweeps": "500", "order": "coloured"}
ENGINE_DEFAULTS = {
    "anneal": {"runs": "100", "sweeps": "5000; 1650 if unclocked", "order": "sequential"},
    "budget": {"sweeps": "5000", "order": "sequential"},
    "spice": _SPICE_DEFAULTS,
    "netlist": _SPICE_DEFAULTS,
    "crosscheck": {
        "runs": "2; 200 if focused",
        "sweeps": "1000; 100 if focused",
        "order": "coloured",
    },
}
"""Each command's engine chooses these values for the fields of Settings that are left out.

They are repeated here because importing the engines would slow `--help`. A test compares them.
"""


class _HelpRow(NamedTuple):
    """One parameter in `--help`. Rows of equal `rank` keep the order of their declaration."""

    rank: int
    usage: str
    text: str


class SectionedHelp(TyperCommand):
    """A command whose `--help` sorts its options into titled sections."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the command's arguments and options to the help page, section by section."""
        group_titles = self._group_titles()
        defaults = ENGINE_DEFAULTS.get(str(self.name), {})
        sections: defaultdict[str, list[_HelpRow]] = defaultdict(list)
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if not record:
                continue
            usage, text = record
            if parameter.name in defaults:
                text += f" [default: {defaults[parameter.name]}]"
            title, rank = self._section_of(parameter, group_titles)
            sections[title].append(_HelpRow(rank, usage, text))
        for title in _SECTION_ORDER:
            rows = sorted(sections[title], key=lambda row: row.rank)
            if rows:
                with formatter.section(title):
                    formatter.write_dl([(row.usage, row.text) for row in rows])

    def _section_of(self, parameter: Any, group_titles: dict[str, str]) -> tuple[str, int]:
        """Return the title of a parameter's section, and the parameter's rank within it."""
        if parameter.param_type_name == "argument":
            return _ARGUMENTS, 0
        if len(self.params) <= _MAX_WITHOUT_SECTIONS:
            return _ALL_OPTIONS, 0
        for title, listed in _LISTED_FLAGS.items():
            for flag in parameter.opts:
                if flag in listed:
                    return title, listed.index(flag)
        return group_titles.get(parameter.name, _FURTHER), 0

    def _group_titles(self) -> dict[str, str]:
        """Return the section title of each option that `with_groups` took from a dataclass."""
        titles: dict[str, str] = {}
        if self.callback is None:
            return titles
        for parameter in inspect.signature(inspect.unwrap(self.callback)).parameters.values():
            group: Any = parameter.annotation
            for base, title in _GROUP_TITLES.items():
                if isinstance(group, type) and is_dataclass(group) and issubclass(group, base):
                    titles |= {field.name: title for field in fields(group)}
        return titles
