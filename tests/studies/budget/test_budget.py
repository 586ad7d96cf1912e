"""The budget is held to a machine whose success rate has a closed form.

After one sweep, independent unit clauses are each true with probability q(drive), so success is
the mean of q over a device's variation, to the power of their number.
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from hyperpbit import (
    Formula,
    InputError,
    Settings,
    anneal,
    budget,
    load_card,
    plot_budget,
    plot_scaling,
)
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.figures.style import render
from hyperpbit.machine.results.hardware import FIGURES
from hyperpbit.studies.budget.effects import effects_of
from hyperpbit.studies.budget.limits import search
from hyperpbit.studies.budget.rates import Rate, mean_success
from hyperpbit.studies.running import point

COUNT, BETA, TARGET = 8, 5.0, 0.8
UNITS = Formula.from_clauses([[v if v % 2 else -v] for v in range(1, COUNT + 1)])
ONE_SWEEP = Settings(runs=256, sweeps=1, beta=BETA)
IDEAL = load_card("ideal")
WIDTH = IDEAL.curve.width
PHASE = IDEAL.cycle.settle + IDEAL.junction.pulse_width + IDEAL.cycle.read_width
EVEN = (np.arange(20001) + 0.5) / 20001
NORMAL = ndtri(EVEN)
EFFECTS = effects_of(IDEAL, 4)

DRIVES = {
    "offset_sigma": lambda sigma: BETA + sigma / WIDTH * NORMAL,
    "offset_sigma_trimmed": lambda sigma: BETA + sigma / 2 / WIDTH * (EVEN - 0.5),
    "slope_sigma": lambda sigma: BETA * np.exp(sigma * NORMAL),
    "weight_sigma": lambda sigma: BETA * (1 + sigma * NORMAL),
    "drive_range": lambda volts: min(BETA, volts / WIDTH),
    "noise_sigma": lambda sigma: BETA + sigma / WIDTH * NORMAL,
}


def exact(name, value):
    return np.mean(expit(DRIVES[name](value))) ** COUNT


def true_limit(name):
    return brentq(lambda value: exact(name, value) - TARGET, 1e-4, 2)


def quick(instances=UNITS, settings=ONE_SWEEP, **options):
    usual = {"device": IDEAL, "target": TARGET, "sizes": (), "threads": 1}
    return budget(instances, settings, **usual | options)


@pytest.fixture(scope="module")
def found():
    return quick(chips=64)


@pytest.mark.parametrize("name", DRIVES)
def test_limits_agree_with_the_closed_form(found, name):
    """Within 1.5 times the 95% interval, which is three standard errors."""
    limit = found.limits[name]
    assert limit.status == "found"
    assert limit.low <= limit.value <= limit.high < 1.6 * limit.low
    assert -1.5 * (limit.value - limit.low) < true_limit(name) - limit.value
    assert true_limit(name) - limit.value < 1.5 * (limit.high - limit.value)
    rerun = limit.rerun
    assert rerun.mean == pytest.approx(
        exact(name, limit.value), abs=0.75 * (rerun.high - rerun.low)
    )
    assert rerun not in [success for _, success in limit.scan]


def test_stuck_bits_and_offsets_have_limits_too(found):
    """Half of the stuck bits are wrong. An offset helps half of the bits and harms the rest."""
    stuck = found.limits["stuck_fraction"]
    truth = brentq(lambda s: ((1 - s) * expit(BETA) + s / 2) ** COUNT - TARGET, 0, 1)
    assert stuck.low < truth < stuck.high
    truth = brentq(lambda x: (expit(BETA + x) * expit(BETA - x)) ** (COUNT / 2) - TARGET, 0, 9)
    for name in "offset", "driver_offset":
        assert found.limits[name].value == pytest.approx(truth * WIDTH, rel=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_offset_is_limited_by_its_worse_sign(sign):
    units = Formula.from_clauses([[sign * v] for v in range(1, COUNT + 1)])
    found = quick(units, chips=16, only="offset", joint=0.5)
    truth = WIDTH * brentq(lambda x: expit(BETA - x) ** COUNT - TARGET, 0, 9)
    assert found.limits["offset"].imperfections["offset"] == pytest.approx(-sign * truth, rel=0.06)
    assert found.joint.imperfections["offset"] * sign < 0


@pytest.mark.parametrize("name", ["offset_sigma", "noise_sigma"])
def test_a_slowdown_limit_is_where_the_time_per_solution_doubles(name):
    """A run is one sweep, so the time doubles where the success halves."""
    found = quick(target=None, slowdown=2, chips=64, only=name)
    limit, half = found.limits[name], expit(BETA) ** COUNT / 2
    assert limit.low < brentq(lambda value: exact(name, value) - half, 1e-4, 2) < limit.high
    assert limit.high < 1.5 * limit.low and limit.rerun.slowdown.low < 2 < limit.rerun.slowdown.high
    assert "2 times the time per solution" in repr(found)
    drawn = plot_budget(found, name=name).lines[0].get_ydata()
    assert drawn[0] == limit.scan[0][1].slowdown.value


@pytest.mark.slow
def test_a_spread_of_dwells_and_a_slow_loop_have_limits_where_they_act(eight):
    """A clock holds every junction for as long as the slowest needs: e^(σ · the largest draw)."""
    card = IDEAL.changed(curve={"kind": "occupancy"}, junction={"dwell_time": 1e-3})
    aim = {"device": card, "target": None, "slowdown": 2, "only": ["dwell_sigma", "loop_delay"]}
    with pytest.warns(HyperpbitWarning, match="loop_delay has no effect"):
        (spread,) = quick(UNITS, replace(ONE_SWEEP, mode="pulsed"), chips=64, **aim).limits.values()
    slowest = ndtri(EVEN ** (1 / COUNT))
    assert spread.low < brentq(lambda s: np.exp(s * slowest).mean() - 2, 0, 3) < spread.high
    settings = Settings(runs=1024, sweeps=20, beta=3)
    delay = quick(eight, settings, chips=4, **aim).limits["loop_delay"].value
    cards = card, card.changed(cycle={"settle": delay})  # The cells' delay acts alike.
    prompt, late = (anneal(eight, settings, device=c).hardware.seconds_per_solution for c in cards)
    assert late / prompt == pytest.approx(2, rel=0.2)


def test_a_limit_is_rerun_on_chips_that_its_search_never_saw(monkeypatch):
    seen = []

    def spy(problem, settings, *, device, **options):
        seen.append((device.imperfections.offset_sigma, settings.chip, settings.seed))
        return anneal(problem, settings, device=device, **options)

    monkeypatch.setattr(point, "anneal", spy)
    limit = quick(chips=4, only="offset_sigma").limits["offset_sigma"]
    search, rerun = np.array(seen[:-4], object), np.array(seen[-4:], object)
    assert set(rerun[:, 0]) == {limit.value}
    assert len(set(search[:, 1])) == len(set(rerun[:, 1])) == 4
    assert not set(search[:, 1:].flat) & set(rerun[:, 1:].flat)


def test_too_few_chips_are_named(found):
    few = quick(chips=4, only="offset_sigma")
    assert (few.too_few_chips, few.limits["offset_sigma"].low) == (True, None)
    assert "4 in all cannot rule out rare bad ones" in repr(few)
    advised = int(re.search(r"try --chips (\d+)", repr(few))[1])
    assert quick(chips=advised, only="offset_sigma").limits["offset_sigma"].low
    assert not found.too_few_chips
    assert not quick(chips=4, only="noise_sigma").too_few_chips


def test_voltage_limits_bound_even_a_perfect_trim():
    """A trim moves the bias to the junction's own V50, and so nearer to a limit."""
    card = load_card().with_imperfections(trim_step=0)
    low, high = np.subtract(card.junction.voltage_limits, card.curve.v50)

    def success(sigma):
        up = np.clip(BETA * WIDTH, low - sigma * NORMAL, high - sigma * NORMAL)
        down = np.clip(-BETA * WIDTH, low - sigma * NORMAL, high - sigma * NORMAL)
        return (expit(up / WIDTH).mean() * expit(-down / WIDTH).mean()) ** (COUNT / 2)

    (limit,) = quick(device=card, chips=64, only="offset_sigma_trimmed").limits.values()
    assert limit.low < brentq(lambda sigma: success(sigma) - TARGET, 0.01, 1) < limit.high


