"""The whole `assess` command at its defaults, against its limit of two minutes on two cores.

Usage: python benchmarks/assess.py [DATA_OR_CARD [OPTION ...]]

Run it once before, or the time includes compiling the kernels.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import hardware, print_table

from hyperpbit.studies.examples import SYNTHETIC_SWEEP

MOST_SECONDS = 120


def main(data: str = str(SYNTHETIC_SWEEP), *options: str) -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        program = Path(sys.executable).with_name("hyperpbit")
        started = time.perf_counter()
        subprocess.run([program, "assess", data, *options, "-o", folder], check=True)
        seconds = time.perf_counter() - started
    verdict = "met" if seconds <= MOST_SECONDS else "MISSED"
    row = Path(data).name, f"{seconds:.0f} s", f"≤ {MOST_SECONDS} s", verdict
    print_table(("Data", "Wall time", "Bar", "Verdict"), [row])


if __name__ == "__main__":
    main(*sys.argv[1:])
