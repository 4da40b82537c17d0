"""Ipopt: an executable if there is one, else the library inside CasADi."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from cnls.errors import InputError
from cnls.solvers.backends.base import Backend, Request, Verdict
from cnls.solvers.backends.passthrough import PassThrough
from cnls.solvers.backends.vendors import ipopt_tolerances
from cnls.solvers.features import Feature
from cnls.solvers.streams import silenced

CONDITIONS = {
    "Solve_Succeeded": "optimal",
    "Maximum_Iterations_Exceeded": "maxIterations",
    "Maximum_WallTime_Exceeded": "maxTimeLimit",
    "Maximum_CpuTime_Exceeded": "maxTimeLimit",
    "Infeasible_Problem_Detected": "infeasible",
}
REFUSED_OPTION = r"OPTION_INVALID|DYNAMIC_LIBRARY_FAILURE|EXIT: (Invalid option|Library loading)"
LINEAR_SOLVER = r"LIBRARY_FAILURE|(Option|option):? \"?linear_solver|Selected linear solver"
# Ipopt lists its options only by printing them from C, so a child process does that.
LIST_OPTIONS = """
import casadi
x = casadi.SX.sym("x")
options = {"print_options_documentation": "yes", "print_advanced_options": "yes"}
casadi.nlpsol("s", "ipopt", {"x": x, "f": x * x}, {"ipopt": options})()
"""


def idaes_folder() -> Path:
    """Where `idaes get-extensions` puts its binaries."""
    if "IDAES_DATA" in os.environ:
        return Path(os.environ["IDAES_DATA"], "bin")
    if os.name == "nt":
        return Path(os.environ.get("LOCALAPPDATA", ""), "idaes", "bin")
    return Path.home() / ".idaes" / "bin"


def find_executable(configured: str | None) -> str | None:
    if not configured:
        return shutil.which("ipopt") or shutil.which("ipopt", path=idaes_folder())
    if not (found := shutil.which(os.path.expanduser(configured))):
        raise InputError(
            f"The profile's executable {configured!r} is missing or cannot be run. "
            "Correct the path, or remove it to search for Ipopt."
        )
    return found


@cache
def _listed_options(*command: str) -> tuple[str, ...]:
    try:
        listing = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return ()
    names = tuple(re.findall(r"^([a-z][a-zA-Z0-9_]+)\s", listing.stdout, re.MULTILINE))
    return names if "max_iter" in names else ()


def _refusal(request: Request, is_linear_solver: bool) -> InputError:
    """Ipopt finds some faults in its options only as it starts, such as a library that it lacks."""
    chosen = request.options.get("linear_solver")
    if chosen and is_linear_solver:
        return InputError(
            f"This Ipopt cannot load the linear_solver {chosen!r}. Remove that option, or choose "
            "one that Ipopt was built with, such as 'mumps'. The option hsllib names the library "
            "of the HSL solvers."
        )
    return InputError(
        f"Ipopt refused its options ({', '.join(request.options)}). With verbose it says why."
    )


class Ipopt(Backend):
    name, package = "ipopt", "casadi"
    solves, nonlinear = "convex QPs and nonlinear models", True
    takes = frozenset({Feature.QUADRATIC_ROWS, Feature.NONLINEAR})
    install = 'pip install ".[ipopt]", or pip install ".[idaes]" and then idaes get-extensions'

    def version(self, request: Request) -> str | None:
        if executable := find_executable(request.executable):
            version = PassThrough("ipopt").version(Request(executable=executable))
            return version and f"{version} at {executable}"
        version = super().version(request)
        return version and f"inside CasADi {version}"

    def check_options(self, request: Request) -> None:
        from cnls.solvers.profiles import bundled_profiles

        if not (own := request.options.keys() - bundled_profiles()["ipopt"].options.keys()):
            return
        executable = find_executable(request.executable)
        known = _listed_options(executable, "--print-options") if executable else ()
        if not known and importlib.util.find_spec("casadi"):
            known = _listed_options(sys.executable, "-c", LIST_OPTIONS)
        if known:
            self.require_known(own, known)

    def solve(self, model: Any, request: Request) -> Verdict:
        from cnls.solvers.bridge.translatable import require_translatable

        require_translatable(model)
        if executable := find_executable(request.executable):
            return _solve_with_executable(model, replace(request, executable=executable))
        return _solve_in_process(model, request)


def _solve_with_executable(model: Any, request: Request) -> Verdict:
    program = PassThrough("ipopt")
    verdict = program.solve(model, request)
    log = getattr(program.solver, "_log", None) or ""
    if re.search(REFUSED_OPTION, log):
        raise _refusal(request, bool(re.search(LINEAR_SOLVER, log)))
    return verdict


def _solve_in_process(model: Any, request: Request) -> Verdict:
    import casadi
    from pyomo.repn.plugins.nl_writer import NLWriter

    from cnls.solvers.bridge.qp import load_answer, only_objective
    from cnls.solvers.bridge.translatable import require_continuous

    builder = casadi.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nl")
        with path.open("w", newline="") as stream:
            written = NLWriter().write(model, stream, linear_presolve=False, scale_model=False)
        require_continuous(written.variables)
        builder.import_nl(str(path))
    options = {
        "print_level": 5 if request.verbose else 0,
        "sb": "yes",
        **ipopt_tolerances(request.accuracy),
    }
    if request.time_limit:
        options["max_wall_time"] = request.time_limit
    problem = {"x": casadi.vertcat(*builder.x), "f": builder.f, "g": casadi.vertcat(*builder.g)}
    settings = {
        "expand": True,
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
    }
    try:
        solver = casadi.nlpsol(
            "cnls", "ipopt", problem, {**settings, "ipopt": {**options, **request.options}}
        )
        answer = solver(
            x0=builder.x_init,
            lbx=builder.x_lb,
            ubx=builder.x_ub,
            lbg=builder.g_lb,
            ubg=builder.g_ub,
        )
    except RuntimeError as error:
        if "Invalid options" in str(error):
            raise _refusal(request, not _has_linear_solver(request)) from None
        cause = str(error).strip().splitlines()[-1].split(": ", 1)[-1]
        raise InputError(f"Ipopt refused its input: {cause} Check its options.") from None
    raw = solver.stats()["return_status"]
    if raw == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt  # CasADi catches Ctrl-C inside its callbacks
    if raw == "Invalid_Option":
        raise _refusal(request, not _has_linear_solver(request))
    verdict = Verdict(CONDITIONS.get(raw, "other"), raw)
    if verdict.has_point:
        duals = -int(only_objective(model).sense) * answer["lam_g"].full().ravel()
        load_answer(
            model, written.variables, answer["x"].full().ravel(), written.constraints, duals
        )
    return verdict


def _has_linear_solver(request: Request) -> bool:
    """Tell whether CasADi's Ipopt runs with the request's linear solver and no other choice."""
    import casadi

    own = ("linear_solver", "hsllib", "pardisolib")
    options = {name: value for name, value in request.options.items() if name in own}
    settings: dict[str, Any] = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", **options},
    }
    x = casadi.SX.sym("x")
    try:
        with silenced():
            solver = casadi.nlpsol("probe", "ipopt", {"x": x, "f": (x - 1) ** 2}, settings)
            solver()
    except RuntimeError:
        return False
    return bool(solver.stats()["success"])
