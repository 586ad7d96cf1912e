"""`hyperpbit anneal`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..common.errors import InputError
from .options import DeviceOptions, FormulaFiles, Json, Plot, RunOptions, Save, Threads, with_groups
from .output import check_one_input, for_each, print_json, progress_bar, say

if TYPE_CHECKING:
    from ..machine.result import Result
    from ..machine.settings import Settings

MAX_PLOTTED = 20_000_000
"""The most energies, over all runs and sweeps, that `--plot` records: 160 MB."""
_SOME_RUNS = 64


@with_groups
def command(
    files: FormulaFiles,
    run: RunOptions,
    device: DeviceOptions,
    tempering: Annotated[
        int, Option(help="Rungs of parallel tempering; the schedule then spans the rungs.")
    ] = 1,
    record: Annotated[
        list[str] | None, Option(metavar="energies|states", help="Keep this for every sweep.")
    ] = None,
    threads: Threads = None,
    plot: Plot = None,
    save: Save = None,
    json: Json = False,
) -> None:
    """Anneal formulas with the device's p-bits: by default, 100 runs of 5,000 sweeps.

    \b
    Example:
      hyperpbit anneal eight-variables.cnf --runs 1000 --beta 0.1:10 --offset-sigma 0.02
    """
    from .. import anneal, read_formula

    check_one_input(files, plot=plot, save=save)
    settings, card = run.settings(tempering=tempering, record=record or ()), device.card()
    tracing = _tracing(settings) if plot else settings
    rates = []

    def work(file: str) -> None:
        formula = read_formula(file)

        def simulate(chosen: "Settings") -> "Result":
            with progress_bar(file) as progress:
                return anneal(formula, chosen, device=card, threads=threads, progress=progress)

        result = traced = simulate(tracing)
        if tracing.runs != settings.runs:
            result = simulate(settings)
        elif tracing != settings:
            recorded = replace(traced.settings, record=settings.record)
            result = replace(traced, settings=recorded, energies=None)
        rates.append(result.success_rate)
        if save:
            result.save(save)
        if plot:
            from .. import save_figure
            from ..figures.results import plot_runs

            save_figure(plot_runs([result], [traced]), plot)
        if json:
            print_json(result.to_dict())
        else:
            say(result)

    for_each(files, work)
    if len(rates) > 1 and not json:
        say(f"mean success over {len(rates)} files: {sum(rates) / len(rates):.1%}")


def _tracing(settings: "Settings") -> "Settings":
    """The runs whose energies `--plot` draws: all, or the first few again if all are too many."""
    from ..machine.machine import ANNEAL_DEFAULTS

    if "energies" in settings.record:
        return settings
    runs = settings.runs or ANNEAL_DEFAULTS.runs or 1
    sweeps = settings.sweeps or ANNEAL_DEFAULTS.sweeps or 1
    if sweeps > MAX_PLOTTED:
        raise InputError(f"--plot keeps every sweep's energy, so at most {MAX_PLOTTED:,} sweeps")
    if runs * sweeps <= MAX_PLOTTED:
        return replace(settings, record=[*settings.record, "energies"])
    return replace(settings, runs=min(_SOME_RUNS, MAX_PLOTTED // sweeps), record=["energies"])
