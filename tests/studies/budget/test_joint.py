"""The joint specification, on unit clauses, where any chip's success has a closed form."""

import numpy as np
import pytest
from scipy.special import expit

from hyperpbit import Formula, HyperpbitWarning, Settings, anneal, budget, load_card
from hyperpbit.studies.running import point

COUNT, BETA, TARGET = 8, 5.0, 0.8
UNITS = Formula.from_clauses([[v] for v in range(1, COUNT + 1)])
IDEAL = load_card("ideal")
NONIDEALITIES = ["offset_sigma", "slope_sigma", "drive_range"]


def joint(share, instances=UNITS, **options):
    usual = {"device": IDEAL, "target": TARGET, "only": NONIDEALITIES, "sizes": (), "threads": 1}
    settings = Settings(runs=1024, sweeps=1, beta=BETA)
    return budget(instances, settings, joint=share, **usual | options)


def true_share(offset_sigma, slope_sigma, drive_range, target=TARGET):
    offsets, slopes = np.random.default_rng(0).standard_normal((2, 20_000, COUNT))
    drives = min(BETA * IDEAL.curve.width, drive_range) + offset_sigma * offsets
    success = expit(np.exp(slope_sigma * slopes) * drives / IDEAL.curve.width).prod(axis=1)
    return np.mean(success >= target)


@pytest.mark.slow
def test_the_share_of_good_chips_is_met_and_honestly_stated():
    found = joint(0.8, chips=48)
    spec, truth = found.joint, true_share(**found.joint.imperfections)
    assert 0.8 <= truth < 0.999
    assert spec.low <= truth <= spec.high
    assert spec.status == ("confirmed" if spec.low >= 0.8 else "plausible")
    assert true_share(**{name: found.limits[name].value for name in NONIDEALITIES}) < 0.3
    assert f"--offset-sigma {spec.values['offset_sigma']:g}" in repr(found)


def test_the_good_chips_of_the_card_itself_are_counted():
    """A bit that is stuck at the wrong value ruins its chip."""
    card = IDEAL.with_imperfections(stuck_fraction=0.1)
    chips = joint(0.8, device=card, chips=100, only=[]).card_chips
    assert chips.low < 0.95**COUNT < chips.high and chips.status == "refuted"


def test_for_a_slowdown_a_good_chip_is_one_that_is_fast_enough():
    spec = joint(0.8, target=None, slowdown=2, chips=48).joint
    truth = true_share(**spec.imperfections, target=expit(BETA) ** COUNT / 2)
    assert spec.low <= truth <= spec.high and 0.8 <= truth < 0.999


def test_fresh_chips_run_every_instance_and_few_cannot_confirm(monkeypatch):
    chips = []

    def spy(problem, settings, **options):
        chips.append(settings.chip)
        return anneal(problem, settings, **options)

    monkeypatch.setattr(point, "anneal", spy)
    spec = joint(0.9, [UNITS, UNITS], chips=2, only="offset_sigma").joint
    assert chips[-8:-4] == chips[-4:]
    assert len(set(chips[-4:]) - set(chips[:-8])) == spec.chips == 4
    assert spec.status == "plausible"
    assert "takes 36 chips or more" in str(spec)


@pytest.mark.parametrize(("step", "name"), [(None, "offset_sigma"), (0.3, "offset_sigma_trimmed")])
def test_the_card_says_whether_chips_are_trimmed(step, name):
    card, both = IDEAL.with_imperfections(trim_step=step), ["offset_sigma", "offset_sigma_trimmed"]
    spec = joint(0.5, device=card, chips=4, only=both, retune=step is None).joint
    assert (list(spec.values), spec.imperfections.get("trim_step")) == ([name], step)


def test_a_device_that_misses_the_target_has_no_specification():
    with pytest.warns(HyperpbitWarning, match="even the ideal device misses"):
        assert joint(0.9, chips=2, target=0.99).joint is None


def test_chips_that_only_scrape_past_the_target_cannot_all_be_good():
    """Half of all chips then miss by the luck of their runs, whatever the flaws."""
    edge = joint(None, chips=24, only=[]).ideal.mean
    with pytest.warns(HyperpbitWarning, match="barely meets"):
        found = joint(0.99, chips=24, target=edge, only="drive_range")
    assert (found.joint.status, found.joint.values) == ("not met", {})
    assert "no values were found" in repr(found)
