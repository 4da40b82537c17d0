"""`error_bound` holds against another solver's optimum, and is small enough to be of use."""

import pickle

import numpy as np
import pytest

import cnls
from cnls.driver.standardised import Standardised
from cnls.models.problem.arrays import Solution
from cnls.proof.certificate import Certificate
from cnls.proof.distance import error_bound

X, Y = cnls.data.simulate(70, 3, noise=3)
RNG = np.random.default_rng(0)
OPTIONS = [
    {},
    {"loss": "expectile", "tau": 0.9},
    {"weights": 50 * RNG.integers(0, 5, 70)},
    {"z": RNG.normal(size=70), "ridge": 3.0},
    {"returns": "constant", "shape": "convex"},
]


def attempt(*data, **keywords):
    try:
        return cnls.fit(*data, **keywords)
    except cnls.NotCertifiedError as error:
        return error.fit


def distance(fit, best):
    return np.sqrt(np.average((fit.residuals - best.residuals) ** 2, weights=fit.sample.weights))


@pytest.mark.parametrize("options", OPTIONS)
def test_it_bounds_the_distance_of_stopped_and_loose_fits(options):
    best = cnls.fit(X, Y, solver="piqp", tolerance=1e-8, **options)
    limits = [{"max_rounds": rounds} for rounds in (1, 2, 4, 6, 8, 10, 13)]
    limits += [{"tolerance": tolerance} for tolerance in (1e-2, 1e-4, 1e-6)]
    fits = [attempt(X, Y, solver="structured", **options, **limit) for limit in limits]
    fits += [attempt(X, Y, solver="piqp", max_rounds=rounds, **options) for rounds in (1, 2)]
    shares = [distance(fit, best) / fit.error_bound for fit in fits]
    assert 0.1 < max(shares) <= 1
    assert max(best.error_bound, fits[9].error_bound) < 0.01 * Y.std()


def test_it_is_attained_by_a_shifted_fit_and_ignores_a_gap_that_proves_nothing():
    line = cnls.fit([1.0, 2, 3, 4], [1.0, 2, 3, 4])
    problem = Standardised(line.sample, line.spec).problem
    shifted = Solution(problem.y + 0.5, np.ones((4, 1)), np.empty(0))
    assert error_bound(problem, shifted, Certificate(0, 1, 0)) == pytest.approx(0.5)
    assert error_bound(problem, shifted, Certificate(0, 0.01, 0)) == pytest.approx(0.05)
    for stationarity in (0.02, np.nan):
        assert error_bound(problem, shifted, Certificate(0, 0, stationarity)) == pytest.approx(0.5)
    assert error_bound(problem, shifted, Certificate(1e-3, 0, 0)) is None


def test_it_is_in_the_units_of_y_whatever_those_of_the_weights():
    plain = attempt(X, Y, solver="piqp", max_rounds=1)
    scaled = attempt(X, 1024 * Y, weights=np.full(70, 8.0), solver="piqp", max_rounds=1)
    assert scaled.error_bound == pytest.approx(1024 * plain.error_bound, rel=1e-3)


def test_a_multiplicative_fit_has_it_in_logs():
    best = cnls.fit(X, 1e4 * (Y + 20), error="multiplicative")
    loose = cnls.fit(X, 1e4 * (Y + 20), error="multiplicative", tolerance=1e-3)
    assert distance(loose, best) <= loose.error_bound < 0.1
    assert "in logs" in loose.summary()


def test_there_is_none_without_curvature_or_for_a_model_of_the_user():
    quantile = cnls.fit(X, Y, loss="quantile", tau=0.5)
    for fit in (quantile, cnls.solve(cnls.models.original(X[:9], Y[:9]))):
        assert fit.error_bound is None and fit.to_dict()["error_bound"] is None
        assert "Distance" not in fit.summary()


def test_it_is_shown_and_saved(tmp_path):
    fit = cnls.fit(X, Y)
    fit.save(tmp_path / "fit.json")
    for copy in (fit, cnls.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.to_dict()["error_bound"] == copy.error_bound == fit.error_bound > 0
        shown = float(copy.summary().split("fitted values within ")[1].split()[0])
        assert fit.error_bound <= shown <= 1.1 * fit.error_bound
