"""The circuit engine: the closed loop in ngspice, or its deck."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..common.errors import warn, warn_no_effect
from ..common.progress import Progress
from ..devices.card import Device, load_card
from ..machine.build import build_machine
from ..machine.results.outcome import Runs, build_result, first_hits_of, runs_from_states
from ..machine.results.result import Result
from ..machine.settings import EngineDefaults, Settings, rule_of
from ..problems.problem import ProblemLike
from .circuit import Circuit, with_mode
from .measuring.activity import count_faults, measure_activity
from .measuring.pulses import Updates, place_meters, read_meters
from .ngspice.runner import run_transients
from .ngspice.transient import Signals, Trace
from .wiring.deck import Deck, build_deck, check_length

SPICE_DEFAULTS = EngineDefaults(runs=1, sweeps=500, order="coloured")

_MOST_UNSETTLED = 0.01


def spice(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    circuit: Circuit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Simulate the closed loop in ngspice, one transient per run.

    The defaults are one run of 500 sweeps, with one clock phase per graph colour. The result
    always holds `energies`, and the `waveforms` of the first sweeps of the first run.
    """
    deck = _deck(problem, settings, device, circuit)
    machine, findings, meters = deck.machine, _Findings(deck), place_meters(deck)
    check_length(deck, deck.transient(0, meters))
    seconds = run_transients(
        machine.runs,
        lambda run: deck.transient(run, meters),
        findings.add,
        threads=threads,
        timeout=deck.design.circuit.timeout,
        progress=progress,
    )
    findings.check_levels()
    runs, updates = findings.joined(), [findings.updates[run] for run in range(machine.runs)]
    activity = measure_activity(deck, updates, first_hits_of(machine, runs))
    result = build_result(machine, runs, "spice", seconds, activity)
    metrics = _metrics(findings, result) | count_faults(deck, updates)
    return replace(result, waveforms=findings.waveforms, metrics=metrics)


def netlist(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    circuit: Circuit | None = None,
) -> str:
    """The deck of the first run that `spice` would make, to run alone in `ngspice -b`."""
    deck = _deck(problem, settings, device, circuit)
    transient = deck.transient(0)
    check_length(deck, transient)
    given = settings or Settings()
    for name, value in {"timeout": deck.design.circuit.timeout, "target": given.target}.items():
        if value is not None:
            warn_no_effect(name, "netlist runs nothing")
    if (given.runs or 1) > 1:
        warn_no_effect("runs", "the deck is that of the first run")
    return transient.deck()


def _deck(
    problem: ProblemLike, settings: Settings | None, device: Device, circuit: Circuit | None
) -> Deck:
    circuit, settings = with_mode(circuit or Circuit(), settings or Settings(), load_card(device))
    settings = replace(settings, record=sorted({"energies", *settings.record}))
    if circuit.cells == "sky130" and rule_of(settings).junctions:
        from .process.sizing import fitted_card

        device = fitted_card(load_card(device))
    machine = build_machine(problem, settings, device, SPICE_DEFAULTS, cells_vary=circuit.mismatch)
    return build_deck(machine, circuit)


@dataclass
class _Findings:
    """What is kept of each transient as it ends."""

    deck: Deck
    runs: dict[int, Runs] = field(default_factory=dict)
    updates: dict[int, Updates] = field(default_factory=dict)
    waveforms: Signals = field(default_factory=dict)
    points: int = 0
    unsettled: int = 0

    def add(self, run: int, trace: Trace) -> None:
        levels = trace.samples / self.deck.design.circuit.supply
        bits, looks = self.deck.bits(run, trace), self.deck.design.timing.looks
        times = np.arange(len(bits), dtype=float)
        if self.deck.design.timing.mode == "free":  # A junction flips half way between two looks.
            times = np.maximum(times - 0.5, 0) / looks
        else:
            bits, times = bits[1:], times[1:]
        self.runs[run] = runs_from_states(self.deck.machine, bits[None].astype(np.uint8), times)
        self.updates[run] = read_meters(self.deck, run, trace)
        self.points += trace.points
        self.unsettled += int(np.count_nonzero(np.abs(levels - 0.5) < 0.25))
        self.waveforms = trace.waveforms or self.waveforms

    def joined(self) -> Runs:
        runs = [self.runs[run] for run in range(len(self.runs))]
        parts = ([getattr(run, column.name) for run in runs] for column in fields(Runs))
        columns: list[Any] = [None if part[0] is None else np.concatenate(part) for part in parts]
        return Runs(*columns)

    def check_levels(self) -> None:
        machine = self.deck.machine
        share = self.unsettled / max(machine.runs * machine.sweeps * machine.nodes, 1)
        if self.deck.design.circuit.mode != "free" and share > _MOST_UNSETTLED:
            warn(
                f"{share:.0%} of the sampled bits lay between the logic levels: the cells do not "
                "settle within a clock phase"
            )


def _metrics(findings: _Findings, result: Result) -> dict[str, Any]:
    deck = findings.deck
    circuit = deck.design.circuit
    metrics: dict[str, Any] = {
        "mode": circuit.mode,
        "cells": circuit.cells,
        "circuit": circuit.changes(),
        "size": deck.parts.cells,
        "phases": 0 if circuit.mode == "free" else len(deck.phases),
        "period": deck.design.timing.sweep,
        "points_per_sweep": findings.points / (result.runs * result.sweeps),
        **deck.parts.metrics,
    }
    if deck.design.timing.mode == "pulsed" and deck.parts.pbits:
        first = min(deck.parts.pbits)
        phase = next(index for index, nodes in enumerate(deck.phases) if first in nodes)
        metrics["first_write"] = deck.design.timing.write(phase).start
    if circuit.cells != "behavioral" and (hardware := result.hardware):
        solved = math.isfinite(hardware.joules_per_solution)
        metrics["joules_per_sweep"] = hardware.joules_per_sweep
        metrics["joules_per_solution"] = hardware.joules_per_solution if solved else None
    return metrics
