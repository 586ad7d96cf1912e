"""One sweep, saved as labs save it. Each file reads as the same points, or is refused by cause."""

# ruff: noqa: E501 - each sample file reads best on one line

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import InputError, TableOptions, calibrate
from hyperpbit.calibration.reading import delimited, sources
from hyperpbit.calibration.reading.numerals import parse_number

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.common.errors.HyperpbitWarning")

MV = np.arange(450, 951, 25)
N = 2000
K = np.random.default_rng(0).binomial(N, 1 / (1 + np.exp(-(MV - 686) / 39)))
V, P = MV / 1000, K / N


def rows(pattern, head=""):
    cells = zip(V.tolist(), MV.tolist(), P.tolist(), K.tolist(), strict=True)
    lines = [
        pattern.format(
            v=v, mv=mv, p=p, k=k, n=N, rest=N - k, pc=round(100 * p, 6), m=2 * p - 1, i=i
        )
        for i, (v, mv, p, k) in enumerate(cells)
    ]
    return head + "\n".join(lines) + "\n"


def commas(text):
    return text.replace(".", ",")


def edited(text, line, new):
    lines = text.split("\n")
    lines[line - 1] = new
    return "\n".join(lines)


@pytest.fixture
def read(tmp_path):
    def call(content, trials=None, **options):
        path = tmp_path / "sweep.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return calibrate(path, trials=trials, options=TableOptions(**options))

    return call


def assert_sweep(found, trials=None, voltages=V):
    (fit,) = found.fits
    order = np.argsort(voltages)
    assert fit.points.voltages == pytest.approx(voltages[order], abs=1e-9)
    assert fit.points.probabilities == pytest.approx(P[order], abs=1e-9)
    assert (None if fit.points.trials is None else set(fit.points.trials)) == (trials and {trials})


