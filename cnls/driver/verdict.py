"""The one verdict on an answer, for `fit` and `solve` alike: only its certificate decides."""

from cnls.driver.method import Method
from cnls.errors import Interrupted, NotCertifiedError
from cnls.proof.certificate import Certificate
from cnls.results.result import Fit, Penalty, Run
from cnls.solvers.monitor import End, Monitor, Outcome

CAUSES = {
    End.TIME_LIMIT: "The time limit was reached. Raise time_limit.",
    End.ROUND_LIMIT: "The limit on rounds was reached. Raise max_rounds.",
    End.INTERRUPTED: "The solve was interrupted.",
    End.INEXACT: "Every violated pair is already in the model, so {solver} is too inexact "
    "({status}). {instead}",
    End.CONVERGED: "{solver} ended with {status}, but the certificate does not bear that out. "
    "{instead}",
    End.FAILED: "{solver} failed ({status}). {instead}",
}


def earned_status(certificate: Certificate, tolerance: float) -> str | None:
    if not certificate.passes(tolerance):
        return None
    return "optimal" if certificate.passes() else "approximate"


def describe_run(
    asked: Method, used: Method, outcome: Outcome, monitor: Monitor, penalty: Penalty | None
) -> Run:
    return Run(
        formulation=used.formulation,
        solver=used.profile.solver,
        solver_status=outcome.solver_status,
        rounds=tuple(monitor.rounds),
        seconds=monitor.elapsed,
        timings=dict(monitor.timings),
        penalty=penalty,
        settings=asked.settings(),
    )


def require_certified(result: Fit, outcome: Outcome, method: Method) -> None:
    """Raise the error that carries a fit that is neither optimal nor approximate."""
    if result.status in ("optimal", "approximate"):
        if outcome.end is End.INTERRUPTED:
            raise Interrupted("The solve was interrupted just as it finished.", result)
        return
    solver = method.profile.solver
    other = "clarabel" if solver == "structured" else "structured"
    instead = f"Try solver {other!r}."
    if result.run.extended:
        instead = f"Try solver {'clarabel' if solver == 'piqp' else 'piqp'!r}."
    elif method.formulation != "original":
        instead = "Try formulation 'original' with solver 'piqp' or 'structured'."
    cause = CAUSES[outcome.end].format(solver=solver, status=outcome.solver_status, instead=instead)
    message = (
        f"No certified answer. {cause} The best fit found has objective "
        f"{result.objective:.8g} and is not optimal."
    )
    raise (Interrupted if outcome.end is End.INTERRUPTED else NotCertifiedError)(message, result)
