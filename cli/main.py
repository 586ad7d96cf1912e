"""Assemble the `hyperpbit` command, and turn errors and warnings into messages and exit codes."""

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
from .output import BAD_INPUT, FAILED, complain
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
    "examples": (inputs.examples_command, "Copy the shipped formula and switching curve"),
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
    "crosscheck": (crosscheck.command, "Compare ngspice, the annealer and enumeration"),
    "sweep": (sweep.command, "Run a grid of simulations"),
    "budget": (budget.command, "Find how good the device must be"),
    "reproduce": (reproduce.command, "Run the paper's experiments"),
}
for _name, (_command, _summary) in _COMMANDS.items():
    app.command(_name, cls=SectionedHelp, short_help=_summary)(_command)


def _show_version(asked: bool) -> None:
    """Print the version and exit, if `--version` was given."""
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
    """Run one command and return its exit code. By default the arguments are the process's own."""
    with warnings.catch_warnings(), job():
        warnings.simplefilter("default", HyperpbitWarning)
        warnings.showwarning = _show_warning
        try:
            _dispatch(arguments)
        except SystemExit as leaving:
            return int(leaving.code or 0)
        except InputError as error:
            complain("error", error)
            return BAD_INPUT
        except SimulationError as error:
            complain("error", error)
            return FAILED
        except MemoryError:
            complain("error", "out of memory; try a smaller problem or fewer runs")
            return FAILED
    return 0


def _show_warning(message: object, *_: object, **__: object) -> None:
    """Print a warning's message alone, without the source line that Python would add."""
    complain("warning", message)


def _dispatch(arguments: Sequence[str] | None) -> None:
    """Have Typer run the command, and flush standard output while a failure can be reported."""
    try:
        app(arguments, prog_name="hyperpbit")
    finally:
        sys.stdout.flush()


def main() -> None:
    """Run the installed `hyperpbit` program, and exit with the command's code."""
    # No command gains from threaded BLAS, and its pool costs start-up time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes some 10^5 lasting objects, which the collector need not keep walking.
    gc.set_threshold(50_000)
    with guarded_streams():
        code = run()
    gc.freeze()  # This spares the collector a last walk over them at the exit.
    sys.exit(code)
