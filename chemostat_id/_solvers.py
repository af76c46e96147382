"""The two integrators: LSODA for long stretches, and Runge–Kutta for one sampling period.

A state is a list whose items are floats, or arrays for an ensemble. Plain floats matter: numpy
costs a microsecond a call, which is more than the model's arithmetic.
"""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from ._checks import Value

Rates = Callable[[float, Sequence[Value]], Sequence[Value]]


def clip(x: Value, low: Value, high: Value) -> Value:
    if isinstance(x, float) and isinstance(low, float) and isinstance(high, float):
        return low if x < low else high if x > high else x
    return np.minimum(np.maximum(x, low), high)


def least(x: Value) -> float:
    """The least of x, or NaN. On an ensemble, argmin takes a third of the time that min does."""
    return x.item(x.argmin()) if isinstance(x, np.ndarray) else x


def lsoda(
    f: Rates, y: Sequence[Value], times: Value, rtol: float, atol: Value, hmax: float = 0.0
) -> np.ndarray:
    """The states at `times`, with shape (time, component[, reactor]).

    `odeint` and not `solve_ivp`: its stepping is compiled, so the same accuracy comes much sooner.
    """
    start = np.stack(np.broadcast_arrays(*y, f(times[0], y)[0])[:-1], axis=-1).astype(float)
    shape, band = start.shape, {}
    if start.ndim == 1:

        def flat(t: float, v: np.ndarray) -> Value:
            return f(t, v.tolist())
    else:
        band = {"ml": len(y) - 1, "mu": len(y) - 1}  # reactors do not interact

        def flat(t: float, v: np.ndarray) -> Value:
            rates = f(t, list(np.moveaxis(v.reshape(shape), -1, 0)))
            return np.stack(np.broadcast_arrays(*rates), axis=-1).ravel()

    atol = np.broadcast_to(atol, shape).ravel()
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            out = odeint(
                flat, start.ravel(), times, tfirst=True, rtol=rtol, atol=atol, hmax=hmax,
                mxstep=100_000, **band,
            )  # fmt: skip
        except ODEintWarning:
            out = np.array(np.nan)
    if not np.isfinite(out).all():
        raise ValueError(
            f"The solver failed after t = {times[0]:.6g}: check that mu, the sensor and the law "
            "return finite numbers (not NaN) and do not jump."
        )
    return np.moveaxis(out.reshape(len(times), *shape), -1, 1)


def kutta(f: Rates, t: float, y: Sequence[Value], h: float) -> tuple[list[Value], list[Value]]:
    """One step of Kutta's third-order formula: the new state, and its gap to the midpoint rule."""
    each = range(len(y))
    k1 = f(t, y)
    k2 = f(t + h / 2, [y[i] + h / 2 * k1[i] for i in each])
    middle = [y[i] + h * k2[i] for i in each]
    change = [k2[i] - k1[i] for i in each]
    k3 = f(t + h, [middle[i] + h * change[i] for i in each])
    gap = [h / 6 * (k3[i] - k2[i] - change[i]) for i in each]
    return [middle[i] + gap[i] for i in each], gap


def advance(f: Rates, t: float, y: Sequence[Value], dt: float, tol: float) -> list[Value]:
    """The state after dt, for components of order one.

    A sampling period is usually short enough for one step. Where a few steps cannot keep the gap
    below `tol` the problem is stiff, and LSODA takes over.
    """
    steps = 1
    while steps <= 12:
        h, new, error = dt / steps, list(y), 0.0
        try:
            for i in range(steps):
                new, gaps = kutta(f, t + i * h, new, h)
                for gap in gaps:
                    size = abs(gap)
                    error += size if isinstance(size, float) else size.item(size.argmax())
        except (ArithmeticError, ValueError):  # a trial stage left the curve's domain
            break
        if error <= tol * steps:
            return new
        if not error < math.inf:
            break
        steps = math.ceil(1.1 * steps * (error / (tol * steps)) ** (1 / 3))
    end = lsoda(f, y, [t, t + dt], tol / 1000, tol / 10_000)[-1]
    return end.tolist() if end.ndim == 1 else list(end)
