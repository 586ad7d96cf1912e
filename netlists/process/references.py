"""The references that all p-bits share, made from one ideal voltage and one ideal current.

An amplifier sets each fixed one so that a replica of the cell that it steers does what it should.
Mirrors copy the current into a replica of each kind of unit. So all follow supply and temperature.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...common.errors import InputError, warn
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from .sizing import FOLLOWER, size_cells

FARADS = {"vbase": 20e-12} | dict.fromkeys(
    ("vcentre", "vceiling", "vreset", "vclamp", "vthreshold"), 4e-12
)
"""The fixed references, and the capacitor that steadies each in one bank of capacitors."""
PULSES = {False: 3, True: 4}
"""The pulses at once that one bank is built for, by whether the rule is the focused one."""
SERVED = {False: 3, True: 25}
"""The p-bits of a phase that make so many."""
REACH = {name: f"high_{name},low_{name}" for name in ("base", "ceiling", "reset")}
"""The voltages across the replicas' junctions."""

_RESISTOR_AREA, _FARADS_PER_AREA = 5e-9, 8e-3
"""Of the dividers' 35 MΩ in polysilicon at 2 kΩ a square; and of gate oxide, in SI units."""
_BANDGAP = 1.2
_BANDGAP_AMPS = 10e-6
"""What the circuit that makes the two ideal references is taken to draw for itself."""
MASTER_AMPS = 4e-6
_SHARES = {"source": 1 / 4, "sink": 1.0}
"""The part of a cell that its replica is: one finger, or the whole where it has only one."""
_QUICK_SHARE = 4.0
_REPLICAS = {
    "base": ("driver", "sum_base {high} {low} 0 0 {on} 0 0 vbase 0 vceiling 0 {on}"),
    "ceiling": ("driver", "{on} {high} {low} 0 0 {on} 0 0 {on} 0 vceiling 0 {on}"),
    "reset": ("driver", "0 {low} {high} {on} 0 0 0 vreset {on} 0 0 {on} {on}"),
    "centre": ("lowfet", "{on} vcentre {high} 0"),
    "clamp": ("sense", "{high} {on} vclamp 0 out_clamp {on}"),
    "threshold": ("sense", "{high} {on} {on} vthreshold out_threshold {on}"),
}
"""The cell that each fixed reference steers, with its ports as they stand when it acts."""
_OF_PFETS = {"vbase", "vthreshold"}
_DIVIDER_OHMS, _MOST_OHMS = 1e6, 1e5
"""Of the cell `target`; and of a replica's load, which must be small beside it."""
_SHORT, _AMPLIFIER_OFFSET = 0.96, 0.01
"""An amplifier falls a little short. Below this share, less so many volts, it has run out."""
_LIFT_ABOVE, _LIFT_SHARE = 0.09, 0.5
"""The lift gives this share of the base current when the top is so many volts above V50."""
_CLAMP_OHMS, _CLAMP_VOLTS = 1800.0, 0.05
"""The read's clamp gives way like this resistance, and by so many volts for each factor of e."""
_TRIPPING = 0.6
"""Volts at which the read's reference current is set."""
_GUESSES = dict(zip(FARADS, (0.3, 1.4, 1.7, 1.7, 1.0, 0.3), strict=True))
"""Volts, from which ngspice finds the operating point at once."""
_RATED_SUPPLY = 1.95
_LEAST_REACH = 4.0
"""Widths past V50, short of which a write fails too often to go unmentioned."""


class Level(NamedTuple):
    """A reference at which one `source` or `sink` moves the junction by `volts`.

    A `quick` one has a larger replica, to follow a schedule in about 15 ns.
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
        gains: The same for each kind of unit, as a factor.
    """

    offset: float = 0.0
    gains: Mapping[str, float] = field(default_factory=lambda: dict.fromkeys(_SHARES, 1.0))


def reference_lines(
    design: CircuitDesign, trim: Trim, levels: Mapping[str, Level], banks: float, amps: str = ""
) -> list[str]:
    """`amps` is the reference current, if it follows a schedule. `levels` hold at MASTER_AMPS."""
    mirrors = (line for name in levels for line in _mirror(design, trim, name, levels[name]))
    capacitors = FARADS | {name: level.farads for name, level in levels.items()}
    of_pfets = _OF_PFETS | {name for name in levels if levels[name].cell == "source"}
    return [
        "* References: a bandgap's voltage and current, its own draw, and the replicas",
        f"Vbandgap bandgap 0 {_BANDGAP}",
        f"Imaster vreferences pull {amps or number(MASTER_AMPS)}",
        f"Rbandgap vreferences 0 {number(design.circuit.supply / _BANDGAP_AMPS)}",
        design.library.place("master", "master", "pull push tail bandgap vreferences"),
        *_loops(design, trim),
        *mirrors,
        *(
            f"C{name} {name} {'vreferences' if name in of_pfets else 0} {number(banks * farads)}"
            for name, farads in capacitors.items()
        ),
        ".nodeset " + " ".join(f"V({name})={volts}" for name, volts in _GUESSES.items()),
    ]


