"""`hyperpbit crosscheck`."""

from typing import Annotated

from typer import Option

from .circuit_options import CircuitOptions
from .options import (
    DeviceOptions,
    FormulaFiles,
    Json,
    Plot,
    ProblemOptions,
    RunOptions,
    Threads,
    with_groups,
)
from .output import check_one_input, for_each, print_json, progress_bar, say


@with_groups
def command(
    files: FormulaFiles,
    reading: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    circuit: CircuitOptions,
    against: Annotated[
        str | None,
        Option(metavar="CARD", help="The card of the annealer and exact law. [default: --device]"),
    ] = None,
    tolerance: Annotated[
        float, Option(help="To agree, the samples must rule out this gap in any share.")
    ] = 0.2,
    plot: Plot = None,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Test whether ngspice, the annealer and exact enumeration behave alike.

    The verdict is agree, differ or inconclusive. The paper's rule takes a constant --beta or
    --gain, by default 2 runs of 1,000 sweeps at beta 1. The focused rule makes 200 short runs.

    \b
    Example:
      hyperpbit crosscheck eight-variables.cnf --offset-sigma 0.02 --plot check.png
    """
    from .. import crosscheck, load_card

    check_one_input(files, plot=plot)
    settings, card, options = run.settings(), device.card(), circuit.circuit()
    other = None if against is None else load_card(against)

    def work(file: str) -> None:
        with progress_bar(file) as progress:
            check = crosscheck(
                reading.read(file),
                settings,
                device=card,
                circuit=options,
                against=other,
                tolerance=tolerance,
                threads=threads,
                progress=progress,
            )
        if plot:
            from .. import plot_crosscheck, save_figure

            save_figure(plot_crosscheck(check), plot)
        if json:
            print_json(check.to_dict())
        else:
            say(check)

    for_each(files, work)
