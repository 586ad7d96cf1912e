"""Find what a problem file says of its own format, which counts for more than its suffix."""

import re
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ...common.errors import InputError, excerpt
from ...common.text import iter_lines
from .lines import DECIMAL, DETECTION_LINES, DETECTION_WIDTH, begins_with_numbers, content_lines


class _Unsupported(NamedTuple):
    """A format that is recognised only so that it can be refused by name, with advice.

    Its `pattern` matches the start of the file, in lower case and without comments.
    """

    format: str
    pattern: str
    advice: str = "write its terms as lines of 'i j value', or in Python pass a dimod model"


_UNSUPPORTED = (
    # A name, three letters for the type of problem, and the sense of the objective.
    _Unsupported("QPLIB", r".*\n[ldcq][cbmig][nbldcq]\b.*\nm(in|ax)imi[sz]e\b"),
    # The sense of the objective, and later the keyword of another section.
    _Unsupported(
        "LP",
        r"(\\.*\n)*m(in|ax)(imi[sz]e|imum)?\b(?s:.*)\n(subject to|s\.?t\.?|bounds|binar\w+|end)\n",
    ),
    _Unsupported("MPS", r"(\*.*\n)*name\b.*\n(objsense(?s:.*)\n)?rows\n"),
    _Unsupported("TSPLIB", r"(\w+ ?:.*\n)*type ?: *a?tsp\b", "encode the tour as a QUBO"),
    _Unsupported("JSON", r'[{[]\s*["{[]'),
    # The number of problems, the two counts of the first problem, and its first entry.
    _Unsupported(
        "OR-Library",
        r"\d+\n\d+\s+\d+\n\d+\s+\d+\s+\S+\n",
        "its first line counts problems. Put one problem in a file, without that line, and give "
        "--format biqmac --maximize",
    ),
)
_PATTERN_WIDTH = 200
"""The patterns of unsupported formats see this many characters of each line."""

GRAPH_DIALECTS = ("edge", "edges", "col")
"""The `p` line of a DIMACS graph has one of these words."""

_DIMOD_VARTYPE = re.compile(r"#.*?vartype\s*[:=]\s*(?:vartype\.)?(spin|binary)\b")
_OPB_HEADER = re.compile(r"\* ?#variable=")
_OPB_SENSE = re.compile(r"(min|max) ?:")
_OPB_VARIABLE = re.compile(r"\bx\d", re.IGNORECASE)
_MATRIX_MARKET = re.compile(
    r"%+matrixmarket matrix (coordinate|array(?! pattern)) "
    r"(real|double|integer|unsigned-integer|pattern) (general|symmetric|hermitian|skew-symmetric)"
)


@dataclass(frozen=True)
class Declared:
    """What a file declares about its own format. The defaults mean that it declares nothing.

    Attributes:
        formats: The values of `--format` that agree with the declaration.
        says: The declaration in a few words, for a message.
        line: The number of the line that holds the declaration.
        first_index: The number that the file's variables count from, if it fixes that.
        matrix: `general` or `symmetric` for Matrix Market, which has a size line of its own.
        pattern: Whether entries have no value, and count as 1.
        dense: Whether the file is a Matrix Market array, which lists values without indices.
        graph: Whether the file is a DIMACS graph, which does not say what problem it poses.
    """

    formats: tuple[str, ...] = ()
    says: str = ""
    line: int = 0
    first_index: int | None = None
    matrix: str = ""
    pattern: bool = False
    dense: bool = False
    graph: bool = False


def declared_by(text: str, name: str) -> Declared:
    """Return what the lines above a file's first numbers declare about its format.

    Raise an InputError that names the format if it is a known one that cannot be read.
    """
    _refuse_unsupported(text, name)
    for number, line in enumerate(iter_lines(text), start=1):
        words = line[:DETECTION_WIDTH].lower().split()
        declared = _declared_on_line(words, name, number)
        if declared is not None:
            return declared
        if _OPB_SENSE.match(" ".join(words)) and _is_objective(text, number):
            return Declared(("opb",), "OPB", number)
        if begins_with_numbers(words):
            break
    return Declared()


def _is_objective(text: str, first_line: int) -> bool:
    """Return whether the `min:` or `max:` on a line begins an OPB objective, and not a title.

    An objective names a variable and ends with a semicolon before any line of numbers alone.
    """
    has_variable = False
    for line in islice(iter_lines(text), first_line - 1, None):
        if line.lstrip().startswith("*"):
            continue
        words = line[:DETECTION_WIDTH].replace(";", " ").split()
        if len(words) > 1 and all(DECIMAL.fullmatch(word) for word in words):
            return False
        has_variable = has_variable or bool(_OPB_VARIABLE.search(line))
        if ";" in line:
            return has_variable
    return False


def _refuse_unsupported(text: str, name: str) -> None:
    """Raise an InputError if the text begins like a known format that cannot be read."""
    lines = islice(content_lines(text, name, comments="#%"), DETECTION_LINES)
    head = "".join(f"{line[:_PATTERN_WIDTH].lower()}\n" for _, line in lines)
    for format, pattern, advice in _UNSUPPORTED:
        if re.match(pattern, head):
            raise InputError(f"is in the {format} format, which is not supported; {advice}", name)


def _declared_on_line(words: list[str], name: str, number: int) -> Declared | None:
    """Return the format that a line of lower-case words declares, or None if it declares none."""
    line = " ".join(words)
    if dimod := _DIMOD_VARTYPE.match(line):
        vartype = dimod[1].upper()
        format = "ising" if vartype == "SPIN" else "qubo"
        return Declared((format,), f"vartype={vartype}", number, first_index=0)
    if _OPB_HEADER.match(line):
        return Declared(("opb",), "OPB", number)
    if re.match("%+matrixmarket", line):
        return _declared_by_banner(words, name, number)
    if len(words) > 1 and words[0] == "p":
        dialect = words[1]
        if dialect in GRAPH_DIALECTS:
            return Declared(("maxcut",), f"p {dialect}, a graph", number, graph=True)
        # An unknown dialect passes here, and the reader of formulas refuses it by its name.
        format = "cnf" if dialect == "xnf" else dialect
        return Declared((format,), dialect, number)
    return None


def _declared_by_banner(words: list[str], name: str, number: int) -> Declared:
    """Return what the lower-case words of a Matrix Market banner declare.

    Raise an InputError for a matrix that cannot be a problem, such as a complex one.
    """
    banner = _MATRIX_MARKET.match(" ".join(words))
    if banner is None:
        cause = f"the Matrix Market form {excerpt(' '.join(words[2:]))} is not supported"
        raise InputError(f"{cause}; write a real matrix, general or symmetric", name, number)
    layout, value_type, symmetry = banner.groups()
    if symmetry == "skew-symmetric":
        cause = (
            "in a skew-symmetric matrix (i, j) cancels (j, i), so all states have the same value; "
            "write a general or symmetric matrix"
        )
        raise InputError(cause, name, number)
    return Declared(
        formats=("maxcut", "qubo", "biqmac", "ising"),
        says="Matrix Market",
        line=number,
        first_index=1,
        # A real matrix that is Hermitian is symmetric.
        matrix="general" if symmetry == "general" else "symmetric",
        pattern=value_type == "pattern",
        dense=layout == "array",
    )
