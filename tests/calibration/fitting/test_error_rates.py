"""Write error rates, which are 1 − P and may lie far out on the tail."""

import numpy as np
import pytest

from hyperpbit import plot_calibration

TAIL = np.arange(0.56, 0.95, 0.02)
RATES = 1 / (1 + np.exp((TAIL - 0.5) / 0.02))


@pytest.mark.parametrize("volts", [np.arange(0.3, 0.64, 0.01), np.arange(0.56, 0.64, 0.01)])
def test_thermal_activation(lab, volts):
    curve = lab.read(
        {"V": volts, "WER": 2 ** -np.exp((volts - 0.5) / 0.04)}, model="thermal"
    ).card.curve
    assert (curve.v50, curve.width, curve.sign) == pytest.approx((0.5, 0.04, 1))


@pytest.mark.parametrize(
    "column",
    [
        {"BER": RATES},
        {"log10(WER)": np.log10(RATES)},
        {"ln WER": np.log(RATES)},
        {"WER (ppm)": 1e6 * RATES},
    ],
)
def test_a_tail_gives_the_curve_with_a_warning(lab, column):
    curve = lab.read({"V": TAIL} | column).card.curve
    assert (curve.v50, curve.width) == pytest.approx((0.5, 0.02), rel=1e-5)
    assert "V50 is extrapolated" in lab.said


def test_every_decade_of_a_noisy_tail_counts(lab):
    found = lab.read({"V": TAIL, "WER": RATES * lab.random.lognormal(0, 0.3, len(TAIL))})
    (fit,) = found.fits
    # The slope of a straight line through 20 points, 20 mV apart, each with an error of 0.3.
    assert fit.stderr("alpha") == pytest.approx(0.3 / TAIL.std() / 20**0.5, rel=0.5)
    assert fit.width == pytest.approx(0.02, rel=0.035)
    assert plot_calibration(found).axes[0].get_yscale() == "log"


def test_counted_errors_are_fitted_by_likelihood(lab):
    (fit,) = lab.read(
        {"V": TAIL, "errors": lab.random.binomial(10**6, RATES), "trials": 10**6}
    ).fits
    assert fit.method == "binomial likelihood"
    assert (fit.v50, fit.width) == pytest.approx((0.5, 0.02), rel=0.02)
