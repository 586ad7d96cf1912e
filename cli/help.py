"""`--help` in sections: the common options first, and then those of each dataclass of options."""

import inspect
from dataclasses import fields, is_dataclass
from typing import Any

from typer.core import TyperCommand

from .circuit_options import CircuitOptions
from .options import FlawOptions, ProblemOptions, RunOptions
from .reading_options import Reading

_FIRST, _OWN, _LAST = "Common options", "Further options", "Running"
_GROUPS = {
    RunOptions: "The machine",
    CircuitOptions: "The circuit",
    FlawOptions: "Flaws, by default the card's own",
    Reading: "Reading measurements, by default as the file tells",
    ProblemOptions: "Reading problems",
}
# In the order in which they are shown.
_COMMON = """
    --output --device --problem --model --bench --runs --sweeps --beta --rule --mode --cells
    --target-success --slowdown --target-value --plot --save --json
""".split()  # noqa: SIM905
_RUNNING = ["--seed", "--threads", "--scheduler", "--force", "--help"]
_FEW = 10
"""So many options need no sections."""

# What each engine chooses for a field of Settings that is left out. Importing them would be slow.
_ANNEAL = {"runs": "100", "sweeps": "5000; 1650 if free", "order": "sequential"}
_SPICE = {"runs": "1", "sweeps": "500", "order": "coloured"}
ENGINE_DEFAULTS = {
    "anneal": _ANNEAL,
    "budget": {"sweeps": "5000", "order": "sequential"},
    "spice": _SPICE,
    "netlist": _SPICE,
    "crosscheck": _SPICE | {"runs": "2; 200 if focused", "sweeps": "1000; 100 if focused"},
}


class SectionedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles, defaults = self._titles(), ENGINE_DEFAULTS.get(str(self.name), {})
        order = "Arguments", "Options", _FIRST, _OWN, *_GROUPS.values(), _LAST
        sections: dict[str, list[tuple[int, tuple[str, str]]]] = {title: [] for title in order}
        for each in self.get_params(ctx):
            if not (record := each.get_help_record(ctx)):
                continue
            if each.name in defaults:
                record = record[0], f"{record[1]} [default: {defaults[each.name]}]"
            title, place = titles.get(str(each.name), _OWN), 0
            for listed, flags in (_FIRST, _COMMON), (_LAST, _RUNNING):
                if flag := next((flag for flag in each.opts if flag in flags), None):
                    title, place = listed, flags.index(flag)
            if each.param_type_name == "argument":
                title = "Arguments"
            elif len(self.params) <= _FEW:
                title, place = "Options", 0
            sections[title].append((place, record))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl([row for _, row in sorted(rows, key=lambda row: row[0])])

    def _titles(self) -> dict[str, str]:
        """The section of each option that came from a dataclass; see `with_groups`."""
        own = inspect.signature(inspect.unwrap(self.callback or print)).parameters.values()
        return {
            field.name: title
            for group in (each.annotation for each in own if is_dataclass(each.annotation))
            for kind, title in _GROUPS.items()
            if kind in group.__mro__  # type: ignore[union-attr]
            for field in fields(group)
        }
