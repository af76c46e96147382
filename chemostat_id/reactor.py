"""The simulated chemostat: the only place that knows μ and the true state."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ._checks import Value, not_negative, positive
from ._solvers import advance, clip, least
from .kinetics import Kinetics, evaluate
from .sensors import Sensor, exact

_ABSENT = -1e30  # stands for ln 0, so that an absent species stays absent
_TOLERANCE = 5e-7  # on a second-order estimate; the error of a step is far smaller


class Chemostat:
    """A stirred tank with one species or several, which has `step` like a real rig.

    The model is s′ = D·(s_in − s) − Σ μᵢ(s)·bᵢ/Yᵢ and bᵢ′ = (μᵢ(s) − D)·bᵢ.

    Args:
        mu: A growth curve, or a list with one for each species.
        s_in: Substrate in the feed.
        s0: Substrate at the start, by default s_in/2. An array makes an ensemble of reactors.
        b0: Biomass at the start, in a list for several species. By default the species share
            what is missing from the feed, s_in − s0.
        Y: Biomass made per substrate consumed: one yield, or a list.
        sensor: A function (t, s) → reading. By default the reading is exact.
        b_min: A floor under the biomass of each species.
        feed: A function t → substrate in the feed, if that fluctuates about s_in.

    >>> tank = ci.Chemostat(ci.Monod(1, 0.5), s_in=2)
    >>> round(tank.step(D=0.5, dt=100), 6)  # settles where μ(s) = D
    0.5
    """

    def __init__(
        self,
        mu: Kinetics | Sequence[Kinetics],
        *,
        s_in: float,
        s0: Value = None,
        b0: Value = None,
        Y: float | Sequence[float] = 1.0,
        sensor: Sensor | None = None,
        b_min: float = 0.0,
        feed: Callable[[float], Value] | None = None,
    ) -> None:
        curves = list(mu) if isinstance(mu, Sequence) else [mu]
        if not curves or not all(callable(curve) for curve in curves):
            raise ValueError(f"mu is {mu!r}: give a function of s, such as Haldane(1, 1, 0.1).")
        positive(s_in=s_in, Y=Y)
        s0 = s_in / 2 if s0 is None else s0
        not_negative(s0=s0, b_min=b_min)
        n = len(curves)
        yields: list[Value] = [Y] * n if np.ndim(Y) == 0 else np.asarray(Y).tolist()
        if b0 is None:
            if np.any(np.greater_equal(s0, s_in)):
                raise ValueError("s0 is not below s_in, which leaves no biomass: give b0 too.")
            b0 = [y * (s_in - np.asarray(s0)) / n for y in yields]
        elif callable(mu):
            b0 = [b0]
        if len(yields) != n or not hasattr(b0, "__len__") or len(b0) != n:
            raise ValueError(f"There are {n} species: give b0 and Y as lists of {n}.")
        for curve, b in zip(curves, b0, strict=True):
            not_negative(b0=b)
            if np.ndim(s0) == np.ndim(curve(s_in / 2)) == 0:
                evaluate(curve, np.linspace(0, s_in, 201))

        self.s_in, self.sensor, self.t = float(s_in), sensor or exact, 0.0
        self._curves, self._feed = curves, feed
        self._units = [y * self.s_in for y in yields]
        self._floors = [math.log(b_min / u) if b_min else None for u in self._units]
        # The state is s/s_in and ln(b/(Y·s_in)). It has no unit, and a suppressed species keeps
        # its relative accuracy however rare it becomes.
        with np.errstate(divide="ignore"):
            logs = [np.log(np.maximum(b, b_min) / u) for b, u in zip(b0, self._units, strict=True)]
        state = [np.divide(s0, s_in), *(np.maximum(x, _ABSENT) for x in logs)]
        self._state = [x.copy() if x.ndim else float(x) for x in np.broadcast_arrays(*state)]

    @property
    def s(self) -> Value:
        """The true substrate concentration, for scoring a method and never for use in one."""
        return self._state[0] * self.s_in

    @property
    def b(self) -> Value:
        """The true biomass, with one row for each species if there are several."""
        return self._biomass(self._state)

    def step(self, D: Value, dt: float) -> Value:
        """Hold the dilution rate D for the time dt, then return the measured s."""
        if not (0 <= dt < math.inf and 0 <= least(D) < math.inf):
            not_negative(D=D, dt=dt)
        if dt:
            self._state = advance(
                lambda t, y: self._rates(t, y, D), self.t, self._state, dt, _TOLERANCE
            )
            self.t += dt
        return self.sensor(self.t, self.s)

    def _biomass(self, y: Sequence[Value]) -> Value:
        b = [unit * np.exp(x) for unit, x in zip(self._units, y[1:], strict=False)]
        return b[0] if len(b) == 1 else np.array(b)

    def _rates(self, t: float, y: Sequence[Value], D: Value) -> list[Value]:
        """The model. Items of y beyond the reactor's own state are ignored."""
        scalar = isinstance(y[0], float)
        s = y[0] * self.s_in
        if (s if scalar else least(s)) < 0:  # a solver's trial, where μ need not exist
            s = clip(s, 0.0, math.inf)
        rates = [D * ((1.0 if self._feed is None else self._feed(t) / self.s_in) - y[0])]
        for i, curve in enumerate(self._curves, 1):
            floor = self._floors[i - 1]
            mu = curve(s)
            rates[0] = rates[0] - mu * (math.exp(y[i]) if scalar else np.exp(y[i]))
            growth = mu - D
            if floor is not None:
                # A decline fades out within 3% of the floor: a jump would stall the solvers.
                growth = clip(growth, 30 * (floor - y[i]) * abs(growth), math.inf)
            rates.append(growth)
        return rates
