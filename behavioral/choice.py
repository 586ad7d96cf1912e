"""Which kernel runs a machine. All follow the same law, so this is a matter of speed.

The choice must not depend on the threads or the processor: each kernel draws its own numbers.
"""

import math

import numpy as np

from ..machine.kinds.cmos import CmosMachine
from ..machine.kinds.free_running import FreeRunningMachine
from ..machine.kinds.machine import Machine
from ..problems.energy import Energy
from ..problems.expansion import MAX_FACTORS
from ..problems.formula import Formula
from .fields.plan import FieldPlan, FlipPlan, NarrowFieldPlan, NarrowFlipPlan
from .focused.digital import DigitalPlan
from .focused.plan import FocusedPlan
from .free.plan import FreePlan
from .plan import Plan
from .primitives.lanes import Floats
from .primitives.quantum import common_quantum
from .sliced.plan import SlicedPlan

_WIDEST_INPUT = 6.0
"""The bit-sliced kernel pays only if the inputs' standard deviation is at most this many quanta.

It is quick only for inputs from −8 to 7 quanta.
"""
_WIDEST_WEIGHTS = 2.0**22
"""Past this ratio of heavy to light weights, sums of 32 bits lose the light ones."""
_MANY_SOURCES = 32
"""From this many sources per p-bit on, the bit-sliced sums no longer fit in registers."""
_WIDEST_GAP = 2.0**30
"""Past this ratio between neighbouring weights, the flip kernel may lose the lighter ones."""
_FEW_RUNS = 8
_SAMPLE = 2**17
"""So many weights are enough to tell a typical one."""


def choose_kernel(machine: Machine) -> type[Plan]:
    """Return the quickest kernel that can run this kind of machine with its rule."""
    if isinstance(machine, FreeRunningMachine):
        return FreePlan
    if isinstance(machine, CmosMachine):
        return DigitalPlan
    if machine.rule.flips:
        return FocusedPlan
    narrow = machine.runs <= 2 * NarrowFieldPlan.width
    if not machine.mismatched:
        if _flipping_pays(machine):
            return NarrowFlipPlan if narrow else FlipPlan
        if _needs_slicing(machine.drive) or _slicing_pays(machine):
            return SlicedPlan
    return NarrowFieldPlan if narrow else FieldPlan


def _needs_slicing(drive: Energy) -> bool:
    """Return whether the local-field kernels cannot hold this cost, so that it must be bit-sliced.

    That is so if it has no terms or too many factors, or if its weights span too wide a ratio.
    Only the bit-sliced sums take as many bits as they need.
    """
    if not len(drive.weights) or drive.orders @ (drive.orders - 1) > MAX_FACTORS:
        return True
    sizes = _weight_sizes(drive)
    return bool(sizes[-1] > _WIDEST_WEIGHTS * sizes[0])


def _weight_sizes(drive: Energy) -> Floats:
    """Return the distinct |weights| of an energy in rising order, without the lowest quarter.

    A large energy is only sampled, but its heaviest weight is always included.
    """
    weights = drive.weights
    some = np.append(weights[:: 1 + len(weights) // _SAMPLE], [weights.min(), weights.max()])
    sizes = np.unique(np.abs(some))
    return sizes[len(sizes) // 4 :]


def _flipping_pays(machine: Machine) -> bool:
    """Return whether the kernel that corrects local fields at each flip is the quickest here.

    It takes only quadratic costs, without tempering. It beats summing each field afresh if there
    are few runs, or 16 or more couplings per p-bit.
    """
    drive = machine.drive
    few_runs = machine.runs <= _FEW_RUNS
    if drive is not machine.problem or machine.settings.tempering > 1:
        return False
    if not 0 < drive.orders.max(initial=0) <= 2:
        return False
    sources = len(drive.factors) / drive.variables
    if sources < _MANY_SOURCES / 2:
        return few_runs and not _needs_slicing(drive)
    # Its 64 bits may lose couplings that fade away, but not an objective far below its penalties.
    sizes = _weight_sizes(drive)
    if np.any(sizes[1:] > _WIDEST_GAP * sizes[:-1]):
        return False
    # With very many sources, the inputs are too wide to slice whatever the weights are.
    return few_runs or sources > 5 * _WIDEST_INPUT**2 or not _slicing_pays(machine)


def _slicing_pays(machine: Machine) -> bool:
    """Return whether the bit-sliced kernel is quicker here than the one that sums local fields."""
    drive = machine.drive
    imperfections = machine.card.imperfections
    if _input_spread(drive) > _WIDEST_INPUT:
        return False
    # A bit-sliced block of 256 runs costs as much as one to three blocks of the other kernel.
    # Among the slow cases, unequal p-bits each need new tables whenever the gain changes.
    pbits_differ = imperfections.offset_sigma or imperfections.slope_sigma
    if pbits_differ and not machine.settings.schedule.constant:
        return machine.runs > 2 * FieldPlan.width
    if isinstance(machine.problem, Formula):
        return True
    crowded = len(drive.factors) >= _MANY_SOURCES * drive.variables
    blocks = 2 if crowded else 1
    return machine.runs > blocks * FieldPlan.width


def _input_spread(drive: Energy) -> float:
    """Return the standard deviation of a p-bit's input in a random state.

    Its unit is the largest one that divides every coupling of the energy `drive`.
    """
    couplings = drive.orders > 1
    orders = drive.orders[couplings]
    weights = drive.weights[couplings]
    on = 0.5 ** (orders - 1)
    variances = np.square(weights / common_quantum(weights)) * on * (1 - on)
    return math.sqrt(orders @ variances / drive.variables)
