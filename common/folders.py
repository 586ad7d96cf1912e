"""A command that fills a folder replaces only the files that it wrote there itself.

The folder's hidden ledger has one line of JSON for each file written: the command, the name and
the SHA-256 of the content. A file that was edited since is the user's. A line is added before
its file appears and is never removed, so a run that is killed leaves no file unaccounted for.
"""

import hashlib
import json
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError, refuse_later_version, warn
from .files import check_writable, writing
from .guard import Job, Stamp, job, note_output, same_content, was_read
from .text import FilePath

LEDGER = ".hyperpbit-files"
VERSION = 1

# The first release kept no ledger. For each command: a file that marks its folder, how that file
# begins, and the names that it wrote.
_STORE = rb"(?s)SQLite format 3.{53}HPBT"
_BEFORE_LEDGERS = {
    "sweep": (
        "points.sqlite",
        _STORE,
        r"results\.csv|record\.json|(success_rate|mean_min_energy)\.png",
    ),
    "budget": ("budget.sqlite", _STORE, r"budget\.(json|png)|scaling\.png"),
    "characterize": (
        "measures.json",
        rb'{\s*"version": 1,\s*"device"',
        r"measures\.json|card\.toml|(mtj|dwell|comparator|and|summer|hyperedge|pbit)\.(cir|csv|png)",
    ),
    "reproduce": (
        "report.json",
        rb'{\s*"version": 1,\s*"seed"',
        r"report\.(json|html)|comparison\.csv|(fig\d|supp\d|engines|schedules|ksat)"
        r"(\.png|\.pdf|-[\w-]+\.csv)",
    ),
    "demo": (
        "synthetic-sweep.toml",
        rb"# A hyperpbit device card",
        r"synthetic-sweep\.toml|random-100\.cnf|(fit|trajectories|waveforms)\.png|waveforms\.csv",
    ),
}


@contextmanager
def filling(
    folder: FilePath | None,
    command: str,
    names: Collection[str] = (),
    *,
    force: bool = False,
    inputs: Iterable[Stamp] = (),
    clear: bool = False,
) -> Iterator[None]:
    """Guard all that the block writes into `folder`. Open it before reading any input.

    Args:
        folder: None guards nothing.
        names: Files that the block will write. These are checked now, before the work, and any
            other when it is written.
        force: Replace files that `command` did not write. An input is still never replaced.
        inputs: What was read before the block; see `guard.job`.
        clear: If the block succeeds, remove what earlier runs wrote and this one did not: the
            files of `command`, and those of `budget` if `budget/` is among `names`.
            An input stays, and so does a file that was edited, with a warning.
    """
    with job(inputs) as current:
        if folder is not None:
            with writing(folder):
                if Path(folder).is_file():
                    raise InputError("cannot be used as a folder (it is a file)", folder)
            check_writable(Path(folder, LEDGER), folder)
            ledger = _Ledger(Path(folder), command, force)
            for path in (Path(folder, name) for name in names if not name.endswith("/")):
                check_writable(path)
                note_output(path, f"an output of {command}")
                ledger.check(path)
            current.keeper = ledger.enter
        yield
        if clear and folder is not None:
            ledger.clear(current)
            for inner in (Path(folder, name) for name in names if name.endswith("/")):
                if (inner / LEDGER).is_file() and not inner.is_symlink():
                    _Ledger(inner, inner.name, force).remove(current)


class _Ledger:
    def __init__(self, folder: Path, command: str, force: bool) -> None:
        self._folder, self._command, self._force = folder, command, force
        with writing(folder / LEDGER):
            text = (folder / LEDGER).read_bytes() if (folder / LEDGER).is_file() else b"\n"
        self._cut = not text.endswith(b"\n")
        self._written = set(self._parse(text))
        self._adopted = [] if self._written else [self._entry(p, p) for p in self._unlisted()]
        self._written.update(self._adopted)

    def check(self, path: Path) -> None:
        if self._force or not path.is_file() or (entry := self._entry(path, path)) in self._written:
            return
        edited = any(name == entry[0] for name, _ in self._written)
        why = f"it was changed after {self._command}" if edited else f"no earlier {self._command}"
        remedy = "move it, choose another folder, or give --force"
        raise InputError(f"would be replaced, but {why} wrote it; {remedy}", path)

    def enter(self, path: Path, draft: Path) -> None:
        if self._name(path).startswith("../"):
            return
        if path.is_file() and not same_content(path, draft):
            self.check(path)
        entry = self._entry(path, draft)
        new = self._adopted + ([] if entry in self._written else [entry])
        head = {"version": VERSION, "command": self._command}
        with (self._folder / LEDGER).open("a") as stream:
            stream.write("\n" if self._cut else "")
            for name, digest in new:
                stream.write(json.dumps(head | {"file": name, "sha256": digest}) + "\n")
        self._adopted, self._cut = [], False
        self._written.add(entry)

    def clear(self, current: Job) -> None:
        for name in sorted({name for name, _ in self._written}):
            path = self._folder / name
            # The ledger is only a file, so it is not trusted to point inside the folder.
            inside = path.parent.resolve().is_relative_to(self._folder.resolve())
            if not inside or not path.is_file() or path.resolve() in current.written:
                continue
            if was_read(path) or self._entry(path, path) not in self._written:
                warn(
                    f"{path} is from an earlier {self._command}; it stays, as you use or changed it"
                )
            else:
                with writing(path):
                    path.unlink()

    def remove(self, current: Job) -> None:
        """Clear the folder, and take it away if only this list and the store of points are left."""
        self.clear(current)
        left, store = set(self._folder.iterdir()), self._folder / f"{self._command}.sqlite"
        if left <= {self._folder / LEDGER, store}:
            with suppress(OSError):
                for path in left:
                    path.unlink()
                self._folder.rmdir()

    def _name(self, path: Path) -> str:
        try:
            return os.path.relpath(path, self._folder).replace(os.sep, "/")
        except ValueError:  # On Windows, no relative path leads to another drive.
            return f"../{path.name}"

    def _entry(self, path: Path, content: Path) -> tuple[str, str]:
        with writing(path), content.open("rb") as stream:
            return self._name(path), hashlib.file_digest(stream, "sha256").hexdigest()

    def _parse(self, text: bytes) -> Iterator[tuple[str, str]]:
        for line in text.splitlines():
            try:
                entry = json.loads(line)
                version, command = int(entry["version"]), entry.get("command")
            except (ValueError, KeyError, TypeError):
                continue  # A full disk cut this line, so its file never appeared.
            refuse_later_version("list of files", version, VERSION, self._folder / LEDGER)
            if command == self._command:
                yield str(entry.get("file")), str(entry.get("sha256"))

    def _unlisted(self) -> list[Path]:
        """The files that this command wrote before there were ledgers."""
        with suppress(KeyError, OSError):
            marker, start, names = _BEFORE_LEDGERS[self._command]
            if (self._folder / marker).is_file():
                with (self._folder / marker).open("rb") as stream:
                    marked = re.match(start, stream.read(100))
                files = (path for path in sorted(self._folder.iterdir()) if path.is_file())
                return [p for p in files if marked and re.fullmatch(names, p.name) and _whole(p)]
        return []


def _whole(path: Path) -> bool:
    """A bench's files came with its deck, so `mtj.csv` without `mtj.cir` is somebody else's."""
    bench = "pbit" if path.stem == "card" else path.stem
    is_bench = bench in ("mtj", "dwell", "comparator", "and", "summer", "hyperedge", "pbit")
    return not is_bench or all(path.with_name(bench + end).exists() for end in (".cir", ".png"))
