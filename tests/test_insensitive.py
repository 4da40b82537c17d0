"""The insensitive loss, and with a ridge, convex support vector regression."""

import numpy as np
import pytest

import cnls

FIRMS = cnls.data.electricity()
COSTS, ENERGY = FIRMS[["OPEX", "CAPEX"]], FIRMS["Energy"]
X, Y = cnls.data.simulate(25, 2, noise=1)
Z = np.random.default_rng(1).normal(size=(25, 1))
LOSS = {"loss": "insensitive", "epsilon": 0.3}


@pytest.mark.parametrize("solver", ["structured", "piqp"])
@pytest.mark.parametrize(
    ("monotone", "epsilon", "value"),
    [("none", 20, 60.25331), ("increasing", 20, 64.92754), ("increasing", 0, 78.36884)],
)
def test_support_vector_regression_has_its_reference_value(solver, monotone, epsilon, value):
    C = 0.01
    fit = cnls.fit(
        COSTS, ENERGY, monotone=monotone, loss="insensitive", epsilon=epsilon, ridge=1 / (2 * C),
        solver=solver,
    )  # fmt: skip
    assert fit.objective == pytest.approx(np.maximum(abs(fit.residuals) - epsilon, 0).sum())
    assert C * fit.objective + np.sum(fit.beta.values**2) / 2 == pytest.approx(value, rel=1e-6)


def test_with_no_margin_it_is_twice_the_median_loss():
    median = cnls.fit(X, Y, loss="quantile", tau=0.5).objective
    assert cnls.fit(X, Y, loss="insensitive", epsilon=0).objective == pytest.approx(2 * median)


@pytest.mark.parametrize("epsilon", [5, 1e6])
def test_a_margin_that_holds_every_row_costs_nothing(epsilon):
    fit = cnls.fit(X, Y, loss="insensitive", epsilon=epsilon)
    assert (fit.status, fit.objective) == ("optimal", 0)


def test_under_a_multiplicative_error_the_margin_is_in_logs():
    options = {"loss": "insensitive", "epsilon": 0.05, "error": "multiplicative"}
    one, other = cnls.fit(X, Y, **options), cnls.fit(X, 1000 * Y, **options, solver="piqp")
    assert 0 < one.objective == pytest.approx(other.objective, rel=1e-5)


def test_smooth_ends_at_the_line_of_this_loss():
    from scipy.optimize import linprog

    design, excess = np.column_stack((np.ones(25), X)), -np.eye(25)
    best = linprog(
        np.r_[0, 0, 0, np.ones(25)], np.block([[design, excess], [-design, excess]]),
        np.r_[Y, -Y] + 0.3, bounds=[(None, None)] + [(0, None)] * 27,
    )  # fmt: skip
    assert cnls.fit(X, Y, **LOSS, smooth=1e7).objective == pytest.approx(best.fun, rel=1e-5)


def test_it_says_what_it_cannot_give():
    fit = cnls.fit(X, Y, z=Z, **LOSS)
    assert np.isnan(fit.delta_se).all() and fit.error_bound is None
    assert "no formula for standard errors" in " ".join(fit.summary().split())
    with pytest.raises(cnls.InputError, match="insensitive loss"):
        cnls.stoned(fit)
    with pytest.raises(cnls.InputError, match="cannot take the insensitive loss"):
        cnls.distance(X, Y, loss="insensitive")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "insensitive"}, "epsilon must be zero or a positive number"),
        ({**LOSS, "epsilon": -1}, "epsilon must be zero or a positive number"),
        ({**LOSS, "tau": 0.5}, "tau has no meaning for loss 'insensitive'"),
        ({"epsilon": 0}, "epsilon has no meaning for loss 'squares'"),
        ({"loss": "quantile", "tau": 0.5, "epsilon": 1}, "epsilon has no meaning"),
        ({**LOSS, "formulation": "dual"}, "cannot take loss"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(cnls.InputError, match=message):
        cnls.fit(X, Y, **options)
