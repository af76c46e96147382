"""Growth curves. Any function of s is one; these three are the usual formulas.

A curve is evaluated by calling it, and in no other way. Parameters and s may be arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._checks import Value, positive

Kinetics = Callable[[Value], Value]


@dataclass(frozen=True)
class _Formula:
    mu_max: Value
    K_s: Value

    def __post_init__(self) -> None:
        positive(**vars(self))


@dataclass(frozen=True)
class Monod(_Formula):
    """Growth that saturates: μ(s) = mu_max·s / (K_s + s).

    >>> ci.Monod(mu_max=1, K_s=0.5)(0.5)
    0.5
    """

    def __call__(self, s: Value) -> Value:
        return self.mu_max * s / (self.K_s + s)


@dataclass(frozen=True)
class Haldane(_Formula):
    """Growth that its substrate inhibits: μ(s) = mu_max·s / (K_s + s + s²/K_i).

    >>> round(ci.Haldane(1, 1, 0.1)(0.5), 6)  # the paper's curve
    0.125
    """

    K_i: Value

    def __call__(self, s: Value) -> Value:
        return self.mu_max * s / (self.K_s + s + s * s / self.K_i)


@dataclass(frozen=True)
class Aiba(_Formula):
    """Exponential inhibition: μ(s) = mu_max·s / (K_s + s) · exp(−s/K_i).

    >>> print(f"{ci.Aiba(1, 1, 1)(1.0):.4f}")
    0.1839
    """

    K_i: Value

    def __call__(self, s: Value) -> Value:
        return self.mu_max * s / (self.K_s + s) * np.exp(-s / self.K_i)


#: The formulas by name, for chapters, fits and the command line.
MODELS: dict[str, type[Monod] | type[Haldane] | type[Aiba]] = {
    "monod": Monod,
    "haldane": Haldane,
    "aiba": Aiba,
}


def named(kinetics: str, mu_max: float, K_s: float, K_i: float) -> Kinetics:
    """The curve that a chapter's flat parameters describe. Monod ignores K_i."""
    model = MODELS.get(str(kinetics).lower())
    if model is None:
        raise ValueError(f"kinetics is {kinetics!r}: choose one of {', '.join(MODELS)}.")
    values = (mu_max, K_s) if model is Monod else (mu_max, K_s, K_i)
    return model(*values)


def evaluate(mu: Kinetics, s: Value) -> Value:
    """μ on an array of s, also where mu takes only one number at a time."""
    s = np.asarray(s, dtype=float)
    try:
        values = mu(s) + np.zeros_like(s)
    except (TypeError, ValueError):
        values = np.vectorize(mu, otypes=[float])(s)
    bad = ~np.isfinite(values)
    if bad.any():
        where = np.broadcast_to(s, bad.shape)[bad].flat[0]
        raise ValueError(
            f"mu returns {np.asarray(values)[bad].flat[0]} at s = {where:.6g}: "
            "give a growth curve that is finite from 0 to s_in."
        )
    return values
