"""Wire up one p-bit from the sky130 cells, and make the clocks that steer it.

Throughout, `focused` chooses the circuit: that of the focused rule, or that of the paper's.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...common.display import si
from ...common.errors import InputError
from ..ngspice.meters import Window
from ..wiring.library import assignment, number
from ..wiring.pbit import CircuitDesign
from .sizing import EDGE, FOLLOWER, size_cells

_SAMPLING_CLOCKS = "add", "lift", "write", "spare", "read", "take", "keep", "reset"
"""Each phase has these clocks under the paper's rule."""
_FOCUSED_CLOCKS = "wait", "middle", "late", "reset"
"""A focused p-bit is mostly at rest, so it gets few clocks, and makes the others itself."""
_COMPLEMENTS = {"spare": "write", "keep": "take", "wait": "ask"}
"""Each of these clocks is low during the pulse that it names."""
_SAMPLING_LIFT_ENDS = 0.25
"""Under the paper's rule, the summing node is lifted for this fraction of `settle`."""
_ASK_STARTS = 0.15
"""The focused rule asks the clauses for their votes from this fraction of `settle` on."""
_FOCUSED_LIFT_ENDS = 0.5
"""The focused rule ends the lift at this fraction of `settle`."""
_GATE_DELAYS = {"middle": 0.2e-9, "late": 0.31e-9, "ask": 0.28e-9, "take": 0.2e-9, "reset": 0.1e-9}
"""A clock's edge comes this many seconds early, to pass the gates of a focused p-bit."""
_FARADS_PER_COPY = 15e-15
"""One copy of an inverter drives this load in about 0.15 ns."""


class _Pulse(NamedTuple):
    """The seconds into a sweep at which a clock starts to rise, and at which it starts to fall."""

    rise: float
    fall: float


def pbit_subcircuit(design: CircuitDesign, focused: bool, junction: str) -> list[str]:
    """Return the lines that define the subcircuit `pbit`.

    `junction` is the line that places the junction between the nodes `top` and `probe`.
    """
    place = design.library.place
    sizes = size_cells(design.card)
    driver = "sum top bottom idle lift write spare vreset vbase centre vceiling rail vweight"
    sense = "bottom read vclamp vthreshold parallel vsense"
    ports = " ".join([*_signal_ports(focused), *_clock_ports(focused)])
    lines = [
        "* One p-bit, from its summing node to its bit and that bit's complement",
        f".subckt pbit {ports}",
        "+ params: delay=0 offset=1 shift=0 slope=1 fanin=1 fanout=1 ohms=1 initial=0",
        place("driver", "driver", driver, ohms=sizes.ohms, copies=sizes.driver, offset="offset"),
        place("lowfet", "centre", "vweight vcentre centre 0", w=FOLLOWER, copies=sizes.driver),
        "* Only a junction that was read as switched is reset.",
        place("gate", "stay", "switched reset stay vlatch"),
        place("inverter", "undoing", "stay undoing vlatch"),
        place("inverter", "undo", "undoing undo vlatch", copies=sizes.driver),
        place("pfet", "rail", "rail undo vdriver vdriver", w=5e-6, copies=sizes.driver),
        junction,
        "Vprobe probe bottom 0",
        place("sense", "sense", sense, copies=sizes.sense),
    ]
    if not focused:
        return [*lines, *_sampling_logic(design), ".ends pbit"]
    # No clock's corner marks the edges that a focused p-bit makes itself, so the steps are finer.
    return [*lines, *_flipping_logic(design), ".ends pbit", ".options chgtol=1e-14 trtol=2"]


def _idle_copies(design: CircuitDesign) -> str:
    """Return the SPICE expression for how many parallel inverters drive a p-bit's node `idle`.

    That node switches off the p-bit's current sources, and also steers its write driver.
    """
    return f"fanin + {size_cells(design.card).driver - 1}"


def _sampling_logic(design: CircuitDesign) -> list[str]:
    """Return the lines of a p-bit under the paper's rule, whose latch takes the state read."""
    place = design.library.place
    if design.one_is_parallel:
        outputs = "x not"
        initial = "initial"
    else:
        outputs = "not x"
        initial = "1 - initial"
    latch = f"parallel take keep {outputs} vlatch vgate"
    switched = "x" if design.card.curve.polarity > 0 else "not"
    return [
        place("inverter", "idle", "add idle vweight", copies=_idle_copies(design)),
        place("store", "store", latch, copies="fanout", initial=initial),
        f"Vswitched switched {switched} 0",
    ]


def _flipping_logic(design: CircuitDesign) -> list[str]:
    """Return the lines of the control logic and the latch of a p-bit under the focused rule.

    The logic pulses the junction only if one of the p-bit's clauses is unsatisfied. The state that
    is then read decides whether the stored bit flips.
    """
    place = design.library.place
    card = design.card
    wake = "poll any wait middle late wanted idle lift write spare read early after vlatch"
    lines = [
        place("wake", "wake", wake, fanin=_idle_copies(design), copies=size_cells(card).driver)
    ]
    # A junction that is written by negative voltages flips its bit by not switching.
    flip = "switched" if card.curve.polarity > 0 else "stayed"
    reads_parallel = {"switched": card.switches_to_parallel, flip: design.one_is_parallel}
    if not all(reads_parallel.values()):
        lines.append(place("inverter", "other", "parallel antiparallel vlatch"))
    for event, parallel in reads_parallel.items():
        state = "parallel" if parallel else "antiparallel"
        lines += [
            place("nand3", f"see_{event}", f"early {state} after just_{event} vlatch"),
            place("flag", event, f"just_{event} wait {event} not_{event} vlatch"),
        ]
    latch = f"new turn just_{flip} x not vlatch vgate"
    return [
        *lines,
        place("inverter", "turn", f"just_{flip} turn vlatch"),
        place("hold", "old", f"x not_{flip} {flip} new vlatch", initial="initial"),
        place("store", "store", latch, copies="fanout", initial="initial"),
    ]


