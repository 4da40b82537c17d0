"""Measure the tables of docs/performance.md. Run it with nothing else on the machine.

    python scripts/benchmark.py [--parts targets,large,variants,pyomo,peers] [--plot FILE.png]

B(n, m) is the time of constraint generation around PIQP on the same data, in the same run.
"""

import argparse
import json
import os
import resource
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import peers
from reporting import machine, print_table, seconds

import cnls

ROOT = Path(__file__).resolve().parents[1]
SEEDS = range(5)
REFERENCE_SSR = {
    (700, 2, 10): 71388.13892,
    (700, 4, 10): 71360.07087,
    (700, 8, 10): 52975.62048,
    (700, 4, 0.3): 44.612042,
    (2500, 4, 10): 236465.535,
    (5000, 4, 10): 493776.244,
}
Rows = Iterator[list[Any]]


def timed(call: Callable[[], Any]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def certified(x: Any, y: Any, reference: float | None = None, **options: Any) -> cnls.Fit:
    fit = cnls.fit(x, y, **options)
    if fit.status != "optimal" or (reference and abs(fit.ssr / reference - 1) > 1e-6):
        raise SystemExit(f"Wrong answer: {fit}")
    return fit


def our_time(m: int = 4, noise: float = 10, seeds: range = SEEDS, **options: Any) -> float:
    """The median time of the whole call on 700 rows."""
    plain = not options.keys() - {"solver", "formulation"}
    known = {0: REFERENCE_SSR.get((700, m, noise))} if plain else {}
    data = {seed: cnls.data.simulate(700, m, seed, noise) for seed in seeds}
    return median(timed(partial(certified, *data[s], known.get(s), **options)) for s in seeds)


def fit_alone(n: int, m: int, distinct: int) -> None:
    """Run in a process of its own, so that the peak memory is this fit's."""
    x, y = cnls.data.simulate(n, m)
    if distinct:
        trend = cnls.data.simulate(n, m, noise=0)[1]
        rows = np.arange(n) % distinct
        x, y = x[rows], trend[rows] + y - trend
    cnls.fit(*cnls.data.simulate(60, m), solver="structured")
    started = time.perf_counter()
    fit = certified(x, y, REFERENCE_SSR.get((n, m, 10)))
    figures = {"seconds": time.perf_counter() - started, "rounds": len(fit.rounds), **fit.timings}
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would report the parent's peak if that is higher
        peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps(figures | {"megabytes": peak / 1e6}))


