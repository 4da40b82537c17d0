"""The method behind curves that do not cross, and its certificate."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import cnls
from cnls.data.sample import make_sample
from cnls.driver import ladder
from cnls.driver.method import Method
from cnls.models.formulations.formulation import checked_pairs
from cnls.models.formulations.ladder import build
from cnls.models.spec import Spec
from cnls.proof.certificate import certify

FIRMS = cnls.data.electricity()
SAMPLE = make_sample(FIRMS[["OPEX", "CAPEX"]], FIRMS["Energy"])
SMALL = make_sample(*cnls.data.simulate(14, 2), weights=1 + np.arange(14) % 2)


def fitted(sample, gap=0, method=None, taus=(0.5, 0.6, 0.7), **options):
    specs = [Spec(tau=tau, **options) for tau in taus]
    return ladder.fit_ladder(sample, specs, gap, method or Method())[0]


@pytest.mark.parametrize(
    ("loss", "gap", "right"),
    [
        ("quantile", 0, 10937.42),
        ("quantile", 5, 10965.04),
        ("expectile", 0, 3530623),
        ("expectile", 5, 3531215),
    ],
)
def test_reference_values(loss, gap, right):
    fits = fitted(SAMPLE, gap, loss=loss)
    assert {(fit.status, fit.solver) for fit in fits} == {("optimal", "structured")}
    assert sum(fit.objective for fit in fits) == pytest.approx(right, rel=1e-6)
    assert np.diff([fit.fitted for fit in fits], axis=0).min() > gap - 1e-4


@pytest.mark.parametrize(
    ("gap", "options"),
    [
        (3, {"loss": "quantile", "shape": "convex", "monotone": "none"}),
        (0, {"loss": "quantile", "returns": "constant"}),
        (4, {"loss": "expectile", "smooth": 0.1}),
    ],
)
def test_the_readable_model_and_another_solver_agree(gap, options):
    taus = (0.3, 0.5, 0.6)
    model = build(SMALL, [Spec(tau=tau, **options) for tau in taus], gap, checked_pairs(None, 14))
    pyo.SolverFactory("clarabel").solve(model)
    right = 0.0
    for k, tau in enumerate(taus):
        residuals = np.array([each.value for each in model.curve[k].epsilon.values()])
        right += SMALL.weights @ Spec(tau=tau, **options).losses(residuals)
    for solver in ("structured", "piqp"):
        fits = fitted(SMALL, gap, Method(solver=solver), taus, **options)
        assert fits[0].status == "optimal"
        assert sum(fit.objective for fit in fits) == pytest.approx(right, rel=1e-4)


def test_the_certificate_rejects_curves_that_cross_or_could_be_better(monkeypatch):
    seen = []
    monkeypatch.setattr(ladder, "certify", lambda *both: seen.append(both) or certify(*both))
    fitted(SMALL, 4, loss="expectile")
    problem, point = seen[-1]
    assert certify(problem, point).passes()
    lowest = np.arange(problem.size) < 14
    assert certify(problem, replace(point, f=point.f + 0.01 * lowest)).max_violation > 0.009
    lowered = certify(problem, replace(point, f=point.f - 0.01 * lowest))
    assert lowered.max_violation < 1e-7 and lowered.gap > 1e-4


def test_a_stopped_fit_is_feasible_and_not_called_optimal():
    fits = fitted(SMALL, 2, Method(max_rounds=2), loss="quantile")
    assert fits[0].status == "round_limit" and fits[0].certificate.max_violation < 1e-9


def test_what_it_cannot_take_is_refused():
    with pytest.raises(cnls.InputError, match="cannot take error"):
        fitted(SAMPLE, loss="quantile", error="multiplicative")
    with pytest.raises(cnls.InputError, match="gap 0"):
        fitted(SAMPLE, 1, loss="quantile", returns="constant")
