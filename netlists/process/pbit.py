"""The wiring of one transistor p-bit, and the clocks that steer it."""

import math
from collections.abc import Iterator

from ...common.display import si
from ...common.errors import InputError
from ..ngspice.meters import Window
from ..wiring.library import assignment, number
from ..wiring.pbit import CircuitDesign
from .sizing import EDGE, FOLLOWER, size_cells

_CLOCKS = {
    False: ("add", "lift", "write", "spare", "read", "take", "keep", "reset"),
    True: ("wait", "middle", "late", "reset"),
}
"""Of each phase. A focused p-bit is mostly at rest, so it gets few, and makes the others itself."""
_COMPLEMENTS = {"spare": "write", "keep": "take", "wait": "ask"}
_LIFTING = 0.25
"""The share of `settle` for which the summing node is lifted."""
_ASKING, _LIFTED = 0.15, 0.5
"""The focused rule asks for votes at one share of `settle`, and ends the lift at another."""
_GATING = {"middle": 0.2e-9, "late": 0.31e-9, "ask": 0.28e-9, "take": 0.2e-9, "reset": 0.1e-9}
"""Seconds by which a clock comes early, to pass the gates of a focused p-bit."""
_FARADS_PER_COPY = 15e-15
"""The load that one copy of an inverter drives in about 0.15 ns."""


def pbit_subcircuit(design: CircuitDesign, focused: bool, junction: str) -> list[str]:
    """`junction` is the line that places it between the nodes `top` and `probe`."""
    place, sizes = design.library.place, size_cells(design.card)
    driver = "sum top bottom idle lift write spare vreset vbase centre vceiling rail vweight"
    sense = "bottom read vclamp vthreshold parallel vsense"
    ports = " ".join([*_own_ports(focused), *_CLOCKS[focused]])
    return [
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
        *(_flipping(design) if focused else _sampling(design)),
        ".ends pbit",
        # No clock's corner marks the edges that a focused p-bit makes itself.
        *[".options chgtol=1e-14 trtol=2"] * focused,
    ]


def _idle_copies(design: CircuitDesign) -> str:
    return f"fanin + {size_cells(design.card).driver - 1}"


def _sampling(design: CircuitDesign) -> list[str]:
    place, same = design.library.place, design.one_is_parallel
    nodes = f"parallel take keep {'x not' if same else 'not x'} vlatch vgate"
    return [
        place("inverter", "idle", "add idle vweight", copies=_idle_copies(design)),
        place(
            "store", "store", nodes, copies="fanout", initial="initial" if same else "1 - initial"
        ),
        f"Vswitched switched {'x' if design.card.curve.polarity > 0 else 'not'} 0",
    ]


def _flipping(design: CircuitDesign) -> list[str]:
    place, card = design.library.place, design.card
    own = "wanted idle lift write spare read early after"
    strengths: dict[str, float | str]
    strengths = {"fanin": _idle_copies(design), "copies": size_cells(card).driver}
    lines = [place("wake", "wake", f"poll any wait middle late {own} vlatch", **strengths)]
    # A junction that is written by negative voltages flips its bit by not switching.
    fired = "switched" if card.curve.polarity > 0 else "stayed"
    states = {"switched": card.switches_to_parallel, fired: design.one_is_parallel}
    if not all(states.values()):
        lines.append(place("inverter", "other", "parallel antiparallel vlatch"))
    for event, parallel in states.items():
        state = "parallel" if parallel else "antiparallel"
        lines += [
            place("nand3", f"see_{event}", f"early {state} after just_{event} vlatch"),
            place("flag", event, f"just_{event} wait {event} not_{event} vlatch"),
        ]
    nodes = f"new turn just_{fired} x not vlatch vgate"
    return [
        *lines,
        place("inverter", "turn", f"just_{fired} turn vlatch"),
        place("hold", "old", f"x not_{fired} {fired} new vlatch", initial="initial"),
        place("store", "store", nodes, copies="fanout", initial="initial"),
    ]


def pbit_line(name: int, phase: int, focused: bool, **parameters: float) -> str:
    nodes = [f"{port}{name}" for port in _own_ports(focused)]
    nodes += [f"{port}_{phase + 1}" for port in _CLOCKS[focused]]
    words = (assignment(key, value) for key, value in parameters.items())
    return f"Xpbit{name} {' '.join(nodes)} pbit {' '.join(words)}"


def strength(farads: float) -> int:
    """Copies of an inverter for a load, to which the p-bit's own is added."""
    return 1 + math.ceil(farads / _FARADS_PER_COPY)


def clock_nodes(phase: int, focused: bool) -> list[str]:
    return [f"{port}_{phase + 1}" for port in _CLOCKS[focused]]


def clock_lines(design: CircuitDesign, phase: int, focused: bool) -> Iterator[str]:
    pulses, supply = _pulses(design, phase, focused), design.circuit.supply
    for port, node in zip(_CLOCKS[focused], clock_nodes(phase, focused), strict=True):
        start, end, fall = pulses[_COMPLEMENTS.get(port, port)]
        levels = (supply, 0) if port in _COMPLEMENTS else (0, supply)
        # ngspice takes a width of 0 for the whole run.
        times = (max(start, 0), EDGE, fall, max(end - start - EDGE, EDGE), design.timing.sweep)
        yield f"V{node} {node} 0 PULSE({' '.join(map(number, (*levels, *times)))})"


def summing_seconds(design: CircuitDesign, focused: bool) -> float:
    """How long the weights conduct in one cycle."""
    start, end, _ = _pulses(design, 0, focused)["ask" if focused else "add"]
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
    _check_width(design, "reset_width", reset := timing.reset(phase), 3)
    if focused:
        asks, lets_go = (settle.start + share * settle.width for share in (_ASKING, _LIFTED))
        lead = {name: min(each, settle.width / 3) for name, each in _GATING.items()}
        return {
            "ask": (asks, write.end - lead["ask"], EDGE),
            "middle": (lets_go - lead["middle"], read.part(0.6, 1).start - lead["take"], EDGE),
            "late": (write.start - lead["late"], read.end - lead["reset"], EDGE),
            "reset": (read.end - lead["reset"], reset.end - 2 * lead["reset"], EDGE),
        }
    return {
        # The write ends when the top is grounded. A junction that switched after that would be
        # misread, and so miss its reset.
        "add": (settle.start, write.end - 2.5 * EDGE, EDGE),
        "lift": (settle.start, settle.start + _LIFTING * settle.width, EDGE),
        "write": (write.start - EDGE, write.end, EDGE),
        "read": (write.end, read.end, EDGE),
        "take": (read.part(0.5, 1).start, read.end, EDGE),
        "reset": (read.end, max(reset.end - 3 * EDGE, read.end), EDGE),
    }


def _check_width(design: CircuitDesign, key: str, window: Window, edges: int) -> None:
    if window.width < edges * EDGE:
        raise InputError(
            f"{design.card.name}: its {key} of {si(window.width, 's')} is too short for sky130, "
            f"which needs {si(edges * EDGE, 's')} or more"
        )


def _own_ports(focused: bool) -> tuple[str, ...]:
    return ("sum", "idle", "x", "not", *(("poll", "any") if focused else ()))