CLEAN = rows("{v},{p}", "V,P\n")
LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n\t\n"
    "Channels\t2\t\t\nSamples\t21\t21\t\nY_Unit_Label\tmV\t%\t\nX0\t0,0E+0\t0,0E+0\t\n"
    "Delta_X\t1,0\t1,0\t\n***End_of_Header***\t\t\t\nX_Value\tBias\tProbability\tComment\n"
)
B1500 = (
    "\ufeff\nSetupTitle, Switching\nTestParameter, Start, 0.45\nDimension1, 21, 21\n"
    "Dimension2, 1, 1\nDataName, Vpulse, Psw\n"
)
PLAIN = {
    "clean": CLEAN,
    "no header": rows("{v} {p}"),
    "no header, swapped": rows("{p}\t{v}"),
    "no header, numbered": rows("{i},{v},{p}"),
    "no header, percent": rows("{v},{pc}"),
    "no header, ±1": rows("{v},{m}"),
    "swapped": rows("{p},{v}", "Psw,Vbias\n"),
    "descending": "V,P\n" + "\n".join(rows("{v},{p}").split()[::-1]),
    "units in brackets": rows("{mv},{pc}", "U [mV],P (%)\n"),
    "units after slashes": rows("{mv},{pc}", "U / mV,P / %\n"),
    "units after underscores": rows("{mv},{pc}", "bias_mV,p_switch_pct\n"),
    "units in words": rows("{mv},{pc}", "Voltage in millivolts,Percent switched\n"),
    "units run on": rows("{mv},{pc}", "biasmV,P%\n"),
    "capitals": rows("{mv},{pc}", "VOLTAGE (MV),PROBABILITY (%)\n"),
    "unit row": rows("{mv}\t{pc}", "Voltage\tProbability\nmV\t%\n"),
    "unit row with a gap": rows("{mv},{p}", "Voltage,Probability\n[mV],\n"),
    "unit row alone": rows("{mv},{pc}", "mV,%\n"),
    "unit row in spaces": rows("{mv} {p}", "# V P\n# (mV) (-)\n"),
    "Origin's three rows": rows("{mv}\t{p}", "Voltage\tProbability\nmV\t\nset point\tfirst cooldown\n"),
    "units in cells": rows("{mv} mV,{pc}%", "V,P\n"),
    "units in cells, in spaces": rows("{mv} mV {pc} %"),
    "mixed units in cells": edited(rows("{mv}mV,{p}", "V,P\n"), 4, f"0.5 V,{P[2]}"),
    "unit column": rows("{mv},mV,{p}", "Voltage,Unit,P\n"),
    "probability of V": rows("{v},{p}", "V,P(V)\n"),
    "percent without a unit": rows("{v},{pc}", "V,Probability\n"),
    "mean spin": rows("{v},{m}", "Vin (V),<m>\n"),
    "mean output": rows("{v},{m}", "Vin (V),Average output\n"),
    "error rate": rows("{v},{p}", "Pulse amplitude (V),Write error rate\n"),
    "German": commas(rows("{mv};{pc}", "Spannung [mV];Schaltwahrscheinlichkeit [%]\n")),
    "decimal commas in tabs": commas(rows("{v}\t{p}")),
    "decimal commas in spaces": commas(rows("{v} {p}")),
    "decimal commas in quotes": commas(rows('"{v}","{p}"', "V,P\n")),
    "exponents": rows("{v:.6E}, {p:+.6e}", "V, P\n"),
    "full-width digits": edited(CLEAN, 2, f"０．４５,{P[0]}"),
    "errors in cells": rows("{v},{p} ± 0.01", "V,P\n"),
    "bounds beside it": rows("{v},{p},0.0{k},0.9{k}", "V,P,P_low,P_high\n"),
    "ngspice": rows("{i}\t{v:e}\t{p:e}\t", "Index   v-sweep         v(out)\n-----------\n"),
    "Fortran": rows("  {v:.6E}   {p:.6E}").replace("E", "D"),
    "bars": rows("| {v} | {p} |", "| V | P |\n|---|---|\n"),
    "tabs and spaces": edited(rows("{v}\t{p}"), 5, f"{V[4]}  {P[4]}"),
    "names of several words": rows("{mv} {pc}", "Bias voltage (mV) Switching probability (%)\n"),
    "aligned names": rows("{pc:8}  {mv:8}", "Switch prob (%)   Write bias (mV)\n"),
    "commented header": rows("{p} {mv}", "# run of 3 May\n# P V(mV)\n"),
    "commented header with commas": rows("{p} {mv}", "# P,V (mV)\n"),
    "wrapped header": rows("{mv},{p}", '"Voltage\n(mV)",P\n'),
    "title": "Switching probability vs voltage\n\n" + rows("{v} {p}"),
    "title with a comma": "Device 7, 300 K\n" + CLEAN,
    "title without a header": "Wafer 3 sweep,\n" + rows("{v},{p}"),
    "settings": "sep=,\nOperator,JS\nTemperature,300\nPulse,1e-9\n\n" + CLEAN,
    "many settings": "".join(f"setting {i},{i}\n" for i in range(200)) + CLEAN,
    "settings as a table": "Temperature,Field\n300,12\n\n" + CLEAN,
    "comments": edited(CLEAN, 5, f"# 0.5,0.9\n{V[3]},{P[3]} # checked\n\n,\n"),
    "repeated header": edited(CLEAN, 9, f"V,P\n{V[7]},{P[7]}"),
    "footer": CLEAN + "Mean,0.52\nEnd of data\n",
    "trailing separators": rows("{v},{p},,", "V,P,,\n"),
    "empty first column": rows(",{v},{p}", ",V,P\n"),
    "pandas index": rows("{i},{v},{p}", ",voltage,probability\n"),
    "pandas default names": rows("{v},{p}", "0,1\n"),
    "other columns": rows("2024-05-01 10:{i:02},{v},30{i}e-3,{p},0.01,{p},ok", "Date,V,x,P,P_err,P_fit,note\n"),
    "timestamps": rows("{i}.5,{v},{p}", "Time (s),Voltage (V),Probability\n"),
    "logged temperature": rows("{v},{p},300.{i}", "V,P,T (K)\n"),
    "read voltage": rows("0.05,{v},{p}", "V_read,V_write,P\n"),
    "current beside voltage": rows("{mv},{v},{p}", "I (uA),V,P\n"),
    "a note on one row": edited(CLEAN, 6, f"{V[4]},{P[4]},probe moved"),
    "in rows": "V," + ",".join(map(str, V)) + "\nP," + ",".join(map(str, P)),
    "UTF-16": rows("{mv}\t{p}", "U (mV)\tP\n").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": rows("{mv}000;{p}", "Gerät 3\nU (µV);P\n").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "LabVIEW": LABVIEW + commas(rows("\t{mv}\t{pc}")),
    "B1500": B1500 + rows("DataValue, {v}, {p}"),
    "WebPlotDigitizer": rows("{v},{p}", "Default Dataset,\nX,Y\n"),
}  # fmt: skip
COUNTED = {
    "counts": rows("{v},{k},{n}", "V,switched,trials\n"),
    "counts, reordered": rows("{n},{k},{mv}", "N_total,N_sw,V_mV\n"),
    "counts without a header": rows("{v} {k} {n}"),
    "counts without a header, reordered": rows("{n} {v} {k}"),
    "counts under other names": rows("{v},{n},{k}", "dose,n,killed\n"),
    "successes and failures": rows("{v},{k},{rest}", "V,successes,failures\n"),
    "probability and trials": rows("{v},{p},{n}", "V,P,n\n"),
    "rounded probability and counts": rows("{v},{p:.1f},{k},{n}", "V,P,switched,trials\n"),
    "thousands commas": rows('{v},"{k:,}","{n:,}"', "V,switched,trials\n"),
    "thousands commas in tabs": rows("{v}\t{k:,}\t{n:,}", "V\tswitched\ttrials\n"),
    "thousands points": commas(rows("{v};{k:_};{n:_}", "V;k;n\n")).replace("_", "."),
    "thousands spaces": commas(rows("{v};{k:_};{n:_}", "V;k;n\n")).replace("_", "\u202f"),
    "thousands apostrophes": rows("{v};{k:_};{n:_}", "V;k;n\n").replace("_", "'"),
    "total row": rows("{v},{k},{n}", "V,k,n\n") + "Total,22000,42000\n",
}


