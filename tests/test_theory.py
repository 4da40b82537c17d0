"""The paper's algebra, against matrices written straight from its definitions."""

import numpy as np
import pyomo.environ as pyo
import pytest
from reference import SHAPES, small_problem

import cnls
from cnls.solvers.bridge.qp import PyomoProgram

N, M_INPUTS, BIG_M = 7, 2, 3.0
X, Y = small_problem(9, n=N)
EYE, ONES = np.eye(N), np.ones((N, N))
CENTRE = EYE - ONES / N
PSI = np.random.default_rng(0).uniform(size=N * M_INPUTS + N * N)


def E(i):
    return np.outer(np.ones(N), EYE[i])


def e(i, j):
    return np.outer(EYE[i], EYE[j])


def A(i):
    return EYE - E(i) + E(i).T


def A_inv(i):
    return np.linalg.inv(A(i))


def data_block(i):
    slopes = [np.diag(X[:, p] - X[i, p]) for p in range(M_INPUTS)]
    return np.hstack(slopes + [EYE * (k == i) for k in range(N)])


EPSILON = CENTRE @ Y - A_inv(0) @ data_block(0) @ PSI
BLOCKS = [data_block(0) - A(0) @ A_inv(i) @ data_block(i) for i in range(1, N)]


@pytest.mark.parametrize("i", range(N))
def test_proposition_2(i):
    for left, right in [
        (A_inv(i), CENTRE + 2 / N * E(i) - e(i, i)),
        (A_inv(i) @ (EYE - E(i)), CENTRE),
        (A_inv(i).T @ A_inv(i), CENTRE + (E(i) + E(i).T) / N - e(i, i)),
        (A(0) @ A_inv(i), EYE - E(0) - e(i, i) + e(0, i) if i else EYE),
        (CENTRE @ A_inv(0), CENTRE + E(0) / N - e(0, 0)),
    ]:
        np.testing.assert_allclose(left, right, atol=1e-12)


def test_the_closed_forms_give_the_defined_matrices():
    built, first = cnls.models.matrices(X, Y, big_m=BIG_M), A_inv(0) @ data_block(0)
    for ours, defined in [
        (built.F.toarray(), np.vstack([first] + [BIG_M * block for block in BLOCKS])),
        (built.Q.toarray(), first.T @ first),
        (built.V.toarray(), sum(block.T @ block for block in BLOCKS)),
        (built.c, -Y @ CENTRE @ first),
        ((built.F.T @ built.F).toarray(), (built.Q + BIG_M**2 * built.V).toarray()),
    ]:
        np.testing.assert_allclose(ours, defined, atol=1e-10)


def test_theorem_1_and_equation_5():
    built = cnls.models.matrices(X, Y)
    assert PSI @ built.Q @ PSI + 2 * built.c @ PSI + built.gamma == pytest.approx(EPSILON @ EPSILON)


def test_theorem_2_holds_for_the_blocks_of_section_2_3_and_not_its_own():
    breaches = np.array([A(i) @ EPSILON + data_block(i) @ PSI - (EYE - E(i)) @ Y for i in range(N)])
    other = np.vstack([data_block(i) - A(i) @ A_inv(0) @ data_block(0) for i in range(1, N)])
    assert np.sum(breaches**2) == pytest.approx(np.sum((other @ PSI) ** 2))
    own = np.vstack(BLOCKS)
    assert np.sum(breaches**2) != pytest.approx(np.sum((own @ PSI) ** 2), rel=0.01)
    # Both vanish for the same psi, which is all that the penalty needs.
    ranks = {np.linalg.matrix_rank(each) for each in (own, other, np.vstack((own, other)))}
    assert len(ranks) == 1


@pytest.mark.parametrize("formulation", ["penalized", "dual-matrix", "dual"])
def test_theorem_3(formulation):
    x, y = small_problem(10, n=20)
    exact = cnls.fit(x, y, solver="structured")
    fits = [cnls.fit(x, y, formulation=formulation, big_m=m) for m in (10, 100)]
    assert [fit.status for fit in fits] == ["approximate"] * 2
    shortfall = [exact.ssr - fit.ssr for fit in fits]
    assert shortfall[0] / shortfall[1] == pytest.approx(100, rel=0.15)
    assert 0 < fits[1].penalty.r2_aug < fits[0].penalty.r2_aug
    for fit in fits:
        assert fit.penalty.r2 == pytest.approx(fit.r2)
        assert exact.r2 < fit.penalty.rho < fit.r2
    raised = cnls.fit(x, y, formulation=formulation)
    assert raised.status == "optimal"
    np.testing.assert_allclose(raised.fitted, exact.fitted, atol=1e-4)


