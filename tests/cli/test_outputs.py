"""No command loses a file, be it the user's or its own result."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from commands import COMMANDS, QUICK, Started, attempt, having, options, quick, refused, taking

from hyperpbit.cli.main import run
from hyperpbit.cli.streams import guarded_streams
from hyperpbit.common.folders import LEDGER

# For each option that names a file to read: what to give, and the files that are then read.
INPUTS = {
    "--device": ("--device c.toml", ["c.toml"]),
    "--against": ("--against c.toml", ["c.toml"]),
    "--beta": ("--beta @beta.txt", ["beta.txt"]),
    "--override": ("--override cell.subckt", ["cell.subckt", "part.inc"]),
    "--models": ("--cells cmos --models models.lib", ["models.lib"]),
}
SUFFIXES = {"--output": ".txt", "--save": ".npz", "--plot": ".png", "--waveforms": ".csv"}
# For each command that fills a folder, one file that it writes there.
FILLS = {
    "assess": "report.html",
    "budget": "budget.json",
    "calibrate": "m.toml",
    "characterize": "pbit.csv",
    "demo": "fit.png",
    "reproduce": "report.html",
    "sweep": "results.csv",
}


def file_outputs(command):
    found = {flag: option for flag, option in options(command).items() if flag in SUFFIXES}
    return {flag: f"o{SUFFIXES[flag]}" for flag in found if found[flag].metavar != "DIR"}


def inputs(command):
    """Each file that the command can read, with the options that make it do so."""
    own = [word for word in QUICK[command].split() if Path(word).is_file()]
    own += ["f.cnf", "c.toml", "beta.txt"] if "study.toml" in own else []
    given = [INPUTS[flag] for flag in options(command) if flag in INPUTS]
    return [(f, []) for f in own] + [(f, words.split()) for words, files in given for f in files]


def test_the_tables_cover_every_command_and_every_path():
    assert set(COMMANDS) <= QUICK.keys()
    for command in COMMANDS:
        paths = taking(command, Path)
        assert paths <= {*INPUTS, *SUFFIXES, "--satlib"}, command
        folder = "--output" in paths and "--output" not in file_outputs(command)
        # `examples` never replaces a file that differs from its own.
        assert not folder or command in having("--force") or command == "examples"
    assert set(having("--force")) <= FILLS.keys()


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("command", COMMANDS)
def test_no_output_replaces_an_input(cli, desk, no_work, command, link):
    outputs = [(name, [flag, name]) for flag, name in file_outputs(command).items()]
    if command in having("--force"):
        Path("out").mkdir()
        outputs.append((f"out/{FILLS[command]}", ["-o", "out/", "--force"]))
    for file, reading in inputs(command):
        before = Path(file).read_bytes()
        for name, writing in outputs:
            link(desk / file, name)
            assert "is an input" in refused(cli, *quick(command, *reading, *writing))
            assert Path(file).read_bytes() == Path(name).read_bytes() == before
            Path(name).unlink()


def test_the_file_behind_standard_input_is_an_input(command, desk):
    before = Path("f.cnf").read_bytes()
    with Path("f.cnf").open() as stream:
        arguments = [command, "netlist", "-", "-o", "f.cnf"]
        done = subprocess.run(arguments, stdin=stream, capture_output=True, text=True)
    assert (done.returncode, Path("f.cnf").read_bytes()) == (2, before)
    assert "is an input" in done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_an_output_that_cannot_be_written_fails_before_the_run(cli, desk, no_work, command):
    for flag in SUFFIXES.keys() & options(command):
        for folder in "beta.txt", "x" * 300:
            path = f"{folder}/o{SUFFIXES[flag]}"
            assert path in refused(cli, *quick(command, flag, path))


@pytest.mark.parametrize("command", having("--force"))
def test_a_strangers_file_stops_a_folder_before_the_run(cli, desk, no_work, command):
    Path("out").mkdir()
    (theirs := Path("out", FILLS[command])).write_text("a year of measurements")
    assert "--force" in refused(cli, *quick(command, "-o", "out/"))
    assert [path.read_text() for path in theirs.parent.iterdir()] == ["a year of measurements"]


# The least assessment takes as long as all the others together, and has tests of its own.
@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "assess"])
@pytest.mark.slow
def test_all_is_saved_though_the_disk_of_standard_output_is_full(
    cli, desk, capfd, request, command
):
    """A whole run is slow, so this one also has names in Latin-1, and fills a used folder."""
    arguments, folder = quick(command), command in having("--force")
    formula = str(Path("f.cnf").rename(os.fsdecode(b"caf\xe9-f.cnf")))
    arguments = [formula if word == "f.cnf" else word for word in arguments]
    outputs = {} if command == "generate" else file_outputs(command)
    if folder:
        Path("out").mkdir()
        outputs["--output"], own = "out/", Path("out", FILLS[command])
        own.write_text("old")
    arguments += [word for pair in outputs.items() for word in pair]
    with Path("/dev/full").open("w") as full, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        with guarded_streams():
            assert run([*arguments, *["--force"] * folder]) == 2
    assert capfd.readouterr().err.endswith("output: cannot be written (No space left on device)\n")
    assert all(map(os.path.exists, outputs.values()))
    for path in desk.rglob("*"):
        if path.suffix in (".csv", ".html", ".json", ".toml", ".txt"):
            assert "udce9" not in path.read_text("utf-8"), path
    if folder:
        assert own.read_bytes() != b"old"
        request.getfixturevalue("no_work")
        check_whose_files_are_replaced(cli, arguments, own)


def check_whose_files_are_replaced(cli, arguments, own):
    def allowed():
        done = attempt(cli, *arguments)
        return isinstance(done, Started) or done.returncode == 0

    assert allowed()
    written = own.read_bytes()
    own.write_bytes(written + b"\n# mine")
    assert "was changed after" in refused(cli, *arguments)
    own.write_bytes(written)
    Path("out", LEDGER).unlink()
    assert "nothing shows that" in refused(cli, *arguments)


def test_a_card_from_a_file_with_a_latin_1_name_reads_back(cli, desk):
    name = Path("m.csv").rename(os.fsdecode(b"caf\xe9.csv"))
    done = cli("calibrate", name, "-o", "card.toml", "--plot", "fit.png", "--json")
    assert tomllib.loads(Path("card.toml").read_text("utf-8"))["name"] == "café"
    assert "café" in json.dumps(done.objects, ensure_ascii=False)
    assert cli(*quick("anneal", "--device", "card.toml")).returncode == 0


@pytest.mark.parametrize(
    ("script", "code", "said"),
    [
        ("set -o pipefail; {} | head -c 30", 141, ""),
        ("ulimit -f 1; PYTHONUNBUFFERED=1 {} >deck", 2, "standard output: cannot be written (File"),
        ("{} >&-", 2, "standard output: cannot be written (Bad"),
        ("{} --threads 2 2>/dev/full", 0, ""),
    ],
)
@pytest.mark.slow
def test_a_stream_that_fails_is_never_taken_for_success(command, desk, script, code, said):
    Path("f.cnf").write_text(
        "p cnf 401 399\n" + "".join(f"{n} -{n + 1} {n + 2} 0\n" for n in range(1, 400))
    )
    line = script.format(f"'{command}' netlist f.cnf")
    done = subprocess.run(["bash", "-c", line], capture_output=True, text=True)
    assert (done.returncode, bool(done.stderr), said in done.stderr) == (code, bool(said), True)
