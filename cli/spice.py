"""`hyperpbit spice` simulates the circuit of a p-bit computer in ngspice."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..common.display import text_table
from ..common.errors import warn_no_effect
from .circuit_options import CircuitOptions
from .options import (
    DeviceOptions,
    FormulaFiles,
    Json,
    Plot,
    ProblemOptions,
    RunOptions,
    Save,
    Threads,
    with_groups,
)
from .output import check_one_input, for_each, print_json, progress_bar, say

if TYPE_CHECKING:
    from ..machine.results.result import Result


@with_groups
def command(
    files: FormulaFiles,
    problem_options: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    circuit_options: CircuitOptions,
    states: Annotated[bool, Option("--states", help="Keep the state after each sweep.")] = False,
    waveforms: Annotated[
        Path | None, Option(help="Write the first run's waveforms to this .csv or .raw file.")
    ] = None,
    waveform_sweeps: Annotated[
        int | None, Option(min=1, help="Sweeps whose waveforms are kept. [default: 50]")
    ] = None,
    plot: Plot = None,
    save: Save = None,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Simulate the closed loop in ngspice: by default one run of 500 sweeps.

    \b
    Example:
      hyperpbit spice eight-variables.cnf --sweeps 200 --plot waveforms.png
      hyperpbit spice eight-variables.cnf --mode pulsed --rule focused --sweeps 20
    """
    from .. import save_waveforms, spice
    from ..netlists.waveforms import waveform_format

    check_one_input(files, waveforms=waveforms, plot=plot, save=save)
    if waveforms:
        waveform_format(waveforms)
    if waveform_sweeps and not (waveforms or plot or save):
        warn_no_effect("waveform_sweeps", "add --waveforms, --plot or --save to see them")
    if states and not (json or save):
        warn_no_effect("states", "add --json or --save to see them")
    settings = run.settings(record=["states"] if states else [])
    card = device.card()
    circuit = circuit_options.circuit(waveform_sweeps=waveform_sweeps)

    def simulate_file(file: str) -> None:
        """Simulate the problem in one file, and print, save and draw its result as asked."""
        with progress_bar(file) as progress:
            result = spice(
                problem_options.read(file),
                settings,
                device=card,
                circuit=circuit,
                threads=threads,
                progress=progress,
            )
        if save:
            result.save(save)
        if waveforms:
            save_waveforms(result, waveforms)
        if plot:
            from .. import save_figure
            from ..figures.circuit import plot_run

            save_figure(plot_run(result), plot)
        if json:
            print_json(result.to_dict())
        else:
            _print_summary(result)

    for_each(files, simulate_file)


def _print_summary(result: "Result") -> None:
    """Print a result's usual rows, and then its circuit, its faults and its best state."""
    rows = [*result._rows(), ("circuit", _describe_circuit(result.metrics))]
    if "reads" in result.metrics:
        rows.append(("faults", _describe_faults(result.metrics)))
    label = "solution" if result.success_rate else "best state"
    rows.append((label, " ".join(map(str, result.assignment))))
    say(result._title())
    say(text_table(rows, indent=2))


def _describe_circuit(metrics: Mapping[str, Any]) -> str:
    """Return a phrase with the circuit's size, its clock and the time points of a sweep."""
    cells = f"{metrics['size']:,} {metrics['cells']} cells"
    clock = f"{metrics['phases']} {metrics['mode']} phases" if metrics["phases"] else "free-running"
    return f"{cells}, {clock}, {metrics['points_per_sweep']:.0f} time points per sweep"


def _describe_faults(metrics: Mapping[str, Any]) -> str:
    """Return a phrase such as `2 read errors and 1 unsettled sums in 4,000 updates`.

    An unsettled sum is a write during which the p-bit's summed input had not yet settled. These are
    named only if the SPICE run's `metrics` count them.
    """
    faults = f"{metrics['read_errors']:,} read errors"
    if "unsettled_sums" in metrics:
        faults += f" and {metrics['unsettled_sums']:,} unsettled sums"
    return f"{faults} in {metrics['reads']:,} updates"
