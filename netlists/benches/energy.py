"""The bench that prices the cells: a small closed loop, with a meter on each part's supply.

What a part took is divided by how often it acted, counted as the annealer will count it.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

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

# A generated formula, small but with as many clauses on each p-bit as a hard large one has.
_VARIABLES, _CLAUSES = 5, 21
_RULES: dict[str, dict[str, Any]] = {
    "gibbs": {"runs": 2, "sweeps": 4, "beta": 1.5},
    # It stops at a solution, so it gets many fresh starts. The constants suit large formulas.
    "focused": {"runs": 4, "sweeps": 2, "focus": (4.0, 2.6, 4.4)},
}


def costs_bench(rig: Rig) -> Bench:
    """Each part's energy an act and its standing power, as the tables of a card's `[costs]`."""
    tables, decks = {}, []
    with held_warnings() as messages:
        for index, rule in enumerate(_RULES):
            step = replace(rig, progress=part_of(rig.progress, index / 2, 1 / 2))
            tables[rule], deck = _price(step, rule)
            decks.append(deck)
    for message in dict.fromkeys(messages):
        warn(message)
    measures = {
        f"{rule} {part}": cost for rule, table in tables.items() for part, cost in table.items()
    }
    return Bench("costs", measures, {}, deck=decks[0].transient(0).deck())


def costs_table(bench: Bench) -> Costs:
    tables: dict[str, dict[str, Any]] = {rule: {} for rule in _RULES}
    for name, cost in bench.measures.items():
        rule, part = name.split()
        tables[rule][part] = cost
    return Costs.checked({**tables["gibbs"], "focused": tables["focused"]})


def _price(rig: Rig, rule: str) -> tuple[dict[str, dict[str, float]], Deck]:
    card, circuit = (
        rig.design.card.ideal().model_copy(update={"costs": Costs()}),
        rig.design.circuit,
    )
    random = np.random.default_rng([rig.seed, 0xC057])
    formula = random_formula(_VARIABLES, _CLAUSES, 3, random)
    signs = random.choice([-1, 1], (_RULES[rule]["runs"], _VARIABLES))
    settings = Settings(
        **_RULES[rule],
        rule=rule,
        wiring="clauses",
        order="coloured",
        seed=rig.seed,
        record=["states"],
        initial=(signs * np.arange(1, _VARIABLES + 1)).tolist(),
    )
    result = spice(formula, settings, device=card, circuit=circuit, progress=rig.progress)
    deck = build_deck(build_machine(formula, settings, card), circuit)
    assert result.hardware is not None
    spent, watts = dict(result.hardware.joules_by_part), _standing(rig, deck)
    machine = replace(deck.machine, card=rig.fed_back or card)
    assert isinstance(machine, PulsedMachine)
    activity, more = _activity(machine, result, signs > 0), dict[str, dict[str, Any]]()
    in_kit = circuit.cells == "sky130"
    if in_kit:
        volts = _reset_volts(deck.design, machine.rule.flips)
        more["driver"] = {"joules": 0.0, "volts": volts, "only_switched": True}
        pulses = summing_seconds(deck.design, machine.rule.flips) / card.junction.pulse_width
        more["weight"] = {"volts": rounded(circuit.supply * pulses)}
        spent["weight"] -= machine.summing_joules(activity, more["weight"]["volts"])
    # The annealer takes the junction's pulses at the card's voltages. The cells that feed them
    # make up the difference from the true ones.
    for pulse, part in deck.parts.feeds.items():
        spent[part] += spent[pulse] - activity.joules[pulse]
    table = {}
    for part, (cells, events) in machine.peripherals(activity).items():
        if part in spent and part in CellCosts.model_fields:
            standing = max(watts.get(part, 0.0), 0.0)
            switching = max(spent[part] - standing * result.hardware.seconds_per_sweep, 0.0)
            joules = rounded(switching / events) if events else 0.0
            table[part] = {
                "joules": joules,
                "watts": rounded(standing / cells),
                **more.get(part, {}),
            }
    return table | ({"layout": _layout(deck)} if in_kit else {}), deck


def _reset_volts(design: CircuitDesign, focused: bool) -> float:
    """What the supply gives for one reset, by the charge that the card's pulse would move."""
    card, load = design.card, Load(focused, {}, 1)
    ohms = float(card.junction.resistance(card.switches_to_parallel, card.cycle.reset_voltage))
    waves = run_cycle(design, Trim(), load, [{}], [ohms]).waves
    coulombs = abs(card.cycle.reset_voltage) / ohms * card.cycle.reset_width
    drawn = design.circuit.supply * np.trapezoid(waves["resetting"], waves["time"])
    return rounded(max(float(drawn), 0.0) / coulombs) if coulombs else 0.0


def _layout(deck: Deck) -> dict[str, float]:
    machine, design, focused = deck.machine, deck.design, deck.machine.rule.flips
    network = build_network(machine, design, range(1, machine.nodes + 1))
    levels = network.load(focused, float(machine.gains().max()), machine.nodes).levels(design)
    layout = layout_of(deck, network.lines, reference_lines(design, Trim(), levels, 1))
    resistors, bank = passive_areas(levels)
    areas = {"shared_area": rounded(layout["shared_area"] + resistors), "bank_area": rounded(bank)}
    return layout | areas | {"bank_serves": SERVED[focused]}


def _activity(machine: Machine, result: Result, starts: Any) -> Activity:
    """What the annealer would report, had it made these very sweeps."""
    assert result.states is not None and result.hardware is not None
    card, states = machine.card, result.states > 0
    flipped = np.diff(np.concatenate([starts[:, None], states], axis=1), axis=1)
    ends = np.where(machine.rule.flips & (result.first_hits > 0), result.first_hits, result.sweeps)
    counted = np.arange(result.sweeps) < ends[:, None]
    flips = float(flipped.sum(axis=2)[counted].mean())
    ones = flips if machine.rule.flips else float(states.sum(axis=2).mean())
    pulses, ohms = result.hardware.pulses_per_sweep, card.junction.resistance
    watts = result.hardware.joules_by_part["write"] / card.junction.pulse_width / (pulses or 1)
    volts = math.sqrt(watts * ohms(not card.switches_to_parallel, card.curve.v50))
    return pulse_activity(card, [card.curve.polarity * volts], [pulses], ones, 0, flips)


def _standing(rig: Rig, deck: Deck) -> dict[str, float]:
    """Each part's watts at the operating point, before the first clock rises."""
    probes = {
        f"{part} {index}": f"{node}*0,{branch}"
        for part, sources in deck.parts.supplies.items()
        for index, (node, branch) in enumerate(sources)
    }
    first = deck.transient(0)
    brief: dict[str, Any] = {"interval": first.step, "samples": 1, "lag": 0.0, "window": first.step}
    transient = replace(first, probes=probes, sampled=(), hidden=(), needed=(), **brief)
    waves = replace(rig, progress=None).simulate(transient).waveforms
    return {
        part: sum(float(waves[f"{part} {index}"][0]) for index in range(len(sources)))
        for part, sources in deck.parts.supplies.items()
    }
