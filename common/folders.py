"""A command that fills a folder replaces or removes only what it can prove that it wrote there.

The proof is the folder's hidden ledger. It has one line of JSON for each file written, with the
command, the file's name and the SHA-256 of its content. A file belongs to the command of the last
line that matches its name and content. Every other file, such as an edited one, is the user's.

A line is added before its file appears and is never removed, so a run that is killed leaves no
file unaccounted for. Stores of points are not in the ledger, so they are never removed.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from .errors import InputError, refuse_later_version, warn
from .files import check_writable, writing
from .guard import Stamp, job, note_output, same_content, was_read
from .text import FilePath

LEDGER = ".hyperpbit-files"
VERSION = 2

WAYS_OUT = "move it, choose another folder, or give --force"
"""The advice that ends a refusal to replace a file."""

_BUDGET_OR_ASSESS = "budget or assess"
"""The author of a file that a ledger of version 1 cannot assign to one of these commands."""

_open_ledgers: ContextVar[tuple["Ledger", ...]] = ContextVar("open_ledgers", default=())


@contextmanager
def filling(
    folder: FilePath | None,
    command: str,
    names: Collection[str] = (),
    *,
    force: bool = False,
    inputs: Iterable[Stamp] = (),
    clear: bool = False,
) -> Iterator["Ledger"]:
    """Guard every file that the block writes into `folder`, and yield the folder's ledger.

    Open it before reading any input. If an enclosing block already fills the same folder, this
    one joins it: the files belong to that block's command, whose `force` and `clear` apply.

    Args:
        folder: The output folder. With None, only inputs are guarded, and the ledger is empty.
        command: The command that the files will belong to.
        names: Files that the block may write. These are checked now, before the work, and any
            other when it is written. A pattern with `*` stands for the matching files that
            `command` has written here before.
        force: Replace files that `command` did not write. An input is still never replaced.
        inputs: Files that were read before the block, and must not be replaced either.
        clear: If the block succeeds, call `Ledger.remove_stale`.

    Raises:
        InputError: The folder cannot be written, or a file in it would be lost.
    """
    with job(inputs) as current:
        if folder is None:
            yield Ledger(Path(os.devnull), command, force)
            return
        _check_folder(Path(folder))
        enclosing = _open_ledger_of(Path(folder))
        ledger = enclosing or Ledger(Path(folder), command, force)
        ledger.announce(names)
        current.before_replacing = _record
        token = _open_ledgers.set((*_open_ledgers.get(), ledger))
        try:
            yield ledger
        finally:
            _open_ledgers.reset(token)
        if clear and enclosing is None:
            ledger.remove_stale()


def subject_digest(*parts: object) -> str:
    """Return a short hash of the printed form of `parts`, which say what a run is about.

    It is recorded with each output file, so that a later run can tell whether the file is about the
    same thing, such as the same device.
    """
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _check_folder(folder: Path) -> None:
    """Raise an InputError if files cannot be written into `folder`, which need not exist yet."""
    with writing(folder):
        if folder.is_file():
            raise InputError("cannot be used as a folder (it is a file)", folder)
    check_writable(folder / LEDGER, folder)


def _open_ledger_of(folder: Path) -> "Ledger | None":
    """Return the record of written files that is already open for `folder`, or None.

    It is open if the caller is inside a `with filling(...)` block for that folder.
    """
    for ledger in _open_ledgers.get():
        if ledger.folder.resolve() == folder.resolve():
            return ledger
    return None


def _record(path: Path, draft: Path) -> None:
    """Note a new output file in the record of the output folder that holds it, if there is one.

    `draft` is the finished temporary file that is about to become `path`. If several folders that
    are being filled hold it, the one that was opened last records it.
    """
    for ledger in reversed(_open_ledgers.get()):
        if ledger.covers(path):
            ledger.record(path, draft)
            return


@dataclass(frozen=True)
class _Author:
    """The command that wrote a file, and the `Ledger.subject` of that run."""

    command: str
    subject: str = ""


class Ledger:
    """The record of who wrote each file of a folder, as one run of a command uses it.

    Attributes:
        folder: The output folder.
        subject: A digest of what this run is about, such as its device, which is recorded with
            each file. Commands whose runs add to a folder set it, and ask `subject_of`.
    """

    def __init__(self, folder: Path, command: str, force: bool) -> None:
        self.folder = folder
        self.subject = ""
        self._command = command
        self._force = force
        self._announced: set[str] = set()
        self._written: set[Path] = set()
        self._authors: dict[tuple[str, str], _Author] = {}
        file = folder / LEDGER
        with writing(file):
            text = file.read_bytes() if file.is_file() else b"\n"
        self._last_line_is_cut = not text.endswith(b"\n")
        for line in text.splitlines():
            self._read_line(line)

    def covers(self, path: Path) -> bool:
        """Return whether `path` lies in the folder or in one of its subfolders."""
        return not self._name(path).startswith("../")

    def owns(self, path: Path) -> bool:
        """Return whether `path` exists, and is unchanged since the present command wrote it.

        Any run of that command counts, by the checksums in the folder's record of files.
        """
        author = self._author(path)
        return author is not None and author.command == self._command

    def own_files(self) -> list[Path]:
        """Return the files of the folder that are exactly as this command wrote them."""
        paths = (self.folder / name for name in self._names_written_before())
        return [path for path in paths if self.owns(path)]

    def subject_of(self, path: Path) -> str:
        """Return the digest of what the run that wrote `path` was about, such as its device.

        It is "" if none was recorded, or if the file has changed since.
        """
        author = self._author(path)
        return author.subject if author else ""

    def announce(self, names: Collection[str]) -> None:
        """Declare the files that this run plans to write, so that a clash shows before the work.

        Raise an InputError if one is unwritable, is an input, or may not be replaced. `names` are
        relative to the folder, and one with `*` stands for matching files that this command wrote
        before.
        """
        for name in names:
            if "*" in name:
                for known in self._names_written_before():
                    if fnmatchcase(known, name):
                        self._check_replaceable(self.folder / known)
                continue
            path = self.folder / name
            check_writable(path)
            note_output(path, f"an output of {self._command}")
            self._check_replaceable(path)
            self._announced.add(name)

    def record(self, path: Path, draft: Path) -> None:
        """Note in the folder's record that this command writes `path`, with its checksum.

        `draft` is the finished temporary file that is about to be renamed to `path`. Raise an
        InputError if that would replace different content that this command did not write, unless
        forced.
        """
        self._written.add(path.resolve())
        if path.is_file() and not self._force and not self.owns(path):
            if same_content(path, draft):
                return  # Nothing is lost, but the file does not become this command's to remove.
            self._check_replaceable(path)
        name = self._name(path)
        digest = _sha256(draft, path)
        author = _Author(self._command, self.subject)
        if self._authors.get((name, digest)) == author:
            return
        entry = {"version": VERSION, "command": self._command, "file": name, "sha256": digest}
        if self.subject:
            entry["subject"] = self.subject
        with (self.folder / LEDGER).open("a") as stream:
            if self._last_line_is_cut:
                stream.write("\n")
            stream.write(json.dumps(entry) + "\n")
        self._last_line_is_cut = False
        self._authors[name, digest] = author

    def remove_stale(self) -> None:
        """Remove the files that earlier runs of this command wrote and this run did not.

        A warning names them. A file stays if this run read it or if it was edited. So does a file
        from elsewhere that has the name of one of this run's planned outputs. A second warning
        names those that stay, since they could pass for new results.
        """
        removed = []
        kept = []
        try:
            for name in sorted({*self._names_written_before(), *self._announced}):
                path = self.folder / name
                # The ledger is only a file, so it is not trusted to point inside the folder.
                inside = path.parent.resolve().is_relative_to(self.folder.resolve())
                if not inside or not path.is_file() or path.resolve() in self._written:
                    continue
                if self.owns(path) and not was_read(path):
                    with writing(path):
                        path.unlink()
                    removed.append(name)
                else:
                    kept.append(name)
        finally:
            if removed:
                what = f"what an earlier {self._command} wrote and this one did not"
                warn(f"{self.folder}: removed {what}: {', '.join(removed)}")
        if kept:
            what = f"what you use, changed or made, though it is not from this {self._command}"
            warn(f"{self.folder}: kept {what}: {', '.join(kept)}")

    def _check_replaceable(self, path: Path) -> None:
        """Raise an InputError if `path` is an edited file, or one that this command did not write.

        With `force`, any file passes.
        """
        if self._force or not path.is_file() or self.owns(path):
            return
        author = self._author(path)
        if author and author.command == _BUDGET_OR_ASSESS:
            why = "an earlier release did not note whether budget or assess wrote it"
        elif author:
            why = f"{author.command} wrote it, not {self._command}"
        elif self._name(path) in self._names_written_before():
            why = f"it was changed after {self._command} wrote it"
        else:
            why = f"nothing shows that {self._command} wrote it"
        raise InputError(f"would be replaced, but {why}; {WAYS_OUT}", path)

    def _author(self, path: Path) -> _Author | None:
        """Return the command that wrote the present content of `path`, with its run's `subject`.

        It is None if the file is missing, was edited, or is not in the folder's record of files.
        """
        if not path.is_file():
            return None
        return self._authors.get((self._name(path), _sha256(path, path)))

    def _names_written_before(self) -> list[str]:
        """Return the sorted names of all files that this command has recorded in the folder."""
        entries = self._authors.items()
        return sorted({name for (name, _), author in entries if author.command == self._command})

    def _name(self, path: Path) -> str:
        """Return `path` as the ledger spells it: relative to the folder, with forward slashes."""
        try:
            return os.path.relpath(path, self.folder).replace(os.sep, "/")
        except ValueError:  # On Windows, no relative path leads to another drive.
            return f"../{path.name}"

    def _read_line(self, line: bytes) -> None:
        """Load one JSON line of the folder's record: a file, its checksum, and who wrote it.

        A damaged line is skipped.
        """
        try:
            entry = json.loads(line)
            version = int(entry["version"])
        except (ValueError, KeyError, TypeError):
            return  # A full disk cut this line, so its file never appeared.
        refuse_later_version("list of files", version, VERSION, self.folder / LEDGER)
        command = str(entry.get("command"))
        # Version 1 says "budget" also for the budget that `assess` wrote as one of its stages.
        if version == 1 and command == "budget" and _is_budget_of_assessment(self.folder):
            command = _BUDGET_OR_ASSESS
        content = (str(entry.get("file")), str(entry.get("sha256")))
        self._authors[content] = _Author(command, str(entry.get("subject", "")))


def _is_budget_of_assessment(folder: Path) -> bool:
    """Return whether `folder` is the `budget` subfolder of an output of the command `assess`."""
    folder = folder.resolve()
    return folder.name == "budget" and any(folder.parent.glob("assessment.*"))


def _sha256(file: Path, shown_as: Path) -> str:
    """Return the SHA-256 of a file's content in hexadecimal. An error names `shown_as`."""
    with writing(shown_as), file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
