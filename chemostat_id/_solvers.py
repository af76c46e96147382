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


def rk4(
    f: Rates, t: float, y: Sequence[Value], h: float, k1: Sequence[Value]
) -> tuple[list[Value], Sequence[Value]]:
    """One classical Runge–Kutta step from slope k1: the new state, and the last stage."""
    half, sixth, each = h / 2, h / 6, range(len(y))
    k2 = f(t + half, [y[i] + half * k1[i] for i in each])
    k3 = f(t + half, [y[i] + half * k2[i] for i in each])
    k4 = f(t + h, [y[i] + h * k3[i] for i in each])
    return [y[i] + sixth * (k1[i] + k4[i] + 2 * (k2[i] + k3[i])) for i in each], k4


def advance(f: Rates, t: float, y: Sequence[Value], dt: float, tol: float) -> list[Value]:
    """The state after dt, for components of order one.

    The slope at a step's end, less the last stage, gives the error of an embedded third-order
    formula. Where a few steps cannot meet `tol` the problem is stiff, and LSODA takes over.
    """
    steps = 1
    while steps <= 8:
        h, new, error = dt / steps, list(y), 0.0
        try:
            slope = f(t, y)
            for i in range(steps):
                new, k4 = rk4(f, t + i * h, new, h, slope)
                slope = f(t + (i + 1) * h, new)
                gap = sum(abs(a - b) for a, b in zip(slope, k4, strict=True))
                error += h / 6 * (gap if isinstance(gap, float) else float(np.max(gap)))
        except (ArithmeticError, ValueError):  # a trial stage left the curve's domain
            break
        if error <= tol:
            return new
        if not error < math.inf:
            break
        steps = math.ceil(1.1 * steps * (error / tol) ** (1 / 3))
    end = lsoda(f, y, [t, t + dt], tol / 100, tol / 1000)[-1]
    return end.tolist() if end.ndim == 1 else list(end)
