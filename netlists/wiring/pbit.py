"""The wiring of one p-bit, and the sources that all p-bits share."""

from dataclasses import dataclass

from ...devices.card import Card
from ..circuit import Circuit
from .curve import curve_lines
from .library import Library, assignment, load_library, number
from .timing import Timing, plan_timing

SUPPLY_CURRENT = "vdd#branch"

_LEAST_OHMS = 1e-6


@dataclass(frozen=True)
class Design:
    """A card and circuit options, with the cells and the timing that follow from them."""

    card: Card
    circuit: Circuit
    library: Library
    timing: Timing


def make_design(card: Card, circuit: Circuit, phases: int) -> Design:
    return Design(card, circuit, load_library(circuit), plan_timing(card.junction, circuit, phases))


def assemble(design: Design, wiring: list[str]) -> str:
    """Put the card, the cells and the supply in front of `wiring`."""
    text = "\n".join(wiring)
    head = "\n".join(
        [
            "",
            f".param {assignment('supply', design.circuit.supply)}",
            *curve_lines(design.card.curve),
        ]
    )
    supply = f"* Supply\nVdd vdd 0 {number(design.circuit.supply)}"
    if design.circuit.delayed:
        head += "\n* At the usual tolerance, delays come out a tenth too long.\n.options trtol=0.3"
    return "\n\n".join([head, *design.library.definitions(text), supply, text])


def clock_line(design: Design, phase: int) -> str:
    timing, node = design.timing, f"clock{phase + 1}"
    return design.library.place(
        "clock", node, node, period=timing.sweep, delay=timing.attempt(phase), width=timing.slot
    )


def pbit_line(design: Design, name: int, gain: str, phase: int, **parameters: float) -> str:
    """Place p-bit `name` between the nodes sum`name` and x`name`."""
    clock = f"clock{phase + 1}" if design.circuit.clocked else "0"
    values = {"delay": design.timing.attempt(phase), **parameters}
    words = (assignment(key, value) for key, value in values.items())
    return f"Xpbit{name} sum{name} {gain} {clock} x{name} vdd pbit {' '.join(words)}"


def pbit_probes(name: int) -> dict[str, str]:
    """The signals inside a p-bit, by our names and ngspice's."""
    return {
        f"sum{name}": f"sum{name}",
        f"bias{name}": f"xpbit{name}.top",
        f"current{name}": f"v.xpbit{name}.vprobe#branch",
        f"sense{name}": f"xpbit{name}.sense",
    }


def pbit_subcircuit(design: Design) -> list[str]:
    drive, drive_lines = drive_path(design)
    bit, decision_lines = decision_path(design)
    initial = "initial" if design.card.curve.sign > 0 else "1 - initial"
    own = {"delay": "delay", "shift": "shift", "slope": "slope", "initial": initial}
    return [
        "* One p-bit, from its summing node to its buffered output",
        ".subckt pbit sum gain clock x vdd params: delay=0 shift=0 slope=1 initial=0",
        *drive_lines,
        _bias_line(design, drive),
        mtj_line(design, "mtj", "top probe", **own),
        "Vprobe probe bottom 0",
        *decision_lines,
        *_output_path(design, bit),
        ".ends pbit",
    ]


def drive_path(design: Design) -> tuple[str, list[str]]:
    """From the nodes `sum` and `gain` to the drive: its node, and the lines."""
    place, flaws = design.library.place, design.card.imperfections
    settling = {"tau": design.circuit.summing_time} if design.circuit.summing_time else {}
    node, lines = "drive", [place("summer", "summer", "sum gain drive", **settling)]
    if flaws.drive_range:
        lines.append(place("limiter", "limiter", f"{node} clipped", range=flaws.drive_range))
        node = "clipped"
    if sigma := flaws.noise_sigma:
        period = design.timing.tick
        lines.append(place("noise", "noise", f"{node} noisy", sigma=sigma, period=period))
        node = "noisy"
    return node, lines


def mtj_line(design: Design, name: str, nodes: str, **own: float | str) -> str:
    shared = {**_ohms(design), "period": design.timing.tick, "redraw": design.timing.redraw}
    return design.library.place("mtj", name, nodes, **shared, **own)


def decision_path(design: Design) -> tuple[str, list[str]]:
    """From the bipolar node `sense` to a logic level: its node, and the lines."""
    place, circuit = design.library.place, design.circuit
    reference, lines = "0", []
    if circuit.comparator_offset:
        reference = "reference"
        lines.append(f"Vreference reference 0 {number(circuit.comparator_offset)}")
    # A falling curve is inverted here, so that more drive always means more ones.
    inputs = " ".join(["sense", reference][:: design.card.curve.sign])
    lines.append(place("comparator", "comparator", f"{inputs} bit vdd"))
    if not circuit.comparator_delay:
        return "bit", lines
    return "late", [*lines, place("lag", "decision", "bit late", td=circuit.comparator_delay)]


def _bias_line(design: Design, drive: str) -> str:
    return design.library.place(
        "bias",
        "bias",
        f"{drive} top bottom sense",
        centre=design.card.curve.v50 + design.circuit.input_offset,
        rsource=max(design.circuit.source_resistance, _LEAST_OHMS),
        **_ohms(design),
    )


def _ohms(design: Design) -> dict[str, float]:
    return {"rp": design.card.junction.r_parallel, "rap": design.card.junction.r_antiparallel}


def _output_path(design: Design, node: str) -> list[str]:
    place, circuit, lines = design.library.place, design.circuit, []
    if circuit.clocked:
        lines.append(place("latch", "latch", f"{node} clock held vdd", initial="initial"))
        node = "held"
    if circuit.interconnect_delay:
        lines.append(place("lag", "wire", f"{node} far", td=circuit.interconnect_delay))
        node = "far"
    return [*lines, place("buffer", "buffer", f"{node} x vdd")]
