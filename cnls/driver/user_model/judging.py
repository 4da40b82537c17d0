"""The certificate of a user's model, for the very values that the model and the Fit will hold."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Floats
from cnls.driver.user_model.rounds import UserModelLoop
from cnls.driver.user_model.slopes import small_slopes, tilt_planes, undo
from cnls.models.formulations.formulation import Reading
from cnls.models.problem.arrays import Problem
from cnls.models.problem.planes import intercepts_of, worst_violation
from cnls.proof.certificate import Certificate
from cnls.proof.collinearity import thin_directions
from cnls.proof.kkt import certify_model


@dataclass(frozen=True)
class Answer:
    """A reading in the user's units, and how good it is.

    of_model: the optimality conditions of the model's own rows, bounds and objective.
    shape: the worst breach of what every Fit promises, whatever rows the model has.
    penalty_room: how much of that breach a penalised form's M accounts for.
    objective_size: what a gap is relative to, in the units of the model's objective.
    choice_gap: the relative distance from the bound of the solver that made the discrete choices.
    keeps_choices: the values are whole where they must be, and keep the sets and disjunctions.
    """

    reading: Reading
    of_model: Certificate
    shape: float
    penalty_room: float
    objective_size: float
    choice_gap: float | None = None
    keeps_choices: bool = True

    @property
    def certificate(self) -> Certificate:
        worst = float(np.max([self.of_model.max_violation, self.shape]))
        worst = worst if self.keeps_choices else np.inf
        return replace(self.of_model, max_violation=worst, choice_gap=self.choice_gap)

    def solves_model(self, tolerance: float) -> bool:
        return self.of_model.passes(tolerance) and self.shape <= tolerance + self.penalty_room


def final_answer(loop: UserModelLoop, local: bool) -> Answer:
    """Choose the slopes, and then judge. The solver's stay if the smallest would do worse."""
    if loop.is_dual and loop.changes:
        return judge(loop, local)
    beta = small_slopes(loop.data, loop.read())
    # A dual's slopes are multipliers, which no variable of the model holds.
    moves = [] if loop.is_dual else tilt_planes(loop.copy, beta, loop.data.scaling.y_scale)
    tilted = judge(loop, local, beta if loop.is_dual else None)
    tolerance = loop.method.accepted_error
    if all(_merits(tilted, tolerance)):
        return tilted
    if loop.can_sharpen and not local and tolerance < tilted.certificate.worst < 10 * tolerance:
        return tilted  # more digits will do
    new = [(variable, variable.value, old) for variable, old, _ in moves]
    undo(moves)
    plain = judge(loop, local)
    if _merits(plain, tolerance) > _merits(tilted, tolerance):
        return plain
    undo(new)
    return tilted


def _merits(answer: Answer, tolerance: float) -> tuple[bool, bool, bool]:
    certificate = answer.certificate
    return certificate.passes(tolerance), certificate.passes(), answer.solves_model(tolerance)


def judge(loop: UserModelLoop, local: bool, slopes: Floats | None = None) -> Answer:
    """Certify the values that the model holds now, with `slopes` in place of a dual's own."""
    problem, sign, x = loop.data.problem, loop.spec.sign, loop.sample.x
    reading = loop.formulation.read(loop.model)
    if slopes is not None:
        reading = replace(reading, beta=slopes)
    standardised = loop.standardised(reading)
    f, beta, delta = sign * standardised.f, sign * standardised.beta, standardised.delta
    first = np.unique(problem.site, return_index=True)[1]
    loop.copy.take_values()
    loss = problem.objective_size(f[first], beta[first], delta)
    size = max(min(loss, abs(pyo.value(loop.copy.model.objective))), problem.objective_floor)
    unit = problem.resolution(f[first], delta)
    found = certify_model(loop.copy.model, size, local)
    # The forces on the slopes are a primal's stationarity, and a dual's rows.
    thinnest = _thinnest(problem)
    of_model = replace(
        found,
        max_violation=found.max_violation / unit / (thinnest if loop.is_dual else 1.0),
        stationarity=found.stationarity / unit / (1.0 if loop.is_dual else thinnest),
        floored=bool(size <= problem.objective_floor),
    )
    breaches = [worst_violation(x, f, beta)]
    if loop.spec.returns == "constant":
        breaches.append(np.abs(intercepts_of(x, f, beta)).max())
    # A pair's breach is a sum of at most three entries of the penalty, whose norm this is.
    room = 3 * np.sqrt(standardised.penalty) / loop.model.M.value if standardised.penalty else 0.0
    shape, own_size = float(np.max(breaches) / unit), size * loop.copy.objective_scale
    return Answer(reading, of_model, shape, float(room / unit), own_size)


def _thinnest(problem: Problem) -> float:
    """Return the least spread of nearly collinear columns, or 1 if there are none.

    A slope can move by its inverse in that direction, so a force counts that much more.
    """
    _, spreads, thin = thin_directions(problem, with_z=not problem.spec.multiplicative)
    return float(spreads[thin].min(initial=1.0))
