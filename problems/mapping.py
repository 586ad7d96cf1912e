"""Map a problem to a graph of p-bits, and count the size of that graph."""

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
    """Return the cost H that results report, whatever the mapping.

    For a formula, it is the total weight of the unsatisfied clauses.
    """
    return problem.energy() if isinstance(problem, Formula) else problem


def mapped_energy(problem: Problem, mapping: str) -> tuple[Energy, tuple[int, ...]]:
    """Return the energy of the p-bit network, and the nodes that the mapping clamps to 1.

    Nodes count from 1, and the problem's variables come first.
    """
    if choice("mapping", mapping, MAPPINGS) == "hypergraph":
        return own_energy(problem), ()
    network = gate_network(as_formula(problem, "the sug mapping"))
    output_node = network.variables
    return network, (output_node,)


@dataclass(frozen=True, eq=False)
class Graph:
    """A problem mapped to p-bits, with the size of its graph and of the hardware that wires it.

    Attributes:
        file: The name of the problem.
        mapping: `hypergraph` or `sug`.
        variables: The number of the problem's variables. They are the nodes 1 to `variables`.
        clauses: The number of the formula's clauses, or of the polynomial's terms.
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
        """Multiply H out into distinct monomials.

        Returns:
            The expanded H, whose `offset` is the paper's constant C.

        Raises:
            InputError: If the expansion is past the size limit.
        """
        return expand(self.written)

    @property
    def nodes(self) -> int:
        """Return the number of p-bits, including those that the mapping adds."""
        return self.written.variables

    @property
    def edges(self) -> int:
        """Return the number of couplings of two or more nodes, which includes the hyperedges."""
        return int(np.count_nonzero(self.energy.orders >= 2))

    @property
    def hyperedges(self) -> int:
        """Return the number of couplings of three or more nodes."""
        return int(np.count_nonzero(self.energy.orders >= 3))

    def coefficients(self, order: int) -> dict[tuple[int, ...], float]:
        """Collect the coefficients of one order in the expanded H.

        Args:
            order: The number of nodes in a term. The paper calls order 1 h, 2 J and 3 W.

        Returns:
            Each coefficient that is not zero, keyed by its nodes in rising order.
        """
        return {nodes: weight for nodes, weight in self.energy.terms() if len(nodes) == order}

    @cached_property
    def wirings(self) -> dict[str, dict[str, int] | None]:
        """Count the hardware of the `expanded` and the `clauses` wiring.

        Returns:
            For each wiring, its `gates`, `sources`, `fan_in` and `fan_out`. A wiring that is past
            the size limit has None, and gives a warning.
        """
        return {wiring: self._count_hardware(wiring) for wiring in WIRINGS}

    def _count_hardware(self, wiring: str) -> dict[str, int] | None:
        """Return the sizes of one wiring, or warn and return None if it is past the size limit."""
        try:
            energy = self.energy if wiring == "expanded" else self.written
            sources = wire(energy, wiring, None)
        except InputError as error:
            warn(f"{self.file}: the {wiring} wiring is not counted: {error.cause}")
            return None
        return {
            "gates": sources.gates,
            "sources": len(sources.targets),
            "fan_in": sources.fan_in,
            "fan_out": sources.fan_out,
        }

    def to_dict(self) -> dict[str, Any]:
        """Collect the sizes of the graph and its wirings as plain values.

        Returns:
            What `hyperpbit map --json` prints. A count that is past a size limit is None.
        """
        edges = None
        hyperedges = None
        with suppress(InputError):  # `wirings` warns of the cause.
            edges = self.edges
            hyperedges = self.hyperedges
        return {
            "file": self.file,
            "mapping": self.mapping,
            "variables": self.variables,
            "clauses": self.clauses,
            "nodes": self.nodes,
            "edges": edges,
            "hyperedges": hyperedges,
            "wirings": self.wirings,
        }

    def _repr_html_(self) -> str:
        """Return the sizes as an HTML table, which Jupyter shows."""
        values = self.to_dict()
        title = values.pop("file")
        wirings = values.pop("wirings")
        rows = list(values.items())
        for wiring, counts in wirings.items():
            if counts is None:
                text = "past the size limit"
            else:
                text = ", ".join(f"{key.replace('_', '-')} {n:,}" for key, n in counts.items())
            rows.append((f"{wiring} wiring", text))
        return html_table(title, rows)


def map_problem(problem: ProblemLike, mapping: str = "hypergraph") -> Graph:
    """Map a problem to a graph of p-bits.

    Args:
        problem: A path, a `Formula`, an `Energy`, a list of clauses, the terms of a polynomial,
            or a model of PySAT or dimod.
        mapping: `hypergraph` gives each variable one p-bit and couples any number of them in a
            term. `sug` builds a formula of invertible logic gates, which gives a simple undirected
            graph with more p-bits.

    Returns:
        The graph, with its coefficients and the counts of its nodes, edges and hardware.

    Raises:
        InputError: If the problem cannot be read, or `sug` is asked of a polynomial.

    Examples:
        >>> import hyperpbit as hp
        >>> graph = hp.map_problem([[1, -2, -3]])
        >>> graph.nodes, graph.edges, graph.coefficients(3)
        (3, 2, {(1, 2, 3): -1.0})
        >>> hp.map_problem([[1, -2, -3]], "sug").nodes
        8
    """
    problem = as_problem(problem)
    energy, clamped = mapped_energy(problem, mapping)
    clauses = len(problem) if isinstance(problem, Formula) else len(problem.weights)
    return Graph(problem.name, mapping.lower(), problem.variables, clauses, energy, clamped)
