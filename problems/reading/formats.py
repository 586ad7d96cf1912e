"""Tell a problem file's format, and read it."""

from itertools import islice
from pathlib import PurePath

from ...common.checks import choice
from ...common.errors import InputError, warn_no_effect
from ...common.text import FilePath, display_name, read_text
from ..energy import Energy
from ..formula import Formula
from .declared import Declared, declared_by
from .dimacs import parse_formula
from .entries import fields
from .lines import DECIMAL, LINES_TO_TELL, content
from .quadratic import OBJECTIVES, parse_quadratic

FORMATS = ("cnf", "wcnf", *OBJECTIVES)

_SUFFIXES = {f".{format}": format for format in FORMATS if format != "cnf"} | {
    ".gset": "maxcut",
    ".mc": "maxcut",
    ".rudy": "maxcut",
    ".sparse": "biqmac",
}


def read_problem(
    path: FilePath, format: str | None = None, maximize: bool = False, *, ignore_count: bool = False
) -> Formula | Energy:
    """Read a formula, graph, matrix or Ising model, plain or compressed; `-` is standard input.

    Args:
        format: `cnf`, `wcnf`, `maxcut`, `qubo`, `biqmac` or `ising`. It is needed only where
            neither a header nor the file's suffix tells, and must agree with a header.
        maximize: Seek the largest value of a matrix or an Ising model, not the least.
        ignore_count: Read a file whose header declares another number of clauses or entries than
            it holds, with a warning.
    """
    format = None if format is None else choice("format", format, FORMATS)
    text, name = read_text(path), display_name(path)
    declared = declared_by(text, name)
    format = _format_of(text, name, format, declared)
    if maximize and format in (None, "cnf", "wcnf", "maxcut"):
        why = "a cut is always maximised" if format == "maxcut" else "a formula's cost is minimised"
        warn_no_effect("maximize", why, f" on {name}")
    if format in OBJECTIVES:
        return parse_quadratic(text, name, format, bool(maximize), ignore_count, declared)
    return parse_formula(text, name, format, ignore_count)


def _format_of(text: str, name: str, given: str | None, declared: Declared) -> str | None:
    """By the header, the option, or the suffix. None leaves it to the reader of formulas."""
    if declared.formats and declared.formats[0] not in FORMATS:
        return None
    if declared.formats and given not in (None, *declared.formats):
        cause = f"its header says {declared.says}, but the format was given as {given}"
        raise InputError(cause, name, declared.line)
    if len(declared.formats) == 1:
        return declared.formats[0]
    named = (_SUFFIXES.get(suffix) for suffix in reversed(PurePath(name.lower()).suffixes))
    if known := given or next((s for s in named if s in (declared.formats or FORMATS)), None):
        return known
    lines = islice(content(text, name, "cC#%"), LINES_TO_TELL)
    split = ((number, fields(line[:1000])) for number, line in lines)
    rows = [(n, words) for n, words in split if words and all(map(DECIMAL.fullmatch, words[:2]))]
    # Clauses end with 0, and entries seldom do.
    entries = [w for _, w in rows if 1 < len(w) < 10 and w[-1] != "0" and DECIMAL.match(w[-1])]
    if declared.matrix or 2 * len(entries) > len(rows):
        cause = (
            "lines of 'i j value' could be a graph, a matrix or an Ising model; "
            "add --format maxcut, qubo, biqmac or ising"
        )
        raise InputError(cause, name, declared.line or rows[0][0])
    return None
