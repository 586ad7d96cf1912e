"""Read a file of subcircuits or models, so that it can be copied into a deck."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...common.errors import InputError, excerpt
from ...common.text import FilePath, display_name, read_text

# These belong to the deck: in a cell they would change or end the simulation.
_DECK_COMMANDS = (".control", ".tran", ".ac", ".dc", ".op", ".noise")
_COMMENT = re.compile(r"(;|//|\s\$\s).*")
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
    for number, raw, statement in _statements(read_text(path)):
        command = statement.lower().split()[0] if statement else "*"
        if command == ".end":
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
        kept.append(raw)
    if unclosed:
        raise InputError(f".subckt {unclosed[-1].name} has no .ends", name, unclosed[-1].line)
    return SpiceFile(name, "\n".join(kept).strip(), tuple(subcircuits))


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each statement's line number, its lines as written, and its words without comments."""
    pending: list[tuple[int, list[str], list[str]]] = []
    for number, line in enumerate(text.replace("\xa0", " ").replace("−", "-").split("\n"), 1):
        line = line.strip()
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
