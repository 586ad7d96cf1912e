"""The wiring of one p-bit, and the sources that all p-bits share."""

import math
from dataclasses import dataclass

from ...common.errors import warn
from ...devices.card import Card
from ...machine.kinds.machine import Machine
from ..circuit import ROOM_TEMPERATURE, Circuit
from .curve import curve_lines
from .library import Library, assignment, load_library, number
from .timing import Timing, plan_timing

SUPPLY_CURRENT = "vdd#branch"
RAILS = ("gate", "sense", "latch")
"""Each of these parts has its own node v`part`, fed from the supply through an ammeter."""

_LEAST_OHMS = 1e-6


@dataclass(frozen=True)
class CircuitDesign:
    """A card and circuit options, with the cells and the timing that follow from them.

    `focus` holds the parameters of the cell `focus`, if the rule is the focused one.
    """

    card: Card
    circuit: Circuit
    library: Library
    timing: Timing
    focus: dict[str, float] | None = None

    @property
    def one_is_parallel(self) -> bool:
        return self.card.one_is_parallel

    @property
    def junction_cell(self) -> str:
        return "junction" if self.circuit.mode == "pulsed" else "mtj"

    @property
    def noise_in_junction(self) -> bool:
        """A user's cells may predate the noise in the threshold. It then adds to the drive."""
        takes = self.library.takes
        return takes(self.junction_cell, "sigma") and takes("noise", "sigma", "period")


def make_design(
    card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
) -> CircuitDesign:
    timing = plan_timing(card, circuit, phases, machine)
    return CircuitDesign(card, circuit, load_library(circuit), timing)


def assemble(design: CircuitDesign, wiring: list[str]) -> str:
    """Put the card, the cells and the supply in front of `wiring`."""
    text, circuit = "\n".join(wiring), design.circuit
    head = ["", f".param {assignment('supply', circuit.supply)}", *curve_lines(design.card)]
    if circuit.temperature != ROOM_TEMPERATURE:
        head.append(f".temp {number(circuit.temperature)}")
    if circuit.delayed:
        head += [
            "* At the usual tolerance, delays come out a tenth too long.",
            ".options trtol=0.3",
        ]
    supply = [
        "* Supply, with an ammeter for each part",
        f"Vdd vdd 0 {number(circuit.supply)}",
        *(f"V{part} v{part} vdd 0" for part in RAILS),
        ".global " + " ".join(f"v{part}" for part in RAILS),
    ]
    cells = design.library.definitions(text)
    return "\n\n".join(["\n".join(head), *cells, "\n".join(supply), text])


def clock_ports(design: CircuitDesign) -> list[str]:
    """The nodes by which a phase steers its p-bits."""
    mode = design.circuit.mode
    used = {"clock": mode != "free", "step": mode == "pulsed", "sample": bool(design.focus)}
    return [port for port, needed in used.items() if needed]


def clock_lines(design: CircuitDesign, phase: int) -> list[str]:
    timing, place, lines = design.timing, design.library.place, []
    for port in clock_ports(design):
        node = f"{port}{phase + 1}"
        if port == "step":
            times = {"delay": timing.attempt(phase), **_pulse_widths(design.card)}
            lines.append(place("sequencer", node, node, period=timing.sweep, **times))
        else:
            delay, width = timing.latch(phase) if port == "clock" else timing.write(phase)
            lines.append(place("clock", node, node, period=timing.sweep, delay=delay, width=width))
    if design.circuit.mode == "pulsed":
        lines += _pacers(timing, phase)
    return lines


def _pacers(timing: Timing, phase: int) -> list[str]:
    """Sources that drive nothing, but put a time point into each pulse shorter than a step."""
    edges = " ".join(number(share * timing.sweep) for share in (0.2371, 0.2113, 0.2903, 1))
    return [
        f"Vpace{phase + 1}_{n} pace{phase + 1}_{n} 0 PULSE(0 0 {number(start + width / 2)} {edges})"
        for n, (start, width) in enumerate(timing.needed(phase))
        if width <= timing.step
    ]


