"""Lists of `i j value`: the layout that graphs, matrices and Ising models share."""

import io
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from ..energy import MAX_VARIABLES
from .declared import Declared
from .lines import DECIMAL, WHOLE, check_variables, content, miscounted

_COMMENTS = "cC#%"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_NUMBER_LIKE = re.compile(r"[-+.\d]|nan$|inf$", re.IGNORECASE)
_QUBO_HEADER = "p qubo TOPOLOGY VARIABLES DIAGONALS COUPLERS"


@dataclass(frozen=True, eq=False)
class Entries:
    """A file's entries, each with the line that it stands on.

    `indices` count from 0, and entry e has `orders[e]` of them: two, but for a product of spins.
    """

    variables: int
    indices: NDArray[np.int64]
    orders: NDArray[np.int64]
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


def parse_entries(
    text: str, name: str, format: str, ignore_count: bool, declared: Declared
) -> Entries:
    """Read the header, if there is one, and the entries. Only titles may stand before them."""
    rows = _rows(text, name)
    number, words = next(rows, (0, []))
    if not words:
        raise InputError("is empty: it has no header and no entry 'i j value'", name)
    if declared.matrix:
        header = _parse_size(words, name, number)
    elif _is_entry(words, format, text, name, number):
        header = _Header()
    else:
        header = _parse_header(words, name, number)
    body = chain([(number, words)] if header.entries is None else [], rows)
    found, orders, values, lines = array("q"), array("q"), array("d"), array("q")
    width, doubt = 2 if declared.pattern else 0, None
    first_line = number + (header.entries is not None)
    if not declared.pattern and (table := _plain_table(text, first_line, header)) is not None:
        body, number = chain(), first_line + len(table) - 1
        found.frombytes(table[:, :2].astype(np.int64).tobytes())
        values.frombytes(table[:, 2].tobytes())
        orders.frombytes(np.full(len(table), 2, np.int64).tobytes())
        lines.frombytes(np.arange(first_line, number + 1, dtype=np.int64).tobytes())
    for number, words in body:
        # A graph may leave out all of its weights; one missing weight is a cut-off line.
        width = width or (2 if format == "maxcut" and len(words) == 2 else 3)
        if len(words) != width:
            shape = "i j value" if width == 3 else "i j"
            odd = InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, number)
            if format != "ising" or declared.formats or len(words) < 2:
                raise odd
            if len(words) == 2:
                # Only among terms of other orders is `3 1` a field, and not a cut-off pair.
                doubt = doubt or (odd if words[1].isdecimal() else None)
                words = [words[0], *words]
        term = [
            _index(word, header, name, number) for word in (words[:-1] if width == 3 else words)
        ]
        if 2 < len(term) > len(set(term)):
            raise InputError("a product of three or more spins names one twice", name, number)
        found.extend(term)
        orders.append(len(term))
        values.append(_value(words[-1], name, number) if width == 3 else 1.0)
        lines.append(number)
    if doubt and max(orders) == 2:
        raise doubt
    if header.entries not in (None, len(lines)):
        miscounted(header.entries or 0, len(lines), "entries", ignore_count, name, number)
    indices, first = np.array(found), 0 if format == "qubo" else None
    first = first if declared.first_index is None else declared.first_index
    indices -= _first_index(indices, np.repeat(lines, orders), header, first, name)
    variables = int(indices.max()) + 1 if header.entries is None else header.variables
    bare = header.entries is None and not declared.formats and len(lines) > 1
    if bare and found[0] == found[1] == variables and values[0] == len(lines) - 1:
        cause = "is read as an entry; if it gives the size, write it as 'VARIABLES ENTRIES'"
        warn(f"{name}, line {lines[0]}: {cause}")
    return Entries(variables, indices, np.array(orders), np.array(values), np.array(lines))


def _plain_table(text: str, line: int, header: _Header) -> NDArray[np.float64] | None:
    """The entries from `line` on, if each line is a sound `i j value`. NumPy reads that quickly."""
    *above, rest = text.encode(errors="replace").rstrip().split(b"\n", line - 1)
    if len(above) != line - 1 or rest.translate(None, b"0123456789+-.eE \t\n"):
        return None
    try:
        table = np.loadtxt(io.BytesIO(rest), ndmin=2)
    except ValueError:
        return None
    if table.shape != (rest.count(b"\n") + 1, 3) or not np.abs(table).max() < 1e90:
        return None
    indices = table[:, :2]
    return None if np.any(indices != indices.round().clip(0, header.variables)) else table


def _rows(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    rows = ((n, words) for n, line in content(text, name, _COMMENTS) if (words := fields(line)))
    return dropwhile(lambda row: _is_title(row[1]), rows)


def _is_entry(words: list[str], format: str, text: str, name: str, line: int) -> bool:
    """Whether the first line is no header. Two numbers are one, unless they cannot be."""
    if len(words) != 2 or words[0].lower() == "p":
        return words[0].lower() != "p" and len(words) > 2 and bool(_NUMBER_LIKE.match(words[2]))
    if not all(word.isdecimal() and len(word) < 30 for word in words):
        return format == "ising"
    highest, count = 0, 0
    for number, edge in islice(_rows(text, name), 1, None):
        if format != "maxcut" or len(edge) != 2:
            return False
        highest = max(highest, *(_index(word, _Header(), name, number) for word in edge))
        count += 1
    if highest > int(words[0]) and count == int(words[1]):
        warn(f"{name}, line {line}: is read as an edge, since a header would have more vertices")
    return highest > int(words[0])


def _is_title(words: list[str]) -> bool:
    """Words, as opposed to a header, an entry, or an entry with one mistyped field."""
    numbers = [bool(DECIMAL.fullmatch(word)) for word in words[:20]]
    mistyped = 2 < len(numbers) == sum(numbers) + 1 or numbers[-3:] == [True] * 3
    return not (words[0].lower() == "p" or all(numbers[:2]) or mistyped)


def _parse_header(words: list[str], name: str, line: int) -> _Header:
    if words[0].lower() == "p":
        shape, counts = _QUBO_HEADER, words[3:] if len(words) == 6 else []
    else:
        shape, counts = "VARIABLES ENTRIES", words[:2]
    if len(counts) < 2 or not all(WHOLE.fullmatch(n) and int(n) >= 0 for n in counts):
        raise InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, line)
    if len(counts) == 2 < len(words):
        warn(f"{name}, line {line}: ignoring {excerpt(' '.join(words[2:]))} after the two counts")
    variables, *entries = map(int, counts)
    check_variables(variables, name, line)
    return _Header(variables, sum(entries))


def _parse_size(words: list[str], name: str, line: int) -> _Header:
    if len(words) != 3 or words[0] != words[1]:
        cause = (
            f"expected the size of a square matrix, 'N N ENTRIES', found {excerpt(' '.join(words))}"
        )
        raise InputError(cause, name, line)
    return _parse_header(words[1:], name, line)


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
    found: NDArray[np.int64],
    lines: NDArray[np.int64],
    header: _Header,
    first: int | None,
    name: str,
) -> int:
    """Where the format does not fix the `first` index it is 1, unless the file holds a 0."""
    if first != 0 and found.all():
        return 1
    if first == 1:
        raise InputError("has an index 0, but counts from 1", name, int(lines[found.argmin()]))
    if len(past := lines[found == header.variables]):
        raise _past(header.variables, header, name, int(past[0]), ", counted from 0")
    if first is None:
        warn(f"{name}: counts from 0, so its index i is variable i + 1 in the results")
    return 0
