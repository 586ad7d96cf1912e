"""The choice of test benches: which ones each family of cells has, and which options they use."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ...common.checks import choice
from ...common.errors import warn_no_effect
from ...devices.card import Card
from ..circuit import Circuit
from ..families import BehavioralFamily, CmosFamily, Sky130Family
from ..process.kit import find_kit
from ..process.parts import warn_of_ideal_options
from ..wiring.timing import timing_class
from . import digital, energy, logic, process, stochastic
from .bench import Bench, Rig

Benches = dict[str, Callable[[Rig], Bench]]

_JUNCTION_BENCHES: Benches = {"mtj": stochastic.mtj_bench, "dwell": stochastic.dwell_bench}

_WHOLE_PBIT = {"pbit", "costs"}
"""These benches hold a whole p-bit with every option of the circuit."""
_BENCHES_BY_OPTION = {
    "trials": {"dwell", "pbit", "mismatch"},
    "model": {"pbit"},
    "seed": {"mtj", "dwell", "mismatch", "digital", *_WHOLE_PBIT},
    "max_size": {"costs", "digital"},
    "waveform_sweeps": set[str](),
    "mode": _WHOLE_PBIT,
    "steps": {"mtj", "dwell", "loading", "read", "mismatch", "corners", "digital", *_WHOLE_PBIT},
    "input_offset": _WHOLE_PBIT,
    "source_resistance": _WHOLE_PBIT,
    "interconnect_delay": _WHOLE_PBIT,
    "comparator_offset": {"comparator", *_WHOLE_PBIT},
    "comparator_delay": {"comparator", *_WHOLE_PBIT},
    "summing_time": {"summer", *_WHOLE_PBIT},
}
"""Each of these options acts only on the benches that are listed. Any other acts on all."""


class Suite:
    """The benches of the behavioural cells. The suites of other families extend this class."""

    def usual_benches(self, circuit: Circuit) -> Benches:
        """Return the benches that run if the user names none.

        Their order is fixed, since later ones build on the card that earlier ones have made.
        """
        return _JUNCTION_BENCHES | {
            "comparator": logic.comparator_bench,
            "and": logic.and_bench,
            "summer": logic.summer_bench,
            "hyperedge": logic.hyperedge_bench,
            "pbit": stochastic.pbit_bench,
        }

    def optional_benches(self) -> Benches:
        """Return the benches that run only if the user names them."""
        return {}

    def choose(self, circuit: Circuit, names: Sequence[str] | None) -> Benches:
        """Return the named benches in the order in which they must run, or the usual ones.

        Raises:
            InputError: These cells have no bench of one of the names.
        """
        if names is None:
            return self.usual_benches(circuit)
        known = self.usual_benches(circuit) | self.optional_benches()
        given = [names] if isinstance(names, str) else names
        option = f"with {circuit.cells} cells, bench"
        wanted = {choice(option, name, tuple(known)) for name in given}
        return {name: bench for name, bench in known.items() if name in wanted}

    def unused_options(self, benches: Collection[str]) -> set[str]:
        """Return the options that act on none of these benches."""
        return {name for name, users in _BENCHES_BY_OPTION.items() if users.isdisjoint(benches)}

    def prepare(self, card: Card, circuit: Circuit) -> Circuit:
        """Return the circuit to put on the benches, after checking that they can run."""
        return circuit


class CmosSuite(Suite):
    """The benches of the generic transistors, whose supplies can be metered."""

    def usual_benches(self, circuit: Circuit) -> Benches:
        """Return the benches of the behavioural cells, and `costs` if the circuit has a clock."""
        benches = super().usual_benches(circuit)
        if timing_class(circuit).has_clock:
            benches["costs"] = energy.costs_bench
        return benches


class Sky130Suite(Suite):
    """The benches of the p-bit in sky130 transistors."""

    def usual_benches(self, circuit: Circuit) -> Benches:
        """Return the benches of the junction, the AND gate and the whole p-bit, in their order."""
        return _JUNCTION_BENCHES | {
            "and": logic.and_bench,
            "pbit": process.curve_bench,
            "loading": process.loading_bench,
            "read": process.read_bench,
            "mismatch": process.mismatch_bench,
            "corners": process.corners_bench,
            "costs": energy.sky130_costs_bench,
        }

    def optional_benches(self) -> Benches:
        """Return the bench of the CMOS baseline, which gives the same for every junction."""
        return {"digital": digital.digital_bench}

    def unused_options(self, benches: Collection[str]) -> set[str]:
        """Return the options that act on none of these benches when they hold sky130 cells."""
        # The curve of `pbit` is computed, and so takes no random trials.
        other_benches = set(benches) - {"pbit"}
        random_options = super().unused_options(other_benches) & {"trials", "seed"}
        unused = super().unused_options(benches) | random_options
        unused.add("input_offset")  # The trim of the references cancels any offset.
        if set(benches) <= {"corners", *_JUNCTION_BENCHES}:
            unused.add("corner")
        return unused

    def prepare(self, card: Card, circuit: Circuit) -> Circuit:
        """Return the circuit without mismatch or input offset, and warn of ignored options.

        Raises:
            InputError: The sky130 kit is not installed.
        """
        find_kit()
        warn_of_ideal_options(card, circuit)
        if circuit.mismatch:
            warn_no_effect("--mismatch", "the mismatch bench has it, and the others never do")
        return replace(circuit, mismatch=False, input_offset=0.0)


_SUITES = {
    BehavioralFamily.name: Suite(),
    CmosFamily.name: CmosSuite(),
    Sky130Family.name: Sky130Suite(),
}


def suite_of(circuit: Circuit) -> Suite:
    """Return the suite of benches for the circuit's family of cells."""
    return _SUITES[circuit.cells]
