from dataclasses import replace

import numpy as np
import pytest
from reference import violation

import cnls
from cnls.driver.standardised import Standardised
from cnls.models.checks import checked_inputs
from cnls.models.problem import memory, planes
from cnls.proof.certificate import certify
from cnls.proof.feasible import blend, plane_fit
from cnls.solvers import Profile, structured
from cnls.solvers.backends.base import Verdict
from cnls.solvers.backends.piqp import Piqp
from cnls.solvers.monitor import Monitor

X, Y = cnls.data.simulate(60, 2, noise=0.5)
OPTIONS = [
    {},
    {"shape": "convex", "monotone": "none"},
    {"returns": "constant"},
    {"loss": "quantile", "tau": 0.8},
    {"loss": "expectile", "tau": 0.2},
    {"ridge": 0.1, "slope_bound": 0.08},
    {"z": np.arange(60) % 3, "weights": 1 + np.arange(60) % 4},
]


def solved(**options):
    problem = Standardised(
        *checked_inputs(X, -Y if "shape" in options else Y, dict(options))
    ).problem
    return problem, structured.Solver(1e-10, 1, Monitor()).solve(problem).solution


@pytest.mark.parametrize("options", OPTIONS)
def test_it_accepts_the_optimum_and_nothing_near_it(options):
    problem, best = solved(**options)
    assert certify(problem, best).passes()

    noise = 1e-4 * np.random.default_rng(0).normal(size=problem.size)
    assert certify(problem, replace(best, f=best.f + noise)).max_violation > 1e-5

    optimum = problem.objective(best.f, best.beta, best.delta)
    for share in (0.99, 0.5):
        feasible = blend(plane_fit(problem), best, share)
        certificate = certify(problem, feasible)
        true_gap = 1 - optimum / problem.objective(feasible.f, feasible.beta, feasible.delta)
        assert certificate.max_violation < 1e-8
        assert certificate.gap >= true_gap - 1e-9 > 1e-6


def test_the_optimum_of_another_problem_is_rejected():
    free, _ = solved(monotone="none")
    certificate = certify(free, solved(monotone="increasing")[1])
    assert certificate.max_violation < 1e-8
    assert not certificate.passes()


def test_multipliers_are_checked_too():
    problem, best = solved()
    assert not certify(problem, replace(best, multipliers=1.1 * best.multipliers)).passes()
    assert not certify(problem, replace(best, multipliers=np.nan * best.multipliers)).passes()


@pytest.mark.parametrize("size", [700, 4000])
def test_the_violation_over_all_pairs_matches_the_plain_formula(size):
    rng = np.random.default_rng(size)
    x, f, beta = (
        rng.normal(size=(size, 1)).round(2),
        rng.normal(size=size),
        rng.normal(size=(size, 1)),
    )
    plain = (f[:, None] - f - beta.T * (x - x.T)).max()
    assert planes.worst_violation(x, f, beta) == pytest.approx(plain)


def stopped(**keywords):
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.fit(X, Y, **keywords)
    fit = caught.value.fit
    assert not fit.certificate.passes()
    assert violation(fit, X) < 1e-7 and fit.beta.min() >= 0
    assert cnls.fit(X, Y).ssr < fit.ssr <= np.sum((Y - Y.mean()) ** 2)
    assert "NOT OPTIMAL" in fit.summary()
    return caught.value


@pytest.mark.parametrize("solver", ["structured", "piqp"])
def test_a_stopped_solve_carries_a_feasible_fit(solver):
    assert stopped(solver=solver, max_rounds=1).fit.status == "round_limit"
    assert stopped(solver=solver, time_limit=1e-9).fit.status == "time_limit"

    def press_ctrl_c(number, latest):
        raise KeyboardInterrupt

    error = stopped(solver=solver, progress=press_ctrl_c)
    assert isinstance(error, KeyboardInterrupt) and error.fit.status == "interrupted"


def test_a_later_stop_gives_a_better_fit():
    early, late = (stopped(solver="structured", max_rounds=each).fit.ssr for each in (2, 8))
    assert late < early


def test_an_inexact_solver_is_named():
    error = stopped(solver=Profile("piqp", {"max_iter": 3}))
    assert error.fit.status == "inexact"
    assert "already in the model" in str(error)


def test_a_solver_that_claims_success_is_not_believed(monkeypatch):
    def constant_fit(self, program, request):
        return Verdict("optimal", "SOLVED"), np.zeros(len(program.c)), np.zeros(program.A.shape[0])

    monkeypatch.setattr(Piqp, "solve_matrices", constant_fit)
    with pytest.raises(cnls.NotCertifiedError, match="does not bear that out"):
        cnls.fit(X, Y, solver="piqp")


def test_a_loose_tolerance_is_approximate():
    fit = cnls.fit(X, Y, solver="structured", tolerance=0.5)
    assert fit.status == "approximate"
    assert 1e-6 < fit.certificate.worst <= 0.5


@pytest.mark.parametrize(
    ("n", "keywords", "way_out"),
    [
        (2_000_000, {}, "Round the inputs"),
        (20_000, {"solver": "piqp", "relaxation": "none"}, "relax"),
    ],
)
def test_a_problem_too_large_for_memory_is_refused(monkeypatch, n, keywords, way_out):
    assert memory.available_bytes() > 0
    monkeypatch.setattr(memory, "available_bytes", lambda: 8e9)
    x, y = cnls.data.simulate(n, 2)
    with pytest.raises(cnls.InputError, match=rf"needs about [\d,.]+ GB.*{way_out}"):
        cnls.fit(x, y, **keywords)
    with pytest.raises(cnls.InputError, match="needs about"):
        cnls.models.original(x, y)
