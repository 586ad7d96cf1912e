"""One cycle of p-bits that stand alone, with a resistor in the place of each junction.

A junction keeps its resistance through a write, so the waveform across the resistor is the true
one. The card's curve then gives the chance of switching exactly, with no need to count.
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
"""Widths on either side of the state in which the weights cancel."""
_LEAST_GAIN = 0.65
"""More current would only load the sum further."""
_MOST_TRIMS, _CLOSE = 4, {False: 0.2, True: 0.03}
"""The trim ends with a step under this share of that drive. The focused rule needs it finer."""
_TRIM_SUPPLY, _DRIFT = 1.8, 0.1001
"""A supply within so many volts of this one has drifted from it, and gets no trim of its own."""


@dataclass(frozen=True, eq=False)
class CycleWaves:
    """What p-bits 1, 2, … did. `waves` holds `time`, and `bias`, `parallel` and `x` of each."""

    design: CircuitDesign
    waves: Signals
    deck: str

    def switching(self, name: int) -> float:
        """The chance that the write switches the junction: its hazard, summed over the pulse."""
        card, write = self.design.card, self.design.timing.write(0)
        times = np.linspace(write.start, write.end, 400)
        volts = card.curve.polarity * np.interp(
            times, self.waves["time"], self.waves[f"bias{name}"]
        )
        staying = np.maximum(1 - card.curve.switching(volts), 1e-20)
        return 1 - math.exp(np.log(staying).mean())

    def drive(self, name: int, curve: Curve | None = None) -> float:
        """The flat pulse that would switch as often, in volts past V50. `curve` may be another."""
        curve = curve or self.design.card.curve
        drives = curve.effective_width * np.linspace(-12, 12, 2401)
        chances = curve.switching(curve.v50 + curve.polarity * drives)
        return float(np.interp(self.switching(name), chances, drives))


def trimmed(design: CircuitDesign, load: Load) -> Trim:
    """Set the references so that a whole cycle follows the card where the weights cancel.

    That is done at room temperature and the usual supply, on a chip without mismatch.
    """
    circuit = replace(design.circuit, mismatch=False)
    step, trim = _TRIM_DRIVE * design.card.curve.effective_width, Trim()
    reach = min(step, max((abs(feed.volts) for feed in load.feeds.values()), default=0.0))
    states = [load.moved(load.balanced, side * reach) for side in (0, 1, -1)]
    # Only a state with more weights on, or with none, tells their errors from that of the base.
    states.append(load.cancelled({"gain_make": 2.0, REST: 1.0}) if load.focused else {})
    volts = _operating_point(design, trim, load, "")
    check_reach(design, *(volts[name] for name in REACH))
    supply = _TRIM_SUPPLY if abs(circuit.supply - _TRIM_SUPPLY) < _DRIFT else circuit.supply
    design = replace(design, circuit=replace(circuit, supply=supply, temperature=ROOM_TEMPERATURE))
    shares = [[step, *(load.volts(state, cell) for cell in trim.gains)] for state in states]
    trust = np.array([1.0 if state else 0.3 for state in states])
    for _ in range(_MOST_TRIMS):
        cycle = run_cycle(design, trim, load, states)
        errors = [cycle.drive(n) - load.volts(state) for n, state in enumerate(states, start=1)]
        # A gain that these states do not show stays as it is.
        rows = np.vstack([trust[:, None] * shares, 0.02 * step * np.eye(3)])
        change = np.linalg.lstsq(rows, [*(trust * errors), 0, 0, 0])[0]
        gains = np.multiply(list(trim.gains.values()), np.clip(1 + change[1:], 0.5, 2))
        # Cells that are far too slow or too loaded cannot be mended, and must show as they are.
        gains *= max(_LEAST_GAIN / gains.mean(), 1)
        offset = round(float(np.clip(trim.offset + change[0] * step, -step, step)), 5)
        trim = Trim(offset, dict(zip(trim.gains, gains.round(4).tolist(), strict=True)))
        if np.abs(shares @ change).max() < _CLOSE[load.focused] * step:
            break
    return trim


def settled_references(
    design: CircuitDesign, trim: Trim, load: Load, banks: float, amps: str = ""
) -> list[str]:
    """The references, which start where they settle alone.

    In a large deck, ngspice may fail to close their loops, and go on from a false solution.
    """
    volts = _operating_point(design, trim, load, amps)
    starts = " ".join(f"V({name})={volts[name]:.6f}" for name in (*FARADS, *load.feeds))
    return [*reference_lines(design, trim, load.levels(design), banks, amps), f".ic {starts}"]


def _operating_point(design: CircuitDesign, trim: Trim, load: Load, amps: str) -> dict[str, float]:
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
    """One p-bit in each state. With `ohms` and `loads`, each has its own junction and weights."""
    design = replace(design, timing=plan_timing(design.card, design.circuit, 1))
    junction = "Rmtj top probe {ohms}" if ohms else _stand_in(design)
    definitions = [
        *pbit_subcircuit(design, load.focused, junction),
        *settled_references(design, trim, load, len(states) / PULSES[load.focused]),
    ]
    lines, probes = (
        list(clock_lines(design, 0, load.focused)),
        {"resetting": "0,vdriver#branch"},
    )
    for name, (state, each) in enumerate(zip(states, loads or repeat(load), strict=False), start=1):
        sources = sum(feed.number * feed.units for feed in each.feeds.values() if feed.volts > 0)
        fanin = strength(sources * size_cells(design.card).unit * SWITCH_FARADS["source"])
        own = {"ohms": ohms[name - 1]} if ohms else {}
        lines.append(pbit_line(name, 0, load.focused, fanin=fanin, **own))
        lines += _weights(design, each.feeds, name, state)
        if load.focused:
            others = {"w": 840e-9, "copies": max(each.fan_in - 1, 1e-3)}
            lines += [
                design.library.place("vote", f"vote{name}", f"0 any{name} poll{name}"),
                design.library.place(
                    "pfet", f"others{name}", f"any{name} vdd poll{name} poll{name}", **others
                ),
            ]
        probes |= {
            f"bias{name}": f"xpbit{name}.top,xpbit{name}.bottom",
            f"sum{name}": f"sum{name}",
            f"parallel{name}": f"xpbit{name}.parallel",
            f"x{name}": f"x{name}",
        }
    text, timing = assemble_process(design, definitions, lines, chip=chip).text, design.timing
    waves, deck = simulate(design, "one cycle", text, probes, timing.sweep, timing.step)
    return CycleWaves(design, waves, deck)


def _stand_in(design: CircuitDesign) -> str:
    """A resistor that is the junction after a reset."""
    junction, parallel = design.card.junction, not design.card.switches_to_parallel
    ohms = number(junction.r_parallel if parallel else junction.r_antiparallel)
    if junction.tmr_half_voltage and not parallel:
        roll_off = f"1 + V(top,probe)*V(top,probe)/{number(junction.tmr_half_voltage**2)}"
        ohms = f"R='{number(junction.r_parallel)}*(1 + {number(junction.tmr)}/({roll_off}))'"
    return f"Rmtj top probe {ohms}"


def _weights(
    design: CircuitDesign, feeds: Mapping[str, Feed], name: int, state: State
) -> Iterator[str]:
    """The units that are on stand as one, and so do those that are off."""
    copies = size_cells(design.card).unit
    for level, feed in feeds.items():
        on = state.get(level, 0.0)
        switches, tail = ("vdd vdd vdd", "vdd 0 vdd"), ""
        if feed.cell == "source":
            switches, tail = (f"idle{name} 0 0", f"idle{name} vdd 0"), " vweight"
        for word, gates, size in zip(("on", "off"), switches, (on, feed.number - on), strict=True):
            if size > 0:
                ports = f"{gates} {level} sum{name}{tail}"
                size = round(size * feed.units * copies, 5)
                yield design.library.place(feed.cell, f"{level}{name}{word}", ports, copies=size)
