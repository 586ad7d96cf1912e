"""Convert dimod's models to energies. They are known by their attributes, without an import."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ..common.errors import InputError
from .energy import MAX_COEFFICIENT, MAX_VARIABLES, Energy, check_variable_limit
from .spins import quadratic_energy, spin_energy

_INTEGER_TYPES = (int, np.integer)


def ordered(labels: Iterable[Hashable]) -> dict[Any, int]:
    """Return a variable number for each label, counting from 1 in a fixed order.

    Whole numbers come first, in rising order, and the other labels follow by their `repr`. dimod
    keeps labels in sets, whose order would make a seed's result differ between runs.
    """
    ranked = sorted(labels, key=_sort_key)
    return {label: number for number, label in enumerate(ranked, start=1)}


def _sort_key(label: Hashable) -> tuple[int, Any]:
    """Return a key that sorts whole numbers by value, ahead of all other labels by `repr`."""
    if isinstance(label, _INTEGER_TYPES):
        return 0, label
    return 1, repr(label)


def numbered(labels: Iterable[Hashable]) -> dict[Any, int]:
    """Return a variable number for each label.

    If all labels are valid variable numbers, each is its own number. Otherwise they are sorted and
    numbered from 1.
    """
    numbers = ordered(labels)
    if all(isinstance(label, _INTEGER_TYPES) and 0 < label <= MAX_VARIABLES for label in numbers):
        return {label: int(label) for label in numbers}
    return numbers


def model_energy(model: Any, numbers: Mapping[Any, int]) -> Energy:
    """Return a BinaryQuadraticModel or BinaryPolynomial, of bits or spins, as an energy of bits.

    `numbers` gives the variable, counted from 1, that each of the model's labels becomes.
    """
    spins = model.vartype.name == "SPIN"
    size = max(numbers.values(), default=0)
    if isinstance(model, Mapping):
        return _polynomial_energy(model, numbers, size, spins)
    return _quadratic_model_energy(model, numbers, size, spins)


def _polynomial_energy(model: Any, numbers: Mapping[Any, int], size: int, spins: bool) -> Energy:
    """Return a BinaryPolynomial as an energy of `size` bits, with its terms in a fixed order."""
    terms = []
    for labels, bias in model.items():
        variables = sorted(numbers[label] for label in labels)
        terms.append((tuple(variables), bias))
    energy = Energy.from_polynomial(dict(sorted(terms)), size)
    return spin_energy(energy) if spins else energy


def _quadratic_model_energy(
    model: Any, numbers: Mapping[Any, int], size: int, spins: bool
) -> Energy:
    """Return a BinaryQuadraticModel as an energy of `size` bits."""
    check_variable_limit(size)
    linear, (rows, columns, quadratic), offset = model.to_numpy_vectors(list(numbers))
    nodes = np.array(list(numbers.values()), np.int32) - 1
    fields = np.zeros(size)
    fields[nodes] = linear
    couplings = quadratic.astype(float, copy=False)
    for biases in (fields, couplings, float(offset)):
        if not np.all(np.abs(biases) < MAX_COEFFICIENT):
            raise InputError("a model's biases must be finite numbers")
    pairs = np.column_stack([nodes[rows], nodes[columns]])
    del rows, columns  # They take much memory on a dense model.
    return quadratic_energy(fields, pairs, couplings, float(offset), spins)
