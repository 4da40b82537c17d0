"""Time fixed effects against a plain fit of the same rows, in CPU seconds on one thread."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import cnls

PERIODS = 5
# Inputs, error, and the share of an input's range that stays with its unit.
CASES = (
    (2, "additive", 0.0),
    (2, "additive", 0.8),
    (4, "additive", 0.0),
    (2, "multiplicative", 0.0),
)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(units: int, m: int, error: str, lasting: float) -> tuple[float, float]:
    draw, n = np.random.default_rng(11), units * PERIODS
    unit, period = np.divmod(np.arange(n), PERIODS)
    x = lasting * draw.uniform(1, 10, (units, m))[unit] + (1 - lasting) * draw.uniform(
        1, 10, (n, m)
    )
    shift = 0.1 * period - abs(draw.normal(0, 0.6, units))[unit] + draw.normal(0, 0.2, n)
    f = x.prod(axis=1) ** (0.8 / m)
    y = f + shift if error == "additive" else f * np.exp(shift / 4)
    plain = partial(cnls.fit, x, y, error=error, threads=1)
    fixed = partial(cnls.panel, x, y, unit, period, trend=True, error=error, threads=1)
    return seconds(plain), seconds(fixed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    units = parser.parse_args().units
    compare(70, *CASES[0])  # loads the compiled code
    for case in CASES:
        plain, fixed = compare(units, *case)
        print(*case, f"{plain:.1f} s, {fixed:.1f} s, ratio {fixed / plain:.1f}", flush=True)


if __name__ == "__main__":
    main()
