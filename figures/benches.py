"""One figure for each test bench."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes

from ..common.display import si
from ..common.statistics import wilson_interval
from ..netlists.benches.bench import Bench
from .circuit import draw_lanes
from .style import BLACK, BLUE, COLOURS, GREEN, GREY, RED, new_axes, scale_of, styled

_DWELL_BINS = 10


@styled
def plot_bench(bench: Bench, ax: Axes | None = None) -> Axes:
    """Draw one of `characterize(...).benches`."""
    return _VIEWS.get(bench.name, _waveforms)(bench, ax)


def _waveforms(bench: Bench, ax: Axes | None) -> Axes:
    signals = dict(bench.waveforms)
    return draw_lanes(ax, signals.pop("time"), signals)


def _traces(bench: Bench, ax: Axes | None) -> Axes:
    time, *currents = bench.waveforms.values()
    labels = [si(bias, "V") for bias in bench.measures["biases"]]
    if len(set(labels)) < len(labels):
        labels = [f"{bias:.7g} V" for bias in bench.measures["biases"]]
    ax = draw_lanes(ax, time, dict(zip(labels, currents, strict=False)), unit="A")
    ax.set_ylabel("MTJ current, by bias")
    return ax


def _dwells(bench: Bench, ax: Axes | None) -> Axes:
    ax, measures = new_axes(ax), bench.measures
    factor, prefix = scale_of([mean or 0.0 for mean in measures["parallel_expected"]])
    for index, bias in enumerate(measures["biases"]):
        stays, mean = (
            factor * bench.data[f"parallel{index + 1}"],
            measures["parallel_expected"][index],
        )
        if not len(stays) or mean is None:
            continue
        mean, colour = factor * mean, COLOURS[index]
        # Stays are whole ticks, so each bin takes a whole number of them.
        tick = factor * measures["tick"]
        width = tick * np.ceil(5 * mean / _DWELL_BINS / tick)
        counts, edges = np.histogram(stays, tick / 2 + width * np.arange(_DWELL_BINS + 1))
        centres, per_count = edges[:-1] + width / 2, 1 / (len(stays) * width)
        seen = counts > 0
        density, error = per_count * counts[seen], per_count * np.sqrt(counts[seen])
        ax.errorbar(centres[seen], density, error, fmt="o", color=colour, label=si(bias, "V"))
        ax.plot(edges, np.exp(-edges / mean) / mean, color=colour, linewidth=1)
    ax.plot([], [], color=GREY, linewidth=1, label="card's exponential")
    ax.set(xlabel=f"Stay in the parallel state ({prefix}s)", ylabel=f"Density (1/{prefix}s)")
    ax.set_yscale("log")
    ax.legend(loc="upper right")
    return ax


def _linearity(bench: Bench, ax: Axes | None) -> Axes:
    ax, data = new_axes(ax), bench.data
    ends = [data["input"].argmin(), data["input"].argmax()]
    ax.plot(data["input"][ends], data["ideal"][ends], color=GREY, label="$G_0 I$")
    ax.plot(data["input"], data["drive"], "o", color=BLUE, label="ngspice")
    ax.set(xlabel="Input $I$ (unit weights)", ylabel="Drive (V)")
    ax.set_title(f"Settles to 1% in {si(bench.measures['settling_time'], 's')}")
    ax.legend(loc="upper left")
    return ax


def _transfer(bench: Bench, ax: Axes | None) -> Axes:
    ax, data, trials = new_axes(ax), bench.data, bench.measures["trials"]
    shares = data["probability"]
    limits = np.array([wilson_interval(round(share * trials), trials) for share in shares]).T
    ax.plot(data["grid"], data["card"], "--", color=GREY, label="card")
    ax.plot(data["grid"], data["fit"], color=BLUE, label=f"{bench.measures['model']} fit")
    counted = "saturation" not in bench.measures
    errors = np.abs(limits - shares) if counted else None
    label = "ngspice, 95%" if counted else "ngspice, from the waveform"
    ax.errorbar(data["voltage"], shares, errors, fmt="o", color=BLACK, ms=3, label=label)
    ax.set(xlabel="Intended bias (V)", ylabel="Probability")
    ax.legend()
    return ax


def _loading(bench: Bench, ax: Axes | None) -> Axes:
    ax = new_axes(ax)
    for (rule, found), style in zip(bench.measures.items(), ("s--", "o-"), strict=True):
        wanted, order = 1e3 * np.array(found["wanted"]), np.argsort(found["wanted"])
        for fan_in, drives, colour in zip(
            found["fan_in"], found["measured"], COLOURS, strict=False
        ):
            errors = 1e3 * np.array(drives) - wanted
            ax.plot(wanted[order], errors[order], style, color=colour, label=f"{rule}, {fan_in}")
    ax.set(xlabel="Drive asked for (mV)", ylabel="Error of the drive (mV)")
    ax.legend(title="rule, fan-in")
    return ax


def _mismatch(bench: Bench, ax: Axes | None) -> Axes:
    ax, data, measures = new_axes(ax), bench.data, bench.measures
    shares = (np.arange(measures["cells"]) + 0.5) / measures["cells"]
    ax.plot(1e3 * np.sort(data["offset [V]"]), shares, "o", color=BLUE, ms=2, label="offset (mV)")
    for name, colour in ("source", RED), ("sink", GREEN):
        errors = 100 * np.sort(data[f"{name} error"])
        ax.plot(errors, shares, "o", color=colour, ms=2, label=f"current of a {name} (%)")
    ax.set(xlabel="Error", ylabel="Share of cells below")
    ax.legend(loc="upper left")
    return ax


def _corners(bench: Bench, ax: Axes | None) -> Axes:
    measures = bench.measures
    series = {
        "strongest write (V)": {name: abs(v) for name, v in measures["saturation"].items()},
        "settling (ns)": {name: 1e9 * time for name, time in measures["settling_time"].items()},
        "read margin": measures["read_margin"],
    }
    ax = _bars(ax, series)
    ax.set_xlabel("Corner")
    return ax


def _costs(bench: Bench, ax: Axes | None) -> Axes:
    series: dict[str, dict[str, float]] = {}
    for name, cost in bench.measures.items():
        rule, part = name.split()
        if cost.get("joules") is not None:
            series.setdefault(rule, {})[part] = 1e15 * cost["joules"]
    ax = _bars(ax, series)
    ax.set_ylabel("Energy each time that a cell acts (fJ)")
    return ax


def _digital(bench: Bench, ax: Axes | None) -> Axes:
    ax = _bars(ax, {"digital": {k: 1e15 * v for k, v in bench.measures["joules"].items()}})
    ax.set_ylabel("Energy each time that a cell acts (fJ)")
    return ax


def _bars(ax: Axes | None, series: Mapping[str, Mapping[str, float]]) -> Axes:
    ax, width = new_axes(ax), 0.8 / len(series)
    groups = list(next(iter(series.values())))
    for index, (label, values) in enumerate(series.items()):
        places = np.arange(len(groups)) + (index + 0.5) * width - 0.4
        bars = ax.bar(places, [values[group] for group in groups], width, label=label)
        ax.bar_label(bars, fmt="%.3g", fontsize=6)
    ax.set_xticks(range(len(groups)), groups)
    ax.margins(y=0.2)
    ax.legend(loc="upper center", ncols=len(series))
    return ax


_VIEWS: dict[str, Callable[[Bench, Axes | None], Axes]] = {
    "mtj": _traces,
    "dwell": _dwells,
    "summer": _linearity,
    "loading": _loading,
    "pbit": _transfer,
    "mismatch": _mismatch,
    "corners": _corners,
    "costs": _costs,
    "digital": _digital,
}
