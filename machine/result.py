"""The one result type of both engines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.display import Summary, si
from ..common.errors import InputError
from ..common.statistics import tts99, wilson_interval
from ..common.text import FilePath
from .result_file import read_fields, write_fields
from .settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Summary):
    """Independent runs of one problem on one chip.

    Every energy is the problem's own (for a formula, the weight of the violated clauses), seen
    at the end of a sweep, whatever the mapping.

    Attributes:
        file: The problem's name.
        engine: `anneal` or `spice`.
        settings: The settings, with every default filled in.
        device: The card, as the tables of its file.
        min_energies: The least energy of each run.
        final_energies: The energy of each run after its last sweep.
        first_hits: The sweep, from 1, at which each run first succeeded; 0 if it never did.
        best_states: The state of each run at its least energy; runs × variables, 0 or 1.
        assignment: The best state of all runs, as DIMACS literals.
        updates: P-bit updates in the runs that were asked for.
        seconds: Wall time of the simulation, without start-up and compilation.
        sweep_time: Seconds that the simulated hardware takes for one sweep.
        energies: If recorded, runs × sweeps.
        states: If recorded, runs × sweeps × variables, 0 or 1.
        waveforms: From the circuit, `time` in seconds and the signals of the first run.
        metrics: Further figures that only one engine has.
    """

    file: str
    engine: str
    settings: Settings
    device: Mapping[str, Any]
    min_energies: NDArray[np.float64]
    final_energies: NDArray[np.float64]
    first_hits: NDArray[np.int64]
    best_states: NDArray[np.uint8]
    assignment: tuple[int, ...]
    updates: int
    seconds: float
    sweep_time: float
    energies: NDArray[np.float64] | None = None
    states: NDArray[np.uint8] | None = None
    waveforms: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)

    @property
    def runs(self) -> int:
        return len(self.min_energies)

    @property
    def sweeps(self) -> int:
        return self.settings.sweeps or 0

    @property
    def success_rate(self) -> float:
        return int(np.count_nonzero(self.first_hits)) / self.runs

    @property
    def success_interval(self) -> tuple[float, float]:
        """Wilson's 95% interval of the success rate."""
        return wilson_interval(int(np.count_nonzero(self.first_hits)), self.runs)

    @property
    def mean_min_energy(self) -> float:
        return float(self.min_energies.mean())

    @property
    def tts99_sweeps(self) -> float:
        """Sweeps until success is 99% certain; infinite if no run succeeded."""
        return tts99(self.first_hits, self.sweeps)

    @property
    def tts99_seconds(self) -> float:
        """`tts99_sweeps` in the simulated hardware's time."""
        return self.tts99_sweeps * self.sweep_time

    def state_histogram(self, burn_in: int = 0) -> dict[str, int]:
        """How often each state was seen after `burn_in` sweeps. Variable 1 is the first digit."""
        if self.states is None:
            raise InputError('no states were kept; run with Settings(record=["states"])')
        variables = self.states.shape[2]
        if not variables:
            return {"": math.prod(self.states[:, burn_in:].shape[:2])}
        seen = self.states[:, burn_in:].reshape(-1, variables) + ord("0")
        names, counts = np.unique(
            np.ascontiguousarray(seen).view(f"S{variables}"), return_counts=True
        )
        return {name.decode(): int(count) for name, count in zip(names, counts, strict=True)}

    def statistics(self) -> dict[str, Any]:
        """The figures that sum up the runs, each a single number."""
        low, high = self.success_interval
        return {
            "success_rate": self.success_rate,
            "success_low": low,
            "success_high": high,
            "mean_min_energy": self.mean_min_energy,
            "best_energy": float(self.min_energies.min()),
            "mean_final_energy": float(self.final_energies.mean()),
            "tts99_sweeps": self.tts99_sweeps,
            "tts99_seconds": self.tts99_seconds,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        settings = self.settings.to_dict()
        shown = "mapping", "runs", "sweeps", "beta", "gain", "order", "seed", "chip", "target"
        values = {
            "file": self.file,
            "engine": self.engine,
            "device": self.device["name"],
            **{key: settings[key] for key in shown},
            **self.statistics(),
            "min_energies": self.min_energies.tolist(),
            "final_energies": self.final_energies.tolist(),
            "first_hits": self.first_hits.tolist(),
            "assignment": list(self.assignment),
            "updates": self.updates,
            "seconds": self.seconds,
            **self.metrics,
        }
        if self.energies is not None:
            values["energies"] = self.energies.tolist()
        if self.states is not None:
            values["state_histogram"] = self.state_histogram()
        return values

    def save(self, path: FilePath) -> None:
        """Write a versioned file that `load_result` reads back whole."""
        write_fields(vars(self) | {"settings": self.settings.to_dict()}, path)

    def _title(self) -> str:
        return self.file

    def _rows(self) -> list[tuple[str, str]]:
        low, high = self.success_interval
        kind = "β" if self.settings.gain is None else "gain"
        schedule = str(self.settings.schedule)
        schedule = schedule if len(schedule) <= 40 else f"{schedule[:40]}…"
        tts = f"{self.tts99_sweeps:,.0f} sweeps, {si(self.tts99_seconds, 's')} in hardware"
        return [
            ("machine", f"{self.engine}, {self.settings.mapping}, device {self.device['name']}"),
            ("runs", f"{self.runs:,} × {self.sweeps:,} sweeps, {kind} = {schedule}"),
            ("success", f"{self.success_rate:.1%} (95% interval {low:.1%} to {high:.1%})"),
            (
                "minimum energy",
                f"mean {self.mean_min_energy:.6g}, best {min(self.min_energies):.15g}",
            ),
            ("final energy", f"mean {self.final_energies.mean():.6g}"),
            ("TTS99", tts if self.success_rate else "unknown: no run succeeded"),
            ("simulation", f"{self.updates:,} updates in {si(self.seconds, 's')}"),
        ]


def load_result(path: FilePath) -> Result:
    """Read a file that `Result.save` wrote."""
    return read_fields(path, _rebuild)


def _rebuild(settings: dict[str, Any], assignment: list[int], **others: Any) -> Result:
    return Result(settings=Settings(**settings), assignment=tuple(assignment), **others)
