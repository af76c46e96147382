"""The switching procedure, scored against the true curves and an independent integration."""

import math

import numpy as np
import pytest

import chemostat_id as ci

MU1, MU2 = ci.Monod(1, 0.1), ci.Monod(1.5, 0.4)
UP = {"home": (0.1, 0.75), "probes": [(s / 10, 0.9) for s in range(4, 11)]}
DOWN = {"home": (0.9, 1), "probes": [(s / 10, 0.15) for s in range(10, -1, -1)]}


class Rig:
    """Hides the reactor, and lets a test spoil the readings."""

    def __init__(self, tank, spoil=lambda t, s: s):
        self.calls = []

        def step(D, dt):
            self.calls.append((D, dt))
            s = tank.step(D, dt)
            return spoil(tank.t, s)

        self.step = step


def tank(sensor=None, b_min=1e-3):
    return ci.Chemostat([MU1, MU2], s_in=1, b_min=b_min, sensor=sensor)


def loop(rig, **more):
    return ci.SampledLoop(rig, s_in=1, D_min=0.1, D_max=1.5, dt=0.1, progress=False, **more)


def experiment(kind, sensor=None):
    if kind == "sampled":
        return loop(Rig(tank(sensor)))
    return ci.Simulation(tank(sensor), D_min=0.1, D_max=1.5, dt=0.1)


def error(points, mu):
    return abs((points.mu - mu(points.s)) / (MU1(points.s) - MU2(points.s)))


def highest_s(s_bar):
    """The maximum of s in a probe, by midpoint steps with the floor applied after each."""

    def f(s, b1, b2):
        D, mu1, mu2 = min(1.5, 0.9 - (s - s_bar)), s / (0.1 + s), 1.5 * s / (0.4 + s)
        return np.array([D * (1 - s) - mu1 * b1 - mu2 * b2, (mu1 - D) * b1, (mu2 - D) * b2])

    home = max(np.roots([1, 0.25, -0.085]))  # s/(0.1 + s) = 0.85 − s
    y, highest = np.array([home, 0.999 - home, 1e-3]), home
    for _ in range(2000):
        y = np.maximum(y + 0.025 * f(*y + 0.0125 * f(*y)), 1e-3)
        highest = max(highest, y[0])
    return highest


@pytest.mark.parametrize("kind", ["continuous", "sampled"])
@pytest.mark.parametrize("sensor", [None, ci.Disturbance()], ids=["exact", "disturbed"])
def test_the_papers_probes(kind, sensor):
    up = ci.trace_switching(experiment(kind, sensor), **UP)
    assert up.s == pytest.approx([highest_s(s) for s, _ in UP["probes"]], abs=5e-4)
    assert error(up, MU1) == pytest.approx([0, 0.003, 0.006, 0.012, 0.029, 0.076, 0.227], abs=0.004)
    down = ci.trace_switching(experiment(kind, sensor), **DOWN)
    assert down.s[[0, -1]] == pytest.approx([0.400, 0.033], abs=1e-3)
    assert error(down, MU2).max() < 0.02


def test_defaults_have_no_unit():
    mass, second = 2500, 3600
    pair = [ci.Monod(1 / second, 0.1 * mass), ci.Monod(1.5 / second, 0.4 * mass)]
    sensor = ci.Disturbance(time_unit=second)
    rig = ci.Chemostat(pair, s_in=mass, b_min=1e-3 * mass, sensor=sensor)
    other = ci.SampledLoop(rig, s_in=mass, D_min=0.1 / second, D_max=1.5 / second, dt=0.1 * second)
    probes = [(0.8 * mass, 0.9 / second), (mass, 0.9 / second)]
    scaled = ci.trace_switching(other, home=(0.1 * mass, 0.75 / second), probes=probes)
    plain = ci.trace_switching(
        loop(tank(ci.Disturbance())), home=(0.1, 0.75), probes=[(0.8, 0.9), (1, 0.9)]
    )
    assert scaled.s / mass == pytest.approx(plain.s, rel=1e-4)
    assert scaled.mu * second == pytest.approx(plain.mu, rel=1e-4)
    assert scaled.duration / second == pytest.approx(plain.duration, rel=0.01)


@pytest.mark.parametrize("time_unit", [0.23, 0.6, 1.7])
def test_the_period_is_found_from_the_readings(time_unit):
    rig = tank(ci.Disturbance(time_unit=time_unit))
    points = ci.trace_switching(loop(rig), home=(0.1, 0.75), probes=[(0.6, 0.9), (0.7, 0.9)])
    assert error(points, MU1) == pytest.approx([0.006, 0.012], abs=0.004)


