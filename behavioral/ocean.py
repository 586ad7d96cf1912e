"""The annealer as a dimod sampler, for programs that are written for D-Wave's Ocean."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.checks import choice, whole_number
from ..common.errors import InputError
from ..devices.card import IDEAL_DEVICE, Device, load_card
from ..machine.default_schedule import default_beta
from ..machine.schedule import MAX_SWEEPS, Schedule, ScheduleLike, as_schedule
from ..machine.settings import Settings
from ..problems.formula import to_literals
from ..problems.models import model_energy, ordered
from .annealer import anneal

try:
    import dimod
except ImportError as error:
    raise ImportError("PBitSampler needs dimod: pip install dimod") from error

_SHAPES = ("linear", "geometric", "custom")
_SWEEPS = 1000


class PBitSampler(dimod.PolySampler, dimod.Sampler, dimod.Initialized):
    """Anneal binary polynomials of any order, and quadratic models, on the p-bits of `device`."""

    def __init__(self, device: Device = None) -> None:
        self._card = load_card(IDEAL_DEVICE if device is None else device)

    @property
    def parameters(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {n: [] for n in PBitSampler.sample_poly.__kwdefaults__ or ()}
        return names | {"beta_schedule_type": ["beta_schedule_options"]}

    @property
    def properties(self) -> dict[str, Any]:
        return {"device": self._card.to_dict(), "beta_schedule_options": _SHAPES}

    def sample_poly(  # type: ignore[override,unused-ignore]
        self,
        polynomial: dimod.BinaryPolynomial,
        *,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        beta: ScheduleLike | None = None,
        beta_range: tuple[float, float] | None = None,
        beta_schedule: Sequence[float] | None = None,
        beta_schedule_type: str | None = None,
        num_sweeps_per_beta: int = 1,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        keep: str = "best",
        gain: ScheduleLike | None = None,
        order: str | None = None,
        tempering: int = 1,
        seed: int | None = None,
        chip: int = 0,
        threads: int | None = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Return a state for each read: the `best` that it saw after a sweep, or its `last`.

        `num_reads` to `initial_states_generator`, apart from `beta`, are as in dwave-samplers, and
        no `seed` means a fresh one. The other options are those of `Settings`. Unknown ones are
        ignored with dimod's warning.
        """
        self.remove_unknown_kwargs(**unknown)
        keep = choice("keep", keep, ("best", "last"))
        numbers = ordered(polynomial.variables)
        labels, energy = list(numbers), model_energy(polynomial, numbers)
        shape = _shape(
            beta_schedule_type,
            beta=beta,
            gain=gain,
            beta_range=beta_range,
            beta_schedule=beta_schedule,
        )
        repeats = whole_number("num_sweeps_per_beta", num_sweeps_per_beta, 1, MAX_SWEEPS)
        settings = Settings(
            runs=num_reads,
            sweeps=_SWEEPS if num_sweeps is None else num_sweeps,
            beta=beta,
            gain=gain,
            order=order,
            tempering=tempering,
            seed=secrets.randbits(63) if seed is None else seed,
            chip=chip,
        )
        sweeps = settings.sweeps or _SWEEPS
        if beta_schedule is not None:
            ramp = as_schedule(beta_schedule)
            sweeps = len(ramp.points) * repeats
            if num_sweeps not in (None, sweeps):
                raise InputError(f"beta_schedule makes {sweeps} sweeps, not {num_sweeps}")
            settings = replace(settings, sweeps=sweeps, beta=_held(ramp, sweeps, repeats))
        elif beta_range is not None or shape:
            ends = default_beta(energy, sweeps) if beta_range is None else as_schedule(beta_range)
            ramp = Schedule(ends.points, geometric=shape != "linear")
            settings = replace(settings, beta=_held(ramp, sweeps, repeats))
        elif repeats > 1:
            raise InputError("num_sweeps_per_beta needs beta_range or a beta_schedule(_type)")
        if initial_states is not None:
            settings = self._start_at(initial_states, initial_states_generator, labels, settings)
        settings = replace(settings, runs=settings.runs or 1)

        states = np.empty((settings.runs or 1, 0), np.int8)
        info: dict[str, Any] = {"seed": settings.seed}
        if labels:
            result = anneal(energy, settings, device=self._card, threads=threads)
            states = np.array(result.best_states if keep == "best" else result.final_states, "i1")
            info["beta" if gain is None else "gain"] = str(result.settings.schedule)
            info |= {"seconds": result.seconds, "sweep_time": result.sweep_time}
        samples = 2 * states - 1 if polynomial.vartype is dimod.SPIN else states, labels
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, polynomial.energies(samples), info=info
        )

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """As `sample_poly`, for a quadratic model."""
        return self.sample_poly(bqm, **parameters)  # type: ignore[arg-type,unused-ignore]

    def _start_at(self, states: Any, generator: Any, labels: list[Any], to: Settings) -> Settings:
        """The settings with a state for each read, which dimod fills up or cuts to `num_reads`."""
        bits = dimod.BinaryQuadraticModel(dict.fromkeys(labels, 0.0), {}, 0.0, "BINARY")
        try:
            filled = self.parse_initial_states(bits, states, generator, to.runs, to.seed % 2**32)
        except ValueError as error:
            raise InputError(f"initial_states cannot be used: {error}") from None
        found = filled.initial_states
        rows = found.record.sample[:, [found.variables.index(label) for label in labels]]
        return replace(to, runs=len(rows), initial=[to_literals(row) for row in rows])


def _shape(kind: str | None, **schedules: object) -> str | None:
    """Check `beta_schedule_type` against the other options that set a schedule."""
    given = [name for name, value in schedules.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    if kind is None:
        return None
    kind = choice("beta_schedule_type", kind, _SHAPES)
    if given not in ([["beta_schedule"]] if kind == "custom" else [[], ["beta_range"]]):
        needs = "beta_schedule" if kind == "custom" else "beta_range or alone"
        raise InputError(f"beta_schedule_type {kind!r} goes with {needs}")
    return kind


def _held(ramp: Schedule, sweeps: int, repeats: int) -> Schedule:
    """`ramp` in steps that each last `repeats` sweeps."""
    if sweeps % repeats:
        raise InputError(f"num_sweeps_per_beta = {repeats} does not divide {sweeps} sweeps")
    return ramp if repeats == 1 else as_schedule(np.repeat(ramp.values(sweeps // repeats), repeats))
