"""SATLIB's instances are found however they were saved, and never mistaken for others."""

import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest

from hyperpbit import InputError
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.problems.random_sat import random_formula
from hyperpbit.studies.paper import satlib
from hyperpbit.studies.paper.conditions import load_satlib
from hyperpbit.studies.paper.published import UF20, UF100

WANTED = [(20, 1), (20, 168), (100, 73)]


def formula_of(variables, number):
    rng = np.random.default_rng([variables, number])
    return random_formula(variables, satlib.CLAUSES[variables], 3, rng)


def content(variables, number):
    return formula_of(variables, number).to_dimacs("synthetic").encode() + b"%\n0\n\n"


def files(variables, numbers, prefix=""):
    return {f"{prefix}uf{variables}-0{n}.cnf": content(variables, n) for n in numbers}


def tar(members, mode="w:gz"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def lay_out(folder, tree):
    for name, data in tree.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


SMALL, LARGE = files(20, [1, 10, 100, 168]), files(100, [73, 730])
BOTH = SMALL | LARGE
PUBLISHED = {"uf20-91.tar.gz": tar(SMALL), "uf100-430.tar.gz": tar(LARGE)}
LAYOUTS = {
    "as published": PUBLISHED,
    "flat": BOTH,
    "deep folders": {f"a/b c/ü/{name}": data for name, data in BOTH.items()},
    "folders in the archive": {"uf20.tgz": tar({f"ai/hoos/{n}": d for n, d in BOTH.items()})},
    "unzipped by a browser": {"uf20-91.tar": tar(SMALL, "w"), "uf100-430.tar.gz": tar(LARGE, "w")},
    "renamed by a browser": {"uf20-91 (1).tar.gz": tar(SMALL), "uf100-430.tar(2).gz": tar(LARGE)},
    "archives in a zip": {"from a colleague.zip": zipped(PUBLISHED)},
    "windows zip": {"SATLIB.ZIP": zipped({f"sat\\{n.upper()}": d for n, d in BOTH.items()})},
    "each file packed": {f"{name}.gz": gzip.compress(data) for name, data in BOTH.items()},
    "packed and unpacked": PUBLISHED | BOTH,
    "other padding": LARGE | {"uf20-0001.cnf": content(20, 1), "uf20-168.cnf": content(20, 168)},
    "utf-16": {name: data.decode().encode("utf-16") for name, data in BOTH.items()},
    "among strangers": {
        "a-broken.zip": b"PK not a zip",
        "notes.txt.gz": gzip.compress(b"notes"),
        "uuf100-073.cnf": content(100, 5),
        "._uf100-073.cnf": b"\0\5\26\7",
        "._uf100-430.tar.gz": b"\0\5\26\7",
        "z.tar.xz": tar(BOTH, "w:xz"),
    },
    "members that point outside": {"uf20.tgz": tar({f"../{n}": d for n, d in BOTH.items()})},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_formulas_and_writes_nothing(layout, tmp_path):
    folder = lay_out(tmp_path / "data", LAYOUTS[layout])
    before = sorted(tmp_path.rglob("*"))
    found = satlib.find_instances(folder, WANTED)
    assert {key: list(f) for key, f in found.items()} == {k: list(formula_of(*k)) for k in WANTED}
    assert found[100, 73].name == "uf100-073.cnf"
    assert sorted(tmp_path.rglob("*")) == before


def test_an_archive_can_be_given_itself(tmp_path):
    lay_out(tmp_path, {"download": zipped(PUBLISHED)})
    assert set(satlib.find_instances(tmp_path / "download", WANTED)) == set(WANTED)


def test_linked_folders_are_followed_once(tmp_path):
    lay_out(tmp_path / "elsewhere", BOTH)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "link").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data" / "loop").symlink_to(tmp_path / "data")
    assert set(satlib.find_instances(tmp_path / "data", WANTED)) == set(WANTED)


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ({"uf20-91.tar.gz": tar(SMALL)[:-200]}, "uf20-91.tar.gz: the compressed file is truncated"),
        ({"uf20-91.tar": tar(SMALL, "w")[:1000]}, "uf20-91.tar: is not a whole tar or zip"),
        ({"uf20-91.tar.gz": b"<html>404</html>"}, "uf20-91.tar.gz: is not a whole tar or zip"),
        ({"uf20-01.cnf": content(100, 1)}, "has 20 variables and 91 clauses"),
        (SMALL | {"old/uf20-01.cnf": content(20, 2)}, "old/uf20-01.cnf: differs from"),
        ({"uf20.zip": zipped({"uf20-01.cnf": b"p cnf 20 91\n1 x 0"})}, "zip/uf20-01.cnf, line 2"),
        ({"uf20.zip": zipped({"uf20-01.cnf": b" " * 2**21})}, "larger than the limit of 1 MiB"),
    ],
    ids=["cut gz", "cut tar", "web page", "other shape", "two versions", "bad line", "huge member"],
)
def test_a_fault_names_its_file(tree, message, tmp_path):
    with pytest.raises(InputError, match=message):
        satlib.find_instances(lay_out(tmp_path, tree), WANTED)


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_ENTRIES", "more than 1 files"), ("MAX_ARCHIVE", "limit"), ("MAX_UNPACKED", "unpack to")],
)
def test_limits(limit, message, tmp_path, monkeypatch):
    monkeypatch.setattr(satlib, limit, 1)
    with pytest.raises(InputError, match=message):
        satlib.find_instances(lay_out(tmp_path, PUBLISHED), WANTED)


def test_one_whole_set_is_used_with_a_warning_about_the_other(tmp_path):
    with pytest.warns(HyperpbitWarning, match="nothing of uf100-430.tar.gz"):
        loaded = load_satlib(lay_out(tmp_path, files(20, UF20.numbers)))
    assert UF100 not in loaded
    assert [list(f) for f in loaded[UF20]] == [list(formula_of(20, n)) for n in UF20.numbers]


@pytest.mark.parametrize(
    ("tree", "message"),
    [({}, "holds none of"), (files(100, UF100.numbers[1:]), "lacks uf100-073.cnf; get https://")],
)
def test_missing_instances_stop_the_command_before_any_work(tree, message, tmp_path, cli):
    done = cli("reproduce", "-o", tmp_path / "out", "--satlib", lay_out(tmp_path, tree))
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "out").exists()
