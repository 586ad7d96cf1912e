"""Declare once the options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass, make_dataclass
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
    """Return the value of `--threads`, or raise an InputError if it is out of range."""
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
        help="Pulse the junctions with a clock, or leave superparamagnetic ones free-running. "
        "[default: from the card]",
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
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]

_SCHEDULE = "A constant, A:B ramp, A:B:geometric, A:B/PERIOD repeated, or @FILE of values."


@dataclass(frozen=True)
class ProblemOptions:
    """The options that say how a problem's file is read."""

    format: Annotated[
        str | None,
        Option(help="cnf, wcnf, maxcut, qubo, biqmac, ising or opb. [default: from the file]"),
    ] = None
    maximize: Annotated[
        bool, Option("--maximize", help="Seek the largest value of a QUBO, Ising or OPB problem.")
    ] = False
    ignore_count: Annotated[
        bool, Option("--ignore-count", help="Read a file whose header miscounts its entries.")
    ] = False

    def read(self, file: str) -> "Problem":
        """Return the problem in `file`, read with these options."""
        from ..problems.reading.formats import read_problem

        return read_problem(file, **asdict(self))


@dataclass(frozen=True)
class RunOptions:
    """The options for the fields of Settings that both the annealer and ngspice take."""

    runs: Annotated[int | None, Option(help="Independent runs.")] = None
    sweeps: Annotated[int | None, Option(help="Sweeps per run.")] = None
    beta: Annotated[
        str | None, Option(help=f"Inverse temperature. {_SCHEDULE} [default: from the instance]")
    ] = None
    gain: Annotated[
        str | None, Option(help="Gain G0 in volts per unit weight, in place of --beta; same forms.")
    ] = None
    mapping: Mapping = "hypergraph"
    order: Annotated[
        str | None, Option(metavar="sequential|coloured|parallel", help="Order of the updates.")
    ] = None
    phases: Annotated[
        int | None,
        Option(
            metavar="K",
            help="Clock phases per sweep of the focused rule; 4 is quick. "
            "[default: one per colour]",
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
            help="Pulse every p-bit, or only those of unsatisfied clauses; digital is the CMOS "
            "baseline, with no junction.",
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
            help="The cost H, cut or other value that is a success. [default: 0 for a formula]",
        ),
    ] = None

    def settings(self, **more: Any) -> "Settings":
        """Return the Settings that these options give, with the further fields in `more`."""
        from ..machine.settings import Settings

        values = asdict(self)
        values["clamp"] = _parse_literals("--clamp", self.clamp)
        values["initial"] = _parse_literals("--initial", self.initial)
        return Settings(**values | more)


def _nonideality_field(name: str, nonideality: Nonideality) -> tuple[str, Any, None]:
    """Return the name, type and default of the dataclass field for one non-ideality's option."""
    number_type = int if nonideality.unit == "bits" else float
    return name, Annotated[number_type | None, Option(help=f"{nonideality.meaning}.")], None


_NonidealityFields: Any = make_dataclass(
    "NonidealityFields",
    [_nonideality_field(name, nonideality) for name, nonideality in NONIDEALITIES.items()],
    frozen=True,
)


@dataclass(frozen=True)
class NonidealityOptions(_NonidealityFields):
    """The options that replace a card's non-idealities, one for each entry of `NONIDEALITIES`."""

    def changes(self) -> dict[str, Any]:
        """Return the values of the non-idealities that were given, by name."""
        values = {name: getattr(self, name) for name in NONIDEALITIES}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class DeviceOptions(NonidealityOptions):
    """The options that name a card, and replace its non-idealities."""

    device: Annotated[
        str | None, Option(help="A card's path, or a shipped name. [default: stt-40nm]")
    ] = None

    def card(self) -> "Card":
        """Return the named card, with the given non-idealities in place of its own."""
        from ..devices.card import load_card

        return load_card(self.device).with_imperfections(**self.changes())


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with each dataclass parameter replaced by that dataclass's fields.

    Typer sees the fields as ordinary options, and `command` still receives them as one object.
    """
    groups: dict[str, Any] = {}
    options: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            options.extend(inspect.signature(groups[name]).parameters.values())
        else:
            options.append(parameter)

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        """Gather the options of each group into its dataclass, and call the command."""
        gathered = {}
        for name, group in groups.items():
            values = {field.name: given.pop(field.name) for field in fields(group)}
            gathered[name] = group(**values)
        command(**given, **gathered)

    # Only keyword-only parameters may mix those with and without a default in any order.
    keywords = [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in options]
    wrapper.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {option.name: option.annotation for option in keywords}
    return wrapper


def _parse_literals(flag: str, text: str) -> list[int]:
    """Return the literals in an option's text such as `3,-7`, or raise an InputError."""
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag} takes literals such as '3,-7', not {excerpt(text)}") from None
