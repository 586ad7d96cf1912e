"""Build the CMOS baseline from sky130 cells: counters, flip-flops and one shift register.

Each p-bit counts the clauses that need it to be 1 and those that need it to be 0. Three wires from
the shift register, the bars, forbid a flip with a break of 1, of 2, and of 3 or more.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...machine.kinds.machine import Machine
from ...machine.rules.digital import (
    DRAWN_BITS,
    LEVELS,
    REGISTER_BITS,
    TAPS,
    limits,
    register_starts,
    stepped,
)
from ..wiring.library import Library, number
from ..wiring.network import source_paths
from ..wiring.parts import DeckParts
from ..wiring.pbit import CircuitDesign
from .assembly import assemble_process
from .network import clamped_complements
from .pbit import strength
from .sizing import EDGE

FIRST_EDGE = 0.25
"""A clock rises at this fraction of its phase. The bits then have a whole phase to settle."""
INPUT_FARADS = 1.2e-15
"""One input of a gate has this capacitance."""

_BARS = ("bar1", "bar2", "bar3")
_HIGH = "vdd"
_LOW = "0"


@dataclass
class Logic:
    """A growing network of logic gates on one supply. The nodes `vdd` and `0` are constants.

    Attributes:
        library: The cells from which it is built.
        supply: The node that powers the gates.
        lines: The line of each gate.
        loads: The number of inputs that each node drives.
    """

    library: Library
    supply: str = "vgate"
    lines: list[str] = field(default_factory=list)
    loads: Counter[str] = field(default_factory=Counter)

    def add(self, cell: str, inputs: Sequence[str], outputs: int = 1, **given: float) -> list[str]:
        """Add the logic cell `cell` on the nodes `inputs`, and return its new output nodes.

        `outputs` is their number, and `given` holds the cell's SPICE parameters.
        """
        name = f"{self.supply.removeprefix('v')}{len(self.lines)}"
        nodes = [f"{name}_{index + 1}" for index in range(outputs)]
        ports = " ".join([*inputs, *nodes, self.supply])
        self.lines.append(self.library.place(cell, name, ports, **given))
        self.loads.update(inputs)
        return nodes

    def inverted(self, node: str) -> str:
        """Return a node with the complement of `node`, adding an inverter unless it is constant."""
        if node == _LOW:
            return _HIGH
        if node == _HIGH:
            return _LOW
        return self.add("inverter", [node])[0]

    def nand(self, nodes: Sequence[str]) -> str:
        """Return a node that is low only if all `nodes` are high, from two-input gates."""
        if not nodes:
            return _LOW
        if len(nodes) == 1:
            return self.inverted(nodes[0])
        middle = len(nodes) // 2
        return self.add("gate", [self.all_of(nodes[:middle]), self.all_of(nodes[middle:])])[0]

    def all_of(self, nodes: Sequence[str]) -> str:
        """Return a node that is high only if all `nodes` are high."""
        return nodes[0] if len(nodes) == 1 else self.inverted(self.nand(nodes))

    def count(self, products: Sequence[Sequence[str]]) -> list[str]:
        """Add a counter, and return nodes that are high if at least 1, 2 and 3 products hold.

        Each of `products` lists nodes, and is true if all of them are high. They are counted in
        threes, and the counts are added in a tree, each of whose levels inverts them.
        """
        if not products:
            return [_LOW] * 3
        # A tally counts low inputs, and the last one's unused inputs stay high.
        inputs = [*map(self.nand, products), _HIGH, _HIGH]
        counts = [self.add("tally", inputs[at : at + 3], 3) for at in range(0, len(products), 3)]
        active_high = True
        while len(counts) > 1 or not active_high:
            counts = self._add_in_pairs(counts, "merge_high" if active_high else "merge_low")
            active_high = not active_high
        return counts[0]

    def _add_in_pairs(self, counts: list[list[str]], cell: str) -> list[list[str]]:
        """Return `counts` added in pairs by an inverting `cell`. An odd one is only inverted."""
        unpaired = []
        if len(counts) % 2:
            unpaired.append([self.inverted(node) for node in counts[-1]])
        pairs = zip(counts[::2], counts[1::2], strict=False)
        return [self.add(cell, first + second, 3) for first, second in pairs] + unpaired


def pbit_lines(library: Library) -> list[str]:
    """Return the lines that define the subcircuit `pbit` of the CMOS baseline.

    Its ports `up` count the clauses that only a 1 would satisfy, and `down` those that need a 0.
    """
    bars = " ".join(_BARS)
    return [
        "* One digital p-bit, from its two counts to its bit and that bit's complement",
        f".subckt pbit up1 up2 up3 down1 down2 down3 {bars} take keep x not",
        "+ params: fanout=1 initial=0",
        library.place("decide", "rise", f"up1 up2 down1 down2 down3 {bars} stay0 vgate"),
        library.place("decide", "fall", f"down1 down2 up1 up2 up3 {bars} stay1 vgate"),
        library.place(
            "toggle", "bit", "stay0 stay1 take keep x not vgate", copies="fanout", initial="initial"
        ),
        ".ends pbit",
    ]


def build_logic(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> DeckParts:
    """Return the netlist and the probes of the CMOS baseline, in sky130 transistors.

    `phases` lists the unclamped p-bits of each phase, counted from 0.
    """
    library = design.library
    counters = Logic(library)
    counts = _count_clauses(machine, counters)
    register, bars = _shift_register(library, limits(machine.settings), len(machine.order))

    clocks = clock_lines(design, "", FIRST_EDGE, design.timing.slot)
    clock_currents = []
    probes = {"supply_current": "0,vdd#branch"}
    pbits = {}
    for phase, nodes in enumerate(phases, start=1):
        clocks += clock_lines(design, f"_{phase}", phase - 1 + FIRST_EDGE, design.timing.sweep)
        clock_currents += [f"vtake_{phase}#branch", f"vkeep_{phase}#branch"]
        probes[f"clock{phase}"] = f"take_{phase}"
        for node in nodes:
            name = node + 1
            outputs = [f"x{name}", f"not{name}"]
            fanout = strength(INPUT_FARADS * max(counters.loads[each] for each in outputs))
            ports = [*counts[name], *bars, f"take_{phase}", f"keep_{phase}", *outputs]
            pbits[node] = f"Xpbit{name} {' '.join(ports)} pbit fanout={fanout}"

    lines = ["", "* Clocks", *clocks]
    lines += ["Vshift_register vregister vdd 0", "Vregister_load vload vdd 0"]
    lines += clamped_complements(machine, library)
    lines += ["", "* The shift register", *register]
    lines += ["", "* Counters", *counters.lines]
    built = assemble_process(
        design, pbit_lines(library), lines, list(pbits.values()), machine.settings.chip
    )
    return DeckParts(
        text=built.text,
        pbits=dict(zip(pbits, built.apart, strict=True)),
        cells=built.transistors,
        taps=None,
        supplies={
            part: [("vdd", f"v{part}#branch")]
            for part in ("gate", "shift_register", "register_load")
        },
        clocks=clock_currents,
        probes=probes,
        metrics={"transistors": built.transistors},
        seeded=lambda run: _register_start_lines(machine, run),
    )


def _count_clauses(machine: Machine, logic: Logic) -> dict[int, list[str]]:
    """Add gates to `logic` that count the clauses which depend on each unclamped p-bit.

    The result holds six nodes by the p-bit's number. Three are high if at least 1, 2 and 3 clauses
    need the p-bit to be 1, and three more likewise for those that need a 0.
    """
    names = [node + 1 for node in machine.order.tolist()]
    need_one: dict[int, list[list[str]]] = {name: [] for name in names}
    need_zero: dict[int, list[list[str]]] = {name: [] for name in names}
    for target, factors, _, up in source_paths(machine.sources, set(names)):
        product = [f"x{literal}" if literal > 0 else f"not{-literal}" for literal in factors]
        products = need_one if up else need_zero
        products[target].append(product)
    return {name: logic.count(need_one[name]) + logic.count(need_zero[name]) for name in names}


def clock_lines(design: CircuitDesign, suffix: str, start: float, period: float) -> list[str]:
    """Return the sources of the clock `take` and its complement `keep`, named with `suffix`.

    `take` is high for half a phase, first after `start` phases and then every `period` seconds.
    """
    slot = design.timing.slot
    supply = design.circuit.supply
    times = " ".join(map(number, (start * slot, EDGE, EDGE, slot / 2 - EDGE, period)))
    return [
        f"Vtake{suffix} take{suffix} 0 PULSE(0 {supply:g} {times})",
        f"Vkeep{suffix} keep{suffix} 0 PULSE({supply:g} 0 {times})",
    ]


def _shift_register(library: Library, bounds: list[int], pbits: int) -> tuple[list[str], list[str]]:
    """Return the lines of the CMOS baseline's random shift register, and its three output nodes.

    Output k is high while the drawn number is at least `bounds[k]`, and then forbids flips that
    would break k + 1 clauses (or more, for the last). Unless it is constant, it is latched for a
    phase, and buffered to drive `pbits` p-bits.
    """
    logic = Logic(library, "vregister")
    buffers = Logic(library, "vload")
    clocks = " ".join(logic.add("inverter", [each], copies=4)[0] for each in ("keep", "take"))
    bits = [f"bit{place}" for place in range(REGISTER_BITS)]
    new_bits = [logic.add("xor2", [bits[n + tap] for tap in TAPS])[0] for n in range(DRAWN_BITS)]
    stage_inputs = dict(zip(bits, new_bits + bits, strict=False))

    bars = []
    for name, bound in zip(_BARS, bounds, strict=True):
        bar = _at_least(logic, bits[:DRAWN_BITS], bound)
        if 0 < bound < LEVELS:
            stage_inputs[name] = bar
            copies = strength(2 * pbits * INPUT_FARADS)
            inverted = buffers.add("inverter", [name], copies=1 + copies // 4)
            bar = buffers.add("inverter", inverted, copies=copies)[0]
        bars.append(bar)

    stages = []
    for name, source in stage_inputs.items():
        ports = f"{source} {clocks} {name} vregister"
        stages.append(library.place("stage", f"register_{name}", ports, initial=f"{name}_start"))
    return [*logic.lines, *stages, *buffers.lines], bars


def _at_least(logic: Logic, bits: Sequence[str], bound: int) -> str:
    """Return a node that is high if the number in `bits`, lowest first, is at least `bound`."""
    if bound >= 2 ** len(bits):
        return _LOW
    # `reached` compares the bits so far with the same bits of the bound.
    reached = _HIGH
    for place, bit in enumerate(bits):
        if (bound >> place) & 1:
            reached = bit if reached == _HIGH else logic.all_of([bit, reached])
        elif reached != _HIGH:
            reached = logic.nand([logic.inverted(bit), logic.inverted(reached)])
    return reached


def _register_start_lines(machine: Machine, run: int) -> list[str]:
    """Return the `.param` line that starts the CMOS baseline's random shift register for a run.

    It also sets the three latched outputs that forbid flips. They follow the register by a phase,
    so the register starts one step ahead.
    """
    first = int(register_starts(machine.settings.seed, range(run, run + 1))[0])
    starts = {f"bit{place}": (stepped(first) >> place) & 1 for place in range(REGISTER_BITS)}
    for name, bound in zip(_BARS, limits(machine.settings), strict=True):
        starts[name] = int(first % LEVELS >= bound)
    return [".param " + " ".join(f"{name}_start={value}" for name, value in starts.items())]
