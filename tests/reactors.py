"""The paper's reactor, and a rig that shares no code with the package."""

import math

import numpy as np

import chemostat_id as ci

PAPER = ci.Haldane(1, 1, 0.1)
PUMP = {"D_min": 0.02, "D_max": 0.2}


def simulation(mu=PAPER, s0=0.3, sensor=None, **pump):
    return ci.Simulation(ci.Chemostat(mu, s_in=1, s0=s0, sensor=sensor), **PUMP | pump)


def loop(rig, **settings):
    return ci.SampledLoop(rig, **{"s_in": 1, **PUMP, "dt": 0.1, "progress": False} | settings)


class Rig:
    """Midpoint steps on the model as printed. `fault(n, s)` may change the n-th reading."""

    def __init__(self, mu=PAPER, s_in=1.0, s0=0.3, noise=0.0, seed=0, fault=None):
        self._mu, self._s_in, self._y = mu, s_in, (s0, s_in - s0)
        self._noise, self._random, self._fault = noise, np.random.default_rng(seed), fault
        self.calls, self.time = [], 0.0

    def _rates(self, s, b, D):
        growth = self._mu(max(s, 0)) * b
        return D * (self._s_in - s) - growth, growth - D * b

    def step(self, D, dt):
        self.calls.append((D, dt))
        s, b = self._y
        pieces = math.ceil(dt * D * 50) + 1
        for _ in range(pieces):
            h = dt / pieces
            ds, db = self._rates(s, b, D)
            ds, db = self._rates(s + h / 2 * ds, b + h / 2 * db, D)
            s, b = s + h * ds, b + h * db
        self._y, self.time = (s, b), self.time + dt
        reading = s * (1 + self._noise * self._random.standard_normal())
        return self._fault(len(self.calls), reading) if self._fault else reading
