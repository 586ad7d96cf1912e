"""Labs' binary formats, written by their own libraries, read as the same curves."""

import struct
import sys

import h5py
import nptdms
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import xarray as xr

from hyperpbit import InputError
from hyperpbit.calibration.reading import sources

CENTRES = 0.56, 0.5, 0.44
WIDTHS = np.array([1e-9, 1e-8, 1e-7])


def npz(path, volts, matrix):
    with path.open("wb") as stream:
        np.savez(stream, voltage=volts, pulse_width=WIDTHS, psw=matrix, temperature=300)


def matlab(path, volts, matrix):
    data = {"V": volts, "P": matrix.T, "tp": WIDTHS}
    scipy.io.savemat(path, {"data": data, "setup": {"note": "at 300 K"}}, do_compression=True)


def matlab_73(path, volts, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        letters = np.array([[*map(ord, "T = 300 K")]], np.uint16)
        for name, array in {"V": [volts], "P": matrix, "tp": [WIDTHS], "note": letters}.items():
            file[name] = np.transpose(array)
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "note" else "double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def hdf5_groups(path, volts, matrix):
    with h5py.File(path, "w") as file:
        file["setpoints/V"], file.attrs["temperature"] = 1000 * volts, 300
        file["setpoints/V"].attrs["units"] = "mV"
        for index, width in enumerate(WIDTHS):
            file[f"scan{index}/P"] = matrix[index]
            file[f"scan{index}"].attrs["pulse_width"] = width


def dataset(volts, matrix):
    """As QCoDeS names things: after the instrument, with the meaning in `long_name`."""
    coordinates = {
        "awg_w": ("awg_w", 1e9 * WIDTHS, {"units": "ns", "long_name": "Pulse width"}),
        "dac_ch1": ("dac_ch1", 1000 * volts, {"units": "mV", "long_name": "Amplitude"}),
    }
    measured = ("awg_w", "dac_ch1"), matrix, {"long_name": "Switching probability"}
    return xr.Dataset({"dmm_val": measured}, coordinates, {"temperature": "300 K", "run_id": 3})


def netcdf_4(path, volts, matrix):
    packed = {"dmm_val": {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -1}}
    dataset(volts, matrix).to_netcdf(path, engine="h5netcdf", encoding=packed)


def netcdf_3(path, volts, matrix):
    dataset(volts, matrix).to_netcdf(path, engine="scipy")


def netcdf_gathered(path, volts, matrix):
    grid, cells = dataset(volts, matrix), np.flatnonzero(np.arange(matrix.size) % 7)
    grid["dmm_val"] = "multi_index", matrix.ravel()[cells], grid.dmm_val.attrs
    grid["multi_index"] = "multi_index", cells, {"compress": "awg_w dac_ch1"}
    grid.to_netcdf(path, engine="h5netcdf")


def tdms(path, volts, matrix):
    parts = [nptdms.RootObject({"Temperature (K)": 300})]
    for width, row in zip(("1 ns", "10 ns", "100 ns"), matrix, strict=True):
        parts.append(nptdms.ChannelObject(width, "Voltage", 1000 * volts, {"unit_string": "mV"}))
        parts.append(nptdms.ChannelObject(width, "Psw", row))
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment(parts)


WRITERS = [npz, matlab, matlab_73, hdf5_groups, netcdf_4, netcdf_3, netcdf_gathered, tdms]


def written(lab, write):
    write(path := lab.folder / "run.mat", lab.volts, np.array([*map(lab.sweep, CENTRES)]))
    return path


@pytest.mark.parametrize("write", WRITERS)
def test_three_pulse_widths_at_300_k(lab, write):
    found = lab.read(written(lab, write))
    lab.assert_curves(found, *CENTRES)
    assert [card.junction.pulse_width for card in found.cards.values()] == pytest.approx(WIDTHS)
    assert (found.card.curve.temperature, lab.said) == (300, "")


@pytest.mark.parametrize("write", WRITERS)
def test_a_cut_file_is_refused(lab, write):
    path = written(lab, write)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(InputError, match="damaged"):
        lab.read(path)


@pytest.mark.parametrize(
    ("write", "library"),
    [(netcdf_4, "h5py"), (netcdf_3, "xarray"), (matlab_73, "pymatreader"), (tdms, "nptdms")],
)
def test_a_missing_library_names_the_extra(lab, monkeypatch, write, library):
    path = written(lab, write)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"hyperpbit\[lab\]"):
        lab.read(path)


def test_one_group_can_be_chosen(lab):
    lab.assert_curves(lab.read(written(lab, hdf5_groups), sheet="scan2"), 0.44)


