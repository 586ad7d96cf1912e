"""Add up the time and the energy per sweep and per solution, alike for every kind of machine."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common.display import si
from ...common.errors import warn
from ...common.statistics import cost_per_success
from ...devices.junction import Junction
from ..costs.activity import Activity
from ..kinds.machine import Machine
from .hardware import Hardware


def account(
    machine: Machine,
    activity: Activity,
    first_hits: NDArray[np.int64],
    settled: NDArray[np.float64],
) -> Hardware:
    """Return the time, energy and area that real hardware would need for these runs.

    Warn if the device is operated outside the conditions of its measurement. A solution is charged
    only the sweeps up to a run's first success, at the energy of those sweeps, which may be far
    from the mean of a whole run.

    Args:
        machine: The machine that made the runs.
        activity: What it did in a mean sweep, as the engine measured it.
        first_hits: The sweep, from 1, at which each run first succeeded; 0 if it never did.
        settled: The time of that success in sweeps. With no clock, it is not a whole number.
    """
    for message in machine.misuses(activity):
        warn(message)
    ends = np.where(first_hits > 0, first_hits, machine.sweeps)
    search = replace(activity.until_hit or activity, gain=machine.mean_gain_until(ends))
    if activity.until_hit is None:
        activity = search
    replicas = machine.settings.tempering
    parts = _joules_of_replicas(machine, activity)
    search_joules = sum(_joules_of_replicas(machine, search).values())
    sweeps, error = cost_per_success(first_hits, machine.sweeps, settled)

    def per_solution(per_sweep: float) -> float:
        """Return a figure per sweep as one per solution, which is infinite if none was found."""
        return per_sweep * sweeps if math.isfinite(sweeps) else math.inf

    floor = machine.floorplan
    return Hardware(
        volts_low=activity.volts_low,
        volts_high=activity.volts_high,
        clipped_share=activity.clipped_share,
        pulses_per_sweep=replicas * activity.pulses,
        seconds_per_sweep=machine.sweep_time,
        seconds_by_part=machine.seconds_by_part,
        joules_per_sweep=sum(parts.values()),
        joules_by_part=parts,
        sweeps_per_solution=sweeps,
        pulses_per_solution=per_solution(replicas * search.pulses),
        seconds_per_solution=per_solution(machine.sweep_time),
        joules_per_solution=per_solution(search_joules),
        relative_error=error,
        assumed=machine.assumed,
        rests_on=_assumed_scales(machine.card.junction, machine.assumed),
        flips_per_sweep=replicas * activity.flips,
        left_out=machine.left_out(activity),
        area=replicas * floor.side**2 if floor else None,
        estimated=("area", *machine.estimated_joules(activity)) if floor else (),
        notes=tuple(machine.notes(activity, all_succeeded=bool(first_hits.all()))),
    )


def _joules_of_replicas(machine: Machine, activity: Activity) -> dict[str, float]:
    """Return a sweep's energy by part, with one chip for each replica of parallel tempering."""
    replicas = machine.settings.tempering
    return {part: replicas * joules for part, joules in machine.joules_by_part(activity).items()}


def _assumed_scales(junction: Junction, assumed: Sequence[str]) -> tuple[str, ...]:
    """Return in words the assumed values to which the time or the energy is proportional."""
    scales = {"dwell_time": ("a dwell time of", "s"), "pulse_width": ("pulses of", "s")}
    if not junction.write_resistance:
        scales["r_parallel"] = ("an R_P of", "Ω")
    return tuple(
        f"{words} {si(getattr(junction, key), unit, 3)}"
        for key, (words, unit) in scales.items()
        if key in assumed
    )
