"""HiGHS, called directly: Pyomo's own interface hides wrong options and inexact answers."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.solvers.backends.base import MatrixBackend, Request, Verdict
from cnls.solvers.backends.retries import Retry, solve_with_retries
from cnls.solvers.backends.vendors import highs_tolerances
from cnls.solvers.features import Feature
from cnls.solvers.streams import silenced

CONDITIONS = {
    "kOptimal": "optimal",
    "kIterationLimit": "maxIterations",
    "kTimeLimit": "maxTimeLimit",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible",
}

# The interior-point method's normal equations divide by the Hessian, which is tiny or zero for
# most variables here. The augmented system does not, but it is slower.
AUGMENTED = {"hipo_system": "augmented"}
RETRIES = (Retry(AUGMENTED), Retry(scale=1e4), Retry(AUGMENTED, scale=1e4))


def reset_threads() -> None:
    """HiGHS keeps one thread pool for the process, and refuses to run with another size."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)


class Highs(MatrixBackend):
    name, package = "highs", "highspy"
    solves = "convex QPs, and LPs with integers"
    takes = frozenset({Feature.INTEGERS})

    def check_options(self, request: Request) -> None:
        self._solver(request)

    def _solver(self, request: Request) -> Any:
        import highspy

        with silenced():  # the first instance prints a banner before any option can stop it
            highs = highspy.Highs()
        options = {
            "output_flag": request.verbose,
            "time_limit": request.time_limit or np.inf,
            "threads": request.threads or 0,
            **highs_tolerances(request.accuracy),
            **request.options,
        }
        for option, value in options.items():
            if highs.getOptionType(option)[0] != highspy.HighsStatus.kOk:
                self.require_known([option], dir(highspy.HighsOptions))
            scalar = isinstance(value, str | int | float)
            if not scalar or highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
                raise self.bad_value(option, value)
        return highs

    def solve_matrices(self, program: Any, request: Request) -> tuple[Verdict, Floats, Floats]:
        if not program.integers:
            return solve_with_retries(self._run, program, request, RETRIES)
        if program.P.nnz:
            raise InputError(
                f"Variable {program.variables[program.integers[0]].name} is not continuous, and "
                "solver 'highs' takes that only with a linear objective. Use solver 'scip'."
            )
        gaps = {"mip_rel_gap": request.choice_gap, "mip_abs_gap": 0.0}
        options = {**gaps, **request.options, "solver": "choose"}
        return self._run(program, replace(request, options=options))

    def _run(self, program: Any, request: Request) -> tuple[Verdict, Floats, Floats]:
        import highspy
        import scipy.sparse as sp

        highs, model = self._solver(request), highspy.HighsModel()
        lp, matrix, hessian = model.lp_, program.A.tocsc(), sp.tril(program.P, format="csc")
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.c, program.lower, program.upper
        lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
        if integers := set(program.integers):
            lp.integrality_ = [highspy.HighsVarType(int(k in integers)) for k in range(lp.num_col_)]
        model.hessian_.dim_ = lp.num_col_ if hessian.nnz else 0
        for target, source in ((lp.a_matrix_, matrix), (model.hessian_, hessian)):
            target.start_, target.index_, target.value_ = source.indptr, source.indices, source.data
        if request.threads:
            reset_threads()
        highs.passModel(model)
        highs.run()
        raw, solution = highs.getModelStatus().name, highs.getSolution()
        condition = CONDITIONS.get(raw, "other")
        if not solution.value_valid and condition not in ("infeasible", "unbounded"):
            condition = "error"
        bound = None
        if integers and np.isfinite(proved := highs.getInfo().mip_dual_bound):
            bound = program.sense * (proved + program.constant)
        return (
            Verdict(condition, raw, bound),
            np.array(solution.col_value),
            np.array(solution.row_dual),
        )
