"""Simulate one cycle of p-bits that stand alone, and trim the references by it.

A resistor takes the place of each junction. A junction keeps its resistance through a write, so the
waveform across the resistor is the true one. The card's curve then gives the probability of
switching exactly, with no need to count.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from ...devices.curve import Curve
from ..circuit import ROOM_TEMPERATURE
from ..ngspice.transient import Signals
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from ..wiring.timing import plan_timing
from .assembly import assemble_process, simulate
from .load import REST, Feed, Load, State
from .network import SWITCH_FARADS
from .pbit import clock_lines, pbit_line, pbit_subcircuit, strength
from .references import FARADS, PULSES, REACH, Trim, check_reach, reference_lines
from .sizing import size_cells

_TRIM_DRIVE = 2.0
"""The trim looks this many widths to either side of the state in which the weights cancel."""
_MOST_TRIMS = 4
# The trim ends with a step under this fraction of its drive. The focused rule needs it finer.
_SAMPLING_TOLERANCE = 0.2
_FOCUSED_TOLERANCE = 0.03
_EMPTY_STATE_WEIGHT = 0.3
"""The state with no weight on counts this much in the trim's fit, where the others count 1."""
_RIDGE = 0.02
"""This regularisation of the trim's fit leaves a gain as it is if no state shows it."""
_LEAST_GAIN = 0.65
"""The mean trimmed gain is at least this, since more current would only load the sum further."""
_TRIM_SUPPLY = 1.8
_SUPPLY_DRIFT = 0.1001
"""A supply within so many volts of `_TRIM_SUPPLY` has drifted, and gets no trim of its own."""
_WIDEST_DRIVE = 12
"""An equivalent drive is sought within this many widths of V50."""
_VOTE_WIDTH = 840e-9
"""The pfet of the cell `vote` has this width in metres."""


@dataclass(frozen=True, eq=False)
class CycleWaves:
    """The waveforms of p-bits 1, 2, … through one cycle.

    Attributes:
        design: The card, the cells and the timing with which they ran.
        waves: `time`, the current `resetting` from the drivers' supply, and for p-bit n the
            signals `bias<n>`, `sum<n>`, `parallel<n>` and `x<n>`.
        deck: The deck that gave them.
    """

    design: CircuitDesign
    waves: Signals
    deck: str

    def switching(self, name: int) -> float:
        """Return the probability that the write switches the junction of p-bit number `name`.

        The hazard rate that the card's curve gives at each instant is integrated over the pulse.
        """
        curve = self.design.card.curve
        write = self.design.timing.write(0)
        times = np.linspace(write.start, write.end, 400)
        volts = curve.polarity * np.interp(times, self.waves["time"], self.waves[f"bias{name}"])
        staying = np.maximum(1 - curve.switching(volts), 1e-20)
        return 1 - math.exp(np.log(staying).mean())

    def drive(self, name: int, curve: Curve | None = None) -> float:
        """Return the effective drive of the write of p-bit number `name`, in volts past V50.

        It is that of an ideal rectangular pulse with the same probability of switching. That pulse
        is looked up on `curve`, which by default is the card's.
        """
        curve = curve or self.design.card.curve
        drives = curve.effective_width * np.linspace(-_WIDEST_DRIVE, _WIDEST_DRIVE, 2401)
        probabilities = curve.switching(curve.v50 + curve.polarity * drives)
        return float(np.interp(self.switching(name), probabilities, drives))


def trimmed(design: CircuitDesign, load: Load) -> Trim:
    """Return the offset and gain corrections that make a sky130 p-bit follow the card's curve.

    `load` describes the weights on the p-bit. Each round simulates its cycle at a few drives near
    V50, and corrects the offset and the gains of sources and sinks by weighted least squares. That
    is done at room temperature and the usual supply, on a chip without mismatch. An InputError is
    raised if the driver cannot switch the junction.
    """
    trim = Trim()
    volts = _operating_point(design, trim, load, "")
    check_reach(design, *(volts[name] for name in REACH))

    design = _on_the_tester(design)
    scale = _TRIM_DRIVE * design.card.curve.effective_width
    tolerance = _FOCUSED_TOLERANCE if load.focused else _SAMPLING_TOLERANCE
    states = _trim_states(load, scale)
    # The unknowns are the offset in units of `scale`, and the relative change of each gain.
    sensitivities = [[scale, *(load.volts(state, cell) for cell in trim.gains)] for state in states]
    weights = np.array([1.0 if state else _EMPTY_STATE_WEIGHT for state in states])
    rows = np.vstack([weights[:, None] * sensitivities, _RIDGE * scale * np.eye(3)])
    for _ in range(_MOST_TRIMS):
        cycle = run_cycle(design, trim, load, states)
        errors = [cycle.drive(n) - load.volts(state) for n, state in enumerate(states, start=1)]
        change = np.linalg.lstsq(rows, [*(weights * errors), 0, 0, 0])[0]
        gains = np.multiply(list(trim.gains.values()), np.clip(1 + change[1:], 0.5, 2))
        # No trim can cure cells that are far too slow or too loaded, and they must show as such.
        gains *= max(_LEAST_GAIN / gains.mean(), 1)
        offset = round(float(np.clip(trim.offset + change[0] * scale, -scale, scale)), 5)
        trim = Trim(offset, dict(zip(trim.gains, gains.round(4).tolist(), strict=True)))
        if np.abs(sensitivities @ change).max() < tolerance * scale:
            break
    return trim


