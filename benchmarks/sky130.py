"""The machine in sky130 transistors: its speed, and how well its card lets the annealer predict it.

Usage: python benchmarks/sky130.py [SATLIB_FOLDER] [eight] [crosscheck] [uf20] [drift]

With no part named, all but uf20 run, in about fifteen minutes. uf20 takes ten more.
Without the folder, generated formulas of the same shapes stand in for SATLIB's.
"""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from circuit import instance
from timing import hardware, print_table

from hyperpbit import (
    Card,
    Circuit,
    Result,
    Settings,
    anneal,
    characterize,
    crosscheck,
    load_card,
    spice,
)
from hyperpbit.common.display import si
from hyperpbit.problems.problem import EIGHT_VARIABLES

Rows = Iterator[tuple[str, ...]]
CARD = "stt-40nm-sky130"
SKY130 = Circuit(cells="sky130")
DESIGNS = {
    "paper's": Settings(order="coloured"),
    "clauses": Settings(order="coloured", wiring="clauses"),
    "focused": Settings(order="coloured", rule="focused"),
    "three phases": Settings(rule="focused", phases=3),
}
DRIFTING = (
    Settings(rule="focused", phases=4, runs=32, sweeps=5000),
    Settings(order="coloured", runs=8, sweeps=2500),
)
CONDITIONS = (1.8, 27), (1.75, 27), (1.85, 27), (1.8, 0), (1.8, 70), (1.75, 70), (1.85, 0)
MOST_SLOWDOWN = 1.5
SLOWEST_SWEEP = 3.0
ENERGY_ERROR = 0.15


def verdict(passed: bool) -> str:
    return "pass" if passed else "MISS"


def cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def energy_error(problem, result: Result) -> float:
    """Of the annealer with the characterised card, by the pulse, since a short run has its own."""
    settings = replace(result.settings, runs=400)
    pair = anneal(problem, settings, device=CARD, threads=1).hardware, result.hardware
    predicted, measured = (
        sum(each.joules_by_part[part] for part in result.hardware.joules_by_part)
        / each.pulses_per_sweep
        for each in pair
    )
    return predicted / measured - 1


def faults(*results: Result) -> str:
    keys = "read_errors", "unsettled_sums", "reads"
    return "{} and {} of {}".format(*(sum(each.metrics[key] for each in results) for key in keys))


def eight(_: Path | None) -> Rows:
    yield (
        "Machine",
        "Corner",
        "Transistors",
        "Solved in sweep",
        "Read errors and unsettled sums",
        "CPU s per sweep, with start-up",
        f"Solved, and at most {SLOWEST_SWEEP:g} s",
    )
    cases = [("paper's", corner) for corner in ("tt", "ss", "ff")]
    for name, corner in [*cases, ("clauses", "tt"), ("focused", "tt"), ("three phases", "ss")]:
        # This state violates five of the twelve clauses, which is the most that any does.
        settings = replace(DESIGNS[name], sweeps=8, initial=[1, -2, -3, 4, 5, 6, -7, 8])
        before = cpu()
        result = spice(EIGHT_VARIABLES, settings, circuit=replace(SKY130, corner=corner))
        seconds, hit = (cpu() - before) / result.sweeps, int(result.first_hits[0])
        passed = verdict(hit > 0 and seconds <= SLOWEST_SWEEP)
        yield (
            name,
            corner,
            str(result.metrics["transistors"]),
            str(hit),
            faults(result),
            f"{seconds:.2f}",
            passed,
        )


def against_cards(_: Path | None) -> Rows:
    yield (
        "Annealer's card",
        "Verdict",
        "Sweeps counted",
        "Distance (chance)",
        "Largest bit gap (chance)",
        "Energy per sweep",
        "In ngspice",
        "Error",
        f"agree, within {ENERGY_ERROR:.0%}",
    )
    settings = Settings(runs=2, sweeps=200, beta=1)
    first = crosscheck(EIGHT_VARIABLES, settings, circuit=SKY130, against=CARD)
    # The ideal card is judged on the same transients, which are not worth making twice.
    with mock.patch.object(sys.modules[crosscheck.__module__], "spice", return_value=first.result):
        second = crosscheck(EIGHT_VARIABLES, settings, circuit=SKY130, against="ideal")
    for check in first, second:
        pair = check.comparisons[0]
        parts, annealed = check.joules["spice"], check.joules["anneal"]
        # ngspice has no wires, and so none of the parts that are estimated.
        predicted, measured = sum(annealed.get(part, 0) for part in parts), sum(parts.values())
        error = predicted / measured - 1
        yield (
            str(check.against),
            check.verdict,
            str(check.samples),
            f"{pair.distance:.3f} ({pair.chance:.3f})",
            f"{pair.bit_gap:.3f} ({pair.bit_chance:.3f})",
            si(predicted, "J", 3),
            si(measured, "J", 3),
            f"{error:+.1%}",
            verdict(check.agree and abs(error) <= ENERGY_ERROR) if check is first else "",
        )


