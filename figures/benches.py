"""Each test bench of `characterize` has a plot of what it measured."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes

from ..common.display import si
from ..common.statistics import wilson_interval
from ..netlists.benches.bench import Bench
from .circuit import draw_lanes
from .style import BLACK, BLUE, COLOURS, GREEN, GREY, RED, new_axes, scale_of, styled

_DWELL_BINS = 10
_DWELL_REACH = 5
"""A histogram of dwell times reaches to about this many times their expected mean."""
_GROUP_WIDTH = 0.8
"""A group of bars fills this fraction of the distance from one group to the next."""
_ENERGY_LABEL = "Energy each time that a cell acts (fJ)"


@styled
def plot_bench(bench: Bench, ax: Axes | None = None) -> Axes:
    """Plot what one test bench measured.

    Most benches have a plot of their own, such as the transfer curve of `pbit` and the histogram
    of `dwell`. The others show their waveforms.

    Args:
        bench: One of the values of `characterize(...).benches`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import hyperpbit as hp
        >>> benches = hp.characterize(benches=["and"]).benches
        >>> hp.save_figure(hp.plot_bench(benches["and"]), "and.png")
    """
    plot = _PLOTS.get(bench.name, _plot_waveforms)
    return plot(bench, ax)


def _plot_waveforms(bench: Bench, ax: Axes | None) -> Axes:
    """Plot every signal of a bench against time, one above the other."""
    signals = dict(bench.waveforms)
    time = signals.pop("time")
    return draw_lanes(ax, time, signals)


def _plot_mtj_currents(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the current through a free-running MTJ against time, with one lane for each bias."""
    time, *currents = bench.waveforms.values()
    labels = [si(bias, "V") for bias in bench.measures["biases"]]
    if len(set(labels)) < len(labels):
        labels = [f"{bias:.7g} V" for bias in bench.measures["biases"]]
    ax = draw_lanes(ax, time, dict(zip(labels, currents, strict=False)), unit="A")
    ax.set_ylabel("MTJ current, by bias")
    return ax


