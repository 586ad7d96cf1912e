"""These experiments ask what the paper leaves open: what other schedules and longer clauses do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product

from ...common.intervals import Estimate
from ...figures.results import MAPPING_NAMES
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.mapping import MAPPINGS
from .conditions import Conditions, Suite, mean_min_energy, success_rate
from .findings import Exhibit, Row, Table, concatenated, estimate_columns
from .mapping_runs import Statistic, compare_mappings, energy_row, rate_row, settings_in_words
from .panels import (
    MIN_ENERGY,
    SUCCESS,
    add_figure_legend,
    draw_bars,
    draw_schedules,
    lettered_panels,
)
from .published import BETA, RUNS, UF20, UF100

_FAMILIES: dict[str, Callable[[float], str]] = {
    "ramp 0.1 to B": lambda peak: f"0.1:{peak:g}",
    "ramp B/2 to B": lambda peak: f"{peak / 2:g}:{peak:g}",
    "B/3 to B, every 30 sweeps": lambda peak: f"{peak / 3:.3g}:{peak:g}/30",
    "constant B": lambda peak: f"{peak:g}",
}
"""A family of schedules is a function that returns the schedule whose peak β is B."""

_PEAK_BETAS = (2, 3, 4, 5, 6, 7, 8, 10)
_QUICK_PEAK_BETAS = (4, 8)
_SCAN_RUNS = 64
_UF100_WORK = 0.9
"""The larger formulas take this fraction of the time of the scan of schedules."""
_SEEDS = 2**128
"""The seed of the second measurement wraps round here, so that it is always a valid seed."""
_CLAUSES_BY_LENGTH = {3: 91, 4: 199, 5: 422}
"""A k-SAT formula of 20 variables has this many clauses, by k.

At k = 3 it is SATLIB's number. The others are 9.93 and 21.1 clauses per variable, where large
random 4-SAT and 5-SAT formulas stop being satisfiable.
"""

Scan = Mapping[tuple[str, str], Sequence[Result]]
"""This holds the result on each instance, by the mapping and the schedule."""


def best_schedules(conditions: Conditions) -> Exhibit:
    """Return an exhibit that scans schedules, and measures each mapping again at its best one."""
    peaks = _QUICK_PEAK_BETAS if conditions.quick else _PEAK_BETAS
    suites = {benchmark: conditions.suite(benchmark) for benchmark in (UF100, UF20)}
    titles = []
    for suite in suites.values():
        titles += [f"Success, {suite.name}", f"Energy, {suite.name}"]
    figure, axes = lettered_panels("ab;cd", titles, (5.2, 3.3))
    parts = (
        (UF100, axes[:2], conditions.for_part(0, _UF100_WORK)),
        (UF20, axes[2:], conditions.for_part(_UF100_WORK, 1 - _UF100_WORK)),
    )
    rows = []
    tables = []
    for benchmark, (left, right), part in parts:
        suite = suites[benchmark]
        settings = Settings(sweeps=benchmark.sweeps, seed=conditions.seed)
        scan = _scan_schedules(part, suite, settings, peaks)
        draw_schedules(left, peaks, _family_curves(scan, peaks, success_rate), SUCCESS)
        draw_schedules(right, peaks, _family_curves(scan, peaks, mean_min_energy), MIN_ENERGY)
        for mapping in MAPPINGS:
            rows += _measure_best_again(conditions, suite, settings, scan, mapping)
        tables.append(_scan_table(suite, scan))
    add_figure_legend(figure, families=list(_FAMILIES))
    return Exhibit(
        name="schedules",
        title="Beyond the paper: each mapping at its own best schedule",
        caption=(
            "One schedule could favour one mapping, so each gets its own here: the one of this "
            "scan with the highest success over all the instances, with ties going to the lower "
            "energy and then to the earlier solutions. No instance has a schedule of its own. The "
            "table measures the winners again with a fresh seed, so that luck in the scan does not "
            "count. A:B is a linear ramp over the run, and A:B/30 repeats it every 30 sweeps."
        ),
        settings=(
            "The instances and sweeps of Fig. 6 and Supplementary Fig. 2; "
            f"{len(_FAMILIES) * len(peaks)} schedules of {_SCAN_RUNS} runs with seed "
            f"{conditions.seed}, then {RUNS} runs with seed {_next_seed(conditions.seed)}."
        ),
        figure=figure,
        tables={"scan": concatenated(tables)},
        rows=rows,
    )


def _scan_schedules(
    conditions: Conditions, suite: Suite, settings: Settings, peaks: Sequence[float]
) -> Scan:
    """Anneal a set of formulas with both mappings, under schedules of several shapes and heights.

    The shapes are two ramps, a repeating ramp and a constant, and each is run with each of `peaks`
    as its highest β. The result holds each formula's runs, by mapping and schedule.
    """
    points = list(product(peaks, _FAMILIES.values(), MAPPINGS))
    scan = {}
    for done, (peak, family, mapping) in enumerate(points, start=1):
        schedule = family(peak)
        trial = replace(settings, runs=_SCAN_RUNS, mapping=mapping, beta=schedule)
        scan[mapping, schedule] = conditions.anneal(suite.formulas, trial)
        conditions.progress(done / len(points))
    return scan


def _family_curves(
    scan: Scan, peaks: Sequence[float], statistic: Statistic
) -> list[dict[str, list[Estimate]]]:
    """Return a statistic of the runs against the schedule's highest β, for each shape of schedule.

    Each item of the list is one shape, such as a ramp, and holds by mapping a value for each of
    `peaks`. `scan` holds the results by mapping and schedule.
    """
    curves = []
    for family in _FAMILIES.values():
        by_mapping = {}
        for mapping in MAPPINGS:
            by_mapping[mapping] = [statistic(scan[mapping, family(peak)]) for peak in peaks]
        curves.append(by_mapping)
    return curves


def best_schedule(scan: Scan, mapping: str) -> str:
    """Return the schedule at which a mapping succeeded most often, over all the instances.

    Ties go to the lower mean minimum energy, and then to the earlier solutions.
    """

    def rank(schedule: str) -> tuple[float, float, int]:
        """Return a key by which better schedules sort first."""
        results = scan[mapping, schedule]
        sweeps_to_solutions = sum(int(result.first_hits.sum()) for result in results)
        return -success_rate(results).value, mean_min_energy(results).value, sweeps_to_solutions

    schedules = [schedule for scanned_mapping, schedule in scan if scanned_mapping == mapping]
    return min(schedules, key=rank)


def _measure_best_again(
    conditions: Conditions, suite: Suite, settings: Settings, scan: Scan, mapping: str
) -> list[Row]:
    """Run a mapping's best schedule with a fresh seed, and return rows of success and energy."""
    beta = best_schedule(scan, mapping)
    seed = _next_seed(conditions.seed)
    again = replace(settings, runs=RUNS, mapping=mapping, beta=beta, seed=seed)
    results = conditions.anneal(suite.formulas, again)
    case = f"{suite.name}, {MAPPING_NAMES[mapping]} at β = {beta}"
    return [
        rate_row(f"Success, {case}", None, results),
        energy_row(f"{MIN_ENERGY}, {case}", None, results),
    ]


