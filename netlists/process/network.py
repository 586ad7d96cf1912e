"""Build the weights from unit current sources and sinks, each gated by switches in series.

A signal is the name of a node, with `-` in front for its complement.
"""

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

SWITCH_FARADS = {"source": 3.3e-15, "sink": 1e-15}
"""One switch of a source or a sink loads the node that drives it with this capacitance."""

_SWITCHES = 3
_NAND_INPUTS = 3
_LOADED_STEP = 6.0
"""A unit that gives more widths is widened, or many in opposition would short the summing node."""
_MOST_WIDENING = 1.5
_LEAST_UNITS = 1e-3
"""A weight that mismatch has reversed cannot be built, and is left all but off, at this size."""


@dataclass
class UnitWeights:
    """The lines of a network of weights, and the loads by which its p-bits are sized.

    Attributes:
        library: The cells from which it is built.
        copies: The parallel copies of the transistors in one unit.
        gates: The line of each logic gate, by its output node.
        weights: The lines of the sources, the sinks and the votes.
        steps: For each reference that sets a gain: the input I of one unit, above 0 for a source.
        farads: The capacitance of the switches and gates on each node.
        units: For each such reference, the units and the number of signals of each of its weights.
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
        """The netlist's lines for the gates and the weights, each under a heading."""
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
        """Add one weight, which conducts while all its signals are true.

        Args:
            target: The number of the p-bit that it feeds, counted from 1.
            signals: The signals that gate it.
            level: The name of the reference that sets its current.
            step: The input I of one unit. Above 0 it is a source, and else a sink.
            units: The number of its units.
            width: The factor by which each unit is wider than its cell, and so needs less of its
                reference.
        """
        if step > 0:
            cell = "source"
            # A source's switches conduct when low, and the first is the clock.
            gating = self._at_most(signals, _SWITCHES - 1)
            nodes = [f"idle{target}", *(self.node(_complement(signal)) for signal in gating)]
            always_on = "0"
            other_ports = [level, f"sum{target}", "vweight"]
        else:
            cell = "sink"
            # A sink needs no clock: between writes its summing node is at ground.
            nodes = [self.node(signal) for signal in self._at_most(signals, _SWITCHES)]
            always_on = "vdd"
            other_ports = [level, f"sum{target}"]
        copies = units * width * self.copies
        for node in nodes:
            self.farads[node] += copies * SWITCH_FARADS[cell]
        unused_switches = [always_on] * (_SWITCHES - len(nodes))
        ports = " ".join([*nodes, *unused_switches, *other_ports])
        name = f"w{target}_{len(self.weights) + 1}"
        self.weights.append(self.library.place(cell, name, ports, copies=copies))
        self.steps[level] = step / width
        self.units.setdefault(level, []).append((units * width, len(signals)))
        self.repeated += (_SWITCHES + 1) * max(round(units) - 1, 0)

    def add_vote(self, target: int, unsatisfied: str) -> None:
        """Add a clause to the wired OR that enables the update of p-bit number `target`.

        `unsatisfied` names the logic signal that is true while that clause is unsatisfied.
        """
        ports = f"{self.node(_complement(unsatisfied))} any{target} poll{target}"
        self.weights.append(self.library.place("vote", f"v{len(self.weights)}", ports))

    def load(self, focused: bool, gain: float, pbits: int) -> Load:
        """Return a description of the weights on the average p-bit of this network.

        `pbits` is the number of p-bits, `gain` is G0 in volts, and `focused` says whether they
        follow the focused rule.
        """
        feeds = {}
        for level, step in self.steps.items():
            units, signals = np.transpose(self.units[level])
            typical_units = float(np.median(units))
            feeds[level] = Feed(
                volts=gain * step * typical_units,
                units=typical_units,
                number=units.sum() / typical_units / pbits,
                on=float(np.average(0.5**signals, weights=units)),
            )
        counts = [len(weights) for weights in self.units.values()]
        # The focused rule counts clauses, and each has a weight on several references.
        fan_in = max(counts, default=0) if focused else sum(counts)
        return Load(focused, feeds, fan_in / max(pbits, 1))

    def node(self, signal: str) -> str:
        """Return the node that carries a signal, adding an inverter for a gate's complement."""
        if not signal.startswith("-"):
            return signal
        if signal.startswith("-x"):  # A p-bit drives its own complement.
            return f"not{signal[2:]}"
        node = f"not_{signal[1:]}"
        self.gates[node] = self.library.place("inverter", node, f"{signal[1:]} {node} vgate")
        return node

    def product(self, signals: Sequence[str]) -> str:
        """Return the signal that is the AND of `signals`, adding the NAND gates that it needs."""
        if len(signals) == 1:
            return signals[0]
        inputs = [self.node(signal) for signal in self._at_most(signals, _NAND_INPUTS)]
        node = "nand_" + "_".join(inputs)
        if node not in self.gates:
            ports = f"{' '.join(inputs)} {node} vgate"
            self.gates[node] = self.library.place(f"nand{len(inputs)}", node, ports)
            for each in inputs:
                self.farads[each] += SWITCH_FARADS["source"]
        return f"-{node}"

    def _at_most(self, signals: Sequence[str], count: int) -> Sequence[str]:
        """Return at most `count` signals whose AND is that of `signals`, adding gates as needed."""
        if len(signals) <= count:
            return signals
        return [self.product(part.tolist()) for part in np.array_split(signals, count)]


