"""Results on disk: a NumPy `.npz` archive with a JSON header. Nothing in it is pickled."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...common.errors import InputError, refuse_later_version
from ...common.files import atomic_output
from ...common.guard import note_read
from ...common.text import FilePath

FORMAT = "hyperpbit-result"
VERSION = 3

T = TypeVar("T")


def write_fields(values: Mapping[str, Any], path: FilePath) -> None:
    """Write the fields of a `Result`, given by name, to a compressed `.npz` archive.

    Arrays and waveforms become arrays of the archive, and all else goes into a JSON header.
    """
    arrays: dict[str, Any] = {k: v for k, v in values.items() if isinstance(v, np.ndarray)}
    header = {key: value for key, value in values.items() if key not in arrays}
    waveforms = values["waveforms"]
    header |= {"format": FORMAT, "version": VERSION, "waveforms": list(waveforms)}
    arrays |= {f"waveform_{index}": wave for index, wave in enumerate(waveforms.values())}
    text = json.dumps(header, default=lambda value: value.tolist())
    with atomic_output(path, "result") as stream:
        np.savez_compressed(stream, header=np.array(text), **arrays)


def read_fields(path: FilePath, build: Callable[..., T]) -> T:
    """Read a result's file, and return what `build` makes of its fields as keyword arguments.

    Fields that `build` cannot take mean a damaged file, and raise an InputError.
    """
    note_read(path, "result")
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                for name in archive.namelist()
            }
        header = json.loads(arrays.pop("header").item())
        if header.pop("format") != FORMAT:
            raise InputError("is not a hyperpbit result file", path)
        refuse_later_version("result", header.pop("version"), VERSION, path)
        header["waveforms"] = {
            name: arrays.pop(f"waveform_{index}") for index, name in enumerate(header["waveforms"])
        }
        return build(**header, **arrays)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", path) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
        raise InputError("is not a hyperpbit result file, or is damaged", path) from None
