"""Fit distance functions to seeded awkward data, and judge each in the user's own terms.

    python scripts/stress_distance.py [--count 300] [--first 0] [--solver auto]

The prices must support the distances. A directional objective must also be that of the model as it
is written, which shares nothing with the reduced fit. Exits with status 1 as stress.py does.
"""

import sys
from typing import Any

import numpy as np
import pyomo.environ as pyo
import stress
from independent import Array

import cnls

RETURNS = ("variable", "variable", "constant", "non-increasing", "non-decreasing")
ROOM = 1e-5


def draw(seed: int) -> tuple[Array, int, dict[str, Any]]:
    """Return columns of size about 1, how many of them are inputs, and the keywords."""
    rng = np.random.default_rng(seed)
    n, inputs, outputs = int(rng.integers(2, 31)), *map(int, rng.integers(1, 4, 2))
    table = stress.draw_inputs(rng, str(rng.choice(stress.INPUTS)), n, inputs + outputs)
    table /= np.maximum(np.abs(table).mean(axis=0), 1e-9)
    keywords: dict[str, Any] = {"returns": str(rng.choice(RETURNS))}
    if rng.random() < 0.3:
        keywords |= stress.loss(rng, stress.Case(table, table[:, 0], {}))
    if rng.random() < 0.3:
        keywords["weights"] = rng.integers(0, 4, n) + (np.arange(n) == 0)
    if rng.random() < 0.2 and n > 12:
        keywords["z"] = rng.normal(size=n)
    if rng.random() < 0.3:
        table = np.abs(table) + 0.05
        keywords["orientation"] = str(rng.choice(["input", "output"]))
    elif rng.random() < 0.7:
        steps = np.power(10, rng.uniform(-2, 0, table.shape[1])) * (
            rng.random(table.shape[1]) < 0.6
        )
        steps[rng.integers(len(steps))] = 1
        keywords |= {"gx": steps[:inputs], "gy": steps[inputs:]}
    return table, inputs, keywords


def breach(result: cnls.Distance, inputs: int) -> float:
    """Return by how much the worst pair, normalisation or condition on returns fails."""
    sample, prices = result.sample, result.shadow_prices
    is_input = np.arange(sample.m) < inputs
    signs, level = np.where(is_input, -1, 1), result.residuals + sample.z @ result.delta
    if result.direction:
        steps = np.array(list(result.direction.values()))
        points, worth = signs * sample.x - np.outer(level, steps), prices @ steps
    else:
        moved = is_input == (result.orientation == "input")
        points = signs * sample.x * np.exp(-np.outer(level, moved))
        worth = (prices * sample.x) @ moved
    profits, size = points @ prices.T, 1 + np.abs(level).max()
    own, returns = profits.diagonal(), result.spec.returns
    wrong_sign = max(
        own.max() * (returns in ("constant", "non-decreasing")),
        -own.min() * (returns in ("constant", "non-increasing")),
    )
    return max((profits - own).max() / size, wrong_sign / size, np.abs(worth - 1).max())


def check(seed: int, solver: str = "auto") -> tuple[str, str]:
    table, inputs, keywords = draw(seed)
    units = np.power(10, np.random.default_rng([seed, 1]).uniform(-6, 8, table.shape[1]))
    parts = {"gx": units[:inputs], "gy": units[inputs:]}
    scaled = {name: keywords[name] * each for name, each in parts.items() if name in keywords}
    x, y = np.hsplit(table * units, [inputs])
    try:
        result = cnls.distance(x, y, **keywords | scaled, solver=solver)
    except cnls.InputError as error:
        return "refused as bad input", str(error)
    except cnls.NotCertifiedError as error:
        return "uncertified", str(error)
    if not (worst := breach(result, inputs)) <= ROOM:
        return "WRONG", f"the prices miss by {worst:.1e}"
    if result.direction is None:
        return "no second opinion", "feasible, and the optimum is local"
    model = cnls.models.distance(table[:, :inputs], table[:, inputs:], **keywords)
    if not pyo.check_optimal_termination(pyo.SolverFactory("clarabel").solve(model)):
        return "no second opinion", "Clarabel did not finish"
    other = 2 * pyo.value(model.objective)
    verdict = "agrees" if result.objective <= other + ROOM * (1 + other) else "WRONG"
    return verdict, f"{result.objective:.8g} against {other:.8g}"


if __name__ == "__main__":
    sys.exit(stress.sweep(check, __doc__, count=300))
