"""Measure how often 95% intervals from the two standard errors of z hold the truth.

    python scripts/error_coverage.py [--data-sets 200] [--rows 100] [--jobs 1]
        [--error additive] [--correlations 0.8 0]

f = (x1 x2)^0.4 with x uniform on [1, 10], and z has variance 1 and a given correlation with x1.
y = f + 0.5 z + v with normal v of sigma 0.4, or log y = log f + 0.1 z + v with sigma 0.1.
"""

import argparse

import numpy as np
from joblib import Parallel, delayed
from reporting import print_table

import cnls


def covered(seed: int, rows: int, error: str, correlation: float) -> list[bool]:
    rng = np.random.default_rng([seed, rows])
    x, (own, noise) = rng.uniform(1, 10, (rows, 2)), rng.normal(size=(2, rows))
    z = correlation * (x[:, 0] - 5.5) / np.sqrt(81 / 12) + np.sqrt(1 - correlation**2) * own
    f, delta = x.prod(axis=1) ** 0.4, 0.5 if error == "additive" else 0.1
    y = f + delta * z + 0.4 * noise if error == "additive" else f * np.exp(delta * z + 0.1 * noise)
    fit = cnls.fit(x, y, z=z, error=error, threads=1, progress=False)
    miss = abs(fit.delta[0] - delta)
    return [miss <= 1.96 * each[0] for each in (fit.delta_se, fit.delta_se_adjusted)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("--rows", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--error", choices=("additive", "multiplicative"), default="additive")
    parser.add_argument("--correlations", type=float, nargs="+", default=[0.8, 0.0])
    arguments = parser.parse_args()
    designs = [(arguments.error, each) for each in arguments.correlations]

    def shares(design: tuple[str, float]) -> list[str]:
        seeds = range(arguments.data_sets)
        runs = Parallel(arguments.jobs)(delayed(covered)(s, arguments.rows, *design) for s in seeds)
        return [f"{share:.1%}" for share in np.mean(runs, axis=0)]

    header = ["Error", "Correlation", "`delta_se`", "`delta_se_adjusted`"]
    print_table("Coverage of 95% intervals", header, ([*each, *shares(each)] for each in designs))


if __name__ == "__main__":
    main()
