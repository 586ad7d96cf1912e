"""One class for each family of SPICE cells, which says what the family needs and can do.

A family is chosen by `Circuit.cells`, and its files are in the folder of that name in `cells/`.
`builders.py` says which code wires it, and `benches/suites.py` which benches measure it.
"""

from typing import ClassVar

from ..common.errors import InputError
from ..devices.card import Card
from .process.sizing import fitted_card


class Family:
    """A family of cells. The defaults of this class suit generic transistors.

    Attributes:
        name: The value of `Circuit.cells` that chooses the family.
        default_mode: The mode of a circuit that names none, or None if the card chooses it.
        supply: The default volts of a logic 1.
        steps: The default number of time points in a clock phase or in the shortest pulse, for a
            circuit that takes time to settle.
        has_transistors: Whether any cell is made of transistors. Such cells take time to settle,
            and what they draw from the supply is metered.
        has_ideal_drivers: Whether the pulses across a junction come from ideal sources.
        card_suffix: What `characterize` adds to the name of the card that it makes.
    """

    name: ClassVar[str]
    default_mode: ClassVar[str | None] = None
    supply: ClassVar[float] = 1.0
    steps: ClassVar[int] = 10
    has_transistors: ClassVar[bool] = True
    has_ideal_drivers: ClassVar[bool] = True
    card_suffix: ClassVar[str] = "in-circuit"

    @property
    def folders(self) -> tuple[str, ...]:
        """Return the folders of `cells/` to read. A later one replaces cells of an earlier one.

        The generic transistors are there in every family, for a user's cells to build on.
        """
        return (CmosFamily.name, BehavioralFamily.name, self.name)

    def unused_options(self, has_overrides: bool) -> dict[str, str]:
        """Return the fields of `Circuit` that these cells cannot follow, each with the reason.

        With `has_overrides`, some cells are the user's own, and those may follow more options.
        """
        return dict.fromkeys(["corner", "mismatch"], "it needs --cells sky130")

    def check_mode(self, mode: str) -> None:
        """Raise an InputError if these cells cannot run in `mode`."""

    def built_mode(self, mode: str, card: Card) -> str:
        """Return the mode in which these cells build the card's junction if `mode` is asked for."""
        if mode == "pulsed" and card.free_running:
            return "clocked"  # A junction that is only held has no read or reset pulse to build.
        return mode

    def fit_card(self, card: Card) -> Card:
        """Return the card with the cycle that these cells need to drive and read its junction."""
        return card


class BehavioralFamily(Family):
    """Ideal sources and switches, with no transistors."""

    name = "behavioral"
    has_transistors = False

    def unused_options(self, has_overrides: bool) -> dict[str, str]:
        """Return the options of `Circuit` that ideal cells ignore, each with the reason.

        They are those of a fabrication process, and also `models` and `temperature` unless
        `has_overrides` says that the user replaced cells.
        """
        reasons = super().unused_options(has_overrides)
        if not has_overrides:
            cause = "the behavioral cells have no transistors; add --cells cmos"
            reasons |= dict.fromkeys(["models", "temperature"], cause)
        return reasons


class CmosFamily(Family):
    """Comparators, latches, buffers and gates of generic transistors, with ideal analog stages."""

    name = "cmos"


class Sky130Family(Family):
    """Every stage in the transistors of the sky130 process."""

    name = "sky130"
    default_mode = "pulsed"
    supply = 1.8
    steps = 3  # Few are enough, since the clocks mark each edge with breakpoints of their own.
    has_ideal_drivers = False
    card_suffix = "sky130"

    def unused_options(self, has_overrides: bool) -> dict[str, str]:
        """Return the options of `Circuit` that sky130 cells ignore, each with the reason.

        That is only `models`, and not even that if `has_overrides` says that the user replaced
        cells.
        """
        if has_overrides:
            return {}
        return {"models": "the sky130 cells use the kit's own"}

    def check_mode(self, mode: str) -> None:
        """Raise an InputError unless `mode` is pulsed."""
        if mode != "pulsed":
            raise InputError(f"the sky130 cells run only with --mode pulsed, not {mode}")

    def built_mode(self, mode: str, card: Card) -> str:
        """Return `mode` unchanged. `fit_card` refuses a junction that takes no pulses."""
        return mode

    def fit_card(self, card: Card) -> Card:
        """Return the card with the settling time and the read that the transistors need.

        Raises:
            InputError: The cells cannot drive the card's junction.
        """
        return fitted_card(card)


FAMILIES: dict[str, Family] = {
    family.name: family for family in (BehavioralFamily(), CmosFamily(), Sky130Family())
}
"""The families of cells are listed here by name."""
