"""One simulation of a study, whole: a worker needs no file to run it."""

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

# Rough costs in seconds, which only decide how many points travel together.
_SET_UP, _PER_LITERAL, _BATCH = 1e-3, 5e-9, 0.03
_OF_SUCCESS = re.compile("^success|^tts99|_per_solution$")
_LIMITS = ("timeout", "max_size")


@dataclass(frozen=True, eq=False)
class Instance:
    """A formula or a polynomial, with a digest that all its points share."""

    problem: Problem

    @property
    def terms(self) -> int:
        """The clauses of a formula, or the terms of a polynomial."""
        return len(self.problem.weights)

    @cached_property
    def digest(self) -> str:
        return problem_digest(self.problem)


@dataclass(frozen=True, eq=False)
class Point:
    """With a `circuit` it runs in ngspice.

    Attributes:
        files: The text of each file that the circuit names. It travels with the point.
        included: The digest of each file that those include. It must lie where the point runs.
        tools: Those of `circuit_tools` that it must be run with.
    """

    instance: Instance
    settings: Settings
    card: Card
    circuit: Circuit | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    included: Mapping[str, str] = field(default_factory=dict)
    tools: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """A user's rule travels, and enters the key, as its table for this problem."""
        if not isinstance(rule := self.settings.rule, str):
            with suppress(InputError):  # The run then says why this problem does not suit it.
                rule = rule.for_problem(self.instance.problem)
            object.__setattr__(self, "settings", replace(self.settings, rule=rule.to_dict()))  # type: ignore[arg-type]

    @cached_property
    def key(self) -> str:
        """A digest of everything that the result depends on, and of nothing else."""
        settings = {name: _compact(value) for name, value in vars(self.settings).items()}
        card = self.card.model_dump_json(exclude={"name", "source"})
        parts = [program(), self.instance.digest, repr(settings), card]
        if circuit := self.circuit:
            options = {k: v for k, v in vars(circuit).items() if k not in _LIMITS}
            options["overrides"] = [self.files[str(name)] for name in circuit.overrides]
            options["models"] = circuit.models and self.files[str(circuit.models)]
            parts += [repr(options), *self.included.values(), *self.tools.values()]
        return digest(*parts)

    @property
    def rough_seconds(self) -> float:
        if self.circuit:
            return math.inf
        blocks = math.ceil((self.settings.runs or 1) / LANES) * self.settings.tempering
        sweeps = self.settings.sweeps or ANNEAL_DEFAULTS.sweeps
        return _SET_UP + _PER_LITERAL * int(self.instance.problem.starts[-1]) * blocks * sweeps


def _compact(value: object) -> object:
    if isinstance(value, Schedule):
        return digest(np.array(value.points, "<f8").tobytes()), value.geometric, value.period
    return value


@dataclass(frozen=True)
class Outcome:
    """The `figures` of the point with this `key`, or else the `error` that it ended with."""

    key: str
    figures: Mapping[str, float | None] = field(default_factory=dict)
    error: str = ""
    bad_input: bool = False
    warnings: tuple[str, ...] = ()
    past_kernel_limit: bool = False


class Stopped(BaseException):
    """Raised by a progress callback to abandon a point, which is then no failure."""


def batches(points: Iterable[Point], most: float = math.inf) -> Iterator[list[Point]]:
    """Group quick points, so that handing them out costs little beside running them."""
    batch: list[Point] = []
    seconds = 0.0
    for point in points:
        if batch and (seconds + point.rough_seconds > _BATCH or len(batch) >= most):
            yield batch
            batch, seconds = [], 0.0
        batch.append(point)
        seconds += point.rough_seconds
    if batch:
        yield batch


def run_batch(
    batch: Sequence[Point], threads: int = 1, progress: Progress | None = None
) -> list[Outcome]:
    return [_attempt(point, threads, progress) for point in batch]


def _attempt(point: Point, threads: int, progress: Progress | None) -> Outcome:
    try:
        with held_warnings() as warnings:
            result = _simulate(point, threads, progress)
    except InputError as error:
        own = error.file == point.instance.problem.name
        return Outcome(
            point.key,
            error=_uncopied(error.cause if own else str(error)),
            bad_input=True,
            past_kernel_limit=isinstance(error, KernelLimitError),
        )
    except SimulationError as error:
        return Outcome(point.key, error=str(error))
    except Exception as error:  # Whatever ends one point must not end the others.
        return Outcome(point.key, error=f"{type(error).__name__}: {error}")
    return Outcome(point.key, _figures(result), warnings=tuple(map(_uncopied, warnings)))


def _figures(result: Result) -> dict[str, float | None]:
    figures = {"runs": result.runs, "sweeps": result.sweeps} | result.statistics()
    figures |= {name: getattr(result.hardware, name, None) for name in FIGURES}
    if result.settings.target is None:
        # The runs were scored against their own best, which says nothing of success.
        figures |= {name: None for name in figures if _OF_SUCCESS.search(name)}
    return figures


def _simulate(point: Point, threads: int, progress: Progress | None) -> Result:
    problem, settings, card = point.instance.problem, point.settings, point.card
    if point.circuit is None:
        return anneal(problem, settings, device=card, threads=threads, progress=progress)
    _check_surroundings(point)
    with tempfile.TemporaryDirectory(prefix="hyperpbit-cells-") as folder:
        circuit = _unpacked(point.circuit, point.files, Path(folder))
        result = spice(
            problem, settings, device=card, circuit=circuit, threads=threads, progress=progress
        )
    # A file that changed during the run must not leave its result under the old key.
    _check_surroundings(point)
    return result


def _check_surroundings(point: Point) -> None:
    tools, included = circuit_tools(), included_files(point.files.values())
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


def _uncopied(message: str) -> str:
    """Name the user's file, and not the copy that `_unpacked` made."""
    text = re.sub(r"\S*hyperpbit-cells-\w+/\d+-", "", message)
    return NoEffect.of(message.option, text) if isinstance(message, NoEffect) else text


def _unpacked(circuit: Circuit, files: Mapping[str, str], folder: Path) -> Circuit:
    """The circuit, reading its cells and models from copies in `folder`."""
    paths = {name: folder / f"{index}-{Path(name).name}" for index, name in enumerate(files)}
    for name, path in paths.items():
        path.write_text(legible(files[name]), "utf-8")
    overrides = [paths[str(name)] for name in circuit.overrides]
    return replace(circuit, overrides=overrides, models=paths.get(str(circuit.models)))
