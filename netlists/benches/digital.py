"""The bench that prices the CMOS baseline: a closed loop for energy, and its longest paths."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...devices.costs import DigitalCosts
from ...machine.build import build_machine
from ...machine.kinds.cmos import doublings
from ...machine.rules.digital import LEVELS, limits, register_starts, stepped
from ...machine.settings import Settings
from ...problems.random_sat import random_formula
from ..circuit import Circuit
from ..engine import spice
from ..process.area import layout_of
from ..process.assembly import assemble_process, simulate
from ..process.digital import FIRST_EDGE, INPUT_FARADS, Logic, clock_lines, pbit_lines
from ..process.pbit import strength
from ..process.sizing import EDGE
from ..wiring.deck import Deck, build_deck
from ..wiring.pbit import CircuitDesign
from .bench import Bench, Rig, rounded


class _CriticalPath(NamedTuple):
    """A way in which one bit can turn the decision of a p-bit, through a counter of clauses.

    Attributes:
        ports: The p-bit's inputs for make, break and the bars. `{}` stands for the counter's three.
        held: How many of the counter's clauses count all the time.
        turning: How many of them follow the bit.
    """

    ports: str
    held: int
    turning: int


# The generated formula is small, but has as many clauses on each p-bit as a hard large one has.
_VARIABLES = 12
_CLAUSES = 51
_FORMULA_STREAM = 0xD161
"""This number sets the formula apart from other draws with the same seed."""
_GATE_INPUTS_PER_CLAUSE = 6
"""Each of a clause's three bits has a gate that reads the other two."""
_READERS = 13
"""In such a formula, a bit and its complement each drive about so many inputs of gates."""
_LOOP: dict[str, Any] = {"rule": "digital", "phases": 4, "focus": (1, 13 / 64, 2 / 64)}
"""The loop runs with these settings, whose probabilities suit a hard large formula."""
_COUNTER_SIZES = (6, 24)
"""The delay is measured through counters of so many clauses."""
_PATHS = (
    _CriticalPath("{} 0 0 0 0 0 0", held=0, turning=1),
    _CriticalPath("{} vdd vdd vdd 0 0 vdd", held=1, turning=1),
    _CriticalPath("vdd 0 0 {} 0 vdd vdd", held=1, turning=1),
    _CriticalPath("vdd 0 0 {} 0 vdd vdd", held=1, turning=3),
    _CriticalPath("vdd 0 0 {} 0 0 vdd", held=2, turning=1),
)
_SLOW_PHASE = 3e-9
"""The paths are timed with a clock phase of so many seconds, which is longer than any needs."""
_MARGIN = 1.1
"""The delay at the slow corner is multiplied by this, to allow for supply and temperature."""


def digital_bench(rig: Rig) -> Bench:
    """Measure the energy of each circuit of the CMOS baseline, its clock phase and its area."""
    clauses = _clauses_satisfied_by_ones(rig.seed)
    joules, deck = _joules_per_use(clauses, rig.design.circuit, rig.seed)
    lines = deck.parts.text.splitlines()
    counters = [line for line in lines if line.startswith("Xgate")]
    register = [line for line in lines if line.startswith("Xregister")]
    small, large = (_MARGIN * seconds for seconds in longest_paths(rig))
    measures = {
        "joules": {part: rounded(value) for part, value in joules.items()},
        "phase": {
            "seconds": rounded(small),
            "seconds_per_doubling": rounded((large - small) / doublings(_COUNTER_SIZES[1])),
        },
        "layout": layout_of(deck, counters, register),
    }
    return Bench("digital", measures, {}, deck=deck.transient(0).deck())


def digital_table(bench: Bench) -> DigitalCosts:
    """Return the measures of the bench `digital` as a card's `[costs.digital]`."""
    circuits = {name: {"joules": joules} for name, joules in bench.measures["joules"].items()}
    layout = {"layout": bench.measures["layout"]}
    return DigitalCosts.checked(circuits | bench.measures["phase"] | layout)


def _clauses_satisfied_by_ones(seed: int) -> list[tuple[int, ...]]:
    """Return random clauses that each have a positive literal, so that all ones is a solution."""
    random = np.random.default_rng([seed, _FORMULA_STREAM])
    clauses = []
    for clause in random_formula(_VARIABLES, _CLAUSES, 3, random):
        clauses.append(clause if max(clause) > 0 else (-clause[0], *clause[1:]))
    return clauses


