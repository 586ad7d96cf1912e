"""`hyperpbit solve`, which speaks the format of the SAT and MaxSAT competitions."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json, ProblemOptions, Seed, Threads, with_groups
from .output import print_json, say

if TYPE_CHECKING:
    from ..behavioral.solver.solver import Solution

_PER_LINE = 12
_CPU_LIMIT = getattr(signal, "SIGXCPU", signal.SIGTERM)  # Windows has no SIGXCPU.


class _Terminated(BaseException):
    """A job's time ran out before the search began."""


@with_groups
def command(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A formula, or a Max-Cut, QUBO or Ising file; - or none is stdin."
        ),
    ] = "-",
    *,
    reading: ProblemOptions,
    timeout: Annotated[float, typer.Option(help="Seconds to search; inf is no limit.")] = 60.0,
    seed: Seed = 0,
    threads: Threads = None,
    maxsat_evaluation: Annotated[
        bool,
        typer.Option(
            "--maxsat-evaluation",
            help="Follow the MaxSAT Evaluation: one v line of 0s and 1s; exit 30 for an optimum.",
        ),
    ] = False,
    json: Json = False,
) -> None:
    """Find a solution, or else the best cost, cut or energy within the time.

    Exits with 10 if all hard clauses hold, and otherwise prints "s UNKNOWN" and exits with 0.
    Ctrl-C ends the search and prints the best state.

    \b
    Example:
      hyperpbit solve eight-variables.cnf --timeout 10
    """
    stop = threading.Event()
    try:
        with _handling([signal.SIGTERM, _CPU_LIMIT], stop, _terminate):
            problem = reading.read(file)
            from ..behavioral.solver.solver import load_solver, solve

            load_solver(problem)
    except _Terminated:
        _print_nothing_found(file, json)
        raise typer.Exit(0) from None
    optimises = maxsat_evaluation or getattr(problem, "weighted", True)
    on_cost = _print_cost if optimises and not json else None
    with _handling([signal.SIGINT, signal.SIGTERM, _CPU_LIMIT], stop):
        solution = solve(
            problem, timeout=timeout, seed=seed, threads=threads, on_cost=on_cost, stop=stop
        )
        if json:
            print_json(solution.to_dict())
        else:
            _print_solution(solution, maxsat_evaluation)
    optimum = maxsat_evaluation and solution.cost == 0
    raise typer.Exit(0 if solution.hard_violations else 30 if optimum else 10)


def _print_cost(cost: float) -> None:
    say(f"o {str(cost).removesuffix('.0')}")


def _print_nothing_found(file: str, json: bool) -> None:
    if json:
        unknown = dict.fromkeys(["cost", "hard_violations", "best_value"])
        print_json({"file": file, "status": "UNKNOWN", "assignment": [], "seconds": 0.0} | unknown)
    else:
        say("c stopped before the search began\ns UNKNOWN")


def _print_solution(solution: "Solution", maxsat_evaluation: bool) -> None:
    say(f"c searched for {solution.seconds:.3g} s")
    if solution.hard_violations:
        # Only a solution may stand on `v` lines.
        say(f"c the best state breaks {solution.hard_violations} hard clause(s):")
        _print_literals("c", solution.assignment)
        say("s UNKNOWN")
    elif maxsat_evaluation:
        say(f"s {'OPTIMUM FOUND' if solution.cost == 0 else solution.status}")
        say("v " + "".join("01"[literal > 0] for literal in solution.assignment))
    else:
        say(f"s {solution.status}")
        _print_literals("v", solution.assignment)


def _print_literals(mark: str, literals: Sequence[int]) -> None:
    closed = [*map(str, literals), "0"]
    rows = (closed[start : start + _PER_LINE] for start in range(0, len(closed), _PER_LINE))
    say("\n".join(" ".join([mark, *row]) for row in rows))


def _terminate() -> None:
    raise _Terminated


@contextmanager
def _handling(
    numbers: Sequence[int], stop: threading.Event, then: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """The first of these signals sets `stop`, and a second one acts as usual.

    Only the CPU limit's signal stays caught, since the system repeats it every second.
    """
    usual = {number: signal.getsignal(number) for number in numbers}

    def ask_to_stop(*_: object) -> None:
        stop.set()
        for number in usual.keys() - {_CPU_LIMIT}:
            signal.signal(number, usual[number])
        then()

    for number in usual:
        signal.signal(number, ask_to_stop)
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
