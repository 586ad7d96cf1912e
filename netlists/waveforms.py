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
    """Return `csv` or `raw` by the file's suffix, or raise an InputError for any other.

    Call it before a simulation, so that a bad name fails before the work is done.
    """
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in ("csv", "raw"):
        raise InputError("a waveform file's name must end in .csv or .raw", path)
    return suffix


def save_waveforms(result: Result, path: FilePath) -> None:
    """Write the waveforms of a circuit simulation to a file.

    Args:
        result: A result of `spice`.
        path: The file to write. A name in `.csv` gives a table with units in its header, and one
            in `.raw` gives ngspice's binary format.

    Raises:
        InputError: The result holds no waveforms, or the name has another suffix.

    Examples:
        >>> import hyperpbit as hp
        >>> from pathlib import Path
        >>> result = hp.spice([[1, 2]], hp.Settings(sweeps=3))
        >>> hp.save_waveforms(result, "run.csv")
        >>> Path("run.csv").read_text().split(",")[:3]
        ['time [s]', 'x1 [V]', 'x2 [V]']
    """
    write_signals(waveforms_of(result), path, Path(result.file).name)


def write_signals(signals: Signals, path: FilePath, title: str = "") -> None:
    """Write named waveforms as CSV or as ngspice raw, by the suffix. Only raw keeps the title."""
    file_format = waveform_format(path)
    table = np.column_stack(list(signals.values()))
    if file_format == "csv":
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
        *(f"\t{index}\t{name}\t{_quantity_of(name)}" for index, name in enumerate(signals)),
        "Binary:\n",
    ]
    write_bytes(path, "\n".join(lines).encode() + table.astype("<f8").tobytes())


def waveforms_of(result: Result) -> Signals:
    """Return the result's waveforms, or raise an InputError if it has none."""
    if not result.waveforms:
        raise InputError("this result holds no waveforms; they come from spice")
    return result.waveforms


def unit_of(name: str) -> str:
    """Return the unit of the waveform of this name: `s`, `A` or `V`."""
    return _UNITS[_quantity_of(name)]


def _quantity_of(name: str) -> str:
    """Return `time` or `current` if the waveform's name holds that word, and else `voltage`."""
    for quantity in ("time", "current"):
        if quantity in name:
            return quantity
    return "voltage"