@pytest.mark.parametrize("name", PLAIN)
def test_sweep_reads_the_same(read, name):
    assert_sweep(read(PLAIN[name]))


@pytest.mark.parametrize("name", COUNTED)
def test_counts_read_the_same(read, name):
    assert_sweep(read(COUNTED[name]), trials=N)


@pytest.mark.parametrize("minus", ["-", "−", "–"])
@pytest.mark.parametrize("head", ["", "V,P\n"])
def test_negative_polarity_is_a_falling_curve(read, minus, head):
    found = read(rows(minus + "{v},{p}", head))
    assert_sweep(found, voltages=-V)
    assert found.card.curve.direction == "falling"


# Each is refused with the option that settles it, and reads right once that is given.
AMBIGUOUS = {
    "millivolts": (rows("{mv},{p}", "V,P\n"), "--x-unit mV", {"x_unit": "mV"}),
    "bare millivolts": (rows("{p} {mv}"), "--x-unit mV", {"x_unit": "mV"}),
    "current": (rows("{mv},{p}", "I (uA),P\n"), "--resistance", {"resistance": 1000}),
    "current under 1": (rows("{v},{p}", "Current (mA),P\n"), "--resistance", {"resistance": 1000}),
    "bare current": (rows("{v},{p}", "Current,P\n"), "--x-unit", {"resistance": 1000, "x_unit": "mA"}),
    "two voltages": (rows("{v},{v}1,{p}", "V_set,V_meas,P\n"), "--x", {"x": "v_set"}),
    "three unnamed": (rows("{v},{p},0.0{i}1"), "--x and --y", {"x": 1, "y": 2}),
    "percent of 1": (rows("{v},{p}", "V,P (%)\n"), "--kind probability", {"kind": "probability"}),
    "output in volts": (rows("{v},{p}e-1", "Vin,Vout (V)\n"), "--levels", {"levels": (0, 0.1)}),
    "bare counts": (rows("{v},{k}"), "--trials", {"trials": N}),
    "named counts": (rows("{v},{k}", "V,switched\n"), "--trials", {"trials": N}),
    "comma": (rows("{mv}\t{k:,}", "V (mV)\tk\n"), "--decimal", {"decimal": ".", "trials": N}),
}  # fmt: skip


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_ambiguity_is_named_and_can_be_settled(read, name):
    content, hint, options = AMBIGUOUS[name]
    with pytest.raises(InputError, match=hint):
        read(content)
    assert_sweep(read(content, **options), options.get("trials"))


