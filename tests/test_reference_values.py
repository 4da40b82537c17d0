import numpy as np
import pytest
from reference import HOUSE_INPUTS, PRODUCTION_SSR, SHAPES, slsqp_ssr, small_problem, violation

import cnls

SOLVERS = ["structured", "piqp", "highs"]


def assert_matches(x, y, ssr, **keywords):
    fit = cnls.fit(x, y, **keywords)
    assert (fit.status, fit.solver) == ("optimal", keywords["solver"])
    assert fit.ssr == pytest.approx(ssr, rel=1e-6)
    assert violation(fit, x) <= 1e-6 * np.std(y)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("data", "shape", "monotone", "ssr"),
    [
        ("production", "concave", "increasing", PRODUCTION_SSR),
        ("production", "concave", "none", 2335237.482),
        ("cost", "convex", "increasing", 45469575.90),
        ("cost", "convex", "none", 37126923.49),
    ],
)
def test_electricity(request, solver, data, shape, monotone, ssr):
    x, y = request.getfixturevalue(data)
    assert_matches(x, y, ssr, solver=solver, shape=shape, monotone=monotone)


@pytest.mark.parametrize("solver", SOLVERS)
def test_baltimore(solver):
    houses = cnls.data.baltimore()
    assert_matches(houses[HOUSE_INPUTS.split(",")], np.log(houses.PRICE), 9.7132034, solver=solver)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("n", "ssr"), [(50, 5269.38791), (200, 12418.86695)])
def test_small_simulations(solver, n, ssr):
    assert_matches(*cnls.data.simulate(n, 4), ssr, solver=solver)


@pytest.mark.parametrize(
    ("solver", "m", "noise", "ssr"),
    [
        ("structured", 2, 10, 71388.13892),
        ("structured", 4, 10, 71360.07087),
        ("structured", 8, 10, 52975.62048),
        ("structured", 4, 0.3, 44.612042),
        ("piqp", 2, 10, 71388.13892),
        ("piqp", 4, 10, 71360.07087),
    ],
)
def test_700_rows(solver, m, noise, ssr):
    assert_matches(*cnls.data.simulate(700, m, noise=noise), ssr, solver=solver)


@pytest.mark.parametrize(("shape", "monotone"), SHAPES)
def test_every_shape_against_slsqp(shape, monotone):
    x, y = small_problem(1, n=12)
    ssr = slsqp_ssr(x, y, shape, monotone)
    for solver in ("structured", "piqp"):
        assert_matches(x, y, ssr, solver=solver, shape=shape, monotone=monotone)


@pytest.mark.parametrize("shape", ["concave", "convex"])
@pytest.mark.parametrize("monotone", ["increasing", "decreasing", "none"])
def test_one_input_method_against_piqp(shape, monotone):
    x, y = small_problem(2, n=150, m=1)
    x, keywords = x.round(1), {"shape": shape, "monotone": monotone}
    direct, stock = (cnls.fit(x, y, solver=each, **keywords) for each in ("structured", "piqp"))
    np.testing.assert_allclose(direct.fitted, stock.fitted, atol=1e-5)


def test_many_rows_of_one_input():
    x, y = cnls.data.simulate(30_000, 1, noise=0.1)
    fit = cnls.fit(x, y)
    assert (fit.status, fit.solver) == ("optimal", "structured")
    assert np.abs(fit.fitted - np.sqrt(x[:, 0])).mean() < 0.005
    np.testing.assert_allclose(fit.predict(x), fit.fitted, atol=1e-8)
    assert np.diff(fit.beta[np.argsort(x[:, 0]), 0]).max() < 1e-9


def test_many_equal_rows_fit_as_their_means():
    rng = np.random.default_rng(0)
    sites, site = rng.uniform(1, 9, (40, 3)), rng.integers(40, size=20_000)
    y = np.sqrt(sites[site]).sum(axis=1) + rng.normal(0, 5, len(site))
    counts = np.bincount(site)
    means = cnls.fit(sites, np.bincount(site, y) / counts, weights=counts, solver="clarabel")
    np.testing.assert_allclose(cnls.fit(sites[site], y).fitted, means.fitted[site], atol=1e-4)


def test_a_point_almost_on_a_face_of_the_hull_gets_its_steep_plane():
    x, y = cnls.data.simulate(700, 8, seed=3)
    fit = cnls.fit(x, y)
    assert fit.status == "optimal" and violation(fit, x) <= 1e-6 * y.std()
    assert (fit.beta * x.std(axis=0)).max() > 1e3 * y.std()
