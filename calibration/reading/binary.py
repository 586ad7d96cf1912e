"""Libraries decode MATLAB, HDF5, netCDF and TDMS files here, into groups of named arrays."""

import io
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ..columns.names import parse_name
from .arrays import UNREADABLE, Variable
from .hierarchy import MAX_GROUPS, Group, as_text, tables_of_groups
from .table import Table

_LONGEST_NOTE = 200
"""Longer attributes are no notes, because instruments keep whole snapshots in an attribute."""
_CONDITIONS = ("pulse", "temperature", "dwell", "rate", "interval", "voltage", "current")
_PACKING_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_BYTES_PER_DOUBLE = 8

# A file of each format starts with these bytes.
_HDF5_START = rb"(.{512})?\x89HDF"  # MATLAB 7.3 puts a header of 512 bytes first.
_MATLAB_START = rb"MATLAB 5|[\0-\x34]\0{3}.{8}[\0\1]\0{3}.\0{3}[A-Za-z]"  # This is 5 to 7, or 4.
_NETCDF_START = rb"CDF[\1\2]"  # netCDF 4 is HDF5.
_TDMS_START = rb"TDSm"


def read_binary(data: bytes, file: str, limit: int, wanted: str = "") -> list[Table] | None:
    """Return the tables in a MATLAB, HDF5, netCDF or TDMS file, or None for any other format.

    The arrays may unpack to `limit` bytes. `wanted` names the array that was measured, if known.
    """
    formats = (
        ("HDF5", _HDF5_START, _read_hdf5),
        ("MATLAB", _MATLAB_START, _read_matlab),
        ("netCDF", _NETCDF_START, _read_netcdf),
        ("TDMS", _TDMS_START, _read_tdms),
    )
    for name, start, read in formats:
        if re.match(start, data, re.DOTALL):
            with decoding(f"the {name} file is truncated or damaged", file):
                groups = list(read(data, limit))
            return tables_of_groups(groups, file, wanted)
    return None


@contextmanager
def decoding(damaged: str, file: str) -> Iterator[None]:
    """Turn whatever a library's parser raises into an InputError with the message `damaged`.

    An InputError keeps its cause, and a missing library gives advice on how to install it.
    """
    try:
        # The libraries warn of styles and the like, which are no data.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise InputError(error.cause, file) from None
    except ImportError:
        raise InputError("needs a library: pip install 'hyperpbit[lab]'", file) from None
    except Exception:
        raise InputError(damaged, file) from None


def check_bytes(total: int, limit: int, file: str | None = None) -> None:
    """Raise an InputError if a file unpacks to a `total` of more than `limit` bytes."""
    if total > limit:
        raise InputError(f"unpacks to more than the limit of {limit // 2**20} MiB", file)


def _attributes_as_notes(attributes: Mapping[str, Any]) -> list[str]:
    """Return a line of `key: value` for each attribute, except the very long ones."""
    lines = [f"{key}: {as_text(attributes[key])}" for key in attributes]
    return [line for line in lines if len(line) <= _LONGEST_NOTE]


def _make_variable(
    name: str, values: Any, attributes: Mapping[str, Any], axes: Any = ()
) -> Variable:
    """Return an array with netCDF's conventions applied: gaps, packing, units and long names."""
    values = np.asarray(values)
    packing = {key: attributes[key] for key in _PACKING_ATTRIBUTES if key in attributes}
    if packing and values.dtype.kind in "fiu":
        import xarray as xr

        packed = xr.DataArray(values, attrs=packing).to_dataset(name="array")
        values = xr.decode_cf(packed)["array"].values
    # HDF5's DIMENSION_LIST and REFERENCE_LIST hold references, and no text.
    texts = {
        key.lower(): as_text(attributes[key]) for key in attributes if not key.endswith("_LIST")
    }
    unit = texts.get("units") or texts.get("unit") or texts.get("unit_string", "")
    conditions = {key: attributes[key] for key in attributes if parse_name(key)[0] in _CONDITIONS}
    return Variable(
        name,
        values,
        unit=unit.split(" since ")[0],
        axes=axes,
        label=texts.get("long_name") or texts.get("label", ""),
        gathers=texts.get("compress", "").split(),
        notes=_attributes_as_notes(conditions),
    )


