"""Sweep s out and back under feedback, and reconstruct the curve from the whole log."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import Value, positive
from ..control import Proportional
from ..experiment import Experiment
from ..records import ExperimentError
from ..settling import default_gain
from .curve import Curve
from .estimate import reconstruct
from .samples import FEWEST

P = dict(power=2 / 3, floor=0.15, top=0.12, dwell=0.12, out=0.48, rest=0.06)


@dataclass(frozen=True, kw_only=True)
class _Ramp(Proportional):
    """The simple law, with a reference that moves at a steady speed."""

    speed: float

    def command(self, t: float, s: Value, x: Sequence[Value]) -> Value:
        return self.D_bar - self.G1 * (s - self.s_bar - self.speed * t)


class _Pilot:
    """Steers s in short stages, and never beyond the readings that it is allowed."""

    def __init__(self, experiment: Experiment, readings: int, G1: float) -> None:
        self.experiment, self.limits, self.G1 = experiment, experiment.limits, G1
        self.left = readings
        self.stage = max(2, min(round(0.3 / (self.limits.D_max * experiment.dt)), readings // 30))
        self.D_bar = (self.limits.D_min + self.limits.D_max) / 2
        self.s = float(experiment.read())
        self.history: list[float] = []

    def _advance(self, start: float, stop: float, readings: int) -> None:
        time = readings * self.experiment.dt
        law = _Ramp(s_bar=start, D_bar=self.D_bar, G1=self.G1, speed=(stop - start) / time)
        run = self.experiment.run(law, time)
        self.left -= readings
        # D̄ follows the D that was needed. That removes the offset of the simple law, as the
        # adaptive law does, and it cannot wind up while the pump is on a limit.
        share = min(0.5, 1.5 * self.limits.D_max * time)
        self.D_bar += share * (float(run.D[:-1].mean()) - self.D_bar)
        if np.isfinite(run.s[1:]).any():
            self.s = float(np.nanmedian(run.s[1:]))
        self.history.append(self.s)

    def follow(self, route: np.ndarray, readings: float) -> None:
        """Move the reference through the values of `route`, at equal intervals of time."""
        total = min(int(readings), self.left)
        marks = np.r_[np.arange(0, total, self.stage), total]
        s = np.interp(marks / max(total, 1), np.linspace(0, 1, len(route)), route)
        for start, stop, count in zip(s[:-1], s[1:], np.diff(marks), strict=True):
            self._advance(float(start), float(stop), int(count))

    def reach(self, end: float, aim: float, patience: float) -> None:
        """Aim beyond `end` until s has passed it, or has stalled after `patience` readings."""
        sign, began = math.copysign(1, aim - end), self.left
        goal = end + 0.4 * (aim - end)
        while self.left and not sign * (self.s - goal) >= 0:
            if began - self.left >= max(patience, 8 * self.stage):
                past, now = np.mean(np.reshape(self.history[-8:], (2, 4)), axis=1)
                stages = self.left / self.stage
                if not sign * (now - past) / 4 * stages > 2 * sign * (goal - now):
                    return
            self._advance(aim, aim, min(self.stage, self.left))


def _route(low: float, high: float, s_in: float) -> np.ndarray:
    """References from low to high, at equal intervals of time."""
    s = np.linspace(low, high, 400)
    pace = ((s + P["floor"] * high) / (s_in - s)) ** P["power"]
    time = np.r_[0, np.cumsum(pace[1:] + pace[:-1])]
    return np.interp(np.linspace(0, 1 + P["dwell"], 200), time / time[-1], s)


def identify(
    experiment: Experiment,
    *,
    s_start: float,
    s_stop: float,
    duration: float,
    G1: float | None = None,
) -> Curve:
    """Sweep from s_start to s_stop and back within `duration`, then reconstruct μ."""
    limits, dt = experiment.limits, experiment.dt
    limits.check_reference(s_start=s_start, s_stop=s_stop)
    experiment.check_duration(duration)
    readings = math.floor(duration / dt + 1e-9)
    G1 = default_gain(experiment, 10) if G1 is None else G1
    positive(G1=G1)
    low, high = sorted((s_start, s_stop))
    aims = {
        low: low - min(0.25 * low, 0.05 * (high - low)),
        high: high + min(P["top"] * (limits.s_in - high), 0.05 * (high - low)),
    }
    route = _route(aims[low], aims[high], limits.s_in)[:: 1 if s_start < s_stop else -1]
    with experiment.session(
        "identify", s_start=s_start, s_stop=s_stop, duration=duration, G1=G1
    ) as session:
        pilot = _Pilot(experiment, readings, G1)
        pilot.reach(s_start, aims[s_start], 0.1 * readings)
        pilot.follow(route, P["out"] * pilot.left)
        pilot.reach(s_stop, aims[s_stop], 0.1 * readings)
        pilot.follow(route[::-1], (1 - P["rest"]) * pilot.left)
        pilot.follow(route[:1], pilot.left)
    return reconstruct(session.log)
