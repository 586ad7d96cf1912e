"""Sum up the warnings of all the points of a study in a few lines."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ...common.errors import NoEffect

_NUMBER = re.compile(r"\d[\d.,]*")
_MOST_KINDS = 8


class Remarks:
    """A tally of the warnings of a study's points.

    Warnings that differ only in their numbers are of one kind, and are shown once.

    In a grid, an option often has no effect on some points: `chip` has none where there is no
    device-to-device variation. That is reported only if one of its values has no effect anywhere.
    """

    def __init__(self) -> None:
        self._points = 0
        # These two count points by a key of the study and its value, which is None off the grid.
        self._points_with: Counter[tuple[str, object]] = Counter()
        self._points_unaffected: Counter[tuple[str, object]] = Counter()
        self._no_effect_by_key: dict[str, str] = {}
        self._example_by_kind: dict[str, str] = {}
        self._points_by_kind: Counter[str] = Counter()

    def add(self, labels: Mapping[str, object], warnings: Sequence[str]) -> None:
        """Tally the warnings of one simulation. `labels` holds its value of each grid key."""
        self._points += 1
        self._points_with.update(labels.items())
        no_effect_by_key = {}
        others_by_kind = {}
        for warning in warnings:
            if isinstance(warning, NoEffect):
                no_effect_by_key[warning.option] = warning
            else:
                others_by_kind[_NUMBER.sub("", warning)] = warning

        for key, warning in no_effect_by_key.items():
            self._no_effect_by_key[key] = warning
            self._points_unaffected[key, labels.get(key)] += 1
        for kind, warning in others_by_kind.items():
            if kind in self._example_by_kind or len(self._example_by_kind) < _MOST_KINDS:
                self._example_by_kind.setdefault(kind, warning)
                self._points_by_kind[kind] += 1

    def lines(self) -> Iterator[str]:
        """Yield the warnings that sum up those of all the simulations of a study.

        First comes one for each option that had no effect. Then comes an example of each other kind
        of warning, with the number of simulations that gave it.
        """
        no_effect = []
        for (key, value), unaffected in self._points_unaffected.items():
            # A key that is not in the grid holds for all points.
            if unaffected == self._points_with.get((key, value), self._points):
                no_effect.append(self._no_effect_by_key[key])
        yield from dict.fromkeys(no_effect)
        for kind, example in self._example_by_kind.items():
            count = f"{self._points_by_kind[kind]:,} of {self._points:,} points"
            yield f"{count} have `warnings` such as: {example}"
