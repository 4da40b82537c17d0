"""The split form and the iterative step, forced on small problems, against the dense step."""

import numpy as np
import pytest
import stress
from reference import violation

import cnls
from cnls.solvers.structured import interior, rows
from cnls.solvers.structured.linear import frontal, ordering, reduced
from cnls.solvers.structured.linear.elements import Elements

RNG = np.random.default_rng(0)
X, Y = cnls.data.simulate(120, 3, noise=1)
Z = np.c_[RNG.normal(size=120), np.arange(120) % 7 == 0]
OPTIONS = [
    {},
    {"shape": "convex", "monotone": "none"},
    {"monotone": ["increasing", "none", "decreasing"]},
    {"returns": "constant"},
    {"loss": "quantile", "tau": 0.8},
    {"loss": "quantile", "tau": 0.3, "shape": "convex", "z": Z},
    {"loss": "expectile", "tau": 0.2},
    {"weights": np.arange(120) % 4},
    {"z": Z},
    {"ridge": [1.0, 0.0, 3.0]},
    {"slope_bound": 0.03},
    {"error": "multiplicative"},
    {"error": "multiplicative", "returns": "constant", "z": Z},
]


@pytest.fixture
def steps(monkeypatch):
    """Records, for each solve of the Newton system, whether it was split and whether direct."""
    seen, solve = [], reduced.ReducedSystem.solve

    def recorded(self, *arguments):
        seen.append((self.matrix.rows.first_point > 0, self.is_direct))
        return solve(self, *arguments)

    monkeypatch.setattr(reduced.ReducedSystem, "solve", recorded)
    return seen


@pytest.mark.parametrize("x", [X, np.round(X / 12)], ids=["distinct", "ties"])
@pytest.mark.parametrize("options", OPTIONS, ids=lambda each: " ".join(each) or "plain")
def test_it_agrees_with_the_dense_step(steps, x, options):
    dense = cnls.fit(x, Y, solver="structured", **options)
    assert set(steps) == {(False, True)}
    steps.clear()
    with stress.as_if_large():
        large = cnls.fit(x, Y, solver="structured", **options)
    assert set(steps) == {("ridge" not in options, False)}
    assert large.status == "optimal"
    assert large.objective == pytest.approx(dense.objective, rel=2e-6)
    if options.get("loss") != "quantile":
        weighted = options.get("weights", np.ones(120)) > 0
        np.testing.assert_allclose(large.fitted[weighted], dense.fitted[weighted], atol=2e-3)


@pytest.mark.parametrize("seed", range(20))
def test_awkward_problems_get_an_independent_solvers_answer(seed):
    verdict, line = stress.check(seed, iterative=True)
    assert verdict in ("agrees", "refused as bad input"), line


def test_threads_change_nothing_but_rounding(monkeypatch):
    x, y = cnls.data.simulate(400, 2)
    one = cnls.fit(x, y, threads=1)
    monkeypatch.setitem(rows.Rows.each_part.__kwdefaults__, "least", 0)
    monkeypatch.setattr(rows, "THREADED_SCAN", 0)
    assert cnls.fit(x, y, threads=3).ssr == pytest.approx(one.ssr, rel=1e-7)


def test_a_factor_that_would_not_fit_is_thinned(monkeypatch):
    x, y = cnls.data.simulate(600, 3)
    sizes, factorise = [], frontal.Factor.factorise
    monkeypatch.setattr(ordering, "DENSE_NODES", 20)
    monkeypatch.setattr(
        frontal.Factor, "factorise", lambda s, *a: sizes.append(8 * s.length) or factorise(s, *a)
    )
    roomy, room = cnls.fit(x, y), max(sizes) / 2
    sizes.clear()
    monkeypatch.setattr(reduced, "SMALL_BYTES", room)
    monkeypatch.setattr(reduced, "MEMORY_SHARE", 0.0)
    assert cnls.fit(x, y).ssr == pytest.approx(roomy.ssr, rel=1e-7)
    assert max(sizes) <= 1.25 * room


