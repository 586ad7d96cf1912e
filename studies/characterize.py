"""Put each block of the circuit on a test bench, and feed the p-bit's curve back as a card."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..calibration.fitting.fit import Fit, check_model, fit_curve
from ..common.checks import checked_seed, choice, whole_number
from ..common.display import Summary, si
from ..common.errors import InputError, SimulationError
from ..common.files import make_folder, to_json, write_csv, write_text
from ..common.progress import Progress, part_of
from ..common.text import FilePath
from ..devices.card import Card, Device, load_card
from ..netlists.benches.bench import Bench, Rig
from ..netlists.benches.logic import and_bench, comparator_bench, hyperedge_bench, summer_bench
from ..netlists.benches.stochastic import dwell_bench, mtj_bench, pbit_bench
from ..netlists.circuit import Circuit
from ..netlists.waveforms import write_signals
from ..netlists.wiring.pbit import make_design

VERSION = 1
BENCHES: dict[str, Callable[[Rig], Bench]] = {
    "mtj": mtj_bench,
    "dwell": dwell_bench,
    "comparator": comparator_bench,
    "and": and_bench,
    "summer": summer_bench,
    "hyperedge": hyperedge_bench,
    "pbit": pbit_bench,
}

_VOLTS = ("bias", "threshold", "truth", "offset", "nonlinearity", "v50", "width")
_UNITS = dict.fromkeys(("delay", "time", "tick", "means", "expected"), "s") | dict.fromkeys(
    _VOLTS, "V"
)


@dataclass(frozen=True, eq=False, repr=False)
class Characterization(Summary):
    """The benches that were run, by name.

    Attributes:
        fit: With the `pbit` bench, the fit of the whole cell's curve.
        card: With the `pbit` bench, the card with which an ideal array behaves as this circuit.
    """

    device: str
    circuit: Circuit
    benches: Mapping[str, Bench]
    fit: Fit | None = None
    card: Card | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        measures = {name: dict(bench.measures) for name, bench in self.benches.items()}
        head = {"version": VERSION, "device": self.device, "circuit": self.circuit.changes()}
        return head | measures

    def save(self, folder: FilePath) -> None:
        """Write `measures.json`, `card.toml`, and each bench's deck, figure and data."""
        from ..figures.benches import plot_bench
        from ..figures.style import save_figure

        folder = make_folder(folder)
        write_text(folder / "measures.json", to_json(self.to_dict(), indent=2) + "\n")
        if self.card is not None:
            self.card.save(folder / "card.toml")
        for name, bench in self.benches.items():
            write_text(folder / f"{name}.cir", bench.deck)
            _write_data(bench, folder / f"{name}.csv")
            save_figure(plot_bench(bench), folder / f"{name}.png")

    def _rows(self) -> list[tuple[str, str]]:
        return [
            (f"{name} {key}", _shown(key, value))
            for name, bench in self.benches.items()
            for key, value in bench.measures.items()
        ]

    def _title(self) -> str:
        return f"{self.device}, {self.circuit.cells} cells, {self.circuit.mode}"


def characterize(
    device: Device = None,
    *,
    circuit: Circuit | None = None,
    benches: Sequence[str] = tuple(BENCHES),
    trials: int | None = None,
    model: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Characterization:
    """Run test benches in ngspice.

    Args:
        benches: Any of `mtj`, `dwell`, `comparator`, `and`, `summer`, `hyperedge` and `pbit`.
        trials: Samples at each point of the `pbit` sweep, and correlation times of `dwell`.
        model: The curve to fit to the `pbit` sweep; by default the card's own.
    """
    card, circuit = load_card(device), circuit or Circuit()
    given = [benches] if isinstance(benches, str) else benches
    names = list(dict.fromkeys(choice("bench", name, tuple(BENCHES)) for name in given))
    model = model or card.curve.model
    check_model(model)
    trials = None if trials is None else whole_number("trials", trials, 20, 10**6)
    rig = Rig(make_design(card, circuit, 1), checked_seed(seed), trials)
    done = {
        name: BENCHES[name](
            replace(rig, progress=part_of(progress, index / len(names), 1 / len(names)))
        )
        for index, name in enumerate(names)
    }
    if "pbit" not in done:
        return Characterization(card.name, circuit, done)
    fit = _fit(done["pbit"], model)
    done["pbit"] = _with_fit(done["pbit"], card, fit)
    return Characterization(card.name, circuit, done, fit, _fed_back(card, fit, circuit, seed))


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


def _fed_back(card: Card, fit: Fit, circuit: Circuit, seed: int) -> Card:
    """The array stays centred on the old V50, so a moved V50 becomes an offset of every input."""
    source = {"data": f"the p-bit of {card.name}, swept in ngspice", **fit.record(), "seed": seed}
    source |= {"circuit": circuit.changes(), "device": card.source}
    update = {"name": f"{card.name}-in-circuit", "curve": fit.curve, "source": source}
    offset = card.imperfections.offset + card.curve.v50 - fit.v50
    return card.model_copy(update=update).with_imperfections(offset=offset)


def _write_data(bench: Bench, path: FilePath) -> None:
    data, measures = bench.data, bench.measures
    if bench.waveforms:
        write_signals(bench.waveforms, path)
    elif bench.name == "pbit":
        points = zip(data["voltage"].tolist(), data["probability"].tolist(), strict=True)
        rows = ((*point, measures["trials"]) for point in points)
        write_csv(path, ["voltage [V]", "probability", "trials"], rows)
    else:
        stays = (
            (bias, state, stay)
            for index, bias in enumerate(measures["biases"], start=1)
            for state in ("parallel", "antiparallel")
            for stay in data[f"{state}{index}"].tolist()
        )
        write_csv(path, ["bias [V]", "state", "dwell [s]"], stays)


def _shown(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{row}: {_shown(key, item)}" for row, item in value.items())
    if isinstance(value, list):
        return (" to " if key.endswith("interval") else ", ").join(_shown(key, v) for v in value)
    if not isinstance(value, float):
        return "none" if value is None else str(value).lower()
    unit = "Ω" if key.startswith("r_") else next((u for w, u in _UNITS.items() if w in key), "")
    return si(value, unit) if unit else f"{value:.4g}"