def test_one_m_is_one_penalty_in_every_form_and_relaxation():
    x, y = small_problem(11, n=16)
    built = cnls.models.matrices(x, y, big_m=5)
    model = cnls.models.penalized(x, y, big_m=5)
    pyo.SolverFactory("piqp").solve(model)
    slopes = [model.beta[i, p].value for p in model.P for i in model.I]
    psi = np.array(slopes + [model.s[row].value for row in np.ndindex(16, 16)])
    ssr = psi @ built.Q @ psi + 2 * built.c @ psi + built.gamma
    for formulation in ("penalized", "dual-matrix", "dual"):
        for relaxation in ("none", "afriat"):
            fit = cnls.fit(x, y, formulation=formulation, relaxation=relaxation, big_m=5)
            assert fit.ssr == pytest.approx(ssr, rel=1e-5)
            assert fit.penalty.r2_aug == pytest.approx(psi @ built.V @ psi / built.gamma, rel=1e-4)


@pytest.mark.parametrize(("shape", "monotone"), SHAPES)
def test_the_rows_of_7_are_those_of_6(shape, monotone):
    keywords = {"shape": shape, "monotone": monotone, "big_m": BIG_M}
    built, w = cnls.models.matrices(X, Y, **keywords), np.random.default_rng(1).normal(size=(N, N))
    rows = built.F.T @ w.ravel() + built.c
    slopes, slacks = rows[: N * M_INPUTS].reshape(M_INPUTS, N), rows[N * M_INPUTS :].reshape(N, N)
    six, seven = cnls.models.dual_matrix(X, Y, **keywords), cnls.models.dual(X, Y, **keywords)
    for model in (six, seven):
        model.w1.set_values(dict(enumerate(w[0])))
        model.Mw.set_values({row: BIG_M * w[row] for row in model.Mw}, skip_validation=True)
        assert pyo.value(model.objective) == pytest.approx(np.sum(w**2) / 2)
    seven.w_bar.value = w[0].mean()
    seven.block_sum.set_values({i: BIG_M * w[i, 1:].sum() for i in seven.OTHERS})
    for row in (seven.define_w_bar, *seven.define_block_sum.values()):
        assert pyo.value(row.body) == pytest.approx(row.ub, abs=1e-12)
    for j, p in np.ndindex(N, M_INPUTS):
        ours, theirs = seven.slope[j, f"x{p + 1}"], six.slope[j, f"x{p + 1}"]
        assert [ours(), theirs()] == pytest.approx([slopes[p, j]] * 2)
        assert (ours.lb, ours.ub) == (theirs.lb, theirs.ub)
    for i, j in np.ndindex(N, N):
        if i == 0 or j == 0:
            slack = (seven.first_plane[i] if i else seven.first_point[j]).lslack()
        else:
            bounded = seven.Mw[i, 0 if i == j else j]
            slack = bounded.ub - bounded.value if bounded.has_ub() else bounded.value - bounded.lb
        assert [slack, six.slack[i, j].lslack()] == pytest.approx([slacks[i, j]] * 2)


def test_the_size_of_7_follows_the_working_pairs():
    def size(n):
        model = cnls.models.dual(*cnls.data.simulate(n, 2), pairs=[(i, i - 1) for i in range(1, n)])
        return PyomoProgram.of(model).A.nnz

    assert size(200) < 2.1 * size(100)


def test_the_rule_of_thumb(production):
    x, y = production
    linear_r2 = (
        np.corrcoef(y, np.c_[x, np.ones(89)] @ np.linalg.lstsq(np.c_[x, np.ones(89)], y)[0])[0, 1]
        ** 2
    )
    fit = cnls.fit(x, y, formulation="dual", big_m="rule")
    assert fit.penalty.big_m == pytest.approx(np.sqrt(linear_r2 / (89 * 1e-5)))
    assert fit.status == "approximate" and fit.certificate.max_violation > 1e-6
