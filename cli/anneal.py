"""`hyperpbit anneal`."""

from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..common.display import si
from ..common.errors import InputError, warn_no_effect
from .options import (
    DeviceOptions,
    FormulaFiles,
    Json,
    Mode,
    Plot,
    ProblemOptions,
    RunOptions,
    Save,
    Threads,
    with_groups,
)
from .output import check_one_input, for_each, print_json, progress_bar, say

if TYPE_CHECKING:
    from ..machine.results.hardware import Hardware
    from ..machine.results.result import Result
    from ..machine.settings import Settings

MAX_PLOTTED = 20_000_000
"""The most energies, over all runs and sweeps, that `--plot` records: 160 MB."""
_SOME_RUNS = 64

_Summary = tuple[float, "Hardware | None", float | None]
"""A file's success rate, account and target. Its whole result may be too large to keep."""


@with_groups
def command(
    files: FormulaFiles,
    reading: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    mode: Mode = None,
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
    """Anneal problems with the device's p-bits: by default, 100 runs of 5,000 sweeps.

    A junction that flips by itself runs free, for about 2,500 dwell times.

    \b
    Example:
      hyperpbit anneal eight-variables.cnf --runs 1000 --beta 0.1:10 --offset-sigma 0.02
    """
    from .. import anneal
    from ..machine.settings import rule_of

    check_one_input(files, plot=plot, save=save)
    settings, card = (
        run.settings(mode=mode, tempering=tempering, record=record or ()),
        device.card(),
    )
    if record and not (json or save):
        warn_no_effect("record", "add --json or --save to see what it keeps")
    flaws = card.imperfections
    if run.wiring and not (flaws.weight_sigma or flaws.weight_bits or rule_of(settings).flips):
        warn_no_effect(
            "wiring", "wirings differ by --weight-sigma or --weight-bits", " on the runs"
        )
    tracing = _tracing(settings) if plot else settings
    summaries: list[_Summary] = []

    def work(file: str) -> None:
        problem = reading.read(file)

        def simulate(chosen: "Settings") -> "Result":
            with progress_bar(file) as progress:
                return anneal(problem, chosen, device=card, threads=threads, progress=progress)

        result = traced = simulate(tracing)
        if tracing.runs != settings.runs:
            result = simulate(settings)
        elif tracing != settings:
            recorded = replace(traced.settings, record=settings.record)
            result = replace(traced, settings=recorded, energies=None)
        summaries.append((result.success_rate, result.hardware, result.settings.target))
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
    if len(summaries) > 1 and not json:
        say(_means(summaries))


def _means(summaries: list[_Summary]) -> str:
    rates, accounts, targets = zip(*summaries, strict=True)
    if None in targets:
        return "no mean success over the files: without --target-value, a run has no goal to reach"
    line = f"mean success over {len(rates)} files: {fmean(rates):.1%}"
    if unsolved := rates.count(0):
        return f"{line}; no mean cost, since no run solved {unsolved} of them"
    seconds = si(fmean(each.seconds_per_solution for each in accounts), "s", 3)
    joules = si(fmean(each.joules_per_solution for each in accounts), "J", 3)
    return f"{line}; {seconds} and {joules} per solution{accounts[0].proviso}"


def _tracing(settings: "Settings") -> "Settings":
    """The runs whose energies `--plot` draws: all, or the first few again if all are too many."""
    from ..machine.settings import ANNEAL_DEFAULTS

    if "energies" in settings.record:
        return settings
    runs = settings.runs or ANNEAL_DEFAULTS.runs
    sweeps = settings.sweeps or ANNEAL_DEFAULTS.sweeps
    if sweeps > MAX_PLOTTED:
        raise InputError(f"--plot keeps every sweep's energy, so at most {MAX_PLOTTED:,} sweeps")
    if runs * sweeps <= MAX_PLOTTED:
        return replace(settings, record=[*settings.record, "energies"])
    return replace(settings, runs=min(_SOME_RUNS, MAX_PLOTTED // sweeps), record=["energies"])
