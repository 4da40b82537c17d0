"""The bound on the Euclidean norm of each plane's slopes."""

import numpy as np
import pytest
from scipy.optimize import minimize

import cnls

FIRMS = cnls.data.electricity()
COSTS, ENERGY = FIRMS[["OPEX", "CAPEX"]], FIRMS["Energy"]
X, Y = cnls.data.simulate(25, 3, noise=1)
X = X * [1, 3, 0.5]
Z = np.random.default_rng(1).normal(size=(25, 1))
BOUND, ONE = 0.06, X.sum(axis=1)


def norms(fit):
    return np.linalg.norm(fit.beta, axis=1)


@pytest.mark.parametrize("solver", ["structured", "clarabel"])
def test_the_reference_value(solver):
    fit = cnls.fit(COSTS, ENERGY, lipschitz=0.1, solver=solver)
    assert fit.objective == pytest.approx(2831503, rel=1e-6)
    assert 0.0999 < norms(fit).max() <= 0.1 * (1 + 1e-12)


def test_with_one_input_it_is_the_slope_bound():
    ball, box = cnls.fit(ONE, Y, lipschitz=0.002), cnls.fit(ONE, Y, slope_bound=0.002)
    assert ball.ssr == pytest.approx(box.ssr) and ball.ssr > 1.01 * cnls.fit(ONE, Y).ssr
    np.testing.assert_allclose(ball.slope_ranges(), box.slope_ranges(), atol=1e-7)


def test_a_far_bound_changes_the_norm_of_the_unique_slopes_alone():
    fit, plain = cnls.fit(X, Y, lipschitz=1e6), cnls.fit(X, Y)
    assert fit.ssr == pytest.approx(plain.ssr, rel=1e-6)
    assert (norms(fit) <= norms(plain) + 1e-5).all() and (norms(fit) < 0.95 * norms(plain)).any()


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "convex", "monotone": ["none", "decreasing", "increasing"]},
        {"monotone": "none", "ridge": [9, 0, 2], "z": Z, "weights": np.arange(25) % 3},
        {"returns": "constant", "slope_limits": {0: (0.04, None)}},
        {"error": "multiplicative"},
        {"monotone": "none", "loss": "quantile", "tau": 0.8, "lasso": 0.1, "ridge": 1},
    ],
)
def test_two_routes_agree_under_other_options(options):
    solvers = "structured", "clarabel"
    one, other = (cnls.fit(X, Y, lipschitz=BOUND, solver=name, **options) for name in solvers)
    assert one.objective == pytest.approx(other.objective, rel=1e-4)
    assert 0.999 * BOUND < norms(one).max() <= BOUND * (1 + 1e-7)


def test_smooth_ends_at_the_best_line_in_the_ball():
    centred, bound = X - X.mean(axis=0), 0.02
    best = minimize(
        lambda b: np.sum((Y - Y.mean() - centred @ (bound * b)) ** 2), np.zeros(3), tol=1e-13,
        bounds=[(0, None)] * 3, constraints={"type": "ineq", "fun": lambda b: 1 - b @ b},
    )  # fmt: skip
    assert best.x @ best.x == pytest.approx(1)
    assert cnls.fit(X, Y, lipschitz=bound, smooth=1e5).ssr == pytest.approx(best.fun, rel=1e-5)


def test_a_users_model_has_the_bound():
    fit = cnls.solve(cnls.models.original(X, Y, lipschitz=BOUND, pairs=[]))
    assert fit.ssr == pytest.approx(cnls.fit(X, Y, lipschitz=BOUND).ssr, rel=1e-6)


def test_what_cannot_keep_the_bound_says_so():
    fit = cnls.fit(X, Y, lipschitz=BOUND)
    assert "not computed under a lipschitz bound" in " ".join(fit.summary().split())
    for call in (
        fit.slope_ranges,
        lambda: cnls.quantiles(X, Y, (0.4, 0.6), lipschitz=BOUND, solver="piqp"),
        lambda: fit.predict(X, method="minimal"),
        lambda: cnls.abatement(cnls.fit(X[:, :2], Y, bads=X[:, 2], lipschitz=BOUND)),
        lambda: cnls.distance(X, Y, lipschitz=BOUND),
        lambda: cnls.fit(X, Y, lipschitz=BOUND, solver="piqp"),
        lambda: cnls.fit(X, Y, lipschitz=BOUND, formulation="dual"),
    ):
        with pytest.raises(cnls.InputError, match="lipschitz"):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lipschitz": 0}, "lipschitz must be a positive number"),
        ({"lipschitz": [1, 2, 3]}, "lipschitz must be a positive number"),
        ({"lipschitz": 4.5, "slope_limits": {0: (3, 9), 1: (4, 9)}}, "norm under 5, and lipschitz"),
        ({"lipschitz": 2, "slope_limits": {0: (3, 9)}}, "lipschitz and slope_limits cannot all"),
    ],
)
def test_a_bound_that_cannot_hold_is_refused(options, message):
    with pytest.raises(cnls.InputError, match=message):
        cnls.fit(X, Y, **options)


@pytest.mark.parametrize("bound", [{"lipschitz": 0.05}, {"slope_bound": 0.03}])
@pytest.mark.parametrize("returns", ["constant", "non-decreasing"])
def test_many_planes_that_cannot_reach_their_rows(bound, returns):
    """Such planes rule out the split form, which the solver prefers at this size."""
    x, y = cnls.data.simulate(310, 2)
    fit = cnls.fit(x, y, returns=returns, solver="structured", **bound)
    assert fit.status == "optimal" and fit.residuals.mean() > 0


def test_a_logarithm_needs_a_positive_plane_inside_the_ball():
    """The second slope is at most -1, so the first must be above 1 and the norm above 1.414."""
    x, y = np.array([[1.0, 1], [2, 1], [3, 2], [5, 1]]), np.array([1.0, 2, 2, 4])
    options = {"error": "multiplicative", "returns": "constant", "monotone": "none"}
    options["slope_limits"] = {1: (None, -1)}
    assert cnls.fit(x, y, lipschitz=1.45, **options).f.min() > 0
    with pytest.raises(cnls.InputError, match="no plane that is positive"):
        cnls.fit(x, y, lipschitz=1.4, **options)
