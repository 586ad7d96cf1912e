"""Long computations report their progress through a callback."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""The callback is called at intervals with the fraction of the work that is done, from 0 to 1."""


def part_of(progress: Progress | None, start: float, share: float) -> Progress:
    """Return a callback for one part of the work, which reports to the callback of the whole.

    While the part goes from 0 to 1, `progress` goes from `start` to `start + share`.
    """

    def report(fraction: float) -> None:
        """Pass on the part's fraction as a fraction of the whole, if anyone listens."""
        if progress:
            progress(start + share * fraction)

    return report