def test_time_and_energy_follow_the_closed_form(found):
    """A run is one sweep, so a solution costs a sweep over the success rate."""
    sweep = anneal(UNITS, ONE_SWEEP, device=IDEAL).hardware
    for rate in found.ideal, found.limits["offset_sigma"].rerun:
        seconds, joules = (rate.hardware[f"{x}_per_solution"] for x in ("seconds", "joules"))
        assert seconds == pytest.approx(COUNT * PHASE / rate.mean)
        assert joules == pytest.approx(sweep.joules_per_sweep / rate.mean, rel=0.03)
    assert "J per solution" in repr(found)
    assert ", ".join(sweep.left_out) in repr(found)
    assert set(found.to_dict()["limits"]["noise_sigma"]["scan"][0]["hardware"]) == set(FIGURES)


def test_a_cut_has_a_budget_if_it_has_a_target(cli, tmp_path):
    """One edge is cut if its second end turns against the first: with chance q(drive)."""
    (tmp_path / "edge").write_text("2 1\n1 2 1\n")
    options = "--format maxcut --sweeps 1 --beta 5 --only drive_range --chips 16 --json"
    words = "budget", tmp_path / "edge", "-o", tmp_path / "out", *options.split()
    assert "--target-value" in cli(*words).stderr
    (report,) = cli(*words, "--target-energy", 1).objects
    assert report["limits"]["drive_range"]["value"] == pytest.approx(WIDTH * np.log(9), rel=0.06)
    assert report["scaling"] == []