@cache
def alone(n: int, m: int, distinct: int = 0) -> dict[str, float]:
    command = [sys.executable, __file__, "--alone", str(n), str(m), str(distinct)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def process_time(*arguments: Any, **environment: str) -> float:
    command, variables = [sys.executable, *map(str, arguments)], os.environ | environment
    return timed(partial(subprocess.run, command, env=variables, check=True, capture_output=True))


def against(case: str, ours: float, rule: str, target: float, memory: str = "") -> list[Any]:
    return [case, seconds(ours), f"{rule} = {seconds(target)}", f"{ours / target:.2f}", memory]


class Benchmark:
    def __init__(self, baseline: Callable[[Any, Any], Any]) -> None:
        self.baseline = baseline
        self.B = cache(self._baseline_time)

    def _baseline_time(self, m: int, noise: float = 10) -> float:
        data = (cnls.data.simulate(700, m, seed, noise) for seed in SEEDS)
        return median(timed(partial(self.baseline, x, y)) for x, y in data)

    def targets(self, large: bool) -> Rows:
        for m, noise, divisor in ((2, 10, 5), (4, 10, 20), (4, 0.3, 12), (8, 10, 25)):
            case, base = f"n = 700, m = {m}, noise {noise}", self.B(m, noise)
            yield against(case, our_time(m, noise), f"B / {divisor}", base / divisor)
        for case, size, factor in [
            ("n = 2500, m = 4", (2500, 4), 1),
            *[("n = 10,000, m = 4", (10_000, 4), 40)] * large,
            ("n = 100,000, m = 1", (100_000, 1), 0.5),
            ("n = 1,000,000, m = 1", (1_000_000, 1), 5),
            ("100,000 rows, 500 distinct, m = 3", (100_000, 3, 500), 0.2),
        ]:
            run, base = alone(*size), self.B(4, 10)
            yield against(
                case,
                run["seconds"],
                f"{factor} B(700, 4)",
                factor * base,
                f"{run['megabytes']:.0f}",
            )
        yield from self._processes()

    def _processes(self) -> Rows:
        readme = ["-m", "cnls", "fit", "electricity", "--y", "Energy", "--x", "OPEX,CAPEX"]
        imports = median(process_time("-c", "import pandas, pyomo.environ") for _ in SEEDS)
        with tempfile.TemporaryDirectory() as folder:
            first = median(process_time(*readme, NUMBA_CACHE_DIR=f"{folder}/{s}") for s in SEEDS)
            yield against(
                "README's fit, whole process, nothing compiled", first, "3 imports", 3 * imports
            )
            table = Path(folder, "table.csv")
            columns = np.column_stack(cnls.data.simulate(700, 4))
            np.savetxt(table, columns, delimiter=",", header="a,b,c,d,y", comments="")
            command = ("-m", "cnls", "fit", table, "--y", "y", "--x", "a,b,c,d")
            whole = median(process_time(*command) for _ in SEEDS)
        yield against(
            "`cnls fit`, n = 700, m = 4, whole process", whole, "B / 5", self.B(4, 10) / 5
        )

    def pyomo(self) -> Rows:
        for formulation, factor in (("original", 1.5), ("dual", 3)):
            ours = our_time(solver="piqp", formulation=formulation)
            yield against(formulation, ours, f"{factor} B", factor * self.B(4, 10))[:-1]

    def real_data(self) -> Rows:
        houses = cnls.data.baltimore()
        x = houses.drop(columns=["STATION", "PRICE", "AGE", "X", "Y"]).to_numpy()
        y = np.log(houses.PRICE.to_numpy())
        rng = np.random.default_rng(0)
        mixed = (
            np.column_stack((rng.integers(1, 30, (700, 2)), rng.integers(2, size=(700, 2)))) * 1.0
        )
        noisy = np.sqrt(mixed).sum(axis=1) + rng.normal(size=700)
        for case, data in (
            ("baltimore, n = 211, m = 12", (x, y)),
            ("n = 700, 2 whole and 2 binary inputs", (mixed, noisy)),
        ):
            ours = median(timed(partial(certified, *data)) for _ in SEEDS)
            base = timed(partial(self.baseline, *data))
            yield [case, seconds(ours), seconds(base), f"{base / ours:.0f}"]


def shapes() -> Rows:
    for m in (2, 4, 8):
        plain = our_time(m)
        kinds = (("convex", "increasing"), ("concave", "none"), ("convex", "none"))
        yield [m, *(f"{our_time(m, shape=s, monotone=d) / plain:.2f}" for s, d in kinds)]


def model_options() -> Rows:
    rng = np.random.default_rng(0)
    options: dict[str, dict[str, Any]] = {
        "constant returns": {"returns": "constant"},
        "two z": {"z": rng.normal(size=(700, 2))},
        "quantile 0.9": {"loss": "quantile", "tau": 0.9},
        "expectile 0.9": {"loss": "expectile", "tau": 0.9},
        "weights": {"weights": rng.uniform(0.2, 5, 700)},
        "ridge 1": {"ridge": 1},
        "slope bound 0.2": {"slope_bound": 0.2},
    }
    for name, keywords in options.items():
        yield [name, f"{our_time(**keywords) / our_time():.2f}", 3]
    ratios = []
    for seed in SEEDS:
        x, trend = cnls.data.simulate(700, 4, seed, noise=0)
        y = trend * np.exp(rng.normal(0, 0.3, 700))
        ratios.append(
            timed(partial(certified, x, y, error="multiplicative"))
            / timed(partial(certified, x, y))
        )
    yield ["multiplicative error (log noise 0.3)", f"{median(ratios):.2f}", 10]


def phases(sizes: list[int]) -> Rows:
    from scipy.linalg import lapack

    for n in sizes:
        run, best = alone(n, 4), np.inf
        for _ in range(3):
            matrix = np.full((n, n), 0.5, order="F")
            np.fill_diagonal(matrix, 1)
            best = min(best, timed(partial(lapack.dpotrf, matrix, 1, clean=0, overwrite_a=1)))
        shares = [
            run[name] / run["seconds"]
            for name in ("factorise", "assemble", "step", "scan", "certify")
        ]
        # Early iterations are in single precision, so our rate can pass LAPACK's in double.
        rates = [n**3 / 3e9 / each for each in (run["factorise"] / (run["rounds"] - 1), best)]
        yield [
            n,
            run["rounds"],
            *(f"{each:.0%}" for each in shares),
            *(f"{each:.0f}" for each in rates),
        ]


def peer_python(folder: Path) -> Path:
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run(
        [python, "-m", "pip", "install", "-q", *peers.REQUIREMENTS], check=True, stdout=sys.stderr
    )
    return python


def run_peer(python: Path, name: str, n: int, limit: float) -> tuple[float | None, str]:
    """Return the time of a right answer, and the table's cell."""
    x, y = cnls.data.simulate(n, 4)
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder, "data.npz"), Path(folder, "answer.npz")
        np.savez(data, x=x, y=y)
        command: list[Any] = [python, peers.__file__, name, data, output]
        try:
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            subprocess.run(command, env=environment, timeout=limit, capture_output=True, check=True)
        except subprocess.TimeoutExpired:
            return None, f"> {limit:g}"
        except subprocess.CalledProcessError:
            return None, "failed"
        answer = dict(np.load(output))
    fitted, beta, took = answer["fitted"], answer["beta"], float(answer["seconds"])
    violation = (fitted[:, None] - fitted - np.einsum("jp,ijp->ij", beta, x[:, None] - x)).max()
    error = np.sum((y - fitted) ** 2) / certified(x, y).ssr - 1
    if violation <= 1e-4 * y.std() and abs(error) <= 1e-4:
        return took, seconds(took)
    return None, f"{seconds(took)}, wrong (violation {violation / y.std():.0e}, SSR {error:+.0e})"


