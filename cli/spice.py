"""`hyperpbit spice`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    reading: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    circuit: CircuitOptions,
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
    card, options = device.card(), circuit.circuit(waveform_sweeps=waveform_sweeps)

    def work(file: str) -> None:
        with progress_bar(file) as progress:
            result = spice(
                reading.read(file),
                settings,
                device=card,
                circuit=options,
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
            _summarise(result)

    for_each(files, work)


def _summarise(result: "Result") -> None:
    metrics = result.metrics
    clock = f"{metrics['phases']} {metrics['mode']} phases" if metrics["phases"] else "free-running"
    rows = {
        "circuit": f"{metrics['size']:,} {metrics['cells']} cells, {clock}, "
        f"{metrics['points_per_sweep']:.0f} time points per sweep"
    }
    if "reads" in metrics:
        rows["faults"] = f"{metrics['read_errors']:,} read errors"
        if "unsettled_sums" in metrics:
            rows["faults"] += f" and {metrics['unsettled_sums']:,} unsettled sums"
        rows["faults"] += f" in {metrics['reads']:,} updates"
    rows["solution" if result.success_rate else "best state"] = " ".join(
        map(str, result.assignment)
    )
    say(result._title())
    say(text_table([*result._rows(), *rows.items()], indent=2))
