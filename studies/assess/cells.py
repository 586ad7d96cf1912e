"""The cells and wires around a junction: borrowed from the shipped card, or measured for it."""

from typing import Any

from ...common.progress import Progress
from ...devices.card import Card, load_card
from ...devices.costs import Costs
from ...netlists.circuit import Circuit
from ..budget.sampling import Sampler
from ..characterize import characterize
from ..running.point import Outcome
from ..running.provenance import digest, program

PROCESS_CARD = "stt-40nm-sky130"
BORROWED = "sky130 cells that were sized for the 40 nm junction stt-40nm"


def with_cells(card: Card) -> Card:
    """A card that has costs keeps them. Another gets the shipped cells, and the times they need."""
    if card.costs.model_copy(update={"digital": None}) != Costs():
        return card
    process = load_card(PROCESS_CARD)
    times = process.cycle.model_dump(include={"settle", "read_width"})
    needed = {k: v for k, v in times.items() if k in card.assumed and getattr(card.cycle, k) < v}
    return card.changed(costs=process.to_dict()["costs"], cycle=needed)


def measured_cells(card: Card, cells: str, sampler: Sampler, progress: Progress) -> Card:
    """It takes minutes, so the card is kept among the finished points."""
    seed = sampler.settings.seed
    key = digest(program(), cells, card.model_dump_json(), str(seed))
    if (kept := sampler.store.get(key)) is None:
        found = characterize(card, circuit=Circuit(cells=cells), seed=seed, progress=progress).card
        assert found is not None
        tables: dict[str, Any] = found.to_dict()
        sampler.store.add([kept := Outcome(key, tables)])
    return Card.checked(kept.figures)


def sized_for(bare: Card, cells: str | None) -> str:
    """The cells that the energy counts, in words."""
    if cells:
        return f"{cells} cells sized for this junction"
    return "the card's own cells" if with_cells(bare) is bare else BORROWED
