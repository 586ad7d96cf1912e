"""The feedback network: AND gates for the products, and a weight stage for each term of I."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ...problems.wiring import Sources
from .library import Library


class Path(NamedTuple):
    """One term of a p-bit's input: a weight that flows while a product of literals is true.

    Attributes:
        target: The p-bit that receives the weight, counted from 1.
        factors: The literals of the product.
        weight: The weight on this chip.
        pulls_up: Whether the weight is positive as designed. A large mismatch can reverse it.
    """

    target: int
    factors: tuple[int, ...]
    weight: float
    pulls_up: bool


def source_paths(sources: Sources, targets: Collection[int]) -> Iterator[Path]:
    """Yield each term of the inputs of the p-bits `targets`, which count from 1.

    A term is one switched current source: its p-bit, the literals that gate it, and its weight.
    """
    starts = sources.starts.tolist()
    factors = sources.factors.tolist()
    weights = sources.weights.tolist()
    nominal = sources.nominal.tolist()
    for index, node in enumerate(sources.targets.tolist()):
        if node + 1 in targets:
            product = tuple(factors[starts[index] : starts[index + 1]])
            yield Path(node + 1, product, weights[index], nominal[index] > 0)


def network_lines(
    library: Library, paths: Iterable[Path], shared_gates: bool = True, split_sums: bool = False
) -> list[str]:
    """Return the gates and the weight stages that carry the paths from the bits to the sums.

    Args:
        library: The cells to place.
        paths: The terms of all inputs.
        shared_gates: Whether equal products have one gate. If not, each path has its own.
        split_sums: Whether the pulls towards 1 and 0 go to the nodes up`n` and down`n`, each as a
            positive weight. If not, both go to sum`n`.
    """
    gates: dict[str, str] = {}
    stages = []
    for index, (target, factors, weight, pulls_up) in enumerate(sorted(paths), start=1):
        if shared_gates:
            product = _add_product(library, factors, gates)
            name = f"w{target}_{product}"
        else:
            product = _add_product(library, factors, gates, f"gate{index}")
            name = f"w{target}_{index}"
        if not split_sums:
            stages.append(library.place("weight", name, f"{product} sum{target}", w=weight))
        elif pulls_up:
            stages.append(library.place("weight", name, f"{product} up{target}", w=weight))
        else:
            stages.append(library.place("weight", name, f"{product} down{target}", w=-weight))
    return ["", "* Products", *gates.values(), "", "* Weights", *stages]


def _add_product(
    library: Library, factors: tuple[int, ...], gates: dict[str, str], name: str = ""
) -> str:
    """Return the node that carries a product of literals, and add the gates it needs to `gates`.

    `gates` holds each gate's line by its output node. Past two factors, they form a balanced tree.
    The last gate's output is `name`, or else is named by the factors, so that it can be shared.
    """
    if not factors:
        return "vdd"
    if len(factors) == 1:
        return _add_literal(library, factors[0], gates)
    node = name or "and" + "_".join(map(str, factors)).replace("-", "n")
    if node not in gates:
        half = (len(factors) + 1) // 2
        left = _add_product(library, factors[:half], gates)
        right = _add_product(library, factors[half:], gates)
        gates[node] = library.place("and2", node, f"{left} {right} {node} vgate")
    return node


def _add_literal(library: Library, literal: int, gates: dict[str, str]) -> str:
    """Return the node that carries a literal, and add an inverter to `gates` if it is negative."""
    if literal > 0:
        return f"x{literal}"
    node = f"not{-literal}"
    gates[node] = library.place("complement", node, f"x{-literal} {node} vgate")
    return node
