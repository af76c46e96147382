"""Simulated sensors. Any function (t, s) → reading is one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._checks import Value, not_negative, positive

Sensor = Callable[[float, Value], Value]


def exact(t: float, s: Value) -> Value:
    return s


@dataclass(frozen=True)
class Disturbance:
    """The paper's disturbance: s·(1 + amplitude·cos 3t·sin t), whose period is π.

    `time_unit` is the paper's unit of time in yours.

    >>> print(f"{ci.Disturbance()(1.0, 0.5):.4f}")
    0.4792
    """

    amplitude: float = 0.05
    time_unit: float = 1.0

    def __post_init__(self) -> None:
        not_negative(amplitude=self.amplitude)
        positive(time_unit=self.time_unit)

    def __call__(self, t: float, s: Value) -> Value:
        t = t / self.time_unit
        return s * (1 + self.amplitude * math.cos(3 * t) * math.sin(t))


class WhiteNoise:
    """Independent Gaussian errors, with a standard deviation of `level` times the reading.

    In a `Simulation` each error lasts for one logging interval.

    >>> ci.WhiteNoise(0.02, seed=1)(0, 0.5) == ci.WhiteNoise(0.02, seed=1)(0, 0.5)
    True
    """

    def __init__(self, level: float = 0.02, *, seed: int = 0) -> None:
        not_negative(level=level)
        self.level = level
        self._random = np.random.default_rng(seed)

    def __call__(self, t: float, s: Value) -> Value:
        shape = None if isinstance(s, float) else np.shape(s) or None
        return s * (1 + self.level * self._random.standard_normal(shape))
