"""The result of `characterize` is shown as a table, and saved as a folder of benches."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..calibration.fitting.result import Fit
from ..common.display import Summary, si
from ..common.errors import InputError, warn
from ..common.files import make_folder, to_json, write_csv, write_text
from ..common.folders import Ledger, filling, subject_digest
from ..common.guard import Stamp
from ..common.text import FilePath
from ..devices.card import Card
from ..devices.imperfections import NONIDEALITIES
from ..netlists.benches.bench import Bench
from ..netlists.circuit import Circuit
from ..netlists.waveforms import write_signals

VERSION = 1

_MEASURES = "measures.json"
_CARD = "card.toml"
_HEADER_KEYS = ("version", "device", "circuit")
"""The keys of `measures.json` that name no bench."""
_CARD_BENCHES = frozenset({"pbit", "loading", "mismatch", "costs", "digital"})
"""The benches whose results go into the card."""

_UNMEASURED_OPTIONS = ("timeout", "max_size", "waveform_sweeps")
"""These options of a circuit change nothing that a bench measures."""

_VOLTS = ("bias", "threshold", "truth", "offset", "nonlinearity", "v50", "width", "saturation")
_UNITS = {
    **dict.fromkeys(("delay", "time", "seconds", "tick", "means", "expected"), "s"),
    **dict.fromkeys((*_VOLTS, "volts", "wanted", "measured"), "V"),
    "joules": "J",
    "watts": "W",
}
"""A measure has the unit of the first of these words that occurs in its name."""


@dataclass(frozen=True, eq=False, repr=False)
class Characterization(Summary):
    """The measurements of a circuit's blocks on their test benches.

    Attributes:
        device: The name of the device's card.
        circuit: The circuit's options.
        benches: The benches that were run, by name.
        fit: With the `pbit` bench, the fit of the whole cell's curve.
        card: With `pbit`, `loading`, `mismatch`, `costs` or `digital`, the card with which the
            annealer behaves as this circuit.
        inputs: The files that were read, which `save` will not replace.
    """

    device: str
    circuit: Circuit
    benches: Mapping[str, Bench]
    fit: Fit | None = None
    card: Card | None = None
    inputs: frozenset[Stamp] = frozenset()
    _setup: str = ""
    """The `setup_digest` of the run."""

    def to_dict(self) -> dict[str, Any]:
        """Return what `characterize --json` prints.

        Returns:
            The format's `version`, the `device`, the options of the `circuit` that differ from
            their defaults, and under each bench's name its measures in SI units.
        """
        measures = {name: dict(bench.measures) for name, bench in self.benches.items()}
        head = {"version": VERSION, "device": self.device, "circuit": self.circuit.changes()}
        return head | measures

    def save(self, folder: FilePath, *, force: bool = False) -> None:
        """Write `measures.json`, `card.toml`, and each bench's deck, figure and data.

        Other benches of the same device and circuit stay in the folder and in `measures.json`.

        Args:
            folder: The output folder, which is created if it is missing.
            force: Replace files that `characterize` did not write, and remove earlier benches
                that these cannot be added to.

        Raises:
            InputError: A file would be lost, or the folder holds other benches of another device
                or circuit, or its card comes from a bench that was not run again.
        """
        names = file_names(self.benches)
        with filling(folder, "characterize", names, force=force, inputs=self.inputs) as ledger:
            ledger.subject = self._setup
            adding = check_adding(ledger, self.benches, force=force)
            measures = self.to_dict()
            if adding:
                measures |= _other_measures(ledger, self.benches)
            replaced = [
                path.name
                for path in ledger.own_files()
                if path.name in names and ledger.subject_of(path) not in ("", ledger.subject)
            ]
            self._write(make_folder(folder), measures)
            if replaced:
                what = "the results of another device or circuit"
                warn(f"{ledger.folder}: replaced {what}: {', '.join(replaced)}")
            if not adding:
                ledger.remove_stale()
            _warn_of_unlisted_benches(ledger.folder, measures)

    def _write(self, folder: Path, measures: Mapping[str, Any]) -> None:
        """Write the files of these benches, with `measures` as the content of `measures.json`."""
        from ..figures.benches import plot_bench
        from ..figures.style import save_figure

        write_text(folder / _MEASURES, to_json(measures, indent=2) + "\n")
        if self.card is not None:
            self.card.save(folder / _CARD)
        for name, bench in self.benches.items():
            write_text(folder / f"{name}.cir", bench.deck)
            _write_data(bench, folder / f"{name}.csv")
            save_figure(plot_bench(bench), folder / f"{name}.png")

    def _rows(self) -> list[tuple[str, str]]:
        """Return a label and a formatted value for each measure of each bench."""
        return [
            (f"{name} {key}", _format_measure(key, value))
            for name, bench in self.benches.items()
            for key, value in bench.measures.items()
        ]

    def _title(self) -> str:
        """Return the table's heading, which names the device, the cells and the mode."""
        return f"{self.device}, {self.circuit.cells} cells, {self.circuit.mode}"


def file_names(benches: Collection[str]) -> list[str]:
    """Return the names of the files that `Characterization.save` writes for these benches."""
    names = [_MEASURES]
    if _CARD_BENCHES.intersection(benches):
        names.append(_CARD)
    for bench in benches:
        names += [f"{bench}.cir", f"{bench}.csv", f"{bench}.png"]
    return names


