"""The bench that prices the digital control: its closed loop for energy, and its longest paths."""

from dataclasses import replace
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from ...devices.costs import DigitalCosts
from ...machine.build import build_machine
from ...machine.kinds.cmos import doublings
from ...machine.rules.digital import LEVELS, limits, register_starts, stepped
from ...machine.settings import Settings
from ...problems.random_sat import random_formula
from ..engine import spice
from ..process.area import layout_of
from ..process.assembly import assemble_process, simulate
from ..process.digital import FIRST_EDGE, INPUT_FARADS, Logic, clock_lines, pbit_lines
from ..process.pbit import strength
from ..process.sizing import EDGE
from ..wiring.deck import build_deck
from .bench import Bench, Rig, rounded

# As many clauses on each p-bit as a hard large formula has, and the chances for such a one.
_VARIABLES, _CLAUSES, _READERS = 12, 51, 13
_LOOP: dict[str, Any] = {"rule": "digital", "phases": 4, "focus": (1, 13 / 64, 2 / 64)}
_SIDES = (6, 24)
_PATHS = (
    ("{} 0 0 0 0 0 0", 0, 1),
    ("{} vdd vdd vdd 0 0 vdd", 1, 1),
    ("vdd 0 0 {} 0 vdd vdd", 1, 1),
    ("vdd 0 0 {} 0 vdd vdd", 1, 3),
    ("vdd 0 0 {} 0 0 vdd", 2, 1),
)
"""A p-bit's make, break and bars, with a counter for one; the inputs that stay on and turn."""
_MARGIN = 1.1
"""On the delay at the slow corner, for the supply and the temperature."""


def digital_bench(rig: Rig) -> Bench:
    circuit, random = rig.design.circuit, np.random.default_rng([rig.seed, 0xD161])
    # Each clause gets a positive literal, so that the state of all ones is a solution.
    drawn = random_formula(_VARIABLES, _CLAUSES, 3, random)
    clauses = [each if max(each) > 0 else (-each[0], *each[1:]) for each in drawn]
    resting = Settings(**_LOOP, runs=1, sweeps=6, seed=rig.seed, initial=range(1, _VARIABLES + 1))
    searching = Settings(**_LOOP, runs=3, sweeps=2, seed=rig.seed)
    # No run reaches this target, so all sweeps count.
    idle, busy = (
        spice(clauses, replace(each, target=-1), circuit=circuit).hardware
        for each in (resting, searching)
    )
    assert idle and busy and busy.flips_per_sweep
    deck = build_deck(build_machine(clauses, resting), circuit)
    rest, work, phases = idle.joules_by_part, busy.joules_by_part, len(deck.phases)
    # At a solution, only the register's bars move the p-bits' gates.
    swing = (rest["gate"] + rest["register_load"]) / _swings(resting, phases)
    flipping = work["gate"] + work["register_load"] - swing * _swings(searching, phases)
    joules = {
        "gate": flipping / busy.flips_per_sweep / (6 * _CLAUSES / _VARIABLES),
        "clock": work["clock"] / _VARIABLES,
        "shift_register": (rest["shift_register"] + work["shift_register"]) / 2 / phases,
        "register_load": swing / _VARIABLES,
    }
    lines = deck.parts.text.splitlines()
    counters, shared = ([x for x in lines if x.startswith(k)] for k in ("Xgate", "Xregister"))
    few, many = (_MARGIN * each for each in longest_paths(rig))
    phase = {"seconds": few, "seconds_per_doubling": (many - few) / doublings(_SIDES[1])}
    measures = {
        name: {key: rounded(each) for key, each in row.items()}
        for name, row in {"joules": joules, "phase": phase}.items()
    } | {"layout": layout_of(deck, counters, shared)}
    return Bench("digital", measures, {}, deck=deck.transient(0).deck())


def digital_table(bench: Bench) -> DigitalCosts:
    cells = {name: {"joules": each} for name, each in bench.measures["joules"].items()}
    return DigitalCosts.checked(
        cells | bench.measures["phase"] | {"layout": bench.measures["layout"]}
    )


def _swings(settings: Settings, phases: int) -> float:
    """How often a bar changed its level in a sweep of these runs."""
    runs, sweeps, count = settings.runs or 1, settings.sweeps or 1, 0
    for start in register_starts(settings.seed, range(runs)).tolist():
        states = accumulate(range(sweeps * phases), lambda state, _: stepped(state), initial=start)
        for (old, new), limit in product(pairwise(states), limits(settings)):
            count += (old % LEVELS < limit) != (new % LEVELS < limit)
    return max(count, 1) / (runs * sweeps)


def longest_paths(rig: Rig) -> list[float]:
    """From a clock's edge, through one bit, into the latch of a p-bit whose decision it turns."""
    timing = replace(rig.design.timing, slot=3e-9)
    design = replace(rig.design, circuit=replace(rig.design.circuit, corner="ss"), timing=timing)
    logic, on, off = Logic(design.library), ["vdd", "vdd"], ["0", "vdd"]
    lines = clock_lines(design, "", FIRST_EDGE, timing.slot)
    fanout = strength(_READERS * INPUT_FARADS)
    # This bit turns at every edge. It comes in last, where each gate is slowest.
    lines += [design.library.place("toggle", "bit", "0 0 take keep x not vgate", copies=fanout)]
    for name, (size, (ports, held, turning)) in enumerate(product(_SIDES, _PATHS)):
        products = [on] * held + [off] * (size - held - turning) + [["vdd", "not"]] * turning
        counts = " ".join(logic.count(products))
        lines.append(f"Xpbit{name} {ports.format(counts)} 0 vdd x{name} not{name} pbit")
    for rail in ("x", "not"):
        for _ in range(_READERS - logic.loads[rail]):
            logic.nand([rail, "vdd"])
    text = assemble_process(design, pbit_lines(design.library), lines + logic.lines).text
    probes = {str(n): f"xpbit{n}.xbit.next" for n in range(len(_SIDES) * len(_PATHS))}
    waves, _ = simulate(
        design, "longest paths", text, probes, (FIRST_EDGE + 2) * timing.slot, EDGE / 2
    )
    since = (waves["time"][1:] - FIRST_EDGE * timing.slot - EDGE / 2) % timing.slot
    after = waves["time"][1:] > FIRST_EDGE * timing.slot
    crossed = (np.diff(waves[name] > design.circuit.supply / 2) & after for name in probes)
    latest = np.array([since[each].max() for each in crossed]).reshape(len(_SIDES), -1)
    return latest.max(axis=1).tolist()