def _read_hdf5(data: bytes, limit: int) -> Iterator[Group]:
    """Yield the groups of an HDF5 file, which may also be a MATLAB 7.3 or a netCDF 4 file."""
    import h5py

    with h5py.File(io.BytesIO(data)) as root:
        items = {"": root}
        links: list[Any] = []
        root.visititems(lambda path, item: items.update({path: item}))
        root.visititems_links(lambda _, link: links.append(link))
        datasets = {path: item for path, item in items.items() if isinstance(item, h5py.Dataset)}
        check_bytes(sum(dataset.nbytes for dataset in datasets.values() if dataset.size), limit)
        # Links and datasets may lead to other files, but only what this one holds may be read.
        internal = {
            path: dataset
            for path, dataset in datasets.items()
            if not (dataset.external or dataset.is_virtual)
        }
        attribute_names = {key for item in items.values() for key in item.attrs}
        is_matlab = "MATLAB_class" in attribute_names
        is_netcdf = bool(attribute_names & {"_NCProperties", "_Netcdf4Dimid"})
        if is_matlab or is_netcdf:
            # The libraries for these formats would follow a reference to another file.
            if len(internal) < len(datasets) or h5py.ExternalLink in map(type, links):
                raise InputError("refers to other files; save the data in one")
            yield from _read_matlab_73(data) if is_matlab else _read_netcdf(data, limit)
            return
        groups = {
            path: Group(path, notes=_attributes_as_notes(item.attrs))
            for path, item in items.items()
            if path not in datasets
        }
        for path, dataset in internal.items():
            if dataset.size:
                parent, _, name = path.rpartition("/")
                groups[parent].variables.append(_hdf5_variable(name, dataset))
    yield from groups.values()


def _hdf5_variable(name: str, dataset: Any) -> Variable:
    """Return the array in an HDF5 dataset, with its axes named after its dimension scales."""
    import h5py

    is_text = h5py.check_string_dtype(dataset.dtype)
    values = dataset.asstr(errors="replace")[()] if is_text else dataset[()]
    # QCoDeS' older format keeps each array flat, with its true shape beside it.
    if "shape" in dataset.attrs and np.prod(dataset.attrs["shape"]) == np.size(values):
        values = np.reshape(values, dataset.attrs["shape"])
    if dataset.is_scale:
        scales = [dataset]
    else:
        scales = [dimension[0] for dimension in dataset.dims if len(dimension)]
    axes = []
    if len(scales) == np.ndim(values):
        axes = [scale.name.rpartition("/")[2] for scale in scales]
    return _make_variable(name, values, dataset.attrs, axes)


def _read_netcdf(data: bytes, limit: int) -> Iterator[Group]:
    """Yield the groups of a netCDF 3 or 4 file.

    `limit` is not needed: version 3 is not compressed, and version 4 was checked as HDF5.
    """
    import xarray as xr
    from h5netcdf.legacyapi import default_fillvals

    raw: Any = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
    if data.startswith(b"CDF"):
        datasets = {"": xr.load_dataset(io.BytesIO(data), engine="scipy", **raw)}
    else:
        datasets = xr.open_groups(io.BytesIO(data), engine="h5netcdf", phony_dims="sort", **raw)
    for path, dataset in datasets.items():
        group = Group(path.strip("/"), notes=_attributes_as_notes(dataset.attrs))
        for name, item in sorted(dataset.variables.items()):
            # The cells that an interrupted measurement never wrote hold the default fill value.
            fill_value = default_fillvals.get(item.dtype.str[1:])
            if fill_value and item.dtype.itemsize > 1:
                item.attrs.setdefault("_FillValue", fill_value)
            group.variables.append(_make_variable(str(name), item.values, item.attrs, item.dims))
        dataset.close()
        yield group


def _read_matlab(data: bytes, limit: int) -> Iterator[Group]:
    """Return the groups of a MATLAB 4 to 7 file, which may unpack to at most `limit` bytes."""
    from scipy.io import loadmat, whosmat

    with suppress(TypeError):  # SciPy cannot list a workspace that holds an object, but loads it.
        cells = sum(int(np.prod(shape)) for _, shape, _ in whosmat(io.BytesIO(data)))
        check_bytes(_BYTES_PER_DOUBLE * cells, limit)
    return _struct_groups("", loadmat(io.BytesIO(data), simplify_cells=True))


