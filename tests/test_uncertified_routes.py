"""Ordinary problems on which a general solver stalls, or stops short of a certificate."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import cnls
from cnls.solvers.backends.base import Request, Verdict
from cnls.solvers.backends.retries import Retry, solve_with_retries
from cnls.solvers.program import QuadraticProgram

CASES = Path(__file__).with_name("cases")
# min x^2 / 2 with x >= 2: x is 2, and so is the row's dual.
ONE, FREE = sp.csc_matrix([[1.0]]), np.array([np.inf])
PROGRAM = QuadraticProgram(ONE, np.zeros(1), ONE.tocsr(), np.array([2.0]), FREE, -FREE, FREE)


@pytest.mark.parametrize("name", ["case135", "case19", "case399", "case64", "case173"])
def test_the_fit_is_certified_at_an_independent_formulations_value(name):
    case = json.loads((CASES / f"{name}.json").read_text())
    fit = cnls.fit(case["X"], case["y"], **case["options"])
    assert fit.status == "optimal"
    assert fit.objective == pytest.approx(case["objective_with_penalty"], rel=1e-6)


def test_m_is_not_raised_for_the_solvers_own_error():
    case = json.loads((CASES / "case399.json").read_text())
    assert cnls.fit(case["X"], case["y"], **case["options"]).penalty.big_m == 1000


def scripted(*answers):
    """A solver that gives these (condition, x, dual) in turn, and the calls that it has had."""
    calls = []

    def run(program, request):
        condition, x, dual = answers[len(calls)]
        calls.append((program, request))
        return Verdict(condition, condition), np.array([x]), np.array([dual])

    return run, calls


def test_a_retry_is_brought_back_to_the_programs_units_and_keeps_the_users_options():
    run, calls = scripted(("other", 3.0, 3.0), ("optimal", 20.0, 2.0))
    retries = [Retry({"a": 1, "b": 1}, scale=10), Retry()]
    verdict, x, duals = solve_with_retries(run, PROGRAM, Request({"a": 0}, time_limit=1e6), retries)
    assert (verdict.condition, x[0], duals[0]) == ("optimal", 2, 2)
    program, request = calls[1]
    assert (program.row_lower[0], program.P[0, 0]) == (20, 0.1)
    assert request.options == {"a": 0, "b": 1} and request.time_limit < 1e6


@pytest.mark.parametrize("worse", [(1.0, 1.0), (3.0, 3.0), (2.0, 1.0), (np.nan, 2.0)])
@pytest.mark.parametrize("order", [1, -1])
def test_of_stalled_attempts_the_nearest_to_optimal_is_kept(worse, order):
    run, _ = scripted(*[("other", *worse), ("other", 2.001, 2.001)][::order])
    assert solve_with_retries(run, PROGRAM, Request(), [Retry()])[1][0] == 2.001


@pytest.mark.parametrize("condition", ["optimal", "maxIterations", "maxTimeLimit"])
def test_success_and_limits_are_not_retried(condition):
    run, calls = scripted((condition, 3.0, 3.0))
    assert solve_with_retries(run, PROGRAM, Request(), [Retry()])[0].condition == condition
    assert len(calls) == 1


def test_a_stalled_retry_does_not_hide_infeasibility():
    run, _ = scripted(("infeasible", 0.0, 0.0), ("other", 2.0, 2.0))
    assert solve_with_retries(run, PROGRAM, Request(), [Retry()])[0].condition == "infeasible"
