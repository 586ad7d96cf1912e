"""Labs' binary formats, written by their own libraries, read as the same curves."""

import sys

import h5py
import nptdms
import numpy as np
import pytest
import scipy.io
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


@pytest.mark.parametrize(("write", "library"), [(netcdf_4, "h5py"), (tdms, "nptdms")])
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
