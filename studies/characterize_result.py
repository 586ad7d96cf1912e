"""What `characterize` found, on the screen and in a folder."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..calibration.fitting.fit import Fit
from ..common.display import Summary, si
from ..common.files import make_folder, to_json, write_csv, write_text
from ..common.folders import filling
from ..common.guard import Stamp
from ..common.text import FilePath
from ..devices.card import Card
from ..netlists.benches.bench import Bench
from ..netlists.circuit import Circuit
from ..netlists.waveforms import write_signals

VERSION = 1

_VOLTS = ("bias", "threshold", "truth", "offset", "nonlinearity", "v50", "width", "saturation")
_UNITS = {
    **dict.fromkeys(("delay", "time", "seconds", "tick", "means", "expected"), "s"),
    **dict.fromkeys((*_VOLTS, "volts", "wanted", "measured"), "V"),
    "joules": "J",
    "watts": "W",
}


@dataclass(frozen=True, eq=False, repr=False)
class Characterization(Summary):
    """The benches that were run, by name.

    Attributes:
        fit: With the `pbit` bench, the fit of the whole cell's curve.
        card: With `pbit`, `loading`, `mismatch` or `costs`, the card with which the annealer
            behaves as this circuit.
        inputs: The files that were read, which `save` will not replace.
    """

    device: str
    circuit: Circuit
    benches: Mapping[str, Bench]
    fit: Fit | None = None
    card: Card | None = None
    inputs: frozenset[Stamp] = frozenset()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        measures = {name: dict(bench.measures) for name, bench in self.benches.items()}
        head = {"version": VERSION, "device": self.device, "circuit": self.circuit.changes()}
        return head | measures

    def save(self, folder: FilePath, *, force: bool = False) -> None:
        """Write `measures.json`, `card.toml`, and each bench's deck, figure and data.

        `force` also replaces files there that `characterize` did not write.
        """
        from ..figures.benches import plot_bench
        from ..figures.style import save_figure

        names = file_names(self.benches)
        with filling(folder, "characterize", names, force=force, inputs=self.inputs, clear=True):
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


def file_names(benches: Iterable[str]) -> list[str]:
    """What `save` writes for these benches."""
    names = [f"{name}.{kind}" for name in benches for kind in ("cir", "csv", "png")]
    makes_card = {"pbit", "loading", "mismatch", "costs", "digital"} & {
        n.split(".")[0] for n in names
    }
    return ["measures.json", *(["card.toml"] if makes_card else []), *names]


def _write_data(bench: Bench, path: FilePath) -> None:
    data, measures = bench.data, bench.measures
    if bench.waveforms:
        write_signals(bench.waveforms, path)
    elif bench.name == "pbit":
        points = zip(data["voltage"].tolist(), data["probability"].tolist(), strict=True)
        rows = ((*point, measures["trials"]) for point in points)
        write_csv(path, ["voltage [V]", "probability", "trials"], rows)
    elif bench.name == "dwell":
        stays = (
            (bias, state, stay)
            for index, bias in enumerate(measures["biases"], start=1)
            for state in ("parallel", "antiparallel")
            for stay in data[f"{state}{index}"].tolist()
        )
        write_csv(path, ["bias [V]", "state", "dwell [s]"], stays)
    elif data:
        write_csv(path, list(data), zip(*(each.tolist() for each in data.values()), strict=True))
    else:
        cells = ((key, *cell) for key, row in measures.items() for cell in row.items())
        write_csv(path, ["measure", "of", "value"], cells)


def _shown(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{row}: {_shown(f'{key} {row}', item)}" for row, item in value.items())
    if isinstance(value, list):
        rows = "; " if value and isinstance(value[0], list) else ", "
        return (" to " if key.endswith("interval") else rows).join(_shown(key, v) for v in value)
    if not isinstance(value, float):
        return "none" if value is None else str(value).lower()
    unit = "Ω" if key.startswith("r_") else next((u for w, u in _UNITS.items() if w in key), "")
    return si(value, unit) if unit else f"{value:.4g}"
