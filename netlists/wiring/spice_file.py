"""Read a file of subcircuits or models, so that it can be copied into a deck."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...common.errors import InputError, excerpt, warn
from ...common.text import FilePath, display_name, read_bytes, read_text
from .spice_includes import included_files
from .spice_slips import doubt_in, fault_in

# These belong to the deck: in a cell they would change or end the simulation.
_DECK_COMMANDS = (".control", ".tran", ".ac", ".dc", ".op", ".noise")
_MOST_CHECKED = 2**20
# A `$` that begins a word begins a comment, unless it is a variable in a path.
_COMMENT = re.compile(r"(;|//|(?<!\S)\$(?!\{|\w+/)).*")
_INCLUDE = re.compile(r"""(\.inc\w*|\.lib)\s+(?:"([^"]+)"|'([^']+)'|(\S+))(.*)""", re.IGNORECASE)
_PARAMETER = re.compile(r"(\w+)\s*=")


@dataclass(frozen=True)
class Subcircuit:
    name: str
    ports: tuple[str, ...]
    parameters: frozenset[str]
    line: int


@dataclass(frozen=True)
class SpiceFile:
    """A file's `text`, fit to stand inside a deck, and its outermost subcircuits."""

    name: str
    text: str
    subcircuits: tuple[Subcircuit, ...]


def read_spice_file(path: FilePath) -> SpiceFile:
    name = display_name(path)
    kept: list[str] = []
    subcircuits: list[Subcircuit] = []
    unclosed: list[Subcircuit] = []
    statements = _statements(read_text(path))
    for number, raw, statement in statements:
        command = statement.lower().split()[0] if statement else "*"
        if command == ".end":
            if after := next((line for line, _, words in statements if words), None):
                warn(f"{name}, line {after}: this and all else after .end is ignored")
            break
        if command in _DECK_COMMANDS:
            raise InputError(
                f"{command} belongs in a deck; give only cells or models", name, number
            )
        if command == ".subckt":
            unclosed.append(_subcircuit(statement, name, number))
        elif command == ".ends":
            if not unclosed:
                raise InputError(".ends has no .subckt before it", name, number)
            closed = unclosed.pop()
            subcircuits += [] if unclosed else [closed]
        elif included := _INCLUDE.fullmatch(statement):
            raw = _anchored(included, Path(path).parent, name, number)
        elif not unclosed and command[0] not in ".*":
            if kept:
                raise InputError(f"{excerpt(statement)} stands outside any .subckt", name, number)
            raw = f"* {statement}"  # SPICE takes a first line for a title.
        elif statement:
            _check(statement, name, number)
        kept.append(raw)
    if unclosed:
        raise InputError(f".subckt {unclosed[-1].name} has no .ends", name, unclosed[-1].line)
    text = "\n".join(kept).strip()
    _check_included(included_files([text]))
    return SpiceFile(name, text, tuple(subcircuits))


def _check(statement: str, file: str, line: int) -> None:
    if fault := fault_in(statement):
        raise InputError(f"{excerpt(statement)} {fault}", file, line)
    if doubt := doubt_in(statement):
        warn(f"{file}, line {line}: {excerpt(statement)} {doubt}")


def _check_included(files: Collection[str]) -> None:
    """Only warnings, since ngspice may never reach the line. A whole process kit is trusted."""
    if sum(Path(file).stat().st_size for file in files) > _MOST_CHECKED:
        return
    for file in files:
        for line, _, statement in _statements(read_bytes(file).decode(errors="replace")):
            if statement and (slip := fault_in(statement) or doubt_in(statement)):
                warn(f"{file}, line {line}: {excerpt(statement)} {slip}")


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each statement's line number, its lines as written, and its words without comments."""
    pending: list[tuple[int, list[str], list[str]]] = []
    for number, line in enumerate(text.replace("\xa0", " ").replace("−", "-").split("\n"), 1):
        # ngspice would make the same change, but with a warning.
        line = re.sub(r"^\$", "*", line.strip())
        words = "" if line.startswith("*") else _COMMENT.sub("", line).strip()
        if pending and (words.startswith("+") or not words):
            pending[-1][1].append(line)
            pending[-1][2].append(words[1:])
        elif line:
            pending.append((number, [line], [words]))
    for number, lines, parts in pending:
        yield number, "\n".join(lines), " ".join(parts).strip()


def _subcircuit(statement: str, file: str, line: int) -> Subcircuit:
    head = re.split(r"params:|\w+\s*=", statement.lower(), maxsplit=1)[0]
    words = re.sub(r"[(),]", " ", head).split()
    if len(words) < 2:
        raise InputError(".subckt needs a name and ports", file, line)
    parameters = frozenset(_PARAMETER.findall(statement.lower()))
    return Subcircuit(words[1], tuple(words[2:]), parameters, line)


def _anchored(included: re.Match[str], folder: Path, file: str, line: int) -> str:
    """The same statement with an absolute path, since the deck lives elsewhere."""
    command, rest = included[1], included[5]
    if command.lower() == ".lib" and not rest.strip():
        section = included[4]
        cause = f'holds sections; give a file with the one line .lib "{Path(file).name}" {section}'
        raise InputError(cause, file, line)
    named = included[2] or included[3] or included[4]
    if named.startswith("$"):
        return included[0]
    target = (folder / Path(named).expanduser()).absolute()
    if not target.is_file():
        raise InputError(f"includes {excerpt(named)}, which does not exist", file, line)
    if '"' in str(target) or not str(target).isprintable():
        raise InputError("a deck cannot name a path with quotes or control codes", file, line)
    return f'{command} "{target}"{rest}'
