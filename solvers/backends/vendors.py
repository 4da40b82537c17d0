"""What we know of the solvers that are passed through to Pyomo, whichever interface is used."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cnls.solvers.features import DISCRETE, MIXED_INTEGER_CONVEX, Feature, Features

UNDECIDED, STALLED = "infeasibleOrUnbounded", "a point short of its tolerances"
EVERYTHING, INTEGERS = frozenset(Feature), frozenset({Feature.INTEGERS})


@dataclass(frozen=True)
class Vendor:
    """One solver's own words. Its fixed settings are in profiles.toml.

    time_limit, threads: the names of those options.
    gaps: the names of the gaps, relative or absolute, at which its branch and bound stops.
    tolerances: the options that ask for an accuracy.
    second_try: by the way that a solve ends, the options under which it is run once more.
    discrete: the options that it needs to be right on a model with discrete choices.
    package: the Python package that brings it.
    takes: what it may be given. Where we do not know, the solver itself refuses.
    """

    time_limit: str | None = None
    threads: str | None = None
    gaps: tuple[str, ...] = ()
    tolerances: Callable[[float], dict[str, Any]] = lambda _: {}
    second_try: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    discrete: Mapping[str, Any] = field(default_factory=dict)
    package: str | None = None
    takes: Features = EVERYTHING
    whole_seconds: bool = False


def ipopt_tolerances(accuracy: float) -> dict[str, Any]:
    return {
        "tol": accuracy,
        "compl_inf_tol": accuracy / 100,
        # Ipopt widens every bound by this, and the errors of all the rows add up in the gap.
        "bound_relax_factor": accuracy / 10,
        "acceptable_tol": accuracy * 100,
    }


def highs_tolerances(accuracy: float) -> dict[str, Any]:
    return {
        "ipm_optimality_tolerance": max(accuracy / 10, 1e-12),
        "primal_feasibility_tolerance": max(accuracy, 1e-10),
        "dual_feasibility_tolerance": max(accuracy, 1e-10),
    }


VENDORS = {
    "gurobi": Vendor(
        "TimeLimit", "Threads", ("MIPGap",), package="gurobipy",
        second_try={UNDECIDED: {"DualReductions": 0}, STALLED: {"NumericFocus": 3}},
    ),
    "cplex": Vendor(
        "timelimit", "threads", ("mip_tolerances_mipgap", "mip_tolerances_absmipgap"),
        package="cplex", takes=MIXED_INTEGER_CONVEX,
        second_try={UNDECIDED: {"preprocessing_reduce": 0}},
    ),
    # Its presolve cuts off the optimum of many of these models, and it says optimal (9.9).
    "xpress": Vendor(
        "timelimit", "threads", ("miprelstop",), package="xpress", discrete={"presolve": 0}
    ),
    "mosek": Vendor(
        "dparam.optimizer_max_time", "iparam.num_threads", ("dparam.mio_tol_rel_gap",),
        package="mosek", takes=INTEGERS | {Feature.QUADRATIC_ROWS},
    ),
    "highs": Vendor(
        "time_limit", "threads", ("mip_rel_gap", "mip_abs_gap"), highs_tolerances, takes=INTEGERS
    ),
    # Releases before 3.14, which IDAES ships, have no limit on wall time.
    "ipopt": Vendor("max_cpu_time", tolerances=ipopt_tolerances, takes=EVERYTHING - DISCRETE),
    "scip": Vendor("limits/time", gaps=("limits/gap",), package="pyscipopt"),
    "glpk": Vendor("tmlim", whole_seconds=True, takes=INTEGERS),
    "cbc": Vendor("sec", "threads", takes=DISCRETE),
    "maingo": Vendor("maxTime"),
}  # fmt: skip
COMMERCIAL = ("gurobi", "cplex", "xpress", "mosek")
LINEAR_ONLY = ("glpk", "cbc", "appsi_cbc", "appsi_highs")
# Pyomo's `cplex` is the command-line program, which the Python package does not bring.
FALLBACKS = {"cplex": "cplex_direct"}


def vendor_name(interface: str) -> str:
    """Return the solver behind one of Pyomo's names: `gurobi` for `gurobi_persistent`."""
    return re.sub(r"^appsi_|(_direct|_persistent)?(_v2|_minlp)?$", "", interface)