def test_equal_weights_have_no_bits_to_lose():
    settings = replace(ONE_SWEEP, wiring="clauses")
    with pytest.warns(HyperpbitWarning, match="weight_bits has no effect"):
        even = quick(UNITS, settings, chips=2, only="weight_bits")
    assert (list(even.limits), list(even.left_out)) == ([], ["weight_bits"])
    weighted = Formula.from_clauses([[1], [2]], weights=[7, 1])
    assert quick(weighted, settings, chips=2, only="weight_bits").limits


def test_limits_that_are_left_out_keep_the_order_of_the_table():
    """The order of a set would change from one process to the next."""
    with pytest.warns(HyperpbitWarning, match="not free-running"):
        found = quick(chips=2, only=["loop_delay", "dwell_sigma"])
    assert list(found.left_out) == ["dwell_sigma", "loop_delay"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("trim_bits", {"trim_bits": 3}),
        ("gain_factor", {"gain_factor": 2, "retune": True}),
        ("joint", {"joint": 0.9}),
        ("target", {"slowdown": 2}),
        ("record", {"settings": replace(ONE_SWEEP, record="states")}),
    ],
)
def test_an_option_with_no_effect_is_named(name, options):
    with pytest.warns(HyperpbitWarning, match=f"{name} has no effect"):
        quick(chips=2, only=[], **options)


def test_chips_widen_the_interval(found):
    """Spread and noise have the same mean effect here, but only spread differs between chips."""
    spread, noise = found.limits["offset_sigma"], found.limits["noise_sigma"]
    assert spread.high - spread.low > 3 * (noise.high - noise.low)


def test_the_interval_of_a_limit_covers_the_truth():
    """300 budgets on chips drawn here. 95% coverage gives 285 ± 4."""
    truth, covered = true_limit("offset_sigma"), 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        offsets = rng.standard_normal((8, 8, COUNT))

        def measure(sigma, rng=rng, offsets=offsets):
            rates = expit(BETA + sigma / WIDTH * offsets).prod(axis=2)
            return mean_success(rng.binomial(256, rates) / 256, 256, by_chip=True)

        scan = search(EFFECTS["offset_sigma"], TARGET, measure)
        covered += scan.crossing("low") <= truth <= scan.crossing("high")
    assert 273 <= covered <= 297


@given(st.sets(st.integers(2, 7)), st.integers(2, 20))
def test_lucky_bits_never_lower_the_limit(lucky, needed):
    def measure(bits):
        rate = float(bits >= needed or bits in lucky - {needed - 1})
        return Rate(rate, rate, rate)

    assert search(EFFECTS["weight_bits"], 0.5, measure).bracket("mean")[0] == needed


def test_bits_that_happen_to_be_exact_are_reported_apart():
    """Beside a weight of 7, one of 1 is exact at 4 and 7 bits, 14/15 at 5, and 28/31 at 6.

    Success is then 0.881, 0.866 and 0.859, each more than five standard errors from the target.
    """
    formula = Formula.from_clauses([[1], [2]], weights=[7, 1])
    settings = Settings(runs=65536, sweeps=1, beta=2)
    limit = quick(formula, settings, target=0.873, chips=2, only="weight_bits").limits[
        "weight_bits"
    ]
    assert (limit.kind, limit.value, limit.also_met) == ("minimum", 7, (4,))


