"""Read DIMACS CNF and both WCNF formats, as benchmark collections really ship them."""

import re
from decimal import Decimal
from pathlib import PurePath

from ...common.errors import InputError, excerpt
from ...common.text import FilePath, display_name, read_text
from ..formula import Formula
from .clauses import Clauses, Header
from .lines import DECIMAL, check_variables, content

_HARD_LINE = re.compile(r"^[ \t]*[hH][ \t]", re.M)


def read_formula(path: FilePath) -> Formula:
    """Read a CNF or WCNF file. `read_problem` reads these too, and takes options."""
    return parse_formula(read_text(path), display_name(path))


def parse_formula(
    text: str, name: str, format: str | None = None, ignore_count: bool = False
) -> Formula:
    """`format` is `cnf` or `wcnf`, and matters only where there is no header."""
    header = _find_header(text, name, format)
    clauses = Clauses(header, name, ignore_count)
    for number, line in content(text, name):
        if number > header.line:
            clauses.read(line, number)
    return clauses.finish(ends_line=text.rstrip(" \t").endswith("\n"))


def _find_header(text: str, name: str, format: str | None) -> Header:
    """The `p` line. Only a title may stand before it; the 2022 WCNF format has none."""
    title = None
    for number, line in content(text, name):
        words = line.lower().split(maxsplit=6)
        if words[0] == "p":
            return _parse_header(words, name, number)
        if words[0] == "h" or all(DECIMAL.fullmatch(w.removeprefix("x") or "0") for w in words[:2]):
            if format or ".wcnf" in PurePath(name.lower()).suffixes or _HARD_LINE.search(text):
                return Header(weighted=format != "cnf", line=number - 1)
            cause = (
                "clauses begin with no header, so they could be CNF or WCNF; "
                "add --format cnf or --format wcnf"
            )
            raise InputError(cause, name, number)
        title = title or (number, line)
    if title:
        cause = f"is not a DIMACS formula: found {excerpt(title[1])} and no 'p cnf' header"
        raise InputError(cause, name, title[0])
    raise InputError("is empty: it has no header and no clause", name)


def _parse_header(words: list[str], name: str, line: int) -> Header:
    kind, counts, top = "".join(words[1:2]), words[2:4], words[4:]
    if kind not in ("cnf", "xnf", "wcnf"):
        known = "read_problem reads it" if kind == "qubo" else "only cnf, wcnf and qubo are"
        cause = f"the dialect {excerpt(f'p {kind}')} is not supported as a formula; {known}"
        raise InputError(cause, name, line)
    if (
        len(counts) != 2
        or len(top) > (kind == "wcnf")
        or not all(re.fullmatch(r"\d{1,30}", count) for count in counts)
        or not all(DECIMAL.fullmatch(weight) and weight[0] != "-" for weight in top)
    ):
        shape = "p wcnf VARIABLES CLAUSES [TOP]" if kind == "wcnf" else "p cnf VARIABLES CLAUSES"
        raise InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, line)
    variables, clauses = map(int, counts)
    check_variables(variables, name, line)
    return Header(kind == "wcnf", variables, clauses, Decimal(top[0]) if top else None, line)
