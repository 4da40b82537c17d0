import numpy as np
import pytest
from reference import small_problem
from scipy.optimize import linprog

import cnls


def test_a_known_function_gives_its_pieces_products_and_rates():
    x = np.array([(a, b) for a in range(1, 9) for b in range(1, 5)], float)
    x = x[x[:, 0] != 4]
    fit = cnls.fit(x, np.minimum(3 * x[:, 0], 8 + x[:, 0]) + 2 * x[:, 1])
    row = np.flatnonzero((x == [2, 2]).all(axis=1))[0]
    assert fit.marginal_products()[row] == pytest.approx([3, 2])
    assert fit.elasticities()[row] == pytest.approx([0.6, 0.4])
    assert fit.substitution_rates("x2")[row] == pytest.approx([1.5, 1])
    assert np.isnan(fit.substitution_rates()[-1]).all()  # the top corner's plane is flat
    pieces = fit.pieces()
    assert pieces.observations.sum() == len(x) > len(pieces)
    np.testing.assert_allclose(pieces.iloc[:2, :3], [[8, 1, 2], [0, 3, 2]], atol=1e-6)


def test_elasticities_sum_to_one_under_constant_returns(cost, firms):
    options = {"shape": "convex", "returns": "constant", "error": "multiplicative"}
    fit = cnls.fit(*cost, z=firms.PerUndGr, **options)
    np.testing.assert_allclose(fit.elasticities().sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize("shape", ["concave", "convex"])
@pytest.mark.parametrize("monotone", ["increasing", "decreasing", "none"])
@pytest.mark.parametrize("returns", ["variable", "constant"])
def test_minimal_extrapolation_is_the_lowest_supporting_plane(shape, monotone, returns):
    x, y = small_problem(21)
    fit = cnls.fit(x, y, shape=shape, monotone=monotone, returns=returns)
    points, sign = np.random.default_rng(0).uniform(0, 6, (15, 2)), fit.spec.sign
    slopes = {"increasing": (0, None), "decreasing": (None, 0), "none": (None, None)}[monotone]
    bounds = [(0, 0) if returns == "constant" else (None, None), slopes, slopes]
    rows = -sign * np.c_[np.ones(25), x], -sign * fit.fitted + 1e-9
    programs = [linprog(sign * np.r_[1, point], *rows, bounds=bounds) for point in points]
    expected = [sign * each.fun if each.success else np.nan for each in programs]
    minimal = fit.predict(points, method="minimal", outside="nan")
    np.testing.assert_allclose(minimal, expected, atol=1e-5)
    assert not (sign * (minimal - fit.predict(points)) > 1e-6).any()
    np.testing.assert_allclose(fit.predict(x, method="minimal"), fit.fitted, atol=1e-6)


def test_a_point_outside_the_domain_is_named(production):
    with pytest.raises(cnls.InputError, match=r"1 of 2 points are outside.*rows 1\)"):
        cnls.fit(*production).predict([[900, 900], [1, 1]], method="minimal")
