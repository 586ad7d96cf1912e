"""The design that a deck is built to, and the wiring of one p-bit with ideal analog stages."""

import math
from dataclasses import dataclass

from ...common.errors import warn
from ...devices.card import Card
from ..circuit import ROOM_TEMPERATURE, Circuit, family_of
from .curve import curve_lines
from .library import Library, assignment, load_library, number
from .modes.base import Timing
from .timing import plan_timing

SUPPLY_CURRENT = "vdd#branch"
RAILS = ("gate", "sense", "latch")
"""Each of these parts has its own node v`part`, fed from the supply through an ammeter."""

_LEAST_OHMS = 1e-6
"""An ideal driver is given this source resistance, since a SPICE resistor cannot be 0."""
_FEWEST_PULSE_STEPS = 5
"""A junction needs so many time steps in each pulse to integrate its switching rate."""
_NO_TMR_BIAS = 100
"""At so many times `tmr_half_voltage`, next to nothing is left of the TMR."""
_JUNCTION_PARAMETERS = ("delay", "shift", "slope")
"""A p-bit hands these parameters of its own on to its junction."""


@dataclass(frozen=True)
class CircuitDesign:
    """A card and circuit options, with the cells and the timing that follow from them.

    Attributes:
        card: The device.
        circuit: The options of the circuit.
        library: The cells that the deck may place.
        timing: When things happen in a sweep.
        focus: The parameters of the cell `focus` if the p-bits flip their bits, and else None.
    """

    card: Card
    circuit: Circuit
    library: Library
    timing: Timing
    focus: dict[str, float] | None = None

    @property
    def one_is_parallel(self) -> bool:
        """Return whether a junction in R_P stands for the bit 1."""
        return self.card.one_is_parallel

    @property
    def noise_in_junction(self) -> bool:
        """Return whether the cells can put input noise into the junction's threshold.

        A user's cells may lack the parameters for that. The noise is then added to the drive.
        """
        junction = "junction" if self.timing.has_pulses else "mtj"
        takes = self.library.takes
        return takes(junction, "sigma") and takes("noise", "sigma", "period")

    @property
    def signal_ports(self) -> tuple[str, ...]:
        """Return the ports of a p-bit that lead to nodes of its own: its inputs and its bit."""
        return ("up", "down", "sum", "x") if self.focus else ("sum", "x")

    @property
    def clock_ports(self) -> tuple[str, ...]:
        """Return the ports of a p-bit by which its phase steers it."""
        if self.focus:
            return (*self.timing.clock_ports, "sample")
        return self.timing.clock_ports


def make_design(card: Card, circuit: Circuit, phases: int) -> CircuitDesign:
    """Return the card and the circuit with their cells and timing, for a test bench's p-bits.

    No problem or machine is needed. `phases` is the number of clock phases in a sweep.
    """
    timing = plan_timing(card, circuit, phases)
    return CircuitDesign(card, circuit, load_library(circuit), timing)


def assemble(design: CircuitDesign, wiring: list[str]) -> str:
    """Return a netlist: the card's curve, the cells' definitions, the supply, and then `wiring`."""
    circuit = design.circuit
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
    text = "\n".join(wiring)
    cells = design.library.definitions(text)
    return "\n\n".join(["\n".join(head), *cells, "\n".join(supply), text])


def pbit_line(design: CircuitDesign, name: int, gain: str, phase: int, **parameters: float) -> str:
    """Return the line that places p-bit `name` between the nodes sum`name` and x`name`.

    `gain` is the node that carries G0, and `phase` counts from 0.
    """
    own_nodes = [f"{port}{name}" for port in design.signal_ports]
    clocks = [f"{port}{phase + 1}" for port in design.clock_ports]
    nodes = " ".join([*own_nodes, gain, *clocks, "vdd"])
    values = {"delay": design.timing.attempt(phase), **parameters}
    return f"Xpbit{name} {nodes} pbit {_assignments(values)}"


def pbit_subcircuit(design: CircuitDesign) -> list[str]:
    """Return the lines that define the subcircuit `pbit`, from its summing node to its output."""
    drive, lines = drive_path(design)
    if limits := design.card.junction.voltage_limits:
        low, high = (f"{number(limit)} - centre" for limit in limits)
        lines.append(design.library.place("clamp", "clamp", f"{drive} safe", low=low, high=high))
        drive = "safe"
    bit, decision_lines = decision_path(design)
    if design.timing.has_pulses:
        lines += _pulsed_junction_lines(design, drive)
    else:
        lines += _biased_junction_lines(design, drive)
    lines += ["Vprobe probe bottom 0", *decision_lines]
    if design.focus:
        lines += _flip_lines(design.library, design.focus, bit)
        bit = "new"
    ports = " ".join([*design.signal_ports, "gain", *design.clock_ports, "vdd"])
    centre = design.card.curve.v50 + design.circuit.input_offset
    defaults = {"delay": 0, "centre": centre, "shift": 0, "slope": 1, "initial": 0}
    return [
        "* One p-bit, from its summing node to its buffered output",
        f".subckt pbit {ports} params: {_assignments(defaults | design.timing.pbit_defaults)}",
        *lines,
        *_output_lines(design, bit),
        ".ends pbit",
    ]


