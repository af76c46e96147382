"""`identify` on an independent rig: the range, the time, and what is left after a failure."""

import numpy as np
import pytest
from reactors import loop
from sweep_rig import Tank, error, haldane, monotone, two_humps, white

import chemostat_id as ci

ENDS = {"s_start": 0.05, "s_stop": 0.9}


@pytest.mark.parametrize("s0", [0.01, 0.5, 0.95])
@pytest.mark.parametrize(("s_start", "s_stop"), [(0.05, 0.9), (0.9, 0.05)])
def test_newtons_error_in_a_twentieth_of_its_time(s0, s_start, s_stop):
    tank = Tank(sensor=ci.Disturbance(), s=s0)
    curve = ci.identify(loop(tank), s_start=s_start, s_stop=s_stop, duration=95.05)
    assert error(curve) < 8.8e-4 and curve.warnings == []
    assert tank.t <= 95.05 and curve.duration == pytest.approx(tank.t) == curve.log.t[-1]
    assert min(tank.path) < 0.05 and max(tank.path) > 0.9
    assert min(tank.rates) >= 0.02 and max(tank.rates) <= 0.2 and tank.rates[-1] == 0.02


@pytest.mark.parametrize("mu", [monotone, two_humps])
def test_other_curves(mu):
    curve = ci.identify(loop(Tank(mu, white())), **ENDS, duration=200)
    assert error(curve, mu) < 2e-3 and curve.warnings == []


@pytest.mark.parametrize("s0", [0.05, 0.8])
def test_a_culture_that_comes_down_slowly(s0):
    def inhibited(s):
        return 1.2 * s / (0.3 + s + 50 * s * s)  # 0.026 at the high end, and D_min is 0.02

    curve = ci.identify(loop(Tank(inhibited, white(), s=s0)), **ENDS, duration=200)
    assert error(curve, inhibited) < 2e-3 and curve.warnings == []


def test_noise_does_not_pass_for_the_end_of_the_range():
    for seed in range(12):
        tank = Tank(sensor=white(seed=seed))
        curve = ci.identify(loop(tank), **ENDS, duration=95)
        assert max(tank.path) > 0.9 and np.isfinite(curve([0.05, 0.9])).all()


def test_time_goes_where_the_readings_say_least():
    tank = Tank()
    ci.identify(loop(tank), **ENDS, duration=200)
    low, middle, high = np.histogram(tank.path, [0.1, 0.3, 0.5, 0.7, 0.9])[0][[0, 2, 3]]
    assert high > 1.3 * middle > 2 * low


def test_a_simulation_serves_too():
    tank = ci.Chemostat(haldane, s_in=1, sensor=ci.Disturbance())
    curve = ci.identify(ci.Simulation(tank, D_min=0.02, D_max=0.2), **ENDS, duration=95)
    assert error(curve) < 8.8e-4 and curve.warnings == [] and tank.t <= 95 + 1e-9


def test_a_range_far_below_the_feed():
    mu, s = ci.Monod(0.8, 0.05), np.linspace(0.01, 0.3, 30)
    tank = ci.Chemostat(mu, s_in=10, s0=0.05, sensor=ci.WhiteNoise())
    rig = loop(tank, s_in=10, D_min=0.05, D_max=0.9, dt=0.02)
    curve = ci.identify(rig, s_start=0.01, s_stop=0.3, duration=30)
    assert curve(s) == pytest.approx(mu(s), abs=3e-3) and curve.warnings == []


def test_too_short_for_the_pump():
    tank = Tank(sensor=white())
    curve = ci.identify(loop(tank), **ENDS, duration=20)
    assert "too short" in curve.warnings[0] and f"{curve.s_range[1]:.3g}" in curve.warnings[0]
    assert curve.s_range[1] == pytest.approx(max(tank.path), abs=0.02)
    assert np.isnan(curve(0.9)) and tank.t <= 20 + 1e-9


def test_a_curve_beyond_the_pump():
    curve = ci.identify(loop(Tank(ci.Monod(0.3, 0.3), white())), **ENDS, duration=200)
    assert "raise D_max" in curve.warnings[0]
    assert curve.s_range[1] == pytest.approx(0.6, abs=0.02)  # where μ = D_max


def test_the_log_outlives_a_failed_reconstruction():
    tank = Tank(sensor=lambda t, s: 0.5)
    with pytest.raises(ci.ExperimentError, match="no information") as caught:
        ci.identify(loop(tank, guards=False), **ENDS, duration=30)
    assert len(caught.value.log.t) == 301 and tank.rates[-1] == 0.02


@pytest.mark.parametrize(
    "bad", [{"duration": 1}, {"duration": -5}, {"s_stop": 1}, {"s_stop": 0.05}, {"G1": 0}]
)
def test_bad_settings_do_not_touch_the_rig(bad):
    tank = Tank()
    with pytest.raises(ValueError, match=next(iter(bad))):
        ci.identify(loop(tank), **ENDS | {"duration": 100} | bad)
    assert tank.rates == []
