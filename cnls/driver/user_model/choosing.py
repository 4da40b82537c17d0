"""Making a model's discrete choices under relaxation.

A mixed-integer solver chooses on the working pairs, so its bound also holds for all pairs. With
that choice fixed, the continuous problem is solved and certified, which brings in more pairs. This
repeats until the best certified answer meets the bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from cnls.driver.method import Method
from cnls.driver.user_model.attempt import Attempt, certified_attempt
from cnls.driver.user_model.rounds import UserModelLoop
from cnls.driver.verdict import CERTIFIED, LIMITS, earned_status
from cnls.solvers.bridge.qp import only_objective
from cnls.solvers.monitor import End


@dataclass(frozen=True)
class _Candidate:
    """An answer with its choice fixed, its objective as a cost, and the way back to its values."""

    attempt: Attempt
    cost: float
    size: float
    restore: Callable[[], None]

    @property
    def is_certified(self) -> bool:
        return self.attempt.status in CERTIFIED

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.is_certified, self.cost


def best_choice(loop: UserModelLoop, chooser: Method) -> Attempt:
    """Return the best answer, which the model then holds, with its gap to the solver's bound."""
    sense, tolerance = int(only_objective(loop.model).sense), chooser.accepted_error
    bound, best, sharpened = -np.inf, None, False
    while True:
        known = len(loop.pairs[0])
        outcome, proved = loop.choose(chooser, best.size if best else np.inf, sharpened)
        end = outcome.end
        if proved is not None:
            bound = max(bound, sense * proved)
        if outcome.solution is not None and end is not End.INTERRUPTED:
            with loop.choices.fixed():
                attempt = certified_attempt(loop, local=False)
            end = attempt.outcome.end if attempt.outcome.end in LIMITS else end
            if attempt.answer is not None:
                cost = sense * pyo.value(only_objective(loop.model))
                found = _Candidate(
                    attempt, cost, attempt.answer.objective_size, _snapshot(loop.model)
                )
                best = found if best is None or found.rank < best.rank else best
        is_closed = best is not None and best.is_certified and _gap(best, bound) <= tolerance
        if is_closed or end in LIMITS or end is End.FAILED:
            break
        if len(loop.pairs[0]) == known:
            if sharpened:
                break
            sharpened = True
    outcome = replace(outcome, end=end)
    if best is None:
        return Attempt(outcome, None, end.value)
    best.restore()
    assert best.attempt.answer is not None
    answer = replace(
        best.attempt.answer, choice_gap=_gap(best, bound), keeps_choices=loop.choices.are_kept()
    )
    status = earned_status(answer.certificate, tolerance)
    if status is None and is_closed and answer.keeps_choices:
        status = best.attempt.status  # a penalised form, at an M that lets pairs be broken
    return Attempt(outcome, answer, status or end.value)


def _gap(candidate: _Candidate, bound: float) -> float:
    """An answer that beats the bound disproves it, so the distance counts on either side."""
    return float(abs(candidate.cost - bound) / candidate.size)


def _snapshot(model: Any) -> Callable[[], None]:
    variables = model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))
    values, duals = [(each, each.value) for each in variables], list(model.dual.items())

    def restore() -> None:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)
        model.dual.clear()
        model.dual.update(duals)

    return restore