def pbit_line(design: CircuitDesign, name: int, gain: str, phase: int, **parameters: float) -> str:
    """Place p-bit `name` between the nodes sum`name` and x`name`."""
    nodes = [f"{port}{name}" for port in _own_ports(design)]
    nodes += [gain, *(f"{port}{phase + 1}" for port in clock_ports(design)), "vdd"]
    values = {"delay": design.timing.attempt(phase), **parameters}
    words = (assignment(key, value) for key, value in values.items())
    return f"Xpbit{name} {' '.join(nodes)} pbit {' '.join(words)}"


def pbit_subcircuit(design: CircuitDesign) -> list[str]:
    place, ports = design.library.place, [*_own_ports(design), "gain", *clock_ports(design), "vdd"]
    centre = assignment("centre", design.card.curve.v50 + design.circuit.input_offset)
    drive, lines = drive_path(design)
    if limits := design.card.junction.voltage_limits:
        low, high = (f"{number(limit)} - centre" for limit in limits)
        lines.append(place("clamp", "clamp", f"{drive} safe", low=low, high=high))
        drive = "safe"
    bit, decision_lines = decision_path(design)
    lines += [*_branch(design, drive), "Vprobe probe bottom 0", *decision_lines]
    if design.focus:
        # The bit and the wish to pulse it are held from the write on, since a flip changes both.
        lines += [
            place("focus", "focus", "up down x sum wanted", **design.focus),
            place("latch", "enable", "wanted sample enable vlatch"),
            place("latch", "old", "x sample old vlatch", initial="initial"),
            place("flip", "flip", f"old {bit} enable new vlatch"),
        ]
    return [
        "* One p-bit, from its summing node to its buffered output",
        f".subckt pbit {' '.join(ports)} params: delay=0 {centre} shift=0 slope=1 initial=0"
        + " dwell=1" * (design.circuit.mode == "free"),
        *lines,
        *_output_path(design, "new" if design.focus else bit),
        ".ends pbit",
    ]


def _own_ports(design: CircuitDesign) -> list[str]:
    return ["up", "down", "sum", "x"] if design.focus else ["sum", "x"]


def drive_path(design: CircuitDesign) -> tuple[str, list[str]]:
    """From the nodes `sum` and `gain` to the drive: its node, and the lines."""
    place, flaws = design.library.place, design.card.imperfections
    settling = {"tau": design.circuit.summing_time} if design.circuit.summing_time else {}
    node, lines = "drive", [place("summer", "summer", "sum gain drive", **settling)]
    if flaws.drive_range:
        lines.append(place("limiter", "limiter", f"{node} clipped", range=flaws.drive_range))
        node = "clipped"
    if (sigma := flaws.noise_sigma) and not design.noise_in_junction:
        if design.card.junction.voltage_limits:
            warn("your cells lack the parameter sigma, so the voltage limits clip the noise too")
        period = design.timing.tick
        lines.append(place("noise", "noise", f"{node} noisy", sigma=sigma, period=period))
        node = "noisy"
    return node, lines