REFUSED = {
    "empty": ("", "no table of numbers", None),
    "header only": ("V,P\n", "no table of numbers", None),
    "two rows": ("V,P\n0.5,0.1\n0.7,0.9\n", "at least 3", None),
    "typing error": (edited(CLEAN, 7, "0.575,0.O5"), "'0.O5' in 'P' is not a number", 7),
    "typing error in the first row": (edited(CLEAN, 2, "0.45x,0.002"), "is not a number", 2),
    "word in the first row": (edited(CLEAN, 2, "about 1,0.002"), "is not a number", 2),
    "word in the first row, no header": (edited(rows("{v},{p}"), 1, "ca. 0.45,0.002"), "is not a number", 1),
    "typing error in the last row": (edited(CLEAN, 22, "O.95,0.99"), "is not a number", 22),
    "one percent among fractions": (edited(CLEAN, 12, "0.7,58"), "not between 0 and 1", 12),
    "one millivolt among volts": (edited(CLEAN, 12, "700,0.58"), "--x-unit", 12),
    "negative probability": (edited(CLEAN, 3, "0.475,-0.2"), "not between 0 and 1", 3),
    "count over trials": (edited(COUNTED["counts"], 9, "0.6,30,20"), "not a count out of 20", 9),
    "extra cell": (edited(CLEAN, 8, "0,6,0.1"), "has a number in column 3", 8),
    "unquoted decimal commas": (commas(CLEAN), "unquoted", 2),
    "unquoted thousands": (rows("{v},{k},{n:,}", "V,k,n\n"), "unquoted", 2),
    "gap in spaces": (edited(rows("{v} {p} 0.01", "V P err\n"), 9, "0.6 0.01"), "too few", 9),
    "second table": (CLEAN + rows("{p},{v}", "P,V\n"), "other columns", 23),
    "second unit": (CLEAN + rows("{mv},{p}", "V (mV),P\n"), "other columns or units", 23),
    "open quote": (edited(CLEAN, 9, '"0.6,0.1'), "never closed", None),
    "field sweep": (rows("{v},{p}", "B (mT),P\n"), "no column of voltages", None),
    "other sweep": (rows("{v},{p}", "Thickness (nm),P\n"), "not known as a voltage", None),
    "even steps of P": ("0.632 0.2\n0.653 0.3\n0.67 0.4\n0.686 0.5\n0.702 0.6\n0.719 0.7\n0.74 0.8\n", "--x and --y", None),
    "pulse sweep": (rows("{v},{p}", "Pulse width (ns),P\n"), "no column of voltages", None),
    "current in a loose header": (rows("{v} {p}", "write current in mA and then P\n"), "current", None),
    "binary": (bytes(range(256)), "binary", None),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "xls", None),
    "cut workbook": (b"PK\x03\x04" + bytes(99), "damaged", None),
    "cut array": (b"\x93NUMPY\x01\x00", "damaged", None),
    "too wide": (",".join(["1"] * 6000) + "\n", "limit is 5,000", None),
}  # fmt: skip


@pytest.mark.parametrize("name", REFUSED)
def test_bad_table_is_refused_by_cause_and_line(read, name):
    content, cause, line = REFUSED[name]
    with pytest.raises(InputError, match=cause) as caught:
        read(content)
    assert (caught.value.file[-9:], caught.value.line) == ("sweep.dat", line)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "-", "9.91E+37"])
@pytest.mark.parametrize("line", [2, 9, 22])
def test_missing_value_costs_only_its_row(read, cell, line):
    with pytest.warns(UserWarning, match=f"left out line {line},"):
        (fit,) = read(edited(CLEAN, line, f"{V[line - 2]},{cell}")).fits
    assert fit.points.probabilities == pytest.approx(np.delete(P, line - 2))


def test_given_trials_weigh_counts_without_changing_their_probability(read):
    with pytest.warns(UserWarning, match="as 500 trials, though 'trials' differs"):
        assert_sweep(read(COUNTED["counts"], trials=500), trials=500)


def test_columns_and_units_are_reported(read):
    found = read(PLAIN["units in brackets"])
    assert found.columns == {"voltage": "'U [mV]' in mV", "measured": "'P (%)' as percent"}
    assert found.card.source["columns"] == found.columns


