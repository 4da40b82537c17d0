"""`cnls.fit` and `cnls.solve`."""

from typing import Any

from cnls.driver.fitting import fit_sample
from cnls.driver.method import KEYWORDS, Method
from cnls.errors import unknown
from cnls.models.checks import checked_inputs
from cnls.results.result import Fit


def fit(X: Any, y: Any, **options: Any) -> Fit:
    """Fit a concave or convex function of X to y, and certify that it is the optimum.

    X is an array or DataFrame with one row an observation. With pandas input, the results carry
    its index and column names. docs/reference.md describes every keyword.

    What is estimated:
        shape="concave", monotone="increasing", returns="variable", error="additive",
        loss="squares", tau=None, z=None, weights=None, ridge=0, slope_bound=None, log_y=False
    How:
        formulation="original", solver="auto", relaxation="auto", add="auto", big_m="auto",
        tolerance=1e-6, time_limit=None, max_rounds=None, threads=None, progress=None,
        verbose=False

    Raises InputError for bad input, and NotCertifiedError, whose `fit` is the best feasible fit
    found, when no certified answer is reached.
    """
    method = Method.take_from(options)
    return fit_sample(*checked_inputs(X, y, options, KEYWORDS), method)


def solve(model: Any, **options: Any) -> Fit:
    """Solve a model from `cnls.models` with whatever was added to it, and certify that model.

    It takes the keywords of `fit` that say how, except `formulation` and `big_m`, which the model
    has settled. The model's variables hold the answer afterwards.
    """
    from cnls.driver.user_model.solving import solve_model

    known = [name for name in KEYWORDS if name not in ("formulation", "big_m")]
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    return solve_model(model, Method(**options))
