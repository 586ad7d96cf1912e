"""MATLAB, HDF5, netCDF and TDMS files, as named arrays with their units. Libraries decode them.

Each group or struct that holds arrays is a table, as a sheet is. Lone values and attributes
become the notes of their own group and of those inside it.
"""

import io
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ...common.errors import InputError, excerpt
from ..columns.names import parse_name
from .arrays import AXES, OUTCOMES, UNREADABLE, Variable, table_of
from .table import Table, report_faults

_LONGEST_NOTE = 200  # instruments keep whole snapshots in an attribute
_MOST_GROUPS = 2_000
_CONDITIONS = ("pulse", "temperature", "dwell", "rate", "interval", "voltage", "current")
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")


@dataclass(eq=False)
class _Group:
    name: str
    variables: list[Variable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_binary(data: bytes, file: str, limit: int, wanted: str = "") -> list[Table] | None:
    """The tables in `data`, or None if it has none of these formats. `limit` is in bytes."""
    formats = {
        rb"(.{512})?\x89HDF": ("HDF5", _hdf5),
        rb"MATLAB 5|[\0-\x34]\0{3}.{8}[\0\1]\0{3}.\0{3}[A-Za-z]": ("MATLAB", _matlab),
        rb"CDF[\1\2]": ("netCDF", _netcdf),
        rb"TDSm": ("TDMS", _tdms),
    }
    for kind, read in (formats[start] for start in formats if re.match(start, data, re.DOTALL)):
        with decoding(f"the {kind} file is truncated or damaged", file):
            groups = list(read(data, limit))
        return _tables(groups, file, wanted)
    return None


@contextmanager
def decoding(damaged: str, file: str) -> Iterator[None]:
    """Run a library's parser, which raises whatever it meets in a `damaged` file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and the like, which are no data
            yield
    except InputError as error:
        raise InputError(error.cause, file) from None
    except ImportError:
        raise InputError("needs a library: pip install 'hyperpbit[lab]'", file) from None
    except Exception:
        raise InputError(damaged, file) from None


def _tables(groups: list[_Group], file: str, wanted: str) -> list[Table]:
    for group in [*groups]:  # arrays that each state their own conditions are each a table
        apart = [v for v in group.variables if v.notes and v.quantity in (*OUTCOMES, "index", None)]
        if len({str(variable.notes) for variable in apart}) > 1:
            group.variables = [variable for variable in group.variables if variable not in apart]
            groups += [_Group(f"{group.name}/{variable.name}", [variable]) for variable in apart]
    arrays = {g: [v for v in g.variables if v.values.size > 1] for g in groups}
    # A group with no outcome of its own, such as one of set points or settings, serves the rest.
    own = [g for g in groups if any(v.name.lower() == wanted.lower() for v in arrays[g])]
    own = own or [g for g in groups if any(v.quantity in OUTCOMES for v in arrays[g])]
    own = own or [g for g in groups if len(arrays[g]) > all(v.quantity in AXES for v in arrays[g])]
    if not (own := own or [group for group in groups if arrays[group]]):
        raise InputError("holds no arrays of numbers; save plain arrays, or a struct of them", file)
    if len(own) > _MOST_GROUPS:
        raise InputError(f"has {len(own):,} groups; the limit is {_MOST_GROUPS:,}", file)
    served = {g: _nearest(g, own) for g in groups if g not in own}
    tables, faults = [], []
    for group in own:
        above = [g for g in groups if group.name.startswith(f"{g.name}/") or not g.name]
        helpers = [g for g in served if group in served[g]]
        notes = [note for g in (group, *above, *helpers) for note in g.notes]
        notes += [note for g in (*above, *helpers) if g is not group for note in _lone(g)]
        names = {variable.name for variable in group.variables}
        lent = [v for g in helpers for v in arrays[g] if v.name not in names]
        sheet = group.name.strip("/") or "/" * (len(own) > 1)
        place = file if len(own) == 1 else f"{file}, group {excerpt(sheet)}"
        try:
            table = table_of([*lent, *group.variables], place, notes, wanted)
            tables.append(replace(table, sheet=sheet))
        except InputError as error:
            faults.append(error)
    report_faults(faults, bool(tables))
    return tables


def _nearest(helper: _Group, groups: list[_Group]) -> set[_Group]:
    """The groups that share the most of its path, as run2/data does with run2/settings."""
    paths = {g: {*PurePosixPath(g.name, "array").parents} for g in (helper, *groups)}
    shared = {group: len(paths[group] & paths[helper]) for group in groups}
    most = max(shared.values())
    return {group for group in groups if shared[group] == most}


def _lone(group: _Group) -> list[str]:
    return [f"{v.name}: {_text(v.values)} {v.unit}" for v in group.variables if v.values.size == 1]


def check_bytes(total: int, limit: int, file: str | None = None) -> None:
    if total > limit:
        raise InputError(f"unpacks to more than the limit of {limit // 2**20} MiB", file)


def _text(value: Any) -> str:
    """An attribute as text, or nothing if it holds several values."""
    value = np.asarray(value).item() if np.size(value) == 1 else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _notes(attributes: Mapping[str, Any]) -> list[str]:
    lines = (f"{key}: {_text(attributes[key])}" for key in attributes)
    return [line for line in lines if len(line) <= _LONGEST_NOTE]


def _variable(name: str, values: Any, attributes: Mapping[str, Any], axes: Any = ()) -> Variable:
    """An array with netCDF's conventions applied: missing values, packing, units and long names."""
    values, packing = np.asarray(values), {k: attributes[k] for k in _PACKING if k in attributes}
    if packing and values.dtype.kind in "fiu":
        import xarray as xr

        values = xr.decode_cf(xr.DataArray(values, attrs=packing).to_dataset(name="a")).a.values
    said = {key.lower(): _text(attributes[key]) for key in attributes if not key.endswith("_LIST")}
    unit = said.get("units") or said.get("unit") or said.get("unit_string", "")
    label, gathers = said.get("long_name") or said.get("label", ""), said.get("compress", "")
    notes = _notes({k: attributes[k] for k in attributes if parse_name(k)[0] in _CONDITIONS})
    return Variable(name, values, unit.split(" since ")[0], axes, label, gathers.split(), notes)


def _hdf5(data: bytes, limit: int) -> Iterator[_Group]:
    import h5py

    with h5py.File(io.BytesIO(data)) as root:
        # Links and datasets may lead to other files, but only what this one holds may be read.
        items, links = {"": root}, list[Any]()
        root.visititems(lambda path, item: items.update({path: item}))
        root.visititems_links(lambda _, link: links.append(link))
        arrays = {path: item for path, item in items.items() if isinstance(item, h5py.Dataset)}
        check_bytes(sum(item.nbytes for item in arrays.values() if item.size), limit)
        inside = {p: item for p, item in arrays.items() if not (item.external or item.is_virtual)}
        marks = {key for item in items.values() for key in item.attrs}
        if marks & {"MATLAB_class", "_NCProperties", "_Netcdf4Dimid"}:
            if len(inside) < len(arrays) or h5py.ExternalLink in map(type, links):
                raise InputError("refers to other files; save the data in one")
            yield from _matlab_73(data) if "MATLAB_class" in marks else _netcdf(data, limit)
            return
        groups = {p: _Group(p, [], _notes(items[p].attrs)) for p in items if p not in arrays}
        for path, item in ((path, item) for path, item in inside.items() if item.size):
            parent, _, name = path.rpartition("/")
            is_text = h5py.check_string_dtype(item.dtype)
            values = item.asstr(errors="replace")[()] if is_text else item[()]
            # QCoDeS' older format keeps each array flat, with its true shape beside it.
            if "shape" in item.attrs and np.prod(item.attrs["shape"]) == np.size(values):
                values = np.reshape(values, item.attrs["shape"])
            axes = [item.name] if item.is_scale else [dim[0].name for dim in item.dims if len(dim)]
            axes = [axis.rpartition("/")[2] for axis in axes if len(axes) == np.ndim(values)]
            groups[parent].variables.append(_variable(name, values, item.attrs, axes))
    yield from groups.values()


def _netcdf(data: bytes, limit: int) -> Iterator[_Group]:
    import xarray as xr
    from h5netcdf.legacyapi import default_fillvals

    how: Any = dict.fromkeys(("mask_and_scale", "decode_times", "decode_timedelta"), False)
    if data.startswith(b"CDF"):
        sets = {"": xr.load_dataset(io.BytesIO(data), engine="scipy", **how)}
    else:
        sets = xr.open_groups(io.BytesIO(data), engine="h5netcdf", phony_dims="sort", **how)
    for path, own in sets.items():
        group = _Group(path.strip("/"), notes=_notes(own.attrs))
        for name, item in sorted(own.variables.items()):
            # What a stopped sweep never wrote holds the format's own mark.
            if item.dtype.itemsize > 1 and (mark := default_fillvals.get(item.dtype.str[1:])):
                item.attrs.setdefault("_FillValue", mark)
            group.variables.append(_variable(str(name), item.values, item.attrs, item.dims))
        own.close()
        yield group


def _matlab(data: bytes, limit: int) -> Iterator[_Group]:
    from scipy.io import loadmat, whosmat

    with suppress(TypeError):  # scipy lists no workspace that holds an object, but loads it
        check_bytes(8 * sum(int(np.prod(own[1])) for own in whosmat(io.BytesIO(data))), limit)
    return _structs("", loadmat(io.BytesIO(data), simplify_cells=True))


def _matlab_73(data: bytes) -> Iterator[_Group]:
    from pymatreader import read_mat

    with tempfile.TemporaryDirectory() as folder:  # it takes a path, and a header with the version
        header = b"MATLAB 7.3".ljust(124) + b"\0\2IM".ljust(388)
        (path := Path(folder, "a.mat")).write_bytes(header + data[data.index(b"\x89HDF") :])
        return _structs("", read_mat(path, ignore_fields=["#subsystem#"]), sort=True)


def _structs(path: str, struct: Mapping[str, Any], sort: bool = False) -> Iterator[_Group]:
    """A group for a struct, and one for each place in its cells of arrays, as `V{2}` and `P{2}`."""
    yield (group := _Group(path))
    struct = {n: _plain(struct[n]) for n in (sorted(struct) if sort else struct) if n[:2] != "__"}
    nested = {len(v) for v in struct.values() if isinstance(v, list) and type(v[0]) is not dict}
    places = {f"{path}/{name}": value for name, value in struct.items() if isinstance(value, dict)}
    for name, value in ((n, value) for n, value in struct.items() if not isinstance(value, dict)):
        is_cell = isinstance(value, list)
        along = is_cell or (value.ndim == 1 and len(value) in nested and parse_name(name)[0])
        for index, member in enumerate(value if along and len(value) <= _MOST_GROUPS else (), 1):
            if isinstance(member, dict):
                places[f"{path}/{name}({index})"] = member
            else:
                places.setdefault(f"{path}({index})", {})[name] = member
        if not is_cell or len(value) > _MOST_GROUPS:
            group.variables.append(Variable(name, UNREADABLE if is_cell else value))
    for place, members in places.items():
        yield from _structs(place, members, sort)


def _plain(value: Any) -> Any:
    """A struct, a cell of arrays as a list, or an array."""
    if isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        members = [*value] if isinstance(value, list) else [*value.flat]
        return np.array(members) if all(map(np.isscalar, members)) else members
    if isinstance(value, dict):
        return value
    return UNREADABLE if np.asarray(value).dtype.kind in "OV" else np.asarray(value)


def _tdms(data: bytes, limit: int) -> Iterator[_Group]:
    from nptdms import TdmsFile

    content = TdmsFile.read(io.BytesIO(data))
    if content.file_status.incomplete_final_segment:
        raise EOFError
    yield _Group("", notes=_notes(content.properties))
    for own in content.groups():
        yield (group := _Group(own.name, notes=_notes(own.properties)))
        for channel in own.channels():
            said, axes = channel.properties, []
            step, unit = said.get("wf_increment", 1), said.get("wf_xunit_string") or "s"
            # LabVIEW writes an increment of 1 for channels that have no time base.
            if (step, unit) != (1, "s"):
                said, axes = {"sample interval": f"{step} {unit}"} | said, [f"{step} {unit}"]
            group.variables.append(_variable(channel.name, channel[:], said, axes))