def _on_the_tester(design: CircuitDesign) -> CircuitDesign:
    """Return the design as it is trimmed: at room temperature, without drift or mismatch."""
    supply = design.circuit.supply
    if abs(supply - _TRIM_SUPPLY) < _SUPPLY_DRIFT:
        supply = _TRIM_SUPPLY
    circuit = replace(design.circuit, mismatch=False, supply=supply, temperature=ROOM_TEMPERATURE)
    return replace(design, circuit=circuit)


def _trim_states(load: Load, volts: float) -> list[State]:
    """Return the four cases in which a p-bit is trimmed, as how many weights of each kind are on.

    In one the weights cancel, and two lie at most `volts` of drive to either side of it. In the
    last they cancel with more of them on, under the focused rule, or else none is on.
    """
    largest_weight = max((abs(feed.volts) for feed in load.feeds.values()), default=0.0)
    drive = min(volts, largest_weight)
    states = [load.moved(load.balanced, side * drive) for side in (0, 1, -1)]
    # Only a state with more weights on, or with none, tells their errors from that of the base.
    if load.focused:
        return [*states, load.cancelled({"gain_make": 2.0, REST: 1.0})]
    return [*states, {}]


def settled_references(
    design: CircuitDesign, trim: Trim, load: Load, banks: float, amps: str = ""
) -> list[str]:
    """Return the lines of the p-bits' shared bias circuits, started at their settled voltages.

    Those voltages come from simulating the circuits alone. In a large deck, ngspice may fail to
    close their loops, and go on from a false solution.

    Args:
        design: The card, the cells and the options of the circuit.
        trim: The chip's corrections to the offset and the gains.
        load: The weights on a typical p-bit, whose currents the circuits set.
        banks: The factor on the size of the capacitors that steady the voltages.
        amps: The SPICE waveform of the reference current, or "" for a constant one.
    """
    volts = _operating_point(design, trim, load, amps)
    starts = " ".join(f"V({name})={volts[name]:.6f}" for name in (*FARADS, *load.feeds))
    return [*reference_lines(design, trim, load.levels(design), banks, amps), f".ic {starts}"]


def _operating_point(design: CircuitDesign, trim: Trim, load: Load, amps: str) -> dict[str, float]:
    """Simulate the p-bits' shared bias circuits alone, and return their steady volts by name.

    The result also has `base`, `ceiling` and `reset`: what copies of the driver reach at no drive,
    in the strongest write and in a reset. `amps` is the reference current's SPICE waveform, or "".
    """
    lines = reference_lines(design, trim, load.levels(design), 1, amps)
    text = assemble_process(design, lines, [".options bypass=0 abstol=1e-11 reltol=1e-4"]).text
    probes = REACH | {name: name for name in (*FARADS, *load.feeds)}
    waves, _ = simulate(design, "the references", text, probes, 1e-12, 1e-12)
    return {name: float(waves[name][0]) for name in probes}


