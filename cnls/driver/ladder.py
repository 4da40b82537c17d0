"""Fitting curves that do not cross, and certifying them together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cnls.data.sample import Flags, Sample
from cnls.driver.fitting import STOPPED
from cnls.driver.method import Method
from cnls.driver.progress import monitored
from cnls.driver.routes.stepwise_route import routes_for
from cnls.driver.standardised import Standardised
from cnls.driver.verdict import describe_run, earned_status
from cnls.errors import InputError
from cnls.models.problem.arrays import Solution
from cnls.models.problem.kinds import Loss, NormBound, PlaneTerm, SlopePenalty, Takes, not_taken
from cnls.models.problem.ladder import Ladder, uncrossed
from cnls.models.spec import Spec
from cnls.models.terms.weights import Weights
from cnls.proof.certificate import Certificate, certify
from cnls.proof.feasible import plane_fit, repaired, with_unique_slopes
from cnls.results.result import Fit
from cnls.solvers.monitor import Outcome
from cnls.solvers.threads import one_thread

TAKES: Takes = (Loss, SlopePenalty, PlaneTerm, NormBound, Weights)


def fit_ladder(
    sample: Sample, specs: Sequence[Spec], gap: float, method: Method
) -> tuple[list[Fit], Outcome]:
    """Return a fit for each specification, from the lowest tau. They differ in tau alone.

    All have the status and the certificate of the joint problem, which the caller must check.
    """
    require_ladder(sample, specs[0], gap)
    # A general solver would be given the box around the ball, and not the ball.
    has_ball = specs[0].plane_rows(sample).ball is not None
    if has_ball and method.profile.solver not in ("auto", "structured"):
        raise InputError(
            "Several taus with lipschitz need the structured solver. Leave solver out."
        )
    with monitored(method) as monitor, one_thread():
        forms = [Standardised(sample, spec) for spec in specs]
        ladder = Ladder.stacked([each.problem for each in forms], gap / forms[0].scaling.y_scale)
        monitor.objective_scale = forms[0].objective_scale
        for used, route in routes_for(ladder, method, monitor):
            outcome = route.solve(ladder)
            with monitor.timing("certify"):
                for point in _candidates(ladder, outcome.solution):
                    answers, certificate = _restored(forms, ladder, point)
                    if status := earned_status(certificate, method.accepted_error):
                        break
            run = replace(
                describe_run(method, used, outcome, monitor, None), extended=True, jointly=True
            )
            if status or has_ball or outcome.end in STOPPED:
                break
    answers = _with_weightless_rows_in_order(answers, sample.weights == 0, gap, specs[0].sign)
    fits = [
        Fit(sample, spec, f, beta, delta, status or outcome.end.value, certificate, run)
        for spec, (f, beta, delta) in zip(specs, answers, strict=True)
    ]
    return fits, outcome


def require_ladder(sample: Sample, spec: Spec, gap: float) -> None:
    """Raise an InputError for the options that curves fitted together cannot take."""
    spec.require_planes("Fitting several taus together")
    if refused := not_taken(spec.terms(sample), TAKES):
        instead = " log_y can stand in for a multiplicative error." * spec.multiplicative
        raise InputError(
            f"Curves that do not cross cannot take {', '.join(refused)}. Leave that out, or fit "
            f"each tau alone.{instead}"
        )
    if gap and spec.plane_rows(sample).intercept.any():
        raise InputError(
            "A gap between the curves cannot be combined with bads or with a condition on returns, "
            "which tie each curve to the origin. Use gap 0."
        )


def _with_weightless_rows_in_order(answers: list, rows: Flags, gap: float, sign: int) -> list:
    """Such rows are only predicted, and away from the data the curves' planes can cross."""
    f, beta, delta = (np.array(each) for each in zip(*answers, strict=True))
    heights, source = uncrossed(f[:, rows].T, gap, sign)
    f[:, rows], beta[:, rows] = heights.T, beta[source.T, np.flatnonzero(rows)]
    return list(zip(f, beta, delta, strict=True))


def _candidates(ladder: Ladder, raw: Solution | None) -> Iterator[Solution]:
    """Yield the answers that a solver's point leads to, best first. The last one is feasible."""
    if raw is not None:
        parts = zip(ladder.curves, ladder.parts(raw), strict=True)
        yield ladder.joined([with_unique_slopes(c, repaired(c, part)) for c, part in parts], raw)
        yield replace(raw, beta=np.clip(raw.beta, *ladder.limits))
    line, count = plane_fit(ladder.curves[0]), len(ladder.curves)
    yield Solution(np.tile(line.f, count), np.tile(line.beta, (count, 1)), line.delta)


def _restored(
    forms: list[Standardised], ladder: Ladder, point: Solution
) -> tuple[list, Certificate]:
    joint = certify(ladder, point)
    each = (
        form.restore(part, joint) for form, part in zip(forms, ladder.parts(point), strict=True)
    )
    answers, found = zip(*each, strict=True)
    violation, gap = max(c.max_violation for c in found), max(c.gap for c in found)
    return list(answers), replace(joint, max_violation=violation, gap=gap)