def uf20(satlib: Path | None) -> Rows:
    """A transient cannot stop at a solution, so it runs one ramp of the gain at a time."""
    yield (
        "Formula",
        "Transistors",
        "Solved in sweep",
        "Read errors and unsettled sums",
        "Annealer's energy error",
        "CPU s",
        "Wall s",
        "Solved",
    )
    formula, results, state = instance(satlib, 20, 91, 1), [], ()
    before, started, ramp = cpu(), time.perf_counter(), 10
    while len(results) < 8 and not (results and results[-1].first_hits[0]):
        options = {"sweeps": ramp, "seed": len(results), "initial": state, "record": ["states"]}
        results.append(spice(formula, replace(DESIGNS["clauses"], **options), circuit=SKY130))
        state = [n if bit else -n for n, bit in enumerate(results[-1].states[0, -1], start=1)]
    hit = int(results[-1].first_hits[0])
    yield (
        Path(formula.name).name,
        f"{results[0].metrics['transistors']:,}",
        str(hit and ramp * (len(results) - 1) + hit),
        faults(*results),
        f"{energy_error(formula, results[0]):+.1%}",
        f"{cpu() - before:.0f}",
        f"{time.perf_counter() - started:.0f}",
        verdict(hit > 0),
    )


def drift(satlib: Path | None) -> Rows:
    """The loading is measured anew with the old trim, and the annealer runs 100 files with it."""
    yield (
        "Supply, V",
        "°C",
        "Logit of a flip at make 1, break 2",
        "Focused: time per solution",
        "Ratio",
        f"At most {MOST_SLOWDOWN:g}",
        "The paper's machine: ratio",
    )
    formulas = [instance(satlib, 100, 430, number) for number in range(1, 101)]
    shipped, bare, usual = load_card(CARD), load_card(), None
    for supply, celsius in CONDITIONS:
        circuit = replace(SKY130, supply=supply, temperature=celsius)
        loading = characterize(circuit=circuit, benches=["loading"]).card.loading
        # With no `pbit` bench, the loading is drawn against the bare junction's curve.
        card = shipped.with_imperfections(offset=0.0)
        card = card.model_copy(update={"curve": bare.curve, "loading": loading})
        times = np.array([_seconds(formulas, settings, card) for settings in DRIFTING])
        usual = times if usual is None else usual
        focused, papers = times / usual
        yield (
            f"{supply:g}",
            f"{celsius:g}",
            f"{loading.focused.measured[1][2] / bare.curve.width:.2f}",
            si(times[0], "s", 3),
            f"{focused:.2f}",
            verdict(focused <= MOST_SLOWDOWN),
            f"{papers:.2f}",
        )


def _seconds(formulas: list, settings: Settings, card: Card) -> float:
    """Per solution, with a chip for each file."""
    seconds = solved = 0
    for chip, formula in enumerate(formulas):
        result = anneal(formula, replace(settings, chip=chip), device=card, threads=1)
        hits = result.first_hits
        sweeps = np.where(hits > 0, hits, result.sweeps).sum()
        seconds += sweeps * result.hardware.seconds_per_sweep
        solved += np.count_nonzero(hits)
    return seconds / solved


PARTS: dict[str, Callable[[Path | None], Rows]] = {
    "eight": eight,
    "crosscheck": against_cards,
    "uf20": uf20,
    "drift": drift,
}
DEFAULT_PARTS = "eight", "crosscheck", "drift"

if __name__ == "__main__":
    folders = [Path(word) for word in sys.argv[1:] if word not in PARTS]
    print(hardware())
    for part in [word for word in sys.argv[1:] if word in PARTS] or DEFAULT_PARTS:
        rows = PARTS[part](folders[0] if folders else None)
        print_table(next(rows), rows)
