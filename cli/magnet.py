"""`hyperpbit magnet` computes a card, and `hyperpbit export` writes one as Verilog-A."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..common.display import si, text_table
from .options import Json, Mode
from .output import check_outputs, print_json, say

if TYPE_CHECKING:
    from ..devices.card import Card


def magnet_command(
    file: Annotated[str, Argument(metavar="FILE", help="A magnet file, in TOML.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="CARD", help="Write the card to this file.")
    ] = None,
    json: Json = False,
) -> None:
    """Compute a device card from the parameters of a perpendicular free layer.

    \b
    Example:
      hyperpbit examples --magnet
      hyperpbit magnet magnet.toml -o card.toml
    """
    from .. import magnet

    check_outputs([file], output=output)
    card = magnet(file)
    if output:
        card.save(output)
    if json:
        print_json(card.to_dict())
    else:
        rows = _summary_rows(card)
        if output:
            rows.append(("wrote", output))
        say(card.name)
        say(text_table(rows, indent=2))


def _summary_rows(card: "Card") -> list[tuple[str, object]]:
    """Return the labelled lines that describe a computed card: the magnet's, then the card's."""
    source = card.source
    pulsed = "reset" in source
    critical = f"{si(source['critical_current'], 'A', 3)}, {si(source['critical_voltage'], 'V', 3)}"
    rows: list[tuple[str, object]] = [
        ("barrier", f"{source['barrier']:.3g} kT"),
        ("critical drive", critical),
        ("dwell time", si(source["mean_dwell"], "s", 3)),
        ("mode", "pulsed" if pulsed else "free-running"),
    ]
    left_out = {"dwell time"}
    if pulsed:
        rows.append(("a reset fails", f"{source['reset']['failure']:.2g} of the time"))
    else:
        left_out |= {"cycle", "voltage limits", "assumed"}
    return rows + [(label, text) for label, text in card._rows() if label not in left_out]


def export_command(
    card: Annotated[str, Argument(help="A card's or magnet's path, or a shipped name.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.va", help="The module's file.")],
    mode: Mode = None,
    seed: Annotated[int, Option(help="The default of the module's own seed.")] = 1,
) -> None:
    """Write a card as a Verilog-A module, with a test bench beside it.

    \b
    Example:
      hyperpbit export stt-40nm -o junction.va
    """
    from ..netlists.export.verilog import write_module

    check_outputs([card], output=output)
    bench, bench_written = write_module(card, output, mode, seed)
    if bench_written:
        say(f"{output} holds the module, and {bench} its test bench")
    else:
        say(f"{output} holds the module; no test bench was written, and {bench} is as it was")
