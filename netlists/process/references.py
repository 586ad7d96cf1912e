"""Make the references that all p-bits share, from one ideal voltage and one ideal current.

An amplifier sets each fixed reference so that a replica of the cell that it steers does what it
should. Mirrors copy the current into a replica of each kind of unit, which sets the gain. So all
references follow the supply and the temperature.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...common.errors import InputError, warn
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from .sizing import FOLLOWER, size_cells

FARADS = {
    "vbase": 20e-12,
    "vcentre": 4e-12,
    "vceiling": 4e-12,
    "vreset": 4e-12,
    "vclamp": 4e-12,
    "vthreshold": 4e-12,
}
"""These are the fixed references, each with the capacitor that steadies it in one bank."""
PULSES = {False: 3, True: 4}
"""One bank of capacitors is built for so many pulses at once, by whether the rule is focused."""
SERVED = {False: 3, True: 25}
"""One bank serves so many p-bits of a phase, by whether the rule is focused."""
REACH = {name: f"high_{name},low_{name}" for name in ("base", "ceiling", "reset")}
"""These probes give the voltage across the junction of each replica of the driver."""
MASTER_AMPS = 4e-6
"""The ideal reference current has this value at the mean gain."""

_BANDGAP_VOLTS = 1.2
_BANDGAP_AMPS = 10e-6
"""The circuit that makes the two ideal references is taken to draw this for itself."""
_RESISTOR_AREA = 5e-9
"""The dividers' 35 MΩ take this many m² in polysilicon of 2 kΩ a square."""
_FARADS_PER_AREA = 8e-3
"""Gate oxide has this capacitance per m²."""

_UNIT_REPLICA_SIZES = {"source": 1 / 4, "sink": 1.0}
"""A unit's replica is this fraction of it: one finger, or the whole where it has only one."""
_QUICK_REPLICA_SIZE = 4.0
_REPLICAS = {
    "base": ("driver", "sum_base {high} {low} 0 0 {on} 0 0 vbase 0 vceiling 0 {on}"),
    "ceiling": ("driver", "{on} {high} {low} 0 0 {on} 0 0 {on} 0 vceiling 0 {on}"),
    "reset": ("driver", "0 {low} {high} {on} 0 0 0 vreset {on} 0 0 {on} {on}"),
    "centre": ("lowfet", "{on} vcentre {high} 0"),
    "clamp": ("sense", "{high} {on} vclamp 0 out_clamp {on}"),
    "threshold": ("sense", "{high} {on} {on} vthreshold out_threshold {on}"),
}
"""Each fixed reference steers this cell, whose ports stand like this while it acts."""
_PFET_REFERENCES = {"vbase", "vthreshold"}
"""These references drive the gates of pfets, so a lower voltage gives more current."""
_DIVIDER_OHMS = 1e6
"""The divider in the cell `target` has this resistance."""
_MOST_LOAD_OHMS = 1e5
"""A replica's load has at most this resistance, which is small beside the divider's."""
_LIFT_ABOVE_V50 = 0.09
_LIFT_FRACTION = 0.5
"""The lift gives this fraction of the base current at `_LIFT_ABOVE_V50` volts above V50."""
_CLAMP_OHMS = 1800.0
"""The read's clamp gives way like this resistance."""
_CLAMP_VOLTS = 0.05
"""The read's clamp also gives way by this much for each factor of e in its current."""
_THRESHOLD_VOLTS = 0.6
"""The read's reference current is set with this voltage across its load."""
_GUESSES = {
    "vbase": 0.3,
    "vcentre": 1.4,
    "vceiling": 1.7,
    "vreset": 1.7,
    "vclamp": 1.0,
    "vthreshold": 0.3,
}
"""From these volts, ngspice finds the operating point at once."""

# An amplifier falls a little short of its target. Below this fraction of it, less the offset in
# volts, it has reached its rail.
_AMPLIFIER_FRACTION = 0.96
_AMPLIFIER_OFFSET = 0.01
_RATED_SUPPLY = 1.95
_LEAST_REACH = 4.0
"""A write that reaches fewer widths past V50 fails so often that it gets a warning."""


class Level(NamedTuple):
    """A reference that sets the current of unit sources or sinks, and so their gain.

    Attributes:
        cell: The kind of unit, `source` or `sink`.
        volts: The drive by which one unit moves the junction.
        quick: Whether it has a larger replica, to follow a schedule in about 15 ns.
        farads: The capacitor that steadies it, in one bank.
    """

    cell: str
    volts: float
    quick: bool
    farads: float


