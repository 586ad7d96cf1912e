"""The body of a CNF or WCNF file."""

import re
from array import array
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ...common.errors import InputError, excerpt, warn
from ..energy import MAX_VARIABLES
from ..formula import MAX_LITERALS, MAX_WEIGHT, Formula
from .lines import DECIMAL, WHOLE, miscounted
from .xor import MAX_XOR, written_out

_DIALECTS = {
    "a": "quantifiers (QDIMACS) are",
    "e": "quantifiers (QDIMACS) are",
    "k": "cardinality constraints (KNF) are",
}
_COMMENT = re.compile(r"#|(?<=[\s\d])[cC]")


@dataclass(frozen=True)
class Header:
    weighted: bool
    variables: int | None = None
    clauses: int | None = None
    top: Decimal | None = None
    line: int = 0


class Clauses:
    """Collects clauses line by line. A 0 ends a clause; a newline does not."""

    def __init__(self, header: Header, name: str, ignore_count: bool) -> None:
        self.header, self.name, self.ignore_count = header, name, ignore_count
        self.highest = MAX_VARIABLES if header.variables is None else header.variables
        self.literals, self.starts = array("i"), array("q", [0])
        self.weights: array[int] | array[float] = array("Q")
        self.hard, self.xors, self.xor_literals = array("b"), array("q"), 0
        self.open = False
        self.open_line_ends = array("q")
        self.line = header.line

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.name, self.line)

    def read(self, line: str, number: int) -> None:
        self.line = number
        words = line.split()
        if self.open or words[-1] != "0" or "_" in line or not self._take_whole_clause(words):
            self._take_words(_COMMENT.split(line, 1)[0].split())

    def _take_whole_clause(self, words: list[str]) -> bool:
        """The fast way through the usual line. False leaves it to `_take_words`."""
        try:
            clause = list(map(int, words[self.header.weighted : -1]))
        except ValueError:
            return False
        if not clause or 0 in clause or max(clause) > self.highest or min(clause) < -self.highest:
            return False
        self._begin(words[0])
        self.literals.extend(clause)
        self.starts.append(len(self.literals))
        return True

    def _take_words(self, words: list[str]) -> None:
        for word in words:
            if not self.open:
                if word == "0" and self.count == self.header.clauses:
                    continue  # A stray 0 after the last declared clause is no empty clause.
                self._begin(word)
                self.open = True
                if self.header.weighted:
                    continue
            if word[0] in "xX" and len(self.literals) == self.starts[-1] and not self._in_xor:
                self.xors.append(self.count)
                if not (word := word[1:]):
                    continue
            if literal := self._literal(word):
                self.literals.append(literal)
            else:
                self._end()
        if self.open and self._in_xor:
            raise self.error("an XOR clause must end with 0 on its line; is the file truncated?")
        if self.open:
            self.open_line_ends.append(len(self.literals))

    @property
    def _in_xor(self) -> bool:
        return bool(self.xors) and self.xors[-1] == self.count

    def _begin(self, word: str) -> None:
        if self.count == self.header.clauses and not self.ignore_count:
            if word[0] not in "xXhH" and not DECIMAL.fullmatch(word):
                self._number(word)
            miscounted(self.count, self.count + 1, "clauses", False, self.name, self.line)
        if not self.header.weighted:
            return
        weight = None if word in ("h", "H") else self._weight(word)
        top = self.header.top
        soft = 0 if weight is None or (top is not None and weight >= top) else weight
        if not 0 <= soft <= MAX_WEIGHT:
            raise self.error(f"the weight {word} is not between 0 and 2^64 − 1")
        if soft % 1 and self.weights.typecode == "Q":
            self.weights = array("d", self.weights)
        self.weights.append(float(soft) if soft % 1 else int(soft))  # type: ignore[arg-type]
        self.hard.append(soft != weight)

    def _end(self) -> None:
        if self._in_xor:
            length = len(self.literals) - self.starts[-1]
            self.xor_literals += length << min(length, MAX_XOR) >> 1
            if length > MAX_XOR or self.xor_literals > MAX_LITERALS:
                raise self.error(
                    f"this XOR clause of {length} literals is past the limit of {MAX_XOR} in one, "
                    f"or of {MAX_LITERALS:,} in all once written out; split it with new variables"
                )
        self.starts.append(len(self.literals))
        self.open = False

    def _weight(self, word: str) -> int | Decimal:
        if word[0] in "xX":
            raise self.error("in WCNF an XOR clause needs its weight first, as in 'h x1 2 0'")
        if WHOLE.fullmatch(word):
            return int(word)
        return Decimal(word) if DECIMAL.fullmatch(word) else self._number(word, "a weight")

    def _literal(self, word: str) -> int:
        literal = self._number(word)
        if abs(literal) > self.highest:
            bound = "the limit of" if self.header.variables is None else "the declared"
            raise self.error(f"the literal {literal} is past {bound} {self.highest:,} variables")
        return literal

    def _number(self, word: str, expected: str = "a whole number") -> int:
        if WHOLE.fullmatch(word):
            return int(word)
        if dialect := _DIALECTS.get(word.lower().rstrip("-0123456789")):
            raise self.error(f"{dialect} not supported; only clauses and XOR clauses are")
        if word == "-":
            raise self.error("a minus sign has no number after it; is the file truncated?")
        if word.lower() in ("p", "h"):
            raise self.error(f"a line of kind {word!r} does not belong here, among CNF clauses")
        raise self.error(f"expected {expected}, found {excerpt(word)}")

    def finish(self, ends_line: bool) -> Formula:
        starts = self._clause_starts(ends_line)
        literals = np.array(self.literals, dtype=np.int32)
        count, header = len(starts) - 1, self.header
        kind = np.uint64 if self.weights.typecode == "Q" else np.float64
        formula = Formula(
            int(np.abs(literals).max(initial=0)) if header.variables is None else header.variables,
            starts,
            literals,
            np.array(self.weights, kind) if header.weighted else np.zeros(count, kind),
            np.array(self.hard, bool) if header.weighted else np.ones(count, bool),
            header.weighted,
            self.name,
        )
        return written_out(formula, self.xors) if self.xors else formula

    def _clause_starts(self, ends_line: bool) -> np.ndarray:
        """Hold the clauses to the header's count. Only that count can vouch for a missing 0."""
        declared, found = self.header.clauses, self.count
        unclosed = self.error("the last clause has no closing 0; the file seems truncated")
        if self.open and not (ends_line and declared):
            raise unclosed
        if declared is None or (found == declared and not self.open):
            return np.array(self.starts, dtype=np.int64)
        if self.open and found + 1 == declared:
            repaired = np.r_[self.starts, len(self.literals)]
        else:
            breaks = np.setdiff1d(self.open_line_ends, self.starts)
            mendable = not (self.header.weighted or self.xors)
            repaired = np.sort(np.r_[self.starts, breaks if mendable else breaks[:0]])
        if len(repaired) - 1 != declared or found == declared:
            if self.open and self.ignore_count:
                raise unclosed
            miscounted(declared, found, "clauses", self.ignore_count, self.name, self.line)
            return np.array(self.starts, dtype=np.int64)
        warn(
            f"{self.name}: {declared - found} clause line(s) lack the closing 0; ending them at "
            f"the line's end gives the {declared} clauses that the header declares"
        )
        return repaired.astype(np.int64)
