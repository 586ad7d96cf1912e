"""What real-valued weights and a device's imperfections cost. Run it on an idle machine.

Usage: python benchmarks/weights.py [SATLIB_FOLDER] [--part spins|bits|costs|mismatch]

Without the folder, a generated formula stands in for SATLIB's, and the last table is left out.
"""

import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dimod
import numpy as np
from annealer import annealing, family
from dwave.samplers import SimulatedAnnealingSampler
from timing import TARGETS, Row, fastest, folder_and_parts, hardware, print_table, row

from hyperpbit import Formula, PBitSampler, load_card, read_formula

FILES = 73, 184, 255, 347, 461, 538, 629, 716, 850, 982
PROTOTYPE = {
    ("expanded", 0.05): 0.78,
    ("expanded", 0.1): 0.43,
    ("expanded", 0.2): 0.03,
    ("clauses", 0.05): 0.83,
    ("clauses", 0.1): 0.90,
    ("clauses", 0.2): 0.75,
}


def dense_spins() -> Iterator[Row]:
    """Both samplers at their defaults of 1,000 sweeps, timed over the whole call."""
    couplings = np.triu(np.random.default_rng(0).normal(size=(100, 100)), 1)
    model = dimod.BinaryQuadraticModel(couplings, "SPIN")

    def ours(reads: int, threads: int = 1) -> partial[object]:
        return partial(PBitSampler().sample, model, num_reads=reads, seed=0, threads=threads)

    for reads, bar, least in (256, "≥ 8×, aim 12×", 8), (16, "≥ 1×", 1), (1, "≥ 0.5×", 0.5):
        peer = partial(SimulatedAnnealingSampler().sample, model, num_reads=reads, seed=0)
        mine, theirs = fastest(ours(reads), peer, repeats=7, cpu=True)
        times = f"{mine * 1e3:.1f} ms against {theirs * 1e3:.1f} ms"
        target = f"100 dense Gaussian spins, `num_reads={reads}`, one core"
        yield row(
            target, f"{theirs / mine:.1f}× dwave-samplers ({times})", bar, theirs / mine >= least
        )
    one, two = fastest(ours(100), ours(100, threads=2), repeats=15)
    target = "The same with 100 reads, two threads against one"
    yield row(target, f"{one / two:.2f}×", "≥ 1.5×", one / two >= 1.5)


def eight_bits(formula: Formula) -> Iterator[Row]:
    card = load_card("ideal").with_imperfections(weight_bits=8)
    for runs, sweeps in (1024, 1000), (100, 5000):
        calls = (annealing(formula, card=c, runs=runs, sweeps=sweeps) for c in (card, "ideal"))
        rounded, ideal = fastest(*calls, repeats=9, cpu=True)
        target = f"`weight_bits` = 8 on uf100, {runs:,} runs × {sweeps:,} sweeps"
        yield row(target, f"{rounded / ideal:.1f}× the ideal", "≤ 5×", rounded <= 5 * ideal)


def costs(formula: Formula) -> Iterator[tuple[str, str, str]]:
    ideal = load_card("ideal")
    skewed = ideal.curve.model_copy(update={"model": "skewed", "power": 1.93})
    plateau = ideal.curve.model_copy(update={"model": "plateau", "floor": 0.02, "ceiling": 0.72})
    cards = {
        "voltage limits (the default card)": load_card(),
        "skewed curve": ideal.model_copy(update={"curve": skewed}),
        "curve with plateaus": ideal.model_copy(update={"curve": plateau}),
    }
    for flaws in (
        {"offset_sigma": 0.01},
        {"offset_sigma": 0.05, "trim_step": 0.005},
        {"slope_sigma": 0.1},
        {"drive_range": 0.2},
        {"noise_sigma": 0.02},
        {"stuck_fraction": 0.02},
        {"weight_bits": 4},
        {"weight_bits": 8},
        {"weight_sigma": 0.1},
        {"noise_sigma": 0.02, "slope_sigma": 0.1},
    ):
        name = ", ".join(f"`{key}` = {value}" for key, value in flaws.items())
        cards[name] = ideal.with_imperfections(**flaws)
    calls = {name: annealing(formula, card=card, sweeps=1000) for name, card in cards.items()}
    mismatched = ideal.with_imperfections(weight_sigma=0.1)
    calls["`weight_sigma` = 0.1, `--wiring clauses`"] = annealing(
        formula, card=mismatched, wiring="clauses", sweeps=1000
    )
    calls["`--mapping sug`"] = annealing(formula, mapping="sug", sweeps=1000)
    calls["`--tempering 8`"] = annealing(formula, tempering=8, beta=None, sweeps=1000)
    for name, call in calls.items():
        plain, changed = fastest(annealing(formula, sweeps=1000), call, repeats=2, cpu=True)
        each = changed / call().updates
        yield name, f"{each * 1e9:.2f}", f"{each * 1024 * 1000 * formula.variables / plain:.1f}×"


def mismatch(satlib: Path) -> Iterator[list[str]]:
    """Success at β = 3.5 in 2,000 sweeps, beside that of an independent prototype.

    The prototype made 120 runs, each on a fresh chip, and its sampling error sets the tolerance.
    """
    files = [read_formula(satlib / "uf100-430" / f"uf100-0{n}.cnf") for n in FILES]
    chips = list(enumerate(files * 12))
    for (wiring, sigma), reference in PROTOTYPE.items():
        card, started = (
            load_card("ideal").with_imperfections(weight_sigma=sigma),
            time.process_time(),
        )
        rates = [
            annealing(
                f, card=card, runs=16, sweeps=2000, beta=3.5, wiring=wiring, chip=n
            )().success_rate
            for n, f in chips
        ]
        each = (time.process_time() - started) / len(chips)
        error = np.std(rates) / math.sqrt(len(chips))
        limit = 3 * math.hypot(error, math.sqrt(reference * (1 - reference) / 120))
        verdict = "met" if abs(np.mean(rates) - reference) <= limit else "MISSED"
        measured = f"{np.mean(rates):.0%} ± {error:.0%}"
        yield [
            wiring,
            f"{sigma:.0%}",
            measured,
            f"{reference:.0%} ± {limit:.0%}",
            verdict,
            f"{each * 1e3:.0f}",
        ]


def main() -> None:
    satlib, parts = folder_and_parts("spins", "bits", "costs", "mismatch")
    (formula,) = family(satlib, "uf100", 1)
    print(f"{hardware()}; {'uf100-01' if satlib else 'a generated stand-in for uf100-01'}")
    if "spins" in parts:
        print_table(TARGETS, dense_spins())
    if "bits" in parts:
        print_table(TARGETS, eight_bits(formula))
    if "costs" in parts:
        print_table(("With", "ns per update", "Against ideal p-bits"), costs(formula))
    if satlib and "mismatch" in parts:
        header = "Wiring", "`weight_sigma`", "Success", "Bar", "Verdict", "ms a chip"
        print_table(header, mismatch(satlib))


if __name__ == "__main__":
    main()