@dataclass(frozen=True)
class Trim:
    """What a tester sets once for a chip: a tap of one divider, and the ratios of the mirrors.

    Attributes:
        offset: Volts by which a whole cycle writes more strongly than a steady current does.
        gains: For sources and for sinks, the factor by which a unit acts more strongly in a whole
            cycle than its steady current does.
    """

    offset: float = 0.0
    gains: Mapping[str, float] = field(default_factory=lambda: {"source": 1.0, "sink": 1.0})


class _Target(NamedTuple):
    """What an amplifier is to hold across the resistor that stands for a replica's junction.

    Attributes:
        volts: The voltage across the resistor.
        ohms: The resistor that a cell of full size would have.
        size: The fraction of a full cell that the replica is, unless its resistor gets too large.
    """

    volts: float
    ohms: float
    size: float


def reference_lines(
    design: CircuitDesign, trim: Trim, levels: Mapping[str, Level], banks: float, amps: str = ""
) -> list[str]:
    """Return the lines of the circuits that make the bias voltages which all sky130 p-bits share.

    Args:
        design: The card, the cells and the options of the circuit.
        trim: The chip's corrections to the offset and the gains.
        levels: The drive that each kind of weight must give at a current of MASTER_AMPS, by the
            name of its bias node.
        banks: The factor on the size of the capacitors that steady the voltages.
        amps: The SPICE waveform of the reference current, if it follows a schedule.

    Returns:
        Top-level lines, which end with guesses of the operating point.
    """
    lines = [
        "* References: a bandgap's voltage and current, its own draw, and the replicas",
        f"Vbandgap bandgap 0 {_BANDGAP_VOLTS}",
        f"Imaster vreferences pull {amps or number(MASTER_AMPS)}",
        f"Rbandgap vreferences 0 {number(design.circuit.supply / _BANDGAP_AMPS)}",
        design.library.place("master", "master", "pull push tail bandgap vreferences"),
    ]
    for name, target in _targets(design, trim).items():
        lines += _feedback_loop(design, name, target)
    for name, level in levels.items():
        lines += _mirror(design, trim, name, level)

    capacitors = FARADS | {name: level.farads for name, level in levels.items()}
    of_pfets = _PFET_REFERENCES | {name for name in levels if levels[name].cell == "source"}
    for name, farads in capacitors.items():
        rail = "vreferences" if name in of_pfets else "0"
        lines.append(f"C{name} {name} {rail} {number(banks * farads)}")
    lines.append(".nodeset " + " ".join(f"V({name})={volts}" for name, volts in _GUESSES.items()))
    return lines


def _targets(design: CircuitDesign, trim: Trim) -> dict[str, _Target]:
    """Return the set point of each feedback loop that makes a fixed bias voltage, by its name.

    Each loop adjusts its bias until a scaled copy of the cell that it steers puts a given voltage
    across a resistor. A set point holds those volts, the ohms and the scale.
    """
    card = design.card
    sizes = size_cells(card)
    v50 = abs(card.curve.v50)
    read = abs(card.cycle.read_voltage)
    reset = abs(card.cycle.reset_voltage)

    def ohms(parallel: bool, volts: float) -> float:
        """Return the junction's resistance in one state at one voltage."""
        return float(card.junction.resistance(parallel, volts))

    # The read's threshold lies a third of the way from the current of R_AP to that of R_P, since
    # R_P must pull a node down in the time of the read, while R_AP need only leave it be.
    r_p = ohms(True, read)
    r_ap = ohms(False, read)
    clamp_ohms = _CLAMP_OHMS / sizes.sense + _CLAMP_VOLTS * r_ap / read
    threshold_amps = read / r_ap * (1 + (r_ap - r_p) / (r_p + clamp_ohms) / 3)
    return {
        "base": _Target(v50 - trim.offset, sizes.ohms, 1 / 8),
        "ceiling": _Target(sizes.limit, ohms(not card.switches_to_parallel, sizes.limit), 1 / 16),
        # R_AP gets the highest voltage in a reset, and must be safe.
        "reset": _Target(reset, ohms(False, reset), 1 / 16),
        "centre": _Target(v50 + _LIFT_ABOVE_V50, sizes.ohms / _LIFT_FRACTION, 1 / 8),
        "clamp": _Target(read, r_ap, 1 / 4),
        "threshold": _Target(_THRESHOLD_VOLTS, _THRESHOLD_VOLTS / threshold_amps, 1 / 4),
    }


