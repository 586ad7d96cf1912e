"""Export waveforms as CSV, or as a raw file that ngspice and waveform viewers load."""

from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.files import write_bytes, write_csv
from ..common.text import FilePath
from ..machine.results.result import Result
from .ngspice.transient import FORMAT, Signals, inert

_UNITS = {"time": "s", "current": "A", "voltage": "V"}


def waveform_format(path: FilePath) -> str:
    """The format that a file name asks for. Call it early, so a bad name fails before the work."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("csv", "raw"):
        raise InputError("a waveform file's name must end in .csv or .raw", path)
    return kind


def save_waveforms(result: Result, path: FilePath) -> None:
    """Write the waveforms of a `spice` result, as CSV or ngspice raw by the file's name."""
    write_signals(waveforms_of(result), path, Path(result.file).name)


def write_signals(signals: Signals, path: FilePath, title: str = "") -> None:
    kind = waveform_format(path)
    table = np.column_stack(list(signals.values()))
    if kind == "csv":
        header = [f"{name} [{unit_of(name)}]" for name in signals]
        write_csv(path, header, (row.tolist() for row in table))
        return
    lines = [
        f"Title: hyperpbit waveforms, format {FORMAT}: {inert(title)}",
        "Date: ",
        "Plotname: Transient Analysis",
        "Flags: real",
        f"No. Variables: {len(signals)}",
        f"No. Points: {len(table)}",
        "Variables:",
        *(f"\t{index}\t{name}\t{_quantity(name)}" for index, name in enumerate(signals)),
        "Binary:\n",
    ]
    write_bytes(path, "\n".join(lines).encode() + table.astype("<f8").tobytes())


def waveforms_of(result: Result) -> Signals:
    if not result.waveforms:
        raise InputError("this result holds no waveforms; they come from spice")
    return result.waveforms


def unit_of(name: str) -> str:
    return _UNITS[_quantity(name)]


def _quantity(name: str) -> str:
    return next((kind for kind in ("time", "current") if kind in name), "voltage")