def _next_seed(seed: int) -> int:
    """Return a different seed from `seed`, for a measurement that is independent of it."""
    return (seed + 1) % _SEEDS


def _scan_table(suite: Suite, scan: Scan) -> Table:
    """Return the success and the mean minimum energy of each mapping at each scanned schedule."""
    return {
        "instances": suite.name,
        "mapping": [mapping for mapping, _ in scan],
        # Spreadsheets would take a bare 3:6 for a time of day.
        "schedule": [f"beta={beta}" for _, beta in scan],
        **estimate_columns("success", [success_rate(results) for results in scan.values()]),
        **estimate_columns("min_energy", [mean_min_energy(results) for results in scan.values()]),
    }


def clause_lengths(conditions: Conditions) -> Exhibit:
    """Return an exhibit that compares both mappings on 3-SAT, 4-SAT and 5-SAT of 20 variables."""
    settings = Settings(runs=RUNS, sweeps=UF20.sweeps, beta=BETA, seed=conditions.seed)
    lengths = list(_CLAUSES_BY_LENGTH)
    comparisons = []
    rows = []
    for k, clauses in _CLAUSES_BY_LENGTH.items():
        suite = conditions.generated_suite(UF20.variables, clauses, k)
        comparison = compare_mappings(conditions, suite, settings)
        comparisons.append(comparison)
        for mapping, results in comparison.results.items():
            rows.append(rate_row(f"Success at k = {k}, {MAPPING_NAMES[mapping]}", None, results))

    titles = ["Nodes", "Edges", "Success", "Minimum energy"]
    figure, axes = lettered_panels("abcd", titles, (2.8, 2.9))
    xlabel = "Literals per clause, $k$"
    for ax, what in (axes[0], "nodes"), (axes[1], "edges"):
        sizes = {}
        for mapping in MAPPINGS:
            sizes[mapping] = [comparison.mean_size(what, mapping) for comparison in comparisons]
        draw_bars(ax, lengths, sizes, xlabel, what.capitalize())
    outcomes = ((axes[2], SUCCESS, success_rate), (axes[3], MIN_ENERGY, mean_min_energy))
    for ax, ylabel, statistic in outcomes:
        values = {}
        for mapping in MAPPINGS:
            values[mapping] = [statistic(comparison.results[mapping]) for comparison in comparisons]
        draw_bars(ax, lengths, values, xlabel, ylabel)
    add_figure_legend(figure)

    clause_counts = ", ".join(map(str, _CLAUSES_BY_LENGTH.values()))
    return Exhibit(
        name="ksat",
        title="Beyond the paper: 4-SAT and 5-SAT (generated)",
        caption=(
            "The direct mapping keeps one node for each variable at any k, and pays in edges: a "
            "clause of k literals multiplies out to as many as 2^k terms. The SUG adds k − 2 nodes "
            "for each clause. Every formula is near the density where its kind stops being "
            "satisfiable."
        ),
        settings=(
            f"For each k, {conditions.instances} generated formulas (uniform random, filtered by "
            f"solving) of {UF20.variables} variables and {clause_counts} clauses; "
            f"{settings_in_words(settings)}."
        ),
        figure=figure,
        tables={"instances": concatenated([comparison.table() for comparison in comparisons])},
        rows=rows,
    )
