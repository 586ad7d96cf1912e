"""How many threads or processes to use."""

import os

from .checks import whole_number

MAX_WORKERS = 1024


def count_workers(requested: int | None) -> int:
    """`requested`, or else the cores that this process may run on."""
    if requested is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    return whole_number("threads", requested, 1, MAX_WORKERS)
