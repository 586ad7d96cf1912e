"""The command `hyperpbit characterize` runs the circuit's test benches."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from typer import Option

from ..common.errors import warn
from ..common.folders import filling
from .circuit_options import CircuitOptions
from .options import DeviceOptions, Force, Json, with_groups
from .output import print_json, progress_bar, say

_BENCH = (
    "mtj, dwell, comparator, and, summer, hyperedge or pbit; with transistors also costs, and with "
    "sky130 loading, read, mismatch, corners or digital. Repeatable. [default: all but digital]"
)
_TRIALS = (
    "Samples per point, or cells for the mismatch bench. "
    "[default: 2000 samples, or 300 with --cells cmos or --mode free; 100 cells]"
)


@with_groups
def command(
    device: DeviceOptions,
    circuit: CircuitOptions,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Write the card, decks, data and figures."),
    ] = None,
    bench: Annotated[list[str] | None, Option(metavar="NAME", help=_BENCH)] = None,
    trials: Annotated[int | None, Option(help=_TRIALS)] = None,
    model: Annotated[
        str | None, Option(help="The curve to fit to the p-bit, or auto. [default: the card's]")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0,
    force: Force = False,
    json: Json = False,
) -> None:
    """Measure each block in ngspice, and turn the whole p-bit into a card for the annealer.

    \b
    Example:
      hyperpbit characterize --source-resistance 100 -o benches
      hyperpbit anneal eight-variables.cnf --device benches/card.toml
    """
    from ..machine.settings import Settings
    from ..netlists.circuit import with_mode
    from ..studies.characterize import characterize, choose_benches
    from ..studies.characterize_result import check_adding, file_names, setup_digest

    options = circuit.circuit()
    # Each --bench may hold several names, separated by commas.
    chosen = ",".join(bench).split(",") if bench else None
    with filling(output, "characterize", force=force) as ledger:
        card = device.card()
        built, _ = with_mode(options, Settings(), card)
        benches = choose_benches(built, chosen)
        names = file_names(benches)
        if output is None or "card.toml" not in names:
            _warn_of_unused_non_idealities(device, benches)
        if output is not None:
            ledger.announce(names)
        ledger.subject = setup_digest(card, built)
        check_adding(ledger, benches, force=force)
        with progress_bar("benches") as progress:
            found = characterize(
                card,
                circuit=options,
                benches=chosen,
                trials=trials,
                model=model,
                seed=seed,
                progress=progress,
            )
        if output:
            found.save(output, force=force)
    if json:
        print_json(found.to_dict())
    else:
        say(found)
        if output:
            say(f"wrote {output}")


def _warn_of_unused_non_idealities(device: DeviceOptions, benches: Collection[str]) -> None:
    """Warn of each non-ideality option that has no effect on the chosen SPICE test `benches`.

    Only `--drive-range` is simulated, and only by the `summer` bench.
    """
    for name in device.changes():
        simulated = name == "drive_range" and "summer" in benches
        if not simulated:
            warn(f"--{name.replace('_', '-')} has no effect: it is only copied to a card.toml")
