"""A point is one simulation of a study. It carries its inputs, so that any worker can run it."""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...behavioral.annealer import anneal
from ...behavioral.primitives.lanes import LANES
from ...common.errors import InputError, KernelLimitError, NoEffect, SimulationError, held_warnings
from ...common.progress import Progress
from ...common.text import legible
from ...devices.card import Card
from ...machine.results.hardware import FIGURES
from ...machine.results.result import Result
from ...machine.schedules.schedule import Schedule
from ...machine.settings import ANNEAL_DEFAULTS, Settings
from ...netlists.circuit import Circuit
from ...netlists.engine import spice
from ...netlists.wiring.spice_includes import included_files
from ...problems.problem import Problem
from .provenance import circuit_tools, digest, problem_digest, program

# These times are rough. They only decide how many points travel together.
_SET_UP_SECONDS = 1e-3
_SECONDS_PER_LITERAL = 5e-9
_BATCH_SECONDS = 0.03

_NEEDS_A_TARGET = re.compile("^success|^tts99|_per_solution$")
"""The figures whose names match this mean nothing unless it is known what counts as success."""
_RESOURCE_LIMITS = ("timeout", "max_size")
"""These options of a circuit can stop a simulation, but cannot change its result."""
_SOURCE_KEYS = ("reset", "voltage_range", "mismatch")
"""The engines read these keys of a card's `[source]`, for a result or for a warning."""


@dataclass(frozen=True, eq=False)
class Instance:
    """A formula or a polynomial, with a digest that all its points share."""

    problem: Problem

    @property
    def terms(self) -> int:
        """Return the number of clauses of a formula, or of terms of a polynomial."""
        return len(self.problem.weights)

    @cached_property
    def digest(self) -> str:
        """Return the digest of the problem's content."""
        return problem_digest(self.problem)


@dataclass(frozen=True, eq=False)
class Point:
    """All the inputs of one simulation.

    Attributes:
        instance: The problem.
        settings: The settings of its runs.
        card: The device.
        circuit: The circuit to run in ngspice. Without one, the point runs in the annealer.
        files: The text of each file that the circuit names. It travels with the point.
        included: The digest of each file that `files` include, which must lie where the point runs.
        tools: The entries of `circuit_tools` that a worker must match to run the point.
    """

    instance: Instance
    settings: Settings
    card: Card
    circuit: Circuit | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    included: Mapping[str, str] = field(default_factory=dict)
    tools: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Replace a user's rule by its table for this problem, which can be sent and digested."""
        rule = self.settings.rule
        if isinstance(rule, str):
            return
        with suppress(InputError):  # The run then says why this problem does not suit it.
            rule = rule.for_problem(self.instance.problem)
        settings = replace(self.settings, rule=rule.to_dict())  # type: ignore[arg-type]
        object.__setattr__(self, "settings", settings)

    @cached_property
    def key(self) -> str:
        """Return a digest of everything that the result depends on, and of nothing else."""
        settings = {name: _setting_for_key(value) for name, value in vars(self.settings).items()}
        card = self.card.model_dump_json(exclude={"name", "source"})
        source = self.card.model_dump_json(include={"source": set(_SOURCE_KEYS)})
        parts = [program(), self.instance.digest, repr(settings), card, source]
        if self.circuit:
            parts.append(repr(self._options_for_key(self.circuit)))
            parts.extend(self.included.values())
            parts.extend(self.tools.values())
        return digest(*parts)

    def _options_for_key(self, circuit: Circuit) -> dict[str, object]:
        """Return the circuit's options as they enter the digest under which a result is stored.

        Limits on time and size are left out, and each file's name is replaced by its text.
        """
        options = dict(vars(circuit))
        for name in _RESOURCE_LIMITS:
            del options[name]
        options["overrides"] = [self.files[str(name)] for name in circuit.overrides]
        if circuit.models:
            options["models"] = self.files[str(circuit.models)]
        return options

    @property
    def rough_seconds(self) -> float:
        """Return a rough guess at the seconds that the point takes, or infinity for a circuit."""
        if self.circuit:
            return math.inf
        literals = int(self.instance.problem.starts[-1])
        blocks = math.ceil((self.settings.runs or 1) / LANES) * self.settings.tempering
        sweeps = self.settings.sweeps or ANNEAL_DEFAULTS.sweeps
        return _SET_UP_SECONDS + _SECONDS_PER_LITERAL * literals * blocks * sweeps


def _setting_for_key(value: object) -> object:
    """Return a setting as it enters the digest under which a simulation's result is stored.

    A schedule's list of values is replaced by its own digest. Any other setting is unchanged.
    """
    if isinstance(value, Schedule):
        return digest(np.array(value.points, "<f8").tobytes()), value.geometric, value.period
    return value