@pytest.mark.parametrize("head", ["", "V,output\n"])
def test_dense_sweep_is_neither_a_trace_nor_shots(read, head):
    v = np.linspace(0, 1, 2001)
    p = np.random.default_rng(0).binomial(10, 1 / (1 + np.exp(-(v - 0.95) / 0.01))) / 10
    (fit,) = read(head + "".join(f"{a:.4f},{b}\n" for a, b in zip(v, p, strict=True))).fits
    assert fit.points.probabilities == pytest.approx(p)


def test_long_table_with_a_footer_and_a_gap(tmp_path):
    (path := tmp_path / "long.csv").write_text(
        "t,y\n" + "".join(f"{i},{i / 8}\n" for i in range(270_000)) + "1,n/a\nEnd,-\n"
    )
    (table,) = sources.read_tables(path)
    np.testing.assert_array_equal(table.find("y").values, np.r_[np.arange(270_000) / 8, np.nan])


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_CELLS", 40)
    with pytest.raises(InputError, match="44 cells; the limit is 40"):
        read(CLEAN)
    monkeypatch.setattr(sources, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(gzip.compress(b"0" * 2**21))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("a.npy", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more"):
        read(archive.getvalue())


def workbook(sheets, percent_column=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
        for cell in sheet[percent_column] if percent_column else ():
            cell.number_format = "0.0%"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_workbook_with_notes_an_offset_and_percent_cells(read):
    data = [["Sweep of 3 May"], [], [None, "U (mV)", "P (%)"]]
    data += [[None, *pair] for pair in zip(MV.tolist(), P, strict=True)]
    notes = [["Operator", "JS"], ["Temperature", 300]]
    assert_sweep(read(workbook({"Notes": notes, "Data": data, "Empty": []}, "C")))


def test_each_sheet_is_a_device_unless_one_is_chosen(read):
    sheets = {
        name: [["V", "P"], *zip(V + shift, P, strict=True)]
        for name, shift in (("D1", 0), ("D2", 0.55))
    }
    found = read(workbook(sheets))
    assert [fit.label for fit in found.fits] == ["D1", "D2"]
    assert found.card.imperfections.offset_sigma == pytest.approx(0.55 / 2**0.5)
    assert_sweep(read(workbook(sheets), sheet="d1"))
    with pytest.raises(InputError, match="it has 'D1', 'D2'"):
        read(workbook(sheets), sheet="D3")


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, np.c_[V, P]),
        lambda file: np.save(file, np.array([V, P])),
        lambda file: np.save(file, np.rec.fromarrays([P, MV], names="p,bias_mV")),
        lambda file: np.savez(file, probability=P, voltage=V, temperature=300),
        lambda file: np.savez_compressed(file, V, P),
    ],
)
def test_numpy_files(read, save):
    save(buffer := io.BytesIO())
    assert_sweep(read(buffer.getvalue()))


