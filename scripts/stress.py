"""Fit seeded awkward problems with default options, and compare each with a second solver.

    python scripts/stress.py [--count 2000] [--first 0] [--solver auto]

Exits with status 1 if a fit is not optimal, breaks the shape, or disagrees.
"""

import argparse
import sys
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cnls

Array = NDArray[np.float64]
INPUTS = ("uniform", "ties", "near-ties", "binary", "collinear", "heavy", "constant", "grid")
NOISES = ("normal", "small", "heavy", "none", "constant", "rounded")
DIRECTIONS = ["increasing", "decreasing", "none"]


def draw_inputs(rng: np.random.Generator, kind: str, n: int, m: int) -> Array:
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


def draw(seed: int) -> tuple[Array, Array, dict[str, Any], str]:
    """Return X, y, the keywords of the fit, and a description."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 301) if rng.random() < 0.5 else np.exp(rng.uniform(0, np.log(301))))
    m = int(rng.choice([1, 2, 2, 3, 3, 4, 6, 10]))
    inputs, noise = str(rng.choice(INPUTS)), str(rng.choice(NOISES))
    shape = str(rng.choice(["concave", "convex"]))
    monotone = [str(each) for each in rng.choice(DIRECTIONS, m)]
    monotone = monotone if rng.random() < 0.3 else monotone[:1] * m
    x = draw_inputs(rng, inputs, n, m)
    sign = 1 if shape == "concave" else -1
    way = sign * np.where(np.array(monotone) == "decreasing", -1, 1)
    lifted = way * x - (way * x).min(axis=0) + 0.1
    curves = np.sqrt(lifted).sum(axis=1), lifted.sum(axis=1), np.log(lifted).sum(axis=1)
    y = sign * curves[rng.integers(3)]
    spread = y.std() if y.std() > 1e-6 else 1.0
    y = {
        "normal": y + spread * rng.choice([0.3, 1, 10]) * rng.normal(size=n),
        "small": y + spread * 10 ** rng.uniform(-8, -1) * rng.normal(size=n),
        "heavy": y + spread * rng.standard_cauchy(n),
        "none": y,
        "constant": np.full(n, 2.5),
        "rounded": np.round(y / spread + rng.normal(size=n)),
    }[noise]
    if rng.random() < 0.5:
        x, y = x * 10 ** rng.uniform(-8, 12, m), y * 10 ** rng.uniform(-8, 12)
    description = f"seed {seed}: n={n} m={m} {inputs} inputs, {noise} noise, {shape} {monotone[0]}"
    return x, y, {"shape": shape, "monotone": monotone}, description


def check(seed: int, solver: str = "auto") -> tuple[str, str]:
    """Return "agrees", "no second opinion" or "FAILED", and a description."""
    x, y, keywords, description = draw(seed)
    try:
        fit = cnls.fit(x, y, solver=solver, **keywords)
    except cnls.NotCertifiedError as error:
        return "FAILED", f"{description}: {error.fit.status}, {error.fit.certificate}"
    # The shape is checked here from the reported planes, apart from the certificate.
    spread = y.std() if np.ptp(y) > 1e-14 * np.abs(y).max() else np.abs(y).max() or 1.0
    planes = fit.fitted + np.einsum("jp,ijp->ij", fit.beta, x[:, None] - x)
    violation = (fit.spec.sign * (fit.fitted[:, None] - planes)).max() / spread
    if fit.status != "optimal" or violation > 1e-6:
        return "FAILED", f"{description}: {fit.status}, violation {violation:.1e}"
    try:
        second = cnls.fit(x, y, solver="clarabel", time_limit=20, **keywords)
    except cnls.NotCertifiedError:
        return "no second opinion", description
    if abs(fit.ssr - second.ssr) > 2e-6 * max(second.ssr, 1e-6 * len(y) * spread**2):
        return "FAILED", f"{description}: SSR {fit.ssr:.10g} against {second.ssr:.10g}"
    return "agrees", description


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--solver", default="auto")
    arguments = parser.parse_args()
    tally: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        verdict, description = check(seed, arguments.solver)
        tally[verdict] += 1
        if verdict == "FAILED":
            print(description, flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in tally.most_common()))
    return int(tally["FAILED"] > 0)


if __name__ == "__main__":
    sys.exit(main())
