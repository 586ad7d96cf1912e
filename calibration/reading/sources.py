"""`read_tables` opens a file of any format, as one table or as one for each sheet or group."""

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
from .arrays import UNREADABLE, tables_in_memory
from .binary import check_bytes, decoding, read_binary
from .delimited import parse_table
from .table import Table

MAX_BYTES = 512 * 2**20
"""A file may unpack to so many bytes, which is room for ten million samples with their times."""
MAX_WORKBOOK_BYTES = 64 * 2**20
MAX_SHEET_CELLS = 2_000_000

T = TypeVar("T")
_OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"
_ZIP_START = b"PK\x03\x04"
_NPY_START = b"\x93NUMPY"
_MAX_NOTE_LINES = 100


def read_tables(
    path: FilePath, sheet: str | None = None, decimal: str | None = None, wanted: str = ""
) -> list[Table]:
    """Return the tables in a file, whose format is recognised by its content.

    `sheet` chooses one sheet or group, `decimal` overrides the decimal mark, and `wanted` names
    the array that was measured.
    """
    file = display_name(path)
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_OLD_WORKBOOK_START):
        raise InputError("is an old .xls or a protected workbook; save it as CSV or xlsx", file)
    tables = read_binary(data, file, MAX_BYTES, wanted)
    if tables is not None:
        if sheet is None:
            return tables
        return [_find_by_name({table.sheet: table for table in tables}, sheet, "group", file)]
    members = _archive_members(data, file)
    if "xl/workbook.xml" in members:
        check_bytes(sum(members.values()), MAX_WORKBOOK_BYTES, file)
        return _read_workbook(data, file, sheet, decimal)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no sheets", file)
    if not all(name.endswith(".npy") for name in members):
        raise InputError("is an archive, but neither xlsx nor npz; save the table as CSV", file)
    if members or data.startswith(_NPY_START):
        check_bytes(sum(members.values()), MAX_BYTES, file)
        return tables_in_memory(_load_numpy(data, file), file, wanted)
    text = decode(data, file)
    del data  # A long trace should not be held twice.
    return [parse_table(text, file, decimal)]


def _archive_members(data: bytes, file: str) -> dict[str, int]:
    """Return the unpacked size of each member of a zip archive by name, or {} if it is none."""
    if not data.startswith(_ZIP_START):
        return {}
    with decoding("the workbook or archive is truncated or damaged", file):
        archive = zipfile.ZipFile(io.BytesIO(data))
        return {member.filename: member.file_size for member in archive.filelist}


def _find_by_name(named: dict[str, T], wanted: str, kind: str, file: str) -> T:
    """Return the sheet or group called `wanted`, ignoring case unless one name matches exactly."""
    if wanted in named:
        return named[wanted]
    for name, item in named.items():
        if name.lower() == wanted.lower():
            return item
    names = ", ".join(excerpt(name) for name in named if name) or "none"
    raise InputError(f"has no {kind} {excerpt(wanted)}; it has {names}", file)


def _read_workbook(data: bytes, file: str, wanted: str | None, decimal: str | None) -> list[Table]:
    """Return a table for the sheet `wanted` of an xlsx file, or for each visible sheet.

    A sheet without a table is taken as notes, which hold for all the other sheets.
    """
    import openpyxl

    with decoding("the workbook is damaged", file):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if wanted is None:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            by_title = {sheet.title: sheet for sheet in book.worksheets}
            sheets = [_find_by_name(by_title, wanted, "sheet", file)]
        texts = {sheet.title: _sheet_text(sheet, file) for sheet in sheets}
    tables = []
    faults = []
    notes: list[str] = []
    for name, text in texts.items():
        place = file if len(texts) == 1 else f"{file}, sheet {excerpt(name)}"
        try:
            tables.append(replace(parse_table(text, place, decimal), sheet=name))
        except InputError as error:
            if error.line:
                raise
            faults.append(error)
            notes += text.split("\n")[:_MAX_NOTE_LINES]
    if not tables:
        raise faults[0] if faults else InputError("holds no table of numbers", file)
    return [replace(table, notes=(*table.notes, *notes)) for table in tables]


def _sheet_text(sheet: Any, file: str) -> str:
    """Return a sheet as tab-separated text, so that the detection of text tables serves it too."""
    sheet.reset_dimensions()  # Some programs declare the wrong size.
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > MAX_SHEET_CELLS:
            raise InputError(f"has a sheet beyond the limit of {MAX_SHEET_CELLS:,} cells", file)
        writer.writerow(map(_cell_text, row))
    return buffer.getvalue()


def _cell_text(cell: Any) -> str:
    """Return a workbook's cell as one line of text, with a percentage as it is displayed."""
    if cell.value is None:
        return ""
    if cell.data_type == "n" and re.search(r'(?<!["\\])%', cell.number_format):
        return f"{cell.value * 100:.15e}%"
    # With a fourth decimal, the point of 1.234 cannot be taken to mark thousands.
    if isinstance(cell.value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(cell.value)):
        return f"{cell.value}0"
    return " ".join(str(cell.value).split())


def _load_numpy(data: bytes, file: str) -> np.ndarray | dict[str, np.ndarray]:
    """Return the array in an npy file, or the arrays in an npz file by their names."""
    with decoding("the array is damaged, or holds Python objects", file):
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        arrays = dict.fromkeys(loaded, UNREADABLE)
        for name in arrays:
            with suppress(ValueError):  # Python objects are not unpickled, but left out by name.
                arrays[name] = loaded[name]
        return arrays
