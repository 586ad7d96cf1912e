"""From a problem to a graph of p-bits."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..common.checks import choice
from ..common.display import html_table
from ..common.errors import InputError, warn
from .energy import Energy
from .expansion import expand
from .formula import Formula
from .gates import gate_network
from .problem import Problem, ProblemLike, as_formula, as_problem
from .wiring import WIRINGS, wire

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
    """A mapped problem, with the size of its graph and of the hardware that wires it.

    Attributes:
        variables: The problem's variables; they are nodes 1 to `variables`.
        clauses: The formula's clauses, or the polynomial's terms.
        written: H as the mapping gives it, before it is multiplied out.
        clamped: The nodes that are held at 1.
    """

    file: str
    mapping: str
    variables: int
    clauses: int
    written: Energy
    clamped: tuple[int, ...]

    @cached_property
    def energy(self) -> Energy:
        """H as distinct monomials; its `offset` is the paper's C. Past the limit, an InputError."""
        return expand(self.written)

    @property
    def nodes(self) -> int:
        return self.written.variables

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

    @cached_property
    def wirings(self) -> dict[str, dict[str, int] | None]:
        """Each wiring's gates, sources, fan_in and fan_out; None if it is past the size limit."""
        return {wiring: self._count(wiring) for wiring in WIRINGS}

    def _count(self, wiring: str) -> dict[str, int] | None:
        try:
            built = wire(self.energy if wiring == "expanded" else self.written, wiring, None)
        except InputError as error:
            warn(f"{self.file}: the {wiring} wiring is not counted: {error.cause}")
            return None
        counts = {"gates": built.gates, "sources": len(built.targets)}
        return counts | {"fan_in": built.fan_in, "fan_out": built.fan_out}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A count that is past a size limit is None."""
        keys = "file", "mapping", "variables", "clauses", "nodes"
        values = {key: getattr(self, key) for key in keys} | {"edges": None, "hyperedges": None}
        with suppress(InputError):  # `wirings` warns of the cause.
            values |= {"edges": self.edges, "hyperedges": self.hyperedges}
        return values | {"wirings": self.wirings}

    def _repr_html_(self) -> str:
        _, *rows, _ = self.to_dict().items()
        for wiring, counts in self.wirings.items():
            sizes = (f"{key.replace('_', '-')} {count:,}" for key, count in (counts or {}).items())
            rows.append((f"{wiring} wiring", ", ".join(sizes) or "past the size limit"))
        return html_table(self.file, rows)


def map_problem(problem: ProblemLike, mapping: str = "hypergraph") -> Graph:
    """Map a problem directly to a `hypergraph`, or through logic gates to a `sug`."""
    problem = as_problem(problem)
    energy, clamped = mapped_energy(problem, mapping)
    clauses = len(problem) if isinstance(problem, Formula) else len(problem.weights)
    return Graph(problem.name, mapping.lower(), problem.variables, clauses, energy, clamped)
