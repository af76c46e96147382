"""A rig for the sweep's tests that shares no code with the package."""

from types import SimpleNamespace

import numpy as np

GRID = np.linspace(0.05, 0.9, 86)


def haldane(s):
    return s / (1 + s + 10 * s * s)


def two_humps(s):
    return haldane(s) + 0.035 * np.exp(-(((s - 0.68) / 0.12) ** 2))


def monotone(s):
    return 0.16 * s / (0.08 + s)


def white(level=0.02, seed=0):
    random = np.random.default_rng(seed)
    return lambda t, s: s * (1 + level * random.standard_normal())


class Tank:
    """The model in s, b and the growth rate, by the midpoint rule in short steps."""

    def __init__(self, mu=haldane, sensor=None, s=0.5, z=1.0, lag=0.0, death=0.0, feed=1.0):
        self.mu, self.sensor, self.lag, self.death, self.feed = mu, sensor, lag, death, feed
        self.y, self.t, self.path, self.rates = (s, z - s, mu(s)), 0.0, [], []

    def slopes(self, s, b, r, D):
        mu = self.mu(s)
        r, dr = (r, (mu - r) / self.lag) if self.lag else (mu, 0)
        return D * (self.feed - s) - r * b, (r - D - self.death) * b, dr

    def step(self, D, dt):
        parts = int(np.ceil(dt / 0.05))
        for _ in range(parts):
            h, (s, b, r) = dt / parts, self.y
            k = self.slopes(s, b, r, D)
            k = self.slopes(s + h / 2 * k[0], b + h / 2 * k[1], r + h / 2 * k[2], D)
            self.y = s + h * k[0], b + h * k[1], r + h * k[2]
        self.t += dt
        self.path.append(self.y[0])
        self.rates.append(D)
        return self.y[0] if self.sensor is None else self.sensor(self.t, self.y[0])


def swept(tank, times=None, meddle=None):
    """A bare log of a sweep out and back. `meddle(tank)` is called before each step."""
    times = np.arange(0, 200, 0.1) if times is None else times
    rows, good = [], 0.5
    s = tank.step(0.1, 0)
    for t, dt in zip(times, np.diff(times, append=times[-1]), strict=True):
        if meddle:
            meddle(tank)
        good = s if np.isfinite(s) else good
        target = np.interp(t % 200, [0, 15, 110, 125, 185, 200], [0, 0, 0.93, 0.93, 0.1, 0])
        D = min(max(0.1 - 2 * (good - target), 0.02), 0.2)
        rows.append((t, s, D, tank.feed))
        s = tank.step(D, dt)
    t, s, D, feed = np.array(rows).T
    return SimpleNamespace(t=t, s=s, D=D, true_feed=feed)


def error(curve, mu=haldane):
    return np.abs(curve(GRID) - mu(GRID)).max()