def _branch(design: CircuitDesign, drive: str) -> list[str]:
    """The junction, between the nodes `top` and `probe`, with what drives and reads it."""
    place, junction, cycle = design.library.place, design.card.junction, design.card.cycle
    own = {name: name for name in ("delay", "shift", "slope")}
    source: dict[str, float | str]
    source = {"centre": "centre", "rsource": max(design.circuit.source_resistance, _LEAST_OHMS)}

    def ohms(volts: float) -> dict[str, float]:
        return {"rp": junction.r_parallel, "rap": float(junction.resistance(False, volts))}

    pulsed, terminals, channel = design.circuit.mode == "pulsed", "top probe", []
    if junction.write_resistance:
        terminals, ports = "barrier 0", f"top probe bottom {'step' if pulsed else 0} barrier"
        channel = [
            place("writechannel", "channel", ports, rw=junction.write_resistance, both=not pulsed)
        ]
        own |= {"disturb": "0"} if pulsed else {}
    if pulsed:
        enable, vread = "wanted enable" if design.focus else "vdd vdd", cycle.read_voltage
        pulses = {"vread": vread, "vreset": cycle.reset_voltage}
        return [
            place("driver", "driver", f"{drive} step {enable} top", **source, **pulses),
            *channel,
            junction_line(design, "mtj", terminals, **own),
            place("reader", "reader", "top bottom step sense", vread=vread, **ohms(vread)),
        ]
    # This read happens at the bias of the write, so it must hold where the TMR is least.
    highest = junction.largest_voltage or 100 * (junction.tmr_half_voltage or 0.0)
    initial = "initial" if design.one_is_parallel else "1 - initial"
    if design.circuit.mode == "free":
        own["redraw"] = f"{number(design.timing.redraw)}/dwell"
    return [
        place("bias", "bias", f"{drive} top bottom sense", **source, **ohms(highest)),
        *channel,
        mtj_line(design, "mtj", terminals, **own, initial=initial),
    ]


def mtj_line(design: CircuitDesign, name: str, nodes: str, **own: float | str) -> str:
    """The junction of the clocked and the free mode."""
    own.setdefault("redraw", design.timing.redraw)
    return design.library.place("mtj", name, nodes, **_device(design), **own)


def junction_line(design: CircuitDesign, name: str, nodes: str, **own: float | str) -> str:
    """The junction of the pulsed mode. `own` holds its `delay`, `shift` and `slope`."""
    card, timing = design.card, design.timing
    # A dose cannot be integrated over fewer time points.
    coarse = min(window.width for window in timing.needed(0)) < 5 * timing.step
    flat = design.circuit.cells != "sky130" and (design.circuit.instant or coarse)
    shared = {"written": card.switches_to_parallel, "flat": flat, **_pulse_widths(card)}
    if not math.isclose(back := card.reset_tries * shared["twrite"] / shared["treset"], 1):
        shared["back"] = back
    return design.library.place("junction", name, nodes, **_device(design), **shared, **own)


def _device(design: CircuitDesign) -> dict[str, float]:
    junction, noise = design.card.junction, design.card.imperfections.noise_sigma
    always = {"rp": junction.r_parallel, "rap": junction.r_antiparallel}
    extras = {"vhalf": junction.tmr_half_voltage, "sigma": design.noise_in_junction and noise}
    return always | {"period": design.timing.tick} | {k: v for k, v in extras.items() if v}


def _pulse_widths(card: Card) -> dict[str, float]:
    cycle = card.cycle
    return {
        "twrite": card.junction.pulse_width,
        "tread": cycle.read_width,
        "treset": cycle.reset_width,
    }


def decision_path(design: CircuitDesign) -> tuple[str, list[str]]:
    """From the bipolar node `sense` to a logic level: its node, and the lines."""
    place, circuit = design.library.place, design.circuit
    reference, lines = "0", []
    if circuit.comparator_offset:
        reference = "reference"
        lines.append(f"Vreference reference 0 {number(circuit.comparator_offset)}")
    inputs = f"sense {reference}" if design.one_is_parallel else f"{reference} sense"
    lines.append(place("comparator", "comparator", f"{inputs} bit vsense"))
    if not circuit.comparator_delay:
        return "bit", lines
    return "late", [*lines, place("lag", "decision", "bit late", td=circuit.comparator_delay)]


def _output_path(design: CircuitDesign, node: str) -> list[str]:
    place, circuit, lines = design.library.place, design.circuit, []
    if circuit.mode != "free":
        lines.append(place("latch", "latch", f"{node} clock held vlatch", initial="initial"))
        node = "held"
    if design.timing.loop_delay:
        lines.append(place("loopdelay", "loop", f"{node} seen", td=design.timing.loop_delay))
        node = "seen"
    if circuit.interconnect_delay:
        lines.append(place("lag", "wire", f"{node} far", td=circuit.interconnect_delay))
        node = "far"
    return [*lines, place("buffer", "buffer", f"{node} x vlatch")]
