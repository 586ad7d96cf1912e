"""The circuit engine, which simulates the closed loop in ngspice or writes its deck."""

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
from .circuit import Circuit, family_of, with_mode
from .measuring.activity import count_faults, measure_activity
from .measuring.pulses import Updates, place_meters, read_meters
from .ngspice.runner import run_transients
from .ngspice.transient import Signals, Trace
from .wiring.deck import Deck, build_deck, check_length

SPICE_DEFAULTS = EngineDefaults(runs=1, sweeps=500, order="coloured")

_UNDEFINED_BAND = 0.25
"""A bit has no logic level if it lies closer to half the supply than this fraction of it."""
_MOST_UNDEFINED = 0.01
"""The user is warned if more than this fraction of the sampled bits have no logic level."""


def spice(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    circuit: Circuit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Simulate the closed loop of p-bits in ngspice, with one transient for each run.

    Args:
        problem: A formula or polynomial, or its file.
        settings: How to run it. The defaults are one run of 500 sweeps, with one clock phase for
            each colour of the problem's graph. There is no parallel tempering.
        device: A card, its file or its name. None is the default card.
        circuit: The mode, the cells and their non-idealities. None is an ideal circuit.
        threads: The most ngspice processes to run at once. None uses every core.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        The result, as `anneal` gives it. It always holds `energies`, and the `waveforms` of the
        first sweeps of the first run.

    Raises:
        InputError: The cells cannot build this machine, or the circuit is too large.
        SimulationError: ngspice is missing, failed or ran out of time.

    Examples:
        >>> import hyperpbit as hp
        >>> result = hp.spice([[1, 2], [-1, 2]], hp.Settings(sweeps=10))
        >>> result.energies.shape
        (1, 10)
        >>> "bias1" in result.waveforms
        True
    """
    deck = _deck_for(problem, settings, device, circuit)
    machine = deck.machine
    meters = place_meters(deck)
    check_length(deck, deck.transient(0, meters))
    findings = _Findings(deck)
    seconds = run_transients(
        machine.runs,
        lambda run: deck.transient(run, meters),
        findings.add,
        threads=threads,
        timeout=deck.design.circuit.timeout,
        progress=progress,
    )
    findings.warn_of_undefined_bits()
    runs = findings.joined_runs()
    updates = [findings.updates[run] for run in range(machine.runs)]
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
    """Return the deck of the first run that `spice` would make.

    Args:
        problem: A formula or polynomial, or its file.
        settings: How to run it, with the same defaults as in `spice`.
        device: A card, its file or its name. None is the default card.
        circuit: The mode, the cells and their non-idealities. None is an ideal circuit.

    Returns:
        The text of the deck, which holds every cell and runs alone in `ngspice -b`.

    Raises:
        InputError: The cells cannot build this machine, or the circuit is too large.

    Examples:
        >>> import hyperpbit as hp
        >>> deck = hp.netlist([[1, 2], [-1, 2]], hp.Settings(sweeps=10))
        >>> [line.split()[0] for line in deck.splitlines() if line.startswith("Xpbit")]
        ['Xpbit1', 'Xpbit2']
    """
    deck = _deck_for(problem, settings, device, circuit)
    transient = deck.transient(0)
    check_length(deck, transient)
    given = settings or Settings()
    if deck.design.circuit.timeout is not None:
        warn_no_effect("timeout", "netlist runs nothing")
    if given.target is not None:
        warn_no_effect("target", "netlist runs nothing")
    if (given.runs or 1) > 1:
        warn_no_effect("runs", "the deck is that of the first run")
    return transient.deck()


def _deck_for(
    problem: ProblemLike, settings: Settings | None, device: Device, circuit: Circuit | None
) -> Deck:
    """Return the deck for the arguments of `spice`, with every default filled in."""
    card = load_card(device)
    circuit, settings = with_mode(circuit or Circuit(), settings or Settings(), card)
    settings = replace(settings, record=sorted({"energies", *settings.record}))
    if rule_of(settings).junctions:
        card = family_of(circuit).fit_card(card)
    machine = build_machine(problem, settings, card, SPICE_DEFAULTS, cells_vary=circuit.mismatch)
    return build_deck(machine, circuit)


@dataclass
class _Findings:
    """What is kept of each transient as it ends.

    Attributes:
        deck: The circuit that is simulated.
        runs: What each run's states show of the search, by the run's number.
        updates: What each run's meters show, by the run's number.
        waveforms: The waveforms of the first run.
        points: The time points that ngspice took in all runs.
        undefined_bits: The sampled bits that lay between the logic levels in all runs.
    """

    deck: Deck
    runs: dict[int, Runs] = field(default_factory=dict)
    updates: dict[int, Updates] = field(default_factory=dict)
    waveforms: Signals = field(default_factory=dict)
    points: int = 0
    undefined_bits: int = 0

    def add(self, run: int, trace: Trace) -> None:
        """Keep what the finished transient of `run` shows."""
        deck = self.deck
        bits, times = deck.design.timing.timed_states(deck.bits(run, trace))
        self.runs[run] = runs_from_states(deck.machine, bits[None].astype(np.uint8), times)
        self.updates[run] = read_meters(deck, run, trace)
        self.points += trace.points
        levels = trace.samples / deck.design.circuit.supply
        self.undefined_bits += int(np.count_nonzero(np.abs(levels - 0.5) < _UNDEFINED_BAND))
        self.waveforms = trace.waveforms or self.waveforms

    def joined_runs(self) -> Runs:
        """Return all runs as one `Runs`, in the order of their numbers."""
        runs = [self.runs[run] for run in range(len(self.runs))]
        columns: dict[str, Any] = {}
        for column in fields(Runs):
            parts = [getattr(run, column.name) for run in runs]
            columns[column.name] = None if parts[0] is None else np.concatenate(parts)
        return Runs(**columns)

    def warn_of_undefined_bits(self) -> None:
        """Warn if many bits lay between the logic levels at the end of a clocked sweep."""
        if not self.deck.design.timing.has_clock:
            return
        machine = self.deck.machine
        fraction = self.undefined_bits / max(machine.runs * machine.sweeps * machine.nodes, 1)
        if fraction > _MOST_UNDEFINED:
            warn(
                f"{fraction:.0%} of the sampled bits lay between the logic levels: the cells do "
                "not settle within a clock phase"
            )


def _metrics(findings: _Findings, result: Result) -> dict[str, Any]:
    """Return the figures that only a circuit has, such as its size, for `Result.metrics`."""
    deck = findings.deck
    circuit = deck.design.circuit
    timing = deck.design.timing
    metrics: dict[str, Any] = {
        "mode": circuit.mode,
        "cells": circuit.cells,
        "circuit": circuit.changes(),
        "size": deck.parts.cells,
        "phases": len(deck.phases) if timing.has_clock else 0,
        "period": timing.sweep,
        "points_per_sweep": findings.points / (result.runs * result.sweeps),
        **deck.parts.metrics,
    }
    if timing.has_pulses and deck.parts.pbits:
        first_pbit = min(deck.parts.pbits)
        phase = next(index for index, nodes in enumerate(deck.phases) if first_pbit in nodes)
        metrics["first_write"] = timing.write(phase).start
    hardware = result.hardware
    if hardware and deck.parts.supplies:
        solved = math.isfinite(hardware.joules_per_solution)
        metrics["joules_per_sweep"] = hardware.joules_per_sweep
        metrics["joules_per_solution"] = hardware.joules_per_solution if solved else None
    return metrics
