"""The whole chain on shipped input: a sweep, its card, the circuit, and the annealer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..behavioral.annealer import anneal
from ..behavioral.solver.satisfiable import generate, origin
from ..calibration.calibrate import calibrate
from ..calibration.report import Calibration
from ..common.cores import count_workers
from ..common.display import Summary, si
from ..common.files import write_text
from ..common.folders import filling
from ..common.progress import Progress
from ..common.text import FilePath
from ..devices.card import Card
from ..figures.calibration import plot_calibration
from ..figures.circuit import plot_waveforms
from ..figures.results import MAPPING_NAMES, plot_runs
from ..figures.style import save_figure
from ..machine.results.result import Result
from ..machine.settings import Settings
from ..netlists.engine import spice
from ..netlists.ngspice.install import HOW_TO_INSTALL, has_ngspice
from ..netlists.waveforms import save_waveforms
from ..problems.mapping import MAPPINGS
from .examples import write_examples
from .paper.published import BETA, RUNS, UF100

_CIRCUIT = Settings(runs=1, sweeps=50, beta="0.1:5")
_ANNEALER = Settings(runs=RUNS, sweeps=UF100.sweeps, beta=BETA, record=["energies"])
_CARD, _RANDOM = "synthetic-sweep.toml", "random-100.cnf"
_FILES = _CARD, _RANDOM, "fit.png", "trajectories.png", "waveforms.png", "waveforms.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Demo(Summary):
    """What `demo` found.

    Attributes:
        circuit: The run in ngspice; None if ngspice is missing.
        annealed: The annealer's result for each mapping.
    """

    folder: Path
    calibration: Calibration
    circuit: Result | None
    annealed: Mapping[str, Result]

    @property
    def files(self) -> list[str]:
        waveforms = ["waveforms.png", "waveforms.csv"] if self.circuit else []
        inputs = ["synthetic-sweep.csv", "eight-variables.cnf", _RANDOM]
        return ["fit.png", _CARD, *waveforms, "trajectories.png", *inputs]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: each part as its own command prints it."""
        annealed = {m: replace(each, energies=None).to_dict() for m, each in self.annealed.items()}
        return {
            "folder": self.folder,
            "files": self.files,
            "calibrate": self.calibration.to_dict(),
            "spice": self.circuit.to_dict() if self.circuit else None,
            "anneal": annealed,
        }

    def _rows(self) -> list[tuple[str, str]]:
        fit, first = self.calibration.fits[0], self.annealed["hypergraph"]
        rows = [
            ("1. calibrate", f"a synthetic sweep of {len(fit.points)} points"),
            ("", f"V50 = {si(fit.v50, 'V')}, width = {si(fit.width, 'V')}"),
            *_circuit_rows(self.circuit),
            ("3. anneal", f"a generated formula of {UF100.variables} variables and "
             f"{UF100.clauses} clauses, {first.runs} runs × {first.sweeps:,} sweeps"),
        ]  # fmt: skip
        for mapping, result in self.annealed.items():
            solved = f"{result.success_rate:.0%} of the runs solved it"
            energy = f"mean minimum energy {result.mean_min_energy:.2f}"
            rows.append(("", f"{MAPPING_NAMES[mapping]}: {solved}, {energy}"))
        return [*rows, ("saved in", str(self.folder)), ("", ", ".join(self.files[:-3]))]

    def _title(self) -> str:
        return "hyperpbit demo"


def demo(
    folder: FilePath = "hyperpbit-demo",
    *,
    force: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Demo:
    """Fit the synthetic sweep, and use its card in ngspice and in the annealer.

    The inputs, the card and the figures go to `folder`. Without ngspice its part is left out.
    """
    circuit_settings, workers = replace(_CIRCUIT, seed=seed), count_workers(threads)
    advance = progress or (lambda fraction: None)
    with filling(folder, "demo", _FILES, force=force):
        formula, sweep = write_examples(folder)
        folder = Path(folder)
        calibration = calibrate(sweep)
        calibration.card.save(folder / _CARD)
        save_figure(plot_calibration(calibration), folder / "fit.png")
        advance(0.2)
        circuit = None
        if has_ngspice():
            circuit = spice(formula, circuit_settings, device=calibration.card, threads=workers)
            save_figure(plot_waveforms(circuit), folder / "waveforms.png")
            save_waveforms(circuit, folder / "waveforms.csv")
        advance(0.4)
        annealed = _anneal(folder, calibration.card, seed, workers)
    advance(1.0)
    return Demo(folder, calibration, circuit, annealed)


def _anneal(folder: Path, card: Card, seed: int, workers: int) -> dict[str, Result]:
    formula, path = generate(UF100.variables, UF100.clauses, seed=seed), folder / _RANDOM
    write_text(path, formula.to_dimacs(origin(3, seed)))
    results = [
        anneal(path, replace(_ANNEALER, mapping=mapping, seed=seed), device=card, threads=workers)
        for mapping in MAPPINGS
    ]
    save_figure(plot_runs(results, results), folder / "trajectories.png")
    return dict(zip(MAPPINGS, results, strict=True))


def _circuit_rows(circuit: Result | None) -> list[tuple[str, str]]:
    if circuit is None:
        return [("2. spice", "left out, because ngspice was not found"), ("", HOW_TO_INSTALL)]
    state = " ".join(map(str, circuit.assignment))
    found = (
        f"solved at sweep {circuit.first_hits[0]}, and checked: {state}"
        if circuit.success_rate
        else f"not solved; the best state was {state}"
    )
    run = f"eight-variables.cnf in ngspice with that card, {circuit.sweeps} sweeps"
    return [("2. spice", run), ("", found)]