def test_shots_of_devices_in_three_dimensions(lab):
    ohms = np.array([lab.ohms(lab.shots(v50)).reshape(33, -1) for v50 in CENTRES])
    array = xr.DataArray(ohms, {"device": [*"abc"], "V": lab.volts}, ("device", "V", "shot"), "R")
    array.to_netcdf(lab.folder / "shots.nc", engine="scipy")
    card = lab.read(lab.folder / "shots.nc").card
    assert card.source["devices"] == [*"abc"]
    assert card.source["device_v50"] == pytest.approx(CENTRES, abs=0.009)


@pytest.mark.parametrize("turned", [False, True])
def test_a_square_array_is_turned_by_its_values(lab, turned):
    states = lab.shots().reshape(33, -1)[:, :33]
    np.savez(lab.folder / "a.npz", V=lab.volts, state=states.T if turned else states, log=[1, 2])
    lab.assert_curves(lab.read(lab.folder / "a.npz"), 0.5)
    assert "left out 'log'" in lab.said


def test_a_waveform_brings_its_interval(lab):
    signal = lab.ohms(np.cumsum(lab.random.random(5000) < 0.05) % 2)
    properties = {"unit_string": "Volts", "wf_increment": 2e-6}
    with nptdms.TdmsWriter(lab.folder / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("group", "Dev1/ai0", signal, properties)])
    assert lab.read(lab.folder / "a.tdms").traces[0].interval == 2e-6


def test_an_array_past_the_limit_is_not_unpacked(lab):
    with h5py.File(lab.folder / "a.h5", "w") as file:
        file.create_dataset("P", (sources.MAX_BYTES,), float, chunks=True)
    with pytest.raises(InputError, match="unpacks to more"):
        lab.read(lab.folder / "a.h5")


def telegraph(lab, z=0.0, count=5000):
    """Ohms of a junction that dwells for 20 · exp(∓z/2) samples."""
    ends = np.cumsum(lab.random.exponential(20 * np.exp([-z / 2, z / 2]), (400, 2)))
    return lab.ohms(np.searchsorted(ends, np.arange(count)) % 2)


@pytest.mark.parametrize("readings", [1, 12, 5000, 9000])
@pytest.mark.parametrize(("step", "unit"), [(2e-6, "s"), (0.002, "ms"), (2.0, "us")])
def test_a_time_base_belongs_to_its_channel(lab, readings, step, unit):
    signal = {"wf_increment": step, "wf_xunit_string": unit}
    kelvin = lab.random.normal(300, 0.01, readings)
    channels = [("Temp", kelvin, {"wf_increment": 0.2}), ("ai0", telegraph(lab), signal)]
    with nptdms.TdmsWriter(lab.folder / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("run", *channel) for channel in channels])
    assert lab.read(lab.folder / "a.tdms").traces[0].interval == pytest.approx(2e-6)


@pytest.mark.parametrize("layout", ["rows", "columns", "cells", "groups", "datasets"])
def test_traces_with_their_rate_and_bias_beside_them(lab, layout):
    biases, path = np.array([0.46, 0.48, 0.5, 0.52, 0.54]), lab.folder / "a.mat"
    traces = np.array([telegraph(lab, (bias - 0.5) / 0.02) for bias in biases])
    if layout == "rows":
        scipy.io.savemat(path, {"Vbias": biases, "Fs": 1e6, "R": traces})
    elif layout == "columns":
        scipy.io.savemat(path, {"Vbias": biases, "dt": 1e-6, "R": traces.T})
    elif layout == "cells":
        cells = np.array([trace[i:] for i, trace in enumerate(traces)], object)
        scipy.io.savemat(path, {"Vbias": biases, "SampleRate": 1e6, "R": cells})
    else:
        with h5py.File(path, "w") as file:
            for i, trace in enumerate(traces):
                file[f"run{i}/R" if layout == "groups" else f"run{i}"] = trace
                file[f"run{i}"].attrs.update({"bias_mV": 1000 * biases[i], "sample_rate": 1e6})
    card = lab.read(path).card
    # Four standard errors of 250 transitions a trace.
    assert card.curve.v50 == pytest.approx(0.5, abs=0.006)
    assert card.junction.dwell_time == pytest.approx(20e-6, rel=0.25)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize("mark", ["missing_value", "never written"])
def test_missing_values_of_netcdf(lab, engine, mark):
    said = {"missing_value": -999.0} if mark == "missing_value" else {}
    p = np.r_[lab.sweep()[:-3], [said.get("missing_value", 9.969209968386869e36)] * 3]
    data = xr.Dataset({"P": ("V", p, said)}, {"V": lab.volts})
    data.to_netcdf(lab.folder / "a.nc", engine=engine, encoding={"P": {"_FillValue": None}})
    if engine == "h5netcdf":
        with h5py.File(lab.folder / "a.nc", "a") as file:
            file["state_t"] = h5py.enum_dtype({"P": 0, "AP": 1})
    lab.assert_curves(lab.read(lab.folder / "a.nc"), 0.5)
    assert "and 2 more, where a value is missing" in lab.said


