"""Read an OPB file without constraints, whose objective is a polynomial of bits."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from ...common.errors import InputError, excerpt, warn
from ..energy import Energy
from .entry_lines import EntryHeader, describe_high_index, parse_index, parse_value
from .lines import DECIMAL, check_declared_variables, content_lines, report_wrong_count
from .scaling import read_scaling

_COMMENTS = "*#%"
_HEADER = re.compile(
    r"^[ \t]*\*[ \t]*#variable=[ \t]*(\d{1,30})(?:[ \t]+#constraint=[ \t]*(\d{1,30}))?",
    re.IGNORECASE | re.MULTILINE,
)
_SENSE = re.compile(r"(min|max)\s*:", re.IGNORECASE)
_CONSTRAINT = re.compile(r"[<>=≤≥]|^soft\s*:", re.IGNORECASE)
_LITERAL = re.compile(r"(~?)x(\d+)", re.IGNORECASE)
_TERM = re.compile(
    rf"""
    (?P<sign> [+-]? ) \s*
    (?P<coefficient> {DECIMAL.pattern} (?![\d.]) )? \s*
    (?P<literals> (?: (?: \* \s* )? ~?x\d+ (?![\w.]) \s* )* )
    """,
    re.IGNORECASE | re.VERBOSE,
)
"""This matches a term such as `-3 x1 ~x2`. Each part is optional, so it matches at any place."""
_QUOTED_WIDTH = 100
"""An error looks at this many characters of a faulty term."""


@dataclass(frozen=True)
class _Objective:
    """The objective of an OPB file, which may run over several lines.

    Attributes:
        sense: `min` or `max`.
        text: What stands between the colon and the semicolon, with its lines joined by blanks.
        line_ends: The position in `text` at which each of those lines ends.
        line_numbers: The number that each of those lines has in the file.
    """

    sense: str
    text: str
    line_ends: list[int]
    line_numbers: list[int]

    def line_at(self, position: int) -> int:
        """Return the number of the file's line that holds a position in the objective's text."""
        return self.line_numbers[bisect_right(self.line_ends, position)]


class _Term(NamedTuple):
    """A term on some `line`, with a pair (is negated, index as written) for each literal."""

    coefficient: float
    literals: list[tuple[bool, int]]
    line: int


def parse_opb(text: str, name: str, maximize: bool = False, ignore_count: bool = False) -> Energy:
    """Return the objective of the OPB file `name` as an energy, and refuse any constraint.

    H is the objective, or minus the objective if the file says `max:` or `maximize` is set. With
    `ignore_count`, a header that declares constraints which the file lacks gives only a warning.
    """
    _refuse_constraints(text, name)
    objective = _find_objective(text, name)
    header = _parse_header(text, name, ignore_count)
    terms = list(_parse_terms(objective, header, name))
    if not any(term.literals for term in terms):
        raise InputError("its objective has no variable", name, objective.line_numbers[0])
    read_scaling(text, name, applies=False)  # This only warns of a scale or an offset.

    maximize = maximize or objective.sense == "max"
    shift = 1 - _first_index(terms, header, name)
    polynomial: dict[tuple[int, ...], float] = defaultdict(float)
    for coefficient, literals, _ in terms:
        factors = {-(index + shift) if negated else index + shift for negated, index in literals}
        polynomial[tuple(sorted(factors))] += -coefficient if maximize else coefficient
    energy = Energy.from_polynomial(polynomial, header.variables if header.is_present else None)
    return replace(energy, name=name, objective="objective", maximize=maximize)


def _refuse_constraints(text: str, name: str) -> None:
    """Raise an InputError at the first line of an OPB file that has a hard or soft constraint."""
    for number, line in content_lines(text, name, _COMMENTS):
        if _CONSTRAINT.search(line):
            cause = (
                "has a constraint, and only OPB files without constraints are supported; "
                "add it to the objective as a penalty, or encode the problem as CNF or WCNF"
            )
            raise InputError(cause, name, number)


def _find_objective(text: str, name: str) -> _Objective:
    """Return the objective of an OPB file, or raise an InputError unless it is all that it has."""
    numbered_lines = list(content_lines(text, name, _COMMENTS))
    if not numbered_lines:
        raise InputError("is empty: it has no objective 'min: ... ;'", name)
    numbers = [number for number, _ in numbered_lines]
    lines = [f"{line} " for _, line in numbered_lines]
    sense = _SENSE.match(lines[0])
    if sense is None:
        cause = f"expected an objective 'min: ... ;', found {excerpt(lines[0].strip())}"
        raise InputError(cause, name, numbers[0])
    lines[0] = lines[0][sense.end() :].lstrip()

    body, semicolon, rest = "".join(lines).partition(";")
    objective = _Objective(sense[1].lower(), body, list(accumulate(map(len, lines))), numbers)
    if not semicolon:
        cause = "the objective does not end with ';', so the file seems truncated"
        raise InputError(cause, name, numbers[-1])
    if rest.strip():
        blanks = len(rest) - len(rest.lstrip())
        line = objective.line_at(len(body) + len(semicolon) + blanks)
        cause = f"expected nothing after the objective's ';', found {excerpt(rest.strip())}"
        raise InputError(cause, name, line)
    return objective


def _parse_header(text: str, name: str, ignore_count: bool) -> EntryHeader:
    """Return the number of variables in the comment `* #variable= N #constraint= M`, if any.

    The file is known to hold no constraint, so an M above 0 is reported as a wrong count.
    """
    comment = _HEADER.search(text)
    if comment is None:
        return EntryHeader()
    line = text.count("\n", 0, comment.start()) + 1
    variables = int(comment[1])
    constraints = int(comment[2] or 0)
    check_declared_variables(variables, name, line)
    if constraints:
        report_wrong_count(constraints, 0, "constraints", ignore_count, name, line)
    return EntryHeader(variables, entries=0)


def _parse_terms(objective: _Objective, header: EntryHeader, name: str) -> Iterator[_Term]:
    """Yield the terms of an objective, or raise an InputError at the first that is not valid."""
    for term in _TERM.finditer(objective.text):
        position = term.start()
        if position == len(objective.text):
            return
        line = objective.line_at(position)
        # Only a sign tells a constant from a stray number, such as the 2 in `3 x1 2`.
        stands_apart = term["sign"] or position == 0
        is_followed_by_term = objective.text[term.end() : term.end() + 1] in ("+", "-", "")
        is_constant = term["coefficient"] and stands_apart and is_followed_by_term
        if not term["literals"] and not is_constant:
            found = excerpt(objective.text[position : position + _QUOTED_WIDTH].strip())
            cause = (
                f"expected a term such as '+3 x1 ~x2', with variables x1, x2, ...; found {found}"
            )
            raise InputError(cause, name, line)
        coefficient = parse_value(term["coefficient"] or "1", name, line)
        literals = [
            (bool(tilde), parse_index(digits, header, name, line))
            for tilde, digits in _LITERAL.findall(term["literals"])
        ]
        yield _Term(-coefficient if term["sign"] == "-" else coefficient, literals, line)


def _first_index(terms: list[_Term], header: EntryHeader, name: str) -> int:
    """Return 1, from which OPB counts its variables, or 0 with a warning if a term has `x0`."""
    line_of_index = {index: term.line for term in reversed(terms) for _, index in term.literals}
    if 0 not in line_of_index:
        return 1
    if header.variables in line_of_index:
        cause = f"{describe_high_index(header.variables, header)}, counted from 0"
        raise InputError(cause, name, line_of_index[header.variables])
    warn(f"{name}: counts from 0, so its index i is variable i + 1 in the results")
    return 0
