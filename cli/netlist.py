"""`hyperpbit netlist` writes the circuit of a p-bit computer as a deck for ngspice."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from ..common.errors import warn_no_effect
from ..common.files import write_text
from .circuit_options import CircuitOptions
from .options import (
    DeviceOptions,
    FormulaFile,
    Json,
    ProblemOptions,
    RunOptions,
    Threads,
    with_groups,
)
from .output import check_outputs, print_json, say


@with_groups
def command(
    file: FormulaFile,
    problem_options: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    circuit_options: CircuitOptions,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DECK", help="The file to write. [default: standard output]"
        ),
    ] = None,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Write the deck of spice's first run, to run alone in ngspice. It takes spice's options.

    \b
    Example:
      hyperpbit netlist eight-variables.cnf --sweeps 100 -o eight.cir
      ngspice -b eight.cir
    """
    from .. import netlist

    check_outputs([file], output=output)
    if threads:
        warn_no_effect("threads", "netlist runs nothing")
    problem = problem_options.read(file)
    deck = netlist(problem, run.settings(), device=device.card(), circuit=circuit_options.circuit())
    if output is not None:
        write_text(output, deck)
    if json:
        where = {"deck": deck} if output is None else {"output": output}
        print_json({"file": file, "lines": deck.count("\n"), **where})
    elif output is None:
        sys.stdout.write(deck)
    else:
        say(f"wrote {output}; run it with ngspice -b")
