"""Computed cards against closed forms, and against the stochastic equation of motion."""

import math

import numpy as np
import pytest
from scipy import constants, linalg
from scipy.integrate import quad
from scipy.special import expit

import hyperpbit as hp
from hyperpbit.devices.magnet import fokker_planck

pytestmark = pytest.mark.filterwarnings("error::hyperpbit.HyperpbitWarning")
GAMMA = constants.physical_constants["electron gyromag. ratio"][0]
LAYER = {
    "diameter": 30e-9,
    "thickness": 1e-9,
    "magnetization": 1e6,
    "anisotropy_field": 0.47,
    "damping": 0.02,
    "efficiency": 0.6,
    "temperature": 300.0,
}
OHMS = 1000.0


def card(junction=(), cycle=(), **changes):
    layer = {key: value for key, value in (LAYER | changes).items() if value is not None}
    tables = {"magnet": layer, "junction": {"r_parallel": OHMS, **dict(junction)}}
    return hp.magnet(tables | {"cycle": dict(cycle)})


def moment(layer):
    return layer["magnetization"] * math.pi * layer["diameter"] ** 2 / 4 * layer["thickness"]


def barrier(layer):
    return moment(layer) * layer["anisotropy_field"] / 2 / constants.k / layer["temperature"]


def torque_field(layer, amps):
    return constants.hbar * layer["efficiency"] * amps / (2 * constants.e * moment(layer))


def switched_share(layer, amps, seconds, runs=3000):
    """Landau, Lifshitz, Gilbert and Slonczewski in three dimensions, by Heun's method."""
    rng, alpha, field = np.random.default_rng(1), layer["damping"], layer["anisotropy_field"]
    steps = math.ceil(seconds * GAMMA * field / 0.06)
    dt, heat = seconds / steps, constants.k * layer["temperature"]
    kick, axis = math.sqrt(2 * alpha * heat / (GAMMA * moment(layer) * dt)), np.c_[[0, 0, 1.0]]
    pull = -torque_field(layer, amps) * axis
    z = np.linspace(0, 1, 10**5)
    z = rng.choice(z, runs, p=(p := np.exp(barrier(layer) * z**2)) / p.sum())
    m = np.array([np.sqrt(1 - z**2), 0 * z, z])

    def cross(a, b):
        return a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]]

    def rate(m, noise):
        b = field * m[2] * axis + noise
        return -GAMMA / (1 + alpha**2) * cross(m, b - alpha * pull + cross(m, alpha * b + pull))

    for _ in range(steps):
        first = rate(m, noise := kick * rng.standard_normal(m.shape))
        m = m + dt * (first + rate(m + dt * first, noise)) / 2
        m /= np.sqrt((m**2).sum(axis=0))
    return np.mean(m[2] < 0)


def test_the_reference_values():
    """Δ = 40, α = 0.02 and 0.5 T. Stochastic runs gave 0.722 ± 0.004."""
    made = card(barrier=40, anisotropy_field=None, thickness=0.9375e-9)
    amps = 4 * constants.e / constants.hbar * 0.02 / 0.6 * 40 * constants.k * 300
    assert made.source["critical_current"] == pytest.approx(amps, rel=1e-4)
    assert made.curve.probability(2.4 * amps * OHMS) == pytest.approx(0.720, abs=0.002)
    for width, failure in (1e-9, 0.03), (2e-9, 1.2e-5):
        cycle = {"reset_voltage": -1.5 * made.curve.v50, "reset_width": width}
        found = card(cycle=cycle, anisotropy_field=0.5, thickness=0.9375e-9).source["reset"]
        assert found["failure"] == pytest.approx(failure, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "seconds", "place"),
    [
        ({"damping": 0.1, "anisotropy_field": 0.3, "efficiency": 0.9}, 0.6e-9, -1),
        ({"damping": 0.3, "diameter": 40e-9, "temperature": 380.0}, 0.15e-9, 1.5),
    ],
)
def test_the_curve_is_that_of_stochastic_runs(changes, seconds, place):
    """To three standard errors, which are under 0.025."""
    curve = card(
        {"pulse_width": seconds, "voltage_limits": [0, 1.5], "r_parallel": 100}, **changes
    ).curve
    volts = curve.v50 + place * curve.width
    share = switched_share(LAYER | changes, volts / 100, seconds)
    error = math.sqrt(share * (1 - share) / 3000)
    assert curve.probability(volts) == pytest.approx(share, abs=3 * error)


@pytest.mark.parametrize("delta", [10, 20, 40, 100])
def test_the_slowest_rate_is_browns(delta):
    brown = 2 * math.sqrt(delta / math.pi) * math.exp(-delta) * (1 - 1 / delta - 0.75 / delta**2)
    assert 2 / fokker_planck.dwell(delta) / brown == pytest.approx(1, abs=0.005)


