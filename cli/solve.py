"""`hyperpbit solve` seeks a solution, and prints it as the SAT and MaxSAT competitions ask."""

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

# The competitions define these exit codes.
_EXIT_UNKNOWN = 0
_EXIT_SATISFIABLE = 10
_EXIT_OPTIMUM = 30

_LITERALS_PER_LINE = 12
_CPU_LIMIT = getattr(signal, "SIGXCPU", signal.SIGTERM)  # Windows has no SIGXCPU.


class _Terminated(BaseException):
    """A signal said that the job's time ran out, before the search began."""


@with_groups
def command(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A formula, or a Max-Cut, QUBO, Ising or OPB file; - or none is stdin.",
        ),
    ] = "-",
    *,
    problem_options: ProblemOptions,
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

    Exits with 10 if all hard clauses are satisfied, and otherwise prints "s UNKNOWN" and exits
    with 0. Ctrl-C ends the search and prints the best state.

    \b
    Example:
      hyperpbit solve eight-variables.cnf --timeout 10
    """
    stop = threading.Event()
    try:
        with _stopping_on_signals([signal.SIGTERM, _CPU_LIMIT], stop, _raise_terminated):
            problem = problem_options.read(file)
            from ..behavioral.solver.solver import load_solver, solve

            load_solver(problem)
    except _Terminated:
        _print_nothing_found(file, json)
        raise typer.Exit(_EXIT_UNKNOWN) from None
    # A polynomial has no attribute `weighted`, and is always optimised.
    optimises = maxsat_evaluation or getattr(problem, "weighted", True)
    on_cost = _print_cost if optimises and not json else None
    with _stopping_on_signals([signal.SIGINT, signal.SIGTERM, _CPU_LIMIT], stop):
        solution = solve(
            problem, timeout=timeout, seed=seed, threads=threads, on_cost=on_cost, stop=stop
        )
        if json:
            print_json(solution.to_dict())
        else:
            _print_solution(solution, maxsat_evaluation)
    raise typer.Exit(_exit_code(solution, maxsat_evaluation))


def _exit_code(solution: "Solution", maxsat_evaluation: bool) -> int:
    """Return the exit code that the SAT competition, or the MaxSAT Evaluation, gives a result."""
    if solution.hard_violations:
        return _EXIT_UNKNOWN
    if maxsat_evaluation and solution.cost == 0:
        return _EXIT_OPTIMUM
    return _EXIT_SATISFIABLE


def _print_cost(cost: float) -> None:
    """Print the `o` line that announces a better cost."""
    say(f"o {str(cost).removesuffix('.0')}")


def _print_nothing_found(file: str, json: bool) -> None:
    """Print the result UNKNOWN, for a search that was stopped before it began."""
    if json:
        print_json(
            {
                "file": file,
                "status": "UNKNOWN",
                "assignment": [],
                "seconds": 0.0,
                "cost": None,
                "hard_violations": None,
                "best_value": None,
            }
        )
    else:
        say("c stopped before the search began\ns UNKNOWN")


def _print_solution(solution: "Solution", maxsat_evaluation: bool) -> None:
    """Print the status on an `s` line, and the best state on `v` lines or as comments."""
    say(f"c searched for {solution.seconds:.3g} s")
    if solution.hard_violations:
        # Only a solution may stand on `v` lines.
        say(f"c the best state leaves {solution.hard_violations} hard clause(s) unsatisfied:")
        _print_literals("c", solution.assignment)
        say("s UNKNOWN")
    elif maxsat_evaluation:
        status = "OPTIMUM FOUND" if solution.cost == 0 else solution.status
        bits = "".join("1" if literal > 0 else "0" for literal in solution.assignment)
        say(f"s {status}")
        say(f"v {bits}")
    else:
        say(f"s {solution.status}")
        _print_literals("v", solution.assignment)


def _print_literals(mark: str, literals: Sequence[int]) -> None:
    """Print literals and a closing 0, on lines that each begin with `mark`."""
    words = [*map(str, literals), "0"]
    lines = []
    for start in range(0, len(words), _LITERALS_PER_LINE):
        lines.append(" ".join([mark, *words[start : start + _LITERALS_PER_LINE]]))
    say("\n".join(lines))


def _raise_terminated() -> None:
    """Raise `_Terminated`, so that a signal to stop can end `solve` before its search has begun."""
    raise _Terminated


@contextmanager
def _stopping_on_signals(
    numbers: Sequence[int], stop: threading.Event, then: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Catch the OS signals `numbers` within the block: set the event `stop`, and call `then`.

    Once one has arrived, further signals act as usual. Only the CPU limit's signal stays caught,
    since the system repeats it every second.
    """
    usual_handlers = {number: signal.getsignal(number) for number in numbers}

    def ask_to_stop(*_: object) -> None:
        """Handle an OS signal: set the event `stop`, and call the callback `then`.

        The earlier handlers are put back first, except that the CPU limit's signal stays caught.
        """
        stop.set()
        for number in usual_handlers.keys() - {_CPU_LIMIT}:
            signal.signal(number, usual_handlers[number])
        then()

    for number in usual_handlers:
        signal.signal(number, ask_to_stop)
    try:
        yield
    finally:
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)