def test_an_object_in_a_workspace_costs_only_itself(lab):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    names = b"".join(element(1, text) for text in (b"when", b"MCOS", b"datetime"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    path = written(lab, matlab)
    path.write_bytes(path.read_bytes() + opaque)
    lab.assert_curves(lab.read(path), *CENTRES)


def test_matlab_4(lab):
    scipy.io.savemat(lab.folder / "a.mat", {"V": lab.volts, "P": lab.sweep()}, format="4")
    lab.assert_curves(lab.read(lab.folder / "a.mat"), 0.5)


def test_a_struct_array_and_an_empty_cell_of_matlab_73(lab):
    with h5py.File(lab.folder / "a.mat", "w", userblock_size=512) as file:
        for name, members in {
            "V": [lab.volts] * 3,
            "P": map(lab.sweep, CENTRES),
            "tp": WIDTHS,
        }.items():
            for index, member in enumerate(members):
                file[f"#refs#/{name}{index}"] = np.reshape(member, (-1, 1))
                file[f"#refs#/{name}{index}"].attrs["MATLAB_class"] = np.bytes_("double")
            links = [[file[f"#refs#/{name}{index}"].ref] for index in range(3)]
            file.create_dataset(f"run/{name}", data=links, dtype=h5py.ref_dtype)
        file["notes"] = np.zeros(2, np.uint64)
        file["notes"].attrs.update({"MATLAB_class": np.bytes_("cell"), "MATLAB_empty": 1})
    found = lab.read(lab.folder / "a.mat")
    lab.assert_curves(found, *CENTRES)
    assert [card.junction.pulse_width for card in found.cards.values()] == pytest.approx(WIDTHS)


@pytest.mark.parametrize("write", [matlab_73, netcdf_4])
def test_a_link_to_another_file_is_not_followed(lab, write):
    with h5py.File(path := written(lab, write), "a") as file:
        file["more"] = h5py.ExternalLink("other.h5", "/")
    with pytest.raises(InputError, match="refers to other files"):
        lab.read(path)


def test_python_objects_beside_the_arrays_are_left_out(lab):
    lab.assert_curves(lab.read(lab.arrays({"V": lab.volts, "P": lab.sweep(), "setup": {}})), 0.5)
    assert "left out 'setup'" in lab.said


CLUTTER = "ans i n k x y t p R I H T out data tmp idx fig Vgrid Pfit state bias time result w V50"


def clutter(random, depth=0):
    """Something that a workspace may hold, often of the measurement's own length."""
    shape = tuple(
        random.choice([0, 1, 2, 5, 33, 33, 150], random.choice(4, p=[0.2, 0.4, 0.3, 0.1]))
    )
    shape = shape if np.prod(shape) < 6000 else shape[:1]
    match random.integers(10 if depth < 2 else 7):
        case 0:
            return random.integers(-3, 4, shape)
        case 1:
            return np.full(shape, random.choice([0, 1, np.nan, np.inf, 1e300]))
        case 2:
            return random.random(shape) * random.choice([1j, True]) > 0.5
        case 3:
            return random.choice(["", "a note", "10:15:00", "T = 300 K"], shape[:1])
        case 4:
            return np.arange(np.prod(shape)).reshape(shape) * random.choice([1, 0.1, 1j])
        case 7:
            return {name: clutter(random, depth + 1) for name in random.choice(CLUTTER.split(), 3)}
        case 8:
            cell = np.empty(random.choice([0, 1, 3]), object)
            for index in range(len(cell)):
                cell[index] = clutter(random, depth + 1)
            return cell
        case 9:
            return scipy.sparse.eye(4).tocsc()
    return random.normal(size=shape)


def workspace_outcome(lab, seed):
    """Whether a curve among arbitrary arrays is read, or refused by a message."""
    random, path = np.random.default_rng(seed), lab.folder / "workspace"
    plain = random.random() < 0.4
    names = random.choice(CLUTTER.split(), random.integers(1, 9), replace=False)
    others = {str(name): clutter(random, 2 * plain) for name in names}
    curve = {"V": lab.volts, "Psw": lab.sweep()} if (whole := random.random() < 0.8) else {}
    with path.open("wb") as stream:
        np.savez(stream, **others, **curve) if plain else scipy.io.savemat(stream, others | curve)
    try:
        found = lab.read(path)
    except InputError:
        return "refused" if whole else "empty"
    if whole and not any(abs(fit.v50 - 0.5) < 0.01 for fit in found.fits):
        assert "left out" in lab.said
        return "refused"
    return "read" if whole else "empty"


@pytest.mark.filterwarnings("ignore")
def test_a_workspace_of_arbitrary_arrays_never_gives_a_traceback_or_loses_its_curve(lab):
    outcomes = [workspace_outcome(lab, seed) for seed in range(120)]
    # A second bias or probability of the same length is a true ambiguity.
    assert outcomes.count("read") > 5 * outcomes.count("refused")
