"""The sample behind the tolerances of `assess`."""

import pytest

import hyperpbit as hp
from hyperpbit.studies.assess import assess
from hyperpbit.studies.assess.stages import limits
from hyperpbit.studies.running import point


@pytest.mark.filterwarnings("ignore::hyperpbit.HyperpbitWarning")
def test_each_point_behind_a_tolerance_has_half_of_the_runs(eight, monkeypatch):
    """The runs are counted where they are simulated. With so many, the yield is judged too."""
    runs = []
    simulate = point._simulate
    budget = limits.budget

    def counting_simulate(each, *more):
        runs.append(each.settings.runs)
        return simulate(each, *more)

    def counting_budget(*arguments, **options):
        monkeypatch.setattr(point, "_simulate", counting_simulate)
        return budget(*arguments, **options)

    monkeypatch.setattr(limits, "budget", counting_budget)
    monkeypatch.setattr(assess, "STAGES", assess.STAGES[:5])
    found = hp.assess("ideal", eight, runs=24, sweeps=40, chips=2, threads=1).to_dict()
    assert len(runs) > 20 and min(runs) == 12
    assert found["budget"]["settings"]["runs"] == 12
    assert found["budget"]["joint"] is not None