def _feedback_loop(design: CircuitDesign, name: str, target: _Target) -> Iterator[str]:
    """Yield the lines of the feedback loop that makes the fixed bias voltage `v<name>`.

    An amplifier adjusts it until a scaled copy of the cell that it steers puts the volts of
    `target` across a resistor.
    """
    place = design.library.place
    sizes = size_cells(design.card)
    cell, ports = _REPLICAS[name]
    size = max(target.size, target.ohms / _MOST_LOAD_OHMS)
    volts = min(max(target.volts, 0.01), 0.99 * _BANDGAP_VOLTS)
    high = f"high_{name}"
    low = f"low_{name}" if cell == "driver" else "0"

    parameters = {"copies": size * (sizes.sense if cell == "sense" else sizes.driver)}
    if cell == "driver":
        parameters["ohms"] = sizes.ohms / size
    elif cell == "lowfet":
        parameters["w"] = FOLLOWER
    nodes = ports.format(on="vreferences", high=high, low=low)
    yield place(cell, f"replica_{name}", nodes, **parameters)

    # The target's divider takes some of the current.
    amps = size * volts / target.ohms - (volts - _BANDGAP_VOLTS / 2) / _DIVIDER_OHMS
    yield f"R{name} {high} {low} {number(volts / amps)}"
    more = f"more_{name}"
    less = f"less_{name}"
    yield place("target", f"target_{name}", f"{high} {low} {more} {less} bandgap", volts=volts)
    inputs = f"{more} {less}" if f"v{name}" in _PFET_REFERENCES else f"{less} {more}"
    yield place("amplifier", f"hold_{name}", f"{inputs} v{name} tail vreferences")


def _mirror(design: CircuitDesign, trim: Trim, name: str, level: Level) -> Iterator[str]:
    """Yield the lines that make the bias node `name`, which sets the current of a kind of weight.

    A scaled copy of the reference current is mirrored into a replica of the weights' unit cell.
    `level` says whether that is a source or a sink, and how much drive it must give.
    """
    place = design.library.place
    sizes = size_cells(design.card)
    drain = f"drain_{name}"
    size = _QUICK_REPLICA_SIZE if level.quick else _UNIT_REPLICA_SIZES[level.cell]
    ratio = size * level.volts / sizes.ohms / trim.gains[level.cell] / MASTER_AMPS
    if level.cell == "source":
        mirror = f"{name} {drain} pull"
        replica = f"0 0 0 {name} {drain} vreferences"
    else:
        mirror = f"{name} {drain} push vcentre vreferences"
        replica = f"vreferences vreferences vreferences {name} {drain}"
    copies = size * sizes.unit
    yield place(f"{level.cell}mirror", f"mirror_{name}", mirror, ratio=ratio, copies=copies)
    yield place(level.cell, f"replica_{name}", replica, copies=copies)


def passive_areas(levels: Mapping[str, Level]) -> tuple[float, float]:
    """Return the m² of the references' resistors, and the m² of one bank of their capacitors."""
    farads = sum(FARADS.values()) + sum(level.farads for level in levels.values())
    return _RESISTOR_AREA, farads / _FARADS_PER_AREA


def check_reach(design: CircuitDesign, base: float, ceiling: float, reset: float) -> None:
    """Raise an InputError if the driver cannot switch the junction, and warn if it barely can.

    `base`, `ceiling` and `reset` are the volts that simulated copies of the driver reached at no
    drive, in the strongest write and in a reset. They fall short if an amplifier stops at its rail.
    A supply past the transistors' rating gets a warning too.
    """
    card = design.card
    circuit = design.circuit
    v50 = abs(card.curve.v50)
    width = card.curve.effective_width
    limit = size_cells(card).limit
    where = f"at {circuit.supply:g} V and corner {circuit.corner}, the sky130 driver reaches"
    for reached, wanted in (base, v50), (ceiling, limit), (reset, abs(card.cycle.reset_voltage)):
        if reached < _least_accepted(min(wanted, v50 + width)):
            raise InputError(
                f"{card.name} switches at {v50:.3g} V, but {where} only {reached:.3g} V"
            )
    if circuit.supply > _RATED_SUPPLY:
        warn(f"these transistors are rated for {_RATED_SUPPLY} V, not for {circuit.supply:g} V")
    if ceiling < min(v50 + _LEAST_REACH * width, _least_accepted(limit)):
        fails = 1 - float(card.curve.switching(card.curve.polarity * ceiling))
        warn(f"{card.name}: {where} only {ceiling:.3g} V, where {fails:.1%} of the writes fail")


def _least_accepted(volts: float) -> float:
    """Return the least voltage at which an amplifier counts as having reached `volts`."""
    return _AMPLIFIER_FRACTION * volts - _AMPLIFIER_OFFSET