@dataclass(frozen=True)
class Outcome:
    """What running a point gave: either its figures or an error.

    Attributes:
        key: The key of the point.
        figures: Its statistics, and the single numbers of `Result.hardware`, by name.
        error: The message that it failed with, or an empty string.
        bad_input: Whether the error was an InputError.
        warnings: The warnings that it gave.
        past_kernel_limit: Whether the error was that of a value too extreme for the annealer.
    """

    key: str
    figures: Mapping[str, float | None] = field(default_factory=dict)
    error: str = ""
    bad_input: bool = False
    warnings: tuple[str, ...] = ()
    past_kernel_limit: bool = False


class Stopped(BaseException):
    """A progress callback raises this to abandon a point, which then does not count as failed."""


def batches(points: Iterable[Point], most_points: float = math.inf) -> Iterator[list[Point]]:
    """Yield the points in groups, so that handing out quick ones costs little beside their runs."""
    batch: list[Point] = []
    seconds = 0.0
    for point in points:
        full = seconds + point.rough_seconds > _BATCH_SECONDS or len(batch) >= most_points
        if batch and full:
            yield batch
            batch = []
            seconds = 0.0
        batch.append(point)
        seconds += point.rough_seconds
    if batch:
        yield batch


def run_batch(
    batch: Sequence[Point], threads: int = 1, progress: Progress | None = None
) -> list[Outcome]:
    """Run the points one after the other, and return their outcomes. A failure raises nothing."""
    return [_run_point(point, threads, progress) for point in batch]


def _run_point(point: Point, threads: int, progress: Progress | None) -> Outcome:
    """Run a point, and return its figures and warnings, or the error that it ended with."""
    try:
        with held_warnings() as warnings:
            result = _simulate(point, threads, progress)
    except InputError as error:
        # Whoever shows the error names the instance, so its file is not named twice.
        in_instance = error.file == point.instance.problem.name
        return Outcome(
            point.key,
            error=_with_original_names(error.cause if in_instance else str(error)),
            bad_input=True,
            past_kernel_limit=isinstance(error, KernelLimitError),
        )
    except SimulationError as error:
        return Outcome(point.key, error=str(error))
    except Exception as error:  # Whatever ends one point must not end the others.
        return Outcome(point.key, error=f"{type(error).__name__}: {error}")
    return Outcome(point.key, _figures(result), warnings=tuple(map(_with_original_names, warnings)))


def _figures(result: Result) -> dict[str, float | None]:
    """Return a result's statistics of success, cost H, time and energy by name; None if unknown."""
    figures = {"runs": result.runs, "sweeps": result.sweeps} | result.statistics()
    figures |= {name: getattr(result.hardware, name, None) for name in FIGURES}
    if result.settings.target is None:
        # The runs were scored against their own best, which says nothing of success.
        figures |= {name: None for name in figures if _NEEDS_A_TARGET.search(name)}
    return figures


def _simulate(point: Point, threads: int, progress: Progress | None) -> Result:
    """Run a point in ngspice if it has a circuit, or else in the annealer; return the result."""
    problem = point.instance.problem
    if point.circuit is None:
        return anneal(
            problem, point.settings, device=point.card, threads=threads, progress=progress
        )
    _check_tools_and_includes(point)
    with tempfile.TemporaryDirectory(prefix="hyperpbit-cells-") as folder:
        result = spice(
            problem,
            point.settings,
            device=point.card,
            circuit=_unpack_files(point.circuit, point.files, Path(folder)),
            threads=threads,
            progress=progress,
        )
    # A file that changed during the run must not leave its result under the old key.
    _check_tools_and_includes(point)
    return result


def _check_tools_and_includes(point: Point) -> None:
    """Raise a SimulationError if this computer would not run a circuit as its study specifies.

    The versions of ngspice and the process kit must be those recorded in `point`, and so must the
    contents of the files that its SPICE files include.
    """
    tools = circuit_tools()
    included = included_files(point.files.values())
    for name, wanted in point.tools.items():
        if tools[name] != wanted:
            cause = f"a worker has {name} {tools[name]}, but this study runs with {wanted}"
            raise SimulationError(f"{cause}; give all workers the same")
    for path, wanted in point.included.items():
        if included.get(path) != wanted:
            raise SimulationError(
                f"{path} is included, but has changed or is missing where the point ran; "
                "on a cluster, every worker needs it at this path"
            )


def _unpack_files(circuit: Circuit, files: Mapping[str, str], folder: Path) -> Circuit:
    """Write `files` into `folder`, and return the circuit with its cells and models read there."""
    copies = {}
    for index, (name, text) in enumerate(files.items()):
        copies[name] = folder / f"{index}-{Path(name).name}"
        copies[name].write_text(legible(text), "utf-8")
    overrides = [copies[str(name)] for name in circuit.overrides]
    return replace(circuit, overrides=overrides, models=copies.get(str(circuit.models)))


def _with_original_names(message: str) -> str:
    """Return a message that names the user's files, and not the copies of `_unpack_files`."""
    text = re.sub(r"\S*hyperpbit-cells-\w+/\d+-", "", message)
    return NoEffect.of(message.option, text) if isinstance(message, NoEffect) else text
