"""Read the clauses in the body of a CNF or WCNF file."""

import re
from array import array
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from ..energy import MAX_VARIABLES
from ..formula import MAX_LITERALS, MAX_WEIGHT, Formula
from .lines import DECIMAL, WHOLE, report_wrong_count
from .xor import MAX_XOR, expand_xors

_UNSUPPORTED_LINES = {
    "a": "quantifiers (QDIMACS)",
    "e": "quantifiers (QDIMACS)",
    "k": "cardinality constraints (KNF)",
}
"""Other dialects of DIMACS begin a line with these letters."""
_TRAILING_COMMENT = re.compile(r"#|(?<=[\s\d])[cC]")


@dataclass(frozen=True)
class Header:
    """What the `p` line of a formula declares. A file without one has None for its counts.

    Attributes:
        weighted: Whether each clause begins with a weight, as in WCNF.
        variables: The number of variables.
        clauses: The number of clauses.
        top: The weight from which a clause is hard, if the header gives one.
        line: The number of the last line before the clauses.
    """

    weighted: bool
    variables: int | None = None
    clauses: int | None = None
    top: Decimal | None = None
    line: int = 0


class ClauseReader:
    """A parser that collects clauses line by line. A 0 ends a clause, and a newline does not.

    Attributes:
        line: The number of the line that is being read.
        xors: The numbers of the clauses that are XOR clauses, counted from 0.
        xor_literals: How many literals the XOR clauses will have as ordinary clauses.
        in_clause: Whether a clause has begun and still lacks its closing 0.
        unclosed_line_ends: How many literals had been read at each line end inside a clause.
    """

    def __init__(self, header: Header, name: str, ignore_count: bool) -> None:
        self.header = header
        self.name = name
        self.ignore_count = ignore_count
        self.highest_variable = MAX_VARIABLES if header.variables is None else header.variables
        self.line = header.line
        # Typed arrays take far less memory than lists.
        self.literals = array("i")
        self.starts = array("q", [0])
        self.weights: array[int] | array[float] = array("Q")
        self.hard = array("b")
        self.xors = array("q")
        self.xor_literals = 0
        self.in_clause = False
        self.unclosed_line_ends = array("q")

    @property
    def count(self) -> int:
        """Return the number of clauses that have ended so far."""
        return len(self.starts) - 1

    @property
    def _in_xor(self) -> bool:
        """Return whether the clause that is being read is an XOR clause."""
        return bool(self.xors) and self.xors[-1] == self.count

    @property
    def _whole_weights(self) -> bool:
        """Return whether all weights so far are whole numbers, and so are stored as integers."""
        return self.weights.typecode == "Q"

    def _error(self, cause: str) -> InputError:
        """Return an InputError that names the file and the current line."""
        return InputError(cause, self.name, self.line)

    def read(self, line: str, number: int) -> None:
        """Add the clauses, or the part of a clause, on the line with this number."""
        self.line = number
        if not self._read_plain_clause(line):
            without_comment = _TRAILING_COMMENT.split(line, 1)[0]
            self._read_words(without_comment.split())

    def _read_plain_clause(self, line: str) -> bool:
        """Add the line's clause if it holds exactly one valid clause, and return whether it did.

        This is a shortcut for the usual line. `_read_words` reads any line, but more slowly.
        """
        words = line.split()
        # `int` would take 1_000 for a number.
        if self.in_clause or words[-1] != "0" or "_" in line:
            return False
        first_literal = 1 if self.header.weighted else 0
        try:
            clause = list(map(int, words[first_literal:-1]))
        except ValueError:
            return False
        if not clause or 0 in clause:
            return False
        if max(clause) > self.highest_variable or min(clause) < -self.highest_variable:
            return False
        self._begin_clause(words[0])
        self.literals.extend(clause)
        self.starts.append(len(self.literals))
        return True

    def _read_words(self, words: list[str]) -> None:
        """Add the words of one line one by one, as weights, XOR marks, literals or closing 0s."""
        for word in words:
            if not self.in_clause:
                if word == "0" and self.count == self.header.clauses:
                    continue  # A stray 0 after the last declared clause is no empty clause.
                self._begin_clause(word)
                self.in_clause = True
                if self.header.weighted:
                    continue  # The word was the clause's weight.
            has_no_literal_yet = len(self.literals) == self.starts[-1]
            if word[0] in "xX" and has_no_literal_yet and not self._in_xor:
                self.xors.append(self.count)
                word = word[1:]
                if not word:
                    continue
            literal = self._parse_literal(word)
            if literal == 0:
                self._end_clause()
            else:
                self.literals.append(literal)
        if self.in_clause and self._in_xor:
            raise self._error("an XOR clause must end with 0 on its line; is the file truncated?")
        if self.in_clause:
            self.unclosed_line_ends.append(len(self.literals))

    def _begin_clause(self, first_word: str) -> None:
        """Check that the header allows another clause, and in WCNF store the clause's weight."""
        if self.count == self.header.clauses and not self.ignore_count:
            could_begin_clause = first_word[0] in "xXhH" or DECIMAL.fullmatch(first_word)
            if not could_begin_clause:
                raise self._unexpected(first_word, "a whole number")
            report_wrong_count(self.count, self.count + 1, "clauses", False, self.name, self.line)
        if self.header.weighted:
            self._add_weight(first_word)

    def _add_weight(self, word: str) -> None:
        """Store the weight that the first word of a WCNF clause gives, or mark the clause hard."""
        weight = None if word in ("h", "H") else self._parse_weight(word)
        top = self.header.top
        if weight is None or (top is not None and weight >= top):
            self.weights.append(0)
            self.hard.append(True)
            return
        if not 0 <= weight <= MAX_WEIGHT:
            raise self._error(f"the weight {word} is not between 0 and 2^64 − 1")
        if weight % 1:
            if self._whole_weights:
                self.weights = array("d", self.weights)
            self.weights.append(float(weight))  # type: ignore[arg-type]
        else:
            self.weights.append(int(weight))
        self.hard.append(False)

    def _end_clause(self) -> None:
        """Close the current clause, and refuse an XOR clause that would expand too far."""
        if self._in_xor:
            length = len(self.literals) - self.starts[-1]
            self.xor_literals += length * 2 ** min(length, MAX_XOR) // 2
            if length > MAX_XOR or self.xor_literals > MAX_LITERALS:
                raise self._error(
                    f"this XOR clause of {length} literals is past the limit of {MAX_XOR} in one, "
                    f"or of {MAX_LITERALS:,} in all once written out; split it with new variables"
                )
        self.starts.append(len(self.literals))
        self.in_clause = False

    def _parse_weight(self, word: str) -> int | Decimal:
        """Return the exact value of a clause's weight, or raise an InputError."""
        if word[0] in "xX":
            raise self._error("in WCNF an XOR clause needs its weight first, as in 'h x1 2 0'")
        if WHOLE.fullmatch(word):
            return int(word)
        if DECIMAL.fullmatch(word):
            return Decimal(word)
        raise self._unexpected(word, "a weight")

    def _parse_literal(self, word: str) -> int:
        """Return a literal, or 0 for the end of a clause. Raise an InputError for anything else."""
        if not WHOLE.fullmatch(word):
            raise self._unexpected(word, "a whole number")
        literal = int(word)
        if abs(literal) > self.highest_variable:
            bound = "the limit of" if self.header.variables is None else "the declared"
            cause = f"the literal {literal} is past {bound} {self.highest_variable:,} variables"
            raise self._error(cause)
        return literal

    def _unexpected(self, word: str, expected: str) -> InputError:
        """Return the most helpful error for a word that stands where `expected` should be."""
        feature = _UNSUPPORTED_LINES.get(word.lower().rstrip("-0123456789"))
        if feature:
            return self._error(f"{feature} are not supported; only clauses and XOR clauses are")
        if word == "-":
            return self._error("a minus sign has no number after it; is the file truncated?")
        if word.lower() in ("p", "h"):
            return self._error(f"a line of kind {word!r} does not belong here, among CNF clauses")
        return self._error(f"expected {expected}, found {excerpt(word)}")

    def finish(self, ends_with_newline: bool) -> Formula:
        """Return the formula after the file's last line, with XOR clauses as ordinary ones."""
        starts = self._checked_starts(ends_with_newline)
        literals = np.array(self.literals, dtype=np.int32)
        variables = self.header.variables
        if variables is None:
            variables = int(np.abs(literals).max(initial=0))
        weights: NDArray[np.uint64 | np.float64]
        if self.header.weighted:
            weights = np.array(self.weights, "uint64" if self._whole_weights else "float64")
            hard = np.array(self.hard, bool)
        else:
            weights = np.zeros(len(starts) - 1, np.uint64)
            hard = np.ones(len(starts) - 1, bool)
        formula = Formula(
            variables, starts, literals, weights, hard, self.header.weighted, self.name
        )
        return expand_xors(formula, self.xors) if self.xors else formula

    def _checked_starts(self, ends_with_newline: bool) -> NDArray[np.int64]:
        """Return where the clauses begin, after checking their number against the header.

        Lines that lack their closing 0 end a clause, with a warning, if that gives exactly the
        declared number. Nothing but that number can tell a missing 0 from a truncated file.
        """
        declared = self.header.clauses
        found = self.count
        starts = np.array(self.starts, dtype=np.int64)
        unclosed = self._error("the last clause has no closing 0; the file seems truncated")
        if self.in_clause and not (ends_with_newline and declared):
            raise unclosed
        if declared is None or (found == declared and not self.in_clause):
            return starts
        repaired = self._starts_with_missing_zeros(declared)
        if found != declared and len(repaired) - 1 == declared:
            warn(
                f"{self.name}: {declared - found} clause line(s) lack the closing 0; ending them "
                f"at the line's end gives the {declared} clauses that the header declares"
            )
            return repaired
        if self.in_clause and self.ignore_count:
            raise unclosed
        report_wrong_count(declared, found, "clauses", self.ignore_count, self.name, self.line)
        return starts

    def _starts_with_missing_zeros(self, declared: int) -> NDArray[np.int64]:
        """Return where each clause would begin among the literals, with missing closing 0s added.

        A 0 is added to the last line alone if that gives the `declared` number of clauses.
        Otherwise one is added to every line that lacks it, except in a file with weights or XOR
        clauses, where none is added.
        """
        starts = np.array(self.starts, dtype=np.int64)
        if self.in_clause and self.count + 1 == declared:
            return np.append(starts, len(self.literals))
        if self.header.weighted or self.xors:
            return starts
        new_starts = np.setdiff1d(self.unclosed_line_ends, starts)
        return np.sort(np.concatenate([starts, new_starts])).astype(np.int64)
