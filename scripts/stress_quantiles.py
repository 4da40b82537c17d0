"""Fit curves that do not cross to seeded awkward data, and get a second opinion on each.

    python scripts/stress_quantiles.py [--count 100] [--first 0] [--solver auto]

cnls gets the data in wild units. The second opinion is stated here, in intercepts and slopes on all
pairs, and shares no code with cnls. Exits with status 1 as stress.py does.
"""

import sys
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import clarabel
import independent
import numpy as np
import stress
from independent import Array, Model, Point
from scipy import sparse

import cnls

ROOM = 1e-5


@dataclass
class Case:
    """The columns have a size of about 1."""

    x: Array
    y: Array
    taus: list[float]
    gap: float
    keywords: dict[str, Any]

    def models(self) -> list[Model]:
        return [Model.of(self.x, self.y, tau=tau, **self.keywords) for tau in sorted(self.taus)]


def draw(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(1, 26)), int(rng.integers(1, 4))
    shape = str(rng.choice(["concave", "convex"]))
    monotone = [str(each) for each in rng.choice(stress.DIRECTIONS, m)]
    # Near-ties are left out: a second opinion would tell them apart by absurd slopes.
    inputs = str(rng.choice([each for each in stress.INPUTS if each != "near-ties"]))
    x = stress.draw_inputs(rng, inputs, n, m)
    y = stress.draw_response(rng, str(rng.choice(stress.NOISES)), x, shape, monotone)
    x, y = x / np.maximum(np.abs(x).mean(axis=0), 1e-9), y / independent.spread(y)
    keywords: dict[str, Any] = {"shape": shape, "monotone": monotone}
    keywords["loss"] = str(rng.choice(["quantile", "expectile"]))
    further = {
        "returns": str(rng.choice(["constant", "non-increasing", "non-decreasing"])),
        "weights": rng.integers(0, 4, n) + 1.0 * (np.arange(n) == 0),
        "ridge": 10 ** rng.uniform(-4, 0, m),
        "slope_bound": 10 ** rng.uniform(-1, 1, m),
    }
    keywords |= {name: value for name, value in further.items() if rng.random() < 0.25}
    taus = rng.choice(np.arange(1, 100), rng.integers(2, 7), replace=False) / 100
    gap = 10 ** rng.uniform(-4, 0) * (rng.random() < 0.5 and "returns" not in keywords)
    if rng.random() < 0.25:
        keywords["lasso"] = 10 ** rng.uniform(-3, 0, m)
    if rng.random() < 0.2:
        keywords["lipschitz"] = 10 ** rng.uniform(-1, 0.5)
    return Case(x, y, taus.tolist(), gap, keywords)


