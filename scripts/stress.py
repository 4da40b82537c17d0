"""Fit seeded awkward problems with every model option, and get a second opinion on each.

    python scripts/stress.py [--count 2000] [--first 0] [--jobs 1] [--solver auto] [--iterative]

Exits with status 1 if a fit is wrong, or under 99.9% of the accepted problems are certified.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch

import independent
import numpy as np
from independent import Array
from numpy.random import Generator

import cnls

INPUTS = ("uniform", "ties", "near-ties", "binary", "collinear", "heavy", "constant", "grid")
NOISES = ("normal", "small", "heavy", "none", "constant", "rounded")
DIRECTIONS = ["increasing", "decreasing", "none"]
VERDICTS = ("agrees", "no second opinion", "refused as bad input", "uncertified", "WRONG")
CERTIFIED_SHARE = 0.999


@dataclass
class Case:
    x: Array
    y: Array
    keywords: dict[str, Any]
    description: str = ""


def draw_inputs(rng: Generator, kind: str, n: int, m: int) -> Array:
    x = rng.uniform(1, 10, (n, m))
    some = rng.random(m) < 0.5
    some[rng.integers(m)] = True
    if kind in ("ties", "near-ties"):
        x = x[rng.integers(max(1, n // int(rng.integers(2, 6))), size=n)]
        x += (kind == "near-ties") * 1e-9 * rng.normal(size=(n, m))
    elif kind == "binary":
        x[:, some] = rng.random((n, some.sum())) < rng.uniform(0.1, 0.9)
    elif kind == "collinear":
        x[:, -1] = x[:, : max(1, m - 1)] @ rng.uniform(-1, 2, max(1, m - 1))
    elif kind == "heavy":
        x = rng.lognormal(0, 2, (n, m)) if rng.random() < 0.5 else rng.pareto(1, (n, m)) + 1
    elif kind == "constant":
        x[:, some] = 3.7
    elif kind == "grid":
        x = np.round(x / 2)
    return x


def draw_response(rng: Generator, noise: str, x: Array, shape: str, monotone: list[str]) -> Array:
    n = len(x)
    sign = 1 if shape == "concave" else -1
    way = sign * np.where(np.array(monotone) == "decreasing", -1, 1)
    lifted = way * x - (way * x).min(axis=0) + 0.1
    curves = np.sqrt(lifted).sum(axis=1), lifted.sum(axis=1), np.log(lifted).sum(axis=1)
    y = sign * curves[rng.integers(3)]
    spread = y.std() if y.std() > 1e-6 else 1.0
    return {
        "normal": y + spread * rng.choice([0.3, 1, 10]) * rng.normal(size=n),
        "small": y + spread * 10 ** rng.uniform(-8, -1) * rng.normal(size=n),
        "heavy": y + spread * rng.standard_cauchy(n),
        "none": y,
        "constant": np.full(n, 2.5),
        "rounded": np.round(y / spread + rng.normal(size=n)),
    }[noise]


def logarithm(rng: Generator, case: Case) -> dict[str, Any]:
    if case.y.min() <= 0:
        case.y = case.y - case.y.min() + independent.spread(case.y) * 10 ** rng.uniform(-1, 1)
    return {"log_y": True} if rng.random() < 0.3 else {"error": "multiplicative"}


def returns(rng: Generator, case: Case) -> dict[str, Any]:
    return {"returns": "constant"}


def loss(rng: Generator, case: Case) -> dict[str, Any]:
    tau = float(rng.choice([0.5, 0.05, 0.95, rng.uniform(0.01, 0.99)]))
    return {"loss": str(rng.choice(["quantile", "expectile"])), "tau": tau}


def context(rng: Generator, case: Case) -> dict[str, Any]:
    z = rng.normal(rng.choice([0, 2]), 1, (len(case.y), rng.integers(1, 4)))
    if rng.random() < 0.4:
        z[:, 0] = rng.random(len(z)) < 0.5
    effect = z @ rng.normal(0, 0.3, z.shape[1])
    logged = case.keywords.keys() & {"log_y", "error"}
    case.y = case.y * np.exp(effect) if logged else case.y + independent.spread(case.y) * effect
    return {"z": z * 10 ** rng.uniform(-4, 4, z.shape[1])}


def weights(rng: Generator, case: Case) -> dict[str, Any]:
    values = rng.lognormal(0, rng.choice([0, 0.5, 2]), len(case.y)) * 10 ** rng.uniform(-3, 3)
    return {"weights": values * (rng.random(len(values)) >= rng.choice([0, 0.2]))}


def ridge(rng: Generator, case: Case) -> dict[str, Any]:
    power, residual = _power(case), _residual_spread(case)
    values = (
        residual**power / _typical_slopes(case) ** 2 * 10 ** rng.uniform(-5, 2, case.x.shape[1])
    )
    some = values * (rng.random(len(values)) < 0.7)
    return {"ridge": some.tolist() if rng.random() < 0.5 else float(rng.choice(values))}


def slope_bound(rng: Generator, case: Case) -> dict[str, Any]:
    values = _typical_slopes(case) * 10 ** rng.uniform(-1.5, 1.5, case.x.shape[1])
    return {"slope_bound": values.tolist() if rng.random() < 0.5 else float(rng.choice(values))}


def one_sided_returns(rng: Generator, case: Case) -> dict[str, Any]:
    return {"returns": str(rng.choice(["non-increasing", "non-decreasing"]))}


def slope_limits(rng: Generator, case: Case) -> dict[str, Any]:
    """Put intervals around slopes that the options so far allow. Most exclude zero."""
    slopes = _allowed_slopes(case)
    chosen = rng.permutation(len(slopes))[: rng.integers(1, 4)].tolist()
    return {"slope_limits": {p: _around(rng, slopes[p]) for p in chosen}}


def slope_ratios(rng: Generator, case: Case) -> dict[str, Any]:
    slopes, ways, ratios = _allowed_slopes(case), case.keywords["monotone"], {}
    for _ in range(rng.integers(1, 4) * (len(slopes) > 1)):
        top, bottom = rng.permutation(len(slopes))[:2].tolist()
        if ways[bottom] != "none" and (bottom, top) not in ratios:
            ratios[top, bottom] = _around(rng, slopes[top] / slopes[bottom])
    return {"slope_ratios": ratios} if ratios else {}


def insensitive(rng: Generator, case: Case) -> dict[str, Any]:
    if "loss" in case.keywords:
        return {}
    share = 10 ** rng.uniform(-3, 0.3) * (rng.random() < 0.9)
    return {"loss": "insensitive", "epsilon": share * _residual_spread(case)}


def lasso(rng: Generator, case: Case) -> dict[str, Any]:
    values = _residual_spread(case) ** _power(case) / _typical_slopes(case)
    values *= 10 ** rng.uniform(-5, 1, len(values))
    some = values * (rng.random(len(values)) < 0.7)
    return {"lasso": some.tolist() if rng.random() < 0.5 else float(rng.choice(values))}


def lipschitz(rng: Generator, case: Case) -> dict[str, Any]:
    """Under slope limits, the ball leaves room for the slopes that they were put around."""
    least = 1.05 * np.linalg.norm(_allowed_slopes(case)) * ("slope_limits" in case.keywords)
    typical = rng.choice(_typical_slopes(case)) * 10 ** rng.uniform(-1.5, 1.5)
    return {"lipschitz": float(max(least, typical))}


def smooth(rng: Generator, case: Case) -> dict[str, Any]:
    """Only where the best line is unique, so that a second opinion can find the same one."""
    given, n = case.keywords, len(case.y)
    columns = np.column_stack((case.x, given.get("z", np.empty((n, 0)))))
    columns = columns[given.get("weights", np.ones(n)) > 0]
    if "error" in given or _power(case) == 1 or len(columns) < columns.shape[1] + 2:
        return {}
    columns = (columns - columns.mean(axis=0)) / [independent.spread(each) for each in columns.T]
    unique = np.linalg.svd(columns, compute_uv=False).min() > 0.1
    return {"smooth": 10 ** rng.uniform(-4, 1)} if unique else {}


def bads(rng: Generator, case: Case) -> dict[str, Any]:
    """The last inputs become undesirable outputs, so this comes after every other option."""
    m = case.x.shape[1]
    if m == 1 or case.keywords["shape"] == "convex" or "log_y" in case.keywords:
        return {}
    case.x, last = np.hsplit(case.x, [m - rng.integers(1, min(m, 3))])
    free = rng.random() < 0.5 and "slope_ratios" not in case.keywords
    return {"bads": last, "monotone": case.keywords["monotone"][: case.x.shape[1] if free else m]}


def _allowed_slopes(case: Case) -> Array:
    """The same slopes at each call, so that limits and ratios can hold together."""
    sizes = _typical_slopes(case) * 10 ** np.sin(len(case.y) + np.arange(case.x.shape[1]))
    sizes = np.minimum(sizes, 0.9 * np.array(case.keywords.get("slope_bound", np.inf)))
    return np.where(np.array(case.keywords["monotone"]) == "decreasing", -sizes, sizes)


def _around(rng: Generator, value: float) -> tuple[float | None, float | None]:
    low, high = value + abs(value) * np.array([-1, 1]) * 10 ** rng.uniform(-3, 0.5, 2)
    return [(low, high), (low, high), (low, None), (None, high), (value, value)][rng.integers(5)]


def _power(case: Case) -> int:
    return 1 if case.keywords.get("loss") in ("quantile", "insensitive") else 2


def _residual_spread(case: Case) -> float:
    return 1.0 if "error" in case.keywords else _response_spread(case)


def _response_spread(case: Case) -> float:
    return independent.spread(np.log(case.y) if "log_y" in case.keywords else case.y)


def _typical_slopes(case: Case) -> Array:
    return _response_spread(case) / np.array([independent.spread(each) for each in case.x.T])


# Each returns its keywords, may adapt the data, and sees what those before it chose.
OPTIONS: tuple[Callable[[Generator, Case], dict[str, Any]], ...] = (
    logarithm, returns, loss, context, weights, ridge, slope_bound,
)  # fmt: skip
# A seed's basic problem lacks these, and so stays the same as options are added here.
FURTHER = (
    one_sided_returns,
    slope_limits,
    slope_ratios,
    insensitive,
    lasso,
    lipschitz,
    smooth,
    bads,
)


def draw(seed: int, further: bool = False) -> Case:
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 41) if rng.random() < 0.99 else np.exp(rng.uniform(3.7, np.log(301))))
    m = int(rng.choice([1, 1, 2, 2, 2, 3, 3, 4, 6, 10]))
    inputs, noise = str(rng.choice(INPUTS)), str(rng.choice(NOISES))
    shape = str(rng.choice(["concave", "convex"]))
    monotone = [str(each) for each in rng.choice(DIRECTIONS, m)]
    monotone = monotone if rng.random() < 0.3 else monotone[:1] * m
    x = draw_inputs(rng, inputs, n, m)
    y = draw_response(rng, noise, x, shape, monotone)
    low, high = [(0, 0), (-2, 4), (-8, 12)][rng.integers(3)]
    x, y = x * 10 ** rng.uniform(low, high, m), y * 10 ** rng.uniform(low, high)
    case = Case(x, y, {"shape": shape, "monotone": monotone})
    share = rng.choice([0.15, 0.3, 0.6])
    for option in OPTIONS + FURTHER * further:
        # A stream of its own, so that a new option leaves the others' draws as they are.
        own = np.random.default_rng([seed, *option.__name__.encode()])
        if own.random() < share:
            case.keywords |= option(own, case)
    chosen = [value if isinstance(value, str) else name for name, value in case.keywords.items()]
    words = " ".join([shape, monotone[0], *chosen[2:]])
    case.description = f"seed {seed}: n={n} m={m} {inputs} inputs, {noise} noise, {words}"
    return case


def verdict_on(case: Case, solver: str = "auto") -> tuple[str, str]:
    """Return one of VERDICTS, and the reason."""
    try:
        fit = cnls.fit(case.x, case.y, solver=solver, **case.keywords)
    except cnls.InputError as error:
        return "refused as bad input", str(error)
    except cnls.NotCertifiedError as error:
        return "uncertified", str(error.fit.certificate if error.fit else error)
    except Exception as error:
        return "WRONG", f"raised {error!r}"
    if fit.status != "optimal":
        return "uncertified", fit.status
    model = independent.Model.of(case.x, case.y, **case.keywords)
    return independent.judge(model, model.point(fit.fitted, fit.beta, fit.delta))


@contextmanager
def as_if_large() -> Iterator[None]:
    """Give problems of any size the split form and the iterative step."""
    from cnls.solvers.structured import interior
    from cnls.solvers.structured.linear import ordering, reduced

    with (
        patch.object(interior, "SPLIT_SITES", 2),
        patch.object(interior, "ROUGH_SITES", 0),
        patch.object(reduced, "DIRECT_SITES", 0),
        patch.object(reduced, "KEPT_ORDER_NODES", 0),
        patch.object(ordering, "DENSE_NODES", 2),
    ):
        yield


def check(
    seed: int, solver: str = "auto", iterative: bool = False, further: bool = False
) -> tuple[str, str]:
    """Return the verdict on a seed's problem, and a line that describes both."""
    case = draw(seed, further)
    with as_if_large() if iterative else nullcontext():
        verdict, reason = verdict_on(case, "structured" if iterative else solver)
    return verdict, f"{verdict}: {case.description}: {reason}"


