"""The `hyperpbit` command: its sub-commands, and how errors and warnings reach the user."""

import gc
import os
import sys
import warnings
from collections.abc import Callable, Sequence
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
from .help import SectionedHelp
from .output import complain
from .streams import guarded_streams

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, tuple[Callable[..., None], str]] = {
    "assess": (assess.command, "From a lab file to a verdict, in one page"),
    "demo": (demo.command, "Run the whole chain on shipped input"),
    "examples": (inputs.examples_command, "Copy the shipped formula and sweep"),
    "generate": (inputs.generate_command, "Write a satisfiable random formula"),
    "calibrate": (calibrate.command, "Fit measurements, and write a device card"),
    "magnet": (magnet.magnet_command, "Compute a card from a magnet"),
    "export": (magnet.export_command, "Write a card as Verilog-A"),
    "map": (map_command.command, "Count or draw a formula's graph"),
    "anneal": (anneal.command, "Simulate the computer at the system level"),
    "solve": (solve.command, "Solve SAT or MaxSAT, as a competition solver"),
    "spice": (spice.command, "Simulate the closed loop in ngspice"),
    "netlist": (netlist.command, "Write that circuit as a deck"),
    "characterize": (characterize.command, "Put the circuit's blocks on test benches"),
    "kit": (kit.command, "Fetch the sky130 transistor models"),
    "crosscheck": (crosscheck.command, "Compare ngspice, the annealer and the exact law"),
    "sweep": (sweep.command, "Run a grid of simulations"),
    "budget": (budget.command, "Find how good the device must be"),
    "reproduce": (reproduce.command, "Run the paper's experiments"),
}
for _name, (_command, _summary) in _COMMANDS.items():
    app.command(_name, cls=SectionedHelp, short_help=_summary)(_command)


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
