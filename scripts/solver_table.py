"""Run the solvers, and print the tables of docs/solvers.md.

    python scripts/solver_table.py                 every formulation with every stock solver
    python scripts/solver_table.py gurobi cplex    12 small fits a cell with each solver named
    python scripts/solver_table.py --files gurobi cplex xpress    they read our model files

Exits with status 1 if a fit is not certified or misses the reference.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from reporting import machine, print_table, seconds

import cnls
from cnls.solvers.backends import get_backend
from cnls.solvers.backends.base import Request

REFERENCE_SSR = 2490681.660
SOLVERS = ("piqp", "clarabel", "highs", "ipopt")
FORMULATIONS = ("original", "slack", "penalized", "dual-matrix", "dual")
# With this many rows, every formulation fits the size-limited licences of the PyPI packages.
SEEDS, ROWS, INPUTS = 12, 7, 2
# Under much noise, a fit to so few rows is often one plane.
NOISE = (10.0, 1.0, 0.2)
CASES: dict[str, dict[str, Any]] = {
    **{each: {"formulation": each} for each in FORMULATIONS},
    "quantile": {"loss": "quantile", "tau": 0.7},
}


def every_pairing() -> bool:
    firms = cnls.data.electricity()
    x, y = firms[["OPEX", "CAPEX"]], firms["Energy"]
    errors = []

    def cell(formulation: str, solver: str, relaxation: str) -> str:
        try:
            fit = cnls.fit(x, y, formulation=formulation, solver=solver, relaxation=relaxation)
        except cnls.NotCertifiedError as error:
            errors.append(float("inf"))
            return error.fit.status
        errors.append(abs(fit.ssr / REFERENCE_SSR - 1))
        return seconds(fit.seconds)

    for solver in SOLVERS:
        cnls.fit(x[:10], y[:10], solver=solver)
    rows = (
        [
            f"`{form}`",
            *(f"{cell(form, each, 'auto')} / {cell(form, each, 'none')}" for each in SOLVERS),
        ]
        for form in FORMULATIONS
    )
    print_table("Seconds with / without relaxation", ["Formulation", *SOLVERS], rows)
    print(f"\nLargest relative error in the SSR: {max(errors):.0e}")
    return max(errors) <= 1e-5


def seeded_fits(solvers: list[str], size: int, cases: list[str]) -> bool:
    """Count the fits that are `optimal` with default options, and agree with PIQP's."""
    samples = [cnls.data.simulate(size, INPUTS, seed, NOISE[seed % 3]) for seed in range(SEEDS)]
    misses = []

    def cell(solver: str, options: dict[str, Any]) -> str:
        if "formulation" in options and getattr(get_backend(solver), "linear_only", False):
            return ""
        before = len(misses)
        for seed, (x, y) in enumerate(samples):
            exact = cnls.fit(x, y, **{**options, "formulation": "original"}, solver="piqp")
            try:
                fit = cnls.fit(x, y, **options, solver=solver)
            except cnls.NotCertifiedError as error:
                misses.append(f"{solver}, {options}, seed {seed}: {error}")
                continue
            if fit.status != "optimal" or abs(fit.objective / exact.objective - 1) > 1e-5:
                misses.append(f"{solver}, {options}, seed {seed}: {fit.status}, {fit.objective}")
        return str(SEEDS - (len(misses) - before))

    rows = (
        [
            f"`{name}`",
            get_backend(name).version(Request()),
            *(cell(name, CASES[each]) for each in cases),
        ]
        for name in solvers
    )
    print_table(f"Certified of {SEEDS}, {size} rows", ["Solver", "Version", *cases], rows)
    print("", *misses, sep="\n")
    return not misses


def gurobi_optimum(path: str) -> float:
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "BarConvTol": 1e-12}) as environment:
        model = gurobipy.read(path, environment)
        model.optimize()
        return model.ObjVal


def cplex_optimum(path: str) -> float:
    import cplex

    problem = cplex.Cplex()
    problem.set_results_stream(None)
    problem.read(path)
    problem.parameters.barrier.convergetol.set(1e-12)
    problem.solve()
    return problem.solution.get_objective_value()


def xpress_optimum(path: str) -> float:
    import xpress

    problem = xpress.problem()
    problem.setControl({"outputlog": 0, "bargapstop": 1e-12})
    problem.readProb(path)
    problem.optimize()
    return problem.attributes.objval


READERS: dict[str, Callable[[str], float]] = {
    "gurobi": gurobi_optimum,
    "cplex": cplex_optimum,
    "xpress": xpress_optimum,
}


def model_files(solvers: list[str], size: int) -> bool:
    """Give each formulation's files to the solvers' own readers."""
    x, y = cnls.data.simulate(size, INPUTS, noise=1.0)
    exact, total, errors = cnls.fit(x, y).ssr, np.sum((y - y.mean()) ** 2), []

    def cell(solver: str, formulation: str, path: Path) -> str:
        cnls.export(x, y, path, formulation=formulation)
        twice = 2 * READERS[solver](str(path))
        primal = {"original": twice, "slack": twice, "penalized": total + twice}
        errors.append(abs(primal.get(formulation, total - twice) / exact - 1))
        return f"{errors[-1]:.0e}"

    with tempfile.TemporaryDirectory() as folder:
        rows = (
            [name, ending, *(cell(name, f, Path(folder, f"model{ending}")) for f in FORMULATIONS)]
            for name in solvers
            for ending in (".lp", ".mps")
        )
        print_table("Relative error in the SSR", ["Reader", "File", *FORMULATIONS], rows)
    return max(errors) <= 1e-5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("solvers", nargs="*", help="names as cnls.fit takes them")
    parser.add_argument("--rows", type=int, default=ROWS, help="observations in a small fit")
    parser.add_argument("--files", action="store_true", help="have them read our model files")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), help="columns")
    arguments = parser.parse_args()
    if arguments.files and not set(arguments.solvers or [""]) <= set(READERS):
        parser.error(f"--files takes some of {', '.join(READERS)}")
    print(machine())
    if not arguments.solvers:
        return int(not every_pairing())
    if arguments.files:
        return int(not model_files(arguments.solvers, arguments.rows))
    return int(not seeded_fits(arguments.solvers, arguments.rows, arguments.only))


if __name__ == "__main__":
    sys.exit(main())
