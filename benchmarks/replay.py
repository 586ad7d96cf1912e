"""Replay pulses of the annealer's uf100 runs through transistor p-bits, and compare the two.

Usage: python benchmarks/replay.py [SATLIB_FOLDER]

Whole clock phases are drawn at random. Each p-bit that the phase pulses is built with all that it
drives and all that drives it, on the references of its whole chip. This takes about six minutes.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from circuit import instance
from scipy.special import logit
from timing import hardware, print_table

from hyperpbit import Circuit, Settings, anneal, load_card
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.kinds.machine import Machine
from hyperpbit.netlists.benches.bench import Rig
from hyperpbit.netlists.process.cycle import CycleWaves
from hyperpbit.netlists.process.load import REST
from hyperpbit.netlists.process.network import build_network
from hyperpbit.netlists.process.parts import chip_references, placed_pbit
from hyperpbit.netlists.process.pbit import clock_lines, pbit_subcircuit
from hyperpbit.netlists.process.sizing import fitted_card
from hyperpbit.netlists.wiring.pbit import junction_line, make_design

# The transistors have no mismatch here, so the annealer gets none.
CARD = load_card("stt-40nm-sky130").with_imperfections(offset_sigma=0.0, weight_sigma=0.0)
SETTINGS = Settings(rule="focused", phases=4, runs=8, sweeps=1000, record=["states"])
RAILS = "gate", "weight", "driver", "sense", "latch"
FORMULAS, PULSES = 4, 200
LOGIT_ERROR, ENERGY_ERROR = 0.15, 0.10


class Pulse(NamedTuple):
    """`predicted` and `measured` are logits of a flip."""

    make: int
    breaks: int
    fan_in: int
    predicted: float
    measured: float
    predicted_joules: float
    measured_joules: float


def replay(formula, pulses: int, seed: int = 0) -> Iterator[Pulse]:
    result = anneal(formula, replace(SETTINGS, seed=seed), device=CARD, threads=1)
    machine, account = build_machine(formula, result.settings, CARD), result.hardware
    parts = (*RAILS, "reset", "write", "read")
    joules = sum(account.joules_by_part[part] for part in parts) / account.pulses_per_sweep
    lengths = np.where(result.first_hits > 0, result.first_hits, result.sweeps)
    sweeps = [(run, sweep) for run, length in enumerate(lengths) for sweep in range(1, length)]
    chip, random = TransistorChip(machine), np.random.default_rng(seed)
    while pulses > 0:
        (run, sweep), phase = random.choice(sweeps), random.integers(len(machine.phases))
        state = result.states[run, sweep - 1] > 0
        for nodes in machine.phases[:phase]:
            state[nodes] = result.states[run, sweep, nodes] > 0
        seen = {node: annealed(machine, state, node) for node in machine.phases[phase]}
        if pulsed := [node for node in seen if seen[node][0]]:
            for node in pulsed:
                measured, spent = chip.pulse(state, node, len(pulsed), int(random.integers(2**30)))
                yield Pulse(*seen[node], measured, joules, spent)
            pulses -= len(pulsed)


def annealed(machine: Machine, state: np.ndarray, node: int) -> tuple[int, int, int, float]:
    """Make, break, fan-in and the annealer's logit."""
    sources, own = machine.sources, np.flatnonzero(machine.sources.targets == node)
    products = (sources.factors[sources.starts[n] : sources.starts[n + 1]] for n in own)
    on = np.array([np.all(state[np.abs(each) - 1] == (each > 0)) for each in products])
    holds, sizes = (sources.nominal[own] > 0) == state[node], np.abs(sources.weights[own])
    inputs = machine.inputs.varying([sizes[on & ~holds].sum()], [sizes[on & holds].sum()])[0]
    drive = machine.gains()[0] * (inputs + machine.inputs.rest)
    drive = np.clip(drive, *machine.drive_bounds[:, node]) + machine.chip.offsets[node]
    chance = machine.card.curve.response(drive)
    return int(np.sum(on & ~holds)), int(np.sum(on & holds)), len(own), float(logit(chance))


