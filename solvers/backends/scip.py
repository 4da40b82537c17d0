"""SCIP, a branch-and-bound solver for models with discrete choices. It gives no duals."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.solvers.backends.base import Backend, Request, Verdict
from cnls.solvers.features import MIXED_INTEGER_CONVEX

CONDITIONS = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "timelimit": "maxTimeLimit",
    "userinterrupt": "userInterrupt",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
}
# SCIP approximates each square from below to an absolute tolerance, so squares are magnified.
MAGNIFIED = 100.0
# Asked for more than these, SCIP branches on rounding errors without end.
FEASIBILITY, LEAST_GAP = 1e-7, 1e-8


class Scip(Backend):
    name, package = "scip", "pyscipopt"
    install = 'pip install ".[scip]"'
    solves = "convex quadratic models, also with integers, SOS constraints and disjunctions"
    takes = MIXED_INTEGER_CONVEX

    def check_options(self, request: Request) -> None:
        self.require_library(request)
        self._solver(request)

    def _solver(self, request: Request) -> Any:
        import pyscipopt

        scip = pyscipopt.Model()
        scip.hideOutput(not request.verbose)
        options = {
            "limits/gap": max(request.choice_gap, LEAST_GAP),
            "limits/time": request.time_limit or 1e20,
            "numerics/feastol": FEASIBILITY,
            # These would undo the sizes that `_state` gives, or ask its LP solver for too much.
            "presolving/donotaggr": True,
            "presolving/donotmultaggr": True,
            "constraints/nonlinear/tightenlpfeastol": False,
            **request.options,
        }
        self.require_known(options, scip.getParams())
        for option, value in options.items():
            try:
                scip.setParam(option, value)
            except (TypeError, ValueError, OverflowError):
                raise self.bad_value(option, value) from None
        return scip

    def solve(self, model: Any, request: Request) -> Verdict:
        from cnls.solvers.bridge.qp import PyomoProgram

        program, scip = PyomoProgram.of(model, self.takes), self._solver(request)
        x = _state(scip, program)
        try:
            scip.optimize()
        except Exception as error:  # SCIP reports numerical trouble as a bare Exception
            return Verdict("error", str(error))
        raw = scip.getStatus()
        verdict = Verdict(CONDITIONS.get(raw, "other"), raw)
        if not verdict.has_point:
            return verdict
        if not scip.getNSols():
            if raw == "userinterrupt":
                raise KeyboardInterrupt
            return Verdict("error", raw)
        program.load(model, np.array([scip.getVal(each) for each in x]), None)
        bound = scip.getDualbound()
        if scip.isInfinity(abs(bound)):
            return verdict
        return replace(verdict, bound=program.sense * bound / MAGNIFIED)


def _state(scip: Any, program: Any) -> list[Any]:
    """Give SCIP the program, and return its variables."""
    from pyscipopt import ExprCons, quicksum

    def finite(end: float) -> float | None:
        return float(end) if np.isfinite(end) else None

    def squares(hessian: Any, v: list[Any]) -> Any:
        entries = hessian.tocoo()
        terms = zip(entries.row, entries.col, entries.data.tolist(), strict=True)
        return quicksum(entry / 2 * v[i] * v[j] for i, j, entry in terms)

    integers = set(program.integers)
    x = [
        scip.addVar(vtype="I" if k in integers else "C", lb=finite(low), ub=finite(high))
        for k, (low, high) in enumerate(zip(program.lower, program.upper, strict=True))
    ]
    A, curved = program.A, {each.row: each for each in program.curvatures}
    for row, ends in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(A.indptr[row], A.indptr[row + 1])
        terms = zip(A.indices[span], A.data[span].tolist(), strict=True)
        body = quicksum(entry * x[k] for k, entry in terms)
        if row in curved:
            body += squares(curved[row].Q, [x[k] for k in curved[row].columns])
        if np.isfinite(ends).any():
            scip.addCons(ExprCons(body, *map(finite, ends)))
    for level, columns in program.ordered_sets:
        add = scip.addConsSOS1 if level == 1 else scip.addConsSOS2
        add([x[k] for k in columns], list(range(1, len(columns) + 1)))
    cost = quicksum(MAGNIFIED * float(program.c[k]) * x[k] for k in np.flatnonzero(program.c))
    # SCIP's objective is linear. Its cuts are far tighter with one variable for each part.
    for part in _separate_parts(program.P):
        hessian = MAGNIFIED * program.P[part][:, part]
        # It cuts a square before multiplying it, so what is squared must have the right size.
        sizes = np.sqrt(hessian.diagonal())
        height, sized = scip.addVar(lb=0), [scip.addVar(lb=None) for _ in part]
        for each, size, k in zip(sized, sizes.tolist(), part, strict=True):
            scip.addCons(each == size * x[k])
        scip.addCons(
            squares(hessian.multiply(1 / sizes).multiply(1 / sizes[:, None]), sized) <= height
        )
        cost += height
    scip.setObjective(cost + MAGNIFIED * program.constant)
    return x


def _separate_parts(hessian: Any) -> list[Any]:
    """Return the groups of columns that a convex quadratic ties together."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(hessian, directed=False)[1]
    return [np.flatnonzero(labels == each) for each in np.unique(labels[hessian.diagonal() > 0])]
