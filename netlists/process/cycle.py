"""One cycle of p-bits that stand alone, with a resistor in the place of each junction.

A junction keeps its resistance through a write, so the waveform across the resistor is the true
one. The card's curve then gives the chance of switching exactly, with no need to count.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..ngspice.transient import Signals
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from ..wiring.timing import plan_timing
from .assembly import assemble_process, simulate
from .levels import Levels, junction_stand_in, steady_levels
from .network import SWITCH_FARADS
from .pbit import clock_lines, pbit_line, pbit_subcircuit, strength
from .sizing import size_cells

_LARGEST_UNIT = 4.0
"""In widths. A larger drive is made of several units."""
_TRIM_DRIVE = 2.0


@dataclass(frozen=True)
class Load:
    """The rule of a p-bit, and the units on its summing node."""

    focused: bool = False
    sources: int = 6
    sinks: int = 6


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

    def drive(self, name: int) -> float:
        """The flat pulse that would switch as often, in volts past V50."""
        curve = self.design.card.curve
        drives = curve.effective_width * np.linspace(-12, 12, 2401)
        chances = curve.switching(curve.v50 + curve.polarity * drives)
        return float(np.interp(self.switching(name), chances, drives))


def trimmed_levels(design: CircuitDesign, load: Load) -> Levels:
    """The references of a chip without mismatch, set so that a whole cycle follows the card."""
    nominal = replace(design, circuit=replace(design.circuit, mismatch=False))
    levels, step = steady_levels(nominal), _TRIM_DRIVE * design.card.curve.effective_width
    cycle = run_cycle(nominal, levels, load, [-step, 0.0, step])
    low, middle, high = (cycle.drive(name) for name in (1, 2, 3))
    # Cells that are far too slow cannot be mended by a trim, and must show as they are.
    gain = float(np.clip((high - low) / (2 * step), 0.5, 2.0))
    return replace(levels, offset=float(np.clip(middle / gain, -step, step)), gain=gain)


def run_cycle(
    design: CircuitDesign,
    levels: Levels,
    load: Load,
    drives: Sequence[float],
    ohms: Sequence[float] = (),
    chip: int = 0,
) -> CycleWaves:
    """One p-bit for each drive, in volts past V50. With `ohms`, those are its junctions."""
    design = replace(design, timing=plan_timing(design.card, design.circuit, 1))
    junction = junction_stand_in(
        design, "mtj", "top", "probe", not design.card.switches_to_parallel
    )
    definition = pbit_subcircuit(
        design, load.focused, "Rmtj top probe {ohms}" if ohms else junction
    )
    lines = [*reference_lines(levels), *clock_lines(design, 0, load.focused)]
    probes: dict[str, str] = {}
    for name, drive in enumerate(drives, start=1):
        own = {"ohms": ohms[name - 1]} if ohms else {}
        fanin = strength(load.sources * size_cells(design.card).unit * SWITCH_FARADS["source"])
        lines += [
            pbit_line(name, 0, load.focused, fanin=fanin, **own),
            *_weights(design, levels, load, name, drive),
            *[f"Vany{name} any{name} vdd 0"] * load.focused,
        ]
        probes |= {
            f"bias{name}": f"xpbit{name}.top,xpbit{name}.bottom",
            f"sum{name}": f"sum{name}",
            f"parallel{name}": f"xpbit{name}.parallel",
            f"x{name}": f"x{name}",
        }
    text, timing = assemble_process(design, definition, lines, chip=chip).text, design.timing
    return CycleWaves(
        design, *simulate(design, "one cycle", text, probes, timing.sweep, timing.step)
    )


def reference_lines(levels: Levels) -> list[str]:
    return [f"Vv{name} v{name} 0 {volts:.5f}" for name, volts in levels.references().items()]


def _weights(
    design: CircuitDesign, levels: Levels, load: Load, name: int, drive: float
) -> list[str]:
    """The units that give `drive`, and the rest of the load, which is off."""
    place, copies = design.library.place, size_cells(design.card).unit
    width, lines = design.card.curve.effective_width, []
    used = max(math.ceil(abs(drive) / (_LARGEST_UNIT * width)), 1)
    for cell, count, sign, on, off in (
        ("source", load.sources, 1, f"idle{name} 0 0", f"idle{name} vdd 0"),
        ("sink", load.sinks, -1, "vdd vdd vdd", "0 vdd vdd"),
    ):
        level, units = f"{cell}{name}", used * (sign * drive > 0)
        rest = f"{level} sum{name}{' vweight' * (cell == 'source')}"
        volts = levels.unit_level(cell, abs(drive) / used or width)
        lines.append(f"V{level} {level} 0 {number(round(float(volts), 5))}")
        for state, switches, size in ("on", on, units), ("off", off, count - units):
            if size > 0:
                lines.append(
                    place(cell, f"{level}{state}", f"{switches} {rest}", copies=size * copies)
                )
    return lines
