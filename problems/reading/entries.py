"""Lists of `i j value`: the layout that graphs, matrices and Ising models share."""

import re
from array import array
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from ..energy import MAX_VARIABLES
from .lines import DECIMAL, WHOLE, check_variables, content, miscounted

_COMMENTS = "cC#%"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_NUMBER_LIKE = re.compile(r"[-+.\d]|nan$|inf$", re.IGNORECASE)
_QUBO_HEADER = "p qubo TOPOLOGY VARIABLES DIAGONALS COUPLERS"


@dataclass(frozen=True, eq=False)
class Entries:
    """A file's entries, each with the line that it stands on. `pairs` count from 0."""

    variables: int
    pairs: NDArray[np.int64]
    values: NDArray[np.float64]
    lines: NDArray[np.int64]


@dataclass(frozen=True)
class _Header:
    variables: int = MAX_VARIABLES
    entries: int | None = None


def fields(line: str) -> list[str]:
    """Split at blanks, semicolons or commas. A comma in the last field alone is a decimal mark."""
    words = line.partition("#")[0].replace(";", " ").replace('"', " ").split()
    if "," in line and (len(words) == 1 or "," in "".join(words[:-1])):
        return " ".join(words).replace(",", " ").split()
    return words


def parse_entries(text: str, name: str, format: str, ignore_count: bool) -> Entries:
    """Read the header, if there is one, and the entries. Only titles may stand before them."""
    rows = ((n, words) for n, line in content(text, name, _COMMENTS) if (words := fields(line)))
    number, words = next((row for row in rows if not _is_title(row[1])), (0, []))
    if not words:
        raise InputError("is empty: it has no header and no entry 'i j value'", name)
    header = _parse_header(words, name, number)
    body = chain([(number, words)] if header.entries is None else [], rows)
    pairs, values, lines, width = array("q"), array("d"), array("q"), 0
    for number, words in body:
        # A graph may leave out all of its weights; one missing weight is a cut-off line.
        width = width or (2 if format == "maxcut" and len(words) == 2 else 3)
        if len(words) != width:
            shape = "i j value" if width == 3 else "i j"
            raise InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, number)
        pairs.extend(_index(word, header, name, number) for word in words[:2])
        values.append(_value(words[2], name, number) if width == 3 else 1.0)
        lines.append(number)
    if header.entries not in (None, len(lines)):
        miscounted(header.entries or 0, len(lines), "entries", ignore_count, name, number)
    indices, places = np.array(pairs).reshape(-1, 2), np.array(lines)
    indices -= _first_index(indices, places, header, format, name)
    variables = int(indices.max()) + 1 if header.entries is None else header.variables
    return Entries(variables, indices, np.array(values), places)


def _is_title(words: list[str]) -> bool:
    """Words, as opposed to a header, an entry, or an entry with one mistyped field."""
    numbers = [bool(DECIMAL.fullmatch(word)) for word in words[:4]]
    return not (words[0].lower() == "p" or all(numbers[:2]) or len(words) == 3 == sum(numbers) + 1)


def _parse_header(words: list[str], name: str, line: int) -> _Header:
    if words[0].lower() == "p":
        shape, counts = _QUBO_HEADER, words[3:] if len(words) == 6 else []
    elif len(words) > 2 and _NUMBER_LIKE.match(words[2]):
        return _Header()
    else:
        shape, counts = "VARIABLES ENTRIES", words[:2]
    if len(counts) < 2 or not all(WHOLE.fullmatch(n) and int(n) >= 0 for n in counts):
        raise InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, line)
    if len(counts) == 2 < len(words):
        warn(f"{name}, line {line}: ignoring {excerpt(' '.join(words[2:]))} after the two counts")
    variables, *entries = map(int, counts)
    check_variables(variables, name, line)
    return _Header(variables, sum(entries))


def _index(word: str, header: _Header, name: str, line: int) -> int:
    if not (word.isdecimal() and len(word) < 30):
        # Programs that save a whole table as floats write 3 as 3.0 or 3.000e+00.
        if not DECIMAL.fullmatch(word) or float(word) < 0 or float(word) % 1:
            raise InputError(f"expected a variable's number, found {excerpt(word)}", name, line)
        word = f"{float(word):.0f}"
    if (index := int(word)) > header.variables:
        raise _past(index, header, name, line)
    return index


def _past(index: int, header: _Header, name: str, line: int, note: str = "") -> InputError:
    bound = "the limit of" if header.entries is None else "the declared"
    cause = f"the index {index} is past {bound} {header.variables:,} variables{note}"
    return InputError(cause, name, line)


def _value(word: str, name: str, line: int) -> float:
    if "," in word and _THOUSANDS.fullmatch(word):
        cause = f"the comma in {excerpt(word)} may mark decimals or thousands; write it without"
        raise InputError(cause, name, line)
    plain = word.replace(",", ".")
    if not DECIMAL.fullmatch(plain) or not abs(value := float(plain)) < 1e90:
        raise InputError(f"expected a finite number, found {excerpt(word)}", name, line)
    return value


def _first_index(
    pairs: NDArray[np.int64], lines: NDArray[np.int64], header: _Header, format: str, name: str
) -> int:
    """A QUBO file counts from 0. The others count from 1, unless they hold a 0."""
    if format != "qubo" and pairs.all():
        return 1
    if len(past := lines[(pairs == header.variables).any(axis=1)]):
        raise _past(header.variables, header, name, int(past[0]), ", counted from 0")
    if format != "qubo":
        warn(f"{name}: counts from 0, so its index i is variable i + 1 in the results")
    return 0
