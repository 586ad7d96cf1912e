"""One simulation of a study, whole: a worker needs no file to run it."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...behavioral.annealer import anneal
from ...behavioral.kernel.lanes import LANES
from ...common.errors import InputError, SimulationError
from ...common.progress import Progress
from ...devices.card import Card
from ...machine.machine import ANNEAL_DEFAULTS
from ...machine.result import Result
from ...machine.schedule import Schedule
from ...machine.settings import Settings
from ...netlists.circuit import Circuit
from ...netlists.engine import spice
from ...problems.formula import Formula
from .provenance import digest, formula_digest, ngspice_version, program

ENERGY_COLUMNS = ("joules_per_sweep", "joules_per_solution")

# Rough costs in seconds, which only decide how many points travel together.
_SET_UP, _PER_LITERAL, _BATCH = 1e-3, 5e-9, 0.03
_LIMITS = ("timeout", "max_size")


@dataclass(frozen=True, eq=False)
class Instance:
    """A formula, with a digest that all its points share."""

    formula: Formula

    @cached_property
    def digest(self) -> str:
        return formula_digest(self.formula)


@dataclass(frozen=True, eq=False)
class Point:
    """With a `circuit` it runs in ngspice. `files` holds the text of each file that it names."""

    instance: Instance
    settings: Settings
    card: Card
    circuit: Circuit | None = None
    files: Mapping[str, str] = field(default_factory=dict)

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
            parts += [repr(options), ngspice_version()]
        return digest(*parts)

    @property
    def rough_seconds(self) -> float:
        if self.circuit:
            return math.inf
        blocks = math.ceil((self.settings.runs or 1) / LANES) * self.settings.tempering
        sweeps = self.settings.sweeps or ANNEAL_DEFAULTS.sweeps or 1
        return _SET_UP + _PER_LITERAL * len(self.instance.formula.literals) * blocks * sweeps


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


class Stopped(BaseException):
    """Raised by a progress callback to abandon a point, which is then no failure."""


def batches(points: Iterable[Point]) -> Iterator[list[Point]]:
    """Group quick points, so that handing them out costs little beside running them."""
    batch: list[Point] = []
    seconds = 0.0
    for point in points:
        if batch and seconds + point.rough_seconds > _BATCH:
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
        result = _simulate(point, threads, progress)
    except InputError as error:
        own = error.file == point.instance.formula.name
        return Outcome(point.key, error=error.cause if own else str(error), bad_input=True)
    except SimulationError as error:
        return Outcome(point.key, error=str(error))
    except Exception as error:  # Whatever ends one point must not end the others.
        return Outcome(point.key, error=f"{type(error).__name__}: {error}")
    energy = {name: result.metrics[name] for name in ENERGY_COLUMNS if name in result.metrics}
    sizes = {"runs": result.runs, "sweeps": result.sweeps}
    return Outcome(point.key, sizes | result.statistics() | energy)


def _simulate(point: Point, threads: int, progress: Progress | None) -> Result:
    formula, settings, card = point.instance.formula, point.settings, point.card
    if point.circuit is None:
        return anneal(formula, settings, device=card, threads=threads, progress=progress)
    with tempfile.TemporaryDirectory(prefix="hyperpbit-") as folder:
        circuit = _unpacked(point.circuit, point.files, Path(folder))
        return spice(
            formula, settings, device=card, circuit=circuit, threads=threads, progress=progress
        )


def _unpacked(circuit: Circuit, files: Mapping[str, str], folder: Path) -> Circuit:
    """The circuit, reading its cells and models from copies in `folder`."""
    paths = {name: folder / f"{index}-{Path(name).name}" for index, name in enumerate(files)}
    for name, path in paths.items():
        path.write_text(files[name], "utf-8")
    overrides = [paths[str(name)] for name in circuit.overrides]
    return replace(circuit, overrides=overrides, models=paths.get(str(circuit.models)))
