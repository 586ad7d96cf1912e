"""Run work on threads so that an error or Ctrl-C stops all of them promptly."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait


def run_workers(
    work: Callable[[threading.Event], None], count: int, stop: threading.Event | None = None
) -> None:
    """Call `work(stop)` on `count` threads. It should return soon after `stop` is set."""
    stop = stop or threading.Event()
    if count == 1:
        work(stop)
        return
    with ThreadPoolExecutor(count) as pool:
        try:
            futures = [pool.submit(work, stop) for _ in range(count)]
            wait(futures, return_when=FIRST_EXCEPTION)
        finally:
            stop.set()
    for future in futures:
        future.result()
