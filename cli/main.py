"""The `hyperpbit` command: its sub-commands, and how errors and warnings reach the user."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from ..common.errors import HyperpbitWarning, InputError, SimulationError
from ..common.guard import job
from . import (
    anneal,
    assess,
    budget,
    calibrate,
    characterize,
    crosscheck,
    demo,
    inputs,
    kit,
    magnet,
    netlist,
    reproduce,
    solve,
    spice,
    sweep,
)
from . import map as map_command
from .output import complain
from .streams import guarded_streams

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("assess", short_help="From a lab file to a verdict, in one page")(assess.command)
app.command("demo", short_help="Run the whole chain on shipped input")(demo.command)
app.command("examples", short_help="Copy the shipped formula and sweep")(inputs.examples_command)
app.command("generate", short_help="Write a satisfiable random formula")(inputs.generate_command)
app.command("calibrate", short_help="Fit measurements, and write a device card")(calibrate.command)
app.command("magnet", short_help="Compute a card from a magnet")(magnet.magnet_command)
app.command("export", short_help="Write a card as Verilog-A")(magnet.export_command)
app.command("map", short_help="Count or draw a formula's graph")(map_command.command)
app.command("anneal", short_help="Simulate the computer at the system level")(anneal.command)
app.command("solve", short_help="Solve SAT or MaxSAT, as a competition solver")(solve.command)
app.command("spice", short_help="Simulate the closed loop in ngspice")(spice.command)
app.command("netlist", short_help="Write that circuit as a deck")(netlist.command)
app.command("characterize", short_help="Put the circuit's blocks on test benches")(
    characterize.command
)
app.command("kit", short_help="Fetch the sky130 transistor models")(kit.command)
app.command("crosscheck", short_help="Compare ngspice, the annealer and the exact law")(
    crosscheck.command
)
app.command("sweep", short_help="Run a grid of simulations")(sweep.command)
app.command("budget", short_help="Find how good the device must be")(budget.command)
app.command("reproduce", short_help="Run the paper's experiments")(reproduce.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hyperpbit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate p-bit computers that solve SAT on a hypergraph, from the device to the system.

    \b
    Example:
      hyperpbit demo
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    with warnings.catch_warnings(), job():
        warnings.simplefilter("default", HyperpbitWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", message)
        try:
            _dispatch(arguments)
        except SystemExit as leaving:
            return int(leaving.code or 0)
        except InputError as error:
            complain("error", error)
            return 2
        except SimulationError as error:
            complain("error", error)
            return 1
        except MemoryError:
            complain("error", "out of memory; try a smaller problem or fewer runs")
            return 1
    return 0


def _dispatch(arguments: Sequence[str] | None) -> None:
    try:
        app(arguments, prog_name="hyperpbit")
    finally:
        sys.stdout.flush()


def main() -> None:
    # No command gains from threaded BLAS, and its pool costs start-up time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes some 10^5 lasting objects, which the collector need not keep walking.
    gc.set_threshold(50_000)
    with guarded_streams():
        code = run()
    gc.freeze()
    sys.exit(code)
