"""What a builder hands to the deck: the machine's circuit, and where to measure it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Taps:
    """The signals of a p-bit that can be metered, with `{n}` in place of its number.

    They are ngspice's vectors, written as the probes of a `Transient` are.

    Attributes:
        bias: The voltage across the junction.
        current: The current through the junction.
        sum: The summing node, if it takes time to settle.
        drive: G0 · I before any clipping. Without it, a write at a limit counts as clipped.
        pulsed: With the focused rule, a logic node that is high at the end of a write.
    """

    bias: str
    current: str
    sum: str | None = None
    drive: str | None = None
    pulsed: str | None = None

    @property
    def power(self) -> str:
        """Return the signal for the watts that the junction takes."""
        return f"{self.bias}*{self.current}"


@dataclass(frozen=True, kw_only=True)
class DeckParts:
    """A machine built from one family of cells. Nodes count from 0, and names in the deck from 1.

    Attributes:
        text: All that the runs share: cells, supplies, clocks and the network.
        pbits: The line that places each unclamped p-bit, less its parameter `initial`.
        cells: The size that `Circuit.max_size` limits.
        taps: The signals of a p-bit, or None if the p-bits have no junction.
        unit: The swing of `taps.sum` in volts for the smallest weight.
        supplies: For each part of the account, its ideal sources as (node, branch current).
        clocks: The branch currents of clock sources. An ideal source takes its charge back, but a
            real one does not, so all that they give counts at the supply, as the part `clock`.
        feeds: For `write`, `read` and `reset`, the part of `supplies` that the pulse comes from.
        probes: More waveforms to keep. Those with `{n}` are kept for the first p-bits.
        lag: Seconds after the end of a sweep at which its bits are sampled.
        metrics: More figures for the result.
        seeded: A function that gives the lines of one run alone, beside the p-bits' `initial`.
    """

    text: str
    pbits: Mapping[int, str]
    cells: int
    taps: Taps | None
    unit: float = 1.0
    supplies: Mapping[str, Sequence[tuple[str, str]]] = field(default_factory=dict)
    clocks: Sequence[str] = ()
    feeds: Mapping[str, str] = field(default_factory=dict)
    probes: Mapping[str, str] = field(default_factory=dict)
    lag: float = 0.0
    metrics: Mapping[str, Any] = field(default_factory=dict)
    seeded: Callable[[int], Sequence[str]] = lambda run: ()
