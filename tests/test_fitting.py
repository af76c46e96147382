"""`fit` against known curves, SciPy's own fit, and the frequencies that its intervals promise."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import curve_fit

import chemostat_id as ci

S = np.linspace(0.05, 0.9, 18)
FORMULAS = {
    "monod": lambda s, m, K: m * s / (K + s),
    "haldane": lambda s, m, K, Ki: m * s / (K + s + s**2 / Ki),
    "aiba": lambda s, m, K, Ki: m * s / (K + s) * np.exp(-s / Ki),
}
TRUTH = {"monod": (0.8, 0.2), "haldane": (1, 0.3, 0.2), "aiba": (0.7, 0.2, 0.6)}


def noisy(model, s=S, noise=0.02, seed=0):
    mu = FORMULAS[model](s, *TRUTH[model])
    return mu + noise * mu.max() * np.random.default_rng(seed).standard_normal(len(s))


def said(fit):
    return " ".join(fit.warnings)


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize(("s_unit", "mu_unit"), [(1, 1), (1e-9, 1e7), (1e8, 1e-12)])
def test_finds_the_formula_at_any_scale(model, s_unit, mu_unit):
    fit = ci.fit(S * s_unit, noisy(model, noise=0) * mu_unit)
    expected = np.multiply(TRUTH[model], [mu_unit, s_unit, s_unit][: len(TRUTH[model])])
    assert fit.model == fit.ranking[0].model == model and len(fit.ranking) == 3
    assert list(fit.parameters.values()) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("model", FORMULAS)
def test_agrees_with_curve_fit(model):
    mu = noisy(model)
    best, covariance = curve_fit(FORMULAS[model], S, mu, TRUTH[model], xtol=1e-13, ftol=1e-13)
    fit = ci.fit(S, mu, model.upper())
    assert list(fit.parameters.values()) == pytest.approx(best, rel=1e-5)
    assert list(fit.standard_errors.values()) == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-3)
    assert fit.rss == pytest.approx(np.sum((mu - FORMULAS[model](S, *best)) ** 2))
    assert fit(0.5) == pytest.approx(FORMULAS[model](0.5, *best))
    assert fit.warnings == []


def inside(fit, truth):
    return [low < x < high for x, (low, high) in zip(truth, fit.intervals.values(), strict=True)]


def test_intervals_are_positive_and_hold_the_truth_95_times_in_100():
    fits = [ci.fit(S, noisy("haldane", noise=0.06, seed=seed), "haldane") for seed in range(100)]
    assert all(
        0 < fit.intervals[k][0] < x < fit.intervals[k][1]
        for fit in fits
        for k, x in fit.parameters.items()
    )
    assert any(fit.parameters["K_s"] < 2 * fit.standard_errors["K_s"] for fit in fits)
    assert 0.9 <= np.mean([inside(fit, TRUTH["haldane"]) for fit in fits]) <= 0.99


def test_intervals_of_a_curve_respect_its_correlated_errors():
    def root(s):
        return 0.003 * np.column_stack([np.ones_like(s), np.cos(4 * s), np.sin(7 * s)])

    class Curve(SimpleNamespace):
        s_range, warnings = (0.05, 0.9), ["from the log"]

        def __call__(self, s):
            return FORMULAS["haldane"](s, *TRUTH["haldane"]) + root(s) @ self.draw

        def covariance(self, s):
            return root(s) @ root(s).T

    curves = [Curve(draw=draw) for draw in np.random.default_rng(1).standard_normal((80, 3))]
    fits = [ci.fit(curve, model="haldane") for curve in curves]
    assert 0.88 <= np.mean([inside(fit, TRUTH["haldane"]) for fit in fits]) <= 0.995
    assert fits[0].warnings == ["from the log"]
    assert "fit is poor" in said(ci.fit(curves[0], "monod"))


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("model", ["haldane", "aiba", None])
def test_warns_of_no_inhibition(model, noise):
    fit = ci.fit(S, noisy("monod", noise=noise), model)
    assert "no inhibition" in said(fit) and fit.model == (model or "monod")


@pytest.mark.parametrize("noise", [0, 0.002, 0.02])
@pytest.mark.parametrize("model", ["haldane", None])
def test_warns_of_points_near_the_peak_only(model, noise):
    s = np.linspace(0.17, 0.35, 12)
    assert "cannot be told apart" in said(ci.fit(s, noisy("haldane", s, noise), model))


def test_warns_where_rates_never_level_off():
    assert "do not determine" in said(ci.fit(S, 2 * S, "monod"))


def test_warns_of_a_poor_fit():
    s = np.linspace(0.02, 1, 40)
    hump = 0.04 * np.exp(-(((s - 0.65) / 0.08) ** 2))
    assert "wrong shape" in said(ci.fit(s, noisy("haldane", s, 0.005) + hump))
    assert "fit is poor" in said(ci.fit(s, np.random.default_rng(0).uniform(size=40)))
    assert "fit is poor" in said(ci.fit(S, noisy("haldane"), "monod"))


def test_counts_missing_points_and_accepts_traced_ones():
    mu = noisy("haldane")
    fit = ci.fit(SimpleNamespace(s=[*S, 0.3], mu=[*mu, np.nan]), model="haldane")
    assert fit.n == 18 and "1 of 19" in said(fit)
    assert fit.parameters == ci.fit(S, mu, "haldane").parameters


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [1, 2, 2], "haldane"), "Too few points"),
        (([1, 1, 1, 0], [1, 2, 2, 0], "monod"), "Too few points"),
        (([], []), "Too few points"),
        ((S, S[1:]), "same length"),
        ((S,), "mu is missing"),
        ((-S, S), "0 or more"),
        ((S, 0 * S), "no growth"),
        ((S, S * np.inf), "infinite"),
        ((["a"], [1]), "numbers only"),
        ((S, S, "hill"), "choose one of monod"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        ci.fit(*arguments)
