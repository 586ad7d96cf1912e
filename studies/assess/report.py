"""The page, for a reader who has not seen the manual."""

import math
from pathlib import Path

from ...common.display import si
from ...common.version import __version__
from ...devices.imperfections import FLAWS
from ...figures.page import filled
from ...figures.style import figure_of, render
from ..designs import DESIGNS, MEDUSA, MEDUSA_JOULES, MEDUSA_SECONDS
from . import plots
from .findings import Findings, Variant
from .trials import Trial
from .verdict import percent, verdict

VERSION = 1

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
    return filled(
        Path(__file__).with_suffix(".html"),
        found=found,
        verdict=" ".join(verdict(found)),
        version=VERSION,
        release=__version__,
        designs=DESIGNS,
        medusa=[MEDUSA, si(MEDUSA_SECONDS, "s"), si(MEDUSA_JOULES, "J")],
        plots=plots,
        drawn=_drawn,
        named=_name,
        effect=_effect,
        measures=_measures,
        percent=percent,
    )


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


def _drawn(drawings: plots.Pictures) -> list[tuple[bytes, float, str]]:
    figures = ((figure_of(drawing), text) for drawing, text in drawings)
    return [(render(each, "png", 150), each.get_figwidth(), text) for each, text in figures]