def _loops(design: CircuitDesign, trim: Trim) -> Iterator[str]:
    """Each replica has a resistor for its junction, across which an amplifier holds a voltage."""
    card, place, sizes = design.card, design.library.place, size_cells(design.card)
    v50, read, ohms = abs(card.curve.v50), abs(card.cycle.read_voltage), card.junction.resistance
    reset, at_rest = abs(card.cycle.reset_voltage), not card.switches_to_parallel
    # R_P must pull a node down in the time of the read, while R_AP need only leave it be.
    low, high = ohms(True, read), ohms(False, read)
    give = _CLAMP_OHMS / sizes.sense + _CLAMP_VOLTS * high / read
    tripping = read / high * (1 + (high - low) / (low + give) / 3)
    # The volts, the ohms of a whole cell's load, and the part of a cell that the replica is.
    loops: dict[str, tuple[float, Any, float]] = {
        "base": (v50 - trim.offset, sizes.ohms, 1 / 8),
        "ceiling": (sizes.limit, ohms(at_rest, sizes.limit), 1 / 16),
        "reset": (reset, ohms(False, reset), 1 / 16),  # R_AP gets the most, and must be safe.
        "centre": (v50 + _LIFT_ABOVE, sizes.ohms / _LIFT_SHARE, 1 / 8),
        "clamp": (read, high, 1 / 4),
        "threshold": (_TRIPPING, _TRIPPING / tripping, 1 / 4),
    }
    for name, (volts, load, share) in loops.items():
        (cell, ports), share = _REPLICAS[name], max(share, float(load) / _MOST_OHMS)
        volts = min(max(volts, 0.01), 0.99 * _BANDGAP)
        ends = {"high": f"high_{name}", "low": f"low_{name}" if cell == "driver" else "0"}
        own = {"copies": share * (sizes.sense if cell == "sense" else sizes.driver)}
        own |= {"driver": {"ohms": sizes.ohms / share}, "lowfet": {"w": FOLLOWER}}.get(cell, {})
        yield place(cell, f"replica_{name}", ports.format(on="vreferences", **ends), **own)
        # The target's divider takes some of the current.
        amps = share * volts / float(load) - (volts - _BANDGAP / 2) / _DIVIDER_OHMS
        across, inputs = " ".join(ends.values()), f"more_{name} less_{name}"
        yield f"R{name} {across} {number(volts / amps)}"
        yield place("target", f"target_{name}", f"{across} {inputs} bandgap", volts=volts)
        inputs = inputs if f"v{name}" in _OF_PFETS else f"less_{name} more_{name}"
        yield place("amplifier", f"hold_{name}", f"{inputs} v{name} tail vreferences")


def _mirror(design: CircuitDesign, trim: Trim, name: str, level: Level) -> Iterator[str]:
    """A copy of the reference current, through a replica of one unit."""
    place, sizes, drain = design.library.place, size_cells(design.card), f"drain_{name}"
    share = _QUICK_SHARE if level.quick else _SHARES[level.cell]
    ratio = share * level.volts / sizes.ohms / trim.gains[level.cell] / MASTER_AMPS
    if level.cell == "source":
        mirror, ports = f"{name} {drain} pull", f"0 0 0 {name} {drain} vreferences"
    else:
        mirror = f"{name} {drain} push vcentre vreferences"
        ports = f"vreferences vreferences vreferences {name} {drain}"
    copies = share * sizes.unit
    yield place(f"{level.cell}mirror", f"mirror_{name}", mirror, ratio=ratio, copies=copies)
    yield place(level.cell, f"replica_{name}", ports, copies=copies)


def passive_areas(levels: Mapping[str, Level]) -> tuple[float, float]:
    """In m²: the resistors, and one bank of capacitors."""
    farads = sum(FARADS.values()) + sum(level.farads for level in levels.values())
    return _RESISTOR_AREA, farads / _FARADS_PER_AREA


def check_reach(design: CircuitDesign, base: float, ceiling: float, reset: float) -> None:
    """An amplifier that is asked for too much stops at its rail, and leaves its replica short."""
    card, circuit = design.card, design.circuit
    v50, width = abs(card.curve.v50), card.curve.effective_width
    where = f"at {circuit.supply:g} V and corner {circuit.corner}, the sky130 driver reaches"
    limit, undoing = size_cells(card).limit, abs(card.cycle.reset_voltage)
    for got, need in (base, v50), (ceiling, limit), (reset, undoing):
        if got < _SHORT * min(need, v50 + width) - _AMPLIFIER_OFFSET:
            raise InputError(f"{card.name} switches at {v50:.3g} V, but {where} only {got:.3g} V")
    if circuit.supply > _RATED_SUPPLY:
        warn(f"these transistors are rated for {_RATED_SUPPLY} V, not for {circuit.supply:g} V")
    if ceiling < min(v50 + _LEAST_REACH * width, _SHORT * limit - _AMPLIFIER_OFFSET):
        fails = 1 - float(card.curve.switching(card.curve.polarity * ceiling))
        warn(f"{card.name}: {where} only {ceiling:.3g} V, where {fails:.1%} of the writes fail")
