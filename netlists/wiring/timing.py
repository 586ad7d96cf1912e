"""The choice of the class of `modes/` that times a circuit."""

from ...devices.card import Card
from ..circuit import Circuit
from .modes.base import Timing
from .modes.clocked import ClockedTiming
from .modes.free_running import FreeRunningTiming
from .modes.pulsed import PulsedTiming

_TIMINGS: dict[str, type[Timing]] = {
    "clocked": ClockedTiming,
    "pulsed": PulsedTiming,
    "free": FreeRunningTiming,
}


def timing_class(circuit: Circuit) -> type[Timing]:
    """Return the class that times p-bits with junctions in the circuit's mode."""
    return _TIMINGS[circuit.mode]


def plan_timing(card: Card, circuit: Circuit, phases: int) -> Timing:
    """Return when things happen in a sweep of `phases` clock phases, for a test bench's p-bits."""
    return timing_class(circuit).plan(card, circuit, phases)
