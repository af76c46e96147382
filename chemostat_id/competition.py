"""Section 6: where two growth curves cross, and how far a drift gets beyond the crossover."""

from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import expit, logit

from ._checks import Value, positive
from .kinetics import Kinetics, evaluate
from .stability import roots

_EQUAL = 1e-11  # growth rates that differ by less than this fraction are the same
_ENDS = {"down": -100.0, "up": 36.0}  # logit(s/s_in) where s is 0 or s_in, to round-off


def _gap(mu1: Kinetics, mu2: Kinetics) -> Kinetics:
    """μ1 − μ2, and exactly 0 where only round-off separates them."""
    for name, mu in (("mu1", mu1), ("mu2", mu2)):
        if not callable(mu):
            raise ValueError(f"{name} is {mu!r}: give a function of s, such as Monod(1, 0.1).")

    def gap(s: Value) -> Value:
        first, second = evaluate(mu1, s), evaluate(mu2, s)
        return (first - second) * (abs(first - second) > _EQUAL * abs(first))

    return gap


def crossovers(mu1: Kinetics, mu2: Kinetics, s_in: float) -> list[float]:
    """The concentrations in (0, s_in) at which the faster species changes, in rising order.

    Two crossovers less than s_in/2000 apart may be missed.

    >>> from chemostat_id.competition import crossovers
    >>> print(np.round(crossovers(ci.Monod(1, 0.1), ci.Monod(1.5, 0.4), s_in=1), 6))
    [0.5]
    """
    positive(s_in=s_in)
    return roots(_gap(mu1, mu2), 0, s_in)


def s_loss(
    mu1: Kinetics,
    mu2: Kinetics,
    s_start: float,
    s_in: float,
    *,
    direction: Literal["up", "down"] | None = None,
) -> float:
    """Where a species that is suppressed at s_start has regained its share, under a slow drift.

    The reference drifts as s̄′ = ε·s̄·(s_in − s̄) through a crossover. The result is the first s
    after s_start at which ∫ (μ1(σ) − μ2(σ)) / (σ·(s_in − σ)) dσ, taken from s_start, is 0 again.
    It holds as ε → 0, for a species that can become arbitrarily rare.

    Args:
        mu1: One growth curve.
        mu2: The other. Their order does not matter.
        s_start: Where the drift starts.
        s_in: Substrate in the feed.
        direction: The way s̄ moves. It is needed only if there is a loss point on either side.

    Raises:
        ValueError: If the curves never cross, s_start is on a crossover, or no loss point exists.

    >>> print(f"{ci.s_loss(ci.Monod(1, 0.1), ci.Monod(1.5, 0.4), s_start=0.9, s_in=1):.6f}")
    0.144256
    """
    positive(s_start=s_start, s_in=s_in)
    if np.ndim(s_start) or np.ndim(s_in):
        raise ValueError("s_start and s_in must be single numbers: call s_loss once for each.")
    if s_start >= s_in:
        raise ValueError(f"s_start is {s_start:g}, outside (0, s_in): give less than {s_in:g}.")
    if direction not in (None, *_ENDS):
        raise ValueError(f"direction is {direction!r}: choose 'up' or 'down'.")
    gap, crossings = _gap(mu1, mu2), crossovers(mu1, mu2, s_in)
    if not crossings:
        raise ValueError(
            f"The curves never cross between 0 and s_in = {s_in:g}, so a suppressed species never "
            "recovers and there is no loss point. Check the curves and s_in."
        )
    if gap(s_start) == 0 or min(abs(s / s_start - 1) for s in crossings) < 1e-8:
        raise ValueError(
            f"s_start = {s_start:g} is on a crossover, where both species grow equally fast and "
            "neither is suppressed: start to one side of it."
        )

    sides = {"down": crossings[0] < s_start, "up": crossings[-1] > s_start}
    ways = [way for way, ahead in sides.items() if ahead and direction in (None, way)]
    if not ways:
        raise ValueError(
            f"There is no crossover on the way {direction} from s_start = {s_start:g}, and so no "
            "loss point: drift the other way."
        )
    found = [_balance(gap, s_start, s_in, crossings, _ENDS[way]) for way in ways]
    points = [s for s in found if s is not None]
    if not points:
        raise ValueError(
            f"No loss point exists from s_start = {s_start:g}: beyond the crossover, the "
            "suppressed species never regains what it lost before it. Start nearer to a "
            f"crossover (s = {', '.join(f'{s:.4g}' for s in crossings)})."
        )
    if len(points) > 1:
        raise ValueError(
            f"s_start = {s_start:g} lies between crossovers, with a loss point on either side "
            f"({points[0]:.6g} and {points[1]:.6g}): give direction='down' or direction='up'."
        )
    return points[0]


def _balance(
    gap: Kinetics, s_start: float, s_in: float, crossings: list[float], end: float
) -> float | None:
    """The first zero of the integral on the way to `end`, if it has one.

    In u = logit(s/s_in), which moves at a constant speed, the integrand is just μ1 − μ2.
    """
    start, leader = logit(s_start / s_in), np.sign(gap(s_start))
    size = abs(gap(np.linspace(0, s_in, 101))).max()

    def lead(u: float) -> float:
        return float(leader * gap(s_in * expit(u)) / size)

    def total(b: float, a: float, before: float) -> float:
        # full_output: a kinked curve would set off a warning about digits that do not matter.
        return before + quad(lead, *sorted((a, b)), epsabs=1e-13, epsrel=1e-10, full_output=1)[0]

    # Between these marks the integral is monotonic, so no zero can hide.
    marks = np.union1d(np.linspace(start, end, 50), logit(np.divide(crossings, s_in)))
    marks = marks[marks >= start] if end > start else marks[marks <= start][::-1]
    before = 0.0
    for a, b in pairwise(marks):
        after = total(b, a, before)
        if after <= 0 < before:
            return float(s_in * expit(brentq(total, a, b, args=(a, before), xtol=1e-12)))
        before = after
    # Curves that stay apart at the very end make the integral diverge, so its zero is there.
    return float(s_in * expit(end)) if lead(end) < -1e-9 else None
