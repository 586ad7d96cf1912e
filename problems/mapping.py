"""From a problem to a graph of p-bits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.checks import choice
from ..common.display import html_table
from .energy import Energy
from .expansion import expand
from .formula import Formula
from .gates import gate_network
from .problem import Problem, ProblemLike, as_formula, as_problem

MAPPINGS = ("hypergraph", "sug")


def own_energy(problem: Problem) -> Energy:
    """The energy that results report: for a formula, the weight of the violated clauses."""
    return problem.energy() if isinstance(problem, Formula) else problem


def mapped_energy(problem: Problem, mapping: str) -> tuple[Energy, tuple[int, ...]]:
    """The energy of the p-bit network, and the nodes that the mapping clamps to 1.

    The problem's variables are the first nodes.
    """
    if choice("mapping", mapping, MAPPINGS) == "hypergraph":
        return own_energy(problem), ()
    network = gate_network(as_formula(problem, "the sug mapping"))
    return network, (network.variables,)


@dataclass(frozen=True, eq=False)
class Graph:
    """A mapped problem, multiplied out into biases, edges and hyperedges.

    Attributes:
        variables: The problem's variables; they are nodes 1 to `variables`.
        clauses: The formula's clauses, or the polynomial's terms.
        energy: H as distinct monomials; its `offset` is the paper's C.
        clamped: The nodes that are held at 1.
    """

    file: str
    mapping: str
    variables: int
    clauses: int
    energy: Energy
    clamped: tuple[int, ...]

    @property
    def nodes(self) -> int:
        return self.energy.variables

    @property
    def edges(self) -> int:
        """Couplings of order 2 and above."""
        return int(np.count_nonzero(self.energy.orders >= 2))

    @property
    def hyperedges(self) -> int:
        """Couplings of order 3 and above."""
        return int(np.count_nonzero(self.energy.orders >= 3))

    def coefficients(self, order: int) -> dict[tuple[int, ...], float]:
        """The paper's h (order 1), J (2) or W (3), and so on, by their nodes."""
        return {nodes: weight for nodes, weight in self.energy.terms() if len(nodes) == order}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = "file", "mapping", "variables", "clauses", "nodes", "edges", "hyperedges"
        return {key: getattr(self, key) for key in keys}

    def _repr_html_(self) -> str:
        return html_table(self.file, list(self.to_dict().items())[1:])


def map_problem(problem: ProblemLike, mapping: str = "hypergraph") -> Graph:
    """Map a problem directly to a `hypergraph`, or through logic gates to a `sug`."""
    problem = as_problem(problem)
    energy, clamped = mapped_energy(problem, mapping)
    clauses = len(problem) if isinstance(problem, Formula) else len(problem.weights)
    return Graph(problem.name, mapping.lower(), problem.variables, clauses, expand(energy), clamped)