def compare_peers(folder: Path, limit: float, large: list[int], plot: Path | None) -> None:
    python, sizes = peer_python(folder), [50, 100, 200, 400, 700]
    ours = {
        n: median(timed(partial(certified, *cnls.data.simulate(n, 4))) for _ in SEEDS)
        for n in sizes
    }
    rows = [["cnls", *map(seconds, ours.values())]]
    curves = {"cnls": ours | {n: alone(n, 4)["seconds"] for n in large}}
    for name in peers.PEERS:
        cells, curves[name] = [name], {}
        for n in sizes:
            took, cell = (None, "-") if cells[-1][0] in ">-" else run_peer(python, name, n, limit)
            cells.append(cell)
            curves[name] |= {n: took} if took else {}
        rows.append(cells)
    print_table("Peers, seconds, m = 4", ["n", *sizes], rows)
    if plot:
        draw(curves, plot)


def draw(curves: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 4.2), layout="constrained")
    ax = figure.add_subplot(xlabel="Rows (4 inputs)", ylabel="Seconds to a right answer")
    for name, curve in curves.items():
        if curve:
            ax.loglog(
                list(curve), list(curve.values()), "o-", label=name, lw=3 if name == "cnls" else 1.2
            )
    ax.grid(alpha=0.3)
    ax.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", default="targets,large,variants,pyomo,peers")
    parser.add_argument("--baseline", help="a Python file whose fit(x, y) is timed as B instead")
    parser.add_argument("--peer-environment", type=Path, default=ROOT / ".venv-peers")
    parser.add_argument(
        "--peer-limit", type=float, default=45, help="seconds for each peer's process"
    )
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--alone", type=int, nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.alone:
        fit_alone(*arguments.alone)
        return
    parts = arguments.parts.split(",")
    large = [2500, 10_000] if "large" in parts else [2500]
    baseline = runpy.run_path(arguments.baseline)["fit"] if arguments.baseline else None
    benchmark = Benchmark(baseline or peers.constraint_generation)
    for solver in ("structured", "piqp"):
        cnls.fit(*cnls.data.simulate(60, 2), solver=solver)
    print(machine())
    header = ["Case", "Seconds", "Target", "Share of target", "Peak MB"]
    if "targets" in parts:
        print_table("Targets", header, benchmark.targets("large" in parts))
        steps = ["Factorise", "Assemble", "Steps", "Scan", "Slopes, certificate"]
        print_table("Phases", ["n", "Iterations", *steps, "GFLOP/s", "LAPACK alone"], phases(large))
    if "variants" in parts:
        kinds = ["Convex increasing", "Concave free", "Convex free"]
        print_table("Shapes, against concave increasing", ["m", *kinds], shapes())
        print_table(
            "Ties and binary inputs", ["Data", "Seconds", "B", "B / ours"], benchmark.real_data()
        )
        print_table(
            "Options, against the plain fit", ["Option", "Ratio", "Target"], model_options()
        )
    if "pyomo" in parts:
        print_table("Through Pyomo with PIQP, n = 700, m = 4", header[:-1], benchmark.pyomo())
    if "peers" in parts:
        compare_peers(arguments.peer_environment, arguments.peer_limit, large, arguments.plot)


if __name__ == "__main__":
    main()
