"""What all test benches share: the rig that runs them, and their result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...common.display import significant
from ...common.progress import Progress
from ...devices.card import Card
from ..builders import choose_builder
from ..ngspice.runner import run_transients
from ..ngspice.transient import Signals, Trace, Transient, spice_seed
from ..wiring.pbit import CircuitDesign


@dataclass(frozen=True, eq=False, repr=False)
class Bench:
    """What one test bench measured of its block.

    Attributes:
        name: The name of the bench, such as `pbit`.
        measures: The measured figures by name, in SI units. One is None if its edge never came.
        waveforms: `time` and the signals, by name.
        data: Further arrays by name, such as a transfer curve.
        deck: The text of the bench, which runs alone in `ngspice -b`.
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
    """A design under test, and the means to simulate its blocks.

    Attributes:
        design: The card, the options, the cells and the timing.
        seed: The seed of all random draws.
        trials: The number of samples to take, or None for each bench's own choice.
        progress: A function that is called with the fraction of a bench that is done.
        fed_back: The card that the earlier benches have made, if any has.
    """

    design: CircuitDesign
    seed: int = 0
    trials: int | None = None
    progress: Progress | None = None
    fed_back: Card | None = None

    def run(self, name: str, wiring: Sequence[str], **plan: Any) -> tuple[Trace, str]:
        """Simulate a bench's netlist lines, `wiring`, and return the trace and the deck's text.

        The cells and models that the lines need are added. `name` goes into the title, and `plan`
        holds further arguments of the `Transient`, such as its times and the signals to save.
        """
        design = self.design
        transient = Transient(
            title=f"{name} bench on {design.card.name}",
            circuit=choose_builder(design.circuit).bench_circuit(design, wiring, self.seed),
            seed=spice_seed(self.seed, 0),
            **plan,
        )
        return self.simulate(transient), transient.deck()

    def simulate(self, transient: Transient) -> Trace:
        """Run one transient in ngspice, within the circuit's time-out, and return its trace."""
        traces: dict[int, Trace] = {}
        timeout = self.design.circuit.timeout
        run_transients(
            1, lambda _: transient, traces.__setitem__, timeout=timeout, progress=self.progress
        )
        return traces[0]


def rounded(value: float, digits: int = 3) -> float:
    """Return a measure rounded to so many significant digits, with no sign on a zero."""
    return significant(value, digits) + 0.0


def rounded_to_places(value: float, places: int) -> float:
    """Return a measure rounded to so many decimal places, with no sign on a zero."""
    return round(value, places) + 0.0
