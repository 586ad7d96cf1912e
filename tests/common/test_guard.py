"""Inputs and other people's files are safe from Python too."""

import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hyperpbit as hp
from hyperpbit.common.files import write_text
from hyperpbit.common.folders import LEDGER, filling
from hyperpbit.common.text import legible, read_text


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_card_or_result_can_be_saved_back_but_not_over_another_kind_of_input(eight):
    Path("f.cnf").write_bytes(eight.read_bytes())
    hp.load_card().save("c.toml")
    result = hp.anneal("f.cnf", hp.Settings(runs=1, sweeps=1), device="c.toml")
    for save, name in (
        (result.save, "c.toml"),
        (result.save, "f.cnf"),
        (hp.load_card().save, "f.cnf"),
    ):
        with pytest.raises(hp.InputError, match="is an input"):
            save(name)
    for spread in 0.01, 0.02:
        hp.load_card("c.toml").with_imperfections(offset_sigma=spread).save("c.toml")
    assert hp.load_card("c.toml").imperfections.offset_sigma == 0.02
    result.save("r.npz")
    hp.load_result("r.npz").save("r.npz")


def fill(command="sweep", **files):
    with filling("out", command):
        for name, text in files.items():
            write_text(f"out/{name}", text)


def test_a_file_that_was_not_announced_is_checked_when_it_is_written():
    fill(a="ours")
    Path("out/b").write_text("theirs")
    for command, name in ("sweep", "b"), ("budget", "a"):
        with pytest.raises(hp.InputError, match=f"(that {command} wrote it|, not {command});"):
            fill(command, **{name: "new"})
    fill(a="new", b="theirs")
    assert [Path("out", name).read_text() for name in "ab"] == ["new", "theirs"]


def test_an_earlier_job_may_have_read_a_file_but_not_this_one():
    fill(a="1")
    read_text("out/a")
    fill(a="2")
    with filling("out", "sweep", force=True), pytest.raises(hp.InputError, match="is an input"):
        write_text("out/a", read_text("out/a") + "3")


def test_clearing_removes_only_what_earlier_runs_wrote_and_nobody_touched():
    fill(again="1", stale="1", edited="1", read="1")
    fill("demo", others="1")
    Path("out/edited").write_text("2")
    Path("out/mine").write_text("1")
    with pytest.raises(ZeroDivisionError), filling("out", "sweep", clear=True):
        _ = 1 / 0
    assert Path("out/stale").exists()
    with pytest.warns(hp.HyperpbitWarning) as said, filling("out", "sweep", clear=True):
        fill(again=read_text("out/read"))
    left = {path.name for path in Path("out").iterdir()}
    assert left == {LEDGER, "again", "edited", "read", "others", "mine"}
    removed, kept = (str(each.message) for each in said)
    assert removed.startswith("out: removed") and removed.endswith(": stale")
    assert kept.startswith("out: kept") and kept.endswith(": edited, read")


def test_a_cut_ledger_costs_nothing_and_a_later_one_is_refused():
    fill(a="1")
    with Path("out", LEDGER).open("a") as stream:
        stream.write('{"version": 1, "comm')
    fill(a="2")
    fill(a="3")
    Path("out", LEDGER).write_text('{"version": 3}\n')
    with pytest.raises(hp.InputError, match="upgrade hyperpbit"):
        fill(a="4")


def test_a_replaced_file_keeps_its_permissions():
    Path("a").touch(0o600)
    write_text("a", "new")
    assert Path("a").stat().st_mode & 0o777 == 0o600


@given(st.text(st.characters(min_codepoint=1, max_codepoint=0xFF)))
def test_a_name_in_latin_1_or_utf_8_keeps_its_letters(name):
    spaced = " ".join(name)  # Two Latin-1 letters in a row can be a letter of UTF-8.
    assert {legible(os.fsdecode(spaced.encode(each))) for each in ("latin-1", "utf-8")} == {spaced}


def test_a_ledger_of_version_1_is_understood():
    digest = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # Of "abc".
    Path("out").mkdir()
    Path("out/a").write_text("abc")
    line = f'{{"version": 1, "command": "sweep", "file": "a", "sha256": "{digest}"}}\n'
    Path("out", LEDGER).write_text(line)
    fill(a="new")
    assert Path("out/a").read_text() == "new"