def second_opinion(case: Case) -> float | None:
    """Return the least objective. Each curve has planes, e+, e- and the slopes' sizes."""
    models = [each.take(each.weights > 0) for each in case.models()]
    first, count = models[0], len(models)
    (n, m), terms = first.x.shape, np.c_[np.ones(len(first.y)), first.x]
    each = sparse.eye_array(n * (2 * m + 3), format="csr")
    planes, up, down, sizes = (
        each[n * a : n * b] for a, b in pairwise((0, m + 1, m + 2, m + 3, 2 * m + 3))
    )
    heights = [terms @ planes[j * (m + 1) : (j + 1) * (m + 1)] for j in range(n)]
    own = np.array([heights[j][j] for j in range(n)])

    def in_each_plane(factors: Array) -> Any:
        return sparse.kron(sparse.eye_array(n), factors[None]) @ planes

    equal: list[tuple[Any, Any]] = [(own + up - down, first.y)]
    at_most = [(first.sign * (own - plane), 0.0) for plane in heights] + [(-up, 0.0), (-down, 0.0)]
    for p, slope in enumerate(np.eye(m + 1)[1:]):
        ends = ((slope, first.upper[p]), (-slope, -first.lower[p]))
        at_most += [(in_each_plane(side), end) for side, end in ends if np.isfinite(end)]
    slopes = sparse.kron(sparse.eye_array(n), np.eye(m + 1)[1:]) @ planes
    priced = np.flatnonzero(np.tile(first.lasso, n))
    at_most += [((side * slopes - sizes).tocsr()[priced], 0.0) for side in (1, -1)]
    for row in first.rows:
        left = in_each_plane(np.r_[row.intercept, row.slopes])
        (equal if row.equal else at_most).append((left, row.bound))

    rows = [(sparse.kron(np.eye(count), left), right) for left, right in equal + at_most]
    rows.append((sparse.kron(-np.diff(np.eye(count), axis=0), own), -case.gap))
    balls = count * n * bool(np.isfinite(first.lipschitz))
    if balls:
        only_slopes = sparse.diags_array(np.tile(np.r_[0, -np.ones(m)], n)) @ planes
        rows.append((sparse.kron(np.eye(count), only_slopes), np.r_[first.lipschitz, np.zeros(m)]))
    sides = np.concatenate([np.resize(right, left.shape[0]) for left, right in rows])
    losses = np.concatenate([(k.above * up + k.below * down).T @ first.weights for k in models])
    ridge = np.tile(planes.T @ np.outer(first.weights, np.r_[0, first.ridge]).ravel(), count)
    squared, linear = (ridge + losses, 0 * losses) if first.power == 2 else (ridge, losses)
    linear = linear + np.tile(sizes.T @ np.outer(first.weights, first.lasso).ravel(), count)
    settings, equalities = clarabel.DefaultSettings(), count * n * len(equal)
    settings.verbose, settings.max_threads = False, 1
    cones = [
        clarabel.ZeroConeT(equalities),
        clarabel.NonnegativeConeT(len(sides) - equalities - balls * (m + 1)),
    ]
    cones += [clarabel.SecondOrderConeT(m + 1)] * balls
    hessian, matrix = sparse.diags_array(2 * squared), sparse.vstack([left for left, _ in rows])
    answer = clarabel.DefaultSolver(
        hessian.tocsc(), linear, matrix.tocsc(), sides, cones, settings
    ).solve()
    return answer.obj_val if str(answer.status) == "Solved" else None


def judge(case: Case, points: list[Point]) -> tuple[str, str]:
    pairs = list(zip(case.models(), points, strict=True))
    breaches = [independent.breaches(*pair) for pair in pairs]
    breaches.append({"order": case.gap - np.diff([each.f for each in points], axis=0).min()})
    for name, breach in (item for found in breaches for item in found.items()):
        if not breach <= ROOM:
            return "WRONG", f"{name} broken by {breach:.1e}"
    claimed, other = sum(model.objective(point) for model, point in pairs), second_opinion(case)
    if other is None or claimed < other - ROOM * (0.01 + other):
        return "no second opinion", "Clarabel did not get as far"
    verdict = "agrees" if claimed <= other + ROOM * (0.01 + other) else "WRONG"
    return verdict, f"{claimed:.8g} against {other:.8g}"


def check(seed: int, solver: str = "auto") -> tuple[str, str]:
    case = draw(seed)
    units: Array = 10 ** np.random.default_rng([seed, 1]).uniform(-6, 8, 1 + case.x.shape[1])
    if "lipschitz" in case.keywords:  # a ball stays one only if the inputs share a unit
        units[1:] = units[1]
    y_unit, slope_unit, keywords = units[0], units[0] / units[1:], dict(case.keywords)
    loss_unit = y_unit ** (1 if keywords["loss"] == "quantile" else 2)
    scales = {"ridge": loss_unit / slope_unit**2, "lasso": loss_unit / slope_unit}
    scales |= {"slope_bound": slope_unit, "lipschitz": slope_unit[0]}
    keywords |= {name: keywords[name] * each for name, each in scales.items() if name in keywords}
    x, y, gap = case.x * units[1:], case.y * y_unit, case.gap * y_unit
    try:
        curves = cnls.quantiles(x, y, case.taus, gap=gap, solver=solver, **keywords)
    except cnls.InputError as error:
        return "refused as bad input", str(error)
    except cnls.NotCertifiedError as error:
        return "uncertified", str(error)
    return judge(case, [Point(k.f / y_unit, k.beta / slope_unit, k.delta) for k in curves.fits])


if __name__ == "__main__":
    sys.exit(stress.sweep(check, __doc__, count=100))
