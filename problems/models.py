"""dimod's models as energies. They are known by their attributes, with no import of dimod."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ..common.errors import InputError
from .energy import MAX_VARIABLES, Energy
from .spins import quadratic_energy, spin_energy

_WHOLE = int, np.integer


def ordered(labels: Iterable[Hashable]) -> dict[Any, int]:
    """Number labels from 1: whole numbers in rising order, then the others by their `repr`.

    dimod keeps labels in sets, whose order would make a seed's result differ between runs.
    """
    ranked = sorted(labels, key=lambda v: (0, v) if isinstance(v, _WHOLE) else (1, repr(v)))
    return {label: number for number, label in enumerate(ranked, start=1)}


def numbered(labels: Iterable[Hashable]) -> dict[Any, int]:
    """As `ordered`, but labels that all count from 1 already keep their numbers."""
    numbers = ordered(labels)
    if all(isinstance(label, _WHOLE) and 0 < label <= MAX_VARIABLES for label in numbers):
        return {label: int(label) for label in numbers}
    return numbers


def model_energy(model: Any, numbers: Mapping[Any, int]) -> Energy:
    """A BinaryQuadraticModel or BinaryPolynomial, whose labels become the variables `numbers`."""
    spins, size = model.vartype.name == "SPIN", max(numbers.values(), default=0)
    if isinstance(model, Mapping):
        terms = sorted((tuple(sorted(numbers[v] for v in t)), bias) for t, bias in model.items())
        energy = Energy.from_polynomial(dict(terms), size)
        return spin_energy(energy) if spins else energy
    if size > MAX_VARIABLES:
        raise InputError(f"{size:,} variables are past the limit of {MAX_VARIABLES:,}")
    linear, (ones, others, biases), offset = model.to_numpy_vectors(list(numbers))
    nodes, fields = np.array(list(numbers.values()), np.int32) - 1, np.zeros(size)
    fields[nodes], couplings = linear, biases.astype(float, copy=False)
    if not all(np.all(np.abs(part) < 1e100) for part in (fields, couplings, float(offset))):
        raise InputError("a model's biases must be finite numbers")
    pairs = np.column_stack([nodes[ones], nodes[others]])
    del ones, others
    return quadratic_energy(fields, pairs, couplings, float(offset), spins)
