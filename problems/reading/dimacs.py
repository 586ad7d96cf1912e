"""Read DIMACS CNF and both WCNF formats, as benchmark collections really ship them."""

import re
from decimal import Decimal
from pathlib import PurePath

from ...common.errors import InputError, excerpt, warn
from ...common.text import FilePath, display_name, read_text
from ..formula import Formula
from .clauses import ClauseReader, Header
from .declared import GRAPH_DIALECTS
from .lines import DECIMAL, check_declared_variables, content_lines

_HARD_CLAUSE_LINE = re.compile(r"^[ \t]*[hH][ \t]", re.M)
_COUNT = re.compile(r"\d{1,30}")


def read_formula(path: FilePath) -> Formula:
    """Read a SAT or MaxSAT formula from a CNF or WCNF file.

    `read_problem` reads these files too, and also takes options and other formats.

    Args:
        path: The file, plain or compressed, or `-` for standard input.

    Returns:
        The formula, with any XOR clause written out as ordinary clauses.

    Raises:
        InputError: If the file cannot be read, or is not a valid formula.
    """
    return parse_formula(read_text(path), display_name(path))


def parse_formula(
    text: str, name: str, format: str | None = None, ignore_count: bool = False
) -> Formula:
    """Return the formula in the text of the CNF or WCNF file `name`.

    `format` is `cnf` or `wcnf`, and matters only if there is no header. With `ignore_count`, a
    header that miscounts the clauses gives a warning in place of an error.
    """
    header = _find_header(text, name, format)
    reader = ClauseReader(header, name, ignore_count)
    for number, line in content_lines(text, name):
        if number > header.line:
            reader.read(line, number)
    return reader.finish(ends_with_newline=text.rstrip(" \t").endswith("\n"))


def _find_header(text: str, name: str, format: str | None) -> Header:
    """Return the header from the `p` line, above which only a title may stand.

    The WCNF format of 2022 has no such line. It is known by `format`, by the file's suffix or by a
    hard clause, and gets a header without counts.
    """
    title = None
    for number, line in content_lines(text, name):
        words = line.lower().split(maxsplit=6)
        if words[0] == "p":
            return _parse_header(words, name, number)
        if _begins_clause(words):
            has_wcnf_suffix = ".wcnf" in PurePath(name.lower()).suffixes
            if format or has_wcnf_suffix or _HARD_CLAUSE_LINE.search(text):
                return Header(weighted=format != "cnf", line=number - 1)
            cause = (
                "clauses begin with no header, so they could be CNF or WCNF; "
                "add --format cnf or --format wcnf"
            )
            raise InputError(cause, name, number)
        if title is None:
            title = (number, line)
    if title is None:
        raise InputError("is empty: it has no header and no clause", name)
    number, line = title
    cause = f"is not a DIMACS formula: found {excerpt(line)} and no 'p cnf' header"
    raise InputError(cause, name, number)


def _begins_clause(words: list[str]) -> bool:
    """Return whether a line's lower-case words begin with `h`, or with numbers and XOR marks."""
    if words[0] == "h":
        return True
    return all(word == "x" or DECIMAL.fullmatch(word.removeprefix("x")) for word in words[:2])


def _parse_header(words: list[str], name: str, line: int) -> Header:
    """Return the header that the lower-case words of a `p` line declare, or raise an InputError."""
    dialect = words[1] if len(words) > 1 else ""
    if dialect not in ("cnf", "xnf", "wcnf"):
        is_readable = dialect in ("qubo", *GRAPH_DIALECTS)
        advice = "read_problem reads it" if is_readable else "only cnf, xnf and wcnf are"
        cause = f"the dialect {excerpt(f'p {dialect}')} is not supported as a formula; {advice}"
        raise InputError(cause, name, line)
    weighted = dialect == "wcnf"
    counts = words[2:4]
    rest = words[4:]
    has_counts = len(counts) == 2 and all(_COUNT.fullmatch(count) for count in counts)
    has_top = weighted and len(rest) == 1 and _is_weight(rest[0])
    if not has_counts or (rest and not has_top):
        shape = "p wcnf VARIABLES CLAUSES [TOP]" if weighted else "p cnf VARIABLES CLAUSES"
        raise InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, line)
    variables, clauses = map(int, counts)
    check_declared_variables(variables, name, line)
    top = Decimal(rest[0]) if has_top else None
    if top == 0:
        warn(f"{name}, line {line}: a TOP of 0 makes every clause hard; if none is, leave it out")
    return Header(weighted, variables, clauses, top, line)


def _is_weight(word: str) -> bool:
    """Return whether a word is a number without a minus sign."""
    return bool(DECIMAL.fullmatch(word)) and not word.startswith("-")
