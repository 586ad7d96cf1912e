"""Run transients in a process that has its own copy of ngspice.

The process reads pickled transients on standard input, and writes pickled (kind, value) messages.
The first is `ready`, or `unusable` if ngspice does not load. Each transient then gives any number
of `line` and `progress`, and last `done` or `failed`.
"""

import math
import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any, BinaryIO

import numpy as np

from .install import HOW_TO_INSTALL
from .messages import first_error, fraction_done
from .meters import Array, Span
from .transient import WATCH, Signals, Trace, Transient

_MOST_IDLE_TICKS = 2.5
"""The random sources must have drawn within this many of their periods before the end."""


def main(library: str) -> None:
    """Load the ngspice `library`, and run the transients on standard input until it closes."""
    # The parent takes Ctrl-C and ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Messages get standard output to themselves. What else is printed goes to standard error.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Transient] = queue.SimpleQueue()
    source = os.fdopen(os.dup(0), "rb")
    # On Windows, loading a DLL can hang while another thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_queue_jobs, args=(source, jobs), daemon=True).start()
    log: list[str] = []

    def send(kind: str, value: Any = None) -> None:
        """Write one message to the parent process."""
        pickle.dump((kind, value), channel)
        channel.flush()

    def on_line(line: str) -> None:
        """Keep a line of ngspice's log, and send it to the parent."""
        log.append(line)
        send("line", line)

    def on_status(status: str) -> None:
        """Send the parent the progress that a status line of ngspice reports, if any."""
        if (fraction := fraction_done(status)) is not None:
            send("progress", fraction)

    try:
        from .shared_library import Ngspice

        simulator = Ngspice(library, on_line, on_status)
    except (OSError, ImportError, AttributeError) as error:
        send("unusable", f"ngspice cannot be loaded ({error}); {HOW_TO_INSTALL}")
        return
    send("ready")
    while True:
        transient = jobs.get()
        log.clear()
        simulator.load(transient.netlist())
        vectors = {} if first_error(log) else simulator.simulate()
        if cause := first_error(log) or find_fault(transient, vectors):
            send("failed", cause)
        else:
            send("done", _trace_of(transient, vectors))


def _queue_jobs(stream: BinaryIO, jobs: "queue.SimpleQueue[Transient]") -> None:
    """Put each transient from `stream` on `jobs`, and end the process when the stream closes.

    The pipe closes however the parent ends, so this process never outlives it.
    """
    try:
        while True:
            jobs.put(pickle.load(stream))
    finally:
        os._exit(0)


def find_fault(transient: Transient, vectors: Signals) -> str | None:
    """Return why `vectors` are not the whole transient, or None. ngspice may not say so itself."""
    time = vectors.get("time", np.empty(0))
    reached = float(time[-1]) if len(time) else 0.0
    if reached < transient.stop - 1e-3 * transient.step:
        return f"the transient stopped at {reached:.4g} s of {transient.stop:.4g} s"
    for name in transient.vectors:
        if name not in vectors or not np.all(np.isfinite(vectors[name])):
            return f"the signal {name} is missing or not finite"
    last_draw = time[np.flatnonzero(np.diff(vectors[WATCH])).max(initial=0)]
    if last_draw < transient.stop - _MOST_IDLE_TICKS * transient.tick:
        return f"the random sources stopped drawing at {last_draw:.4g} s; try another --steps"
    for window in transient.needed:
        first, past = window.points(time, transient.origins)
        if np.any(first == past):
            return f"a pulse of {window.width:.3g} s fell between time points; try more --steps"
    return None


def _trace_of(transient: Transient, vectors: Signals) -> Trace:
    """Return only what the transient asks for of `vectors`, so little crosses to the parent."""
    time = vectors["time"]
    signals = {name: _evaluate(vectors, signal) for name, signal in transient.probes.items()}

    looks = np.arange(1, transient.samples * transient.looks + 1) / transient.looks
    instants = looks * transient.interval + transient.lag
    samples = np.empty((len(instants), len(transient.sampled)), np.float32)
    for column, name in enumerate(transient.sampled):
        samples[:, column] = np.interp(instants, time, signals[name])

    waveforms = {}
    if transient.window:
        kept = np.searchsorted(time, transient.window * (1 + 1e-12), side="right")
        shown = {name: wave for name, wave in signals.items() if name not in transient.hidden}
        waveforms = {name: wave[:kept] for name, wave in {"time": time, **shown}.items()}

    windows = {meter.window for meter in transient.meters.values()}
    spans = {window: Span(window, time, transient.origins) for window in windows}
    readings = {}
    for name, meter in transient.meters.items():
        span = spans[meter.window]
        readings[name] = span.measure(_evaluate(vectors, meter.signal, span.index), meter.statistic)
    return Trace(samples, waveforms, len(time), readings)


def _evaluate(vectors: Signals, signal: str, index: Any = slice(None)) -> Array:
    """Return the values of a probe's expression, such as `a,b*c`, at the time points `index`."""

    def values(name: str) -> Any:
        """Return the values of one vector, or 0 for the name `0`."""
        return 0.0 if name == "0" else vectors[name][index]

    factors = []
    for factor in signal.split("*"):
        plus, _, minus = factor.partition(",")
        factors.append(values(plus) - values(minus or "0"))
    return np.asarray(math.prod(factors))


if __name__ == "__main__":
    main(sys.argv[1])
