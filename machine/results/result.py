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

RUN_STATISTICS = (
    "success_rate",
    "success_low",
    "success_high",
    "mean_min_energy",
    "best_energy",
    "mean_final_energy",
    "tts99_sweeps",
    "tts99_seconds",
    "tts99_sweeps_low",
    "tts99_sweeps_high",
    "best_value",
)
"""These attributes of a result sum up its runs, and are columns of a study's table."""
_SETTINGS_IN_JSON = (
    "mapping",
    "runs",
    "sweeps",
    "beta",
    "gain",
    "order",
    "seed",
    "chip",
    "target",
    "wiring",
    "mode",
    "rule",
    "focus",
    "phases",
)
_LONGEST_SCHEDULE = 40
"""A summary shows at most so many characters of the schedule."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Summary):
    """Independent runs of one problem on one chip.

    Outside `hardware`, "energy" is the problem's own cost H, whatever the mapping. For a formula
    that is the weight of the unsatisfied clauses. A clocked machine is scored at the end of each
    sweep, and a free-running one in every state that it visits.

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
        biases: Two rows: voltages, and the fraction of the writes that were made near each.
        objective: What the problem's file calls its value, such as `cut`; empty if it is H.
        maximize: Whether that value is the negative of the energy.
        weight_unit: The weight in H of one unit source, which has the relative error
            `weight_sigma`. None if the card has neither that nor a loading.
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
        """Return the number of runs."""
        return len(self.min_energies)

    @property
    def sweeps(self) -> int:
        """Return the number of sweeps in each run."""
        return self.settings.sweeps or 0

    @property
    def success_rate(self) -> float:
        """Return the fraction of the runs that reached the target."""
        return int(np.count_nonzero(self.first_hits)) / self.runs

    @property
    def success_interval(self) -> tuple[float, float]:
        """Return Wilson's 95% interval of the success rate."""
        return wilson_interval(int(np.count_nonzero(self.first_hits)), self.runs)

    @property
    def success_low(self) -> float:
        """Return the lower end of `success_interval`."""
        return self.success_interval[0]

    @property
    def success_high(self) -> float:
        """Return the upper end of `success_interval`."""
        return self.success_interval[1]

    @property
    def mean_min_energy(self) -> float:
        """Return the mean over the runs of each run's least energy."""
        return float(self.min_energies.mean())

    @property
    def best_energy(self) -> float:
        """Return the least energy that any run saw."""
        return float(self.min_energies.min())

    @property
    def mean_final_energy(self) -> float:
        """Return the mean over the runs of the energy after the last sweep."""
        return float(self.final_energies.mean())

    @property
    def best_value(self) -> float:
        """Return the best that any run found, in the problem's own terms, such as the cut."""
        value = -self.best_energy if self.maximize else self.best_energy
        return value + 0.0  # This turns −0 into 0.

    @property
    def tts99_sweeps(self) -> float:
        """Return the sweeps until success is 99% certain, or infinity if no run succeeded."""
        return tts99(self.first_hits, self.sweeps)

    @property
    def tts99_sweeps_low(self) -> float:
        """Return the lower end of the 95% interval of `tts99_sweeps`."""
        return tts99_interval(self.first_hits, self.sweeps)[0]

    @property
    def tts99_sweeps_high(self) -> float:
        """Return the upper end of the 95% interval of `tts99_sweeps`."""
        return tts99_interval(self.first_hits, self.sweeps)[1]

    @property
    def tts99_seconds(self) -> float:
        """Return `tts99_sweeps` in seconds of the simulated hardware."""
        return self.tts99_sweeps * self.sweep_time

    def state_histogram(self, burn_in: int = 0) -> dict[str, int]:
        """Count how often each state was seen in all runs.

        Args:
            burn_in: The number of sweeps to leave out at the start of each run.

        Returns:
            The count of each state, written as a string of 0 and 1 that begins with variable 1.

        Raises:
            InputError: If the states were not recorded.
        """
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
        """Gather the figures that sum up the runs.

        Returns:
            Single numbers, such as `success_rate`, each under the name of its attribute.
        """
        return {name: getattr(self, name) for name in RUN_STATISTICS}

    def to_dict(self) -> dict[str, Any]:
        """Describe the result as plain data.

        Returns:
            The keys and values that `--json` prints.
        """
        settings = self.settings.to_dict()
        values = {
            "file": self.file,
            "engine": self.engine,
            "device": self.device["name"],
            **{key: settings[key] for key in _SETTINGS_IN_JSON},
            **self.statistics(),
            "hardware": self.hardware and self.hardware.to_dict(),
            "min_energies": self.min_energies.tolist(),
            "final_energies": self.final_energies.tolist(),
            "first_hits": self.first_hits.tolist(),
            "assignment": list(self.assignment),
            "updates": self.updates,
            "seconds": self.seconds,
        }
        if self.weight_unit:
            values["weight_unit"] = self.weight_unit
        values |= self.metrics
        if self.objective and self.settings.target is None:
            values |= {key: None for key in values if key.startswith(("success", "tts99"))}
        if self.energies is not None:
            values["energies"] = self.energies.tolist()
        if self.states is not None:
            values["state_histogram"] = self.state_histogram()
        return values

    def save(self, path: FilePath) -> None:
        """Write the result to a versioned file that `load_result` reads back whole.

        Args:
            path: The file, which is a NumPy `.npz` archive.
        """
        hardware = self.hardware and self.hardware.to_dict()
        write_fields(vars(self) | {"settings": self.settings.to_dict(), "hardware": hardware}, path)

    def _title(self) -> str:
        """Return the title of the summary, which is the problem's name."""
        return self.file

    def _rows(self) -> list[tuple[str, str]]:
        """Return the label and the text of each row of the summary."""
        rows = [("machine", self._machine_text()), ("runs", self._runs_text())]
        rows += self._mismatch_rows()
        if self.objective:
            rows.append((f"best {self.objective}", f"{self.best_value:.15g}"))
        rows += self._success_rows()
        least = f"mean {self.mean_min_energy:.6g}, best {self.best_energy:.15g}"
        rows.append(("minimum energy", least))
        rows.append(("final energy", f"mean {self.mean_final_energy:.6g}"))
        if self.hardware:
            goal = "per best state" if self.settings.target is None else "per solution"
            rows += self.hardware.rows(goal)
        rows.append(("simulation", f"{self.updates:,} updates in {si(self.seconds, 's')}"))
        return rows

    def _machine_text(self) -> str:
        """Return the engine, the design and the device in one line of text."""
        settings = self.settings
        order = "free-running" if settings.mode == "free" else settings.order
        design = f"{settings.wiring or 'expanded'} wiring, {order} {settings.rule} rule"
        if settings.focus:
            design += f" ({','.join(f'{each:g}' for each in settings.focus)})"
        if settings.phases:
            design += f" in {settings.phases} phase(s)"
        return f"{self.engine}, {settings.mapping}, {design}, device {self.device['name']}"

    def _runs_text(self) -> str:
        """Return the number and the length of the runs, with their schedule, as text."""
        settings = self.settings
        symbol = "β" if settings.gain is None else "gain"
        schedule = str(settings.schedule)
        if len(schedule) > _LONGEST_SCHEDULE:
            schedule = f"{schedule[:_LONGEST_SCHEDULE]}…"
        if settings.tempering > 1:
            schedule += f" over {settings.tempering} replicas"
        return f"{self.runs:,} × {self.sweeps:,} sweeps, {symbol} = {schedule}"

    def _mismatch_rows(self) -> list[tuple[str, str]]:
        """Return the summary's row on weight mismatch, or no row if the weights are exact.

        It gives `weight_sigma` in percent, and the weight of the unit current source that has this
        error.
        """
        sigma = self.device.get("imperfections", {}).get("weight_sigma")
        if not (sigma and self.weight_unit):
            return []
        unit = f"a unit source, which is a weight of {self.weight_unit:g} in the energy"
        return [("weight mismatch", f"{100 * sigma:.3g}% of {unit}")]

    def _success_rows(self) -> list[tuple[str, str]]:
        """Return the rows of the summary on the success rate and the time to solution."""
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
    """Read a result that was saved by this release or an earlier one.

    Args:
        path: A file that `Result.save` or the option `--save` wrote.

    Returns:
        The whole result.

    Raises:
        InputError: If the file is missing, damaged, or from a later release.

    Examples:
        >>> import hyperpbit as hp
        >>> hp.anneal([[1, 2], [-1, 2]], hp.Settings(runs=4, sweeps=50)).save("result.npz")
        >>> hp.load_result("result.npz").runs
        4
    """
    return read_fields(path, _rebuild)


def _rebuild(
    settings: dict[str, Any],
    assignment: list[int],
    hardware: dict[str, Any] | None = None,
    **others: Any,
) -> Result:
    """Return a `Result` from the fields that were read from its file as plain data."""
    account = Hardware.from_dict(hardware) if hardware else None
    return Result(
        settings=Settings(**settings), assignment=tuple(assignment), hardware=account, **others
    )
