"""This module holds the values that the paper reports, and our choices where it gives none."""

from collections.abc import Mapping
from dataclasses import dataclass

CITATION = (
    "Y. He, M.-C. Hong et al., “Solving Boolean Satisfiability Problems Using A Hypergraph-based "
    "Probabilistic Computer”"
)

BETA = "0.1:10"
"""We use this schedule for every instance and both mappings. The paper says only "linear"."""
RUNS = 100
"""Each instance is run this many times."""

_OUR_PICKS = (255, 347, 461, 538, 629, 716, 850)
"""The paper names three of the ten instances of each set, and we add those with these numbers."""


@dataclass(frozen=True, eq=False)
class Benchmark:
    """One of the paper's two SATLIB studies, with the means over ten instances that it reports.

    Attributes:
        variables: The number of variables in each instance.
        clauses: The number of clauses in each instance.
        sweeps: The number of sweeps in a run.
        numbers: SATLIB's numbers of the ten instances that we run.
        nodes: The paper's number of nodes, by mapping.
        edges: The paper's number of edges and hyperedges, by mapping, if it gives them.
        success: The paper's fraction of runs that succeeded, by mapping.
        min_energy: The paper's mean of each run's least energy, by mapping.
    """

    variables: int
    clauses: int
    sweeps: int
    numbers: tuple[int, ...]
    nodes: Mapping[str, float]
    edges: Mapping[str, float]
    success: Mapping[str, float]
    min_energy: Mapping[str, float]

    @property
    def name(self) -> str:
        """Return SATLIB's name of the set, such as "uf100-430"."""
        return f"uf{self.variables}-{self.clauses}"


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
        "when the paper's pseudocode looks. Its minimum energy is the fewest unsatisfied clauses "
        "seen at those times, for either mapping."
    ),
}
"""The report lists each thing that the paper leaves out, with what we chose in its place."""
