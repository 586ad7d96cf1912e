"""The weights as unit current sources. Switches in series are the gate of each."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...machine.kinds.machine import Machine
from ..wiring.library import Library
from ..wiring.network import source_paths
from ..wiring.pbit import CircuitDesign
from .load import REST, Feed, Load, unit_width
from .sizing import size_cells

_SWITCHES = 3
_LOADED_STEP = 6.0
"""Widths. Past this a unit is widened, or many that pull against each other would short the sum."""
SWITCH_FARADS = {"source": 3.3e-15, "sink": 1e-15}


@dataclass
class UnitWeights:
    """The lines of a network, and the loads by which its p-bits are sized.

    A signal is the name of a node, with `-` in front for its complement.

    Attributes:
        steps: For each reference that sets a gain: the input I of one unit, above 0 for a source.
        farads: The switches on each node.
        units: For each such reference, the units and the switches of each of its weights.
        repeated: Transistors that the lines do not show, in the further units of a weight.
    """

    library: Library
    copies: int = 1
    gates: dict[str, str] = field(default_factory=dict)
    weights: list[str] = field(default_factory=list)
    steps: dict[str, float] = field(default_factory=dict)
    farads: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    units: dict[str, list[tuple[float, int]]] = field(default_factory=dict)
    repeated: int = 0

    @property
    def lines(self) -> list[str]:
        gates = ["", "* Gates", *self.gates.values()] if self.gates else []
        return [*gates, "", "* Weights", *self.weights]

    def add(
        self,
        target: int,
        signals: Sequence[str],
        level: str,
        step: float,
        units: float,
        width: float,
    ) -> None:
        """`units` of `step` each go to `target` while `signals` hold. Above 0, they add current.

        Each is `width` times as wide as its cell, and so needs less of its reference.
        """
        cell = "source" if step > 0 else "sink"
        self.steps[level] = step / width
        if cell == "source":
            # A sink needs no clock: between writes its summing node is at ground.
            nodes = [
                f"idle{target}",
                *(self.node(_not(s)) for s in self._fewer(signals, _SWITCHES - 1)),
            ]
        else:
            nodes = [self.node(signal) for signal in self._fewer(signals, _SWITCHES)]
        copies = units * width * self.copies
        for node in nodes:
            self.farads[node] += copies * SWITCH_FARADS[cell]
        nodes += ["0" if cell == "source" else "vdd"] * (_SWITCHES - len(nodes))
        ports = " ".join([*nodes, level, f"sum{target}", *["vweight"] * (cell == "source")])
        name = f"w{target}_{len(self.weights) + 1}"
        self.weights.append(self.library.place(cell, name, ports, copies=copies))
        self.units.setdefault(level, []).append((units * width, len(signals)))
        self.repeated += (_SWITCHES + 1) * max(round(units) - 1, 0)

    def load(self, focused: bool, gain: float, pbits: int) -> Load:
        """That of the mean p-bit, at a gain in volts."""
        feeds, weights = {}, 0
        for level, step in self.steps.items():
            units, switches = np.transpose(self.units[level])
            size, on = float(np.median(units)), float(np.average(0.5**switches, weights=units))
            feeds[level] = Feed(gain * step * size, size, units.sum() / size / pbits, on)
            weights = max(weights, len(units)) if focused else weights + len(units)
        return Load(focused, feeds, weights / max(pbits, 1))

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
        width = unit_width(polarity * step * beta)
        if step:
            network.add(target, signals, level, polarity * step, units, width)

    for target, factors, weight, up in source_paths(sources, targets):
        # A weight that mismatch has reversed cannot be built, and is left all but off.
        units = max(weight / unit if up else -weight / unit, 1e-3)
        if not machine.rule.flips:
            level, step = ("gain_up", unit) if up else ("gain_down", -unit)
            width = float(np.clip(unit * beta / _LOADED_STEP, 1, 1.5))
            network.add(target, _signals(factors), level, polarity * step, units, width)
            continue
        inputs, needed = machine.inputs, target if up else -target
        violated = network.product(_signals(sorted([*factors, -needed], key=abs)))
        ports = f"{network.node(_not(violated))} any{target} poll{target}"
        network.weights.append(design.library.place("vote", f"v{len(network.weights)}", ports))
        count(target, [violated], "gain_make", inputs.per_make * unit, units)
        count(target, _signals([needed, *factors]), "gain_break", inputs.per_break * unit, units)
    for target in sorted(targets) if machine.rule.flips else ():
        count(target, [], REST, machine.inputs.rest, 1)
    return network


def _signals(literals: Sequence[int]) -> list[str]:
    return [f"x{literal}" if literal > 0 else f"-x{-literal}" for literal in literals]


def _not(signal: str) -> str:
    return signal[1:] if signal.startswith("-") else f"-{signal}"
