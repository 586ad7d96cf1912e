"""The digital control in the kit's transistors: counters, a flip-flop and one shift register."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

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
from .pbit import strength
from .sizing import EDGE

FIRST_EDGE = 0.25
"""How far into its phase a clock rises. The bits then have a whole phase until the next one."""
INPUT_FARADS = 1.2e-15
"""Of one input of a gate."""
_BARS = ("bar1", "bar2", "bar3")


@dataclass
class Logic:
    """Lines of gates on one supply, and the inputs that each node drives."""

    library: Library
    supply: str = "vgate"
    lines: list[str] = field(default_factory=list)
    loads: Counter[str] = field(default_factory=Counter)

    def add(self, cell: str, inputs: Sequence[str], outputs: int = 1, **given: float) -> list[str]:
        name = f"{self.supply[1:]}{len(self.lines)}"
        nodes = [f"{name}_{index + 1}" for index in range(outputs)]
        ports = " ".join([*inputs, *nodes, self.supply])
        self.lines.append(self.library.place(cell, name, ports, **given))
        self.loads.update(inputs)
        return nodes

    def inverted(self, node: str) -> str:
        return {"0": "vdd", "vdd": "0"}.get(node) or self.add("inverter", [node])[0]

    def nand(self, nodes: Sequence[str]) -> str:
        if len(nodes) < 2:
            return self.inverted(nodes[0]) if nodes else "0"
        halves = nodes[: len(nodes) // 2], nodes[len(nodes) // 2 :]
        inputs = [half[0] if len(half) == 1 else self.inverted(self.nand(half)) for half in halves]
        return self.add("gate", inputs)[0]

    def count(self, products: Sequence[Sequence[str]]) -> list[str]:
        """Three nodes that are high if at least one, two and three of the products are true."""
        lows = [*map(self.nand, products), "vdd", "vdd"]
        counts = [self.add("tally", lows[at : at + 3], 3) for at in range(0, len(products), 3)]
        high = True
        while len(counts) > 1 or not high:
            cell, pairs = "merge_high" if high else "merge_low", range(1, len(counts), 2)
            odd = [list(map(self.inverted, each)) for each in counts[2 * len(pairs) :]]
            counts = [self.add(cell, counts[at - 1] + counts[at], 3) for at in pairs] + odd
            high = not high
        return counts[0] if counts else ["0"] * 3


def pbit_lines(library: Library) -> list[str]:
    """`up` counts the clauses that only a 1 would satisfy, and `down` those that need a 0."""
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
    library, timing, free = design.library, design.timing, machine.order.tolist()
    logic, sides = Logic(library), {(node + 1, up): [] for node in free for up in (True, False)}  # type: ignore[var-annotated]
    for target, factors, _, up in source_paths(machine.sources, {node + 1 for node in free}):
        sides[target, up].append([f"x{each}" if each > 0 else f"not{-each}" for each in factors])
    counts = {side: " ".join(logic.count(products)) for side, products in sides.items()}
    shared, bars = _register(library, limits(machine.settings), len(free))
    clocks = clock_lines(design, "", FIRST_EDGE, timing.slot)
    pbits, branches = {}, []
    for phase, nodes in enumerate(phases, start=1):
        clocks += clock_lines(design, f"_{phase}", phase - 1 + FIRST_EDGE, timing.sweep)
        branches += [f"vtake_{phase}#branch", f"vkeep_{phase}#branch"]
        for name in (node + 1 for node in nodes):
            fanout = strength(INPUT_FARADS * max(logic.loads[f"{x}{name}"] for x in ("x", "not")))
            ports = f"{counts[name, True]} {counts[name, False]} {' '.join(bars)}"
            ports += f" take_{phase} keep_{phase} x{name} not{name}"
            pbits[name - 1] = f"Xpbit{name} {ports} pbit fanout={fanout}"
    held = [f"x{node + 1} not{node + 1}" for node in np.flatnonzero(machine.fixed >= 0)]
    lines = [
        *[
            "",
            "* Clocks",
            *clocks,
            "Vshift_register vregister vdd 0",
            "Vregister_load vload vdd 0",
        ],
        *(library.place("inverter", ends.split()[1], f"{ends} vgate") for ends in held),
        *["", "* The shift register", *shared, "", "* Counters", *logic.lines],
    ]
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
        clocks=branches,
        probes={"supply_current": "0,vdd#branch"}
        | {f"clock{phase + 1}": f"take_{phase + 1}" for phase in range(len(phases))},
        metrics={"transistors": built.transistors},
        seeded=lambda run: _start_lines(machine, run),
    )


def clock_lines(design: CircuitDesign, suffix: str, start: float, period: float) -> list[str]:
    """`take` and its complement `keep`. `take` is high for half a phase, from `start` phases on."""
    slot, supply = design.timing.slot, design.circuit.supply
    times = " ".join(map(number, (start * slot, EDGE, EDGE, slot / 2 - EDGE, period)))
    ends = {f"take{suffix}": (0, supply), f"keep{suffix}": (supply, 0)}
    return [f"V{node} {node} 0 PULSE({a:g} {b:g} {times})" for node, (a, b) in ends.items()]


def _register(library: Library, bounds: list[int], pbits: int) -> tuple[list[str], list[str]]:
    """Its lines, and the three nodes that bar a break. A stage holds each of those for a phase."""
    logic, buffers = Logic(library, "vregister"), Logic(library, "vload")
    clocks = " ".join(logic.add("inverter", [each], copies=4)[0] for each in ("keep", "take"))
    bits = [f"bit{place}" for place in range(REGISTER_BITS)]
    new = [logic.add("xor2", [bits[n + tap] for tap in TAPS])[0] for n in range(DRAWN_BITS)]
    stages, bars = dict(zip(bits, new + bits, strict=False)), []
    for name, limit in zip(_BARS, bounds, strict=True):
        reached = "vdd" if limit < LEVELS else "0"
        for place, bit in enumerate(bits[:DRAWN_BITS] if limit < LEVELS else ()):
            if reached == "vdd":
                reached = bit if limit >> place & 1 else reached
            elif limit >> place & 1:
                reached = logic.inverted(logic.nand([bit, reached]))
            else:
                reached = logic.nand([logic.inverted(bit), logic.inverted(reached)])
        if 0 < limit < LEVELS:
            stages[name], copies = reached, strength(2 * pbits * INPUT_FARADS)
            first = buffers.add("inverter", [name], copies=1 + copies // 4)
            reached = buffers.add("inverter", first, copies=copies)[0]
        bars.append(reached)
    lines = [
        library.place(
            "stage",
            f"register_{name}",
            f"{source} {clocks} {name} vregister",
            initial=f"{name}_start",
        )
        for name, source in stages.items()
    ]
    return [*logic.lines, *lines, *buffers.lines], bars


def _start_lines(machine: Machine, run: int) -> list[str]:
    """The bars follow the register by a phase, so it starts one step ahead."""
    first = int(register_starts(machine.settings.seed, range(run, run + 1))[0])
    starts = {f"bit{place}": stepped(first) >> place & 1 for place in range(REGISTER_BITS)}
    for name, limit in zip(_BARS, limits(machine.settings), strict=True):
        starts[name] = int(first % LEVELS >= limit)
    return [".param " + " ".join(f"{name}_start={value}" for name, value in starts.items())]
