"""Fit shape "none" to seeded awkward data, and compare each fit with an independent model.

    python scripts/stress_isotonic.py [--count 300] [--first 0] [--solver auto]

That model has a variable for every row and a constraint for every comparable pair, and goes
straight to Clarabel. Exits with status 1 as stress.py does.
"""

import sys
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp
import stress
from independent import Array

import cnls

SIGNS = {"increasing": 1, "decreasing": -1, "none": 0}
ROOM = 1e-6


def draw(seed: int) -> tuple[Array, Array, dict[str, Any]]:
    """Return inputs, a response of size about 1, and the keywords."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(1, 70)), int(rng.integers(1, 5))
    x = stress.draw_inputs(rng, str(rng.choice(stress.INPUTS)), n, m)
    monotone = rng.choice(list(SIGNS), m, p=[0.6, 0.3, 0.1]).tolist()
    trend = np.tanh((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-9)) @ [SIGNS[p] for p in monotone]
    y = rng.choice([1, 1, 0, -1]) * trend + rng.choice([0, 0.3, 1]) * rng.standard_t(4, n)
    y = y.round() if rng.random() < 0.3 else y
    keywords: dict[str, Any] = {"monotone": monotone}
    if loss := rng.choice(["", "quantile", "expectile"]):
        keywords |= {"loss": str(loss), "tau": float(rng.choice([0.01, 0.25, 0.5, 0.9]))}
    if rng.random() < 0.3:
        keywords["weights"] = rng.integers(0, 4, n) + (np.arange(n) == 0)
    elif rng.random() < 0.3:
        keywords["weights"] = 10 ** rng.uniform(-3, 3, n)
    if rng.random() < 0.3:
        keywords |= {"log_y": True} if rng.random() < 0.5 else {"error": "multiplicative"}
    return x, y, keywords


def comparable(x: Array, monotone: list[str]) -> tuple[Any, ...]:
    """Return every (i, h) with x_i at or below x_h."""
    signs, steps = np.array([SIGNS[each] for each in monotone]), x[None] - x[:, None]
    below = np.where(signs == 0, steps == 0, signs * steps >= 0).all(axis=2)
    return np.nonzero(below & ~np.eye(len(x), dtype=bool))


def _costs(n: int, keywords: dict[str, Any]) -> tuple[Array, int]:
    """Return the factors on the positive and then the negative parts of e, and their power."""
    tau = keywords.get("tau")
    factors = np.outer((tau, 1 - tau) if tau else (1, 1), keywords.get("weights", np.ones(n)))
    return factors.ravel().astype(float), 1 if keywords.get("loss") == "quantile" else 2


def loss_of(e: Array, keywords: dict[str, Any]) -> float:
    factors, power = _costs(len(e), keywords)
    return float(factors @ np.maximum(np.r_[e, -e], 0) ** power)


def least_loss(x: Array, y: Array, keywords: dict[str, Any]) -> float | None:
    """Minimise over the two parts of e = y - f. Return None if Clarabel does not finish."""
    (low, high), (factors, power) = comparable(x, keywords["monotone"]), _costs(len(y), keywords)
    each = sp.eye(len(y), format="csr")
    rise = each[high] - each[low]
    rows = sp.vstack((sp.hstack((rise, -rise)), -sp.eye(2 * len(y))), format="csc")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_step_fraction = False, 0.9
    answer = clarabel.DefaultSolver(
        sp.diags(2 * factors * (power == 2), format="csc"), factors * (power == 1), rows,
        np.r_[rise @ y, np.zeros(2 * len(y))], [clarabel.NonnegativeConeT(rows.shape[0])], settings,
    ).solve()  # fmt: skip
    return answer.obj_val if str(answer.status) == "Solved" else None


def judge(x: Array, y: Array, f: Array, keywords: dict[str, Any]) -> tuple[str, str]:
    low, high = comparable(x, keywords["monotone"])
    if not (worst := np.max(f[low] - f[high], initial=0)) <= 1e-12:
        return "WRONG", f"the order is broken by {worst:.1e}"
    if (other := least_loss(x, y, keywords)) is None:
        return "no second opinion", "Clarabel did not finish"
    own = loss_of(y - f, keywords)
    verdict = "agrees" if abs(own - other) <= ROOM * (1 + other) else "WRONG"
    return verdict, f"{own:.8g} against {other:.8g}"


def check(seed: int, solver: str = "auto") -> tuple[str, str]:
    x, y, keywords = draw(seed)
    rng = np.random.default_rng([seed, 1])
    # Powers of two change the units without making or breaking a tie.
    units, unit = 2.0 ** rng.integers(-30, 30, x.shape[1]), 10 ** rng.uniform(-8, 8)
    level = rng.choice([0, 1e4])
    logs = bool({"log_y", "error"} & set(keywords))
    given = np.exp(y) * unit if logs else (y + level) * unit
    try:
        fit = cnls.fit(x * units, given, shape="none", **keywords, solver=solver)
    except cnls.NotCertifiedError as error:
        return "uncertified", str(error)
    f = np.log(fit.fitted) if "error" in keywords else fit.fitted
    return judge(x, y, f - np.log(unit) if logs else f / unit - level, keywords)


if __name__ == "__main__":
    sys.exit(stress.sweep(check, __doc__, count=300))