def run_cycle(
    design: CircuitDesign,
    trim: Trim,
    load: Load,
    states: Sequence[State],
    ohms: Sequence[float] = (),
    chip: int = 0,
    loads: Sequence[Load] = (),
) -> CycleWaves:
    """Simulate one cycle of a p-bit in each of `states`, all on the same references.

    Args:
        design: The card, the cells and the options of the circuit.
        trim: The trim of the references.
        load: The weights for which the references are set.
        states: For each p-bit, how many of its weights are on.
        ohms: The resistance of each p-bit's junction. By default it is the card's after a reset.
        chip: The seed of the transistors' mismatch, if the design asks for any.
        loads: The weights of each p-bit. By default all have `load`.

    Returns:
        The waveforms, in which the p-bits count from 1.
    """
    design = replace(design, timing=plan_timing(design.card, design.circuit, 1))
    junction = "Rmtj top probe {ohms}" if ohms else _resistor_line(design)
    definitions = [
        *pbit_subcircuit(design, load.focused, junction),
        *settled_references(design, trim, load, len(states) / PULSES[load.focused]),
    ]
    lines = list(clock_lines(design, 0, load.focused))
    probes = {"resetting": "0,vdriver#branch"}
    pbits = zip(states, loads or repeat(load), strict=False)
    for name, (state, own_load) in enumerate(pbits, start=1):
        parameters: dict[str, float] = {"fanin": _idle_strength(design, own_load)}
        if ohms:
            parameters["ohms"] = ohms[name - 1]
        lines.append(pbit_line(name, 0, load.focused, **parameters))
        lines += _weight_lines(design, own_load.feeds, name, state)
        if load.focused:
            lines += _vote_lines(design, name, own_load.fan_in)
        probes |= {
            f"bias{name}": f"xpbit{name}.top,xpbit{name}.bottom",
            f"sum{name}": f"sum{name}",
            f"parallel{name}": f"xpbit{name}.parallel",
            f"x{name}": f"x{name}",
        }
    text = assemble_process(design, definitions, lines, chip=chip).text
    timing = design.timing
    waves, deck = simulate(design, "one cycle", text, probes, timing.sweep, timing.step)
    return CycleWaves(design, waves, deck)


def _idle_strength(design: CircuitDesign, load: Load) -> int:
    """Return how many parallel inverters it takes to switch all of a p-bit's current sources off.

    They drive the node `idle`. `load` describes the weights on that p-bit.
    """
    sources = sum(feed.number * feed.units for feed in load.feeds.values() if feed.volts > 0)
    return strength(sources * size_cells(design.card).unit * SWITCH_FARADS["source"])


def _resistor_line(design: CircuitDesign) -> str:
    """Return the line of a resistor that stands in for a junction that has been reset."""
    junction = design.card.junction
    if not design.card.switches_to_parallel:
        return f"Rmtj top probe {number(junction.r_parallel)}"
    if not junction.tmr_half_voltage:
        return f"Rmtj top probe {number(junction.r_antiparallel)}"
    roll_off = f"1 + V(top,probe)*V(top,probe)/{number(junction.tmr_half_voltage**2)}"
    ohms = f"{number(junction.r_parallel)}*(1 + {number(junction.tmr)}/({roll_off}))"
    return f"Rmtj top probe R='{ohms}'"


def _weight_lines(
    design: CircuitDesign, feeds: Mapping[str, Feed], name: int, state: State
) -> Iterator[str]:
    """Yield the lines of the weights of p-bit number `name`, each held on or off.

    `feeds` holds the groups of equal weights, and `state` how many of each group are on. Those that
    are on stand as one wide cell, and so do those that are off.
    """
    unit_copies = size_cells(design.card).unit
    for level, feed in feeds.items():
        if feed.cell == "source":
            switches = {"on": f"idle{name} 0 0", "off": f"idle{name} vdd 0"}
            other_ports = f"{level} sum{name} vweight"
        else:
            switches = {"on": "vdd vdd vdd", "off": "vdd 0 vdd"}
            other_ports = f"{level} sum{name}"
        on = state.get(level, 0.0)
        for group, weights in ("on", on), ("off", feed.number - on):
            if weights > 0:
                ports = f"{switches[group]} {other_ports}"
                copies = round(weights * feed.units * unit_copies, 5)
                yield design.library.place(feed.cell, f"{level}{name}{group}", ports, copies=copies)


def _vote_lines(design: CircuitDesign, name: int, clauses: float) -> list[str]:
    """Return the lines of the wired OR that tells p-bit number `name` of an unsatisfied clause.

    This is for a test of the focused rule. The p-bit is in `clauses` clauses: one is held
    unsatisfied, and the rest only load the wire.
    """
    place = design.library.place
    satisfied = f"any{name} vdd poll{name} poll{name}"
    return [
        place("vote", f"vote{name}", f"0 any{name} poll{name}"),
        place("pfet", f"others{name}", satisfied, w=_VOTE_WIDTH, copies=max(clauses - 1, 1e-3)),
    ]
