"""What the paper reports, what it leaves out, and what stands in for that here."""

from collections.abc import Mapping
from dataclasses import dataclass

CITATION = (
    "Y. He, M.-C. Hong et al., “Solving Boolean Satisfiability Problems Using A Hypergraph-based "
    "Probabilistic Computer”"
)

BETA = "0.1:10"
"""Our schedule for every instance and both mappings; the paper says only that its own is linear."""
RUNS = 100

_OUR_PICKS = (255, 347, 461, 538, 629, 716, 850)


@dataclass(frozen=True, eq=False)
class Benchmark:
    """One of the paper's two SATLIB studies. Each mapping has a mean over ten instances."""

    variables: int
    clauses: int
    sweeps: int
    numbers: tuple[int, ...]
    nodes: Mapping[str, float]
    edges: Mapping[str, float]
    success: Mapping[str, float]
    min_energy: Mapping[str, float]


UF100 = Benchmark(
    variables=100,
    clauses=430,
    sweeps=5000,
    numbers=(73, 184, *_OUR_PICKS, 982),
    nodes={"hypergraph": 100, "sug": 631},
    edges={"hypergraph": 1013, "sug": 2423},
    success={"hypergraph": 0.776, "sug": 0.0},
    min_energy={"hypergraph": 0.24, "sug": 9.12},
)
UF20 = Benchmark(
    variables=20,
    clauses=91,
    sweeps=2500,
    numbers=(1, 168, *_OUR_PICKS, 922),
    nodes={"hypergraph": 100, "sug": 132},
    edges={},
    success={"hypergraph": 0.978, "sug": 0.193},
    min_energy={"hypergraph": 0.025, "sug": 1.07},
)

GAPS = {
    "The schedule, beyond its being linear": (
        f"β = {BETA}, a linear ramp, for every instance and both mappings. It was chosen because "
        "it lands near the paper's success on uf100, so that one agreement is no independent test."
    ),
    "The gate matrices, which are only in a figure that we lack": (
        "The standard invertible gates, for spins ±1 in the order (A, B, out): IOR with "
        "J = [[0, −1, 2], [−1, 0, 2], [2, 2, 0]] and h = [−1, −1, 2], INOT with J = −1, all "
        "divided by 4. Every variable has an INOT. The SUG's energies depend on this choice."
    ),
    "The device's data": (
        "The card named ideal: a logistic with no voltage limits, as in the paper's model. At a "
        "given β, any such card gives the same statistics. Fig. 3 fits a synthetic sweep drawn "
        "from the curve of the STT-MTJ that Rehm et al. measured (arXiv:2310.18779)."
    ),
    "Seven of the ten instances of each set": (
        "It names 73, 184 and 982 of uf100, and 1, 168 and 922 of uf20. For both sets we add "
        f"{', '.join(map(str, _OUR_PICKS))}."
    ),
    "The small formulas of Fig. 2 and 4": (
        "Formulas of our own with the same numbers of variables and clauses. The one of Fig. 4 was "
        "found by searching for the paper's counts of solutions, levels, edges and hyperedges."
    ),
    "A definition of success": (
        "A run succeeds if its variables satisfy the formula at the end of any sweep, which is "
        "when the paper's pseudocode looks. Its minimum energy is the fewest violated clauses "
        "seen at those times, for either mapping."
    ),
}
