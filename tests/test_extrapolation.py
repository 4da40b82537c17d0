"""Minimal extrapolation against the primal linear program, for every kind of plane row."""

import numpy as np
import pytest
from scipy.optimize import linprog

import cnls
from cnls.results import mixes

OPTIONS = [
    {},
    {"monotone": "none"},
    {"monotone": "decreasing"},
    {"slope_bound": 0.7},
    {"returns": "constant"},
    {"returns": "constant", "monotone": "none"},
    {"returns": "non-increasing"},
    {"returns": "non-decreasing"},
]


def problem(m, shape="concave", n=40):
    rng = np.random.default_rng(m)
    x = rng.uniform(1, 5, (n, m))
    y = (x ** (0.5 if shape == "concave" else 1.5)).sum(axis=1) + rng.normal(0, 0.2, n)
    return x, y, np.vstack((rng.uniform(-1, 7, (12, m)), rng.uniform(2, 4, (8, m)), x[:3]))


def check(fit, points):
    sign, rows, x = fit.spec.sign, fit.spec.plane_rows(fit.sample), fit.sample.x
    table = np.c_[rows.intercept, rows.slopes]
    left = np.vstack((-sign * np.c_[np.ones(fit.n), x], table, -table[rows.equal]))
    right = np.r_[-sign * fit.f, rows.bound, -rows.bound[rows.equal]]
    programs = [linprog(sign * np.r_[1, at], left, right, bounds=(None, None)) for at in points]
    expected = [sign * each.fun if each.success else np.nan for each in programs]
    minimal = fit.predict(points, method="minimal", outside="nan")
    np.testing.assert_allclose(minimal, expected, atol=1e-5)
    np.testing.assert_allclose(fit.predict(x, method="minimal"), fit.f, atol=1e-6)


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("shape", ["concave", "convex"])
@pytest.mark.parametrize("options", OPTIONS)
def test_every_plane_row_is_obeyed(m, shape, options):
    x, y, points = problem(m, shape)
    check(cnls.fit(x, y, shape=shape, solver="piqp", **options), points)


def test_a_row_that_joins_two_slopes():
    x, y, points = problem(2)
    check(cnls.fit(x, y, slope_ratios={(0, 1): (0.5, 2)}, solver="piqp"), points)


@pytest.mark.parametrize("monotone", ["increasing", "none"])
@pytest.mark.parametrize("kind", ["grid", "collinear", "one value"])
def test_degenerate_inputs(kind, monotone):
    x, y, points = problem(3)
    if kind == "grid":
        x, points = x.round(), points.round()
    elif kind == "collinear":
        x[:, 2], points[8:, 2] = x[:, 0], points[8:, 0]
    else:
        x, points = np.full((40, 1), 2.0), np.c_[[1.0, 2.0, 3.0]]
    check(cnls.fit(x, y, monotone=monotone, solver="piqp"), points)


def test_only_an_unproved_answer_goes_to_scipy(monkeypatch):
    x, y, points = problem(3)
    fit, asked, solve = cnls.fit(x, y, solver="piqp"), [], mixes._solve_one
    monkeypatch.setattr(mixes, "BATCH_ENTRIES", 16 * 7)
    monkeypatch.setattr(mixes, "_solve_one", lambda *given: asked.append(1) or solve(*given))
    check(fit, points)
    assert not asked
    monkeypatch.setattr(mixes, "SMALLEST_PIVOT", 0.3)  # the ratio test now goes wrong
    check(fit, points)
    assert asked
