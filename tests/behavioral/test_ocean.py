import subprocess
import sys
import unittest
from itertools import combinations

import numpy as np
import pytest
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
