"""The feedback network: AND gates for the products, and a weight stage for each term of I."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ...problems.wiring import Sources
from .library import Library


class Path(NamedTuple):
    """`weight` flows into p-bit `target`, from 1, while all of `factors` (literals) are true.

    `pulls_up` is the weight's sign as designed, which a large mismatch can reverse.
    """

    target: int
    factors: tuple[int, ...]
    weight: float
    pulls_up: bool


def source_paths(sources: Sources, targets: Collection[int]) -> Iterator[Path]:
    """The sources that feed the p-bits `targets`, which count from 1."""
    starts, factors = sources.starts.tolist(), sources.factors.tolist()
    columns = sources.targets.tolist(), sources.weights.tolist(), sources.nominal.tolist()
    for index, (node, weight, nominal) in enumerate(zip(*columns, strict=True)):
        if node + 1 in targets:
            product = tuple(factors[starts[index] : starts[index + 1]])
            yield Path(node + 1, product, weight, nominal > 0)


def network_lines(
    library: Library, paths: Iterable[Path], shared: bool = True, split: bool = False
) -> list[str]:
    """With `shared`, equal products have one gate; without, each path has its own.

    With `split`, the pulls towards 1 and 0 go to the nodes up`n` and down`n`, and not to sum`n`.
    """
    gates: dict[str, str] = {}
    weights = []
    for index, (target, factors, weight, up) in enumerate(sorted(paths), start=1):
        source = _product(library, factors, gates, "" if shared else f"gate{index}")
        node, size = ("sum", weight) if not split else ("up", weight) if up else ("down", -weight)
        name = f"w{target}_{source if shared else index}"
        weights.append(library.place("weight", name, f"{source} {node}{target}", w=size))
    return ["", "* Products", *gates.values(), "", "* Weights", *weights]


def _product(
    library: Library, factors: tuple[int, ...], gates: dict[str, str], name: str = ""
) -> str:
    """The node that carries a product. Past two factors it is a balanced tree of gates."""
    if len(factors) < 2:
        return _literal(library, factors[0], gates) if factors else "vdd"
    node = name or "and" + "_".join(map(str, factors)).replace("-", "n")
    if node not in gates:
        half = (len(factors) + 1) // 2
        a, b = (_product(library, part, gates) for part in (factors[:half], factors[half:]))
        gates[node] = library.place("and2", node, f"{a} {b} {node} vgate")
    return node


def _literal(library: Library, literal: int, gates: dict[str, str]) -> str:
    if literal > 0:
        return f"x{literal}"
    node = f"not{-literal}"
    gates[node] = library.place("complement", node, f"x{-literal} {node} vgate")
    return node
