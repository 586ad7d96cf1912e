"""What a problem file says of its own format. That is believed, whatever its name or an option."""

import re
from dataclasses import dataclass
from itertools import islice

from ...common.errors import InputError, excerpt
from ...common.text import iter_lines
from .lines import DECIMAL, LINES_TO_TELL, content

_CONVERT = "write its terms as lines of 'i j value', or in Python pass a dimod model"
# Each pattern is matched at the start of the file's lines, less its comments.
_OTHERS = {
    r".*\n[ldcq][cbmig][nbldcq]\b.*\nm(in|ax)imi[sz]e\b": ("QPLIB", _CONVERT),
    r"(\\.*\n)*m(in|ax)(imi[sz]e|imum)?\b(?s:.*)\n(subject to|s\.?t\.?|bounds|binar\w+|end)\n": (
        "LP",
        _CONVERT,
    ),
    r"(\*.*\n)*name\b.*\n(objsense(?s:.*)\n)?rows\n": ("MPS", _CONVERT),
    r"\* #variable=|(\*.*\n)*min: .*x\d": ("OPB", "encode it as CNF or WCNF"),
    r"(\w+ ?:.*\n)*type ?: *a?tsp\b": ("TSPLIB", "encode the tour as a QUBO"),
    r'[{[]\s*["{[]': ("JSON", _CONVERT),
    r"\d+\n\d+\s+\d+\n\d+\s+\d+\s+\S+\n": (
        "OR-Library",
        "its first line counts problems. Put one problem in a file, without that line, and give "
        "--format biqmac --maximize",
    ),
}
_VARTYPE = re.compile(r"#.*?vartype\s*[:=]\s*(?:vartype\.)?(spin|binary)\b")
_MATRIX = re.compile(r"%+matrixmarket matrix coordinate (real|integer|pattern) (general|symmetric)")


@dataclass(frozen=True)
class Declared:
    """
    Attributes:
        formats: The values of `--format` that agree with it. Empty if the file does not say.
        says, line: Its words, for a message, and where they stand.
        first_index: What its variables count from, if it fixes that.
        matrix: `general` or `symmetric` for Matrix Market, which has a size line of its own.
        pattern: Whether entries have no value, and count as 1.
    """

    formats: tuple[str, ...] = ()
    says: str = ""
    line: int = 0
    first_index: int | None = None
    matrix: str = ""
    pattern: bool = False


def declared_by(text: str, name: str) -> Declared:
    """Read the lines before the first numbers. A format that we do not read is refused by name."""
    lines = islice(content(text, name, "#%"), LINES_TO_TELL)
    head = "".join(f"{line[:200].lower()}\n" for _, line in lines)
    for pattern, (format, advice) in _OTHERS.items():
        if re.match(pattern, head):
            raise InputError(f"is in the {format} format, which is not supported; {advice}", name)
    for number, line in enumerate(iter_lines(text), start=1):
        words = line[:1000].lower().split()
        line = " ".join(words)
        if found := _VARTYPE.match(line):
            format = "ising" if found[1] == "spin" else "qubo"
            return Declared((format,), f"vartype={found[1].upper()}", number, first_index=0)
        if found := _MATRIX.match(line):
            formats = "maxcut", "qubo", "biqmac", "ising"
            return Declared(formats, "Matrix Market", number, 1, found[2], found[1] == "pattern")
        if re.match("%+matrixmarket", line):
            cause = f"the Matrix Market form {excerpt(' '.join(words[2:]))} is not supported"
            raise InputError(f"{cause}; write a real matrix in coordinate form", name, number)
        if len(words) > 1 and words[0] == "p":
            # The reader of formulas refuses any other dialect by its name.
            return Declared(({"xnf": "cnf"}.get(words[1], words[1]),), words[1], number)
        if words and all(map(DECIMAL.fullmatch, words[:2])):
            break
    return Declared()
