"""What sampling does to the simple law, for one who knows μ.

Near the steady state at s̄, the error e = s − s̄ obeys e′ = (s_in − s̄)·(u − μ′(s̄)·e), with
u = D − μ(s̄). Holding u for one period gives the map e ← a·e + c·u.
"""

import numpy as np
from scipy.special import exprel

from ._checks import Value, finite, positive
from .kinetics import Kinetics
from .stability import slope


def _exponent(mu: Kinetics, s_bar: Value, s_in: Value, dt: Value) -> tuple[Value, Value]:
    """The slope m = μ′(s̄), and x = m·(s_in − s̄)·dt."""
    positive(s_in=s_in, dt=dt)
    finite(s_bar=s_bar)
    s_bar = np.asarray(s_bar, dtype=float)
    if np.any((s_bar <= 0) | (s_bar >= s_in)):
        raise ValueError(f"s_bar is {s_bar}, outside (0, s_in): give a value between 0 and {s_in}.")
    m = slope(mu, s_bar, s_in)
    return m, m * (s_in - s_bar) * dt


def amplification(mu: Kinetics, s_bar: Value, s_in: Value, dt: Value) -> Value:
    """The factor a = exp(−μ′(s̄)·(s_in − s̄)·dt) by which an error grows while D is held.

    The preprint leaves out the biomass, s_in − s̄, without which the exponent has a unit.

    >>> print(f"{amplification(ci.Haldane(1, 1, 0.1), 0.5, 1, 5):.3f}")
    1.264
    """
    return np.exp(-_exponent(mu, s_bar, s_in, dt)[1])


def gain_window(
    mu: Kinetics, s_bar: Value, s_in: Value, dt: Value, *, late: bool = False
) -> tuple[Value, Value]:
    """The gains low < G1 < high for which the sampled simple law is locally stable at s̄.

    With m = μ′(s̄) and x = m·(s_in − s̄)·dt, low is −m, and high is m·coth(x/2), or m/(1 − e⁻ˣ)
    with late readings. Both come in the shape to which the arguments broadcast. Where
    high ≤ low, which takes late readings, no gain is stable.

    Args:
        mu: The growth curve.
        s_bar: The steady state.
        s_in: Substrate in the feed.
        dt: The sampling period.
        late: Whether each reading arrives one period after it was taken.

    >>> low, high = gain_window(ci.Haldane(1, 1, 0.1), 0.5, 1, dt=1)
    >>> print(f"{low:.4f} {high:.4f}")
    0.0938 4.0007
    """
    m, x = _exponent(mu, s_bar, s_in, dt)
    # 1/c. As exprel(−x) = (1 − e⁻ˣ)/x is 1 at x = 0, the peak needs no case of its own.
    inverse = 1 / (np.subtract(s_in, s_bar) * dt * exprel(-x))
    high = inverse if late else 2 * inverse - m
    return np.zeros_like(high) - m, high