@pytest.mark.parametrize("stop", ["time", "rounds", "ctrl-c"])
@pytest.mark.parametrize("hurried", [False, True])
def test_a_stopped_split_solve_leaves_a_feasible_fit(monkeypatch, stop, hurried):
    if hurried:
        monkeypatch.setattr("cnls.driver.fitting.HURRIED_SITES", 0)

    def press(number, latest):
        if number == 12:
            raise KeyboardInterrupt

    x, y = cnls.data.simulate(500, 2, noise=1)
    keywords = {"time": {"time_limit": 1e-9}, "rounds": {"max_rounds": 12}}
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.fit(x, y, **keywords.get(stop, {"progress": press}))
    fit, best = caught.value.fit, cnls.fit(x, y)
    assert violation(fit, x) < 1e-7 and fit.beta.min() >= 0
    assert best.ssr < fit.ssr < (1.5 if stop == "time" else 1.05) * best.ssr


def test_a_loose_tolerance_stops_sooner_and_holds():
    x, y = cnls.data.simulate(500, 3)
    exact, loose = cnls.fit(x, y), cnls.fit(x, y, tolerance=1e-2)
    assert loose.status == "approximate" and len(loose.rounds) < len(exact.rounds)
    assert exact.ssr < loose.ssr < 1.01 * exact.ssr


def test_a_multiplicative_fit_resumes_its_last_path(monkeypatch):
    x, y = cnls.data.simulate(350, 2, noise=1)
    resumed = cnls.fit(x, y, error="multiplicative")
    monkeypatch.setattr(interior, "WIDE_ENOUGH", np.inf)
    afresh = cnls.fit(x, y, error="multiplicative")
    assert resumed.ssr == pytest.approx(afresh.ssr, rel=1e-6)
    assert len(resumed.rounds) < 0.7 * len(afresh.rounds)


@pytest.mark.parametrize(("nodes", "dense"), [(1, 2), (40, 2), (700, 2), (700, 450)])
@pytest.mark.parametrize(("threads", "any_order"), [(1, False), (3, False), (1, True)])
def test_the_sparse_factor_solves_its_matrix(monkeypatch, nodes, dense, threads, any_order):
    monkeypatch.setattr(frontal, "THREADED_FRONT", 0)
    monkeypatch.setattr(ordering, "DENSE_NODES", dense)
    rng = np.random.default_rng(nodes)
    # The last node is in every element, as a coefficient of z is.
    members = [
        np.unique([*(first + rng.integers(40, size=rng.integers(5))) % nodes, nodes - 1])
        for first in rng.integers(nodes, size=nodes)
    ]
    start = np.cumsum([0, *map(len, members)])
    factor, link = rng.normal(size=(start[-1], 2)), rng.random(start[-1]) / 10
    link[start[:-1]] = 0
    matrix = np.eye(nodes)
    for each, first in zip(members, start, strict=False):
        own = slice(first, first + len(each))
        matrix[np.ix_(each, each)] += factor[own] @ factor[own].T
        matrix[each[0], each] -= link[own]
        matrix[each, each[0]] -= link[own]
    elements = Elements(start, np.concatenate(members), factor, link, np.ones(nodes))
    cholesky, rhs = frontal.Factor(), rng.normal(size=nodes)
    tree = ordering.plan(elements, nodes)
    if any_order:
        shuffled = tree._replace(place=rng.permutation(nodes), sizes=np.array([nodes]))
        assert ordering.plan_like(elements, shuffled._replace(sizes=np.array([0]))) is None
        tree = ordering.plan_like(elements, shuffled)
    cholesky.prepare(tree)
    assert cholesky.factorise(np.ones(nodes), elements, threads)
    np.testing.assert_allclose(cholesky.solve(rhs), np.linalg.solve(matrix, rhs), atol=1e-10)
    assert not cholesky.factorise(np.full(nodes, -1e4), elements, threads)