class TransistorChip:
    """The bare junction in sky130 cells, of which one p-bit is built at a time."""

    def __init__(self, annealer: Machine) -> None:
        card = fitted_card(load_card())
        # β counts in each card's own width, so the two are given one gain in volts.
        settings = replace(annealer.settings, beta=None, gain=annealer.mean_gain)
        self.machine = machine = build_machine(annealer.problem, settings, card)
        self.design = design = make_design(card, Circuit(cells="sky130"), 1)
        self.network = build_network(machine, design, range(1, machine.nodes + 1))
        junction = junction_line(design, "mtj", "top probe", delay="delay")
        self.shared = [
            *pbit_subcircuit(design, True, junction),
            *chip_references(machine, design, self.network, machine.phases),
            *clock_lines(design, 0, True),
        ]

    def pulse(self, state: np.ndarray, node: int, crowd: int, seed: int) -> tuple[float, float]:
        """The logit and the joules of one p-bit, which has its share of the crowd's capacitors."""
        machine, design, names = self.machine, self.design, {node + 1}
        supply, timing, energy = design.circuit.supply, design.timing, machine.score
        # A clause is violated when the factors of its term are true.
        clauses = [(-each).tolist() for each in np.split(energy.factors, energy.starts[1:-1])]
        clauses = [each for each in clauses if names & set(map(abs, each))]
        near = {abs(literal) for each in clauses for literal in each}
        settings = replace(machine.settings, phases=None, order="parallel")
        part = build_machine(clauses, settings, machine.card)
        lines = [f"{each} m={1 / crowd}" if each[:1] == "C" else each for each in self.shared]
        lines.append(".options noopiter")
        # A neighbour's unit that is always on hangs on nothing that moves.
        unused = tuple(f"{REST} sum{name} " for name in near - names)
        network = build_network(part, design, near).lines
        lines += [line for line in network if not any(each in line for each in unused)]
        for name in near - names:
            bit = int(state[name - 1])
            resting = {"x": bit, "not": 1 - bit, "idle": 1, "sum": 0, "any": 0, "poll": 0}
            lines += [f"V{n}{name} {n}{name} 0 {supply * level}" for n, level in resting.items()]
        line = placed_pbit(machine, design, self.network, node, 0)
        lines.append(f"{line} initial={int(state[node])}")
        probes = {f"bias{n}": f"xpbit{n}.top,xpbit{n}.bottom" for n in names}
        probes |= {rail: f"0,v{rail}#branch" for rail in RAILS}
        times = dict.fromkeys(["interval", "tick", "window"], timing.sweep)
        trace, deck = Rig(design, seed).run(
            "replay", lines, probes=probes, samples=1, step=timing.step, **times
        )
        waves = trace.waveforms
        cycle, amps = CycleWaves(design, waves, deck), sum(waves[rail] for rail in RAILS)
        joules = supply * float(np.trapezoid(amps, waves["time"]))
        return float(logit(cycle.switching(node + 1))), joules


def rows(pulses: list[Pulse]) -> Iterator[tuple[str, ...]]:
    table = Pulse(*map(np.array, zip(*pulses, strict=True)))
    errors = table.predicted - table.measured
    for make, breaks in sorted({(each.make, each.breaks) for each in pulses}):
        these = (table.make == make) & (table.breaks == breaks)
        error, judged = np.abs(errors[these]).mean(), make == 1 and 1 <= breaks <= 3
        yield (
            f"logit at make {make}, break {breaks}",
            str(these.sum()),
            *(f"{each[these].mean():.2f}" for each in (table.predicted, table.measured)),
            f"{error:.2f}",
            ("met" if error <= LOGIT_ERROR else "MISSED") * judged,
        )
    joules = table.predicted_joules.mean(), table.measured_joules.mean()
    error = joules[0] / joules[1] - 1
    yield (
        "energy of a pulse, pJ",
        str(len(pulses)),
        *(f"{1e12 * each:.2f}" for each in joules),
        f"{error:+.1%}",
        "met" if abs(error) <= ENERGY_ERROR else "MISSED",
    )


if __name__ == "__main__":
    satlib = Path(sys.argv[1]) if sys.argv[1:] else None
    found = [
        pulse
        for number in range(1, FORMULAS + 1)
        for pulse in replay(instance(satlib, 100, 430, number), PULSES // FORMULAS, number)
    ]
    print(hardware())
    target = f"Within {LOGIT_ERROR}, and {ENERGY_ERROR:.0%}"
    print_table(("", "Pulses", "Annealer", "Circuit", "Mean error", target), rows(found))
