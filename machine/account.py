"""Add up time and energy, and say where the machine strays from what was measured."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.display import si
from ..common.errors import warn
from ..common.statistics import cost_per_success
from ..devices.card import IDEAL_DEVICE, Card
from ..devices.cycle import MOST_ERRORS
from .activity import Activity
from .costs import cell_joules, missing_parts
from .hardware import Hardware
from .machine import Machine

_MOST_WRITE_ERRORS = 0.05
"""Per sweep. A solution must survive a whole sweep to be seen, so more than this costs success."""


def account(
    machine: Machine,
    activity: Activity,
    first_hits: NDArray[np.int64],
    settled: NDArray[np.float64],
) -> Hardware:
    """`settled` is as in `Runs`."""
    card, pulsed, seconds = machine.card, not machine.free, machine.sweep_time
    _warn_of_misuse(card, activity, pulsed)
    copies = machine.settings.tempering
    parts = {**activity.joules, **cell_joules(machine, activity, seconds)}
    floor, clock_pins = machine.floorplan, parts.get("clock", 0.0) if pulsed else None
    placed = floor.joules(machine, activity.flips, clock_pins) if floor else {}
    parts = {name: copies * joules for name, joules in (parts | placed).items()}
    sweeps, error = cost_per_success(first_hits, machine.sweeps, settled)

    def per_solution(per_sweep: float) -> float:
        return per_sweep * sweeps if math.isfinite(sweeps) else math.inf

    assumed = tuple(key for key in card.assumed if key not in _unused_keys(machine))
    found = Hardware(
        volts_low=activity.volts_low,
        volts_high=activity.volts_high,
        clipped_share=activity.clipped_share,
        pulses_per_sweep=copies * activity.pulses,
        seconds_per_sweep=seconds,
        seconds_by_part=machine.seconds_by_part if pulsed else {"free": seconds},
        joules_per_sweep=sum(parts.values()),
        joules_by_part=parts,
        sweeps_per_solution=sweeps,
        pulses_per_solution=per_solution(copies * activity.pulses),
        seconds_per_solution=per_solution(seconds),
        joules_per_solution=per_solution(sum(parts.values()) * activity.searching),
        relative_error=error,
        assumed=assumed,
        rests_on=tuple(_scales(machine, assumed)),
        flips_per_sweep=copies * activity.flips,
        left_out=missing_parts(set(parts) | (set() if pulsed else {"latch", "clock_tree"}))
        + (f"the logic of the {machine.rule} rule",) * (not machine.rule.has_circuit)
        + ("the swaps of tempering",) * (copies > 1),
        area=copies * floor.side**2 if floor else None,
        estimated=("area", *placed) if floor else (),
        notes=(
            *_past_loading(machine),
            *_write_errors(card, activity, bool(first_hits.all())),
            *(_cycle_errors(card) if pulsed and not card.free_running else ()),
        ),
    )
    if machine.rule.junctions:
        return found
    return replace(found, assumed=(), rests_on=(), left_out=(), notes=())


def _unused_keys(machine: Machine) -> set[str]:
    if not (machine.free or machine.card.free_running):
        return {"dwell_time"}
    pulses = {"pulse_width", "reset_voltage", "reset_width", "rest", "read_voltage"}
    return pulses | ({"read_width"} if machine.free else set())


def _scales(machine: Machine, assumed: tuple[str, ...]) -> Iterator[str]:
    """The assumed values to which the time or the energy is proportional."""
    junction = machine.card.junction
    scales = {"dwell_time": ("a dwell time of", "s"), "pulse_width": ("pulses of", "s")}
    scales |= {} if junction.write_resistance else {"r_parallel": ("an R_P of", "Ω")}
    for key, (words, unit) in scales.items():
        if key in assumed:
            yield f"{words} {si(getattr(junction, key), unit, 3)}"


def _warn_of_misuse(card: Card, activity: Activity, pulsed: bool) -> None:
    curve, width = card.curve, card.junction.pulse_width
    if curve.kind == "switching" and not pulsed:
        used = "the occupancy of a free-running junction"
        warn(
            f"{card.name}: its curve was measured as a switching probability, but is used as {used}"
        )
    written = pulsed and not card.free_running
    if written and not math.isclose(curve.measured_pulse_width or width, width, rel_tol=1e-3):
        warn(
            f"{card.name}: its curve was measured with pulses of "
            f"{si(curve.measured_pulse_width or 0, 's')}, and will not hold at its pulse_width of "
            f"{si(width, 's')}"
        )
    match card.source.get("voltage_range"):
        case [float() | int() as low, float() | int() as high] if not card.junction.voltage_limits:
            if activity.volts_low < low or activity.volts_high > high:
                warn(
                    f"{card.name}: the writes leave the range of {low:.3g} to {high:.3g} V in "
                    "which it was measured; give the card voltage_limits, or calibrate it again"
                )


def _past_loading(machine: Machine) -> Iterator[str]:
    if machine.loading:
        most = np.bincount(machine.sources.targets, machine.sources.units).max(initial=0)
        if most > (measured := machine.loading.fan_in[-1]):
            yield (
                f"a p-bit has {most:.0f} units of weight, but the card's cells were measured with "
                f"at most {measured:.0f}; its sum may not settle in time"
            )


def _write_errors(card: Card, activity: Activity, all_succeeded: bool) -> Iterator[str]:
    """Even the strongest write that the limits allow gives the wrong bit now and then."""
    if all_succeeded or not card.junction.voltage_limits:
        return
    low, high = card.curve.response(np.subtract(card.junction.voltage_limits, card.curve.v50))
    rate = float(max(low, 1 - high))
    if (errors := activity.pulses * activity.clipped_share * rate / 2) > _MOST_WRITE_ERRORS:
        yield (
            f"at its voltage limit the junction's write error rate is {rate:.2g}, or about "
            f"{errors:.2g} wrong bits per sweep, which costs success; "
            f"--device {IDEAL_DEVICE} has none"
        )


def _cycle_errors(card: Card) -> Iterator[str]:
    cycle = card.cycle
    chances = {
        "a reset fails": (1 - card.curve.switching(-cycle.reset_voltage)) ** card.reset_tries,
        "a read switches the junction": card.switching(
            abs(cycle.read_voltage) * card.curve.polarity, cycle.read_width
        )
        * (not card.junction.write_resistance),
    }
    for event, chance in chances.items():
        if chance > MOST_ERRORS:
            yield (
                f"by the card's curve {event} {chance:.0%} of the time, which only "
                "spice --mode pulsed simulates"
            )
