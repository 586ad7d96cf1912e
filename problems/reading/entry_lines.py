"""Split a file of `i j value` entries into fields, and read its header and its single numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ...common.errors import InputError, excerpt, warn
from ..energy import MAX_VARIABLES
from .lines import DECIMAL, WHOLE, begins_with_numbers, check_declared_variables, content_lines

COMMENTS = "cC#%"
"""A line that begins with one of these characters is a comment."""
MAX_VALUE = 1e90
"""An entry's value of this size or more counts as infinite."""

_MAX_DIGITS = 29
_TITLE_WORDS = 20
"""This many words of a line decide whether it is a title."""
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_NUMBER_LIKE = re.compile(r"[-+.\d]|nan$|inf$", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A row is the number of a line and that line's fields."""


@dataclass(frozen=True)
class EntryHeader:
    """The numbers of variables and entries that a file declares. The defaults mean no header."""

    variables: int = MAX_VARIABLES
    entries: int | None = None

    @property
    def is_present(self) -> bool:
        """Return whether the file has a header."""
        return self.entries is not None


def split_fields(line: str) -> list[str]:
    """Return a line's fields, split at blanks, semicolons or commas, without quotes or a comment.

    If only the last of several fields has a comma, that comma stays, as a decimal mark.
    """
    without_comment = line.partition("#")[0]
    words = without_comment.replace(";", " ").replace('"', " ").split()
    if "," in line and (len(words) == 1 or "," in "".join(words[:-1])):
        return " ".join(words).replace(",", " ").split()
    return words


def rows_below_titles(text: str, name: str) -> Iterator[Row]:
    """Yield the line number and fields of each line of a graph, matrix or Ising file.

    Blank lines, comments and any prose at the top are skipped. `name` is the file's name.
    """
    in_titles = True
    for number, line in content_lines(text, name, COMMENTS):
        words = split_fields(line)
        if not words or (in_titles and _is_title(words)):
            continue
        in_titles = False
        yield number, words


def _is_title(words: list[str]) -> bool:
    """Return whether a line is prose, and not a header, an entry or a mistyped entry."""
    if words[0].lower() == "p" or begins_with_numbers(words):
        return False
    is_number = [bool(DECIMAL.fullmatch(word)) for word in words[:_TITLE_WORDS]]
    has_one_bad_field = len(is_number) > 2 and is_number.count(False) == 1
    ends_like_an_entry = is_number[-3:] == [True, True, True]
    return not (has_one_bad_field or ends_like_an_entry)


def find_header(first_row: Row, text: str, name: str, format: str) -> EntryHeader:
    """Return the numbers of variables and of lines `i j value` that a file's first row declares.

    If that row is already data, the result is an empty header. `text` and `name` are the file's
    whole text and its name.
    """
    line, words = first_row
    if _is_entry(first_row, text, name, format):
        return EntryHeader()
    return _parse_header(words, name, line)


def _is_entry(first_row: Row, text: str, name: str, format: str) -> bool:
    """Return whether a file's first row is already data, such as `i j value`, and not a header.

    Two whole numbers are a header, unless the rest of `text` shows that they can only be an edge of
    a graph without weights.
    """
    _, words = first_row
    if words[0].lower() == "p" or len(words) < 2:
        return False
    if len(words) > 2:
        return bool(_NUMBER_LIKE.match(words[2]))
    if not all(_is_plain_integer(word) for word in words):
        return format == "ising"  # There, `3 0.5` is the field on one spin.
    return format == "maxcut" and _is_unweighted_edge(first_row, text, name)


def _is_unweighted_edge(first_row: Row, text: str, name: str) -> bool:
    """Return whether the two whole numbers in a graph's first row are an edge, not a header.

    They are if no later edge has a weight, and one has a higher vertex than the header would allow.
    """
    line, words = first_row
    vertices_if_header, edges_if_header = map(int, words)
    highest_vertex = 0
    edges = 0
    for number, edge in islice(rows_below_titles(text, name), 1, None):
        if len(edge) != 2:
            return False
        for word in edge:
            highest_vertex = max(highest_vertex, parse_index(word, EntryHeader(), name, number))
        edges += 1
    if highest_vertex <= vertices_if_header:
        return False
    if edges == edges_if_header:
        warn(f"{name}, line {line}: is read as an edge, since a header would have more vertices")
    return True


def _parse_header(words: list[str], name: str, line: int) -> EntryHeader:
    """Return the counts in qbsolv's `p qubo` line, or in a line `VARIABLES ENTRIES`."""
    if words[0].lower() == "p":
        shape = "p qubo TOPOLOGY VARIABLES DIAGONALS COUPLERS"
        counts = words[3:] if len(words) == len(shape.split()) else []
    else:
        shape = "VARIABLES ENTRIES"
        counts = words[:2]
    if len(counts) < 2 or not all(WHOLE.fullmatch(count) and int(count) >= 0 for count in counts):
        raise InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, line)
    if len(counts) == 2 and len(words) > 2:
        warn(f"{name}, line {line}: ignoring {excerpt(' '.join(words[2:]))} after the two counts")
    variables, *entry_counts = map(int, counts)
    check_declared_variables(variables, name, line)
    return EntryHeader(variables, sum(entry_counts))


def parse_matrix_size(row: Row, name: str) -> EntryHeader:
    """Return the counts in the size line of a Matrix Market file, whose matrix must be square."""
    line, words = row
    if len(words) != 3 or words[0] != words[1]:
        found = excerpt(" ".join(words))
        cause = f"expected the size of a square matrix, 'N N ENTRIES', found {found}"
        raise InputError(cause, name, line)
    return _parse_header(words[1:], name, line)


def _is_plain_integer(word: str) -> bool:
    """Return whether a word consists of digits alone, and is not absurdly long."""
    return word.isdecimal() and len(word) <= _MAX_DIGITS


def parse_index(word: str, header: EntryHeader, name: str, line: int) -> int:
    """Return a variable's index as the file writes it, or raise an InputError."""
    if _is_plain_integer(word):
        index = int(word)
    elif DECIMAL.fullmatch(word) and float(word) >= 0 and float(word).is_integer():
        # Programs that save a whole table as floats write 3 as 3.0 or 3.000e+00.
        index = int(float(word))
    else:
        raise InputError(f"expected a variable's number, found {excerpt(word)}", name, line)
    if index > header.variables:
        raise InputError(describe_high_index(index, header), name, line)
    return index


def describe_high_index(index: int, header: EntryHeader) -> str:
    """Return the message that an index is past the declared or the largest number of variables."""
    bound = "the declared" if header.is_present else "the limit of"
    return f"the index {index} is past {bound} {header.variables:,} variables"


def parse_value(word: str, name: str, line: int) -> float:
    """Return an entry's finite value, which may have a decimal comma, or raise an InputError."""
    if "," in word and _THOUSANDS.fullmatch(word):
        cause = f"the comma in {excerpt(word)} may mark decimals or thousands; write it without"
        raise InputError(cause, name, line)
    with_point = word.replace(",", ".")
    if DECIMAL.fullmatch(with_point):
        value = float(with_point)
        if abs(value) < MAX_VALUE:
            return value
    raise InputError(f"expected a finite number, found {excerpt(word)}", name, line)
