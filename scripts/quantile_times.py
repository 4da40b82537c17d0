"""Time nine curves that do not cross against nine separate fits, in CPU seconds on one thread.

python scripts/quantile_times.py [--rows 700] [--inputs 1 2 4] [--seed 0]
"""

import argparse
import time

import cnls

TAUS = [k / 10 for k in range(1, 10)]


def seconds(rows: int, inputs: int, loss: str, seed: int) -> tuple[float, float]:
    X, y = cnls.data.simulate(rows, inputs, seed=seed)
    start = time.process_time()
    for tau in TAUS:
        cnls.fit(X, y, loss=loss, tau=tau, solver="structured", threads=1)
    middle = time.process_time()
    cnls.quantiles(X, y, TAUS, loss, threads=1)
    return middle - start, time.process_time() - middle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=700)
    parser.add_argument("--inputs", type=int, nargs="+", default=[1, 2, 4])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    seconds(60, 2, "quantile", 0)  # loads the compiled code
    for inputs in given.inputs:
        for loss in ("quantile", "expectile"):
            apart, together = seconds(given.rows, inputs, loss, given.seed)
            figures = f"{apart:.2f} s apart, {together:.2f} together, ratio {together / apart:.1f}"
            print(f"{inputs} inputs, {loss}: {figures}", flush=True)


if __name__ == "__main__":
    main()
