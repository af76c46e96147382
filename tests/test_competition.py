"""The loss integral against closed forms, and against the reactor itself."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import chemostat_id as ci
from chemostat_id.competition import crossovers

MU1, MU2 = ci.Monod(1, 0.1), ci.Monod(1.5, 0.4)


def primitive(s):
    """Of (μ1 − μ2)/(s·(1 − s)) for the paper's pair, by partial fractions."""
    return math.log((0.1 + s) / (1 - s)) / 1.1 - 1.5 * math.log((0.4 + s) / (1 - s)) / 1.4


@pytest.mark.parametrize("start", [0.99, 0.9, 0.7, 0.501, 0.499, 0.3, 0.1, 1e-6])
def test_loss_point_matches_the_closed_form_in_either_order(start):
    side = (0, 0.5) if start > 0.5 else (0.5, 1 - 1e-12)
    exact = brentq(lambda s: primitive(s) - primitive(start), *side, xtol=1e-14)
    assert ci.s_loss(MU1, MU2, s_start=start, s_in=1) == pytest.approx(exact, rel=1e-8)
    assert ci.s_loss(MU2, MU1, s_start=start, s_in=1) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(("mass", "rate"), [(5000, 1 / 3600), (1e-9, 1e4), (1, 1e-12)])
def test_units_do_not_matter(mass, rate):
    pair = ci.Monod(rate, 0.1 * mass), ci.Monod(1.5 * rate, 0.4 * mass)
    assert crossovers(*pair, mass) == pytest.approx([0.5 * mass], rel=1e-9, abs=0)
    assert ci.s_loss(*pair, s_start=0.9 * mass, s_in=mass) / mass == pytest.approx(0.144256, 1e-5)


def test_scalar_only_and_kinked_curves():
    def flat(s):
        return 0.5 * math.exp(0 * float(s))

    def ramp(s):
        return min(0.7, max(0.3, s))

    # The difference is odd about 1/2, so the loss point mirrors the start.
    assert ci.s_loss(flat, ramp, s_start=0.85, s_in=1) == pytest.approx(0.15, rel=1e-7)


def test_two_crossovers():
    def hump(s):  # the integrand is (s − 0.3)(0.7 − s), whose primitive is a cubic
        return 1 + s * (1 - s) * (s - 0.3) * (0.7 - s)

    def one(s):
        return 1.0

    def zeros(start):
        cubic = np.polynomial.Polynomial.fromroots([0.3, 0.7]).integ()
        return np.sort((cubic - cubic(start)).roots().real)

    assert crossovers(hump, one, 1) == pytest.approx([0.3, 0.7])
    assert ci.s_loss(hump, one, 0.2, 1) == pytest.approx(zeros(0.2)[1])  # the first of two
    assert ci.s_loss(hump, one, 0.45, 1, direction="down") == pytest.approx(zeros(0.45)[0])
    assert ci.s_loss(hump, one, 0.45, 1, direction="up") == pytest.approx(zeros(0.45)[2])
    with pytest.raises(ValueError, match="either side.*direction"):
        ci.s_loss(hump, one, 0.45, 1)
    with pytest.raises(ValueError, match="No loss point exists"):
        ci.s_loss(hump, one, 0.05, 1)


def test_a_loss_point_within_round_off_of_the_feed():
    assert ci.s_loss(MU1, MU2, s_start=0.1, s_in=0.501) == pytest.approx(0.501, rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mu2": ci.Monod(0.5, 0.4)}, "never cross"),
        ({"mu2": lambda s: 1 - 0.1 / (0.1 + s) if s > 0.01 else MU1(s)}, "never cross"),
        ({"s_start": 0.5}, "on a crossover"),
        ({"s_start": 0.999}, "No loss point exists"),
        ({"direction": "up"}, "no crossover on the way up"),
        ({"direction": "left"}, "choose 'up' or 'down'"),
        ({"s_start": 1}, "outside"),
        ({"s_start": 0}, "above 0"),
        ({"s_start": math.nan}, "finite"),
        ({"s_start": np.array([0.8, 0.9])}, "single numbers"),
        ({"mu1": 0.3}, "function of s"),
        ({"mu1": lambda s: s * math.nan}, "finite"),
    ],
)
def test_clear_errors(change, message):
    with pytest.raises(ValueError, match=message):
        ci.s_loss(**{"mu1": MU1, "mu2": MU2, "s_start": 0.9, "s_in": 1} | change)


def test_a_slow_drift_loses_stability_there():
    pair, start = [ci.Haldane(2, 0.5, 1), ci.Monod(1.2, 1.5)], 2.4
    tank = ci.Chemostat(pair, s_in=3, s0=start, b0=[1e-9, 3 - start])
    simulation = ci.Simulation(tank, D_min=0.05, D_max=1.5, dt=1)
    law = ci.Drifting(s_bar=start, D_bar=pair[1](start), G1=2, G2=2, eps=-0.001)
    simulation.run(law, law.time_to(0.3, 3))
    _, s, b = simulation.truth
    ratio = b[0] / b[1]
    assert s[np.argmax(ratio > ratio[0])] == pytest.approx(ci.s_loss(*pair, start, 3), abs=0.005)
