"""Describe one transient analysis for ngspice, and the trace that comes back."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..wiring.library import number
from .meters import IntervalMeter, Window

FORMAT = 1
RAW_FILE = "hyperpbit.raw"
WATCH = "watch"
"""This random source drives nothing. It is saved to prove that the others kept drawing."""

_MOST_NAMED_COLUMNS = 499
"""A deck that prints more signals asks for `all` in place of naming them."""
_VECTORS_PER_LINE = 8
_LONGEST_COMMENT = 200

Signals = Mapping[str, NDArray[np.float64]]


@dataclass(frozen=True, kw_only=True)
class Transient:
    """A circuit, to be run for `samples` intervals. Times are in seconds.

    Attributes:
        title: The name of the job in the deck and in errors.
        circuit: The netlist, without its analysis.
        seed: The seed of ngspice's random sources.
        interval: The length of one interval, which is usually a sweep.
        samples: The number of intervals.
        step: The longest time step.
        probes: Our name of each signal to save, and ngspice's vector. In place of a vector, `a,b`
            is the difference of two, where either may be 0, and `a*b` is a product.
        sampled: The probes to read at the end of each interval, or `lag` later.
        looks: How often they are read in each interval, at even steps.
        hidden: The probes that are neither printed nor kept as waveforms.
        lag: The delay of each reading of the sampled probes.
        meters: What to measure in each interval, by name.
        needed: Windows that must hold a time point in every interval.
        tick: The period of the random sources.
        window: The time up to which whole waveforms are returned.
    """

    title: str
    circuit: str
    seed: int
    interval: float
    samples: int
    step: float
    tick: float
    probes: Mapping[str, str]
    sampled: tuple[str, ...] = ()
    looks: int = 1
    hidden: tuple[str, ...] = ()
    lag: float = 0.0
    window: float = 0.0
    meters: Mapping[str, IntervalMeter] = field(default_factory=dict)
    needed: tuple[Window, ...] = ()

    @property
    def vectors(self) -> list[str]:
        """The names of the vectors that ngspice must save for the probes and the meters."""
        signals = [*self.probes.values(), *(meter.signal for meter in self.meters.values()), WATCH]
        names = (name for signal in signals for name in re.split("[,*]", signal) if name != "0")
        return list(dict.fromkeys(names))

    @property
    def origins(self) -> NDArray[np.float64]:
        """The time in seconds at which each sampling interval, usually a sweep, starts."""
        return np.arange(self.samples, dtype=np.float64) * self.interval

    @property
    def stop(self) -> float:
        """The time in seconds at which the analysis ends.

        It is just past the last sample, since a breakpoint at the very end can fail in ngspice 46.
        """
        overhang = max([self.lag, *(window.end - self.interval for window in self.needed)])
        return self.samples * self.interval + overhang + self.step / 4

    def netlist(self) -> str:
        """Return the netlist that the shared library loads."""
        return "\n".join([*self._lines(), ".end", ""])

    def deck(self) -> str:
        """Return the netlist with the commands that let `ngspice -b` run it alone."""
        commands = [
            # Threads for the transistor models only spin, and slow a busy computer many times over.
            "set num_threads=1",
            "run",
            "if $sim_status",
            "quit 1",
            "end",
            f"write {RAW_FILE}",
        ]
        shown = [self.probes[name] for name in self.sampled if name not in self.hidden]
        if shown:
            columns = " ".join(shown) if len(shown) <= _MOST_NAMED_COLUMNS else "all"
            commands += [
                "* One row per sweep; row 0 is the initial state.",
                "linearize",
                f"set nobreak numdgt=3 width={40 + 17 * len(shown)}",
                f"print col {columns}",
            ]
        return "\n".join([*self._lines(), ".control", *commands, "quit", ".endc", ".end", ""])

    def _lines(self) -> list[str]:
        """Return the lines of the title, the circuit and the analysis, without `.end`."""
        vectors = self.vectors
        saves = [
            ".save " + " ".join(vectors[start : start + _VECTORS_PER_LINE])
            for start in range(0, len(vectors), _VECTORS_PER_LINE)
        ]
        return [
            f"* hyperpbit deck, format {FORMAT}: {inert(self.title)}",
            self.circuit,
            "",
            "* Simulation",
            f"V{WATCH} {WATCH} 0 TRRANDOM(1 {number(self.tick)} 0 0.5 0.5)",
            *saves,
            # One update ripples through about ten switches, each of which takes an iteration.
            f".options seed={self.seed} method=gear itl4=100 noinit",
            f".tran {number(self.interval)} {number(self.stop)} 0 {number(self.step)}",
        ]


@dataclass(frozen=True, eq=False)
class Trace:
    """A finished transient.

    Attributes:
        samples: The values of the sampled probes, with a row for each time that they were read.
        waveforms: `time` and every probe, up to the window.
        readings: Each meter's figure in every interval.
        points: The number of time points that ngspice accepted.
    """

    samples: NDArray[np.float32]
    waveforms: Signals = field(default_factory=dict)
    points: int = 0
    readings: Signals = field(default_factory=dict)


def inert(text: str) -> str:
    """Return a user's text made safe for a SPICE comment, with `_` for most punctuation.

    ngspice acts on `seed=` even in a comment, so few signs may stay.
    """
    return re.sub(r"[^A-Za-z0-9 .,_+-]", "_", text)[:_LONGEST_COMMENT]


def spice_seed(seed: int, run: int) -> int:
    """Return the seed of one run of a simulation, in the range that ngspice takes."""
    return int(np.random.default_rng([seed, 0x5EED, run]).integers(1, 2**31 - 1))
