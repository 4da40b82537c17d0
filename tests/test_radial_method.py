"""The method behind the radial distance functions, and its certificate."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import cnls
from cnls.data.sample import make_sample
from cnls.driver import radial
from cnls.driver.method import Method
from cnls.models.formulations.formulation import checked_pairs
from cnls.models.formulations.radial import build
from cnls.models.spec import Spec
from cnls.proof.certificate import certify
from cnls.solvers.backends import get_backend

FIRMS = cnls.data.electricity()
OUTPUTS = ["Energy", "Length", "Customers"]
TABLE = FIRMS[["OPEX", "CAPEX", *OUTPUTS]].to_numpy()


def fitted(table, orientation, inputs=2, method=None, z=None, weights=None, **options):
    sample, spec = make_sample(table, np.ones(len(table)), z, weights), Spec(**options)
    answer = radial.fit_radial(sample, inputs, orientation, spec, method or Method())
    return answer, sample.weights @ spec.losses(-np.log(answer.factors) - sample.z @ answer.delta)


def worst_excess_profit(table, answer, orientation):
    moved = np.arange(5) < 2 if orientation == "input" else np.arange(5) >= 2
    netputs = table * np.where(moved, answer.factors[:, None], 1) * [-1, -1, 1, 1, 1]
    profits = netputs @ answer.prices.T
    np.testing.assert_allclose(profits.diagonal(), answer.profits, atol=1e-6)
    np.testing.assert_allclose((answer.prices * table) @ moved, 1)
    assert answer.prices.min() >= 0
    return (profits - answer.profits).max()


@pytest.mark.parametrize(
    ("orientation", "returns", "right"),
    [
        ("input", "variable", 1.754973),
        ("output", "variable", 1.877554),
        ("input", "constant", 2.028788),
    ],
)
def test_reference_values(orientation, returns, right):
    answer, objective = fitted(TABLE, orientation, returns=returns)
    assert (answer.status, answer.run.solver) == (
        "optimal",
        "structured",
    ) and answer.certificate.local
    assert objective == pytest.approx(right, rel=1e-6)
    assert worst_excess_profit(TABLE, answer, orientation) < 1e-6


def test_with_one_input_it_is_the_multiplicative_cost_function():
    objective = fitted(FIRMS[["TOTEX", *OUTPUTS]], "input", inputs=1)[1]
    assert objective == pytest.approx(1.558950, rel=1e-6)


@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize(
    "options",
    [
        {"returns": "non-increasing"},
        {"returns": "non-decreasing", "loss": "expectile", "tau": 0.8},
        {"z": FIRMS[["PerUndGr"]][:16].to_numpy(), "weights": 1 + np.arange(16) % 3},
    ],
)
def test_ipopt_on_the_readable_model_and_a_qp_solver_agree(orientation, options):
    objective = fitted(TABLE[:16], orientation, **options)[1]
    other, by_piqp = fitted(TABLE[:16], orientation, method=Method(solver="piqp"), **options)
    assert other.status == "optimal" and by_piqp == pytest.approx(objective, rel=1e-5)
    options = dict(options)
    sample = make_sample(
        TABLE[:16] / TABLE.mean(axis=0),
        np.ones(16),
        options.pop("z", None),
        options.pop("weights", None),
    )
    model = build(sample, 2, orientation, Spec(**options), checked_pairs(None, 16))
    get_backend("ipopt").solve(model, Method().request())
    assert 2 * pyo.value(model.objective) == pytest.approx(objective, rel=1e-4)


def test_units_change_nothing_and_a_row_of_zero_weight_is_only_scored():
    answer = fitted(TABLE[:20], "input")[0]
    table, weights = TABLE[[*range(20), 3]] * [1e6, 1, 1e-4, 7, 1], np.arange(21) < 20
    table[20, :2] *= 2
    other = fitted(table, "input", weights=weights)[0]
    np.testing.assert_allclose(other.factors, [*answer.factors, answer.factors[3] / 2], rtol=1e-5)


def test_a_stopped_fit_is_feasible_and_not_called_optimal():
    answer, objective = fitted(TABLE, "output", method=Method(max_rounds=12))
    assert answer.status == "round_limit" and objective > 1.8776
    assert worst_excess_profit(TABLE, answer, "output") < 1e-8


def test_the_certificate_rejects_wrong_answers(monkeypatch):
    seen = []
    monkeypatch.setattr(radial, "certify", lambda *both: seen.append(both) or certify(*both))
    fitted(TABLE[:30], "input")
    problem, point = seen[-1]
    assert certify(problem, point).passes()
    # All factors 1% smaller is feasible but worse; one unit moved alone breaks pairs.
    scale, one = np.array([1, 1, 0.99, 0.99, 0.99, 0.99]), np.ones((30, 1))
    worse = replace(point, f=0.99 * point.f, beta=scale * point.beta)
    found = certify(problem.at(worse), worse)
    assert found.max_violation < 1e-7 and found.gap > 1e-4
    one[np.bincount(point.point, point.multipliers).argmax()] = 0.99
    broken = replace(point, f=one[:, 0] * point.f, beta=np.where(scale < 1, one, 1) * point.beta)
    assert certify(problem.at(broken), broken).max_violation > 1e-3
    first = seen[0]
    assert not certify(*first).passes(1e-4)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE * [1, 1, 1, 0, 1], {}, "'x4' has 0 in row 0"),
        (TABLE, {"ridge": 1}, "cannot take ridge"),
    ],
)
def test_what_it_cannot_take_is_refused(table, options, words):
    with pytest.raises(cnls.InputError, match=words):
        fitted(table, "input", **options)
