"""The demo fits a card to the shipped measured curve, and uses it in ngspice and the annealer."""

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

_CIRCUIT_SETTINGS = Settings(runs=1, sweeps=50, beta="0.1:5")
_ANNEALER_SETTINGS = Settings(runs=RUNS, sweeps=UF100.sweeps, beta=BETA, record=["energies"])
_CARD_FILE = "synthetic-sweep.toml"
_FORMULA_FILE = "random-100.cnf"
_WAVEFORM_FILES = ("waveforms.png", "waveforms.csv")
_INPUT_FILES = ("synthetic-sweep.csv", "eight-variables.cnf", _FORMULA_FILE)
_OWN_FILES = (_CARD_FILE, _FORMULA_FILE, "fit.png", "trajectories.png", *_WAVEFORM_FILES)
"""The demo may write these files, besides the examples that it copies."""


@dataclass(frozen=True, eq=False, repr=False)
class Demo(Summary):
    """The results of the three steps of `demo`.

    Attributes:
        folder: The folder that holds the inputs, the card and the figures.
        calibration: The fit to the synthetic measured curve, with its card.
        circuit: The run in ngspice on the eight-variable formula, or None if ngspice is missing.
        annealed: The annealer's result on the formula of 100 variables, for each mapping.
    """

    folder: Path
    calibration: Calibration
    circuit: Result | None
    annealed: Mapping[str, Result]

    @property
    def files(self) -> list[str]:
        """Return the names of the files in `folder`: first the results, then the inputs."""
        return [*self._result_files(), *_INPUT_FILES]

    def _result_files(self) -> list[str]:
        """Return the names of the files of the card, the figures and any waveforms."""
        waveforms = _WAVEFORM_FILES if self.circuit else ()
        return ["fit.png", _CARD_FILE, *waveforms, "trajectories.png"]

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints.

        Returns:
            The `folder` and its `files`, and under `calibrate`, `spice` and `anneal` each step's
            result as its own command prints it. `anneal` has a result for each mapping, without
            the energy of every sweep.
        """
        annealed = {
            mapping: replace(result, energies=None).to_dict()
            for mapping, result in self.annealed.items()
        }
        return {
            "folder": self.folder,
            "files": self.files,
            "calibrate": self.calibration.to_dict(),
            "spice": self.circuit.to_dict() if self.circuit else None,
            "anneal": annealed,
        }

    def _rows(self) -> list[tuple[str, str]]:
        """Return the labelled lines of the summary: each step's outcome, and the files."""
        fit = self.calibration.fits[0]
        hypergraph = self.annealed["hypergraph"]
        formula = f"a generated formula of {UF100.variables} variables and {UF100.clauses} clauses"
        rows = [
            ("1. calibrate", f"a synthetic sweep of {len(fit.points)} points"),
            ("", f"V50 = {si(fit.v50, 'V')}, width = {si(fit.width, 'V')}"),
            *_circuit_rows(self.circuit),
            ("3. anneal", f"{formula}, {hypergraph.runs} runs × {hypergraph.sweeps:,} sweeps"),
        ]
        for mapping, result in self.annealed.items():
            solved = f"{result.success_rate:.0%} of the runs solved it"
            energy = f"mean minimum energy {result.mean_min_energy:.2f}"
            rows.append(("", f"{MAPPING_NAMES[mapping]}: {solved}, {energy}"))
        return [*rows, ("saved in", str(self.folder)), ("", ", ".join(self._result_files()))]

    def _title(self) -> str:
        """Return the heading of the summary."""
        return "hyperpbit demo"


def demo(
    folder: FilePath = "hyperpbit-demo",
    *,
    force: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Demo:
    """Fit a card to a synthetic measured curve, and use it in ngspice and in the annealer.

    ngspice runs a formula of eight variables, and is left out if it is not installed. The annealer
    runs a generated formula of 100 variables with both mappings.

    Args:
        folder: Where to write the inputs, the card and the figures.
        force: Replace files in `folder` that `demo` did not write. A file that has the name of a
            shipped example but differs from it is never replaced.
        seed: The seed of the simulations and of the generated formula.
        threads: The number of threads, by default one for each core.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        The result of each step.

    Raises:
        InputError: If the folder cannot be written, or a file in it would be lost.
    """
    circuit_settings = replace(_CIRCUIT_SETTINGS, seed=seed)
    workers = count_workers(threads)
    report_progress = progress or (lambda fraction: None)
    with filling(folder, "demo", _OWN_FILES, force=force):
        formula, measured_curve = write_examples(folder)
        folder = Path(folder)
        calibration = calibrate(measured_curve)
        calibration.card.save(folder / _CARD_FILE)
        save_figure(plot_calibration(calibration), folder / "fit.png")
        report_progress(0.2)
        circuit = None
        if has_ngspice():
            circuit = spice(formula, circuit_settings, device=calibration.card, threads=workers)
            save_figure(plot_waveforms(circuit), folder / "waveforms.png")
            save_waveforms(circuit, folder / "waveforms.csv")
        report_progress(0.4)
        annealed = _anneal_both_mappings(folder, calibration.card, seed, workers)
    report_progress(1.0)
    return Demo(folder, calibration, circuit, annealed)


def _anneal_both_mappings(folder: Path, card: Card, seed: int, workers: int) -> dict[str, Result]:
    """Anneal a generated formula with each mapping, and save the formula and a plot in `folder`."""
    formula = generate(UF100.variables, UF100.clauses, seed=seed)
    path = folder / _FORMULA_FILE
    write_text(path, formula.to_dimacs(origin(k=3, seed=seed)))
    annealed = {}
    for mapping in MAPPINGS:
        settings = replace(_ANNEALER_SETTINGS, mapping=mapping, seed=seed)
        annealed[mapping] = anneal(path, settings, device=card, threads=workers)
    results = list(annealed.values())
    save_figure(plot_runs(results, traced=results), folder / "trajectories.png")
    return annealed


def _circuit_rows(circuit: Result | None) -> list[tuple[str, str]]:
    """Return the summary's lines on the run in ngspice, or on why there was none."""
    if circuit is None:
        return [("2. spice", "left out, because ngspice was not found"), ("", HOW_TO_INSTALL)]
    state = " ".join(map(str, circuit.assignment))
    if circuit.success_rate:
        outcome = f"solved at sweep {circuit.first_hits[0]}, and checked: {state}"
    else:
        outcome = f"not solved; the best state was {state}"
    run = f"eight-variables.cnf in ngspice with that card, {circuit.sweeps} sweeps"
    return [("2. spice", run), ("", outcome)]
