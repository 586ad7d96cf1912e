"""The references that all p-bits share, made from one ideal voltage and one ideal current.

An amplifier sets each fixed one so that a replica of the cell that it steers does what it should.
Mirrors copy the current into a replica of each kind of unit. So all follow supply and temperature.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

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
_FINGER = 1 / 8
_SHORT = 0.95
"""An amplifier near its rail falls a little short. Below this share, it has run out."""
_LIFT_ABOVE, _LIFT_SHARE = 0.09, 0.5
"""The lift gives this share of the base current when the top is so many volts above V50."""
_CLAMP_OHMS, _CLAMP_VOLTS = 1800.0, 0.05
"""The read's clamp gives way like this resistance, and by so many volts for each factor of e."""
_TRIPPING = 0.6
"""Volts at which the read's reference current is set."""
_GUESSES = {
    "vbase": 0.3,
    "vcentre": 1.4,
    "vceiling": 1.7,
    "vreset": 1.7,
    "vclamp": 1.0,
    "vthreshold": 0.3,
}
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
    of_pfets = {"vbase", "vthreshold", *(name for name in levels if levels[name].cell == "source")}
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
    card, place, sizes = design.card, design.library.place, size_cells(design.card)
    v50, read, ohms = abs(card.curve.v50), abs(card.cycle.read_voltage), card.junction.resistance

    def held(name: str, volts: float, load: float, low: str = "0", rises: bool = True) -> list[str]:
        """Hold `volts` across `load` ohms. `rises` says whether they rise with the reference."""
        volts = min(volts, 0.99 * _BANDGAP)
        ends, inputs = f"high_{name} {low}", [f"less_{name}", f"more_{name}"]
        ports = f"{' '.join(inputs if rises else inputs[::-1])} v{name} tail vreferences"
        return [
            f"R{name} {ends} {number(load)}",
            place(
                "target", f"target_{name}", f"{ends} more_{name} less_{name} bandgap", volts=volts
            ),
            place("amplifier", f"hold_{name}", ports),
        ]

    # The ports of a driver, with S for the supply. A reset must be safe in R_AP, which gets more.
    limit, reset = sizes.limit, abs(card.cycle.reset_voltage)
    for name, volts, parallel, share, ports in (
        ("base", v50 - trim.offset, None, _FINGER, "sum_base {} {} 0 0 S 0 0 vbase 0 vceiling 0"),
        ("ceiling", limit, None, _FINGER / 2, "S {} {} 0 0 S 0 0 S 0 vceiling 0"),
        ("reset", reset, False, _FINGER / 2, "0 {1} {0} S 0 0 0 vreset S 0 0 S"),
    ):
        load = float(ohms(not card.switches_to_parallel if parallel is None else parallel, volts))
        nodes = f"{ports} S".format(f"high_{name}", f"low_{name}").replace("S", "vreferences")
        own = {"ohms": sizes.ohms / share, "copies": share * sizes.driver}
        yield place("driver", f"replica_{name}", nodes, **own)
        yield from held(name, volts, load / share, f"low_{name}", rises=name != "base")
    ports = "vreferences vcentre high_centre 0"
    yield place("lowfet", "replica_centre", ports, w=FOLLOWER, copies=_FINGER * sizes.driver)
    yield from held("centre", v50 + _LIFT_ABOVE, sizes.ohms / _FINGER / _LIFT_SHARE)
    # R_P must pull a node down in the time of the read, while R_AP need only leave it be.
    low, high = float(ohms(True, read)), float(ohms(False, read))
    give = _CLAMP_OHMS / sizes.sense + _CLAMP_VOLTS * high / read
    between, share = read / high * (1 + (high - low) / (low + give) / 3), 2 * _FINGER
    for name, volts, load, steered in (
        ("clamp", read, high, "vclamp 0"),
        ("threshold", _TRIPPING, _TRIPPING / between, "vreferences vthreshold"),
    ):
        ports = f"high_{name} vreferences {steered} out_{name} vreferences"
        yield place("sense", f"replica_{name}", ports, copies=share * sizes.sense)
        yield from held(name, volts, load / share, rises=name == "clamp")


def _mirror(design: CircuitDesign, trim: Trim, name: str, level: Level) -> Iterator[str]:
    """A unit whose gate follows its drain takes the level at which it carries what it is given.

    A cascode between the two keeps that drain near the voltage of a summing node.
    """
    place, sizes, drain = design.library.place, size_cells(design.card), f"drain_{name}"
    share = _QUICK_SHARE if level.quick else _SHARES[level.cell]
    ratio, copies = share * level.volts / sizes.ohms / trim.gains[level.cell], share * sizes.unit
    mirror = {"l": 2e-6, "copies": ratio / MASTER_AMPS}
    if level.cell == "source":
        yield place("nfet", f"mirror_{name}", f"{name} pull 0 0", w=4e-6, **mirror)
        yield place(
            "lowpfet",
            f"keep_{name}",
            f"{name} 0 {drain} {drain}",
            w=3.2e-6,
            l=5e-7,
            copies=3 * copies,
        )
        ports = f"0 0 0 {name} {drain} vreferences"
    else:
        yield place(
            "pfet", f"mirror_{name}", f"{name} push vreferences vreferences", w=8e-6, **mirror
        )
        yield place(
            "lowfet", f"keep_{name}", f"{name} vcentre {drain} 0", w=FOLLOWER, copies=1.5 * copies
        )
        ports = f"vreferences vreferences vreferences {name} {drain}"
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
    needs = (
        v50,
        min(v50 + width, size_cells(card).limit),
        min(v50 + width, abs(card.cycle.reset_voltage)),
    )
    short = [
        got for got, need in zip((base, ceiling, reset), needs, strict=True) if got < _SHORT * need
    ]
    if short:
        raise InputError(
            f"{card.name} switches at {v50:.3g} V, but {where} only {min(short):.3g} V"
        )
    if circuit.supply > _RATED_SUPPLY:
        warn(f"these transistors are rated for {_RATED_SUPPLY} V, not for {circuit.supply:g} V")
    if ceiling < min(v50 + _LEAST_REACH * width, _SHORT * size_cells(card).limit):
        fails = 1 - float(card.curve.switching(card.curve.polarity * ceiling))
        warn(f"{card.name}: {where} only {ceiling:.3g} V, where {fails:.1%} of the writes fail")
