"""Describe the public surface as lines of text, by using it. Run as a script, it prints them."""

import contextlib
import inspect
import io
import json
import os
import tempfile
import warnings
from pathlib import Path

import pydantic
import typer

import hyperpbit as hp
from hyperpbit.cli.main import app, run

F, SWEEP = "eight-variables.cnf", "synthetic-sweep.csv"
COMMANDS = [
    f"anneal {F} --sweeps 5 --record energies",
    f"budget {F} --sweeps 20 --runs 8 --chips 2 --only drive_range --sizes 10",
    f"calibrate {SWEEP}",
    "characterize --bench and --bench summer",
    f"crosscheck {F} --sweeps 20 --runs 1",
    f"map {F}",
    f"netlist {F} --sweeps 2",
    "reproduce -o paper --only fig2 --quick",
    f"solve {F}",
    f"spice {F} --sweeps 2 --cells cmos --states",
    "sweep study.toml -o results",
    f"anneal {F} --sweeps 5 --rule focused --device stt-40nm-sky130",
    f"assess {SWEEP} --problem {F} --runs 4 --sweeps 20 --chips 2 -o assessment",
    "magnet magnet.toml -o computed.toml",
]
# The keys of these objects are data, and not names.
DATA = {"state_histogram", "versions"}


def arguments(name, function):
    """A call that worked must still bind: by name, by place, and with the same ones left out."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{name} takes {each.name}"
            if each.kind != each.KEYWORD_ONLY:
                yield f"{name} takes {each.name} at {place}"
            if each.default is each.empty:
                yield f"{name} needs {each.name}"


def members(name, thing):
    fields = getattr(thing if inspect.isclass(thing) else type(thing), "__dataclass_fields__", ())
    inherited = dir(pydantic.BaseModel) if hasattr(thing, "model_dump") else ()
    for member in {*dir(thing), *fields} - {*inherited}:
        if not member.startswith("_"):
            yield f"{name} has {member}"
            owner = thing if inspect.isclass(thing) else type(thing)
            if inspect.isfunction(found := getattr(owner, member, None)) or inspect.ismethod(found):
                yield from arguments(f"{name}.{member}", found)


def python_names():
    for name in [*hp.__all__, "PBitSampler"]:
        thing = getattr(hp, name)
        yield f"hyperpbit has {name}"
        if not inspect.isclass(thing) or not issubclass(thing, BaseException):
            yield from arguments(name, thing)
    card, short = hp.load_card(), hp.Settings(sweeps=20, runs=2, beta=1)
    calibration, benches = hp.calibrate(SWEEP), hp.characterize(benches=["and"])
    check = hp.crosscheck(F, short)
    budget = hp.budget(F, short, target=0.5, chips=2, only=["drive_range"], sizes=[10])
    returned = [
        *(hp.Result, hp.Formula, hp.Energy, hp.Settings, hp.Circuit, hp.TableOptions),
        *(hp.Rule, hp.Hardware, hp.Assessment, hp.Report, hp.Demo, card.cycle, card.costs),
        *(card, card.curve, card.junction, card.imperfections, calibration, calibration.fits[0]),
        *(hp.solve(F), hp.map_problem(F), hp.exact_distribution(F, short), check),
        *(check.comparisons[0], benches, benches.benches["and"], hp.sweep("study.toml", "results")),
        *(budget, budget.ideal, budget.limits["drive_range"], budget.scaling[0]),
        hp.analyse_telegraph(([0.0] * 50 + [1.0] * 70) * 40, 1e-9),
    ]
    for thing in returned:
        yield from members(getattr(thing, "__name__", type(thing).__name__), thing)
    yield from (f"PBitSampler takes {name}" for name in hp.PBitSampler().parameters)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            words = [word for word in parameter.opts if word.startswith("-")] or ["an argument"]
            yield from (f"command {name} takes {word}" for word in words)
            if parameter.required:
                yield f"command {name} needs {words[0]}"


def keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(path, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from () if key in DATA else keys(f"{path}.{key}", item)


def json_keys():
    for line in COMMANDS:
        output = io.TextIOWrapper(io.BytesIO(), "utf-8")
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
            run([*line.split(), "--json"])
        output.seek(0)
        yield from keys(f"json {line.split()[0]}", json.loads(output.read()))
    columns = Path("results/results.csv").read_text().split("\n")[0].split(",")
    yield from (f"results.csv has {column}" for column in columns)


def describe():
    """It writes into the working folder."""
    hp.write_examples(".")
    hp.write_examples(".", magnet=True)
    Path("study.toml").write_text(f'instances = ["{F}"]\nsweeps = 5\n')
    with warnings.catch_warnings(action="ignore"):
        return {*python_names(), *flags(), *json_keys()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(*sorted(describe()), sep="\n")
