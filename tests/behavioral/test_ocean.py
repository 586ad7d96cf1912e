import subprocess
import sys
import unittest
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import hyperpbit

dimod = pytest.importorskip("dimod")
testing = pytest.importorskip("dimod.testing")
PBitSampler = hyperpbit.PBitSampler


@testing.load_sampler_bqm_tests(PBitSampler)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_api(self):
        testing.assert_sampler_api(PBitSampler())
        self.assertIsInstance(PBitSampler(), dimod.PolySampler)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(["SPIN", "BINARY"]))
def test_the_ground_state_is_that_of_the_exact_solver(seed, vartype):
    rng, labels = np.random.default_rng(seed), [0, "a", ("b", 1), -3, frozenset("c"), 2.5]
    terms = [t for order in range(5) for t in combinations(labels, order) if rng.random() < 0.4]
    polynomial = dimod.BinaryPolynomial({term: rng.normal() for term in terms}, vartype)
    found = PBitSampler().sample_poly(polynomial, num_reads=32, num_sweeps=100, seed=seed)
    testing.assert_sampleset_energies(found, polynomial)
    assert len(found) == 32
    exact = dimod.ExactPolySolver().sample_poly(polynomial)
    assert found.first.energy == pytest.approx(exact.first.energy)


def test_beta_and_the_device_act_on_spins_as_on_their_energy():
    """One sweep of one spin, to three standard errors."""
    card = hyperpbit.load_card()
    shifted = PBitSampler(card.with_imperfections(offset=card.curve.width))
    found = shifted.sample_hising({"s": 0.5}, {}, num_reads=20000, num_sweeps=1, beta=2, seed=1)
    assert np.mean(found.record.sample == 1) == pytest.approx(expit(-2 + 1), abs=0.01)


def test_it_takes_the_place_of_a_sampler_in_ocean_code():
    composed = dimod.PolyFixedVariableComposite(PBitSampler())
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        found = composed.sample_hubo(
            {"abc": -2, "c": 1}, fixed_variables={"a": 1}, beta_range=(0.1, 9), label="mine"
        )
    assert (found.first.sample, found.first.energy) == ({"a": 1, "b": 1, "c": 1}, -1)


