"""Options that several commands share, each declared once."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass, make_dataclass
from itertools import starmap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..common.cores import count_workers
from ..common.errors import InputError, excerpt
from ..devices.imperfections import NONIDEALITIES, Nonideality

if TYPE_CHECKING:
    from ..devices.card import Card
    from ..machine.settings import Settings
    from ..problems.problem import Problem


def _checked_threads(given: int | None) -> int | None:
    return None if given is None else count_workers(given)


FormulaFile = Annotated[str, Argument(metavar="FILE", help="A problem file; - is stdin.")]
FormulaFiles = Annotated[
    list[str], Argument(metavar="FILE...", help="Problem files; see --format.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object per input, one per line.")]
Mapping = Annotated[str, Option(metavar="hypergraph|sug", help="Direct mapping, or logic gates.")]
Mode = Annotated[
    str | None,
    Option(
        metavar="pulsed|free",
        help="Clock the junctions, or let them flip by themselves. [default: from the card]",
    ),
]
Seed = Annotated[int, Option(help="The same seed gives the same result at any --threads.")]
Threads = Annotated[
    int | None, Option(help="Cores to use. [default: all]", callback=_checked_threads)
]
Plot = Annotated[Path | None, Option(help="Draw a figure to this .png, .pdf or .svg file.")]
Save = Annotated[Path | None, Option(help="Save the whole result to this .npz file.")]
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")]
Force = Annotated[
    bool, Option("--force", help="Replace files in the folder that this command did not write.")
]

_SCHEDULE = "A constant, A:B ramp, A:B:geometric, A:B/PERIOD repeated, or @FILE of values."


@dataclass(frozen=True)
class ProblemOptions:
    """How to read a problem's file."""

    format: Annotated[
        str | None,
        Option(help="cnf, wcnf, maxcut, qubo, biqmac or ising. [default: from the file]"),
    ] = None
    maximize: Annotated[
        bool, Option("--maximize", help="Seek the largest value of a QUBO or Ising problem.")
    ] = False
    ignore_count: Annotated[
        bool, Option("--ignore-count", help="Read a file whose header miscounts its entries.")
    ] = False

    def read(self, file: str) -> "Problem":
        from ..problems.reading.formats import read_problem

        return read_problem(file, **asdict(self))


@dataclass(frozen=True)
class RunOptions:
    """The fields of Settings that both engines take."""

    runs: Annotated[int | None, Option(help="Independent runs.")] = None
    sweeps: Annotated[int | None, Option(help="Sweeps per run.")] = None
    beta: Annotated[
        str | None, Option(help=f"Inverse temperature. {_SCHEDULE} [default: from the instance]")
    ] = None
    gain: Annotated[
        str | None, Option(help="G0 in volts per unit weight, instead of --beta; same forms.")
    ] = None
    mapping: Mapping = "hypergraph"
    order: Annotated[
        str | None, Option(metavar="sequential|coloured|parallel", help="Order of the updates.")
    ] = None
    phases: Annotated[
        int | None,
        Option(
            metavar="K",
            help="Clock phases per sweep if focused; 4 is quick. [default: one per colour]",
        ),
    ] = None
    wiring: Annotated[
        str | None,
        Option(
            metavar="expanded|clauses",
            help="Weights h, J and W, or a source for each literal. [default: expanded for gibbs]",
        ),
    ] = None
    rule: Annotated[
        str,
        Option(
            metavar="gibbs|focused|digital",
            help="Pulse every bit, or those of violated clauses; or use logic and no junction.",
        ),
    ] = "gibbs"
    focus: Annotated[
        str | None,
        Option(metavar="A,B,C", help="The focused rule's constants. [default: from the instance]"),
    ] = None
    seed: Seed = 0
    chip: Annotated[int, Option(help="Seed of the device-to-device variation.")] = 0
    clamp: Annotated[str, Option(help="Literals held true, such as '3,-7'.")] = ""
    initial: Annotated[str, Option(help="Literals true at the start; others are random.")] = ""
    target: Annotated[
        float | None,
        Option(
            "--target-value",
            "--target",
            help="The energy, cut or other value that is a success. [default: 0 for a formula]",
        ),
    ] = None

    def settings(self, **more: Any) -> "Settings":
        from ..machine.settings import Settings

        literals = {name: _literals(name, getattr(self, name)) for name in ("clamp", "initial")}
        return Settings(**asdict(self) | literals | more)


def _flaw_option(name: str, flaw: Nonideality) -> tuple[str, Any, None]:
    kind = int if flaw.unit == "bits" else float
    return name, Annotated[kind | None, Option(help=f"{flaw.meaning}.")], None


_Fields: Any = make_dataclass("Fields", starmap(_flaw_option, NONIDEALITIES.items()), frozen=True)


@dataclass(frozen=True)
class FlawOptions(_Fields):
    """Non-idealities that replace the card's own: one option for each row of the table."""

    def changes(self) -> dict[str, Any]:
        """Those that were given."""
        return {name: value for name in NONIDEALITIES if (value := getattr(self, name)) is not None}


@dataclass(frozen=True)
class DeviceOptions(FlawOptions):
    """A card, and non-idealities that replace the card's own."""

    device: Annotated[
        str | None, Option(help="A card's path, or a shipped name. [default: stt-40nm]")
    ] = None

    def card(self) -> "Card":
        from ..devices.card import load_card

        return load_card(self.device).with_imperfections(**self.changes())


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter of `command` as the options that are its fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        built = {n: groups[n](**{key: given.pop(key) for key in members[n]}) for n in groups}
        command(**given, **built)

    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (members[name].values() if name in groups else [own[name]])
    ]
    wrapper.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return wrapper


def _literals(name: str, text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--{name} takes literals such as '3,-7', not {excerpt(text)}") from None
