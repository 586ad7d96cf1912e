"""Tell a problem file's format, and read it."""

from itertools import islice
from pathlib import PurePath

from ...common.checks import choice
from ...common.errors import InputError, warn
from ...common.text import FilePath, display_name, read_text
from ..energy import Energy
from ..formula import Formula
from .dimacs import parse_formula
from .entries import fields
from .lines import DECIMAL, content
from .quadratic import OBJECTIVES, parse_quadratic

FORMATS = ("cnf", "wcnf", *OBJECTIVES)

_SUFFIXES = {f".{format}": format for format in FORMATS if format != "cnf"} | {
    ".gset": "maxcut",
    ".mc": "maxcut",
    ".rudy": "maxcut",
    ".sparse": "biqmac",
}
_LINES_TO_TELL = 200


def read_problem(
    path: FilePath, format: str | None = None, maximize: bool = False, *, ignore_count: bool = False
) -> Formula | Energy:
    """Read a formula, graph, matrix or Ising model, plain or compressed; `-` is standard input.

    Args:
        format: `cnf`, `wcnf`, `maxcut`, `qubo`, `biqmac` or `ising`. It is needed only where
            neither a header nor the file's suffix tells.
        maximize: Seek the largest value of a matrix or an Ising model, not the least.
        ignore_count: Read a file whose header declares another number of clauses or entries than
            it holds, with a warning.
    """
    format = None if format is None else choice("format", format, FORMATS)
    text, name = read_text(path), display_name(path)
    format = _format_of(text, name, format)
    if maximize and format in (None, "cnf", "wcnf", "maxcut"):
        why = "a cut is always maximised" if format == "maxcut" else "a formula's cost is minimised"
        warn(f"{name}: maximize has no effect, since {why}")
    if format in OBJECTIVES:
        return parse_quadratic(text, name, format, bool(maximize), ignore_count)
    return parse_formula(text, name, format, ignore_count)


def _format_of(text: str, name: str, given: str | None) -> str | None:
    """By the header, the option, or the suffix. None leaves it to the reader of formulas."""
    rows: list[tuple[int, list[str]]] = []
    for number, line in islice(content(text, name, "cC#%"), _LINES_TO_TELL):
        words = fields(line[:1000].lower())
        if words[:1] == ["p"] and not rows:
            declared = "".join(words[1:2])
            if given not in (None, declared) and declared in FORMATS:
                cause = f"its header says {declared}, but the format was given as {given}"
                raise InputError(cause, name, number)
            return "qubo" if declared == "qubo" else None
        if words and all(map(DECIMAL.fullmatch, words[:2])):
            rows.append((number, words))
    suffixes = reversed(PurePath(name.lower()).suffixes)
    if known := given or next((_SUFFIXES[s] for s in suffixes if s in _SUFFIXES), None):
        return known
    # Clauses end with 0, and entries seldom do.
    entries = [words for _, words in rows if len(words) in (2, 3) and words[-1] != "0"]
    if 2 * len(entries) > len(rows):
        cause = (
            "lines of 'i j value' could be a graph, a matrix or an Ising model; "
            "add --format maxcut, qubo, biqmac or ising"
        )
        raise InputError(cause, name, rows[0][0])
    return None
