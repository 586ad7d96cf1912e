"""Every command with its options, and a quick call of each, for the tests that cover them all."""

from typing import get_args, get_type_hints

import pytest
import typer

from hyperpbit.cli.main import app

GROUP = typer.main.get_command(app)

# A new command needs a row here. `kit` has no option and only downloads. The files are those of
# the `desk` fixture.
_BRIEF = "--runs 1 --sweeps 4"
QUICK = {
    "anneal": "f.cnf --runs 8 --sweeps 6 --beta 1",
    "assess": "c.toml f.cnf -o out --runs 4 --sweeps 5 --chips 2",
    "budget": "f.cnf -o out --runs 8 --sweeps 20 --chips 2 --only noise_sigma --sizes none",
    "calibrate": "m.csv",
    "characterize": "--bench pbit --trials 20",
    "crosscheck": f"f.cnf {_BRIEF}",
    "demo": "-o out",
    "examples": "-o out",
    "export": "c.toml -o junction.va",
    "generate": "--variables 6 --clauses 9",
    "magnet": "magnet.toml",
    "map": "f.cnf",
    "netlist": f"f.cnf {_BRIEF}",
    "reproduce": "-o out --only fig2 --quick",
    "solve": "f.cnf --timeout 0.2",
    "spice": f"f.cnf {_BRIEF}",
    "sweep": "study.toml -o out",
}
COMMANDS = sorted(GROUP.commands.keys() - {"kit"})


class Started(BaseException):
    """Raised by the `no_work` fixture in place of a simulation, with what was to be simulated."""


def options(command):
    return {each.opts[0]: each for each in GROUP.commands[command].params if each.opts[0][0] == "-"}


def taking(command, kind):
    """The options whose value is of the type `kind`."""
    (entry,) = (each for each in app.registered_commands if each.name == command)
    hints = get_type_hints(entry.callback)

    def holds(hint):
        return hint is kind or any(map(holds, get_args(hint)))

    return {flag for flag, option in options(command).items() if holds(hints[option.name])}


def having(option):
    return [command for command in COMMANDS if option in options(command)]


def quick(command, *more):
    return [command, *QUICK[command].split(), *more]


def attempt(cli, *arguments):
    """The finished command, or the `Started` that ended it."""
    try:
        return cli(*arguments)
    except Started as started:
        return started


def refused(cli, *arguments):
    """The one-line error with which the command ends before any simulation."""
    done = attempt(cli, *arguments)
    if isinstance(done, Started):
        pytest.fail(f"{' '.join(map(str, arguments))}: began to simulate")
    errors = [line for line in done.stderr.splitlines() if line.lower().startswith("error: ")]
    assert (done.returncode, len(errors)) == (2, 1), (arguments, done.stderr)
    return errors[0]
