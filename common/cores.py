"""Decide how many threads or processes to use."""

import os

from .checks import whole_number

MAX_WORKERS = 1024


def count_workers(requested: int | None) -> int:
    """Return the checked `requested` number, or for None the cores that this process may use."""
    if requested is not None:
        return whole_number("threads", requested, 1, MAX_WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