def build_network(machine: Machine, design: CircuitDesign, targets: Collection[int]) -> UnitWeights:
    """Return the weights that feed the p-bits `targets`, which count from 1."""
    network = UnitWeights(design.library, size_cells(design.card).unit)
    if machine.rule.flips:
        _add_focused_weights(network, machine, design, targets)
    else:
        _add_sampling_weights(network, machine, design, targets)
    return network


def _add_sampling_weights(
    network: UnitWeights, machine: Machine, design: CircuitDesign, targets: Collection[int]
) -> None:
    """Add to `network` a gated current source or sink for each term of a p-bit's input I.

    This is for the sampling rule. `targets` are the p-bits to feed, counted from 1.
    """
    polarity = design.card.curve.polarity
    unit = _unit_weight(machine)
    width = float(np.clip(unit * _highest_beta(machine, design) / _LOADED_STEP, 1, _MOST_WIDENING))
    for target, factors, weight, up in source_paths(machine.sources, targets):
        level = "gain_up" if up else "gain_down"
        step = unit if up else -unit
        units = max(weight / step, _LEAST_UNITS)
        network.add(target, _signals(factors), level, polarity * step, units, width)


def _add_focused_weights(
    network: UnitWeights, machine: Machine, design: CircuitDesign, targets: Collection[int]
) -> None:
    """Add to `network` the focused rule's inputs for the p-bits `targets`, counted from 1.

    For each clause that a p-bit is in, it gets a make weight, a break weight, and an input to the
    wired OR that enables it while a clause is unsatisfied. It also gets the rule's constant input.
    """
    polarity = design.card.curve.polarity
    unit = _unit_weight(machine)
    beta = _highest_beta(machine, design)
    inputs = machine.inputs

    def add(target: int, signals: list[str], level: str, step: float, units: float) -> None:
        """Add a weight to p-bit `target` that conducts while all `signals` are true.

        It has `units` unit cells, each of which adds `step` to the input I. `level` names the
        reference that sets their current. Nothing is added if `step` is 0.
        """
        if step:
            width = unit_width(polarity * step * beta)
            network.add(target, signals, level, polarity * step, units, width)

    for target, factors, weight, up in source_paths(machine.sources, targets):
        units = max(weight / unit if up else -weight / unit, _LEAST_UNITS)
        # The factors are true while all other literals of the clause are false.
        literal = target if up else -target
        unsatisfied = network.product(_signals(sorted([*factors, -literal], key=abs)))
        network.add_vote(target, unsatisfied)
        add(target, [unsatisfied], "gain_make", inputs.per_make * unit, units)
        add(target, _signals([literal, *factors]), "gain_break", inputs.per_break * unit, units)
    for target in sorted(targets):
        add(target, [], REST, inputs.rest, 1)


def clamped_complements(machine: Machine, library: Library) -> list[str]:
    """Return the lines of inverters that make the complement `not<n>` of each clamped bit n.

    An unclamped bit gets its complement from its p-bit.
    """
    names = np.flatnonzero(machine.fixed >= 0) + 1
    return [library.place("inverter", f"not{n}", f"x{n} not{n} vgate") for n in names]


def _unit_weight(machine: Machine) -> float:
    """Return the median magnitude of the weight per unit current source, or 1 without sources."""
    sources = machine.sources
    if not len(sources.units):
        return 1.0
    return float(np.median(np.abs(sources.nominal) / sources.units))


def _highest_beta(machine: Machine, design: CircuitDesign) -> float:
    """Return the highest gain of the schedule, in widths of the curve."""
    return float(machine.gains().max()) / design.card.curve.effective_width


def _signals(literals: Sequence[int]) -> list[str]:
    """Return the signal of each literal, such as `-x3` for −3."""
    return [f"x{literal}" if literal > 0 else f"-x{-literal}" for literal in literals]


def _complement(signal: str) -> str:
    """Return the signal that is true whenever `signal` is false."""
    return signal[1:] if signal.startswith("-") else f"-{signal}"
