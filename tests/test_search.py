"""The searches that skip pairs agree with the plain product, and the slopes with NNLS."""

import numpy as np
import pytest
from scipy.optimize import nnls

import cnls
from cnls.driver.standardised import Standardised
from cnls.models.problem import planes, search
from cnls.models.spec import Spec
from cnls.proof import least_norm, slopes


def cloud(kind, m, n=900):
    rng = np.random.default_rng(m)
    x = rng.normal(size=(n, m))
    if kind == "noise":
        return x, rng.normal(size=n), rng.standard_cauchy((n, m))
    if kind == "ties":
        x = x.round()
    if kind == "facets":
        beta = rng.normal(size=(12, m))
        values = x @ beta.T + rng.normal(size=12)
        noisy = beta[values.argmin(axis=1)] + 1e-8 * rng.normal(size=(n, m))
        return x, values.min(axis=1) + 1e-8 * rng.normal(size=n), noisy
    scale = 10.0 ** np.linspace(-8, 8, m) if kind == "scales" else 1.0
    return x * scale, -(x**2).sum(axis=1), -2 * x / scale


@pytest.fixture
def small_boxes(monkeypatch):
    limits = {"FEW_PAIRS": 50, "FEW_TILTS": 1, "TILTS_FOR_BOXES": 0, "THREADED_PAIRS": 0}
    for name, value in limits.items():
        monkeypatch.setattr(search, name, value)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("m", [2, 5])
@pytest.mark.parametrize("kind", ["smooth", "facets", "ties", "scales", "noise"])
def test_the_highest_point_is_that_of_all_pairs(small_boxes, kind, m, threads):
    x, f, beta = cloud(kind, m)
    with search.search_threads(threads):
        highest, lowest = planes.highest(x, f, beta)[0], planes.lowest_plane(-f, beta, x)[0]
    np.testing.assert_allclose(highest, (f - beta @ x.T).max(axis=1), rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(lowest, (x @ beta.T - f).min(axis=1), rtol=1e-13, atol=1e-13)


def test_threads_share_a_plain_product(monkeypatch):
    monkeypatch.setattr(search, "THREADED_PAIRS", 0)
    x, f, beta = cloud("noise", 3, n=11)
    with search.search_threads(2):
        assert list(planes.highest(x, f, beta)[1]) == list((f - beta @ x.T).argmax(axis=1))


def test_most_pairs_are_skipped_but_no_violation_is(monkeypatch):
    x, f, beta = cloud("smooth", 2, n=20_000)
    multiplied, multiply = [], search._best_columns

    def counted(factors, table):
        multiplied.append(factors.shape[1] * table.shape[1])
        return multiply(factors, table)

    monkeypatch.setattr(search, "_best_columns", counted)
    assert planes.worst_violation(x, f, beta) < 1e-13
    assert sum(multiplied) < 0.1 * len(x) ** 2
    x[7], f[7], beta[7] = x[9], f[9] + 1e-11, beta[9]
    assert planes.worst_violation(x, f, beta) == pytest.approx(1e-11, rel=1e-3, abs=0)
    assert list(np.flatnonzero(planes.violations(x, f, beta) > 1e-12)) == [7]


@pytest.mark.parametrize("spoiled", [0, 1, 2])
def test_a_value_that_is_no_number_is_not_skipped(small_boxes, spoiled):
    arrays = cloud("smooth", 2)
    arrays[spoiled][5] = np.nan
    assert np.isnan(planes.worst_violation(*arrays))


def least_distance(normals, floors):
    """Lawson and Hanson's reduction of min |b|, with normals @ b >= floors, to NNLS."""
    table, target = np.vstack((normals.T, floors)), np.eye(normals.shape[1] + 1)[-1]
    left = table @ nnls(table, target)[0] - target
    return -left[:-1] / left[-1]


@pytest.mark.parametrize(
    "options", [{}, {"monotone": "none"}, {"returns": "constant"}, {"slope_bound": 0.2}]
)
def test_the_slopes_are_the_smallest_that_support_a_fit(monkeypatch, options):
    monkeypatch.setattr(least_norm, "BATCH_ENTRIES", 9 * 50)
    monkeypatch.setattr(least_norm, "MANY_PAIRS", 0)
    fit = cnls.fit(*cnls.data.simulate(120, 3), solver="piqp", **options)
    data = Standardised(fit.sample, fit.spec)
    x, rows, f = data.problem.x, data.problem.rows.inequalities, np.empty(fit.n)
    f[data.problem.site] = (fit.f - data.scaling.y_centre) / data.scaling.y_scale
    beta = slopes.supporting_slopes(data.problem, f)
    assert planes.worst_violation(x, f, beta) < 2e-8
    for j in range(fit.n):
        normals = np.vstack((x - x[j], rows.steps(x)[j]))
        floors = np.r_[f - f[j], rows.intercept * f[j] - rows.bound] - 1e-10
        np.testing.assert_allclose(beta[j], least_distance(normals, floors), atol=1e-4)


def test_a_site_that_nothing_supports_keeps_its_fallback():
    X = cnls.data.simulate(200, 2)[0]
    sample = cnls.fit(X[:3], np.ones(3)).sample
    sample = type(sample)(X, X[:, 0], X[:, :0], np.ones(200), sample.x_names, "y", ())
    problem = Standardised(sample, Spec(monotone="none")).problem
    f, middle = -(problem.x**2).sum(axis=1), np.abs(problem.x).sum(axis=1).argmin()
    f[middle] -= 1
    beta = slopes.least_norm_slopes(problem, f, np.full((200, 2), np.nan))
    assert list(np.flatnonzero(np.isnan(beta[:, 0]))) == [middle]
    assert slopes.supporting_slopes(problem, f) is None
    assert slopes.mended_slopes(problem, f, np.array([middle]), 0.1) is None
    assert slopes.mended_slopes(problem, f, np.array([middle]), 2.0).shape == (1, 2)
