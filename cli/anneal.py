"""`hyperpbit anneal` simulates the p-bit computer at the system level."""

from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, NamedTuple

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
    from ..devices.card import Card
    from ..machine.results.hardware import Hardware
    from ..machine.results.result import Result
    from ..machine.settings import Settings

MAX_PLOTTED = 20_000_000
"""`--plot` records at most this many values of H, over all runs and sweeps. They take 160 MB."""
_MAX_REPEATED_RUNS = 64
"""If all runs are too many to record, at most this many are run once more for the plot."""


class _FileSummary(NamedTuple):
    """What the mean over files needs of one result, which may itself be too large to keep."""

    success_rate: float
    hardware: "Hardware | None"
    target: float | None


@with_groups
def command(
    files: FormulaFiles,
    problem_options: ProblemOptions,
    run: RunOptions,
    device: DeviceOptions,
    mode: Mode = None,
    tempering: Annotated[
        int, Option(help="Replicas of parallel tempering; the schedule then spans the replicas.")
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

    A superparamagnetic junction is simulated free-running, for about 2,500 dwell times.

    \b
    Example:
      hyperpbit anneal eight-variables.cnf --runs 1000 --beta 0.1:10 --offset-sigma 0.02
    """
    from .. import anneal

    check_one_input(files, plot=plot, save=save)
    settings = run.settings(mode=mode, tempering=tempering, record=record or ())
    card = device.card()
    if record and not (json or save):
        warn_no_effect("record", "add --json or --save to see what it keeps")
    if run.wiring:
        _warn_if_wirings_run_alike(settings, card)
    plot_settings = _settings_for_plot(settings) if plot else settings
    summaries: list[_FileSummary] = []

    def anneal_file(file: str) -> None:
        """Anneal the problem in one file, and print, save and draw its result as asked."""
        problem = problem_options.read(file)

        def simulate(chosen: "Settings") -> "Result":
            """Anneal the file's problem with the `chosen` settings, and show the progress."""
            with progress_bar(file) as progress:
                return anneal(problem, chosen, device=card, threads=threads, progress=progress)

        plotted = simulate(plot_settings)
        if plot_settings == settings:
            result = plotted
        elif plot_settings.runs == settings.runs:
            # The runs are the same, but only the plot asked for their energies.
            as_asked = replace(plotted.settings, record=settings.record)
            result = replace(plotted, settings=as_asked, energies=None)
        else:
            result = simulate(settings)
        summaries.append(_FileSummary(result.success_rate, result.hardware, result.settings.target))
        if save:
            result.save(save)
        if plot:
            from .. import save_figure
            from ..figures.results import plot_runs

            save_figure(plot_runs([result], [plotted]), plot)
        if json:
            print_json(result.to_dict())
        else:
            say(result)

    for_each(files, anneal_file)
    if len(summaries) > 1 and not json:
        say(_describe_means(summaries))


def _warn_if_wirings_run_alike(settings: "Settings", card: "Card") -> None:
    """Warn that `--wiring` has no effect on the runs, if that is so.

    It is so for the Gibbs update rule when the card's weights have neither random errors nor
    rounding, because both wirings then give each p-bit the same input.
    """
    from ..machine.settings import rule_of

    weights_are_inexact = card.imperfections.weight_sigma or card.imperfections.weight_bits
    if not weights_are_inexact and not rule_of(settings).flips:
        why = "wirings differ by --weight-sigma or --weight-bits"
        warn_no_effect("wiring", why, " on the runs")


def _describe_means(summaries: list[_FileSummary]) -> str:
    """Return a line with the mean success rate, and time and energy per solution, of all files."""
    rates, accounts, targets = zip(*summaries, strict=True)
    if None in targets:
        return "no mean success over the files: without --target-value, a run has no goal to reach"
    line = f"mean success over {len(rates)} files: {fmean(rates):.1%}"
    unsolved = rates.count(0)
    if unsolved:
        return f"{line}; no mean cost, since no run solved {unsolved} of them"
    seconds = si(fmean(each.seconds_per_solution for each in accounts), "s", 3)
    joules = si(fmean(each.joules_per_solution for each in accounts), "J", 3)
    return f"{line}; {seconds} and {joules} per solution{accounts[0].proviso}"


def _settings_for_plot(settings: "Settings") -> "Settings":
    """Return settings that record H for `--plot`: in all runs, or in a few if all are too many."""
    from ..machine.settings import ANNEAL_DEFAULTS

    if "energies" in settings.record:
        return settings
    runs = settings.runs or ANNEAL_DEFAULTS.runs
    sweeps = settings.sweeps or ANNEAL_DEFAULTS.sweeps
    if sweeps > MAX_PLOTTED:
        raise InputError(f"--plot keeps every sweep's energy, so at most {MAX_PLOTTED:,} sweeps")
    if runs * sweeps <= MAX_PLOTTED:
        return replace(settings, record=[*settings.record, "energies"])
    fewer_runs = min(_MAX_REPEATED_RUNS, MAX_PLOTTED // sweeps)
    return replace(settings, runs=fewer_runs, record=["energies"])
