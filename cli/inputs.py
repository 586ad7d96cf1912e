"""`hyperpbit generate` and `hyperpbit examples` write input to try the other commands on."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Folder
from .output import check_outputs, say


def generate_command(
    variables: Annotated[int, Option(help="Number of variables.")] = 100,
    clauses: Annotated[int, Option(help="Number of clauses.")] = 430,
    k: Annotated[int, Option("--k", "-k", help="Literals per clause.")] = 3,
    seed: Annotated[int, Option(help="Each seed gives another formula.")] = 0,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The file to write. [default: stdout]")
    ] = None,
) -> None:
    """Write a satisfiable uniform random k-SAT formula: filtered by solving, not planted.

    \b
    Example:
      hyperpbit generate --variables 100 --clauses 430 --seed 1 -o random.cnf
    """
    from .. import generate
    from ..behavioral.solver.satisfiable import origin
    from ..common.files import write_text

    check_outputs([], output=output)
    text = generate(variables, clauses, k=k, seed=seed).to_dimacs(origin(k, seed))
    if output:
        write_text(output, text)
    else:
        print(text, end="")


def examples_command(
    output: Folder = Path(),
    magnet: Annotated[
        bool, Option("--magnet", help="Copy the magnet file and its study instead.")
    ] = False,
) -> None:
    """Copy the shipped formula and the synthetic switching curve into a folder.

    \b
    Example:
      hyperpbit examples -o .
    """
    from .. import write_examples

    for path in write_examples(output, magnet=magnet):
        say(path)
