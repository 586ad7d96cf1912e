"""What all test benches share: the rig that runs them, and their result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...common.progress import Progress
from ...devices.card import Card
from ..builders import choose_builder
from ..ngspice.runner import run_transients
from ..ngspice.transient import Signals, Trace, Transient, spice_seed
from ..wiring.pbit import CircuitDesign


@dataclass(frozen=True, eq=False, repr=False)
class Bench:
    """One block on its test bench.

    Attributes:
        measures: The figures measured, in SI units; None where there was no edge.
        waveforms: `time` and the signals.
        data: Further arrays, such as a transfer curve.
        deck: The bench, to run alone in `ngspice -b`.
    """

    name: str
    measures: Mapping[str, Any]
    waveforms: Signals
    data: Signals = field(default_factory=dict)
    deck: str = ""

    def __repr__(self) -> str:
        return f"Bench({self.name!r}, {dict(self.measures)})"


@dataclass(frozen=True)
class Rig:
    """A design under test.

    Attributes:
        trials: None for each bench's own choice.
        fed_back: The card that the benches so far have made of it.
    """

    design: CircuitDesign
    seed: int = 0
    trials: int | None = None
    progress: Progress | None = None
    fed_back: Card | None = None

    def run(self, name: str, wiring: Sequence[str], **plan: Any) -> tuple[Trace, str]:
        """Simulate `wiring`; `plan` holds the other fields of Transient. Gives the deck too."""
        design = self.design
        transient = Transient(
            title=f"{name} bench on {design.card.name}",
            circuit=choose_builder(design.circuit).bench_circuit(design, wiring, self.seed),
            seed=spice_seed(self.seed, 0),
            **plan,
        )
        return self.simulate(transient), transient.deck()

    def simulate(self, transient: Transient) -> Trace:
        traces: dict[int, Trace] = {}
        timeout = self.design.circuit.timeout
        run_transients(
            1, lambda _: transient, traces.__setitem__, timeout=timeout, progress=self.progress
        )
        return traces[0]


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}") + 0.0
