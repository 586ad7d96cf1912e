"""Detect a problem file's format, and read the file."""

from itertools import islice
from pathlib import PurePath

from ...common.checks import choice
from ...common.errors import InputError, warn_no_effect
from ...common.text import FilePath, display_name, read_text
from ..energy import Energy
from ..formula import Formula
from .declared import Declared, declared_by
from .dimacs import parse_formula
from .entry_lines import COMMENTS, split_fields
from .lines import DECIMAL, DETECTION_LINES, DETECTION_WIDTH, begins_with_numbers, content_lines
from .opb import parse_opb
from .quadratic import OBJECTIVES, parse_quadratic

FORMATS = ("cnf", "wcnf", *OBJECTIVES, "opb")

_FORMAT_BY_SUFFIX = {
    ".wcnf": "wcnf",
    ".maxcut": "maxcut",
    ".gset": "maxcut",
    ".mc": "maxcut",
    ".rudy": "maxcut",
    ".qubo": "qubo",
    ".biqmac": "biqmac",
    ".sparse": "biqmac",
    ".ising": "ising",
}
"""These suffixes name a format. `.cnf` does not, since weighted formulas carry it too."""
_MAX_ENTRY_FIELDS = 9
"""When a format is detected, a line with more fields than this does not count as an entry."""


def read_problem(
    path: FilePath, format: str | None = None, maximize: bool = False, *, ignore_count: bool = False
) -> Formula | Energy:
    r"""Read a formula, a graph, a matrix, an Ising model or a polynomial from a file.

    Args:
        path: The file, plain or compressed, or `-` for standard input.
        format: `cnf`, `wcnf`, `maxcut`, `qubo`, `biqmac`, `ising` or `opb`. It is needed only
            where neither a header nor the file's suffix tells, and must agree with a header.
        maximize: Seek the largest value of a matrix, an Ising model or a polynomial, not the least.
        ignore_count: Read a file whose header declares another number of clauses or entries than
            it holds, with a warning.

    Returns:
        A `Formula` for `cnf` and `wcnf`, and an `Energy` for the other formats. H is always
        minimised, so for a cut or with `maximize` it is minus the file's value.

    Raises:
        InputError: If the file cannot be read, its format cannot be told, or a line is not valid.

    Examples:
        >>> import hyperpbit as hp
        >>> from pathlib import Path
        >>> _ = Path("triangle.txt").write_text("3 3\n1 2 1\n2 3 1\n1 3 1\n")
        >>> triangle = hp.read_problem("triangle.txt", format="maxcut")
        >>> triangle.objective, float(-triangle.evaluate([1, 0, 0]))
        ('cut', 2.0)
    """
    if format is not None:
        format = choice("format", format, FORMATS)
    text = read_text(path)
    name = display_name(path)
    declared = declared_by(text, name)
    format = _detect_format(text, name, format, declared)
    if maximize and format in (None, "cnf", "wcnf", "maxcut"):
        why = "a cut is always maximised" if format == "maxcut" else "a formula's cost is minimised"
        warn_no_effect("maximize", why, f" on {name}")
    if format == "opb":
        return parse_opb(text, name, bool(maximize), ignore_count)
    if format in OBJECTIVES:
        return parse_quadratic(text, name, format, bool(maximize), ignore_count, declared)
    return parse_formula(text, name, format, ignore_count)


def _detect_format(text: str, name: str, given: str | None, declared: Declared) -> str | None:
    """Return a problem file's format by its header, or else the user's `given` one, or its suffix.

    `declared` is what the header says. None means that the file should be tried as CNF or WCNF. An
    InputError is raised if `given` contradicts the header, or if nothing says whether lines of `i j
    value` are a graph, a matrix or an Ising model.
    """
    if declared.formats and declared.formats[0] not in FORMATS:
        return None
    if declared.formats and given not in (None, *declared.formats):
        cause = f"its header says {declared.says}, but the format was given as {given}"
        raise InputError(cause, name, declared.line)
    if len(declared.formats) == 1 and not declared.graph:
        return declared.formats[0]
    if given:
        return given
    for suffix in reversed(PurePath(name.lower()).suffixes):
        format = _FORMAT_BY_SUFFIX.get(suffix)
        if format in (declared.formats or FORMATS):
            return format
    # A formula that was converted from OPB often keeps that suffix before its own.
    if name.lower().endswith(".opb") and not declared.formats:
        return "opb"
    if declared.graph:
        # Most such files were made for colouring or cliques, so a cut is not assumed.
        cause = (
            "is a graph, and does not say what to solve; for its largest cut add --format maxcut"
        )
        raise InputError(cause, name, declared.line)
    _refuse_ambiguous_entries(text, name, declared)
    return None


def _refuse_ambiguous_entries(text: str, name: str, declared: Declared) -> None:
    """Raise an InputError that asks for `--format` if a file holds lines `i j value`, not clauses.

    Such lines could be a graph, a matrix or an Ising model.
    """
    numeric_lines = []
    entries = 0
    for number, line in islice(content_lines(text, name, COMMENTS), DETECTION_LINES):
        words = split_fields(line[:DETECTION_WIDTH])
        if begins_with_numbers(words):
            numeric_lines.append(number)
            if _looks_like_entry(words):
                entries += 1
    if declared.matrix or entries > len(numeric_lines) / 2:
        content = "a Matrix Market file" if declared.matrix else "lines of 'i j value'"
        cause = (
            f"{content} could be a graph, a matrix or an Ising model; "
            "add --format maxcut, qubo, biqmac or ising"
        )
        raise InputError(cause, name, declared.line or numeric_lines[0])


def _looks_like_entry(words: list[str]) -> bool:
    """Return whether a line is short and ends in a number other than the 0 that ends a clause."""
    is_short = 2 <= len(words) <= _MAX_ENTRY_FIELDS
    return is_short and words[-1] != "0" and bool(DECIMAL.match(words[-1]))
