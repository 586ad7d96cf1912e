"""How long work reports back."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Called now and then with the fraction of the work that is done, from 0 to 1."""


def part_of(progress: Progress | None, start: float, share: float) -> Progress:
    """For a piece of the work, whose own 0 to 1 fills `share` of `progress` from `start` on."""
    return lambda fraction: progress(start + share * fraction) if progress else None
