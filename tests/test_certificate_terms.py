"""For each term of the certificate, a wrong answer that this term alone rejects."""

from dataclasses import replace

import numpy as np
import pytest

import cnls
from cnls.data.sample import make_sample
from cnls.driver.standardised import Standardised
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.basis import Basis
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.scaling import Scaling
from cnls.models.spec import Spec
from cnls.proof import certificate
from cnls.proof.certificate import certify
from cnls.proof.duality import Duality

GROUPS = {"breach": (certificate, "breaches"), "gap": (Duality, "gaps")}
GROUPS["imbalance"] = (Duality, "imbalances")


def claim(x, y, f, beta=0.0, pairs=None, delta=(), z=None, rows=None, spec=None, **fields):
    """A problem in the units given, and an answer. `pairs` maps (point, plane) to a multiplier."""
    problem = Problem.of(make_sample(x, y, z), Spec(**spec or {}))
    problem = problem if rows is None else replace(problem, rows=rows)
    point, plane = np.array(list(pairs or {}), np.int64).reshape(-1, 2).T
    beta = np.zeros_like(problem.x) + np.reshape(beta, (-1, 1))
    multipliers = np.array(list((pairs or {}).values()), float)
    fields = {name: np.array(value, float) for name, value in fields.items()}
    point = np.array(f, float), beta, np.array(delta, float), point, plane, multipliers
    return problem, Solution(*point, **fields)


def overstated_quantile(excess, others):
    """A multiplier above what the median's loss can answer, beside rows that add to the loss."""
    signs = [1, -1] * others
    return claim(
        [0, 1] + [-1] * 2 * others, [1, 0] + [sign - 5 for sign in signs],
        [-5, 0.5, 0.5][not others :], [10, 0, 0][not others :],
        {(0 + bool(others), 1 + bool(others)): 0.25 + excess},
        spec={"loss": "quantile", "tau": 0.5}, loss_slopes=np.array([1, -1, *signs]) / 4,
    )  # fmt: skip


def shallow_valley(ridge):
    """The best f for delta = 0. With delta = 1 it could be flat, and save the whole penalty."""
    y = [-1, 0, 0]
    return claim(
        [-1, 0, 1], y, [ridge - 1, -ridge, 0], [1 - 2 * ridge, ridge, 0], {(1, 0): ridge},
        z=y, delta=[0], spec={"ridge": ridge},
    )  # fmt: skip


FREE, POSITIVE_INTERCEPT = {"monotone": "none"}, PlaneRows.of([[0.0]], intercept=-1.0)
CONTEXT = {"x": [0, 0, 0, 0], "z": [-1, 1, 0, 0], "f": [0]}
WRONG = {
    ("breach", "pairs", "a dip"): claim([0, 1, 2], [0, -1, 0], [0, -1, 0]),
    ("breach", "plane rows", "lower limit"): claim([0, 1], [1, 0], [1, 0], -1),
    ("breach", "plane rows", "upper limit"): claim(
        [0, 1], [0, 1], [0, 1], 1, spec={"slope_bound": 0.5}
    ),
    ("breach", "plane rows", "above the origin"): claim(
        [1, 2], [2, 3], [2, 3], 1, spec={"returns": "constant"}
    ),
    ("breach", "plane rows", "below the origin"): claim(
        [1, 2], [0, 1], [0, 1], 1, spec={"returns": "constant"}
    ),
    ("gap", "pairs", "a slack pair pushes"): claim([0, 1], [0, 1], [-1, 2], [3, 0], {(0, 1): 1}),
    ("gap", "plane rows", "a slack row pushes"): claim(
        [0], [1], [2], rows=POSITIVE_INTERCEPT, row_multipliers=[[1]]
    ),
    ("breach", "ball", "a corner of its box"): claim(
        [[0, 0], [1, 1]], [0, 2], [0, 2], 1, spec={"lipschitz": 1.2}
    ),
    ("gap", "ball", "the slopes could be steeper"): claim(
        [[0, 0], [1, 1]], [0, 4], [1, 3], 1, {(1, 0): 1}, spec={"lipschitz": 1.4144}
    ),
    ("gap", "kinks", "a slope is paid for and not needed"): claim(
        [0, 0], [1, -1], [0], 1, spec={"lasso": 1, **FREE}
    ),
    ("gap", "slopes", "a slope with a sign is paid for and not needed"): claim(
        [0, 0], [1, -1], [0], 1, spec={"lasso": 1}
    ),
    ("gap", "slopes", "a slope could fall"): claim([0, 1], [0, 1], [-1, 2], 3, {(0, 1): 1}),
    ("gap", "loss", "nothing holds f"): claim([0, 1], [0, 1], [0.5, 0.5]),
    ("gap", "loss", "negative multipliers"): claim(
        [0, 1, 2], [0, 3, 0], [1, 1, 1], 0, {(0, 1): -1, (2, 1): -1}, spec=FREE
    ),
    ("gap", "loss", "a negative row multiplier"): claim(
        [0], [1], [0], rows=POSITIVE_INTERCEPT, row_multipliers=[[-1]]
    ),
    ("gap", "f", "a small objective"): overstated_quantile(5e-7, 0),
    ("gap", "delta", "a small objective"): claim(y=[0, 0, 1, -1], delta=[1.5e-6], **CONTEXT),
    ("gap", "delta", "f makes up for a long move"): shallow_valley(1e-8),
    ("imbalance", "f", "a large objective"): overstated_quantile(1e-5, 200),
    ("imbalance", "delta", "a large objective"): claim(y=[0, 0, 99, -99], delta=[1e-5], **CONTEXT),
    ("imbalance", "slopes", "a steep plane fits"): claim(
        [0, 1e-8], [1, 0], [0.5, 0.5], 0, {(0, 1): 0.5}, spec=FREE
    ),
    ("imbalance", "collinear inputs", "a steep plane fits"): claim(
        [[-1, -1], [1e-8, -1e-8], [1, 1]], [3, 0, 3], [2, 2, 2], 0, {(0, 1): 1, (2, 1): 1},
        spec=FREE,
    ),
    ("imbalance", "collinear z", "a huge delta fits"): claim(
        [-1, -1, 1, 1], [1, -1, 1, -1], [0, 0], delta=[0], spec=FREE,
        z=np.array([-1, -1, 1, 1]) + 1e-7 * np.array([1, -1, 1, -1]),
    ),
}  # fmt: skip


