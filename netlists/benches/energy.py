"""The bench that prices the peripheral circuits: a small closed loop with a meter on each supply.

What a part took is divided by how often it acted, counted as the annealer will count it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import held_warnings, warn
from ...common.progress import part_of
from ...devices.costs import CellCosts, Costs
from ...machine.build import build_machine
from ...machine.costs.activity import Activity, pulse_activity
from ...machine.kinds.machine import Machine
from ...machine.kinds.pulsed import PulsedMachine
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.random_sat import random_formula
from ..engine import spice
from ..process.area import layout_of
from ..process.cycle import run_cycle
from ..process.load import Load
from ..process.network import build_network
from ..process.pbit import summing_seconds
from ..process.references import SERVED, Trim, passive_areas, reference_lines
from ..wiring.deck import Deck, build_deck
from ..wiring.pbit import CircuitDesign
from .bench import Bench, Rig, rounded

Table = dict[str, dict[str, Any]]
"""A table of costs has an entry for each part, with keys such as `joules` and `watts`."""

# The generated formula is small, but has as many clauses on each p-bit as a hard large one has.
_VARIABLES = 5
_CLAUSES = 21
_FORMULA_STREAM = 0xC057
"""This number sets the formula and its initial states apart from other draws of the same seed."""
_RULES: dict[str, dict[str, Any]] = {
    "gibbs": {"runs": 2, "sweeps": 4, "beta": 1.5},
    # It stops at a solution, so it gets many fresh starts. The constants suit large formulas.
    "focused": {"runs": 4, "sweeps": 2, "focus": (4.0, 2.6, 4.4)},
}
"""Each rule is priced with these settings."""


@dataclass(frozen=True)
class _MeteredLoop:
    """A closed loop that was simulated, and what its meters showed.

    Attributes:
        deck: The circuit.
        machine: The machine, with the card that the annealer will be given.
        activity: What the annealer would report of the same sweeps.
        joules: The energy of each part in a mean sweep.
        watts: The standing power of each part.
        seconds: The length of a sweep of the hardware.
    """

    deck: Deck
    machine: PulsedMachine
    activity: Activity
    joules: dict[str, float]
    watts: dict[str, float]
    seconds: float


def costs_bench(rig: Rig) -> Bench:
    """Measure the energy of each use, and the standing power, of each part made of transistors."""
    return _price_rules(rig, _price_parts)


def sky130_costs_bench(rig: Rig) -> Bench:
    """Measure as `costs_bench` does, and add the supply's cost of the pulses, and the areas."""
    return _price_rules(rig, _price_sky130_parts)


def costs_table(bench: Bench) -> Costs:
    """Return the measures of the bench `costs` as a card's `[costs]`."""
    tables: dict[str, Table] = {rule: {} for rule in _RULES}
    for name, cost in bench.measures.items():
        rule, part = name.split()
        tables[rule][part] = cost
    return Costs.checked({**tables["gibbs"], "focused": tables["focused"]})


def _price_rules(rig: Rig, price: Callable[[_MeteredLoop], Table]) -> Bench:
    """Simulate a small machine under each update rule, and return its parts' costs as a bench.

    `price` turns one metered simulation into the costs of each part. The bench's measures are named
    by the rule and the part, with a space between them.
    """
    measures = {}
    decks = []
    with held_warnings() as messages:
        for index, rule in enumerate(_RULES):
            progress = part_of(rig.progress, index / len(_RULES), 1 / len(_RULES))
            loop = _run_loop(replace(rig, progress=progress), rule)
            decks.append(loop.deck)
            for part, cost in price(loop).items():
                measures[f"{rule} {part}"] = cost
    for message in dict.fromkeys(messages):
        warn(message)
    return Bench("costs", measures, {}, deck=decks[0].transient(0).deck())


def _run_loop(rig: Rig, rule: str) -> _MeteredLoop:
    """Simulate a small random 3-SAT formula under an update rule, and return what each part drew.

    The card's non-idealities and costs are removed first.
    """
    card = rig.design.card.ideal().model_copy(update={"costs": Costs()})
    circuit = rig.design.circuit
    random = np.random.default_rng([rig.seed, _FORMULA_STREAM])
    formula = random_formula(_VARIABLES, _CLAUSES, 3, random)
    signs = random.choice([-1, 1], (_RULES[rule]["runs"], _VARIABLES))
    settings = Settings(
        **_RULES[rule],
        rule=rule,
        mode="pulsed",  # The loop has a clock, even if the card's junction is superparamagnetic.
        wiring="clauses",
        order="coloured",
        seed=rig.seed,
        record=["states"],
        initial=(signs * np.arange(1, _VARIABLES + 1)).tolist(),
    )
    result = spice(formula, settings, device=card, circuit=circuit, progress=rig.progress)
    assert result.hardware is not None
    deck = build_deck(build_machine(formula, settings, card), circuit)
    machine = replace(deck.machine, card=rig.fed_back or card)
    assert isinstance(machine, PulsedMachine)
    return _MeteredLoop(
        deck=deck,
        machine=machine,
        activity=_annealer_activity(machine, result, signs > 0),
        joules=dict(result.hardware.joules_by_part),
        watts=_standing_watts(rig, deck),
        seconds=result.hardware.seconds_per_sweep,
    )


