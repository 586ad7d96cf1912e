"""The page, for a reader who has not seen the manual."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...common.display import si
from ...common.text import legible
from ...common.version import __version__
from ...devices.imperfections import FLAWS
from ...figures.page import image, page
from ...figures.style import figure_of, render
from ..budget.result import Budget
from ..designs import DESIGNS, MEDUSA, MEDUSA_JOULES, MEDUSA_SECONDS
from . import plots
from .findings import Findings, Variant
from .trials import Trial
from .verdict import percent, verdict

VERSION = 1

_MEASURES = "Success (95% interval)", "Time a solution", "Energy a solution"
_EXPLAINED = {
    "paper": "The paper’s design pulses every junction in every sweep.",
    "focused": "The focused design pulses only the junctions of clauses that are still violated.",
    "parallel": "With one phase it pulses those all at once, and not in groups that take turns.",
}
_ASSUMED = {
    "r_parallel": "resistance R_P",
    "tmr": "magnetoresistance",
    "pulse_width": "length of the write",
    "switches_to": "state after a write",
    "voltage_limits": "safe voltages",
    "reset_voltage": "voltage of the reset",
    "reset_width": "length of the reset",
    "rest": "wait after the reset",
    "read_voltage": "voltage of the read",
    "read_width": "length of the read",
    "settle": "wait for the logic",
    "costs": "cells around the junctions",
}


def report(found: Findings) -> str:
    name = found.best.card.name
    body = [
        f"<h1>Would a p-bit computer made of {_text(name)} work?</h1>",
        f'<p class="verdict {found.answer}">{_text(" ".join(verdict(found)))}</p>',
        _again(*found.best.commands),
        _paragraph(
            "A p-bit is a junction that gives a random bit, with odds set by a voltage. A sweep "
            "gives each p-bit one turn, and a run succeeds if it finds a solution within its "
            f"sweeps. Every figure is simulated, by hyperpbit {__version__}; ± is a standard "
            "error. To get one again, run its command in the folder of this page.",
            "small",
        ),
        *(_paragraph(f"Warning: {text}", "notice") for text in found.warnings),
        *_device(found),
        *_designs(found),
        *_limits(found),
        *_evidence(found),
        *_assumed(found),
    ]
    return page(f"assessment of {name}", VERSION, body)


def _device(found: Findings) -> Iterator[str]:
    card, calibration = found.best.card, found.calibration
    yield "<h2>The device</h2>"
    yield _paragraph(
        "The curve gives the chance that a pulse switches the junction. V50 is the voltage at "
        "which that is one half, and the width says how fast it rises. The stems show the voltages "
        "at which the machine would write, on the first problem."
    )
    yield _figures(plots.device(found))
    fits = calibration.fits_of[found.condition] if calibration else ()
    yield _list(fits[0].summary() if len(fits) == 1 else [])
    yield _list(card._rows())
    yield _again(found.commands.get("calibration", ""), found.commands[found.best.design])
    if len(found.conditions) > 1:
        yield _paragraph(
            f"The data holds {len(found.conditions)} conditions. The best is {found.condition}, "
            "and the rest of this page is about that one."
        )
        rows = (
            [label, DESIGNS[trial.design].label, *_measures(trial), *trial.commands]
            for label, trial in found.conditions.items()
        )
        yield _table(["Condition", "Best design", *_MEASURES], rows)


def _designs(found: Findings) -> Iterator[str]:
    yield "<h2>The designs side by side</h2>"
    yield _paragraph(
        " ".join(_EXPLAINED[name] for name in found.designs)
        + " The gain, which turns a count of clauses into volts, was tuned for each design on "
        f"other random numbers. Each then made {found.settings.runs} runs on every problem, on one "
        "chip. The best design is the one that meets the target with the least time × energy."
    )
    rows = [[trial.label, *_measures(trial), *trial.commands] for trial in found.designs.values()]
    rows.append(["MEDUSA, measured", "", si(MEDUSA_SECONDS, "s"), si(MEDUSA_JOULES, "J")])
    yield _table(["Design", *_MEASURES], rows)
    yield _figures(plots.parts(found))
    account = found.details[found.best.design].hardware
    assert account is not None
    yield _paragraph(
        f"Our energy leaves out: {', '.join(account.left_out)}. {MEDUSA} The split into parts is "
        "that of the first problem.",
        "small",
    )
    yield from (_paragraph(f"Note: {note}.", "notice") for note in account.notes)
    yield _again(*(found.commands[name] for name in found.designs))


def _limits(found: Findings) -> Iterator[str]:
    yield "<h2>How good the device must be</h2>"
    if found.budget and found.budget.reachable:
        yield from _budget(found, found.budget)
    else:
        reason = found.missing.get("budget", "the device misses the target even with no flaw")
        yield _paragraph(f"There are no limits to give: {reason}.")
    if found.remedies:
        yield _paragraph("This is what the best design would do with one thing mended.")
        rows = (
            [f"{each.what.now}: {each.what.instead}", *_measures(each.trial), *each.trial.commands]
            for each in found.remedies
        )
        yield _table(["Mended", *_MEASURES], rows)


def _budget(found: Findings, budget: Budget) -> Iterator[str]:
    joint, again = budget.joint, found.commands["budget"]
    yield _paragraph(
        f"Each limit is where that flaw, alone, brings the best design down to "
        f"{percent(budget.target)} success, from {percent(budget.ideal.mean)} with no flaw. The "
        f"gain is tuned again for each value. To save time this is on {len(budget.instances)} of "
        f"the problems, with runs of {budget.settings.sweeps:,} sweeps. Each limit uses up the "
        "whole margin, so build to the last column, which holds for all the flaws together."
    )
    rows = []
    for name, limit in budget.limits.items():
        ends = ("unknown" if end is None else limit.show(end) for end in (limit.low, limit.high))
        interval = " to ".join(ends) if limit.status == "found" else ""
        together = joint.values.get(name) if joint else None
        measured = limit.show(float(f"{limit.card:.3g}")) if limit.card else "not measured"
        rows.append(
            [
                limit.label,
                measured,
                limit.headline,
                interval,
                "" if together is None else limit.show(together),
            ]
        )
    yield _table(["Flaw", "This device", "Limit, alone", "95% interval", "All together"], rows)
    if joint:
        yield _paragraph(f"With all flaws together, {joint}.")
    if budget.too_few_chips:
        yield _paragraph(
            f"Each value was tried on only {budget.chips * len(budget.instances)} chips, too few "
            "to rule out rare bad ones. Where an end is unknown, the limit may be too generous; "
            "--chips adds more.",
            "notice",
        )
    yield _figures(plots.limits(budget))
    yield _paragraph(
        "Blue: success with its 95% interval. Dotted: no flaw. Dashed: the target. Orange: the "
        "limit with its interval. Red: a check at the limit, on fresh chips. Black: the value for "
        "all flaws together.",
        "small",
    )
    yield _again(again)


def _evidence(found: Findings) -> Iterator[str]:
    yield "<h2>The evidence</h2>"
    if (check := found.evidence) is None:
        yield _paragraph(f"The run in ngspice is left out: {found.missing['evidence']}.", "notice")
        return
    meaning = {
        "agree": "The two agree.",
        "differ": "They differ, so the figures above may be too hopeful. The usual cause is a "
        "reset that fails, or a read that switches the junction, which only the circuit simulates.",
    }
    yield _paragraph(
        "The figures above come from a fast model with no circuit in it. As a check, the paper’s "
        "design was built from this device as a circuit of eight p-bits and simulated in ngspice, "
        "and the states that it visits were compared with the model’s. "
        + meaning.get(check.verdict, "The run was too short to tell whether they agree.")
    )
    yield _figures(plots.evidence(check))
    yield _list(check._rows())
    yield _again(found.commands["evidence"])


def _assumed(found: Findings) -> Iterator[str]:
    yield "<h2>What was assumed, and what to measure next</h2>"
    if not found.assumptions:
        yield _paragraph("The card gives every value, so nothing was assumed.")
        return
    yield _paragraph(
        "Nobody measured these, so each was changed in turn to another plausible value, at the "
        "same gain. The one that moves the time or the energy most stands first: measure that "
        "next, and put it on the card under the name in brackets."
    )
    rows = (
        [
            _name(each),
            each.what.now,
            each.what.instead,
            _effect(each),
            *_measures(each.trial),
            *each.trial.commands,
        ]
        for each in found.assumptions
    )
    yield _table(["What", "Assumed", "Tried", "Effect", *_MEASURES], rows)


def _name(variant: Variant) -> str:
    name = variant.what.name
    return f"{FLAWS[name].label if name in FLAWS else _ASSUMED[name]} ({name})"


def _effect(variant: Variant) -> str:
    if math.isnan(variant.effect):
        return "fails either way"
    return (
        f"×\N{NO-BREAK SPACE}{variant.effect:,.2f}"
        if math.isfinite(variant.effect)
        else "decides it"
    )


def _measures(trial: Trial) -> list[str]:
    rate, low, high = map(percent, trial.success)
    if not math.isfinite(trial.seconds):
        return [f"{rate} ({low} to {high})", *["a problem was never solved"] * 2]
    costs = si(trial.seconds, "s", 3), si(trial.joules, "J", 3)
    return [
        f"{rate} ({low} to {high})",
        *(f"{cost} ± {trial.error:.0%}".replace(" ", "\xa0") for cost in costs),
    ]


def _text(text: object) -> str:
    return escape(legible(str(text)))


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{_text(text)}</p>'


def _list(rows: Sequence[tuple[str, object]]) -> str:
    items = "".join(f"<dt>{_text(label)}</dt><dd>{_text(text)}</dd>" for label, text in rows)
    return f"<dl>{items}</dl>" if rows else ""


def _again(*commands: str) -> str:
    lines = "".join(f"<pre>{_text(each)}</pre>" for each in commands if each)
    return f"<details><summary>command</summary>{lines}</details>" if lines else ""


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """What a row holds beyond its headings are the commands that give it."""
    head = "".join(f"<th>{heading}</th>" for heading in (*headings, ""))
    body = ""
    for row in rows:
        pairs = zip(headings, row, strict=False)
        cells = "".join(f'<td data-label="{name}">{_text(cell)}</td>' for name, cell in pairs)
        body += f"<tr>{cells}<td>{_again(*row[len(headings) :])}</td></tr>\n"
    return f'<table class="cards"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def _figures(drawings: Iterable[tuple[Figure | Axes, str]]) -> str:
    figures = ((figure_of(drawing), text) for drawing, text in drawings)
    images = (image(render(each, "png", 150), each.get_figwidth(), text) for each, text in figures)
    return f'<div class="figures">{"".join(images)}</div>'
