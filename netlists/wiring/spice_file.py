"""Read a file of subcircuits or models, so that it can be copied into a deck."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...common.errors import InputError, excerpt, warn
from ...common.text import FilePath, display_name, read_bytes, read_text
from .spice_includes import included_files
from .spice_mistakes import doubt_in, fault_in

_DECK_COMMANDS = (".control", ".tran", ".ac", ".dc", ".op", ".noise")
"""These commands belong to the deck. In a cell they would change or end the simulation."""
_MOST_CHECKED_BYTES = 2**20
"""Included files that are larger than this together are taken for a process kit, and trusted."""
# A `$` that begins a word begins a comment, unless it is a variable in a path.
_COMMENT = re.compile(r"(;|//|(?<!\S)\$(?!\{|\w+/)).*")
_INCLUDE = re.compile(
    r"(?P<command>\.inc\w*|\.lib)\s+"
    r"""(?:"(?P<double_quoted>[^"]+)"|'(?P<single_quoted>[^']+)'|(?P<bare>\S+))"""
    r"(?P<rest>.*)",
    re.IGNORECASE,
)
_PARAMETER = re.compile(r"(\w+)\s*=")


@dataclass(frozen=True)
class Subcircuit:
    """The head of a `.subckt`, in lower case, and the number of the line on which it starts."""

    name: str
    ports: tuple[str, ...]
    parameters: frozenset[str]
    line: int


@dataclass(frozen=True)
class SpiceFile:
    """A file of cells or models.

    Attributes:
        name: The file's name, for messages.
        text: Its content, fit to stand inside a deck.
        subcircuits: Those that it defines outside any other subcircuit.
    """

    name: str
    text: str
    subcircuits: tuple[Subcircuit, ...]


class _Statement(NamedTuple):
    """A SPICE statement with its continuation lines, or a comment.

    Attributes:
        line: The number of its first line.
        text: Its lines as they are written.
        code: Its words on one line, without comments. For a comment, this is empty.
    """

    line: int
    text: str
    code: str


def read_spice_file(path: FilePath) -> SpiceFile:
    """Return a file of cells or models, checked, and with absolute paths to what it includes.

    Raises:
        InputError: The file holds a command of a deck, an element outside any subcircuit, an
            unmatched `.subckt` or `.ends`, or a statement that ngspice would misread.
    """
    name = display_name(path)
    kept: list[str] = []
    subcircuits: list[Subcircuit] = []
    unclosed: list[Subcircuit] = []
    statements = _statements(read_text(path))
    for line, text, code in statements:
        command = code.lower().split()[0] if code else "*"
        if command == ".end":
            _warn_of_ignored(statements, name)
            break
        if command in _DECK_COMMANDS:
            raise InputError(f"{command} belongs in a deck; give only cells or models", name, line)
        if command == ".subckt":
            unclosed.append(_parse_subcircuit(code, name, line))
        elif command == ".ends":
            if not unclosed:
                raise InputError(".ends has no .subckt before it", name, line)
            closed = unclosed.pop()
            if not unclosed:
                subcircuits.append(closed)
        elif include := _INCLUDE.fullmatch(code):
            text = _with_absolute_path(include, Path(path).parent, name, line)
        elif not unclosed and command[0] not in ".*":
            if kept:
                raise InputError(f"{excerpt(code)} stands outside any .subckt", name, line)
            text = f"* {code}"  # SPICE takes a first line for a title.
        elif code:
            _check_statement(code, name, line)
        kept.append(text)
    if unclosed:
        raise InputError(f".subckt {unclosed[-1].name} has no .ends", name, unclosed[-1].line)
    content = "\n".join(kept).strip()
    _warn_of_included_mistakes(included_files([content]))
    return SpiceFile(name, content, tuple(subcircuits))


def _warn_of_ignored(after_end: Iterator[_Statement], file: str) -> None:
    """Warn if anything but comments stands after `.end`."""
    for statement in after_end:
        if statement.code:
            warn(f"{file}, line {statement.line}: this and all else after .end is ignored")
            return


def _check_statement(code: str, file: str, line: int) -> None:
    """Raise an InputError if ngspice would misread the statement, and warn if it is doubtful."""
    if fault := fault_in(code):
        raise InputError(f"{excerpt(code)} {fault}", file, line)
    if doubt := doubt_in(code):
        warn(f"{file}, line {line}: {excerpt(code)} {doubt}")


def _warn_of_included_mistakes(files: Collection[str]) -> None:
    """Warn of mistakes in included files. They are no errors, as ngspice may never reach them."""
    if sum(Path(file).stat().st_size for file in files) > _MOST_CHECKED_BYTES:
        return
    for file in files:
        for line, _, code in _statements(read_bytes(file).decode(errors="replace")):
            if not code:
                continue
            if mistake := fault_in(code) or doubt_in(code):
                warn(f"{file}, line {line}: {excerpt(code)} {mistake}")


def _statements(text: str) -> Iterator[_Statement]:
    """Yield the statements of a SPICE text, each with its continuations and the comments after it.

    No-break spaces and typographic minus signs, as a document may have them, become plain ones.
    """
    plain = text.replace("\xa0", " ").replace("−", "-")
    groups: list[tuple[int, list[str], list[str]]] = []
    for number, written in enumerate(plain.split("\n"), start=1):
        # ngspice would also make a comment of a line that begins with `$`, but with a warning.
        line = re.sub(r"^\$", "*", written.strip())
        code = "" if line.startswith("*") else _COMMENT.sub("", line).strip()
        if groups and (code.startswith("+") or not code):
            _, lines, pieces = groups[-1]
            lines.append(line)
            pieces.append(code.removeprefix("+"))
        elif line:
            groups.append((number, [line], [code]))
    for number, lines, pieces in groups:
        yield _Statement(number, "\n".join(lines), " ".join(pieces).strip())


def _parse_subcircuit(code: str, file: str, line: int) -> Subcircuit:
    """Return the name, the ports and the parameters that a `.subckt` statement declares."""
    before_parameters = re.split(r"params:|\w+\s*=", code.lower(), maxsplit=1)[0]
    _, *words = re.sub(r"[(),]", " ", before_parameters).split()
    if not words:
        raise InputError(".subckt needs a name and ports", file, line)
    name, *ports = words
    return Subcircuit(name, tuple(ports), frozenset(_PARAMETER.findall(code.lower())), line)


def _with_absolute_path(include: re.Match[str], folder: Path, file: str, line: int) -> str:
    """Return an `.include` or `.lib` statement with its path made absolute from `folder`.

    The deck lives in another folder. A path that begins with a variable is left as it is.
    """
    command = include["command"]
    rest = include["rest"]
    named = include["double_quoted"] or include["single_quoted"] or include["bare"]
    if command.lower() == ".lib" and not rest.strip():
        # One plain word after `.lib` opens a section. With quotes, a dot or a slash it is a path.
        if not include["bare"] or re.search(r"[./]", named):
            cause = f".lib names no section of {excerpt(named)}; add one, or write .include"
            raise InputError(cause, file, line)
        cause = f'holds sections; give a file with the one line .lib "{Path(file).name}" {named}'
        raise InputError(cause, file, line)
    if named.startswith("$"):
        return include[0]
    target = (folder / Path(named).expanduser()).absolute()
    if not target.is_file():
        raise InputError(f"includes {excerpt(named)}, which does not exist", file, line)
    if '"' in str(target) or not str(target).isprintable():
        raise InputError("a deck cannot name a path with quotes or control codes", file, line)
    return f'{command} "{target}"{rest}'
