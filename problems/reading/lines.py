"""What all problem files share: comments, numbers, and the counts that a header declares."""

import re
from collections.abc import Iterator

from ...common.errors import InputError, warn
from ...common.text import iter_lines
from ..energy import MAX_VARIABLES

MAX_LINE = 32 * 2**20
"""The most characters in one line."""
LINES_TO_TELL = 200
"""The lines from which a format is told."""

WHOLE = re.compile(r"[+-]?\d{1,30}")
DECIMAL = re.compile(r"[+-]?(\d{1,99}(\.\d{0,99})?|\.\d{1,99})([eE][+-]?\d{1,3})?")

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\ufeff": None, "\u200b": None})


def content(text: str, name: str, comments: str = "cC#") -> Iterator[tuple[int, str]]:
    """The numbered lines that do not begin with one of `comments`, up to SATLIB's end mark."""
    for number, line in enumerate(iter_lines(text), start=1):
        line = (line if line.isascii() else line.translate(_TYPOGRAPHY)).strip()
        if len(line) > MAX_LINE:
            raise InputError(f"is longer than the limit of {MAX_LINE:,} characters", name, number)
        if not line or line[0] in comments:
            continue
        if line == "%":
            return
        yield number, line


def check_variables(variables: int, name: str, line: int) -> None:
    if variables > MAX_VARIABLES:
        cause = f"declares {variables:,} variables, past the limit of {MAX_VARIABLES:,}"
        raise InputError(cause, name, line)


def miscounted(declared: int, found: int, what: str, ignore: bool, name: str, line: int) -> None:
    """Refuse a file whose header has another count, since nothing else shows a cut-off copy."""
    if ignore:
        warn(f"{name}: declares {declared} {what} but holds {found}; reading those that it holds")
        return
    cause = f"has more {what} than the {declared} that it declares"
    if found < declared:
        cause = f"declares {declared} {what} but ends after {found}; the file seems truncated"
    raise InputError(f"{cause}. If the header is wrong, add --ignore-count", name, line)
