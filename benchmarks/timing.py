"""What the benchmarks share: a clock, a table, and the hardware's name."""

import argparse
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

Row = tuple[str, str, str, str]
TARGETS = "Target", "Measured", "Bar", "Verdict"


def fastest(*calls: Callable[[], object], repeats: int = 5, cpu: bool = False) -> list[float]:
    """The least wall or CPU time of each call. They take turns, so that drift hits all alike."""
    best, clock = [float("inf")] * len(calls), time.process_time if cpu else time.perf_counter
    for _ in range(repeats):
        for index, call in enumerate(calls):
            started = clock()
            call()
            best[index] = min(best[index], clock() - started)
    return best


def folder_and_parts(*parts: str) -> tuple[Path | None, list[str]]:
    """From the command line: a folder of data, and the parts to run, which by default are all."""
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--part", action="append", choices=parts)
    given = parser.parse_args()
    return given.folder, given.part or list(parts)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Markdown, a row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def row(target: str, measured: str, bar: str, met: bool) -> Row:
    """For a table with the header `TARGETS`."""
    return target, measured, bar, "met" if met else "MISSED"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