def test_pickled_array_is_not_opened(read):
    np.save(buffer := io.BytesIO(), np.array([{"V": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="Python objects"):
        read(buffer.getvalue())


def test_data_in_memory():
    frame = pd.DataFrame({"U (mV)": MV, "k": K, "n": N, "device": "A"})
    assert_sweep(calibrate(frame), trials=N)
    assert_sweep(calibrate(frame.set_index("U (mV)")), trials=N)
    assert_sweep(calibrate({"V": V, "P": P}))
    assert_sweep(calibrate(np.c_[V, P].tolist()))


@pytest.mark.parametrize(
    ("file", "length", "interval", "last"),
    [
        ("b1500/iv_channel_sweep.csv", 201, None, {"DrainV": 0.05, "DrainI": 6.44958e-08}),
        ("labview/short.lvm", 10, 3.90625e-5, {"Response (Trigger)": 1.212775}),
        ("labview/with_comments.lvm", 9, 1.0, {"X_Value": 9.723275, "Volume (ml)": 89.8217}),
        ("rigol/DS1054Z-A.csv", 1200, 5e-10, {"CH1": 4.08, "CH4": -0.2}),
        ("rigol/DS1102E-B.csv", 600, None, {"X": 5.98e-06, "CH1": -1.36}),
        ("tektronix/TEK0000.CSV", 2500, None, {"time": 0.004518, "CH2": -0.6}),
        ("webplotdigitizer/wpd_multi_dataset.csv", 16, None, {4: 1.3696301622216445}),
    ],
)
def test_instrument_exports(shared_data, file, length, interval, last):
    (table,) = sources.read_tables(shared_data / "instrument" / file)
    assert (len(table.lines), table.interval) == (length, interval)
    assert {name: table.find(name).values[-1] for name in last} == pytest.approx(last)


@given(
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    comma=st.booleans(),
    milli=st.booleans(),
    percent=st.booleans(),
    order=st.permutations(range(3)),
    title=st.sampled_from(["", "# 12 May, 300 K\n", "Sweep 4\n\n", "Operator;JS\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_mixture_of_habits(
    tmp_path_factory, separator, comma, milli, percent, order, title, newline, encoding
):
    columns = [
        ("U[mV]", "{mv}") if milli else ("Voltage", "{v}"),
        ("P(%)", "{pc}") if percent else ("prob", "{p}"),
        ("trials", "{n}"),
    ]
    head, pattern = (separator.join(columns[i][part] for i in order) for part in (0, 1))
    text = rows(pattern, head + "\n")
    text = title + (commas(text) if comma and "," not in separator else text)
    path = tmp_path_factory.getbasetemp() / "habits.txt"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert_sweep(calibrate(path), trials=N)


@given(st.floats(-1e9, 1e9), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers_survive_any_locale(value, marks):
    text = f"{value:,.4f}".translate(str.maketrans(".,-", marks + "−"))
    assert parse_number(text, marks[0]) == (pytest.approx(value, abs=1e-4), None)


@given(
    st.sampled_from(sorted(name for name in PLAIN if isinstance(PLAIN[name], str))),
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 9), st.text('09.,;-e"#V \t\n', max_size=4)),
        max_size=4,
    ),
)
def test_damaged_table_gives_a_curve_or_an_input_error(tmp_path_factory, name, edits):
    text = PLAIN[name]
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(text, encoding="utf-8")
    try:
        assert calibrate(path).card.curve.width > 0
    except InputError as error:
        assert error.file == str(path)


@pytest.mark.parametrize("between", [" ", ","], ids=["in the cells", "in a column of units"])
@pytest.mark.parametrize(
    ("name", "cells", "in_si"),
    [
        ("Temperature", ["25 °C", "350 K", "0 °C"], [298.15, 350, 273.15]),
        ("Temperature", ["350 K", "0 °C", "25 °C"], [350, 273.15, 298.15]),
        ("Pulse width", ["1 ps", "1 ns", "1 us", "1 ms", "1 s"], [1e-12, 1e-9, 1e-6, 1e-3, 1]),
        ("Bias", ["1 V", "2 mV", "3 mA"], [1, 0.002, np.nan]),
    ],
)
def test_a_column_in_several_units_is_converted_to_one(between, name, cells, in_si):
    header = f"P,{name}" if between == " " else f"P,{name},unit"
    rows = [f"0.5,{cell.replace(' ', between)}" for cell in cells]
    _, column = delimited.parse_table("\n".join([header, *rows]), "f").columns
    found = column.values * column.unit.scale + column.unit.zero
    np.testing.assert_allclose(found, in_si, rtol=1e-12)


@pytest.mark.parametrize(
    ("stamps", "hours"),
    [
        (["2025-03-01 18:00:00", "2025-03-02 09:00:00", "2025-03-05 09:30:00"], [0, 15, 87.5]),
        (["2025-03-30T01:30:00+01:00", "2025-03-30T03:30:00+02:00"], [0, 1]),
        (["2025-03-01 23:00:00,0", "-", "2025-03-03 00:00:01,8"], [0, np.nan, 25.0005]),
        (["2025-03-01 23:00:00 CET", "2025-03-02 01:00:00 CET"], [0, 2]),
        (["2025-03-01 11:00:00 AM", "2025-03-01 01:00:00 PM"], [0, 2]),
        (["2025-03-01 23:00:00", "01:00:00"], [0, 2]),
        (["01/03/2025 23:00:00", "02/03/2025 01:00:00"], [0, 2]),
    ],
)
def test_timestamps_give_the_time_that_passed(stamps, hours):
    text = "When;R\n" + "".join(f"{stamp};{2000 + row}\n" for row, stamp in enumerate(stamps))
    time, _ = delimited.parse_table(text, "f").columns
    np.testing.assert_allclose(time.values / 3600, hours, rtol=1e-12)