def test_an_inhibited_species_on_its_falling_branch():
    wanted, rival = ci.Haldane(1, 1, 0.1), ci.Monod(0.3, 0.7)  # the rival wins above s = 0.5
    rig = ci.Chemostat([wanted, rival], s_in=1, b_min=1e-4, sensor=ci.Disturbance())
    slow = ci.SampledLoop(rig, s_in=1, D_min=0.02, D_max=0.2, dt=0.2)
    points = ci.trace_switching(slow, home=(0.2, 0.12), probes=[(0.6, 0.12), (0.75, 0.1)], G1=1)
    assert np.all(rival(points.s) - wanted(points.s) > 0.02)
    assert points.mu == pytest.approx(wanted(points.s), abs=5e-4)


@pytest.mark.parametrize(
    "spoil",
    [
        ci.WhiteNoise(0.02, seed=3),
        lambda t, s: round(s, 3),
        lambda t, s: None if round(10 * t) % 7 == 0 else s,
    ],
    ids=["noisy", "coarse", "gaps"],
)
def test_imperfect_sensors_still_tell_the_curves_apart(spoil):
    points = ci.trace_switching(loop(Rig(tank(), spoil)), home=(0.9, 1), probes=DOWN["probes"][2:])
    assert error(points, MU2).max() < 0.1


def test_without_feedback_and_without_a_floor():
    points = ci.trace_switching(loop(tank(b_min=0)), home=(0.1, 0.6), probes=[(0, 0.88)], G1=0)
    assert (points.s[0], points.mu[0]) == pytest.approx((0.088 / 0.12, 0.88), rel=2e-3)


def test_one_session_parks_once_and_logs(tmp_path):
    rig = Rig(tank())
    points = ci.trace_switching(
        loop(rig, log_path=tmp_path / "run.csv"), home=(0.1, 0.75), probes=[(0.8, 0.9)] * 2
    )
    assert [i for i, (_, dt) in enumerate(rig.calls) if dt == 0] == [0, len(rig.calls) - 1]
    assert rig.calls[-1] == (0.1, 0)
    assert (tmp_path / "run.csv").read_text().count("# method = trace_switching") == 1
    assert points.duration < 100 + 50 + 2 * 30  # each probe ended early
    assert np.interp(points.t, points.log.t, points.log.s) == pytest.approx(points.s, abs=1e-3)


@pytest.mark.parametrize("kind", ["continuous", "sampled"])
def test_a_washout_keeps_the_earlier_points(kind):
    with pytest.raises(ci.ExperimentError, match="Washout at the probe") as caught:
        ci.trace_switching(experiment(kind), home=(0.1, 0.75), probes=[(0.6, 0.9), (1, 1.5)])
    assert caught.value.points.s == pytest.approx([highest_s(0.6)], abs=5e-4)
    with pytest.raises(ci.ExperimentError, match="Washout"):
        ci.trace_switching(experiment(kind), home=(1, 1.5), probes=[(0.5, 0.15)])


def test_waits_are_bounded():
    with pytest.raises(ci.ExperimentError, match="did not pause within 7") as caught:
        ci.trace_switching(loop(tank()), **UP, max_wait=7)
    assert caught.value.log.duration == pytest.approx(107)
    with pytest.raises(ci.ExperimentError, match="missing"):
        ci.trace_switching(loop(Rig(tank(), lambda t, s: None), guards=False), **UP)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"home": 0.1}, "one pair"),
        ({"probes": []}, "list of pairs"),
        ({"probes": [0.4, 0.5]}, "list of pairs"),
        ({"probes": [(0.4, 0.9), (0.5,)]}, "list of pairs"),
        ({"probes": [(0.4, 0.9), (1.1, 0.9)]}, "s_bar from 0 to 1"),
        ({"home": (0.1, 2)}, "D_bar from 0.1 to 1.5"),
        ({"home": (math.nan, 1)}, "finite"),
        ({"G1": -1}, "0 or more"),
        ({"rest": 0}, "above 0"),
        ({"window": 0.01}, "under one reading"),
        ({"max_wait": 1e12}, "shorten"),
    ],
)
def test_bad_settings_are_refused_before_the_pump_moves(change, message):
    rig = Rig(tank())
    with pytest.raises(ValueError, match=message):
        ci.trace_switching(loop(rig), **UP | change)
    assert rig.calls == []
