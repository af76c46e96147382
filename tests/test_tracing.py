"""The three methods: on the paper's reactor, on curves that they have not met, and when they fail."""

import math

import numpy as np
import pytest
from reactors import PAPER, Rig, loop, simulation

import chemostat_id as ci

METHODS = [ci.trace_drift, ci.trace_newton, ci.trace_secant]
CURVES = {
    "monotone": ci.Monod(0.19, 0.03),
    "sharp": ci.Haldane(0.7, 0.04, 0.02),
    "two humps": lambda s: PAPER(s) + 0.05 * math.exp(-(((s - 0.65) / 0.08) ** 2)),
    "cliff": lambda s: s / (s + 0.05) * (0.12 - 0.06 * math.tanh((s - 0.5) / 0.03)),
}


def error(points, mu=PAPER):
    return abs(points.mu - np.vectorize(mu)(points.s)).max()


@pytest.mark.parametrize("s_stop, odds, expected", [(0.9, 21, 3.6e-3), (0.05, 57 / 7, 1.0e-2)])
def test_figure_4(s_stop, odds, expected):
    points = ci.trace_drift(
        simulation(sensor=ci.Disturbance()), s_start=0.3, s_stop=s_stop, D_bar=PAPER(0.3),
        readout="reference",
    )  # fmt: skip
    assert points.duration == pytest.approx(1000 * math.log(odds), abs=0.1)
    assert error(points) == pytest.approx(expected, rel=0.1)  # two independent prototypes


@pytest.mark.parametrize("method, duration", [(ci.trace_newton, 1900), (ci.trace_secant, 1060)])
def test_figure_5(method, duration):
    experiment = simulation(s0=0.05, sensor=ci.Disturbance())
    points = method(experiment, s_start=0.05, s_stop=0.9)
    assert points.duration == pytest.approx(duration, rel=0.25)
    assert error(points) < 3.1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("ends, noise", [((0.05, 0.9), 0), ((0.9, 0.05), 0.01)])
def test_defaults_trace_an_unknown_curve(method, name, ends, noise):
    rig = Rig(CURVES[name], noise=noise)
    points = method(loop(rig, dt=0.25, D_min=0.01), s_start=ends[0], s_stop=ends[1])
    assert error(points, CURVES[name]) < (6e-3 if noise else 2e-3)
    assert points.s[[0, -1]] == pytest.approx(ends, abs=0.015)
    assert abs(np.diff(points.s)).max() < 0.09
    assert points.duration == pytest.approx(rig.time)


@pytest.mark.parametrize("method", METHODS)
def test_units_change_nothing(method):
    def trace(mass, time):
        rig = Rig(lambda s: PAPER(s / mass) / time, s_in=mass, s0=0.3 * mass, noise=0.01)
        experiment = loop(rig, s_in=mass, D_min=0.02 / time, D_max=0.2 / time, dt=0.5 * time)
        points = method(experiment, s_start=0.2 * mass, s_stop=0.6 * mass)
        return np.array([points.s / mass, points.mu * time, points.t / time])

    assert trace(5000, 86400) == pytest.approx(trace(1, 1), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("s0, b0", [(0, 0.5), (1, 0.001)])
def test_any_start(method, s0, b0):
    experiment = ci.Simulation(ci.Chemostat(PAPER, s_in=1, s0=s0, b0=b0), D_min=0.02, D_max=0.2)
    assert error(method(experiment, s_start=0.5, s_stop=0.6)) < 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(
    "pump, settings, remedy",
    [
        ({"D_max": 0.12}, {}, "Raise D_max"),
        ({"D_min": 0.11}, {}, "ower D_min"),
        ({}, {"G1": 0.03}, "G1"),
    ],
)
def test_a_method_that_cannot_go_on_stops_and_keeps_its_work(
    method, sampled, pump, settings, remedy
):
    experiment = loop(Rig(s0=0.16), dt=0.5, **pump) if sampled else simulation(s0=0.16, **pump)
    with pytest.raises(ci.ExperimentError, match=remedy) as caught:
        method(experiment, s_start=0.16, s_stop=0.9, D_bar=PAPER(0.16), **settings)
    failure = caught.value
    assert 0 < failure.log.duration == pytest.approx(experiment.t) and experiment.t < 5000
    assert len(failure.points.s) > 0 and abs(failure.points.mu[0] - PAPER(0.16)) < 2e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "settings, message",
    [
        ({"s_stop": 1}, "s_stop is 1"),
        ({"s_start": 0}, "s_start is 0"),
        ({"s_start": "low"}, "s_start"),
        ({"s_stop": 0.3}, "different"),
        ({"G1": -1}, "G1"),
        ({"window": 0.1}, "window"),
    ],
)
def test_bad_settings_are_refused_before_the_rig_is_touched(method, settings, message):
    rig = Rig()
    with pytest.raises(ValueError, match=message):
        method(loop(rig), **{"s_start": 0.3, "s_stop": 0.9} | settings)
    assert rig.calls == []


@pytest.mark.parametrize("eps", [0, 1e-12])
def test_a_drift_that_would_never_arrive_is_refused(eps):
    with pytest.raises(ValueError, match="eps"):
        ci.trace_drift(simulation(), s_start=0.3, s_stop=0.9, eps=eps)


def test_a_drift_that_is_over_before_the_culture_moves():
    tank = ci.Chemostat(ci.Haldane(1, 1, 0.1), s_in=1, s0=0.1)
    for experiment in (ci.Simulation(tank, D_min=0.02, D_max=0.2), loop(Rig(s0=0.1))):
        with pytest.raises(ci.ExperimentError, match="lost the drifting reference.*lower eps"):
            ci.trace_drift(experiment, s_start=0.1, s_stop=0.9, eps=100, D_bar=1 / 12)