def _read_matlab_73(data: bytes) -> Iterator[Group]:
    """Return the groups of a MATLAB 7.3 file, which is HDF5 with MATLAB's conventions."""
    from pymatreader import read_mat

    # The library takes only a path, and needs a header of 512 bytes with the version.
    header = b"MATLAB 7.3".ljust(124) + b"\0\2IM".ljust(388)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.mat")
        path.write_bytes(header + data[data.index(b"\x89HDF") :])
        workspace = read_mat(path, ignore_fields=["#subsystem#"])
    return _struct_groups("", workspace, sort=True)


def _struct_groups(path: str, struct: Mapping[str, Any], sort: bool = False) -> Iterator[Group]:
    """Yield the contents of the MATLAB struct at `path` as groups, which are sets of named arrays.

    There is a group for the struct, for each struct in it, and for each index of its cell arrays,
    so `V{2}` and `P{2}` make one group. A vector with one value for each index, such as the pulse
    widths, gives each of those groups its value. `sort` takes the fields in order of their names.
    """
    names = sorted(struct) if sort else list(struct)
    fields = {name: _simplified(struct[name]) for name in names if not name.startswith("__")}
    cell_lengths = {
        len(value)
        for value in fields.values()
        if isinstance(value, list) and type(value[0]) is not dict
    }
    children = {
        f"{path}/{name}": value for name, value in fields.items() if isinstance(value, dict)
    }
    group = Group(path)
    for name, value in fields.items():
        if isinstance(value, dict):
            continue
        if isinstance(value, list):
            is_indexed = True
            if len(value) > MAX_GROUPS:
                group.variables.append(Variable(name, UNREADABLE))
        else:
            matches_cells = value.ndim == 1 and len(value) in cell_lengths
            is_indexed = matches_cells and parse_name(name)[0] is not None
            group.variables.append(Variable(name, value))
        if is_indexed and len(value) <= MAX_GROUPS:
            for index, member in enumerate(value, 1):
                if isinstance(member, dict):
                    children[f"{path}/{name}({index})"] = member
                else:
                    children.setdefault(f"{path}({index})", {})[name] = member
    yield group
    for child_path, child in children.items():
        yield from _struct_groups(child_path, child, sort)


def _simplified(value: Any) -> Any:
    """Return a MATLAB struct as a dict, a cell of arrays as a list, and all else as an array."""
    if isinstance(value, dict):
        return value
    if isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        members = list(value) if isinstance(value, list) else list(value.flat)
        return np.array(members) if all(map(np.isscalar, members)) else members
    array = np.asarray(value)
    return UNREADABLE if array.dtype.kind in "OV" else array


def _read_tdms(data: bytes, limit: int) -> Iterator[Group]:
    """Yield the groups of a LabVIEW TDMS file. It is not compressed, so `limit` is not needed."""
    from nptdms import TdmsFile

    content = TdmsFile.read(io.BytesIO(data))
    if content.file_status.incomplete_final_segment:
        raise EOFError
    yield Group("", notes=_attributes_as_notes(content.properties))
    for group in content.groups():
        variables = [_tdms_variable(channel) for channel in group.channels()]
        yield Group(group.name, variables, _attributes_as_notes(group.properties))


def _tdms_variable(channel: Any) -> Variable:
    """Return the array in a channel of a LabVIEW TDMS file.

    Any sample interval is kept as a note. It also names the array's axis, so that channels with
    different intervals are not matched up as columns of one table.
    """
    properties = channel.properties
    step = properties.get("wf_increment", 1)
    unit = properties.get("wf_xunit_string") or "s"
    # LabVIEW writes an increment of 1 s for channels that have no time base.
    if step == 1 and unit == "s":
        return _make_variable(channel.name, channel[:], properties)
    interval = f"{step} {unit}"
    properties = {"sample interval": interval} | properties
    return _make_variable(channel.name, channel[:], properties, axes=[interval])