def pbit_line(name: int, phase: int, focused: bool, **parameters: float) -> str:
    """Return the line that places p-bit number `name` on the clocks of a phase, counted from 0."""
    nodes = [f"{port}{name}" for port in _signal_ports(focused)] + clock_nodes(phase, focused)
    assignments = (assignment(key, value) for key, value in parameters.items())
    return f"Xpbit{name} {' '.join(nodes)} pbit {' '.join(assignments)}"


def strength(farads: float) -> int:
    """Return how many parallel inverters it takes to drive a load of `farads`.

    One is added for the load within the p-bit itself.
    """
    return 1 + math.ceil(farads / _FARADS_PER_COPY)


def clock_nodes(phase: int, focused: bool) -> list[str]:
    """Return the names of the clock nodes of a phase, counted from 0."""
    return [f"{port}_{phase + 1}" for port in _clock_ports(focused)]


def clock_lines(design: CircuitDesign, phase: int, focused: bool) -> Iterator[str]:
    """Yield the voltage source of each clock of a phase, counted from 0."""
    pulses = _pulses(design, phase, focused)
    supply = design.circuit.supply
    for port, node in zip(_clock_ports(focused), clock_nodes(phase, focused), strict=True):
        pulse = pulses[_COMPLEMENTS.get(port, port)]
        levels = (supply, 0) if port in _COMPLEMENTS else (0, supply)
        # ngspice takes a width of 0 for the whole run.
        width = max(pulse.fall - pulse.rise - EDGE, EDGE)
        times = (max(pulse.rise, 0), EDGE, EDGE, width, design.timing.sweep)
        yield f"V{node} {node} 0 PULSE({' '.join(map(number, (*levels, *times)))})"


def summing_seconds(design: CircuitDesign, focused: bool) -> float:
    """Return the seconds for which the weights conduct in one cycle."""
    pulse = _pulses(design, 0, focused)["ask" if focused else "add"]
    return pulse.fall - pulse.rise


def _pulses(design: CircuitDesign, phase: int, focused: bool) -> dict[str, _Pulse]:
    """Return when each clock of a phase rises and falls, in seconds into the sweep, by its name.

    `focused` chooses the clocks of the focused rule's p-bit. Those that only invert another are
    left out. Each corner of a clock costs ngspice five time points, so they coincide where they
    can.
    """
    settle = design.timing.settle(phase)
    write = design.timing.write(phase)
    read = design.timing.read(phase)
    reset = design.timing.reset(phase)
    _check_width(design, "pulse_width", write, 6)
    _check_width(design, "read_width", read, 6)
    _check_width(design, "reset_width", reset, 3)
    if focused:
        ask_starts = settle.start + _ASK_STARTS * settle.width
        lift_ends = settle.start + _FOCUSED_LIFT_ENDS * settle.width
        take_starts = read.part(0.6, 1).start
        lead = {name: min(delay, settle.width / 3) for name, delay in _GATE_DELAYS.items()}
        return {
            "ask": _Pulse(ask_starts, write.end - lead["ask"]),
            "middle": _Pulse(lift_ends - lead["middle"], take_starts - lead["take"]),
            "late": _Pulse(write.start - lead["late"], read.end - lead["reset"]),
            "reset": _Pulse(read.end - lead["reset"], reset.end - 2 * lead["reset"]),
        }
    return {
        # The write ends when the top is grounded. A junction that switched after that would be
        # misread, and so miss its reset.
        "add": _Pulse(settle.start, write.end - 2.5 * EDGE),
        "lift": _Pulse(settle.start, settle.start + _SAMPLING_LIFT_ENDS * settle.width),
        "write": _Pulse(write.start - EDGE, write.end),
        "read": _Pulse(write.end, read.end),
        "take": _Pulse(read.part(0.5, 1).start, read.end),
        "reset": _Pulse(read.end, max(reset.end - 3 * EDGE, read.end)),
    }


def _check_width(design: CircuitDesign, key: str, window: Window, edges: int) -> None:
    """Raise an InputError that names the card's `key` if `window` is under so many clock edges."""
    if window.width < edges * EDGE:
        raise InputError(
            f"{design.card.name}: its {key} of {si(window.width, 's')} is too short for sky130, "
            f"which needs {si(edges * EDGE, 's')} or more"
        )


def _signal_ports(focused: bool) -> tuple[str, ...]:
    """Return the ports of the subcircuit `pbit` for which each p-bit has nodes of its own."""
    if focused:
        return "sum", "idle", "x", "not", "poll", "any"
    return "sum", "idle", "x", "not"


def _clock_ports(focused: bool) -> tuple[str, ...]:
    """Return the clock ports of the subcircuit `pbit`, which all p-bits of a phase share."""
    return _FOCUSED_CLOCKS if focused else _SAMPLING_CLOCKS