def test_last_states_are_boltzmann_samples():
    """Pearson's p > 1e-3 on 8,000 reads. The best states, which are the default, fail it."""
    model = dimod.BQM({0: 0.3, 1: -0.2, 2: 0.1}, {(0, 1): 0.5, (1, 2): -0.7}, 0, "SPIN")
    law = truth.boltzmann(lambda bits: model.energy(2 * np.array(bits) - 1), 3, 0.8)

    def p_value(**options):
        found = PBitSampler().sample(
            model, num_reads=8000, beta_schedule=[0.8] * 30, seed=1, **options
        )
        names = ("".join(map(str, row)) for row in (found.record.sample + 1) // 2)
        return truth.fit_p_value(Counter(names), law)

    assert p_value(keep="last") > 1e-3 > p_value(keep="best")
    with pytest.warns(hyperpbit.HyperpbitWarning, match="no sample of the Boltzmann"):
        assert p_value() < 1e-3


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_reads_start_at_the_initial_states(vartype):
    """Two pairs of aligned spins cannot move at this β, so each read ends where it began."""
    model = dimod.BQM({}, {"ab": -1, "cd": -1}, 0, "SPIN").change_vartype(vartype, inplace=False)
    low = min(model.vartype.value)
    starts = [[1, 1, low, low], [low, low, 1, 1], [1, 1, 1, 1]]

    def ends(**options):
        given = starts, list("dcba")
        found = PBitSampler().sample(
            model, initial_states=given, beta=50, keep="last", seed=2**40, **options
        )
        return found.record.sample[:, ::-1].tolist()

    assert ends() == starts
    assert ends(num_reads=2) == starts[:2]
    assert ends(num_reads=7, initial_states_generator="tile") == (starts * 3)[:7]
    filled = ends(num_reads=60)
    assert (filled[:3], len(filled)) == (starts, 60)
    assert [low] * 4 in filled
    with pytest.raises(hyperpbit.InputError, match="insufficient number"):
        ends(num_reads=4, initial_states_generator="none")
    with pytest.raises(hyperpbit.InputError, match="mismatch between variables"):
        PBitSampler().sample(model, initial_states={"a": 1})


@pytest.mark.parametrize(
    ("options", "schedule"),
    [
        ({"beta_range": (1, 4)}, "1:4:geometric"),
        ({"beta_range": (0, 4), "beta_schedule_type": "linear"}, "0:4"),
        ({"beta_schedule": np.array([1, 3, 2]), "beta_schedule_type": "custom"}, "1:3:2"),
        ({"beta_schedule": [1, 3], "num_sweeps_per_beta": 2, "num_sweeps": 4}, "1:1:3:3"),
        ({"beta_range": (1, 4), "num_sweeps_per_beta": 2, "num_sweeps": 6}, "1:1:2:2:4:4"),
        ({"beta_range": (1, 4), "num_sweeps": 1}, "4"),
        ({"beta_range": (1, 4), "num_sweeps_per_beta": 5, "num_sweeps": 5, "keep": "last"}, "4"),
    ],
)
def test_oceans_schedules(options, schedule):
    found = PBitSampler().sample_ising({"s": 1}, {}, num_reads=None, **options)
    assert (len(found), found.info["beta"]) == (1, schedule)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"beta": 1, "beta_range": (1, 2)}, "not both"),
        ({"beta_schedule_type": "custom"}, "goes with beta_schedule"),
        ({"beta_schedule_type": "linear", "beta_schedule": [1]}, "goes with beta_range"),
        ({"beta_schedule_type": "cosine"}, "must be one of"),
        ({"beta_schedule": [1, 2], "num_sweeps": 5}, "makes 2 sweeps, not 5"),
        ({"beta_range": (1, 2), "num_sweeps_per_beta": 7}, "does not divide"),
        ({"beta": 1, "num_sweeps_per_beta": 2}, "not beta or gain"),
        ({"keep": "first"}, "must be one of"),
    ],
)
def test_options_that_clash_are_refused(options, cause):
    with pytest.raises(hyperpbit.InputError, match=cause):
        PBitSampler().sample_ising({"s": 1}, {}, **options)


def test_steps_alone_hold_the_default_ramp():
    found = PBitSampler().sample_ising({}, {"ab": 1}, num_sweeps=6, num_sweeps_per_beta=2)
    betas = [float(each) for each in found.info["beta"].split(":")]
    assert betas[::2] == betas[1::2] == sorted(set(betas))


def test_a_product_of_too_many_spins_is_refused():
    with pytest.raises(hyperpbit.InputError, match="expand to more than"):
        PBitSampler().sample_hising({}, {tuple(range(40)): 1.0})


def test_a_seed_holds_whatever_the_order_of_terms():
    terms = {(f"v{i}", f"v{(i + 1) % 9}", f"v{(i + 4) % 9}"): 0.1 * i - 0.45 for i in range(9)}
    first, second = (
        PBitSampler().sample_hubo(dict(items), num_reads=50, num_sweeps=1, seed=3)
        for items in (terms.items(), reversed(terms.items()))
    )
    assert np.array_equal(first.record.sample, second.record.sample)
    assert list(first.variables) == sorted(first.variables)
    assert len({PBitSampler().sample_hubo(terms).info["seed"] for _ in range(2)}) == 2


def test_everything_else_imports_without_the_extras():
    script = (
        "import sys\nsys.modules.update(dimod=None, dask=None, distributed=None)\n"
        "from hyperpbit import *\nprint(sweep.__name__)\nfrom hyperpbit import PBitSampler"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "sweep\n"
    assert done.stderr.endswith("needs dimod: pip install dimod\n")