def test_a_long_weak_pulse_switches_at_browns_rate():
    """The far tail, by the other of the two solvers."""
    time = 1e-6 * fokker_planck.dwell(25)
    assert expit(fokker_planck.switching(25, 0, time)[0]) == pytest.approx(1e-6, rel=0.01)


@pytest.mark.parametrize("field", [0.04, 0.12])
def test_a_low_barrier_runs_free_with_boltzmanns_occupancy(field):
    layer = LAYER | {"anisotropy_field": field}
    made, delta = card(anisotropy_field=field), barrier(layer)
    assert (made.curve.kind, made.curve.v50) == ("occupancy", 0)
    for volts in made.curve.width * np.array([-9, -2, 0.3, 1, 4]):
        tilt = 2 * delta * torque_field(layer, volts / OHMS) / (0.02 * field)
        up, down = (
            quad(lambda z, t=tilt: math.exp(delta * z * z - t * z), *ends)[0]
            for ends in ((0, 1), (-1, 0))
        )
        assert made.curve.probability(volts) == pytest.approx(down / (up + down), rel=0.03, abs=0)
        assert made.curve.probability(volts) == pytest.approx(down / (up + down), abs=0.002)
    # Brown's eigenvalue by Rayleigh and Ritz, since his series fails at the lower barrier.
    z, weights = np.polynomial.legendre.leggauss(100)
    odd, weights = (
        [np.polynomial.Legendre.basis(n) for n in range(1, 24, 2)],
        weights * np.exp(delta * z**2),
    )
    values, slopes = np.array([p(z) for p in odd]), np.array([p.deriv()(z) for p in odd])
    stiffness = slopes * weights * (1 - z**2) / (2 * delta) @ slopes.T
    rate = linalg.eigvalsh(stiffness, values * weights @ values.T)[0]
    dwell = 2 / rate * (1 + 0.02**2) / (0.02 * GAMMA * field)
    assert made.junction.dwell_time == pytest.approx(dwell, rel=0.002)


def failure(made, volts, seconds):
    source = made.source
    current, time = abs(volts) / source["critical_voltage"], seconds / source["relaxation_time"]
    return expit(-fokker_planck.switching(source["barrier"], current, time)[0])


@pytest.mark.parametrize("rate", [1e-2, 1e-6])
def test_the_reset_is_reliable_and_none_is_cheaper(rate):
    made = card(error_rate=rate)
    volts, seconds = made.cycle.reset_voltage, made.cycle.reset_width
    assert 0.9 * rate < failure(made, volts, seconds) <= rate
    assert (1 - made.curve.switching(-volts)) ** made.reset_tries == pytest.approx(rate, rel=0.1)
    for longer in 0.3, 0.6, 0.8, 1.25, 1.6, 3:
        assert failure(made, volts * math.sqrt(0.98 / longer), seconds * longer) > rate
    # Its failure is known only as long as it is the same reset.
    assert made.changed(cycle={"reset_width": 3e-9}).reset_tries == pytest.approx(3)


@pytest.mark.parametrize(
    ("junction", "cycle"),
    [
        ({"voltage_limits": [0, 0.045]}, {}),
        ({}, {"reset_width": 1e-9}),
        ({}, {"reset_voltage": -0.1}),
    ],
)
def test_what_is_given_of_the_reset_is_kept(junction, cycle):
    made = card(junction, cycle)
    assert {key: getattr(made.cycle, key) for key in cycle} == cycle
    assert 0.7e-6 < failure(made, made.cycle.reset_voltage, made.cycle.reset_width) <= 1e-6


@pytest.mark.parametrize("write", [2e-10, 1e-7])
def test_the_read_is_safe_by_the_physics_and_by_the_card(write):
    made = card({"pulse_width": write})
    volts, seconds = made.cycle.read_voltage, made.cycle.read_width
    chances = 1 - failure(made, volts, seconds), made.switching(volts, seconds)
    assert 0.5e-6 < max(chances) < 1e-6


