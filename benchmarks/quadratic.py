"""Max-Cut, QUBO and Ising files at default settings, against dwave-samplers in equal CPU time.

    python benchmarks/quadratic.py [FOLDER]

FOLDER holds best.tsv and the files that it lists, each in a folder named for its format.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from timing import fastest, hardware, print_table

from hyperpbit import Energy, PBitSampler, anneal, read_problem

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "quadratic"
READS = 256
G_SET_GAP = 0.005
PEER_READS = 2_000_000
"""More reads of one spin than the peer could make in a second; the clock stops it first."""


def spin_model(energy: Energy) -> dimod.BinaryQuadraticModel:
    """In spins, which spares the peer a conversion."""
    model = dimod.BinaryQuadraticModel(energy.variables, "BINARY")
    model.offset = energy.offset
    model.add_linear_from((t[0] - 1, w) for t, w in energy.terms() if len(t) == 1)
    model.add_quadratic_from((t[0] - 1, t[1] - 1, w) for t, w in energy.terms() if len(t) == 2)
    return model.change_vartype("SPIN")


def _race(ours: Callable[[], float], model: dimod.BinaryQuadraticModel) -> tuple[float, ...]:
    """Our least energy, the peer's, and our CPU seconds. The peer gets at least as many."""
    started = time.process_time()
    least = ours()
    seconds = time.process_time() - started
    samples = SimulatedAnnealingSampler().sample(
        model,
        num_reads=int(PEER_READS * seconds / model.num_variables) + 2,
        seed=0,
        interrupt_function=_after(seconds),
    )
    return least, samples.first.energy, seconds


def _after(seconds: float) -> Callable[[], bool]:
    """True once `seconds` have passed since the first read, so that the peer's set-up is free."""
    times: list[float] = []

    def over() -> bool:
        times.append(time.process_time())
        return times[-1] - times[0] >= seconds

    return over


def _file_rows(folder: Path, name: str, best: float) -> Iterator[list[str]]:
    kind = name.partition("/")[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # G1's header holds a stray letter.
        # The two qbsolv files are meant to be maximised.
        energy = read_problem(folder / name, kind.replace("qbsolv", "qubo"), kind == "qbsolv")
    assert isinstance(energy, Energy)
    model, sign = spin_model(energy), -1 if energy.maximize else 1
    calls = {
        "anneal": lambda: float(anneal(energy, threads=1).min_energies.min()),
        "PBitSampler": lambda: (
            PBitSampler().sample(model, num_reads=READS, seed=0, threads=1).first.energy
        ),
    }
    for call, run in calls.items():
        ours, theirs, seconds = _race(run, model)
        gap, g_set = (ours - sign * best) / abs(best), "/G" in name
        met = ours <= theirs + 1e-6 and (gap <= G_SET_GAP or not g_set)
        values = (f"{value:,.0f}" for value in (sign * ours, sign * theirs, best))
        target = "≥ peer" + (f", gap ≤ {G_SET_GAP:.1%}" if g_set else "")
        yield [name, call, f"{seconds:.2f}", *values, f"{gap:.2%}", target, _verdict(met)]


def _one_read_row() -> list[str]:
    couplings = np.triu(np.random.default_rng(0).normal(size=(100, 100)), 1)
    model = dimod.BinaryQuadraticModel(couplings, "SPIN")
    ours, theirs = fastest(
        lambda: PBitSampler().sample(model, seed=0, threads=1),
        lambda: SimulatedAnnealingSampler().sample(model, seed=0),
        repeats=20,
    )
    times = f"{ours * 1e3:.1f} ms", f"{theirs * 1e3:.1f} ms", f"{ours / theirs:.2f}"
    return ["One read of 100 dense Gaussian spins", *times, "≤ 2", _verdict(ours <= 2 * theirs)]


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def main(folder: Path) -> None:
    print(hardware())
    header = ["Whole call", "PBitSampler", "dwave-samplers", "Ratio", "Target", "Verdict"]
    print_table(header, [_one_read_row()])
    if not (folder / "best.tsv").is_file():
        sys.exit(f"{folder} holds no best.tsv; give the folder of the quadratic problems")
    anneal({(1, 2): 1.0}, threads=1)  # Loads the kernels, outside the clock.
    files = [line.split() for line in (folder / "best.tsv").read_text().splitlines()[1:]]
    print_table(
        ["File", "Call", "CPU s", "Ours", "Peer", "Best known", "Gap", "Target", "Verdict"],
        (row for name, best in files for row in _file_rows(folder, name, float(best))),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