@pytest.mark.parametrize("key", WRONG, ids=", ".join)
def test_one_term_alone_rejects(monkeypatch, key):
    assert not certify(*WRONG[key]).passes()
    owner, method = GROUPS[key[0]]
    whole = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *arguments: whole(*arguments) | {key[1]: 0.0})
    assert certify(*WRONG[key]).passes()


def test_every_term_has_its_wrong_answer():
    example = claim([0, 1], [0, 1], [0, 1], 1)
    duality = Duality(*example)
    found = certificate.breaches(*example), duality.gaps(), duality.imbalances()
    terms = {(group, name) for group, names in zip(GROUPS, found, strict=True) for name in names}
    assert terms == {key[:2] for key in WRONG}
    assert certify(*example).passes()


def test_a_penalty_that_could_fall_is_rejected():
    rows = {"x": [0, 0], "y": [1, -1], "f": [0], "spec": {"ridge": 1.0, **FREE}}
    assert certify(*claim(beta=0.0, **rows)).passes()
    assert certify(*claim(beta=1.0, **rows)).gap == pytest.approx(0.5)


@pytest.mark.parametrize("key", [key for key in WRONG if "delta" in key[1] or "z" in key[1]])
def test_a_magnified_objective_has_the_same_certificate(key):
    problem, solution = WRONG[key]
    large = replace(problem, weights=1e4 * problem.weights)
    found = certify(large, replace(solution, multipliers=1e4 * solution.multipliers))
    assert found.worst == pytest.approx(certify(problem, solution).worst, rel=1e-3)


def test_an_error_counts_against_its_own_level_in_logs():
    x, y = [0, 1, 2, 3], [1e-9, 3e-9, 4e-9, 1]
    dip = claim(x, y, y, [2e-9, 1e-9, 1e-9, 1], spec={"error": "multiplicative", "shape": "convex"})
    problem, solution = dip[0], replace(dip[1], f=-dip[1].f, beta=-dip[1].beta)
    assert certify(problem, solution).max_violation > 1e-3


@pytest.mark.parametrize("rest", [[0, 3, 1, 2], [1.5] * 4], ids=["violation", "gap"])
def test_a_wild_row_hides_nothing(rest):
    data = Standardised(make_sample(range(5), [-1e9, 0, 3, 1, 2]), Spec())
    f = (np.r_[-1e9, rest] - data.scaling.y_centre) / data.scaling.y_scale
    found = certify(data.problem, Solution(f, np.c_[[10.0, 0, 0, 0, 0]], np.empty(0)))
    assert found.worst > 1e-3


def test_huge_weights_hide_nothing():
    sample = make_sample(range(5), [0, 3, 2, 4, 5], weights=[1e14, 1, 1, 1, 1e14])
    data = Standardised(sample, Spec())
    f = (np.linspace(0, 5, 5) - data.scaling.y_centre) / data.scaling.y_scale
    line = Solution(f, np.full((5, 1), 1.25 / data.scaling.slope_scale), np.empty(0))
    assert certify(data.problem, line).gap > 1e-3


def test_a_loss_added_on_the_way_back_is_seen(monkeypatch):
    restore = Scaling.restore
    monkeypatch.setattr(Scaling, "restore", lambda self, f, *rest: restore(self, f + 0.01, *rest))
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.fit(*cnls.data.simulate(20, 2), solver="structured")
    assert caught.value.fit.certificate.max_violation < 1e-8 < caught.value.fit.certificate.gap


def test_a_violation_added_on_the_way_back_is_seen(monkeypatch):
    rng = np.random.default_rng(0)
    x, e = rng.uniform(1, 10, 20), rng.normal(size=20)
    restore = Basis.restore
    monkeypatch.setattr(Basis, "restore", lambda s, x, f, b, d: restore(s, x, f, 1.01 * b, d))
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.fit(np.c_[x, x + 1e-8 * e], np.sqrt(x) + e, monotone="none", solver="structured")
    assert caught.value.fit.certificate.max_violation > 1e-4
