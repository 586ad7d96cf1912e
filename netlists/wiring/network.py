"""The feedback network: AND gates for the products, and a weight stage for each term of I."""

from collections.abc import Collection, Iterable, Iterator

from .library import Library

Term = tuple[tuple[int, ...], float]


def feedback_paths(terms: Iterable[Term], targets: Collection[int]) -> Iterator[tuple[int, Term]]:
    """For each monomial c · x_i · (others), the path −c · (others) into p-bit i: Eq. 7."""
    for variables, weight in terms:
        for target in variables:
            if target in targets:
                yield target, (tuple(other for other in variables if other != target), -weight)


def network_lines(library: Library, paths: Iterable[tuple[int, Term]]) -> list[str]:
    gates: dict[str, str] = {}
    weights = []
    for target, (factors, weight) in sorted(paths, key=lambda path: path[0]):
        source = _product(library, factors, gates)
        weights.append(
            library.place("weight", f"w{target}_{source}", f"{source} sum{target}", w=weight)
        )
    return ["", "* Products, each built once", *gates.values(), "", "* Weights", *weights]


def _product(library: Library, factors: tuple[int, ...], gates: dict[str, str]) -> str:
    """The node that carries a product. Past two factors it is a balanced tree of gates."""
    if len(factors) < 2:
        return f"x{factors[0]}" if factors else "vdd"
    node = "and" + "_".join(map(str, factors))
    if node not in gates:
        half = (len(factors) + 1) // 2
        a, b = (_product(library, part, gates) for part in (factors[:half], factors[half:]))
        gates[node] = library.place("and2", node, f"{a} {b} {node} vdd")
    return node
