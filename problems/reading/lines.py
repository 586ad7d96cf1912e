"""All problem files share their comments, their numbers, and the counts that a header declares."""

import re
from collections.abc import Iterator

from ...common.errors import InputError, warn
from ...common.text import iter_lines
from ..energy import MAX_VARIABLES

MAX_LINE = 32 * 2**20
"""A line may have this many characters."""
DETECTION_LINES = 200
"""A file's format is detected from this many of its first lines, not counting comments."""
DETECTION_WIDTH = 1000
"""Detecting a format reads at most this many characters of a line."""

WHOLE = re.compile(r"[+-]?\d{1,30}")
DECIMAL = re.compile(r"[+-]?(\d{1,99}(\.\d{0,99})?|\.\d{1,99})([eE][+-]?\d{1,3})?")

_PLAIN_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{ZERO WIDTH NO-BREAK SPACE}": None,
        "\N{ZERO WIDTH SPACE}": None,
    }
)
_SATLIB_END = "%"


def content_lines(text: str, name: str, comments: str = "cC#") -> Iterator[tuple[int, str]]:
    """Yield the number and stripped text of each line that is neither blank nor a comment.

    A comment begins with one of the characters in `comments`. Unless `%` is among them, a line of
    only `%` ends the file, as in SATLIB. `name` is the file's name, for errors.
    """
    for number, line in enumerate(iter_lines(text), start=1):
        if not line.isascii():
            line = line.translate(_PLAIN_TYPOGRAPHY)
        line = line.strip()
        if len(line) > MAX_LINE:
            raise InputError(f"is longer than the limit of {MAX_LINE:,} characters", name, number)
        if not line or line[0] in comments:
            continue
        if line == _SATLIB_END:
            return
        yield number, line


def begins_with_numbers(words: list[str]) -> bool:
    """Return whether a line's first two words are numbers, or its only word is one."""
    return bool(words) and all(DECIMAL.fullmatch(word) for word in words[:2])


def check_declared_variables(variables: int, name: str, line: int) -> None:
    """Raise an InputError if a header declares more than `MAX_VARIABLES` variables."""
    if variables > MAX_VARIABLES:
        cause = f"declares {variables:,} variables, past the limit of {MAX_VARIABLES:,}"
        raise InputError(cause, name, line)


def report_wrong_count(
    declared: int, found: int, items: str, ignore_count: bool, name: str, line: int
) -> None:
    """Raise an InputError that a header miscounts its `items`, or only warn with `ignore_count`.

    It is an error by default, because nothing else shows that a copy of a file was cut off.
    """
    if ignore_count:
        warn(f"{name}: declares {declared} {items} but holds {found}; reading those that it holds")
        return
    if found < declared:
        cause = f"declares {declared} {items} but ends after {found}; the file seems truncated"
    else:
        cause = f"has more {items} than the {declared} that it declares"
    raise InputError(f"{cause}. If the header is wrong, add --ignore-count", name, line)
