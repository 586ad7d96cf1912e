"""The designs beside the digital control on the first 100 uf100 files, with everything counted.

Usage: python benchmarks/designs.py SATLIB_FOLDER [table] [control]

`table` makes the tables of docs/designs.md. `control` holds the control's costs against its
transistors, on a formula and in conditions that they were not measured on.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from solver import verdict
from timing import print_table

import hyperpbit as hp
from hyperpbit.common.display import si
from hyperpbit.devices.costs import shipped_digital
from hyperpbit.machine.build import build_machine
from hyperpbit.netlists.benches.bench import Rig
from hyperpbit.netlists.benches.digital import longest_paths
from hyperpbit.netlists.wiring.pbit import make_design
from hyperpbit.studies.designs import BASELINE, DESIGNS, MEDUSA_JOULES

CARD, BEST = "stt-40nm-sky130", "phased"
RUNS = {"paper": 64, "focused": 256, BEST: 256, BASELINE: 256}
MOST_SECONDS = 10e-6
UNITS = {"seconds": "s", "joules": "J"}
PARTS = {
    "junctions": ("reset", "write", "read"),
    "weights, drivers, read amplifiers": ("weight", "driver", "sense"),
    "references": ("references",),
    "gates, latches, clock inputs": ("gate", "latch", "clock"),
    "shift register and its loads": ("shift_register", "register_load"),
    "wires*": ("wires",),
    "clock tree*": ("clock_tree",),
    "noticing the solution*": ("detector",),
}


@dataclass
class Column:
    """One design, with a result for each file."""

    results: list[hp.Result]

    def each(self, figure: str) -> np.ndarray:
        return np.array([getattr(result.hardware, figure) for result in self.results])

    def spent(self) -> np.ndarray:
        """Sweeps per solution. A file that no run solved counts as if one had."""
        first = self.results[0]
        return np.minimum(self.each("sweeps_per_solution"), first.runs * first.sweeps)

    def per_solution(self, unit: str, *parts: str) -> np.ndarray:
        """`unit` is `seconds` or `joules`. With no `parts`, of all."""
        tables = self.each(f"{unit}_by_part")
        sums = np.array([sum(table.get(part, 0.0) for part in parts or table) for table in tables])
        # The paper's rule spends less in the sweeps before a hit than in the mean sweep.
        whole = self.each(f"{unit}_per_sweep") * self.each("sweeps_per_solution")
        solved = np.isfinite(whole)
        early = self.each(f"{unit}_per_solution")[solved] / whole[solved]
        sums[solved] *= early
        return sums * self.spent()

    def pooled(self, unit: str) -> float:
        hits = np.array([np.count_nonzero(result.first_hits) for result in self.results])
        return self.per_solution(unit) @ np.maximum(hits, 1) / hits.sum()

    def rows(self) -> dict[str, str]:
        assert not any(map(len, self.each("left_out")))
        assert set(self.results[0].hardware.joules_by_part) <= set().union(*PARTS.values())
        phases = np.array([len(phases_of(result)) for result in self.results])
        parts = {name: self.per_solution("joules", *each).mean() for name, each in PARTS.items()}
        return {
            "Runs solved": f"{np.mean([result.success_rate for result in self.results]):.1%}",
            "Files never solved": str(sum(not each.success_rate for each in self.results)),
            "Phases per solution": f"{np.mean(phases * self.spent()):,.0f}",
            "One phase": si(np.mean(self.each("seconds_per_sweep") / phases), "s", 2),
            "**Time per solution**": mean(self.per_solution("seconds"), "s"),
            "**Energy per solution**": mean(self.per_solution("joules"), "J"),
            **{name: si(joules, "J", 2) if joules else "" for name, joules in parts.items()},
            "**Area***": f"{1e6 * self.each('area').mean():.3f} mm²",
            "All runs pooled": ", ".join(
                si(self.pooled(unit), symbol, 3) for unit, symbol in UNITS.items()
            ),
        }


def phases_of(result: hp.Result) -> list[list[int]]:
    return build_machine(
        result.file, result.settings, CARD if result.settings.chip else None
    ).phases


def mean(values: np.ndarray, unit: str) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values)) / np.mean(values)
    return f"{si(float(np.mean(values)), unit, 3)} ± {error:.0%}"


def run(name: str, paths: list[Path]) -> Column:
    """Each file has a chip of its own. The control's chips are all alike."""
    device = None if name == BASELINE else CARD
    chips = (hp.Settings(runs=RUNS[name], chip=n * bool(device)) for n in range(1, len(paths) + 1))
    pairs = zip(paths, map(DESIGNS[name].settings, chips), strict=True)
    return Column([hp.anneal(path, each, device=device, threads=1) for path, each in pairs])


