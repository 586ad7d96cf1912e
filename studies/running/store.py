"""An output folder keeps its finished points in one SQLite file, so that a study can resume.

A point is stored under the digest of its inputs, so an old result can only ever be found by the
inputs that gave it. A transaction is atomic, and the lock ends with the process that holds it.
"""

import errno
import json
import os
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ...common.errors import InputError, NoEffect, refuse_later_version
from ...common.files import make_folder
from ...common.text import FilePath
from .point import Outcome

VERSION = 1

_APPLICATION_ID = 0x48504254
"""The letters HPBT, in the header of a SQLite file, mark it as a store of points."""
_LOCK_WAIT_SECONDS = 0.5
_TABLES = (
    "CREATE TABLE IF NOT EXISTS points (key TEXT PRIMARY KEY, figures TEXT)",
    # The temporary tables last for one run, which is why failed points are tried again.
    "CREATE TEMP TABLE failures (key TEXT PRIMARY KEY, error TEXT, bad_input) WITHOUT ROWID",
    "CREATE TEMP TABLE plan (key TEXT, cells TEXT)",
)
_ROWS = """
    SELECT plan.key, cells, figures, error, bad_input FROM plan
    LEFT JOIN points USING (key) LEFT JOIN failures USING (key) ORDER BY plan.rowid
"""


class Store:
    """The finished points of a folder, with the failures and planned table rows of this run."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def get(self, key: str) -> Outcome | None:
        """Return the stored outcome of the point `key`, or None if it has not finished."""
        row = self._database.execute("SELECT figures FROM points WHERE key = ?", [key]).fetchone()
        return _decode_outcome(key, row[0]) if row else None

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """Store the outcomes of simulations in one transaction.

        Failures are kept only until the store is closed, so that a later run tries them again.
        """
        with self._database as database:
            for outcome in outcomes:
                if outcome.error:
                    failure = (outcome.key, json.dumps(outcome.error), outcome.bad_input)
                    database.execute("REPLACE INTO failures VALUES (?, ?, ?)", failure)
                else:
                    point = (outcome.key, _encode_outcome(outcome))
                    database.execute("REPLACE INTO points VALUES (?, ?)", point)

    def plan(self, key: str, cells: Sequence[object]) -> None:
        """Add a row to the future table of results, before its simulation need have run.

        The row will hold `cells`, followed by the outcome that is stored under `key`.
        """
        self._database.execute("INSERT INTO plan VALUES (?, ?)", [key, json.dumps(cells)])

    def rows(self) -> Iterator[tuple[list[Any], Outcome]]:
        """Yield each row of the table of results, in the order in which `plan` added them.

        A row is its first cells, which say what was simulated, and the outcome of that simulation.
        """
        for key, cells, figures, error, bad_input in self._database.execute(_ROWS):
            if figures is None:
                yield json.loads(cells), Outcome(key, {}, json.loads(error), bool(bad_input))
            else:
                yield json.loads(cells), _decode_outcome(key, figures)


def _encode_outcome(outcome: Outcome) -> str:
    """Return the figures and warnings of a finished point as JSON.

    The key `idle` maps each warning about an option without effect to that option.
    """
    options = {text: text.option for text in outcome.warnings if isinstance(text, NoEffect)}
    return json.dumps({**outcome.figures, "warnings": outcome.warnings, "idle": options})


def _decode_outcome(key: str, stored: str) -> Outcome:
    """Return the outcome of the point `key` from the JSON that `_encode_outcome` gave."""
    figures = json.loads(stored)
    options = figures.pop("idle", {})
    texts = figures.pop("warnings", ())
    warnings = (NoEffect.of(options[text], text) if text in options else text for text in texts)
    return Outcome(key, figures, warnings=tuple(warnings))


@contextmanager
def open_store(folder: FilePath | None, name: str) -> Iterator[Store]:
    """Open or create the store `name` in `folder`, and lock it against other runs for the block.

    With no folder, the store is temporary. An error of SQLite becomes an InputError.
    """
    path = None if folder is None else make_folder(folder) / name
    try:
        with closing(sqlite3.connect(path or "", timeout=_LOCK_WAIT_SECONDS)) as database:
            _lock_and_prepare(database, path)
            yield Store(database)
    except sqlite3.Error as error:
        raise InputError(_explain_error(error, path), path) from None


def _lock_and_prepare(database: sqlite3.Connection, path: Path | None) -> None:
    """Lock the database and create its tables; raise an InputError if it is not a usable store."""
    database.execute("BEGIN EXCLUSIVE")
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    # SQLite would take over a database without tables, and even a file of one byte.
    if application != _APPLICATION_ID and path and path.stat().st_size > 0:
        raise InputError("is another program's database or file; choose another folder", path)
    refuse_later_version("store", version, VERSION, path)
    database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {VERSION}")
    for statement in _TABLES:
        database.execute(statement)
    database.commit()


def _explain_error(error: sqlite3.Error, path: Path | None) -> str:
    """Return the cause of an error of SQLite in the user's terms, with what to do about it."""
    kind = getattr(error, "sqlite_errorname", "")
    may_be_a_lock = kind.startswith(("SQLITE_BUSY", "SQLITE_IOERR", "SQLITE_NOLFS"))
    if may_be_a_lock and path and _file_system_lacks_locks(path):
        return (
            "lies on a file system that cannot lock files, as some network and cluster ones "
            "cannot; choose a folder on a local disk"
        )
    if kind.startswith("SQLITE_BUSY"):
        return "is in use by another run; wait for that to end, or choose another folder"
    if kind.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return "is damaged, or is not a store of points; choose another folder"
    return f"cannot be written ({error}); points that were stored before are kept"


def _file_system_lacks_locks(path: Path) -> bool:
    """Return whether the file system that holds `path` is unable to lock files.

    SQLite reports that as a lock held by another process. So this tries to lock a new file, on
    which nobody else can hold a lock.
    """
    if os.name != "posix":
        return False
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=path.parent) as probe:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return False