def _price_parts(loop: _MeteredLoop) -> Table:
    """Return each peripheral part's `joules` per use and standing `watts`, from a simulation.

    A part is a kind of circuit, such as the gates or the latches, and both figures are for one
    circuit of that kind. The standing power is taken out of the joules.
    """
    joules = dict(loop.joules)
    # The annealer takes the junction's pulses at the card's voltages. The cells that feed them
    # make up the difference from the true ones.
    for pulse, part in loop.deck.parts.feeds.items():
        joules[part] += joules[pulse] - loop.activity.joules[pulse]
    table = {}
    for part, (circuits, uses) in loop.machine.peripherals(loop.activity).items():
        if part in joules and part in CellCosts.model_fields:
            watts = max(loop.watts.get(part, 0.0), 0.0)
            switching_joules = max(joules[part] - watts * loop.seconds, 0.0)
            table[part] = {
                "joules": rounded(switching_joules / uses) if uses else 0.0,
                "watts": rounded(watts / circuits),
            }
    return table


def _price_sky130_parts(loop: _MeteredLoop) -> Table:
    """Return a card's cost entries for the sky130 parts, from a metered simulation.

    Each part gets its `joules` per use and its standing `watts`. The weights, which feed the
    writes, and the driver, which feeds the resets, also get `volts`: the joules that the supply
    spends for each coulomb through a junction. The entry `layout` holds the areas.
    """
    design = loop.deck.design
    focused = loop.machine.rule.flips
    reset_volts = _reset_volts(design, focused)
    pulse_widths = summing_seconds(design, focused) / design.card.junction.pulse_width
    write_volts = rounded(design.circuit.supply * pulse_widths)
    joules = dict(loop.joules)
    joules["weight"] -= loop.machine.summing_joules(loop.activity, write_volts)
    table = _price_parts(replace(loop, joules=joules))
    table["driver"] |= {"joules": 0.0, "volts": reset_volts, "only_switched": True}
    table["weight"]["volts"] = write_volts
    table["layout"] = _layout(loop.deck, focused)
    return table


def _reset_volts(design: CircuitDesign, focused: bool) -> float:
    """Return the supply's joules per coulomb of a junction's reset, by simulating one cycle.

    The coulombs are those of the card's ideal reset pulse. If it has none, the result is 0.
    """
    card = design.card
    ohms = float(card.junction.resistance(card.switches_to_parallel, card.cycle.reset_voltage))
    waves = run_cycle(design, Trim(), Load(focused, {}, 1), [{}], [ohms]).waves
    coulombs = abs(card.cycle.reset_voltage) / ohms * card.cycle.reset_width
    joules = design.circuit.supply * np.trapezoid(waves["resetting"], waves["time"])
    return rounded(max(float(joules), 0.0) / coulombs) if coulombs else 0.0


def _layout(deck: Deck, focused: bool) -> dict[str, float]:
    """Return a card's `layout`: the m² of a p-bit, of a unit weight and of the references."""
    machine = deck.machine
    design = deck.design
    network = build_network(machine, design, range(1, machine.nodes + 1))
    levels = network.load(focused, float(machine.gains().max()), machine.nodes).levels(design)
    layout = layout_of(deck, network.lines, reference_lines(design, Trim(), levels, 1))
    resistor_area, bank_area = passive_areas(levels)
    return layout | {
        "shared_area": rounded(layout["shared_area"] + resistor_area),
        "bank_area": rounded(bank_area),
        "bank_serves": SERVED[focused],
    }


def _annealer_activity(
    machine: Machine, result: Result, initial_states: NDArray[np.bool_]
) -> Activity:
    """Return the activity that the annealer would report, had it made the sweeps of `result`.

    All writes are taken at the one voltage that gives the energy which the circuit's writes took.
    """
    assert result.states is not None and result.hardware is not None
    card = machine.card
    states = result.states > 0
    history = np.concatenate([initial_states[:, None], states], axis=1)
    flips_by_sweep = np.diff(history, axis=1).sum(axis=2)
    if machine.rule.flips:
        # Such a run stops at its first solution, and a junction that gives 1 flips its bit.
        lengths = np.where(result.first_hits > 0, result.first_hits, result.sweeps)
        counted = np.arange(result.sweeps) < lengths[:, None]
        flips = float(flips_by_sweep[counted].mean())
        ones = flips
    else:
        flips = float(flips_by_sweep.mean())
        ones = float(states.sum(axis=2).mean())
    pulses = result.hardware.pulses_per_sweep
    watts = result.hardware.joules_by_part["write"] / card.junction.pulse_width / (pulses or 1)
    ohms = card.junction.resistance(not card.switches_to_parallel, card.curve.v50)
    volts = math.sqrt(watts * ohms)
    return pulse_activity(card, [card.curve.polarity * volts], [pulses], ones, 0, flips)


def _standing_watts(rig: Rig, deck: Deck) -> dict[str, float]:
    """Return each part's watts at the operating point, before the first clock rises."""
    probes = {}
    for part, sources in deck.parts.supplies.items():
        for index, (node, branch) in enumerate(sources):
            probes[f"{part} {index}"] = f"{node}*0,{branch}"
    whole_run = deck.transient(0)
    first_step = replace(
        whole_run,
        probes=probes,
        sampled=(),
        hidden=(),
        needed=(),
        interval=whole_run.step,
        samples=1,
        lag=0.0,
        window=whole_run.step,
    )
    waves = replace(rig, progress=None).simulate(first_step).waveforms
    return {
        part: sum(float(waves[f"{part} {index}"][0]) for index in range(len(sources)))
        for part, sources in deck.parts.supplies.items()
    }