def to_win(best: Column, control: Column) -> Iterator[list[str]]:
    """The best design against the control, and what is left of it with a perfect junction."""
    own = {"seconds": ("write", "read", "reset"), "joules": sum(list(PARTS.values())[:3], ())}
    for unit, symbol in UNITS.items():
        ours, theirs = best.per_solution(unit), control.per_solution(unit)
        picks = np.random.default_rng(0).integers(len(ours), size=(2000, len(ours)))
        low, high = np.quantile(ours[picks].mean(1) / theirs[picks].mean(1), [0.025, 0.975])
        rest = np.mean(ours - best.per_solution(unit, *own[unit]))
        ratio = f"{ours.mean() / theirs.mean():.2f} ({low:.2f} to {high:.2f})"
        yield [unit, ratio, si(rest, symbol, 3), si(theirs.mean(), symbol, 3)]


def table(satlib: Path) -> None:
    paths = [satlib / "uf100-430" / f"uf100-0{n}.cnf" for n in range(1, 101)]
    columns = {name: run(name, paths) for name in RUNS}
    rows = [column.rows() for column in columns.values()]
    header = "", *(DESIGNS[name].label for name in columns)
    print_table(header, ([key, *(each[key] for each in rows)] for key in rows[0]))
    best = columns[BEST]
    header = "Best junctions", "Times the control (95%)", "Less junctions and analog", "Control"
    print_table(header, to_win(best, columns[BASELINE]))
    targets = (
        [f"{unit}, {how}", si(found, UNITS[unit], 3), si(most, UNITS[unit]), verdict(found <= most)]
        for unit, most in (("seconds", MOST_SECONDS), ("joules", MEDUSA_JOULES))
        for how, found in (("pooled", best.pooled(unit)), ("mean", best.per_solution(unit).mean()))
    )
    print_table(("Per solution", "Best junctions", "Bar", ""), targets)


def control(satlib: Path) -> None:
    start = (np.random.default_rng(0).choice([-1, 1], 20) * np.arange(1, 21)).tolist()
    settings = DESIGNS[BASELINE].settings(hp.Settings(runs=1, sweeps=6, initial=start))
    path = satlib / "uf20-91" / "uf20-01.cnf"
    found = hp.spice(path, settings, circuit=hp.Circuit(cells="sky130")), hp.anneal(path, settings)
    assert np.array_equal(*(each.final_states for each in found))
    spent = [
        sum(v for k, v in each.hardware.joules_by_part.items() if k not in each.hardware.estimated)
        for each in found
    ]
    print("uf20-01, cells per sweep in ngspice and annealer:", *(si(j, "J", 3) for j in spent))
    costs, rows = shipped_digital(), []
    allowed = costs.seconds + 2 * costs.seconds_per_doubling
    for celsius in 0, 70:
        circuit = hp.Circuit(cells="sky130", supply=1.75, temperature=celsius)
        needed = longest_paths(Rig(make_design(hp.load_card(), circuit, 1)))[1]
        times = si(needed, "s", 3), si(allowed, "s", 3)
        rows.append([f"ss, 1.75 V, {celsius} °C", *times, verdict(needed <= allowed)])
    print_table(("24 clauses with one sign", "Longest path", "Phase", ""), rows)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for part in sys.argv[2:] or ["table"]:
        {"table": table, "control": control}[part](Path(sys.argv[1]))
