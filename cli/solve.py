"""`hyperpbit solve`, which speaks the format of the SAT and MaxSAT competitions."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json, Seed, Threads
from .output import print_json

if TYPE_CHECKING:
    from ..behavioral.solver.solver import Solution

_PER_LINE = 12


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A CNF or WCNF file; - or none is stdin.")
    ] = "-",
    timeout: Annotated[float, typer.Option(help="Seconds to search; inf is no limit.")] = 60.0,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Find a solution, or for MaxSAT the least cost within the time.

    Exits with 10 if all hard clauses hold, and otherwise prints "s UNKNOWN" and exits with 0.
    Ctrl-C ends the search and prints the best state.

    \b
    Example:
      hyperpbit solve eight-variables.cnf --timeout 10
    """
    from .. import read_formula

    formula = read_formula(file)
    on_cost = _print_cost if formula.weighted and not json else None
    with _stop_on_signals() as stop:
        from .. import solve

        solution = solve(
            formula, timeout=timeout, seed=seed, threads=threads, on_cost=on_cost, stop=stop
        )
        if json:
            print_json(solution.to_dict())
        else:
            _print_solution(solution)
    raise typer.Exit(0 if solution.hard_violations else 10)


def _print_cost(cost: int) -> None:
    print(f"o {cost}", flush=True)


def _print_solution(solution: "Solution") -> None:
    print(f"c searched for {solution.seconds:.3g} s")
    if solution.hard_violations:
        # Only a solution may stand on `v` lines.
        print(f"c the best state breaks {solution.hard_violations} hard clause(s):")
        _print_literals("c", solution.assignment)
        print("s UNKNOWN")
    else:
        print(f"s {solution.status}")
        _print_literals("v", solution.assignment)


def _print_literals(mark: str, literals: Sequence[int]) -> None:
    closed = [*literals, 0]
    for start in range(0, len(closed), _PER_LINE):
        print(mark, *closed[start : start + _PER_LINE])


@contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
    """The first SIGINT or SIGTERM asks the search to stop; a second one acts as usual."""
    stop = threading.Event()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def ask_to_stop(*_: object) -> None:
        stop.set()
        restore()

    for number in usual:
        signal.signal(number, ask_to_stop)
    try:
        yield stop
    finally:
        restore()
