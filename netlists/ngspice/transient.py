"""One job for ngspice, and what comes back."""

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
"""A random source that drives nothing, saved to prove that the others kept drawing."""

Signals = Mapping[str, NDArray[np.float64]]


@dataclass(frozen=True, kw_only=True)
class Transient:
    """A circuit, to be run for `samples` intervals. Times are in seconds.

    Attributes:
        probes: Our name of each signal to save, and ngspice's vector. In place of a vector, `a,b`
            is the difference of two, where either may be 0, and `a*b` is a product.
        sampled: The probes to read at the end of each interval, or `lag` later.
        looks: How often they are read in each interval, at even steps.
        hidden: Those of them that are neither printed nor kept as waveforms.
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
        """What ngspice must save."""
        signals = [*self.probes.values(), *(meter.signal for meter in self.meters.values()), WATCH]
        names = (name for signal in signals for name in re.split("[,*]", signal) if name != "0")
        return list(dict.fromkeys(names))

    @property
    def origins(self) -> NDArray[np.float64]:
        """When each interval starts."""
        return np.arange(self.samples, dtype=np.float64) * self.interval

    @property
    def stop(self) -> float:
        """Just past the last sample: a breakpoint at the very end can fail in ngspice 46."""
        overhang = max([self.lag, *(window.end - self.interval for window in self.needed)])
        return self.samples * self.interval + overhang + self.step / 4

    def netlist(self) -> str:
        """What the shared library loads."""
        return "\n".join([*self._lines(), ".end", ""])

    def deck(self) -> str:
        """The same, with the commands that let `ngspice -b` run it alone."""
        shown = [self.probes[name] for name in self.sampled if name not in self.hidden]
        table = [
            "* One row per sweep; row 0 is the initial state.",
            "linearize",
            f"set nobreak numdgt=3 width={40 + 17 * len(shown)}",
            f"print col {' '.join(shown) if len(shown) < 500 else 'all'}",
        ]
        # Threads for the transistor models only spin, and slow a busy computer many times over.
        commands = [
            "set num_threads=1",
            "run",
            "if $sim_status",
            "quit 1",
            "end",
            f"write {RAW_FILE}",
        ]
        commands += table if shown else []
        return "\n".join([*self._lines(), ".control", *commands, "quit", ".endc", ".end", ""])

    def _lines(self) -> list[str]:
        saved = self.vectors
        return [
            f"* hyperpbit deck, format {FORMAT}: {inert(self.title)}",
            self.circuit,
            "",
            "* Simulation",
            f"V{WATCH} {WATCH} 0 TRRANDOM(1 {number(self.tick)} 0 0.5 0.5)",
            *(".save " + " ".join(saved[at : at + 8]) for at in range(0, len(saved), 8)),
            # One update ripples through about ten switches, each of which takes an iteration.
            f".options seed={self.seed} method=gear itl4=100 noinit",
            f".tran {number(self.interval)} {number(self.stop)} 0 {number(self.step)}",
        ]


@dataclass(frozen=True, eq=False)
class Trace:
    """A finished transient.

    Attributes:
        samples: Looks × the sampled probes.
        waveforms: `time` and every probe, up to the window.
        readings: Each meter's figure in every interval.
        points: Time points that ngspice accepted.
    """

    samples: NDArray[np.float32]
    waveforms: Signals = field(default_factory=dict)
    points: int = 0
    readings: Signals = field(default_factory=dict)


def inert(text: str) -> str:
    """A user's text for a comment. ngspice acts on `seed=` even there, so few signs may stay."""
    return re.sub(r"[^A-Za-z0-9 .,_+-]", "_", text)[:200]


def spice_seed(seed: int, run: int) -> int:
    """The seed of one run, in the range that ngspice takes."""
    return int(np.random.default_rng([seed, 0x5EED, run]).integers(1, 2**31 - 1))
