"""Open a file, whatever its format, as one table or one for each sheet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError, excerpt
from ...common.text import FilePath, decode, display_name, read_bytes
from .delimited import check_size, named_column, parse_table
from .table import Column, Table

MAX_BYTES = 512 * 2**20
"""The largest table, after decompression: room for ten million samples with their times."""
MAX_WORKBOOK_BYTES = 64 * 2**20
MAX_SHEET_CELLS = 2_000_000

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a protected workbook",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB": "a MATLAB file",
    b"TDSm": "a TDMS file",
}


def read_tables(
    path: FilePath, sheet: str | None = None, decimal: str | None = None
) -> list[Table]:
    """The tables in a text, xlsx, npy or npz file, which are told apart by their content."""
    file = display_name(path)
    data = read_bytes(path, MAX_BYTES)
    for magic, kind in _UNREADABLE.items():
        if data.startswith(magic):
            raise InputError(f"is {kind}; save it as CSV, xlsx or a NumPy array", file)
    members = _members(data, file) if data.startswith(b"PK\x03\x04") else {}
    if "xl/workbook.xml" in members:
        _check_unpacked(members, MAX_WORKBOOK_BYTES, file)
        return _workbook(data, file, sheet, decimal)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no sheets", file)
    if members and not all(name.endswith(".npy") for name in members):
        raise InputError("is an archive, but neither xlsx nor npz; save the table as CSV", file)
    if members or data.startswith(b"\x93NUMPY"):
        _check_unpacked(members, MAX_BYTES, file)
        return [_arrays(data, file)]
    text = decode(data, file)
    del data  # a long trace should not be held twice
    return [parse_table(text, file, decimal)]


def _members(data: bytes, file: str) -> dict[str, int]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return {member.filename: member.file_size for member in archive.infolist()}
    except zipfile.BadZipFile:
        raise InputError("the workbook or archive is truncated or damaged", file) from None


def _check_unpacked(members: Mapping[str, int], limit: int, file: str) -> None:
    if sum(members.values()) > limit:
        raise InputError(f"unpacks to more than the limit of {limit // 2**20} MiB", file)


def _workbook(data: bytes, file: str, wanted: str | None, decimal: str | None) -> list[Table]:
    sheets = _sheet_texts(data, file, wanted)
    tables, faults = [], []
    for name, text in sheets.items():
        place = file if len(sheets) == 1 else f"{file}, sheet {excerpt(name)}"
        try:
            tables.append(replace(parse_table(text, place, decimal), sheet=name))
        except InputError as error:
            if error.line:
                raise
            faults.append(error)  # a sheet of notes
    if not tables:
        raise faults[0] if faults else InputError("holds no table of numbers", file)
    return tables


def _sheet_texts(data: bytes, file: str, wanted: str | None) -> dict[str, str]:
    """Each visible sheet as tab-separated text, so that one detection serves every format."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if wanted is not None:
                sheets = [s for s in book.worksheets if s.title.lower() == wanted.lower()]
                if not sheets:
                    names = ", ".join(map(excerpt, book.sheetnames))
                    raise InputError(f"has no sheet {excerpt(wanted)}; it has {names}", file)
            return {sheet.title: _sheet_text(sheet, file) for sheet in sheets}
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its XML and zip readers do
        raise InputError("the workbook is damaged", file) from None


def _sheet_text(sheet: Any, file: str) -> str:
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


def _arrays(data: bytes, file: str) -> Table:
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = loaded if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, EOFError, OSError, MemoryError, zipfile.BadZipFile):
        raise InputError("the array is damaged, or holds Python objects", file) from None
    return table_of(arrays, file)


def table_of(data: Any, file: str) -> Table:
    """A table from an array, a mapping of names to columns, or a DataFrame."""
    if isinstance(data, pd.DataFrame):
        data = data.reset_index() if any(data.index.names) else data
        named = [(name if isinstance(name, str) else "", cells) for name, cells in data.items()]
    elif isinstance(data, Mapping):
        named = [("" if re.fullmatch(r"arr_\d+", str(k)) else str(k), v) for k, v in data.items()]
    elif (array := np.asarray(data)).dtype.names:
        named = [(name, array[name]) for name in array.dtype.names]
    else:
        named = [("", array)]
    series = [(name, cells) for name, array in named for cells in _columns_of(array, file)]
    rows = max((len(cells) for _, cells in series), default=0)
    if rows < 2 or any(len(cells) not in (1, rows) for _, cells in series):
        raise InputError("needs columns of one length, with more than one row", file)
    check_size(rows, len(series), file)
    columns = [
        _array_column(i + 1, name, np.broadcast_to(c, rows)) for i, (name, c) in enumerate(series)
    ]
    return Table(file, tuple(c for c in columns if c.filled.any()), np.arange(rows) + 1)


def _columns_of(values: Any, file: str) -> list[np.ndarray]:
    array = np.atleast_1d(np.squeeze(values))
    if array.ndim > 2 or array.dtype.kind in "cV":
        raise InputError("needs real arrays of one or two dimensions", file)
    if array.ndim == 1:
        return [array]
    # An array of a few long rows, as np.array([v, p]) makes, holds one column in each.
    columns = array if array.shape[0] <= 3 < array.shape[1] else array.T
    check_size(columns.shape[1], len(columns), file)
    return list(columns)


def _array_column(number: int, name: str, cells: np.ndarray) -> Column:
    with suppress(ValueError, TypeError):
        values = cells.astype(float)
        if cells.dtype.kind not in "Mm":
            return named_column(number, name, np.where(np.isinf(values), np.nan, values))
    text = pd.Series(cells).astype(object).fillna("").astype(str).to_numpy(dtype=object)
    values = pd.to_numeric(pd.Series(text), errors="coerce").to_numpy(dtype=float)
    return named_column(number, name, values, text=text)
