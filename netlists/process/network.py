"""The weights as unit current sources. Switches in series are the gate of each."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...machine.machine import Machine
from ..wiring.library import Library
from ..wiring.network import source_paths
from ..wiring.pbit import CircuitDesign
from .sizing import size_cells

_SWITCHES = 3
_LARGEST_STEP = 6.5
"""Widths of drive that one unit gives at any corner."""
_WIDEST = 4
SWITCH_FARADS = {"source": 3.3e-15, "sink": 1e-15}


@dataclass
class UnitWeights:
    """The lines of a network, and the loads by which its p-bits are sized.

    A signal is the name of a node, with `-` in front for its complement.

    Attributes:
        levels: For each reference that sets a gain: its cell, and the input I of one unit.
        farads: The switches on each node.
        units: How many there are of each cell.
        repeated: Transistors that the lines do not show, in the further units of a weight.
    """

    library: Library
    copies: int = 1
    gates: dict[str, str] = field(default_factory=dict)
    weights: list[str] = field(default_factory=list)
    levels: dict[str, tuple[str, float]] = field(default_factory=dict)
    farads: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    units: Counter[str] = field(default_factory=Counter)
    repeated: int = 0

    @property
    def lines(self) -> list[str]:
        gates = ["", "* Gates", *self.gates.values()] if self.gates else []
        return [*gates, "", "* Weights", *self.weights]

    def add(
        self, target: int, signals: Sequence[str], level: str, step: float, units: float
    ) -> None:
        """`units` of `step` each go to `target` while `signals` hold. Above 0, they add current."""
        cell = "source" if step > 0 else "sink"
        self.levels[level] = (cell, abs(step))
        if cell == "source":
            # A sink needs no clock: between writes its summing node is at ground.
            nodes = [
                f"idle{target}",
                *(self.node(_not(s)) for s in self._fewer(signals, _SWITCHES - 1)),
            ]
        else:
            nodes = [self.node(signal) for signal in self._fewer(signals, _SWITCHES)]
        copies = units * self.copies
        for node in nodes:
            self.farads[node] += copies * SWITCH_FARADS[cell]
        nodes += ["0" if cell == "source" else "vdd"] * (_SWITCHES - len(nodes))
        ports = " ".join([*nodes, level, f"sum{target}", *["vweight"] * (cell == "source")])
        name = f"w{target}_{len(self.weights) + 1}"
        self.weights.append(self.library.place(cell, name, ports, copies=copies))
        self.units[cell] += max(round(units), 1)
        self.repeated += (_SWITCHES + 1) * max(round(units) - 1, 0)

    def node(self, signal: str) -> str:
        """The node that carries a signal. A complement gets an inverter, unless a p-bit has it."""
        if not signal.startswith("-"):
            return signal
        if signal.startswith("-x"):
            return f"not{signal[2:]}"
        node = f"not_{signal[1:]}"
        self.gates[node] = self.library.place("inverter", node, f"{signal[1:]} {node} vgate")
        return node

    def product(self, signals: Sequence[str]) -> str:
        """The signal that is true when all of these are, from a tree of gates."""
        if len(signals) == 1:
            return signals[0]
        inputs = [self.node(signal) for signal in self._fewer(signals, 3)]
        node = "nand_" + "_".join(inputs)
        if node not in self.gates:
            ports = f"{' '.join(inputs)} {node} vgate"
            self.gates[node] = self.library.place(f"nand{len(inputs)}", node, ports)
            for each in inputs:
                self.farads[each] += SWITCH_FARADS["source"]
        return f"-{node}"

    def _fewer(self, signals: Sequence[str], most: int) -> Sequence[str]:
        if len(signals) <= most:
            return signals
        return [self.product(part.tolist()) for part in np.array_split(signals, most)]


def build_network(machine: Machine, design: CircuitDesign, targets: Collection[int]) -> UnitWeights:
    """The weights of the p-bits `targets`, which count from 1."""
    sources, polarity = machine.sources, design.card.curve.polarity
    network = UnitWeights(design.library, size_cells(design.card).unit)
    unit = float(np.median(np.abs(sources.nominal) / sources.units)) if len(sources.units) else 1.0
    beta = float(machine.gains().max()) / design.card.curve.effective_width

    def count(target: int, signals: list[str], level: str, step: float, units: float) -> None:
        # The focused rule's steps must keep their ratios, so a large one gets a wider unit.
        width = float(np.clip(abs(step) * beta / _LARGEST_STEP, 1, _WIDEST))
        if step:
            network.add(target, signals, level, polarity * step / width, units * width)

    for target, factors, weight, up in source_paths(sources, targets):
        # A weight that mismatch has reversed cannot be built, and is left all but off.
        units = max(weight / unit if up else -weight / unit, 1e-3)
        if not machine.focused:
            level, step = ("gain_up", unit) if up else ("gain_down", -unit)
            network.add(target, _signals(factors), level, polarity * step, units)
            continue
        (per_make, per_break, _), needed = machine.focus, target if up else -target
        violated = network.product(_signals(sorted([*factors, -needed], key=abs)))
        ports = f"{network.node(_not(violated))} any{target} vgate"
        network.weights.append(design.library.place("vote", f"v{len(network.weights)}", ports))
        count(target, [violated], "gain_make", per_make * unit, units)
        count(target, _signals([needed, *factors]), "gain_break", per_break * unit, units)
    for target in sorted(targets) if machine.focused else ():
        count(target, [], "gain_rest", machine.focus[2], 1)
    return network


def _signals(literals: Sequence[int]) -> list[str]:
    return [f"x{literal}" if literal > 0 else f"-x{-literal}" for literal in literals]


def _not(signal: str) -> str:
    return signal[1:] if signal.startswith("-") else f"-{signal}"