def test_a_limit_that_is_never_reached_says_so(found):
    bits = found.limits["weight_bits"]
    assert (bits.status, bits.value, bits.low, bits.high) == ("not reached", 2, None, None)
    exact_trim = IDEAL.with_imperfections(offset_sigma=0.5, trim_step=0)
    trimmed = quick(device=exact_trim, chips=2, only=["offset_sigma_trimmed"])
    assert "no limit as far as 5 V" in repr(trimmed)
    assert trimmed.as_given.mean == trimmed.ideal.mean


def test_a_target_that_the_ideal_device_misses_gives_no_limits():
    with pytest.warns(HyperpbitWarning, match="even the ideal device misses"):
        missed = quick(target=0.99)
    assert (missed.reachable, missed.limits) == (False, {})
    assert missed.ideal.mean == pytest.approx(expit(BETA) ** COUNT, abs=0.006)


def test_a_target_that_is_barely_met_leaves_the_interval_open(found):
    with pytest.warns(HyperpbitWarning, match="barely meets"):
        limit = quick(target=found.ideal.mean, chips=64, only="drive_range").limits["drive_range"]
    assert (limit.status, limit.high) == ("found", None)


def test_time_to_solution_follows_the_closed_form():
    formulas = [Formula.from_clauses([[v] for v in range(1, n + 1)]) for n in (4, 16, 400)]
    settings = Settings(runs=20000, sweeps=1, beta=2)
    timed = quick(formulas, settings, target=0.1, chips=2, only=[], sizes=None)
    for row in timed.scaling[:2]:
        sweeps = np.log(0.01) / np.log1p(-(expit(2) ** row.variables))
        assert row.sweeps[1] == pytest.approx(sweeps, rel=0.06)
        assert row.seconds[1] == pytest.approx(row.sweeps[1] * row.variables * PHASE)
    assert timed.scaling[2].sweeps[1] == np.inf
    ax = plot_scaling(timed, unit="seconds")
    assert list(ax.lines[1].get_xdata()) == [400]


def test_one_limit_plots_its_scan(found):
    ax = plot_budget(found, name="noise_sigma")
    scan = found.limits["noise_sigma"].scan
    assert ax.lines[0].get_xydata().tolist() == [[value, each.mean] for value, each in scan]
    assert render(ax, "svg")


def test_the_command_needs_no_input_and_resumes(cli, tmp_path, monkeypatch):
    options = "--sweeps 50 --target 0.2 --chips 2 --only offset_sigma --sizes 10,20 --json"
    first = cli("budget", "-o", tmp_path, "--noise-sigma", 0.01, *options.split())
    assert first.returncode == 0
    (report,) = first.objects
    assert report == json.loads((tmp_path / "budget.json").read_text())
    assert list(report["limits"]) == ["offset_sigma"]
    assert len(report["scaling"]) == 3 * 2
    assert {path.name for path in tmp_path.glob("*.png")} == {"budget.png", "scaling.png"}
    monkeypatch.setattr(point, "anneal", None)
    again = cli("budget", "-o", tmp_path, "--noise-sigma", 0.01, *options.split())
    assert again.stdout == first.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": 90}, "between 0 and 1"),
        ({"target": float("nan")}, "between 0 and 1"),
        ({"settings": Settings(rule="digital")}, "has no junctions"),
        ({"slowdown": 0.5}, "a factor above 1"),
        ({"joint": 90}, "fraction of chips between 0 and 1"),
        ({"gain_factor": 0}, "from 0.0625 to 64"),
        ({"chips": 1}, "at least 2"),
        ({"only": ["jitter"]}, "must be one of"),
        ({"sizes": [10**6]}, "past the limit"),
        ({"instances": []}, "at least one instance"),
        ({"instances": "nothing/*.cnf"}, "no file matches"),
        ({"settings": Settings(clamp=[99])}, "names variable 99"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        quick(**options)


def test_the_report_keeps_every_stored_key():
    stored = json.loads((Path(__file__).parents[2] / "formats/2/budget.json").read_text())
    card = IDEAL.with_imperfections(noise_sigma=0.01)
    report = quick(device=card, chips=2, only="noise_sigma", joint=0.5, sizes=[5]).to_dict()

    def keys(value, path=()):
        if isinstance(value, dict):
            return {key for name in value for key in keys(value[name], (*path, name))} | {path}
        return keys(value[0], path) if value and isinstance(value, list | tuple) else {path}

    assert report["version"] >= stored["version"]
    assert keys(stored) <= keys(report)
