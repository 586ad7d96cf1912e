"""The warnings of a study's points, boiled down to a few lines."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ...common.errors import NoEffect

_FIGURE = re.compile(r"\d[\d.,]*")
_MOST_KINDS = 8


class Remarks:
    """Warnings that differ only in their figures are of one kind, and are shown once.

    In a grid, an option often has no effect on some points: `chip` has none where the spread is
    0. That is only worth a word if a value of the option has no effect on any point.
    """

    def __init__(self, keys: Sequence[str]) -> None:
        self._keys, self._points = keys, 0
        self._examples: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._uses: Counter[tuple[str, object]] = Counter()
        self._idle: Counter[tuple[str, object]] = Counter()
        self._reasons: dict[str, str] = {}

    def add(self, labels: Sequence[object], warnings: Sequence[str]) -> None:
        """Count a point. `labels` begins with its value of each grid key."""
        values = dict(zip(self._keys, labels, strict=False))
        self._points += 1
        self._uses.update(values.items())
        reasons = {each.option: each for each in warnings if isinstance(each, NoEffect)}
        self._reasons |= reasons
        self._idle.update((name, values.get(name)) for name in reasons)
        others = {
            _FIGURE.sub("", each): each for each in warnings if not isinstance(each, NoEffect)
        }
        for kind, warning in others.items():
            if kind in self._examples or len(self._examples) < _MOST_KINDS:
                self._examples.setdefault(kind, warning)
                self._counts[kind] += 1

    def lines(self) -> Iterator[str]:
        always = (use for use, n in self._idle.items() if n == self._uses.get(use, self._points))
        yield from dict.fromkeys(self._reasons[name] for name, _ in always)
        for kind, example in self._examples.items():
            share = f"{self._counts[kind]:,} of {self._points:,} points"
            yield f"{share} have `warnings` such as: {example}"