def _assignments(values: dict[str, float]) -> str:
    """Return SPICE parameters as `key=value`, with spaces between them."""
    return " ".join(assignment(key, value) for key, value in values.items())


def drive_path(design: CircuitDesign) -> tuple[str, list[str]]:
    """Return the output node and the lines of the stages that form a p-bit's drive G0 · I.

    Their inputs are the nodes `sum` and `gain`. A limiter and noise follow where they are needed.
    """
    place = design.library.place
    imperfections = design.card.imperfections
    settling = {"tau": design.circuit.summing_time} if design.circuit.summing_time else {}
    lines = [place("summer", "summer", "sum gain drive", **settling)]
    node = "drive"
    if drive_range := imperfections.drive_range:
        lines.append(place("limiter", "limiter", f"{node} clipped", range=drive_range))
        node = "clipped"
    sigma = imperfections.noise_sigma
    if sigma and not design.noise_in_junction:
        if design.card.junction.voltage_limits:
            warn("your cells lack the parameter sigma, so the voltage limits clip the noise too")
        period = design.timing.tick
        lines.append(place("noise", "noise", f"{node} noisy", sigma=sigma, period=period))
        node = "noisy"
    return node, lines


def _pulsed_junction_lines(design: CircuitDesign, drive: str) -> list[str]:
    """Return a junction between `top` and `probe`, with the cells that pulse it and read it.

    `drive` is the node that carries G0 · I. The read signal comes out at the node `sense`.
    """
    place = design.library.place
    cycle = design.card.cycle
    parameters = {name: name for name in _JUNCTION_PARAMETERS}
    terminals, channel = _write_channel(design, step="step", always_read=False)
    if channel:
        parameters["disturb"] = "0"  # The read does not flow through the channel.
    enables = "wanted enable" if design.focus else "vdd vdd"
    source = _source_parameters(design)
    pulses = {"vread": cycle.read_voltage, "vreset": cycle.reset_voltage}
    ohms = _resistances(design.card, cycle.read_voltage)
    return [
        place("driver", "driver", f"{drive} step {enables} top", **source, **pulses),
        *channel,
        junction_line(design, "mtj", terminals, **parameters),
        place("reader", "reader", "top bottom step sense", vread=cycle.read_voltage, **ohms),
    ]


def _biased_junction_lines(design: CircuitDesign, drive: str) -> list[str]:
    """Return a junction between `top` and `probe`, with the cell that holds its bias and reads it.

    `drive` is the node that carries G0 · I. The read signal comes out at the node `sense`.
    """
    junction = design.card.junction
    parameters = {name: name for name in _JUNCTION_PARAMETERS}
    parameters |= design.timing.mtj_parameters()
    parameters["initial"] = "initial" if design.one_is_parallel else "1 - initial"
    terminals, channel = _write_channel(design, step="0", always_read=True)
    # This read happens at the bias of the write, so it must hold where the TMR is least.
    highest = junction.largest_voltage or _NO_TMR_BIAS * (junction.tmr_half_voltage or 0.0)
    source = _source_parameters(design)
    ohms = _resistances(design.card, highest)
    return [
        design.library.place("bias", "bias", f"{drive} top bottom sense", **source, **ohms),
        *channel,
        mtj_line(design, "mtj", terminals, **parameters),
    ]


def _write_channel(design: CircuitDesign, step: str, always_read: bool) -> tuple[str, list[str]]:
    """Return the two nodes for the tunnel barrier, and the line of any separate write channel.

    Only a junction with three terminals has such a channel. `step` is the node that marks the read
    pulse. With `always_read` there is no such pulse.
    """
    ohms = design.card.junction.write_resistance
    if not ohms:
        return "top probe", []
    nodes = f"top probe bottom {step} barrier"
    line = design.library.place("writechannel", "channel", nodes, rw=ohms, both=always_read)
    return "barrier 0", [line]


def _source_parameters(design: CircuitDesign) -> dict[str, float | str]:
    """Return the parameters of a junction's voltage source: its bias at no drive, and its ohms."""
    return {"centre": "centre", "rsource": max(design.circuit.source_resistance, _LEAST_OHMS)}


def _resistances(card: Card, volts: float) -> dict[str, float]:
    """Return R_P and R_AP in ohms at a bias of `volts`, as the parameters `rp` and `rap`."""
    return {"rp": card.junction.r_parallel, "rap": float(card.junction.resistance(False, volts))}