def _joules_per_use(
    clauses: list[tuple[int, ...]], circuit: Circuit, seed: int
) -> tuple[dict[str, float], Deck]:
    """Return the joules per use of each part of the CMOS baseline, and the metered circuit.

    A use is one toggle of a gate's input, one p-bit's clocking in a sweep, one step of the shift
    register, or one change of a register's output at one p-bit. To tell them apart, the formula is
    simulated once at its solution of all ones, where no bit flips, and once from random states.
    """
    resting = Settings(**_LOOP, runs=1, sweeps=6, seed=seed, initial=range(1, _VARIABLES + 1))
    searching = Settings(**_LOOP, runs=3, sweeps=2, seed=seed)
    # No run reaches this target, so all sweeps count.
    at_rest = spice(clauses, replace(resting, target=-1), circuit=circuit).hardware
    in_search = spice(clauses, replace(searching, target=-1), circuit=circuit).hardware
    assert at_rest and in_search and in_search.flips_per_sweep
    deck = build_deck(build_machine(clauses, resting), circuit)
    phases = len(deck.phases)
    rest = at_rest.joules_by_part
    search = in_search.joules_by_part
    # At a solution, only the register's bars move the p-bits' gates.
    per_bar_change = (rest["gate"] + rest["register_load"]) / _bar_changes(resting, phases)
    for_bars = per_bar_change * _bar_changes(searching, phases)
    per_flip = (search["gate"] + search["register_load"] - for_bars) / in_search.flips_per_sweep
    joules = {
        "gate": per_flip / (_GATE_INPUTS_PER_CLAUSE * _CLAUSES / _VARIABLES),
        "clock": search["clock"] / _VARIABLES,
        "shift_register": (rest["shift_register"] + search["shift_register"]) / 2 / phases,
        "register_load": per_bar_change / _VARIABLES,
    }
    return joules, deck


def _bar_changes(settings: Settings, phases: int) -> float:
    """Return how often the bars change their level in a mean sweep of these runs.

    The bars are the three wires by which the shift register forbids flips that break clauses. At
    least one change is counted in all, since an energy is divided by the result.
    """
    runs = settings.runs or 1
    sweeps = settings.sweeps or 1
    changes = 0
    for state in register_starts(settings.seed, range(runs)).tolist():
        for _ in range(sweeps * phases):
            following = stepped(state)
            for limit in limits(settings):
                if (state % LEVELS < limit) != (following % LEVELS < limit):
                    changes += 1
            state = following
    return max(changes, 1) / (runs * sweeps)


def longest_paths(rig: Rig) -> list[float]:
    """Return the CMOS baseline's worst logic delay in seconds, for each size of clause counter.

    The delay is simulated at the slow process corner. It runs from a clock's edge, through a bit
    that toggles, into the latch of a p-bit whose decision that bit changes.
    """
    design = replace(
        rig.design,
        circuit=replace(rig.design.circuit, corner="ss"),
        timing=replace(rig.design.timing, slot=_SLOW_PHASE),
    )
    text = assemble_process(design, pbit_lines(design.library), _path_lines(design)).text
    pbits = range(len(_COUNTER_SIZES) * len(_PATHS))
    probes = {str(name): f"xpbit{name}.xbit.next" for name in pbits}
    stop = (FIRST_EDGE + 2) * _SLOW_PHASE
    waves, _ = simulate(design, "longest paths", text, probes, stop, EDGE / 2)
    time = waves["time"][1:]
    first_edge = FIRST_EDGE * _SLOW_PHASE
    since_edge = (time - first_edge - EDGE / 2) % _SLOW_PHASE
    delays = []
    for name in probes:
        crossings = np.diff(waves[name] > design.circuit.supply / 2) & (time > first_edge)
        delays.append(since_edge[crossings].max())
    return np.reshape(delays, (len(_COUNTER_SIZES), len(_PATHS))).max(axis=1).tolist()


def _path_lines(design: CircuitDesign) -> list[str]:
    """Return the netlist on which the logic delays of the CMOS baseline are timed.

    One bit toggles in every clock period, under a realistic load. It feeds one p-bit for each size
    of clause counter and each way in which a bit can change a p-bit's decision.
    """
    logic = Logic(design.library)
    lines = clock_lines(design, "", FIRST_EDGE, design.timing.slot)
    fanout = strength(_READERS * INPUT_FARADS)
    lines.append(design.library.place("toggle", "bit", "0 0 take keep x not vgate", copies=fanout))
    for name, (size, path) in enumerate(product(_COUNTER_SIZES, _PATHS)):
        always_true = [["vdd", "vdd"]] * path.held
        never_true = [["0", "vdd"]] * (size - path.held - path.turning)
        # The bit comes in last, where each gate is slowest.
        turning = [["vdd", "not"]] * path.turning
        counts = " ".join(logic.count(always_true + never_true + turning))
        lines.append(f"Xpbit{name} {path.ports.format(counts)} 0 vdd x{name} not{name} pbit")
    # Further gates bring the load on the bit up to that in a formula.
    for node in ("x", "not"):
        for _ in range(_READERS - logic.loads[node]):
            logic.nand([node, "vdd"])
    return lines + logic.lines
