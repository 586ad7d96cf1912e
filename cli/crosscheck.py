"""`hyperpbit crosscheck` compares ngspice, the annealer and exact enumeration."""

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
    problem_options: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    circuit_options: CircuitOptions,
    against: Annotated[
        str | None,
        Option(
            metavar="CARD",
            help="The card for the annealer and the exact distribution. [default: --device]",
        ),
    ] = None,
    tolerance: Annotated[
        float,
        Option(help="To agree, the samples must rule out this difference in any probability."),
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
    settings = run.settings()
    card = device.card()
    circuit = circuit_options.circuit()
    other_card = None if against is None else load_card(against)

    def check_file(file: str) -> None:
        """Cross-check the problem in one file, and print and draw the verdict as asked."""
        with progress_bar(file) as progress:
            check = crosscheck(
                problem_options.read(file),
                settings,
                device=card,
                circuit=circuit,
                against=other_card,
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

    for_each(files, check_file)
