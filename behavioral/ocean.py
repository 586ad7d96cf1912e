"""Offer the annealer as a dimod sampler, for programs that are written for D-Wave's Ocean."""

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

_SCHEDULE_TYPES = ("linear", "geometric", "custom")
_DEFAULT_SWEEPS = 1000


class PBitSampler(dimod.PolySampler, dimod.Sampler, dimod.Initialized):
    """A dimod sampler that anneals quadratic models and polynomials of any order on p-bits.

    Args:
        device: The card of the junctions, or its name or path. The default is the ideal device.

    Examples:
        >>> import hyperpbit as hp
        >>> sampler = hp.PBitSampler()
        >>> found = sampler.sample_ising({"a": 1}, {("a", "b"): -1}, num_reads=10, seed=1)
        >>> float(found.first.energy)
        -2.0
    """

    def __init__(self, device: Device = None) -> None:
        self._card = load_card(IDEAL_DEVICE if device is None else device)

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The options of `sample_poly`, each with the keys of `properties` that bear on it."""
        names = PBitSampler.sample_poly.__kwdefaults__ or ()
        parameters: dict[str, list[str]] = {name: [] for name in names}
        parameters["beta_schedule_type"] = ["beta_schedule_options"]
        return parameters

    @property
    def properties(self) -> dict[str, Any]:
        """The device's card as a dictionary, and the values that `beta_schedule_type` takes."""
        return {"device": self._card.to_dict(), "beta_schedule_options": _SCHEDULE_TYPES}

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
        """Anneal a binary polynomial, and return one state for each read.

        The options from `num_reads` to `initial_states_generator`, apart from `beta`, follow
        dwave-samplers. Give at most one of `beta`, `gain`, `beta_range` and `beta_schedule`.

        Args:
            polynomial: The polynomial to minimize, of spins or of bits.
            num_reads: The number of independent runs. The default is one for each of
                `initial_states`, or else 1.
            num_sweeps: The sweeps of each run. The default is 1,000, or as many as `beta_schedule`
                makes.
            beta: The schedule of the inverse temperature β, as in `Settings`.
            beta_range: The first and the last β of a single ramp.
            beta_schedule: The value of β at each step.
            beta_schedule_type: The shape of a single ramp, `linear` or by default `geometric`; or
                `custom`, which goes with `beta_schedule`.
            num_sweeps_per_beta: The number of sweeps at each step of a ramp or of `beta_schedule`.
            initial_states: The states at which the runs start, in any form that dimod takes.
            initial_states_generator: What to do if there are fewer initial states than reads:
                add `random` ones, `tile` those given, or with `none` raise an error.
            keep: Which state a read gives: by default the `best` that it saw, or else its `last`.
            gain: The schedule of the gain G0 in volts per unit weight, as in `Settings`.
            order: The update order, `sequential` or `coloured`.
            tempering: The number of replicas of parallel tempering.
            seed: The seed of the runs. The default is a fresh one.
            chip: The seed of the device-to-device variation.
            threads: The number of threads. The default is one for each available core.
            **unknown: Other options, which are ignored with dimod's warning.

        Returns:
            The states and their energies. Its `info` holds the `seed` and, unless the polynomial
            has no variables, the schedule as `beta` or `gain`, the `seconds` of the simulation,
            and the `sweep_time` of the hardware.

        Raises:
            InputError: If an option is out of range, or two options contradict each other.
        """
        self.remove_unknown_kwargs(**unknown)
        if keep is not None:
            keep = choice("keep", keep, ("best", "last"))
        numbers = ordered(polynomial.variables)
        labels = list(numbers)
        energy = model_energy(polynomial, numbers)

        schedule_type = _checked_schedule_type(
            beta_schedule_type,
            beta=beta,
            gain=gain,
            beta_range=beta_range,
            beta_schedule=beta_schedule,
        )
        has_steps = num_sweeps_per_beta != 1
        if beta is not None or gain is not None:
            if has_steps:
                cause = "num_sweeps_per_beta goes with Ocean's schedules, not beta or gain"
                raise InputError(cause)
        elif beta_schedule is not None or beta_range is not None or schedule_type or has_steps:
            beta, num_sweeps = _ocean_schedule(
                energy, beta_range, beta_schedule, schedule_type, num_sweeps, num_sweeps_per_beta
            )
        settings = Settings(
            runs=1 if num_reads is None and initial_states is None else num_reads,
            sweeps=_DEFAULT_SWEEPS if num_sweeps is None else num_sweeps,
            beta=beta,
            gain=gain,
            order=order,
            tempering=tempering,
            seed=secrets.randbits(63) if seed is None else seed,
            chip=chip,
        )
        is_steady = settings.schedule and settings.schedule.constant and (settings.sweeps or 0) > 1
        if is_steady and keep is None:
            warn(
                "at a constant β each read gives the best state that it saw, which is no sample of "
                'the Boltzmann distribution; give keep="last" for samples, or keep="best"'
            )
        if initial_states is not None:
            settings = self._starting_at(settings, initial_states, initial_states_generator, labels)

        states = np.empty((settings.runs or 1, 0), np.int8)
        info: dict[str, Any] = {"seed": settings.seed}
        if labels:
            result = anneal(energy, settings, device=self._card, threads=threads)
            kept_states = result.final_states if keep == "last" else result.best_states
            states = np.array(kept_states, np.int8)
            info["beta" if gain is None else "gain"] = str(result.settings.schedule)
            info["seconds"] = result.seconds
            info["sweep_time"] = result.sweep_time
        if polynomial.vartype is dimod.SPIN:
            states = 2 * states - 1
        samples = (states, labels)
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, polynomial.energies(samples), info=info
        )

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Anneal a binary quadratic model, and return one state for each read.

        Args:
            bqm: The model to minimize, of spins or of bits.
            **parameters: The options of `sample_poly`.

        Returns:
            The states and their energies, with the `info` that `sample_poly` describes.
        """
        return self.sample_poly(bqm, **parameters)  # type: ignore[arg-type,unused-ignore]

    def _starting_at(
        self, settings: Settings, states: Any, generator: Any, labels: list[Any]
    ) -> Settings:
        """Return the settings with initial `states`, which dimod fills up or cuts to the reads."""
        # dimod converts the states to the variables of a model, so it gets an empty one of bits.
        model = dimod.BinaryQuadraticModel(dict.fromkeys(labels, 0.0), {}, 0.0, "BINARY")
        seed = settings.seed % 2**32
        try:
            parsed = self.parse_initial_states(model, states, generator, settings.runs, seed)
        except ValueError as error:
            raise InputError(f"initial_states cannot be used: {error}") from None
        starts = parsed.initial_states
        columns = [starts.variables.index(label) for label in labels]
        rows = starts.record.sample[:, columns]
        return replace(settings, runs=len(rows), initial=[to_literals(row) for row in rows])


def _checked_schedule_type(schedule_type: str | None, **schedules: object) -> str | None:
    """Return `beta_schedule_type`, or raise an InputError if the options for a schedule clash."""
    given = [name for name, value in schedules.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    if schedule_type is None:
        return None
    schedule_type = choice("beta_schedule_type", schedule_type, _SCHEDULE_TYPES)
    if schedule_type == "custom":
        fits = given == ["beta_schedule"]
        partner = "beta_schedule"
    else:
        fits = given in ([], ["beta_range"])
        partner = "beta_range or alone"
    if not fits:
        raise InputError(f"beta_schedule_type {schedule_type!r} goes with {partner}")
    return schedule_type


def _ocean_schedule(
    energy: Energy,
    beta_range: tuple[float, float] | None,
    beta_schedule: Sequence[float] | None,
    schedule_type: str | None,
    sweeps: int | None,
    sweeps_per_beta: int,
) -> tuple[Schedule, int]:
    """Return the schedule of β that Ocean's options describe, and its number of sweeps.

    It is `beta_schedule` or else a single ramp, by default over the range that suits `energy`. Each
    value is held for `sweeps_per_beta` sweeps.
    """
    whole_number("num_sweeps_per_beta", sweeps_per_beta, 1, MAX_SWEEPS)
    if beta_schedule is None:
        total = whole_number("sweeps", _DEFAULT_SWEEPS if sweeps is None else sweeps, 1, MAX_SWEEPS)
        ramp = default_beta(energy, total) if beta_range is None else as_schedule(beta_range)
        ramp = Schedule(ramp.points, geometric=schedule_type != "linear")
    else:
        ramp = as_schedule(beta_schedule)
        total = len(ramp.points) * sweeps_per_beta
        if sweeps not in (None, total):
            raise InputError(f"beta_schedule makes {total} sweeps, not {sweeps}")
    steps, left_over = divmod(total, sweeps_per_beta)
    if left_over:
        raise InputError(f"num_sweeps_per_beta = {sweeps_per_beta} does not divide {total} sweeps")
    if steps == 1:
        return Schedule(ramp.points[-1:]), total  # One step is the cold end, as in dwave-samplers.
    if sweeps_per_beta > 1:
        ramp = as_schedule(np.repeat(ramp.values(steps), sweeps_per_beta))
    return ramp, total