def setup_digest(card: Card, circuit: Circuit) -> str:
    """Return a digest of a device and a circuit, with the user's files of cells and models.

    The circuit's mode must already be the one that this card runs in, as `with_mode` gives it.
    """
    contents = []
    for name in (*circuit.overrides, circuit.models):
        # A file that cannot be read is reported when the circuit is built. A pipe reads only once.
        with suppress(OSError):
            if name and Path(name).is_file():
                contents.append(Path(name).read_bytes())
    options = {k: v for k, v in circuit.changes().items() if k not in _UNMEASURED_OPTIONS}
    # A bench holds one junction, so what is drawn for a whole chip is only copied to the card.
    drawn = [name for name, each in NONIDEALITIES.items() if each.by_chip]
    device = card.with_imperfections(**dict.fromkeys(drawn))
    return subject_digest(device.to_dict(), options, contents)


def check_adding(ledger: Ledger, benches: Collection[str], *, force: bool) -> bool:
    """Return whether the results of `benches` can join those already in an output folder.

    `ledger` records which files of the folder `characterize` wrote, and for which device and
    circuit. These must be the same as now, and `card.toml` must not lose what other benches
    measured. False means that the earlier results must be removed, which only `force` allows.

    Raises:
        InputError: The benches cannot be added, and `force` is not set.
    """
    own_files = ledger.own_files()
    rewritten = file_names(benches)
    left = [path for path in own_files if path.name not in rewritten]
    others = set(_other_measures(ledger, benches))
    others.update(path.stem for path in left if path.name != _CARD)
    in_card = sorted(others & _CARD_BENCHES)
    subjects = {ledger.subject_of(path) for path in own_files}
    if (others or left) and subjects != {ledger.subject}:
        origin = "an earlier release" if "" in subjects else "another device or circuit"
        listed = ", ".join(sorted(others)) or _CARD
        cause = f"holds results of {origin} ({listed}); choose another folder"
    elif in_card and _CARD in rewritten:
        together = ",".join([*in_card, *benches])
        cause = (
            f"its {_CARD} would lose the results of {', '.join(in_card)}; "
            f"run --bench {together}, choose another folder"
        )
    else:
        return True
    if not force:
        raise InputError(f"{cause}, or give --force to remove the earlier results", ledger.folder)
    return False


def _other_measures(ledger: Ledger, benches: Collection[str]) -> dict[str, Any]:
    """Return the measurements of all benches but these from an output folder's `measures.json`.

    The result is empty unless the folder's `ledger` shows that file to be as it was written.
    """
    path = ledger.folder / _MEASURES
    if not ledger.owns(path):
        return {}
    stored = json.loads(path.read_bytes())
    return {key: stored[key] for key in stored if key not in (*_HEADER_KEYS, *benches)}


def _warn_of_unlisted_benches(folder: Path, measures: Collection[str]) -> None:
    """Warn of benches whose deck and figure are in `folder` but that `measures.json` lacks."""
    decks = sorted(folder.glob("*.cir"))
    benches = [deck.stem for deck in decks if deck.with_suffix(".png").exists()]
    unlisted = ", ".join(name for name in benches if name not in measures)
    if unlisted:
        warn(f"{folder}: kept the files of {unlisted}, which {_MEASURES} does not describe")


def _write_data(bench: Bench, path: FilePath) -> None:
    """Write a bench's waveforms as CSV, or else its data, or else its table of measures."""
    data = bench.data
    if bench.waveforms:
        write_signals(bench.waveforms, path)
    elif bench.name == "pbit":
        points = zip(data["voltage"].tolist(), data["probability"].tolist(), strict=True)
        rows = ((*point, bench.measures["trials"]) for point in points)
        write_csv(path, ["voltage [V]", "probability", "trials"], rows)
    elif bench.name == "dwell":
        write_csv(path, ["bias [V]", "state", "dwell [s]"], _dwell_rows(bench))
    elif data:
        columns = [column.tolist() for column in data.values()]
        write_csv(path, list(data), zip(*columns, strict=True))
    else:
        write_csv(path, ["measure", "of", "value"], _measure_rows(bench))


def _dwell_rows(bench: Bench) -> Iterator[tuple[float, str, float]]:
    """Yield the bias in volts, the state and the dwell time in seconds of each observed dwell."""
    for number, bias in enumerate(bench.measures["biases"], start=1):
        for state in ("parallel", "antiparallel"):
            for dwell_time in bench.data[f"{state}{number}"].tolist():
                yield bias, state, dwell_time


def _measure_rows(bench: Bench) -> Iterator[tuple[str, str, Any]]:
    """Yield the measure, the part and the value for a bench that measures each of several parts."""
    for measure, by_part in bench.measures.items():
        for part, value in by_part.items():
            yield measure, part, value


def _format_measure(name: str, value: Any) -> str:
    """Return a measure, which may be a list or a table, as text in the unit that `name` implies."""
    if isinstance(value, Mapping):
        texts = {key: _format_measure(f"{name} {key}", item) for key, item in value.items()}
        return ", ".join(f"{key}: {text}" for key, text in texts.items())
    if isinstance(value, list):
        if name.endswith("interval"):
            separator = " to "
        elif value and isinstance(value[0], list):
            separator = "; "
        else:
            separator = ", "
        return separator.join(_format_measure(name, item) for item in value)
    if not isinstance(value, float):
        return str(value).lower()
    unit = _unit_of(name)
    return si(value, unit) if unit else f"{value:.4g}"


def _unit_of(name: str) -> str:
    """Return the SI unit that a measure's name implies, or "" for a pure number."""
    if name.startswith("r_"):
        return "Ω"
    for word, unit in _UNITS.items():
        if word in name:
            return unit
    return ""
