"""The annealer as a dimod sampler, for programs that are written for D-Wave's Ocean."""

import secrets
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..devices.card import IDEAL_DEVICE, Device, load_card
from ..machine.schedule import ScheduleLike, as_schedule
from ..machine.settings import Settings
from ..problems.energy import Energy
from .annealer import anneal

try:
    import dimod
except ImportError as error:
    raise ImportError("PBitSampler needs dimod: pip install dimod") from error

MAX_SPIN_TERMS = 5_000_000
"""The most products of bits that a polynomial of spins may expand to; k spins give 2^k."""

_PARAMETERS = "num_reads num_sweeps beta beta_range gain order tempering seed chip threads"


class PBitSampler(dimod.PolySampler, dimod.Sampler):
    """Anneal binary polynomials of any order, and quadratic models, on the p-bits of `device`."""

    def __init__(self, device: Device = None) -> None:
        self._card = load_card(IDEAL_DEVICE if device is None else device)

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in _PARAMETERS.split()}

    @property
    def properties(self) -> dict[str, Any]:
        return {"device": self._card.to_dict()}

    def sample_poly(  # type: ignore[override,unused-ignore]
        self,
        polynomial: dimod.BinaryPolynomial,
        *,
        num_reads: int = 1,
        num_sweeps: int = 1000,
        beta: ScheduleLike | None = None,
        beta_range: tuple[float, float] | None = None,
        gain: ScheduleLike | None = None,
        order: str | None = None,
        tempering: int = 1,
        seed: int | None = None,
        chip: int = 0,
        threads: int | None = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Return the best state that each of `num_reads` runs saw at the end of a sweep.

        `beta_range` is Ocean's name for a geometric ramp, and no `seed` means a fresh one. The
        other options are those of `Settings`. Unknown ones are ignored with dimod's warning.
        """
        self.remove_unknown_kwargs(**unknown)
        settings = Settings(
            runs=num_reads,
            sweeps=num_sweeps,
            beta=_schedule(beta, beta_range),
            gain=gain,
            order=order,
            tempering=tempering,
            seed=secrets.randbits(63) if seed is None else seed,
            chip=chip,
        )
        labels = _ordered(polynomial.variables)
        states = np.empty((num_reads, 0), np.int8)
        info: dict[str, Any] = {"seed": settings.seed}
        if labels:
            energy = _energy(polynomial, labels)
            result = anneal(energy, settings, device=self._card, threads=threads)
            states = result.best_states.astype(np.int8)
            info["beta" if gain is None else "gain"] = str(result.settings.schedule)
            info |= {"seconds": result.seconds, "sweep_time": result.sweep_time}
        samples = 2 * states - 1 if polynomial.vartype is dimod.SPIN else states, labels
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, polynomial.energies(samples), info=info
        )

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """As `sample_poly`, for a quadratic model."""
        linear = {(variable,): bias for variable, bias in bqm.linear.items()}
        terms = {(): bqm.offset, **linear, **bqm.quadratic}
        exact = {term: float(bias) for term, bias in terms.items()}
        return self.sample_poly(dimod.BinaryPolynomial(exact, bqm.vartype), **parameters)


def _schedule(beta: ScheduleLike | None, ends: tuple[float, float] | None) -> ScheduleLike | None:
    if ends is None:
        return beta
    if beta is not None:
        raise InputError("give beta or beta_range, not both")
    return replace(as_schedule(ends), geometric=True)


def _ordered(labels: Iterable[Hashable]) -> list[Any]:
    """dimod keeps labels in sets, whose order would make a seed's result differ between runs."""
    return sorted(labels, key=lambda v: (0, v, "") if isinstance(v, int) else (1, 0, repr(v)))


def _energy(polynomial: dimod.BinaryPolynomial, labels: list[Any]) -> Energy:
    numbers = {label: number for number, label in enumerate(labels, start=1)}
    terms = sorted((sorted(map(numbers.__getitem__, t)), bias) for t, bias in polynomial.items())
    if polynomial.vartype is dimod.SPIN and sum(2 ** len(t) for t, _ in terms) > MAX_SPIN_TERMS:
        raise InputError(f"the spins expand to more than {MAX_SPIN_TERMS:,} products of bits")
    bits = dimod.BinaryPolynomial(terms, polynomial.vartype).to_binary()
    return Energy.from_polynomial({tuple(t): bias for t, bias in bits.items()}, len(labels))
