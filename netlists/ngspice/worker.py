"""A process that runs transients in its own copy of ngspice.

It reads pickled transients on standard input and writes pickled (kind, value) messages: `ready`
once, then for each transient any `line` and `progress`, and last `done` or `failed`.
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


def main(library: str) -> None:
    # The parent takes Ctrl-C and ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Transient] = queue.SimpleQueue()
    source = os.fdopen(os.dup(0), "rb")
    # On Windows, loading a DLL can hang while another thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=(source, jobs), daemon=True).start()
    log: list[str] = []

    def send(kind: str, value: Any = None) -> None:
        pickle.dump((kind, value), channel)
        channel.flush()

    def on_line(line: str) -> None:
        log.append(line)
        send("line", line)

    def on_status(status: str) -> None:
        if (fraction := fraction_done(status)) is not None:
            send("progress", fraction)

    try:
        from .shared_library import Ngspice

        simulator = Ngspice(library, on_line, on_status)
    except (OSError, ImportError, AttributeError) as error:
        return send("unusable", f"ngspice cannot be loaded ({error}); {HOW_TO_INSTALL}")
    send("ready")
    while True:
        transient = jobs.get()
        log.clear()
        simulator.load(transient.netlist())
        vectors = {} if first_error(log) else simulator.simulate()
        if cause := first_error(log) or find_fault(transient, vectors):
            send("failed", cause)
        else:
            send("done", reduce(transient, vectors))


def _listen(stream: BinaryIO, jobs: "queue.SimpleQueue[Transient]") -> None:
    """Queue the jobs. The pipe closes however the parent ends, and this process goes with it."""
    try:
        while True:
            jobs.put(pickle.load(stream))
    finally:
        os._exit(0)


def find_fault(transient: Transient, vectors: Signals) -> str | None:
    """Why `vectors` are not the whole transient, if they are not. ngspice may not say so itself."""
    time = vectors.get("time", np.empty(0))
    reached = float(time[-1]) if len(time) else 0.0
    if reached < transient.stop - 1e-3 * transient.step:
        return f"the transient stopped at {reached:.4g} s of {transient.stop:.4g} s"
    for name in transient.vectors:
        if name not in vectors or not np.all(np.isfinite(vectors[name])):
            return f"the signal {name} is missing or not finite"
    last_draw = time[np.flatnonzero(np.diff(vectors[WATCH])).max(initial=0)]
    if last_draw < transient.stop - 2.5 * transient.tick:
        return f"the random sources stopped drawing at {last_draw:.4g} s; try another --steps"
    for window in transient.needed:
        first, past = window.points(time, transient.origins)
        if np.any(first == past):
            return f"a pulse of {window.width:.3g} s fell between time points; try more --steps"
    return None


def reduce(transient: Transient, vectors: Signals) -> Trace:
    """Keep only what was asked for, so that little crosses to the parent."""
    time = vectors["time"]
    signals = {name: _wave(vectors, signal) for name, signal in transient.probes.items()}
    looks = np.arange(1, transient.samples * transient.looks + 1) / transient.looks
    instants = looks * transient.interval + transient.lag
    samples = np.empty((len(instants), len(transient.sampled)), np.float32)
    for column, name in enumerate(transient.sampled):
        samples[:, column] = np.interp(instants, time, signals[name])
    kept = np.searchsorted(time, transient.window * (1 + 1e-12), side="right")
    shown = {name: wave for name, wave in signals.items() if name not in transient.hidden}
    waveforms = {name: wave[:kept] for name, wave in {"time": time, **shown}.items()}
    windows = {meter.window for meter in transient.meters.values()}
    spans = {window: Span(window, time, transient.origins) for window in windows}
    readings = {}
    for name, meter in transient.meters.items():
        span = spans[meter.window]
        readings[name] = span.measure(_wave(vectors, meter.signal, span.index), meter.statistic)
    return Trace(samples, waveforms if transient.window else {}, len(time), readings)


def _wave(vectors: Signals, signal: str, index: Any = slice(None)) -> Array:
    def difference(plus: str, minus: str = "0") -> Any:
        high, low = (0.0 if name == "0" else vectors[name][index] for name in (plus, minus))
        return high - low

    return np.asarray(math.prod(difference(*factor.split(",")) for factor in signal.split("*")))


if __name__ == "__main__":
    main(sys.argv[1])
