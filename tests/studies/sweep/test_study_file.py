from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import InputError
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.studies.running.point import Instance
from hyperpbit.studies.sweep.axes import KEYS, TABLE_KEYS, read_axis
from hyperpbit.studies.sweep.study import read_study

HEAD = 'instances = ["cnf/*.cnf"]\n'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("runs = 3", None, "give the formulas once"),
        ('instances = ["nothing/*.cnf"]', 1, "no file matches 'nothing/*.cnf'"),
        ('instances = ["cnf"]', 1, 'write "cnf/*.cnf"'),
        ("instances = []", 1, "takes a list of paths"),
        ("instances = [3]", 1, "takes paths"),
        ('instances = ["cnf\\f1.cnf"]', 1, "with / between folders"),
        (HEAD + "version = 99\nfuture = 1", 2, "upgrade hyperpbit"),
        (HEAD + "sweep = 10", 2, "did you mean sweeps?"),
        (HEAD + "runs = 0", 2, "runs must be at least 1"),
        (HEAD + "runs = 1.5", 2, "whole number"),
        (HEAD + "beta = true", 2, "takes a number or text"),
        (HEAD + "beta = [1, 2]", 2, "goes under [grid]"),
        (HEAD + 'format = "lp"', 2, "format must be one of cnf"),
        (HEAD + 'maximize = "yes"', 2, "valid boolean"),
        (HEAD + "[grid]\nmaximize = [true]", 3, "write it above [grid]"),
        (HEAD + "[grid]\nfocus = [4, 2.4, 4.3]", 3, "focus takes three numbers"),
        (HEAD + "grid = 3", 2, "write [grid] as a table"),
        (HEAD + 'cells = "cmos"', 2, 'needs engine = "spice"'),
        (HEAD + "beta = 1\n[grid]\ngain = [0.1]", 4, "beta or gain, not both"),
        (HEAD + "[grid]\nofset_sigma = [0]", 3, "did you mean offset_sigma?"),
        (HEAD + "[grid]\noffset_sigma = [0, 20]", 3, "check the unit"),
        (HEAD + "[grid]\noffset_sigma = [nan]", 3, "finite"),
        (HEAD + '[grid]\noffset_sigma = ["20 mV"]', 3, "valid number"),
        (HEAD + "[grid]\noffset_sigma = [0, 0.0]", 3, "twice"),
        (HEAD + "[grid]\nwidth = [0.02, 20]", 3, "width = 20: should be between"),
        (HEAD + 'r_parallel = "3k"', 2, "valid number"),
        (HEAD + 'tmr = "none"', 2, "tmr = 'none': should be a valid number"),
        (HEAD + "dwell_time = 10\ntmr = 1", 2, "dwell_time = 10 s is very long"),
        (HEAD + "tmr = 1\n[grid]\npower = [2]\nrest = [0]", 4, "logistic model takes no power"),
        (HEAD + "[grid]\nv50 = [0.5, 1.2]", 3, "outside the voltage limits of 0 to 0.9792 V"),
        (HEAD + "reset_voltage = -2", 2, "past the voltage limit"),
        (HEAD + 'read_voltage = 2\n[grid]\nwrite_resistance = [400, "none"]', 2, "past the volt"),
        (HEAD + "measured_pulse_width = 2e-9", 2, "unknown key"),
        (HEAD + "voltage_limits = [0, 1]", 2, "unknown key"),
        (HEAD + "[grid]\nchip = []", 3, "from 1 to 100,000 values"),
        (HEAD + "[grid]\nchip = {from = 0, to = 1e15, step = 1}", 3, "at most 100,000"),
        (HEAD + "[grid]\nchip = {from = 0, upto = 3}", 3, "write a range"),
        (HEAD + "[grid]\nbeta = {from = 0.5, to = 3}", 3, "needs a step"),
        (HEAD + '[grid]\nbeta = ["1-3"]', 3, "cannot read the schedule"),
        (HEAD + '[grid]\nengine = ["gpu"]', 3, "one of anneal, spice"),
        (HEAD + '[grid]\ndevice = ["lost.toml"]', 3, "neither a file nor a shipped device"),
        (HEAD + "[grid]\nchip={from=1,to=4000}\nseed={from=1,to=4000}", None, "past the limit"),
    ],
)
def test_a_fault_is_named_with_its_line(lab, text, line, cause):
    Path("study.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        read_study("study.toml")
    assert (caught.value.file, caught.value.line) == ("study.toml", line)
    assert cause in caught.value.cause


def test_instances_come_once_each_in_natural_order(lab):
    Path("cnf/odd[1].cnf").write_text("p cnf 1 1\n1 0\n")
    study = read_study({"grid": {"instances": ["cnf/odd[1].cnf", "**/f*.cnf", "./cnf/f2.cnf"]}})
    assert study.instances == ("cnf/odd[1].cnf", "cnf/f1.cnf", "cnf/f2.cnf", "cnf/f10.cnf")


def test_a_file_from_windows_reads_like_a_clean_one(lab):
    text = 'Instances = "cnf/*.cnf"\r\nRUNS = 7\r\n[Grid]\r\nMapping = ["SUG"]\r\n'
    Path("study.toml").write_bytes(text.encode("utf-16"))
    study = read_study("study.toml")
    assert (study.size, study.fixed["runs"].value, study.grid["mapping"][0].value) == (3, 7, "sug")


def test_the_grid_overrides_a_fixed_key_and_says_so(lab, small):
    with pytest.warns(HyperpbitWarning, match="grid's values are used"):
        study = read_study(small(grid={"runs": np.array([1, 2])}))
    assert [level.value for level in study.levels("runs")] == [1, 2]


@given(st.integers(0, 100), st.integers(0, 40), st.integers(1, 50))
def test_a_range_holds_both_ends_and_no_round_off(first, count, step):
    bounds = {"from": first / 1000, "to": (first + count * step) / 1000, "step": step / 1000}
    values = [level.value for level in read_axis("offset_sigma", bounds, Path())]
    assert values == [(first + index * step) / 1000 for index in range(count + 1)]


def test_every_key_is_an_axis_that_reaches_the_point(lab):
    words = {"device": "ideal", "engine": "spice", "mapping": "sug", "order": "coloured"}
    words |= {"wiring": "clauses", "rule": "focused", "focus": "1,2,3", "mode": "free"}
    words |= {"cells": "cmos", "corner": "ss", "mismatch": True, "models": "m", "overrides": "m"}
    Path("m").write_text("* empty\n")
    fractions = ("sigma", "fraction", "delay", "time", "offset", "step", "range")
    for key in (key for key in KEYS if key not in TABLE_KEYS):
        value = words.get(key, 0.01 if key.endswith(fractions) else 3)
        fixed = {} if key == "engine" else {"engine": "spice"}
        study = read_study({"instances": "cnf/f1.cnf", **fixed, "grid": {key: ["default", value]}})
        instance = Instance(study.read("cnf/f1.cnf"))
        keys = {study.point(instance, each, {}).key for each in study.combinations()}
        assert len(keys) == (1 if key in ("timeout", "max_size") else 2), key