def passes(tally: Counter[str]) -> bool:
    accepted = tally.total() - tally["refused as bad input"]
    certified = accepted - tally["uncertified"]
    return not tally["WRONG"] and certified >= CERTIFIED_SHARE * accepted > 0


def sweep(check_seed: Callable[[int, str], tuple[str, str]], manual: str, count: int) -> int:
    """Run the command line of another model's stress script, and return its exit status."""
    parser = argparse.ArgumentParser(description=manual)
    parser.add_argument("--count", type=int, default=count)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--solver", default="auto")
    given, counts = parser.parse_args(), Counter[str]()
    for seed in range(given.first, given.first + given.count):
        verdict, reason = check_seed(seed, given.solver)
        counts[verdict] += 1
        if verdict in ("WRONG", "uncertified"):
            print(f"{verdict}: seed {seed}: {reason}", flush=True)
    print(dict(counts))
    return 0 if passes(counts) else 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000, help="how many problems")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="run these seeds instead")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--iterative", action="store_true", help="use the method for large sizes")
    parser.add_argument("--basic", action="store_true", help="leave out the FURTHER options")
    parser.add_argument("--verbose", action="store_true", help="list all that do not agree")
    arguments = parser.parse_args()
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.count)
    listed = VERDICTS[1:] if arguments.verbose else ("uncertified", "WRONG")
    tally: Counter[str] = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        run = partial(
            check,
            solver=arguments.solver,
            iterative=arguments.iterative,
            further=not arguments.basic,
        )
        for verdict, line in pool.map(run, seeds, chunksize=5):
            tally[verdict] += 1
            if verdict in listed:
                print(line, flush=True)
    print(", ".join(f"{tally[verdict]} {verdict}" for verdict in VERDICTS))
    return int(not passes(tally))


if __name__ == "__main__":
    sys.exit(main())
