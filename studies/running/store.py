"""The finished points of an output folder, in one SQLite file.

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

_APPLICATION = 0x48504254
_TABLES = (
    "CREATE TABLE IF NOT EXISTS points (key TEXT PRIMARY KEY, figures TEXT)",
    # These two last for one call, which is why failed points are tried again.
    "CREATE TEMP TABLE failures (key TEXT PRIMARY KEY, error TEXT, bad_input) WITHOUT ROWID",
    "CREATE TEMP TABLE plan (key TEXT, cells TEXT)",
)
_ROWS = """
    SELECT plan.key, cells, figures, error, bad_input FROM plan
    LEFT JOIN points USING (key) LEFT JOIN failures USING (key) ORDER BY plan.rowid
"""


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def get(self, key: str) -> Outcome | None:
        row = self._database.execute("SELECT figures FROM points WHERE key = ?", [key]).fetchone()
        return _finished(key, row[0]) if row else None

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """Store all of `outcomes`, or none."""
        with self._database as database:
            for each in outcomes:
                if each.error:
                    failure = each.key, json.dumps(each.error), each.bad_input
                    database.execute("REPLACE INTO failures VALUES (?, ?, ?)", failure)
                else:
                    idle = {w: w.option for w in each.warnings if isinstance(w, NoEffect)}
                    stored = json.dumps({**each.figures, "warnings": each.warnings, "idle": idle})
                    database.execute("REPLACE INTO points VALUES (?, ?)", (each.key, stored))

    def plan(self, key: str, cells: Sequence[object]) -> None:
        """Note that the table's next row begins with `cells` and shows the point `key`."""
        self._database.execute("INSERT INTO plan VALUES (?, ?)", [key, json.dumps(cells)])

    def rows(self) -> Iterator[tuple[list[Any], Outcome]]:
        """The planned rows, in order."""
        for key, cells, figures, error, bad_input in self._database.execute(_ROWS):
            if figures is None:
                yield json.loads(cells), Outcome(key, {}, json.loads(error), bool(bad_input))
            else:
                yield json.loads(cells), _finished(key, figures)


def _finished(key: str, stored: str) -> Outcome:
    figures = json.loads(stored)
    idle, said = figures.pop("idle", {}), figures.pop("warnings", ())
    warnings = (NoEffect.of(idle[text], text) if text in idle else text for text in said)
    return Outcome(key, figures, warnings=tuple(warnings))


@contextmanager
def open_store(folder: FilePath | None, name: str) -> Iterator[Store]:
    """Claim `folder` for the store `name`. With no folder, keep nothing."""
    path = None if folder is None else make_folder(folder) / name
    try:
        with closing(sqlite3.connect(path or "", timeout=0.5)) as database:
            _claim(database, path)
            yield Store(database)
    except sqlite3.Error as error:
        raise InputError(_explain(error, path), path) from None


def _claim(database: sqlite3.Connection, path: Path | None) -> None:
    database.execute("BEGIN EXCLUSIVE")
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    # SQLite would take over a database without tables, and even a file of one byte.
    if application != _APPLICATION and path and path.stat().st_size > 0:
        raise InputError("is another program's database or file; choose another folder", path)
    refuse_later_version("store", version, VERSION, path)
    marks = f"PRAGMA application_id = {_APPLICATION}", f"PRAGMA user_version = {VERSION}"
    for statement in (*marks, *_TABLES):
        database.execute(statement)
    database.commit()


def _explain(error: sqlite3.Error, path: Path | None) -> str:
    kind = getattr(error, "sqlite_errorname", "")
    if (
        kind.startswith(("SQLITE_BUSY", "SQLITE_IOERR", "SQLITE_NOLFS"))
        and path
        and _no_locks(path)
    ):
        return (
            "lies on a file system that cannot lock files, as some network and cluster ones "
            "cannot; choose a folder on a local disk"
        )
    if kind.startswith("SQLITE_BUSY"):
        return "is in use by another run; wait for that to end, or choose another folder"
    if kind.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return "is damaged, or is not a store of points; choose another folder"
    return f"cannot be written ({error}); points that were stored before are kept"


def _no_locks(path: Path) -> bool:
    """SQLite takes a failed lock for another's. But nobody else can hold one on a new file."""
    if os.name != "posix":
        return False
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=path.parent) as probe:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return False
