"""These experiments make Fig. 3 and Supplementary Fig. 1, and check the circuit against theory."""

from ...calibration.calibrate import calibrate
from ...calibration.fitting.result import Fit
from ...devices.card import IDEAL_DEVICE
from ...figures.benches import plot_bench
from ...figures.calibration import plot_fit
from ...figures.style import figure_of
from ...machine.settings import Settings
from ...netlists.benches.bench import Bench
from ...netlists.waveforms import unit_of
from ...problems.problem import EIGHT_VARIABLES
from ..characterize import characterize
from ..crosscheck.crosscheck import crosscheck
from ..crosscheck.plots import plot_crosscheck
from ..examples import SYNTHETIC_SWEEP
from .conditions import Conditions
from .findings import Exhibit, Row, Table
from .panels import lettered_panels

_ENGINE_NAMES = {"spice": "ngspice", "anneal": "annealer", "exact": "exact"}


def stochastic_mtj(conditions: Conditions) -> Exhibit:
    """Return Fig. 3: a fit to the synthetic measured curve, and that MTJ's noise in ngspice."""
    calibration = calibrate(SYNTHETIC_SWEEP)
    fit = calibration.fits[0]
    titles = {"a": "Synthetic sweep and its fit"}
    if conditions.has_ngspice:
        titles["b"] = "Free-running MTJ in ngspice"
    figure, axes = lettered_panels("".join(titles), list(titles.values()), (4.9, 3.3))
    plot_fit(fit, axes[0])
    tables = {"fit": _fit_table(fit)}
    if conditions.has_ngspice:
        free_running = calibration.card.changed(curve={"kind": "occupancy"})
        bench = characterize(free_running, benches=["mtj"], seed=conditions.seed).benches["mtj"]
        plot_bench(bench, axes[1])
        tables["traces"] = _current_table(bench)
    return Exhibit(
        name="fig3",
        title="Fig. 3: the stochastic MTJ",
        caption=(
            "The paper's device data is not available, so the sweep is synthetic: binomial draws "
            "from the default card. The fitted card drives the MTJ model, which rests in the "
            "antiparallel state at a low bias and in the parallel one at a high bias, and switches "
            "at random between. Its resistances and its dwell time are assumed."
        ),
        settings=f"A {fit.model} fit by {fit.method}; ngspice seed {conditions.seed}.",
        figure=figure,
        tables=tables,
        rows=[
            Row("V50 (V)", None, fit.v50, fit.interval("v50"), style=".4f"),
            Row("Width w (V)", None, fit.width, fit.interval("width"), style=".4f"),
            Row("α = 1/w (per V)", None, fit.alpha, fit.interval("alpha"), style=".1f"),
        ],
        left_out="" if conditions.has_ngspice else "the MTJ traces of Fig. 3",
    )


def hyperedge_circuit(conditions: Conditions) -> Exhibit:
    """Return Supplementary Fig. 1: the waveforms of one hyperedge's circuit in ngspice."""
    title = "Supplementary Fig. 1: the hyperedge circuit"
    caption = (
        "The three feedback paths of H = x1·x2·x3, driven through all eight states in ngspice. "
        "Each AND gate forms the product of two bits, and a weight stage of −W passes it to the "
        "summing node of the third. The spikes come where two inputs cross at once. The paper "
        "draws this circuit and gives no waveforms."
    )
    if not conditions.has_ngspice:
        return Exhibit(name="supp1", title=title, caption=caption, left_out="Supplementary Fig. 1")
    benches = characterize(IDEAL_DEVICE, benches=["hyperedge"], seed=conditions.seed).benches
    bench = benches["hyperedge"]
    error = bench.measures["largest_error"]
    return Exhibit(
        name="supp1",
        title=title,
        caption=caption,
        settings="Behavioural cells, W = 1, a supply of 1 V.",
        figure=figure_of(plot_bench(bench)),
        tables={"waveforms": _waveform_table(bench)},
        rows=[Row("Largest error of a settled sum (V)", None, error, style=".6f")],
    )


def engine_crosscheck(conditions: Conditions) -> Exhibit:
    """Return an exhibit that compares the energies in ngspice, the annealer and the exact law."""
    title = "Beyond the paper: ngspice, the annealer and exact enumeration"
    caption = (
        "The energies that the closed loop visits on the formula of Fig. 4, against the annealer "
        "and the Boltzmann law. The distance is the total variation, and p is how often sampling "
        "alone leaves as much."
    )
    if not conditions.has_ngspice:
        return Exhibit(name="engines", title=title, caption=caption, left_out="the cross-check")
    sweeps = 200 if conditions.quick else 5000
    settings = Settings(runs=2, sweeps=sweeps, beta=1, seed=conditions.seed)
    check = crosscheck(
        EIGHT_VARIABLES,
        settings,
        device=IDEAL_DEVICE,
        threads=conditions.workers,
        progress=conditions.progress,
    )
    rows = []
    for comparison in check.comparisons:
        pair = f"{_ENGINE_NAMES[comparison.first]} to {_ENGINE_NAMES[comparison.second]}"
        rows.append(Row(f"Distance, {pair}", None, comparison.distance, style=".4f"))
        rows.append(Row(f"p, {pair}", None, comparison.p_value, style=".3f"))
    probabilities = {_ENGINE_NAMES[engine]: values for engine, values in check.shares.items()}
    return Exhibit(
        name="engines",
        title=title,
        caption=caption,
        settings=(
            f"{settings.runs} runs of {settings.sweeps:,} sweeps at β = {settings.beta}, "
            f"{check.samples:,} samples after the burn-in, seed {conditions.seed}."
        ),
        figure=figure_of(plot_crosscheck(check)),
        tables={"levels": {"energy": check.levels, **probabilities}},
        rows=rows,
    )


def _fit_table(fit: Fit) -> Table:
    """Return the measured points of a fit, with the fitted probability at each voltage."""
    points = fit.points
    return {
        "voltage [V]": points.voltages,
        "probability": points.probabilities,
        "trials": points.trials,
        "fitted": fit.curve.probability(points.voltages),
    }


def _current_table(bench: Bench) -> Table:
    """Return the time and the currents of the `mtj` bench, with each current named by its bias."""
    time, *currents = bench.waveforms.values()
    table = {"time [s]": time}
    for bias, current in zip(bench.measures["biases"], currents, strict=True):
        table[f"current at {bias:.4f} V [A]"] = current
    return table


def _waveform_table(bench: Bench) -> Table:
    """Return the waveforms of a bench, with each signal's unit in its name."""
    return {f"{name} [{unit_of(name)}]": wave for name, wave in bench.waveforms.items()}
