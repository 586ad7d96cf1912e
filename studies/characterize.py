"""Put each block of the circuit on a test bench, and feed what they measure back as a card."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..calibration.fitting.fit import Fit, check_model, fit_curve
from ..common.checks import checked_seed, whole_number
from ..common.errors import InputError, SimulationError, held_warnings, warn, warn_no_effect
from ..common.guard import job
from ..common.progress import Progress, part_of
from ..devices.card import Card, Device, load_card
from ..machine.settings import Settings
from ..netlists.benches.bench import Bench, Rig
from ..netlists.benches.feedback import with_curve, with_measures, with_provenance
from ..netlists.benches.suites import Benches, suite_of
from ..netlists.circuit import Circuit, family_of, with_mode
from ..netlists.wiring.pbit import CircuitDesign, make_design
from .characterize_result import Characterization, setup_digest

_TRIALS_RANGE = (20, 10**6)
_PLOTTED_POINTS = 200
"""The card's curve and the fitted one are drawn through so many points."""
_RECORDED_BENCHES = {"mismatch", "corners"}
"""The measures of these benches are kept in the `[source]` of the new card."""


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
    """Measure blocks of the circuit on test benches in ngspice, and make a card of the findings.

    Args:
        device: A card, its file or its name. None is the default card.
        circuit: The mode, the cells and their non-idealities. None is an ideal circuit.
        benches: The names of the benches to run. By default they are all that the cells have. Any
            cells have `mtj`, `dwell`, `and` and `pbit`; transistors with a clock have `costs`;
            `sky130` has `loading`, `read`, `mismatch` and `corners`, and the others `comparator`,
            `summer` and `hyperedge`. `sky130` also has `digital`, which runs only if it is named.
        trials: The samples at each point of the curve of `pbit`, the correlation times of `dwell`,
            and the copies of the cell in `mismatch`.
        model: The model to fit to the curve of `pbit`. By default it is the card's own.
        seed: The seed of all random draws.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        Each bench's measures and waveforms, and the card with which the annealer behaves as this
        circuit does.

    Raises:
        InputError: The cells have no such bench, or cannot drive this device.
        SimulationError: ngspice is missing or failed, or the p-bit's curve cannot be fitted.

    Examples:
        >>> import hyperpbit as hp
        >>> found = hp.characterize(benches=["and"])
        >>> found.benches["and"].measures["correct"]
        True
    """
    with job() as reading, held_warnings() as messages:
        card = load_card(device)
        circuit = circuit or Circuit()
        given_options = set(circuit.changes())
        circuit, _ = with_mode(circuit, Settings(), card)
        setup = setup_digest(card, circuit)
        chosen = choose_benches(circuit, benches)
        check_model(model or card.curve.model)
        if trials is not None:
            trials = whole_number("trials", trials, *_TRIALS_RANGE)
        seed = checked_seed(seed)
        arguments = {"trials": trials, "model": model, "seed": seed}
        given_options.update(name for name, value in arguments.items() if value)
        design = _design_under_test(card, circuit, given_options, chosen)
        found = _run(Rig(design, seed, trials, progress), chosen, model or card.curve.model)
        design.library.warn_of_unused("\n".join(bench.deck for bench in found.benches.values()))
    for message in dict.fromkeys(messages):
        warn(message)
    return replace(found, circuit=circuit, inputs=frozenset(reading.inputs), _setup=setup)


def choose_benches(circuit: Circuit, names: Sequence[str] | None) -> Benches:
    """Return the named benches in the order in which they must run, or the cells' usual ones."""
    return suite_of(circuit).choose(circuit, names)


def _design_under_test(
    card: Card, circuit: Circuit, given_options: set[str], benches: Collection[str]
) -> CircuitDesign:
    """Return the card, cells and timing of the circuit that the test benches will measure.

    `given_options` names the circuit's options that the user set. There is a warning for each that
    none of the `benches` uses.
    """
    family = family_of(circuit)
    suite = suite_of(circuit)
    family.check_mode(circuit.mode)
    circuit = suite.prepare(card, circuit)
    for name in sorted(suite.unused_options(benches) & given_options):
        warn_no_effect(f"--{name.replace('_', '-')}", "none of them uses it", " on these benches")
    return make_design(family.fit_card(card), circuit, phases=1)


def _run(rig: Rig, benches: Benches, model: str) -> Characterization:
    """Run the test benches in order, and return their measurements with a card updated by them.

    `rig` holds the circuit under test, the seed and the number of trials. Each bench is given the
    card as the earlier ones left it. `model` names the curve to fit to the bench `pbit`.
    """
    card = rig.design.card
    circuit = rig.design.circuit
    finished = {}
    fit = None
    new_card = None
    for index, (name, measure) in enumerate(benches.items()):
        progress = part_of(rig.progress, index / len(benches), 1 / len(benches))
        bench = measure(replace(rig, progress=progress, fed_back=new_card))
        if name == "pbit":
            fit = _fit_pbit_curve(bench, model)
            new_card = with_curve(card, bench, fit.curve, circuit)
            bench = _with_fit(bench, card, fit)
        new_card = with_measures(new_card or card, bench) or new_card
        finished[name] = bench
    if new_card:
        record = dict(fit.record()) if fit else {}
        record["seed"] = rig.seed
        for name in finished.keys() & _RECORDED_BENCHES:
            record[name] = finished[name].measures
        new_card = with_provenance(new_card, card, circuit, dict(sorted(record.items())))
    return Characterization(card.name, circuit, finished, fit, new_card)


def _fit_pbit_curve(bench: Bench, model: str) -> Fit:
    """Return the fit of `model` to the curve of the bench `pbit`, or raise a SimulationError."""
    voltages = bench.data["voltage"]
    probabilities = bench.data["probability"]
    try:
        return fit_curve(voltages, probabilities, trials=bench.measures["trials"], model=model)
    except InputError as error:
        raise SimulationError(f"the p-bit's curve cannot be fitted: {error}") from None


def _with_fit(bench: Bench, card: Card, fit: Fit) -> Bench:
    """Return the bench `pbit` with the fitted V50, width and curve beside those of the card."""
    measures = {**bench.measures, "model": fit.model}
    for name in ("v50", "width"):
        measures[name] = getattr(fit, name)
        measures[f"card_{name}"] = getattr(card.curve, name)
        if name in fit.parameters:
            measures[f"{name}_interval"] = list(fit.interval(name))
    grid = np.linspace(bench.data["voltage"][0], bench.data["voltage"][-1], _PLOTTED_POINTS)
    curves = {
        "grid": grid,
        "card": card.curve.probability(grid),
        "fit": fit.curve.probability(grid),
    }
    return replace(bench, measures=measures, data={**bench.data, **curves})
