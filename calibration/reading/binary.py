"""MATLAB, HDF5, netCDF and TDMS files, as named arrays with their units.

Each group or struct that holds arrays is a table, as a sheet is. Lone values and attributes
become the notes of their own group and of those inside it.
"""

import importlib
import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from types import ModuleType
from typing import Any

import numpy as np

from ...common.errors import InputError, excerpt
from ..columns.names import parse_name
from .arrays import Variable, table_of
from .table import Table

_HDF5 = b"\x89HDF"
_MATLAB_HEADER = 512  # bytes before the HDF5 part of a file of version 7.3
_LONGEST_NOTE = 200  # instruments keep whole snapshots in an attribute
_DEEPEST = 8
_MOST_GROUPS = 2_000
_OUTCOMES = ("probability", "error rate", "switched", "state", "resistance", "signal", "v50")
_OPAQUE = np.zeros(1, "V1")  # stands for what cannot be read, so that it is left out by name


@dataclass(eq=False)
class _Group:
    name: str
    variables: list[Variable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    interval: float | None = None


def read_binary(data: bytes, file: str, limit: int) -> list[Table] | None:
    """The tables in `data`, or None if it has none of these formats. `limit` is in bytes."""
    read: Callable[[io.BytesIO, int], Iterator[_Group]]
    if data.startswith(_HDF5) or data.startswith(_HDF5, _MATLAB_HEADER):
        kind, read = "HDF5", _hdf5
    elif data.startswith(b"MATLAB 5"):
        kind, read = "MATLAB", _matlab
    elif data.startswith((b"CDF\x01", b"CDF\x02")):
        kind, read = "netCDF", _netcdf3
    elif data.startswith(b"TDSm"):
        kind, read = "TDMS", _tdms
    else:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            groups = list(read(io.BytesIO(data), limit))
    except InputError as error:
        raise InputError(error.cause, file) from None
    except Exception:  # each library raises whatever its parser meets
        raise InputError(f"the {kind} file is truncated or damaged", file) from None
    return _tables(groups, file)


def _tables(groups: list[_Group], file: str) -> list[Table]:
    filled = [g for g in groups if any(v.values.size > 1 for v in g.variables)]
    if len(groups) > _MOST_GROUPS:
        raise InputError(f"has {len(groups):,} groups; the limit is {_MOST_GROUPS:,}", file)
    if not filled:
        raise InputError("holds no arrays of numbers; save plain arrays, or a struct of them", file)
    # A group with no outcome of its own, such as one of set points or settings, serves the rest.
    own = [g for g in filled if any(parse_name(v.name)[0] in _OUTCOMES for v in g.variables)]
    served = {g: _nearest(g, own or filled) for g in groups if g not in {*(own or filled)}}
    tables = []
    for group in own or filled:
        above = [g for g in groups if group.name.startswith(f"{g.name}/") or not g.name]
        helpers = [g for g in served if group in served[g]]
        notes = [note for g in (group, *above, *helpers) for note in g.notes]
        notes += [note for g in (*above, *helpers) if g is not group for note in _lone(g)]
        names = {variable.name for variable in group.variables}
        lent = [
            v for g in helpers for v in g.variables if v.values.size > 1 and v.name not in names
        ]
        place = file if len(own or filled) == 1 else f"{file}, group {excerpt(group.name)}"
        table = table_of([*lent, *group.variables], place, [*dict.fromkeys(notes)])
        tables.append(replace(table, sheet=group.name.strip("/"), interval=group.interval))
    return tables


def _nearest(helper: _Group, groups: list[_Group]) -> set[_Group]:
    """The groups that share the most of its path, as run2/data does with run2/settings."""
    paths = {g: {*PurePosixPath(g.name, "array").parents} for g in (helper, *groups)}
    shared = {group: len(paths[group] & paths[helper]) for group in groups}
    most = max(shared.values())
    return {group for group in groups if shared[group] == most}


def _lone(group: _Group) -> list[str]:
    return [f"{v.name}: {v.values.item()} {v.unit}" for v in group.variables if v.values.size == 1]


def _library(name: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"is {kind} file, which needs: pip install 'hyperpbit[lab]'") from None


def _check_bytes(total: int, limit: int) -> None:
    if total > limit:
        raise InputError(f"unpacks to more than the limit of {limit // 2**20} MiB")


def _text(value: Any) -> str:
    """An attribute as text, or nothing if it holds several values."""
    if np.size(value) != 1:
        return ""
    value = np.asarray(value).item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _notes(attributes: Mapping[str, Any]) -> list[str]:
    lines = (f"{key}: {_text(attributes[key])}" for key in attributes)
    return [line for line in lines if len(line) <= _LONGEST_NOTE]


def _variable(name: str, values: Any, attributes: Mapping[str, Any], axes: Any = ()) -> Variable:
    """An array with netCDF's conventions applied: missing values, packing, units and long names."""
    values = np.asarray(values)
    said = {key.lower(): _text(attributes[key]) for key in attributes if not key.endswith("_LIST")}
    if values.dtype.kind in "fiu" and said.keys() & {"_fillvalue", "scale_factor", "add_offset"}:
        values = np.where(values == float(said.get("_fillvalue") or "nan"), np.nan, values)
        values = values * float(said.get("scale_factor", 1)) + float(said.get("add_offset", 0))
    unit = said.get("units") or said.get("unit") or said.get("unit_string") or ""
    label = said.get("long_name") or said.get("label") or ""
    return Variable(
        name,
        values,
        unit.split(" since ")[0],
        tuple(axes),
        label,
        tuple(said.get("compress", "").split()),
    )


def _hdf5(stream: io.BytesIO, limit: int) -> Iterator[_Group]:
    h5py = _library("h5py", "an HDF5")
    with h5py.File(stream) as root:
        # Links may lead to other files, so only what this one holds is visited.
        items = {"": root}
        root.visititems(lambda path, item: None if path[0] == "#" else items.update({path: item}))
        _check_bytes(sum(getattr(item, "nbytes", 0) for item in items.values()), limit)
        groups = {
            p: _Group(p, notes=_notes(i.attrs)) for p, i in items.items() if hasattr(i, "keys")
        }
        for path, item in items.items():
            parent, _, name = path.rpartition("/")
            if path not in groups and (variable := _dataset(name, item)):
                groups[parent].variables.append(variable)
                groups[parent].notes += _stated(item.attrs)
    yield from groups.values()


def _dataset(name: str, item: Any) -> Variable | None:
    attributes = item.attrs
    placeholder = _text(attributes.get("NAME", "")).startswith("This is a netCDF dimension")
    if placeholder or item.external or item.is_virtual or not item.size:
        return None
    if matlab := _text(attributes.get("MATLAB_class", "")):
        return _matlab_dataset(name, item, matlab)
    is_text = (item.dtype.metadata or {}).get("vlen") in (str, bytes)
    values = item.asstr(errors="replace")[()] if is_text else item[()]
    axes = (
        [name]
        if item.is_scale
        else [dim[0].name.rpartition("/")[2] for dim in item.dims if len(dim)]
    )
    # QCoDeS' older format keeps each array flat, with its true shape beside it.
    if "shape" in attributes and np.prod(attributes["shape"]) == np.size(values):
        values = np.reshape(values, attributes["shape"])
    return _variable(name, values, attributes, axes if len(axes) == np.ndim(values) else ())


def _matlab_dataset(name: str, item: Any, kind: str) -> Variable | None:
    """MATLAB stores its arrays transposed, its text as numbers, and a cell as references."""
    if kind == "char":
        return Variable(name, np.array(["".join(map(chr, row)) for row in item[()].T]))
    if kind == "cell":
        cells = [item.file[reference] for reference in item[()].flat]
        if any(_text(cell.attrs.get("MATLAB_class", "")) != "char" for cell in cells):
            return Variable(name, _OPAQUE)
        return Variable(name, np.array(["".join(map(chr, cell[()].flat)) for cell in cells]))
    if "MATLAB_object_decode" in item.attrs:
        return Variable(name, _OPAQUE)
    return None if "MATLAB_empty" in item.attrs else Variable(name, item[()].T)


def _stated(attributes: Mapping[str, Any]) -> list[str]:
    """The attributes of an array that are conditions, such as its pulse width."""
    return _notes(
        {k: attributes[k] for k in attributes if parse_name(k)[0] in ("pulse", "temperature")}
    )


def _matlab(stream: io.BytesIO, limit: int) -> Iterator[_Group]:
    from scipy.io import loadmat, whosmat

    _check_bytes(8 * sum(int(np.prod(shape)) for _, shape, _ in whosmat(stream)), limit)
    stream.seek(0)
    content = loadmat(stream, simplify_cells=True)
    yield from _structs("", {k: v for k, v in content.items() if not k.startswith("__")})


def _structs(path: str, struct: Mapping[str, Any]) -> Iterator[_Group]:
    group = _Group(path)
    yield group
    for name, value in struct.items():
        if path.count("/") > _DEEPEST:
            raise InputError(f"has structs more than {_DEEPEST} deep")
        if isinstance(value, dict):
            yield from _structs(f"{path}/{name}", value)
        elif isinstance(value, list) and all(isinstance(member, dict) for member in value):
            for index, member in enumerate(value, 1):
                yield from _structs(f"{path}/{name}({index})", member)
        else:
            values = np.asarray(value, object if isinstance(value, list) else None)
            nested = values.dtype.kind == "O" and not all(isinstance(v, str) for v in values.flat)
            opaque = nested or type(value).__name__ == "MatlabOpaque"
            group.variables.append(Variable(name, _OPAQUE if opaque else values))


def _netcdf3(stream: io.BytesIO, limit: int) -> Iterator[_Group]:
    from scipy.io import netcdf_file

    with netcdf_file(stream) as content:
        group = _Group("", notes=_notes(content._attributes))
        for name, item in content.variables.items():
            values, axes = item.data.copy(), item.dimensions
            if values.dtype.kind == "S":  # text is stored a letter to a cell, along the last axis
                values, axes = values.view(f"S{values.shape[-1]}")[..., 0], axes[:-1]
            group.variables.append(_variable(name, values, item._attributes, axes))
            group.notes += _stated(item._attributes)
    yield group


def _tdms(stream: io.BytesIO, limit: int) -> Iterator[_Group]:
    content = _library("nptdms", "a TDMS").TdmsFile.read(stream)
    if content.file_status.incomplete_final_segment:
        raise EOFError
    yield _Group("", notes=_notes(content.properties))
    for own in content.groups():
        group = _Group(own.name, notes=_notes(own.properties))
        for channel in own.channels():
            group.variables.append(_variable(channel.name, channel[:], channel.properties))
            group.notes += _stated(channel.properties)
            # LabVIEW writes an increment of 1 for channels that have no time base.
            if (step := channel.properties.get("wf_increment", 1)) != 1:
                group.interval = float(step)
        yield group
