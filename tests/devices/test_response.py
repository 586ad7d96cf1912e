from itertools import product

import numpy as np
import pytest
from scipy import integrate

from hyperpbit.devices.chip import draw_chip, quantize
from hyperpbit.devices.curve import Curve
from hyperpbit.devices.imperfections import Imperfections
from hyperpbit.devices.response import noisy_responses, tabulate

SHAPES = [
    {},
    {"model": "plateau", "floor": 0.02, "ceiling": 0.72},
    {"model": "skewed", "power": 0.05},
    {"model": "skewed", "power": 30},
    {"model": "thermal", "direction": "falling"},
    {"model": "table", "voltages": [0.4, 0.5, 0.51, 0.7], "probabilities": [0.1, 0.5, 0.8, 0.9]},
]


@pytest.fixture(params=SHAPES, ids=str)
def curve(request):
    return Curve(v50=0.5, width=0.02, **request.param)


def test_the_response_rises_through_one_half(curve):
    assert curve.response(0) == pytest.approx(0.5)
    assert np.all(np.diff(curve.response(np.linspace(-1, 1, 999))) >= 0)


def test_the_table_is_right_to_24_bits(curve):
    drives = np.random.default_rng(0).normal(size=100_000) * np.geomspace(1e-3, 100, 100_000)
    assert np.abs(tabulate(curve.response)(drives)[:, 0] - curve.response(drives)).max() < 2**-24


@pytest.mark.parametrize("sigmas", [[0.002], [0.3], [0.01, 0.011, 0.03], [0.05, 0.06, 0.061]])
def test_noise_is_folded_in_to_24_bits(curve, sigmas):
    table, blends = noisy_responses(curve.response, np.array(sigmas))
    for drive, (sigma, blend) in product((-0.1, 0.013), zip(sigmas, blends, strict=True)):
        ends = drive - 8 * sigma, drive + 8 * sigma
        exact, _ = integrate.quad(
            lambda u, mean, sigma: np.exp(-(((u - mean) / sigma) ** 2) / 2) * curve.response(u),
            *ends,
            args=(drive, sigma),
            points=np.clip([-0.1, 0, 0.01, 0.2], *ends),
            epsabs=1e-12,
        )
        assert abs(table(drive) @ blend - exact / (sigma * np.sqrt(2 * np.pi))) < 2**-24


def test_a_chip_has_the_stated_spreads():
    """100,000 devices; each figure within about four standard errors."""
    flaws = Imperfections(offset=0.01, offset_sigma=0.02, slope_sigma=0.1, stuck_fraction=0.2)
    chip = draw_chip(flaws, 100_000, seed=0)
    assert chip.offsets.mean() == pytest.approx(0.01, abs=3e-4)
    assert chip.offsets.std() == pytest.approx(0.02, rel=0.01)
    assert np.log(chip.slopes).std() == pytest.approx(0.1, rel=0.01)
    assert np.bincount(chip.stuck + 1) / 100_000 == pytest.approx([0.8, 0.1, 0.1], abs=0.005)
    assert abs(np.corrcoef(chip.offsets, chip.slopes)[0, 1]) < 0.013
    alone = draw_chip(Imperfections(slope_sigma=0.1), 100_000, seed=0)
    assert np.array_equal(alone.slopes, chip.slopes)


def test_trim_leaves_a_uniform_residue():
    residue = draw_chip(Imperfections(offset_sigma=0.05, trim_step=0.004), 100_000, 0).offsets
    assert np.abs(residue).max() <= 0.002
    assert residue.std() == pytest.approx(0.004 / 12**0.5, rel=0.01)
    assert not draw_chip(Imperfections(offset_sigma=0.05, trim_step=0), 9, 0).offsets.any()


def test_quantization_by_hand():
    assert quantize(np.array([-6.0, 0.9, 1.1, 4.4]), 3).tolist() == [-6, 0, 2, 4]
