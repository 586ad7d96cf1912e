"""The one result type of both engines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.display import Summary, si
from ...common.errors import InputError
from ...common.statistics import FEW_RUNS, tts99, tts99_interval, wilson_interval
from ...common.text import FilePath
from ..settings import Settings
from .hardware import Hardware
from .result_file import read_fields, write_fields

_STATISTICS = (
    *("success_rate", "success_low", "success_high"),
    *("mean_min_energy", "best_energy", "mean_final_energy"),
    *("tts99_sweeps", "tts99_seconds", "tts99_sweeps_low", "tts99_sweeps_high", "best_value"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Summary):
    """Independent runs of one problem on one chip.

    Every energy is the problem's own (for a formula, the weight of the violated clauses), seen
    at the end of a sweep, whatever the mapping. Running free, every state that is visited counts.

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
        updates: P-bit updates in the runs that were asked for; if focused, up to each first hit.
        seconds: Wall time of the simulation, without start-up and compilation.
        sweep_time: Seconds that the simulated hardware takes for one sweep.
        energies: If recorded, runs × sweeps.
        states: If recorded, runs × sweeps × variables, 0 or 1.
        final_states: The state of each run after its last sweep. None from version 1.
        waveforms: From the circuit, `time` in seconds and the signals of the first run.
        metrics: Further figures that only one engine has.
        hardware: Volts, time and energy. None in a result that version 1 stored.
        biases: Two rows: voltages, and the share of the writes that were made near each.
        objective: What the problem's file calls its value, such as `cut`; empty if it is H.
        maximize: Whether that value is the negative of the energy.
        weight_unit: With a `weight_sigma`, the weight in H that has that relative error.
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
    final_states: NDArray[np.uint8] | None = None
    waveforms: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)
    hardware: Hardware | None = None
    biases: NDArray[np.float64] | None = None
    objective: str = ""
    maximize: bool = False
    weight_unit: float | None = None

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
    def success_low(self) -> float:
        return self.success_interval[0]

    @property
    def success_high(self) -> float:
        return self.success_interval[1]

    @property
    def mean_min_energy(self) -> float:
        return float(self.min_energies.mean())

    @property
    def best_energy(self) -> float:
        return float(self.min_energies.min())

    @property
    def mean_final_energy(self) -> float:
        return float(self.final_energies.mean())

    @property
    def best_value(self) -> float:
        """The best that any run found, in the problem's own terms, such as the cut."""
        return self.best_energy * (-1 if self.maximize else 1) + 0.0

    @property
    def tts99_sweeps(self) -> float:
        """Sweeps until success is 99% certain; infinite if no run succeeded."""
        return tts99(self.first_hits, self.sweeps)

    @property
    def tts99_sweeps_low(self) -> float:
        """With `tts99_sweeps_high`, its 95% interval."""
        return tts99_interval(self.first_hits, self.sweeps)[0]

    @property
    def tts99_sweeps_high(self) -> float:
        return tts99_interval(self.first_hits, self.sweeps)[1]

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
        """The figures that sum up the runs, each a single number and also an attribute."""
        return {name: getattr(self, name) for name in _STATISTICS}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        settings = self.settings.to_dict()
        shown = "mapping", "runs", "sweeps", "beta", "gain", "order", "seed", "chip", "target"
        values = {
            "file": self.file,
            "engine": self.engine,
            "device": self.device["name"],
            **{key: settings[key] for key in shown},
            **{key: settings[key] for key in ("wiring", "mode", "rule", "focus", "phases")},
            **self.statistics(),
            "hardware": self.hardware and self.hardware.to_dict(),
            "min_energies": self.min_energies.tolist(),
            "final_energies": self.final_energies.tolist(),
            "first_hits": self.first_hits.tolist(),
            "assignment": list(self.assignment),
            "updates": self.updates,
            "seconds": self.seconds,
            **({"weight_unit": self.weight_unit} if self.weight_unit else {}),
            **self.metrics,
        }
        if self.objective and self.settings.target is None:
            values |= {key: None for key in values if key.startswith(("success", "tts99"))}
        if self.energies is not None:
            values["energies"] = self.energies.tolist()
        if self.states is not None:
            values["state_histogram"] = self.state_histogram()
        return values

    def save(self, path: FilePath) -> None:
        """Write a versioned file that `load_result` reads back whole."""
        hardware = self.hardware and self.hardware.to_dict()
        write_fields(vars(self) | {"settings": self.settings.to_dict(), "hardware": hardware}, path)

    def _title(self) -> str:
        return self.file

    def _rows(self) -> list[tuple[str, str]]:
        settings = self.settings
        kind = "β" if settings.gain is None else "gain"
        schedule = str(settings.schedule)
        schedule = schedule if len(schedule) <= 40 else f"{schedule[:40]}…"
        rungs = f" over {settings.tempering} rungs" if settings.tempering > 1 else ""
        order = "free-running" if settings.mode == "free" else settings.order
        design = f"{settings.wiring or 'expanded'} wiring, {order} {settings.rule} rule"
        design += f" ({','.join(f'{each:g}' for each in settings.focus)})" if settings.focus else ""
        design += f" in {settings.phases} phase(s)" if settings.phases else ""
        least = f"mean {self.mean_min_energy:.6g}, best {self.best_energy:.15g}"
        goal = "per best state" if settings.target is None else "per solution"
        return [
            (
                "machine",
                f"{self.engine}, {settings.mapping}, {design}, device {self.device['name']}",
            ),
            ("runs", f"{self.runs:,} × {self.sweeps:,} sweeps, {kind} = {schedule}{rungs}"),
            *self._mismatch_rows(),
            *([(f"best {self.objective}", f"{self.best_value:.15g}")] if self.objective else []),
            *self._success_rows(),
            ("minimum energy", least),
            ("final energy", f"mean {self.mean_final_energy:.6g}"),
            *(self.hardware.rows(goal) if self.hardware else []),
            ("simulation", f"{self.updates:,} updates in {si(self.seconds, 's')}"),
        ]

    def _mismatch_rows(self) -> list[tuple[str, str]]:
        if not self.weight_unit:
            return []
        sigma = self.device["imperfections"]["weight_sigma"]
        unit = f"a unit source, which is a weight of {self.weight_unit:g} in the energy"
        return [("weight mismatch", f"{100 * sigma:.3g}% of {unit}")]

    def _success_rows(self) -> list[tuple[str, str]]:
        if self.settings.target is None:
            hits = f"{np.count_nonzero(self.first_hits):,} of {self.runs:,} runs"
            return [
                (
                    "reached by",
                    f"{hits}; it may not be the optimum (give a known one as --target-value)",
                )
            ]
        low, high = self.success_interval
        soonest, latest = tts99_interval(self.first_hits, self.sweeps)
        if not self.success_rate:
            tts = "unknown: no run succeeded"
        elif self.runs < FEW_RUNS:
            tts = f"unknown: too few runs; it takes {FEW_RUNS} or more (--runs)"
        else:
            tts = (
                f"{self.tts99_sweeps:,.0f} sweeps (95% interval {soonest:,.0f} to {latest:,.0f}), "
                f"{si(self.tts99_seconds, 's', 3)} in hardware"
                f"{self.hardware.proviso if self.hardware else ''}"
            )
        rate = f"{self.success_rate:.1%} (95% interval {low:.1%} to {high:.1%})"
        return [("success", rate), ("TTS99", tts)]


def load_result(path: FilePath) -> Result:
    """Read a file that `Result.save` wrote."""
    return read_fields(path, _rebuild)


def _rebuild(
    settings: dict[str, Any],
    assignment: list[int],
    hardware: dict[str, Any] | None = None,
    **others: Any,
) -> Result:
    account = Hardware.from_dict(hardware) if hardware else None
    return Result(
        settings=Settings(**settings), assignment=tuple(assignment), hardware=account, **others
    )