def _plot_dwell_times(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the density of dwell times in the parallel state at each bias, with the card's law."""
    ax = new_axes(ax)
    expected_means = bench.measures["parallel_expected"]
    factor, prefix = scale_of([mean or 0.0 for mean in expected_means])
    tick = factor * bench.measures["tick"]
    for index, bias in enumerate(bench.measures["biases"]):
        dwell_times = factor * bench.data[f"parallel{index + 1}"]
        if not len(dwell_times) or expected_means[index] is None:
            continue
        mean = factor * expected_means[index]
        colour = COLOURS[index]

        # Dwell times are whole numbers of clock ticks, so each bin takes a whole number of ticks.
        width = tick * np.ceil(_DWELL_REACH * mean / _DWELL_BINS / tick)
        counts, edges = np.histogram(dwell_times, tick / 2 + width * np.arange(_DWELL_BINS + 1))
        centres = edges[:-1] + width / 2
        occupied = counts > 0
        density_per_count = 1 / (len(dwell_times) * width)
        density = density_per_count * counts[occupied]
        error = density_per_count * np.sqrt(counts[occupied])

        ax.errorbar(centres[occupied], density, error, fmt="o", color=colour, label=si(bias, "V"))
        ax.plot(edges, np.exp(-edges / mean) / mean, color=colour, linewidth=1)
    ax.plot([], [], color=GREY, linewidth=1, label="card's exponential")
    ax.set(xlabel=f"Parallel-state dwell time ({prefix}s)", ylabel=f"Density (1/{prefix}s)")
    ax.set_yscale("log")
    ax.legend(loc="upper right")
    return ax


def _plot_summer_linearity(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the summer's output voltage against its input I, beside the ideal line G0 · I."""
    ax = new_axes(ax)
    inputs = bench.data["input"]
    ends = [inputs.argmin(), inputs.argmax()]
    ax.plot(inputs[ends], bench.data["ideal"][ends], color=GREY, label="$G_0 I$")
    ax.plot(inputs, bench.data["drive"], "o", color=BLUE, label="ngspice")
    ax.set(xlabel="Input $I$ (unit weights)", ylabel="Drive (V)")
    ax.set_title(f"Settles to 1% in {si(bench.measures['settling_time'], 's')}")
    ax.legend(loc="upper left")
    return ax


def _plot_transfer_curve(bench: Bench, ax: Axes | None) -> Axes:
    """Plot a whole p-bit's probability against its bias, with the fit and the card's curve."""
    ax = new_axes(ax)
    data = bench.data
    probabilities = data["probability"]
    ax.plot(data["grid"], data["card"], "--", color=GREY, label="card")
    ax.plot(data["grid"], data["fit"], color=BLUE, label=f"{bench.measures['model']} fit")
    if "saturation" in bench.measures:
        # The bench of sky130 transistors computes each probability, and counts no trials.
        errors = None
        label = "ngspice, from the waveform"
    else:
        trials = bench.measures["trials"]
        intervals = [wilson_interval(round(p * trials), trials) for p in probabilities]
        errors = np.abs(np.transpose(intervals) - probabilities)
        label = "ngspice, 95%"
    ax.errorbar(data["voltage"], probabilities, errors, fmt="o", color=BLACK, ms=3, label=label)
    ax.set(xlabel="Intended bias (V)", ylabel="Probability")
    ax.legend()
    return ax


def _plot_loading(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the error of the drive voltage against the intended one, for each rule and fan-in."""
    ax = new_axes(ax)
    for (rule, measures), style in zip(bench.measures.items(), ("s--", "o-"), strict=True):
        wanted = 1e3 * np.array(measures["wanted"])
        order = np.argsort(measures["wanted"])
        curves = zip(measures["fan_in"], measures["measured"], COLOURS, strict=False)
        for fan_in, drives, colour in curves:
            errors = 1e3 * np.array(drives) - wanted
            ax.plot(wanted[order], errors[order], style, color=colour, label=f"{rule}, {fan_in}")
    ax.set(xlabel="Drive asked for (mV)", ylabel="Error of the drive (mV)")
    ax.legend(title="rule, fan-in")
    return ax


def _plot_mismatch(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the cumulative distributions of the p-bits' offsets and of the weights' errors."""
    ax = new_axes(ax)
    copies = bench.measures["cells"]
    fractions = (np.arange(copies) + 0.5) / copies
    offsets = 1e3 * np.sort(bench.data["offset [V]"])
    ax.plot(offsets, fractions, "o", color=BLUE, ms=2, label="offset (mV)")
    for name, colour in ("source", RED), ("sink", GREEN):
        errors = 100 * np.sort(bench.data[f"{name} error"])
        ax.plot(errors, fractions, "o", color=colour, ms=2, label=f"current of a {name} (%)")
    ax.set(xlabel="Error", ylabel="Fraction of cells below")
    ax.legend(loc="upper left")
    return ax


def _plot_corners(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the strongest write, the settling time and the read margin at each process corner."""
    saturations = bench.measures["saturation"]
    settling_times = bench.measures["settling_time"]
    series = {
        "strongest write (V)": {corner: abs(volts) for corner, volts in saturations.items()},
        "settling (ns)": {corner: 1e9 * seconds for corner, seconds in settling_times.items()},
        "read margin": bench.measures["read_margin"],
    }
    ax = _draw_grouped_bars(ax, series)
    ax.set_xlabel("Corner")
    return ax


def _plot_peripheral_energies(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the energy of one operation of each peripheral circuit, for each update rule."""
    femtojoules: dict[str, dict[str, float]] = {}
    for name, cost in bench.measures.items():
        rule, part = name.split()
        if cost.get("joules") is not None:
            femtojoules.setdefault(rule, {})[part] = 1e15 * cost["joules"]
    ax = _draw_grouped_bars(ax, femtojoules)
    ax.set_ylabel(_ENERGY_LABEL)
    return ax


def _plot_baseline_energies(bench: Bench, ax: Axes | None) -> Axes:
    """Plot the energy of one operation of each part of the CMOS baseline."""
    femtojoules = {part: 1e15 * joules for part, joules in bench.measures["joules"].items()}
    ax = _draw_grouped_bars(ax, {"digital": femtojoules})
    ax.set_ylabel(_ENERGY_LABEL)
    return ax


def _draw_grouped_bars(ax: Axes | None, series: Mapping[str, Mapping[str, float]]) -> Axes:
    """Draw a bar chart in which `series[label][group]` is the height of one bar.

    The groups lie along the x axis, and each label has a colour and an entry in the legend.
    """
    ax = new_axes(ax)
    width = _GROUP_WIDTH / len(series)
    groups = list(next(iter(series.values())))
    for index, (label, heights) in enumerate(series.items()):
        positions = np.arange(len(groups)) + (index + 0.5) * width - _GROUP_WIDTH / 2
        bars = ax.bar(positions, [heights[group] for group in groups], width, label=label)
        ax.bar_label(bars, fmt="%.3g", fontsize=6)
    ax.set_xticks(range(len(groups)), groups)
    ax.margins(y=0.2)
    ax.legend(loc="upper center", ncols=len(series))
    return ax


_PLOTS: dict[str, Callable[[Bench, Axes | None], Axes]] = {
    "mtj": _plot_mtj_currents,
    "dwell": _plot_dwell_times,
    "summer": _plot_summer_linearity,
    "loading": _plot_loading,
    "pbit": _plot_transfer_curve,
    "mismatch": _plot_mismatch,
    "corners": _plot_corners,
    "costs": _plot_peripheral_energies,
    "digital": _plot_baseline_energies,
}
"""These benches have a plot of their own. The others show their waveforms."""
