"""The annealer as a dimod sampler, for programs that are written for D-Wave's Ocean."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.checks import choice, whole_number
from ..common.errors import InputError, warn
from ..devices.card import IDEAL_DEVICE, Device, load_card
from ..machine.schedules.default import default_beta
from ..machine.schedules.schedule import MAX_SWEEPS, Schedule, ScheduleLike, as_schedule
from ..machine.settings import Settings
from ..problems.energy import Energy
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
        keep: str | None = None,
        gain: ScheduleLike | None = None,
        order: str | None = None,
        tempering: int = 1,
        seed: int | None = None,
        chip: int = 0,
        threads: int | None = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Return a state for each read: by default the `best` that it saw, or else its `last`.

        `num_reads` to `initial_states_generator`, apart from `beta`, are as in dwave-samplers, and
        no `seed` means a fresh one. The other options are those of `Settings`. Unknown ones are
        ignored with dimod's warning.
        """
        self.remove_unknown_kwargs(**unknown)
        keep = None if keep is None else choice("keep", keep, ("best", "last"))
        numbers = ordered(polynomial.variables)
        labels, energy = list(numbers), model_energy(polynomial, numbers)
        shape = _shape(
            beta_schedule_type,
            beta=beta,
            gain=gain,
            beta_range=beta_range,
            beta_schedule=beta_schedule,
        )
        if beta is None and gain is None:
            if (
                beta_schedule is not None
                or beta_range is not None
                or shape
                or num_sweeps_per_beta != 1
            ):
                beta, num_sweeps = _oceans_schedule(
                    energy, beta_range, beta_schedule, shape, num_sweeps, num_sweeps_per_beta
                )
        elif num_sweeps_per_beta != 1:
            raise InputError("num_sweeps_per_beta goes with Ocean's schedules, not beta or gain")
        settings = Settings(
            runs=1 if num_reads is None and initial_states is None else num_reads,
            sweeps=_SWEEPS if num_sweeps is None else num_sweeps,
            beta=beta,
            gain=gain,
            order=order,
            tempering=tempering,
            seed=secrets.randbits(63) if seed is None else seed,
            chip=chip,
        )
        steady = settings.schedule and settings.schedule.constant and (settings.sweeps or 0) > 1
        if steady and keep is None:
            warn(
                "at a constant β each read gives the best state that it saw, which is no sample of "
                'the Boltzmann distribution; give keep="last" for samples, or keep="best"'
            )
        if initial_states is not None:
            settings = self._start_at(initial_states, initial_states_generator, labels, settings)

        states = np.empty((settings.runs or 1, 0), np.int8)
        info: dict[str, Any] = {"seed": settings.seed}
        if labels:
            result = anneal(energy, settings, device=self._card, threads=threads)
            states = np.array(result.final_states if keep == "last" else result.best_states, "i1")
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


def _oceans_schedule(
    energy: Energy,
    ends: tuple[float, float] | None,
    values: Sequence[float] | None,
    shape: str | None,
    sweeps: int | None,
    repeats: int,
) -> tuple[Schedule, int]:
    """The listed `values` or else one ramp, in steps of `repeats` sweeps; and the sweeps."""
    whole_number("num_sweeps_per_beta", repeats, 1, MAX_SWEEPS)
    if values is None:
        total = whole_number("sweeps", _SWEEPS if sweeps is None else sweeps, 1, MAX_SWEEPS)
        ramp = default_beta(energy, total) if ends is None else as_schedule(ends)
        ramp = Schedule(ramp.points, geometric=shape != "linear")
    else:
        ramp = as_schedule(values)
        if sweeps not in (None, total := len(ramp.points) * repeats):
            raise InputError(f"beta_schedule makes {total} sweeps, not {sweeps}")
    if total % repeats:
        raise InputError(f"num_sweeps_per_beta = {repeats} does not divide {total} sweeps")
    if total == repeats:
        return Schedule(ramp.points[-1:]), total  # One step is the cold end, as in dwave-samplers.
    if repeats > 1:
        ramp = as_schedule(np.repeat(ramp.values(total // repeats), repeats))
    return ramp, total
