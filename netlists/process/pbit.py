"""The wiring of one transistor p-bit, and the clocks that steer it."""

import math
from collections.abc import Iterator

from ...common.display import si
from ...common.errors import InputError
from ..ngspice.meters import Window
from ..wiring.library import assignment, number
from ..wiring.pbit import CircuitDesign
from .sizing import EDGE, size_cells

REFERENCES = ("vbase", "vcentre", "vceiling", "vrail", "vclamp", "vthreshold")
"""The voltages that all p-bits share, apart from those that set the gain."""

_SHARED_CLOCKS = ("add", "lift", "write", "spare", "read", "take", "reset")
_COMPLEMENTS = {"spare": "write", "keep": "take", "steady": "settle"}
# Shares of `settle` at which the sum starts, and at which its node is let go. The focused rule
# must first find out whether the p-bit is to be pulsed.
_SUMMING = {False: (0.0, 0.25), True: (0.35, 0.53)}
_FARADS_PER_COPY = 15e-15
"""The load that one copy of an inverter drives in about 0.15 ns."""


def pbit_subcircuit(design: CircuitDesign, focused: bool, junction: str) -> list[str]:
    """`junction` is the line that places it between the nodes `top` and `probe`."""
    place, sizes = design.library.place, size_cells(design.card)
    own = "own_" if focused else ""
    clocks = f"idle {own}lift write spare {own}reset"
    driver = f"sum top bottom {clocks} vbase vcentre vceiling vrail vweight"
    sense = f"bottom {own}read vclamp vthreshold parallel vsense"
    ports = " ".join([*_own_ports(focused), *_clock_ports(focused)])
    return [
        "* One p-bit, from its summing node to its bit and that bit's complement",
        f".subckt pbit {ports}",
        "+ params: delay=0 offset=1 shift=0 slope=1 fanin=1 fanout=1 ohms=1 initial=0",
        place("driver", "driver", driver, ohms=sizes.ohms, copies=sizes.driver, offset="offset"),
        junction,
        "Vprobe probe bottom 0",
        place("sense", "sense", sense, copies=sizes.sense),
        *(_flipping(design) if focused else _sampling(design)),
        ".ends pbit",
    ]


def _sampling(design: CircuitDesign) -> list[str]:
    place, same = design.library.place, design.one_is_parallel
    nodes = f"parallel take keep {'x not' if same else 'not x'} vlatch vgate"
    return [
        place("inverter", "idle", "add idle vweight", copies="fanin"),
        place(
            "store", "store", nodes, copies="fanout", initial="initial" if same else "1 - initial"
        ),
    ]


def _flipping(design: CircuitDesign) -> list[str]:
    place, strength = design.library.place, size_cells(design.card).driver
    fired = "parallel" if design.one_is_parallel else "antiparallel"
    return [
        place("focus", "focus", "any settle steady wanted vlatch"),
        place("nand2", "idle", "add wanted idle vweight", copies="fanin"),
        place("and2", "lift", "lift wanted own_lift vlatch", copies=strength),
        place("and2", "read", "read wanted own_read vlatch", copies=strength),
        place("and2", "reset", "reset wanted own_reset vlatch", copies=3 * strength),
        *[place("inverter", "other", f"parallel {fired} vlatch")] * (fired != "parallel"),
        place("nand3", "stay", f"take {fired} wanted stay vlatch"),
        place("inverter", "turn", "stay turn vlatch"),
        place("hold", "old", "x settle steady new vlatch"),
        place(
            "store", "store", "new turn stay x not vlatch vgate", copies="fanout", initial="initial"
        ),
    ]


def pbit_line(name: int, phase: int, focused: bool, **parameters: float) -> str:
    nodes = [f"{port}{name}" for port in _own_ports(focused)]
    nodes += [f"{port}_{phase + 1}" for port in _clock_ports(focused)]
    words = (assignment(key, value) for key, value in parameters.items())
    return f"Xpbit{name} {' '.join(nodes)} pbit {' '.join(words)}"


def strength(farads: float) -> int:
    """Copies of an inverter for a load, to which the p-bit's own is added."""
    return 1 + math.ceil(farads / _FARADS_PER_COPY)


def clock_nodes(phase: int, focused: bool) -> list[str]:
    return [f"{port}_{phase + 1}" for port in _clock_ports(focused)]


def clock_lines(design: CircuitDesign, phase: int, focused: bool) -> Iterator[str]:
    pulses, supply = _pulses(design, phase, focused), design.circuit.supply
    for port, node in zip(_clock_ports(focused), clock_nodes(phase, focused), strict=True):
        start, end, fall = pulses[_COMPLEMENTS.get(port, port)]
        levels = (supply, 0) if port in _COMPLEMENTS else (0, supply)
        # ngspice takes a width of 0 for the whole run.
        times = (max(start, 0), EDGE, fall, max(end - start - EDGE, EDGE), design.timing.sweep)
        yield f"V{node} {node} 0 PULSE({' '.join(map(number, (*levels, *times)))})"


def summing_seconds(design: CircuitDesign, focused: bool) -> float:
    """How long the weights conduct in one cycle."""
    start, end, _ = _pulses(design, 0, focused)["add"]
    return end - start


def _pulses(
    design: CircuitDesign, phase: int, focused: bool
) -> dict[str, tuple[float, float, float]]:
    """When each clock starts to rise and to fall, and how long it falls.

    Each corner of a clock costs ngspice five time points, so they coincide where they can.
    """
    timing = design.timing
    settle, write, read = timing.settle(phase), timing.write(phase), timing.read(phase)
    _check_width(design, "pulse_width", write, 6)
    _check_width(design, "read_width", read, 6)
    _check_width(design, "reset_width", timing.reset(phase), 3)
    adds, lets_go = (settle.start + share * settle.width for share in _SUMMING[focused])
    writes = write.start - EDGE
    return {
        "settle": (settle.start, writes, EDGE),
        # The write ends when the top is grounded, which takes the p-bit about an edge.
        "add": (adds, write.end - 2 * EDGE, 2 * EDGE),
        "lift": (adds, lets_go, EDGE),
        "write": (writes, write.end, EDGE),
        "read": (write.end, read.end, EDGE),
        "take": (read.start + 0.6 * read.width, read.end - EDGE, EDGE),
        "reset": (read.end, timing.reset(phase).end, EDGE),
    }


def _check_width(design: CircuitDesign, key: str, window: Window, edges: int) -> None:
    if window.width < edges * EDGE:
        raise InputError(
            f"{design.card.name}: its {key} of {si(window.width, 's')} is too short for sky130, "
            f"which needs {si(edges * EDGE, 's')} or more"
        )


def _own_ports(focused: bool) -> tuple[str, ...]:
    return ("sum", "idle", "x", "not", *(("any",) if focused else ()))


def _clock_ports(focused: bool) -> tuple[str, ...]:
    return (*_SHARED_CLOCKS, *(("settle", "steady") if focused else ("keep",)))
