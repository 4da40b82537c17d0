"""Reference values that independent solvers reached, and a solver that shares no code with cnls."""

import functools

import numpy as np
from scipy.optimize import minimize

PRODUCTION_SSR = 2490681.660
README_FIT = "fit electricity --y Energy --x OPEX,CAPEX"
HOUSE_INPUTS = "NROOM,DWELL,NBATH,PATIO,FIREPL,AC,BMENT,NSTOR,GAR,CITCOU,LOTSZ,SQFT"
FORMULATIONS = ["original", "slack", "penalized", "dual-matrix", "dual"]
SHAPES = [
    (shape, monotone)
    for shape in ("concave", "convex")
    for monotone in ("increasing", "decreasing", "none", ("decreasing", "none"))
]


def small_problem(seed, n=25, m=2):
    """A bump and a trough, so that every shape and direction has something to fit."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 5, (n, m))
    return x, 10 + 2 * np.sin(1.5 * x[:, 0]) + (x[:, -1] - 3) ** 2 / 2 + rng.normal(0, 0.5, n)


def slsqp_ssr(x, y, shape, monotone):
    n, m = x.shape
    sign = 1 if shape == "concave" else -1
    rows = []
    for i, j in np.ndindex(n, n):
        row = np.zeros(n + n * m)
        row[j] += 1
        row[i] -= 1
        row[n + j * m : n + j * m + m] = x[i] - x[j]
        rows += [sign * row] * (i != j)
    rows = np.array(rows)
    limits = {"increasing": (0, None), "decreasing": (None, 0), "none": (None, None)}
    directions = [monotone] * m if isinstance(monotone, str) else monotone
    solve = functools.partial(
        minimize,
        lambda v: np.sum((y - v[:n]) ** 2),
        jac=lambda v: np.r_[2 * (v[:n] - y), np.zeros(n * m)],
        bounds=[(None, None)] * n + [limits[each] for each in directions] * n,
        constraints={"type": "ineq", "fun": lambda v: rows @ v, "jac": lambda _: rows},
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 2000},
    )
    # SLSQP can stall at a start where every constraint binds, so it starts from several points.
    starts = np.r_[y, np.zeros(n * m)] + np.random.default_rng(0).normal(size=(3, n + n * m))
    return min(best.fun for best in map(solve, starts) if (rows @ best.x).min() > -1e-8)


def violation(fit, x):
    """The worst breach of the Afriat inequalities by the reported alpha and beta."""
    planes = np.asarray(fit.alpha) + np.asarray(x) @ np.asarray(fit.beta).T
    return (fit.spec.sign * (np.diag(planes)[:, None] - planes)).max()
