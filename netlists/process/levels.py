"""Find the reference voltages, as a tester would: ramp each one, and watch a copy of its cell."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, warn
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from .assembly import assemble_process, simulate
from .sizing import size_cells

Array = NDArray[np.float64]

_POINTS = 360
_MARGIN = 0.01
"""The ceiling is this share below the limit, since a clock's edge kicks the junction a little."""
_ABOVE_JUNCTION = 0.07
"""Volts between the junction and the summing node, across the two transistors of a write."""
_LIFT_DROP = 0.05
"""Volts that the top loses as the lift lets go."""
_RAIL_DROP = 0.15
"""A rail that lay further above the reset voltage would add only heat."""
_RATED_SUPPLY = 1.95
_LEAST_REACH = 4.0
"""Widths past V50, short of which a write fails too often to go unmentioned."""


@dataclass(frozen=True, eq=False)
class Levels:
    """What each reference must be. `waves` holds what the cells did at each voltage of `ramp`.

    Attributes:
        offset: Volts by which a whole cycle writes more strongly than a steady current does.
        gain: The same for the weights, as a factor.
    """

    design: CircuitDesign
    waves: Mapping[str, Array]
    offset: float = 0.0
    gain: float = 1.0

    def references(self) -> dict[str, float]:
        card, limit = self.design.card, size_cells(self.design.card).limit
        base = self._level("base", abs(card.curve.v50) - self.offset)
        clamp = self._level("read", abs(card.cycle.read_voltage))
        # R_P must pull a node down in the time of the read, while R_AP need only leave it be.
        between = (self._at("parallel", clamp) + 2 * self._at("antiparallel", clamp)) / 3
        reset = abs(card.cycle.reset_voltage)
        return {
            "base": float(base),
            "centre": self._at("top", base) + _LIFT_DROP,
            "ceiling": float(self._level("ceiling", (1 - _MARGIN) * limit)),
            "rail": min(float(self._level("reset", (1 - _MARGIN) * reset)), reset + _RAIL_DROP),
            "clamp": float(clamp),
            "threshold": float(self._level("threshold", between)),
        }

    @property
    def strongest_unit(self) -> float:
        """The most volts of drive that one unit can give."""
        amps = min(self.waves["source"].max(), self.waves["sink"].max())
        return float(amps * size_cells(self.design.card).ohms * self.gain)

    def unit_level(self, cell: str, drive: Array | float) -> Array:
        """The reference at which one `source` or `sink` moves the junction by `drive` volts."""
        ohms = size_cells(self.design.card).ohms * self.gain
        return self._level(cell, np.minimum(drive, self.strongest_unit) / ohms)

    def _level(self, wave: str, wanted: Array | float) -> Array:
        order = np.argsort(self.waves[wave], kind="stable")
        return np.asarray(np.interp(wanted, self.waves[wave][order], self.waves["ramp"][order]))

    def _at(self, wave: str, level: Array) -> float:
        return float(np.interp(level, self.waves["ramp"], self.waves[wave]))


def steady_levels(design: CircuitDesign) -> Levels:
    lines, probes = _replicas(design)
    stop = 1e-9 * design.card.junction.r_antiparallel * size_cells(design.card).driver + 1e-5
    lines.append(f"Vramp ramp 0 PWL(0 0 {number(stop)} {number(design.circuit.supply)})")
    text = assemble_process(design, [], lines).text
    waves, _ = simulate(design, "the references", text, probes, stop, stop / _POINTS)
    _check_reach(design, *(float(waves[name].max()) for name in ("base", "ceiling", "reset")))
    return Levels(design, waves)


def junction_stand_in(
    design: CircuitDesign, name: str, plus: str, minus: str, parallel: bool
) -> str:
    """A resistor that is the junction in one of its states."""
    junction = design.card.junction
    ohms = number(junction.r_parallel if parallel else junction.r_antiparallel)
    if junction.tmr_half_voltage and not parallel:
        roll_off = f"1 + V({plus},{minus})*V({plus},{minus})/{number(junction.tmr_half_voltage**2)}"
        ohms = f"R='{number(junction.r_parallel)}*(1 + {number(junction.tmr)}/({roll_off}))'"
    return f"R{name} {plus} {minus} {ohms}"


def _replicas(design: CircuitDesign) -> tuple[list[str], dict[str, str]]:
    card, place, sizes = design.card, design.library.place, size_cells(design.card)
    lines, probes = [], {"ramp": "ramp", "top": "top_base"}
    # The ports of a driver, but for its junction.
    for name, summed, controls in (
        ("base", "sum_base", "0 0 vdd 0 0 ramp 0 vdd 0"),
        ("ceiling", "vdd", "0 0 vdd 0 0 vdd 0 ramp 0"),
        ("reset", "0", "vdd 0 0 0 vdd vdd 0 0 ramp"),
    ):
        ends, writing = (f"top_{name}", f"bottom_{name}"), name != "reset"
        ports = f"{summed} {' '.join(ends)} {controls} vdd"
        lines.append(place("driver", name, ports, ohms=sizes.ohms, copies=sizes.driver))
        # The reset's rail is set for R_AP, which gets the larger share of it.
        lines.append(
            junction_stand_in(design, name, *ends, writing and not card.switches_to_parallel)
        )
        probes[name] = ",".join(ends if writing else ends[::-1])
    for name in ("parallel", "antiparallel"):
        lines += [
            place("sense", name, f"{name} vdd ramp 0 out_{name} vdd", copies=sizes.sense),
            junction_stand_in(design, name, name, f"ground_{name}", name == "parallel"),
            f"V{name} ground_{name} 0 0",
        ]
    held = number(abs(card.curve.v50) + _ABOVE_JUNCTION)
    lines += [
        place("sense", "threshold", "tripping vdd vdd ramp out vdd", copies=sizes.sense),
        f"Vthreshold tripping 0 {number(design.circuit.supply / 3)}",
        place("source", "source", "0 0 0 ramp pushed vdd", copies=sizes.unit),
        f"Vsource pushed 0 {held}",
        place("sink", "sink", "vdd vdd vdd ramp pulled", copies=sizes.unit),
        f"Vsink pulled 0 {held}",
    ]
    currents = {
        name: f"v{name}#branch" for name in ("parallel", "antiparallel", "threshold", "source")
    }
    return lines, probes | currents | {"sink": "0,vsink#branch", "read": "antiparallel"}


def _check_reach(design: CircuitDesign, base: float, write: float, reset: float) -> None:
    card, circuit = design.card, design.circuit
    v50, width = abs(card.curve.v50), card.curve.effective_width
    where = f"at {circuit.supply:g} V and corner {circuit.corner}, the sky130 driver reaches"
    if base < v50 or min(write, reset) < v50 + width:
        least = min(base, write, reset)
        raise InputError(f"{card.name} switches at {v50:.3g} V, but {where} only {least:.3g} V")
    if circuit.supply > _RATED_SUPPLY:
        warn(f"these transistors are rated for {_RATED_SUPPLY} V, not for {circuit.supply:g} V")
    if write < min(v50 + _LEAST_REACH * width, (1 - _MARGIN) * size_cells(card).limit):
        fails = 1 - float(card.curve.switching(card.curve.polarity * write))
        warn(f"{card.name}: {where} only {write:.3g} V, where {fails:.1%} of the writes fail")