def mtj_line(design: CircuitDesign, name: str, nodes: str, **parameters: float | str) -> str:
    """Return the line that places the cell `mtj`: the junction of the modes without pulses."""
    parameters.setdefault("redraw", design.timing.redraw)
    return design.library.place("mtj", name, nodes, **_device_parameters(design), **parameters)


def junction_line(design: CircuitDesign, name: str, nodes: str, **parameters: float | str) -> str:
    """Return the line that places the cell `junction`: the junction of the pulsed mode.

    `parameters` holds what is this junction's own: the `delay` of its write in seconds, the `shift`
    of its V50 in volts, and its relative `slope`.
    """
    card = design.card
    shared = _device_parameters(design)
    shared["written"] = card.switches_to_parallel
    shared["flat"] = _pulses_count_as_flat(design)
    shared |= pulse_widths(card)
    tries_per_write_width = card.reset_tries * card.junction.pulse_width / card.cycle.reset_width
    if not math.isclose(tries_per_write_width, 1):
        shared["back"] = tries_per_write_width
    return design.library.place("junction", name, nodes, **shared, **parameters)


def _pulses_count_as_flat(design: CircuitDesign) -> bool:
    """Return whether a junction may treat each pulse as constant, and sample it only once.

    Otherwise it integrates over the pulse. Sampling needs an ideal driver, and either a circuit
    with no delays or time steps that are too long to integrate.
    """
    if not family_of(design.circuit).has_ideal_drivers:
        return False
    shortest = min(window.width for window in design.timing.needed(0))
    return design.circuit.instant or shortest < _FEWEST_PULSE_STEPS * design.timing.step


def _device_parameters(design: CircuitDesign) -> dict[str, float]:
    """Return the parameters that the cells `mtj` and `junction` share: ohms, period and noise."""
    junction = design.card.junction
    parameters = {
        "rp": junction.r_parallel,
        "rap": junction.r_antiparallel,
        "period": design.timing.tick,
    }
    if junction.tmr_half_voltage:
        parameters["vhalf"] = junction.tmr_half_voltage
    sigma = design.card.imperfections.noise_sigma
    if sigma and design.noise_in_junction:
        parameters["sigma"] = sigma
    return parameters


def pulse_widths(card: Card) -> dict[str, float]:
    """Return the seconds of the write, the read and the reset, as parameters of a cell."""
    return {
        "twrite": card.junction.pulse_width,
        "tread": card.cycle.read_width,
        "treset": card.cycle.reset_width,
    }


def decision_path(design: CircuitDesign) -> tuple[str, list[str]]:
    """Return the output node and the lines of the comparator that turns a read into a bit.

    Its input is the node `sense`. The circuit's comparator offset and delay are included.
    """
    place = design.library.place
    circuit = design.circuit
    lines = []
    reference = "0"
    if circuit.comparator_offset:
        reference = "reference"
        lines.append(f"Vreference reference 0 {number(circuit.comparator_offset)}")
    inputs = f"sense {reference}" if design.one_is_parallel else f"{reference} sense"
    lines.append(place("comparator", "comparator", f"{inputs} bit vsense"))
    if not circuit.comparator_delay:
        return "bit", lines
    return "late", [*lines, place("lag", "decision", "bit late", td=circuit.comparator_delay)]


def _flip_lines(library: Library, focus: dict[str, float], fired: str) -> list[str]:
    """Return the lines of the focused rule's logic, which forms a p-bit's input and its next bit.

    The node `new` is the old bit, flipped if the p-bit is in an unsatisfied clause and the node
    `fired` is high. The bit and that condition are latched from the write on, since a flip changes
    both. `focus` holds the parameters of the cell that weighs make and break.
    """
    return [
        library.place("focus", "focus", "up down x sum wanted", **focus),
        library.place("latch", "enable", "wanted sample enable vlatch"),
        library.place("latch", "old", "x sample old vlatch", initial="initial"),
        library.place("flip", "flip", f"old {fired} enable new vlatch"),
    ]


def _output_lines(design: CircuitDesign, node: str) -> list[str]:
    """Return the lines that lead a p-bit's decision from `node` to its output `x`.

    They place a latch if there is a clock, any loop and interconnect delays, and a buffer.
    """
    place = design.library.place
    lines = []
    if design.timing.has_clock:
        lines.append(place("latch", "latch", f"{node} clock held vlatch", initial="initial"))
        node = "held"
    if design.timing.loop_delay:
        lines.append(place("loopdelay", "loop", f"{node} seen", td=design.timing.loop_delay))
        node = "seen"
    if design.circuit.interconnect_delay:
        lines.append(place("lag", "wire", f"{node} far", td=design.circuit.interconnect_delay))
        node = "far"
    return [*lines, place("buffer", "buffer", f"{node} x vlatch")]
