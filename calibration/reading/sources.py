"""Open a file, whatever its format, as one table or one for each sheet."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...common.errors import InputError, excerpt
from ...common.text import FilePath, decode, display_name, read_bytes
from .arrays import UNREADABLE, tables_of
from .binary import check_bytes, decoding, read_binary
from .delimited import parse_table
from .table import Table

MAX_BYTES = 512 * 2**20
"""The largest table, after decompression: room for ten million samples with their times."""
MAX_WORKBOOK_BYTES = 64 * 2**20
MAX_SHEET_CELLS = 2_000_000

T = TypeVar("T")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_tables(
    path: FilePath, sheet: str | None = None, decimal: str | None = None, wanted: str = ""
) -> list[Table]:
    """The tables in a file, whose format is known by its content. `wanted` names an array."""
    file = display_name(path)
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_OLD_WORKBOOK):
        raise InputError("is an old .xls or a protected workbook; save it as CSV or xlsx", file)
    if (tables := read_binary(data, file, MAX_BYTES, wanted)) is not None:
        named = {table.sheet: table for table in tables}
        return tables if sheet is None else [_chosen(named, sheet, "group", file)]
    members = {}
    if data.startswith(b"PK\x03\x04"):
        with decoding("the workbook or archive is truncated or damaged", file):
            members = {m.filename: m.file_size for m in zipfile.ZipFile(io.BytesIO(data)).filelist}
    if "xl/workbook.xml" in members:
        check_bytes(sum(members.values()), MAX_WORKBOOK_BYTES, file)
        return _workbook(data, file, sheet, decimal)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no sheets", file)
    if members and not all(name.endswith(".npy") for name in members):
        raise InputError("is an archive, but neither xlsx nor npz; save the table as CSV", file)
    if members or data.startswith(b"\x93NUMPY"):
        check_bytes(sum(members.values()), MAX_BYTES, file)
        return _arrays(data, file, wanted)
    text = decode(data, file)
    del data  # a long trace should not be held twice
    return [parse_table(text, file, decimal)]


def _chosen(named: dict[str, T], wanted: str, kind: str, file: str) -> T:
    """The sheet or group that the user names, in any case."""
    for name in sorted(named, key=lambda name: name != wanted):
        if name.lower() == wanted.lower():
            return named[name]
    names = ", ".join(map(excerpt, filter(None, named))) or "none"
    raise InputError(f"has no {kind} {excerpt(wanted)}; it has {names}", file)


def _workbook(data: bytes, file: str, wanted: str | None, decimal: str | None) -> list[Table]:
    import openpyxl

    with decoding("the workbook is damaged", file):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if wanted is not None:
            shown = [_chosen({s.title: s for s in book.worksheets}, wanted, "sheet", file)]
        sheets = {sheet.title: _sheet_text(sheet, file) for sheet in shown}
    tables, faults, notes = [], [], list[str]()
    for name, text in sheets.items():
        place = file if len(sheets) == 1 else f"{file}, sheet {excerpt(name)}"
        try:
            tables.append(replace(parse_table(text, place, decimal), sheet=name))
        except InputError as error:
            if error.line:
                raise
            faults.append(error)  # a sheet of notes, which hold for the others
            notes += text.split("\n")[:100]
    if not tables:
        raise faults[0] if faults else InputError("holds no table of numbers", file)
    return [replace(table, notes=(*table.notes, *notes)) for table in tables]


def _sheet_text(sheet: Any, file: str) -> str:
    """A sheet as tab-separated text, so that one detection serves every format."""
    sheet.reset_dimensions()  # some programs declare the wrong size
    buffer, cells = io.StringIO(), 0
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > MAX_SHEET_CELLS:
            raise InputError(f"has a sheet beyond the limit of {MAX_SHEET_CELLS:,} cells", file)
        writer.writerow(map(_shown, row))
    return buffer.getvalue()


def _shown(cell: Any) -> str:
    """A cell as text. One that is formatted as a percentage stores a hundredth of what it shows."""
    if cell.value is None:
        return ""
    if cell.data_type == "n" and re.search(r'(?<!["\\])%', cell.number_format):
        return f"{cell.value * 100:.15e}%"
    # With a fourth decimal, the point of 1.234 cannot be taken to mark thousands.
    if isinstance(cell.value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(cell.value)):
        return f"{cell.value}0"
    return " ".join(str(cell.value).split())


def _arrays(data: bytes, file: str, wanted: str) -> list[Table]:
    with decoding("the array is damaged, or holds Python objects", file):
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = loaded if isinstance(loaded, np.ndarray) else dict.fromkeys(loaded, UNREADABLE)
        for name in arrays if isinstance(arrays, dict) else ():
            with suppress(ValueError):  # Python objects are not unpickled, but left out by name
                arrays[name] = loaded[name]
    return tables_of(arrays, file, wanted)
