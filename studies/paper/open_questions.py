"""Two questions that the paper leaves open: other schedules, and longer clauses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product

from ...figures.results import MAPPING_NAMES
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.mapping import MAPPINGS
from .conditions import Lab, Suite, min_energy, success
from .findings import Exhibit, Row, Table, estimate_columns, stacked
from .mapping_runs import compare, described, energy_row, rate_row
from .panels import MIN_ENERGY, SUCCESS, add_key, draw_bars, draw_schedules, panels
from .published import BETA, RUNS, UF20, UF100

FAMILIES: dict[str, Callable[[float], str]] = {
    "ramp 0.1 to B": lambda top: f"0.1:{top:g}",
    "ramp B/2 to B": lambda top: f"{top / 2:g}:{top:g}",
    "B/3 to B, every 30 sweeps": lambda top: f"{top / 3:.3g}:{top:g}/30",
    "constant B": lambda top: f"{top:g}",
}
"""Each gives the schedule whose highest β is B."""

_TOPS, _QUICK_TOPS = (2, 3, 4, 5, 6, 7, 8, 10), (4, 8)
_SCAN_RUNS = 64
_SHAPES = {3: 91, 4: 199, 5: 422}
"""Clauses for 20 variables: SATLIB's at k = 3, and 9.93 and 21.1 a variable, where large random
4-SAT and 5-SAT formulas stop being satisfiable."""

Scan = Mapping[tuple[str, str], Sequence[Result]]
"""The results on every instance, by mapping and schedule."""


def schedules(lab: Lab) -> Exhibit:
    tops = _QUICK_TOPS if lab.quick else _TOPS
    suites = {benchmark: lab.suite(benchmark) for benchmark in (UF100, UF20)}
    measures = (SUCCESS, success), (MIN_ENERGY, min_energy)
    titles = [f"{what}, {s.name}" for s in suites.values() for what in ("Success", "Energy")]
    figure, axes = panels("ab;cd", titles, (5.2, 3.3))
    rows, tables = [], []
    # The larger formulas take nine tenths of the time.
    for index, (start, share, benchmark) in enumerate([(0, 0.9, UF100), (0.9, 0.1, UF20)]):
        suite, settings = suites[benchmark], Settings(sweeps=benchmark.sweeps, seed=lab.seed)
        scan = _scan(lab.part(start, share), suite, settings, tops)
        for ax, (label, measure) in zip(axes[2 * index :], measures, strict=False):
            curves = [
                {m: [measure(scan[m, family(top)]) for top in tops] for m in MAPPINGS}
                for family in FAMILIES.values()
            ]
            draw_schedules(ax, tops, curves, label)
        rows += [row for m in MAPPINGS for row in _at_best(lab, suite, settings, scan, m)]
        tables.append(_scan_table(suite, scan))
    add_key(figure, families=list(FAMILIES))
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
        settings=f"The instances and sweeps of Fig. 6 and Supplementary Fig. 2; "
        f"{len(FAMILIES) * len(tops)} schedules of {_SCAN_RUNS} runs with seed {lab.seed}, then "
        f"{RUNS} runs with seed {_fresh(lab.seed)}.",
        figure=figure,
        tables={"scan": stacked(tables)},
        rows=rows,
    )


def _scan(lab: Lab, suite: Suite, settings: Settings, tops: Sequence[float]) -> Scan:
    points = list(product(tops, FAMILIES.values(), MAPPINGS))
    scan = {}
    for done, (top, family, mapping) in enumerate(points, start=1):
        trial = replace(settings, runs=_SCAN_RUNS, mapping=mapping, beta=family(top))
        scan[mapping, family(top)] = lab.anneal(suite.formulas, trial)
        lab.progress(done / len(points))
    return scan


def best_schedule(scan: Scan, mapping: str) -> str:
    def shortfall(beta: str) -> tuple[float, float, int]:
        results = scan[mapping, beta]
        waited = sum(int(result.first_hits.sum()) for result in results)
        return -success(results).value, min_energy(results).value, waited

    return min((beta for own, beta in scan if own == mapping), key=shortfall)


def _at_best(lab: Lab, suite: Suite, settings: Settings, scan: Scan, mapping: str) -> list[Row]:
    beta = best_schedule(scan, mapping)
    again = replace(settings, runs=RUNS, mapping=mapping, beta=beta, seed=_fresh(lab.seed))
    results = lab.anneal(suite.formulas, again)
    case = f"{suite.name}, {MAPPING_NAMES[mapping]} at β = {beta}"
    return [
        rate_row(f"Success, {case}", None, results),
        energy_row(f"{MIN_ENERGY}, {case}", None, results),
    ]


def _fresh(seed: int) -> int:
    return (seed + 1) % 2**128


def _scan_table(suite: Suite, scan: Scan) -> Table:
    return {
        "instances": suite.name,
        "mapping": [mapping for mapping, _ in scan],
        # Spreadsheets would take a bare 3:6 for a time of day.
        "schedule": [f"beta={beta}" for _, beta in scan],
        **estimate_columns("success", [success(results) for results in scan.values()]),
        **estimate_columns("min_energy", [min_energy(results) for results in scan.values()]),
    }


def clause_lengths(lab: Lab) -> Exhibit:
    settings = Settings(runs=RUNS, sweeps=UF20.sweeps, beta=BETA, seed=lab.seed)
    found = {
        k: compare(lab, lab.generated(UF20.variables, clauses, k), settings)
        for k, clauses in _SHAPES.items()
    }
    figure, axes = panels("abcd", ["Nodes", "Edges", "Success", "Minimum energy"], (2.8, 2.9))
    lengths, kind = list(found), "Literals per clause, $k$"
    for ax, what in zip(axes, ("nodes", "edges"), strict=False):
        sizes = {m: [each.mean_size(what, m) for each in found.values()] for m in MAPPINGS}
        draw_bars(ax, lengths, sizes, kind, what.capitalize())
    for ax, label, measure in (axes[2], SUCCESS, success), (axes[3], MIN_ENERGY, min_energy):
        values = {m: [measure(each.results[m]) for each in found.values()] for m in MAPPINGS}
        draw_bars(ax, lengths, values, kind, label)
    add_key(figure)
    clauses = ", ".join(map(str, _SHAPES.values()))
    return Exhibit(
        name="ksat",
        title="Beyond the paper: 4-SAT and 5-SAT (generated)",
        caption=(
            "The direct mapping keeps one node for each variable at any k, and pays in edges: a "
            "clause of k literals multiplies out to as many as 2^k terms. The SUG adds k − 2 nodes "
            "for each clause. Every formula is near the density where its kind stops being "
            "satisfiable."
        ),
        settings=f"For each k, {lab.instances} generated formulas (uniform random, filtered by "
        f"solving) of {UF20.variables} variables and {clauses} clauses; {described(settings)}.",
        figure=figure,
        tables={"instances": stacked([each.table() for each in found.values()])},
        rows=[
            rate_row(f"Success at k = {k}, {MAPPING_NAMES[mapping]}", None, results)
            for k, each in found.items()
            for mapping, results in each.results.items()
        ],
    )
