"""Put each block of the circuit on a test bench, and feed what they measure back as a card."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..calibration.fitting.fit import Fit, check_model, fit_curve
from ..common.checks import checked_seed, choice, whole_number
from ..common.errors import InputError, SimulationError, held_warnings, warn, warn_no_effect
from ..common.guard import job
from ..common.progress import Progress, part_of
from ..devices.card import Card, Device, load_card
from ..machine.settings import Settings
from ..netlists.benches import digital, energy, logic, process, stochastic
from ..netlists.benches.bench import Bench, Rig
from ..netlists.benches.feedback import signed, with_curve, with_measures
from ..netlists.circuit import Circuit, with_mode
from ..netlists.process.kit import find_kit
from ..netlists.process.parts import warn_of_ideal_options
from ..netlists.process.sizing import fitted_card
from ..netlists.wiring.pbit import make_design
from .characterize_result import Characterization

Benches = Mapping[str, Callable[[Rig], Bench]]

_JUNCTION: Benches = {"mtj": stochastic.mtj_bench, "dwell": stochastic.dwell_bench}
_BEHAVIORAL: Benches = {
    **_JUNCTION,
    "comparator": logic.comparator_bench,
    "and": logic.and_bench,
    "summer": logic.summer_bench,
    "hyperedge": logic.hyperedge_bench,
    "pbit": stochastic.pbit_bench,
}
_SKY130: Benches = {
    **_JUNCTION,
    "and": logic.and_bench,
    "pbit": process.curve_bench,
    "loading": process.loading_bench,
    "read": process.read_bench,
    "mismatch": process.mismatch_bench,
    "corners": process.corners_bench,
    "costs": energy.costs_bench,
}
# The benches on which an option acts, where that is not all of them.
_LOOPS = {"pbit", "costs"}
_REACH = {
    "trials": {"dwell", "pbit", "mismatch"},
    "model": {"pbit"},
    "seed": {"mtj", "dwell", "mismatch", "digital", *_LOOPS},
    "max_size": {"costs", "digital"},
    "waveform_sweeps": set[str](),
    "mode": _LOOPS,
    "steps": {"mtj", "dwell", "loading", "read", "mismatch", "corners", "digital", *_LOOPS},
    "input_offset": _LOOPS,
    "source_resistance": _LOOPS,
    "interconnect_delay": _LOOPS,
    "comparator_offset": {"comparator", *_LOOPS},
    "comparator_delay": {"comparator", *_LOOPS},
    "summing_time": {"summer", *_LOOPS},
}


def characterize(
    device: Device = None,
    *,
    circuit: Circuit | None = None,
    benches: Sequence[str] | None = None,
    trials: int | None = None,
    model: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Characterization:
    """Run test benches in ngspice.

    Args:
        benches: By default all that the cells have. Any cells have `mtj`, `dwell`, `and` and
            `pbit`; transistors have `costs`; `sky130` has `loading`, `read`, `mismatch` and
            `corners`, and the others `comparator`, `summer` and `hyperedge`.
        trials: Samples at each point of the `pbit` sweep, correlation times of `dwell`, and
            copies of the cell in `mismatch`.
        model: The curve to fit to the `pbit` sweep; by default the card's own.
    """
    with job() as reading, held_warnings() as messages:
        card, asked = load_card(device), (circuit or Circuit()).changes()
        circuit, _ = with_mode(circuit or Circuit(), Settings(), card)
        chosen = choose_benches(circuit, benches)
        check_model(model or card.curve.model)
        trials = None if trials is None else whole_number("trials", trials, 20, 10**6)
        given = {"trials": trials, "model": model, "seed": checked_seed(seed)}
        rig = _rig(card, circuit, {*asked, *(key for key in given if given[key])}, set(chosen))
        rig = replace(rig, seed=seed, trials=trials, progress=progress)
        found = _run(rig, chosen, model or card.curve.model)
        rig.design.library.warn_of_unused("\n".join(each.deck for each in found.benches.values()))
    for message in dict.fromkeys(messages):
        warn(message)
    return replace(found, circuit=circuit, inputs=frozenset(reading.inputs))


def choose_benches(circuit: Circuit, names: Sequence[str] | None) -> Benches:
    """In a fixed order, since the later ones build on the card that the earlier ones have made."""
    known = _SKY130 if circuit.cells == "sky130" else _BEHAVIORAL
    if circuit.cells == "cmos" and circuit.mode != "free":
        known = {**known, "costs": energy.costs_bench}
    if names is None:
        return known
    if circuit.cells == "sky130":  # It is the same for every junction, so only on request.
        known = {**known, "digital": digital.digital_bench}
    given = [names] if isinstance(names, str) else names
    wanted = {choice(f"with {circuit.cells} cells, bench", name, tuple(known)) for name in given}
    return {name: bench for name, bench in known.items() if name in wanted}


def _rig(card: Card, circuit: Circuit, options: set[str], benches: set[str]) -> Rig:
    idle = {name for name, reach in _REACH.items() if not reach & benches}
    if circuit.cells == "sky130":
        if circuit.mode != "pulsed":
            raise InputError(f"the sky130 cells run only with --mode pulsed, not {circuit.mode}")
        find_kit()
        warn_of_ideal_options(card, circuit)
        if circuit.mismatch:
            warn_no_effect("--mismatch", "the mismatch bench has it, and the others never do")
        # Its curve is worked out and not counted, and its references cancel any offset.
        idle |= {name for name in ("trials", "seed") if _REACH[name] & benches == {"pbit"}}
        idle |= {"input_offset"} | ({"corner"} if benches <= {"corners", *_JUNCTION} else set())
    for name in sorted(idle & options):
        warn_no_effect(f"--{name.replace('_', '-')}", "none of them uses it", " on these benches")
    if circuit.cells == "sky130":
        card, circuit = fitted_card(card), replace(circuit, mismatch=False, input_offset=0.0)
    return Rig(make_design(card, circuit, 1))


def _run(rig: Rig, benches: Benches, model: str) -> Characterization:
    card, circuit = rig.design.card, rig.design.circuit
    done, fit, fed_back = {}, None, None
    for index, (name, measure) in enumerate(benches.items()):
        progress = part_of(rig.progress, index / len(benches), 1 / len(benches))
        bench = measure(replace(rig, progress=progress, fed_back=fed_back))
        if name == "pbit":
            fit = _fit(bench, model)
            bench, fed_back = (
                _with_fit(bench, card, fit),
                with_curve(card, bench, fit.curve, circuit),
            )
        done[name], fed_back = bench, with_measures(fed_back or card, bench) or fed_back
    if fed_back:
        record = {**(fit.record() if fit else {}), "seed": rig.seed}
        record |= {name: done[name].measures for name in done.keys() & {"mismatch", "corners"}}
        fed_back = signed(fed_back, card, circuit, dict(sorted(record.items())))
    return Characterization(card.name, circuit, done, fit, fed_back)


def _fit(bench: Bench, model: str) -> Fit:
    voltages, probabilities = bench.data["voltage"], bench.data["probability"]
    try:
        return fit_curve(voltages, probabilities, trials=bench.measures["trials"], model=model)
    except InputError as error:
        raise SimulationError(f"the p-bit's curve cannot be fitted: {error}") from None


def _with_fit(bench: Bench, card: Card, fit: Fit) -> Bench:
    measures = {**bench.measures, "model": fit.model}
    for name in ("v50", "width"):
        measures |= {name: getattr(fit, name), f"card_{name}": getattr(card.curve, name)}
        if name in fit.parameters:
            measures[f"{name}_interval"] = list(fit.interval(name))
    grid = np.linspace(bench.data["voltage"][0], bench.data["voltage"][-1], 200)
    curves = {
        "grid": grid,
        "card": card.curve.probability(grid),
        "fit": fit.curve.probability(grid),
    }
    return replace(bench, measures=measures, data={**bench.data, **curves})