@pytest.mark.parametrize("field", [0.47, 0.1])
@pytest.mark.parametrize(
    ("spread", "key"), [("diameter_sigma", "diameter"), ("anisotropy_sigma", "anisotropy_field")]
)
def test_a_spread_is_the_change_from_one_junction_to_its_neighbour(field, spread, key):
    layer = LAYER | {"anisotropy_field": field, "resistance_area": 1e-12}
    flaws = hp.magnet({"magnet": layer | {spread: 0.03}}).imperfections
    low, high = (hp.magnet({"magnet": layer | {key: layer[key] * f}}) for f in (0.97, 1.03))
    changes = (
        high.curve.v50 - low.curve.v50,
        math.log(high.curve.width / low.curve.width),
        math.log(high.junction.dwell_time / low.junction.dwell_time),
    )
    sigmas = flaws.offset_sigma, flaws.slope_sigma, flaws.dwell_sigma
    assert sigmas == pytest.approx(np.abs(changes) / 2, rel=0.05, abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30e-9", "30", "line 5: magnet.diameter = 30: .* metres"),
        ("1.0e6", "1000", "line 7: .* emu/cm³"),
        ("0.47", "470", "line 8: .* tesla"),
        ("0.6", "60", "line 10: .* not percent"),
        ("300.0", "25", "line 4: .* barrier of 481 kT"),
        ("30e-9", "3e-9", "line 4: .* barrier of 0.401 kT"),
        ("4e-12", "4", "line 12: .* Ω·µm²"),
        ("damping", "alpha", "line 9: unknown key .*alpha'"),
        ("damping", "barrier = 40\ndamping", "either anisotropy_field or barrier"),
        ("damping", "diameter_sigma = 2e-9\ndamping", "line 9: .* fraction of the mean"),
        ("tmr = 1.2", "tmr = 120", "line 15: junction.tmr"),
        ("tmr", "r_parallel = 1e3\ntmr", "line 15: r_parallel follows from resistance_area"),
        ("tmr", "write_resistance = 400\ntmr", "line 15: write_resistance is for three terminals"),
        ("[junction]", "[cycle]\nrest = 2\n[junction]", "line 15: cycle.rest"),
        ("0.47", '0.05\nkind = "switching"', "gives no switching card"),
        ("0.47", '0.47\nkind = "occupancy"', "gives no occupancy card"),
        ("version = 1", "version = 2", "upgrade hyperpbit"),
    ],
)
def test_a_wrong_file_gets_one_line(tmp_path, old, new, message):
    path = hp.write_examples(tmp_path, magnet=True)[1]
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(hp.InputError, match=message):
        hp.load_card(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"diameter": 80e-9, "anisotropy_field": 0.25, "efficiency": 1}, "domain wall"),
        ({"anisotropy_field": 0.02}, "between its two states"),
        ({"temperature": 85.0}, "in kelvin"),
        ({"junction": {"r_parallel": 2e4}}, "few tunnel barriers survive"),
        ({"cycle": {"read_voltage": 0.06}}, "at which a read is safe"),
        ({"anisotropy_field": 0.1, "junction": {"pulse_width": 1e-9}}, "pulse_width has no effect"),
    ],
)
def test_the_edges_of_the_model_get_a_warning(changes, message):
    with pytest.warns(hp.HyperpbitWarning, match=message):
        card(**changes)


def test_a_magnet_file_is_its_card_and_says_that_it_is_computed(cli, eight, tmp_path):
    path, saved = hp.write_examples(tmp_path, magnet=True)[1], tmp_path / "card.toml"
    said = cli("magnet", path, "-o", saved).stdout
    assert hp.load_card(saved) == hp.load_card(path)
    assert hp.load_card(saved).computed and not hp.load_card().computed
    for text in said, cli("anneal", eight, "--device", path, "--runs", 4).stdout:
        assert "computed, not measured" in text
    assert cli("magnet", saved).stderr.count("has a [curve], as a card does") == 1
    with pytest.raises(hp.InputError, match="is an input"):
        hp.load_card(path).save(path)


@pytest.mark.parametrize("field", [0.47, 0.1])
def test_independent_variations_add_in_quadrature(field):
    """The truth is the standard deviation over the four corners at ±σ of diameter and field.

    The corners hold second-order terms, which the card leaves out, so they agree to 5%.
    """
    layer = LAYER | {"anisotropy_field": field, "resistance_area": 1e-12}
    corners = [
        hp.magnet({"magnet": layer | {"diameter": 30e-9 * wider, "anisotropy_field": field * more}})
        for wider in (0.95, 1.05)
        for more in (0.97, 1.03)
    ]
    figures = [
        (each.curve.v50, math.log(each.curve.width), math.log(each.junction.dwell_time))
        for each in corners
    ]
    v50, slope, dwell = np.std(figures, axis=0)
    varied = layer | {"diameter_sigma": 0.05, "anisotropy_sigma": 0.03}
    own = 0.04  # The file's own variation of the slope is independent of both.
    found = hp.magnet({"magnet": varied, "imperfections": {"slope_sigma": own}}).imperfections
    sigmas = found.offset_sigma, found.slope_sigma, found.dwell_sigma
    assert sigmas == pytest.approx((v50, math.hypot(slope, own), dwell), rel=0.05, abs=1e-9)
