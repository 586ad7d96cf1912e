"""The circuit engine: the closed loop in ngspice, or its deck."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..common.errors import warn
from ..common.progress import Progress
from ..devices.card import Device
from ..machine.machine import build_machine
from ..machine.outcome import Runs, build_result, runs_from_states
from ..machine.result import Result
from ..machine.settings import Settings
from ..problems.problem import ProblemLike
from .circuit import Circuit
from .ngspice.runner import run_transients
from .ngspice.transient import Signals, Trace
from .wiring.deck import Deck, build_deck

SPICE_DEFAULTS = Settings(runs=1, sweeps=500, order="coloured")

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
    machine, findings = deck.machine, _Findings(deck)
    seconds = run_transients(
        machine.runs,
        deck.transient,
        findings.add,
        threads=threads,
        timeout=deck.design.circuit.timeout,
        progress=progress,
    )
    findings.check_levels()
    result = build_result(machine, findings.joined(), "spice", seconds)
    return replace(
        result,
        sweep_time=deck.design.timing.sweep,
        waveforms=findings.waveforms,
        metrics=_metrics(findings, result),
    )


def netlist(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    circuit: Circuit | None = None,
) -> str:
    """The deck of the first run that `spice` would make, to run alone in `ngspice -b`."""
    return _deck(problem, settings, device, circuit).transient(0).deck()


def _deck(
    problem: ProblemLike, settings: Settings | None, device: Device, circuit: Circuit | None
) -> Deck:
    settings = settings or Settings()
    settings = replace(settings, record=sorted({"energies", *settings.record}))
    machine = build_machine(problem, settings, device, SPICE_DEFAULTS)
    return build_deck(machine, circuit or Circuit())


@dataclass
class _Findings:
    """What is kept of each transient as it ends."""

    deck: Deck
    runs: dict[int, Runs] = field(default_factory=dict)
    supply_currents: dict[int, float] = field(default_factory=dict)
    waveforms: Signals = field(default_factory=dict)
    points: int = 0
    unsettled: int = 0

    def add(self, run: int, trace: Trace) -> None:
        levels = trace.samples / self.deck.design.circuit.supply
        self.runs[run] = runs_from_states(self.deck.machine, (levels[None] > 0.5).astype(np.uint8))
        # SPICE counts a source's current into its positive terminal.
        self.supply_currents[run] = -trace.means["supply_current"]
        self.points += trace.points
        self.unsettled += int(np.count_nonzero(np.abs(levels - 0.5) < 0.25))
        if trace.waveforms:
            drawn = -trace.waveforms["supply_current"]
            self.waveforms = {**trace.waveforms, "supply_current": drawn}

    def joined(self) -> Runs:
        runs = [self.runs[run] for run in range(len(self.runs))]
        parts = ([getattr(run, column.name) for run in runs] for column in fields(Runs))
        columns: list[Any] = [None if part[0] is None else np.concatenate(part) for part in parts]
        return Runs(*columns)

    def check_levels(self) -> None:
        machine = self.deck.machine
        share = self.unsettled / max(machine.runs * machine.sweeps * machine.problem.variables, 1)
        if self.deck.design.circuit.clocked and share > _MOST_UNSETTLED:
            warn(
                f"{share:.0%} of the sampled bits lay between the logic levels: the cells do not "
                "settle within the card's pulse_width"
            )


def _metrics(findings: _Findings, result: Result) -> dict[str, Any]:
    deck = findings.deck
    circuit = deck.design.circuit
    metrics: dict[str, Any] = {
        "mode": circuit.mode,
        "cells": circuit.cells,
        "circuit": circuit.changes(),
        "size": deck.cells,
        "phases": len(deck.phases) if circuit.clocked else 0,
        "points_per_sweep": findings.points / (result.runs * result.sweeps),
    }
    if circuit.cells == "cmos":
        current = float(np.mean([findings.supply_currents[run] for run in range(result.runs)]))
        joules = circuit.supply * current * deck.design.timing.sweep
        # A run that fails spends all its sweeps, and one that succeeds those up to its first hit.
        spent = int(np.where(result.first_hits > 0, result.first_hits, result.sweeps).sum())
        hits = int(np.count_nonzero(result.first_hits))
        metrics["joules_per_sweep"] = joules
        metrics["joules_per_solution"] = joules * spent / hits if hits else None
    return metrics
