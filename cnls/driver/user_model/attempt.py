"""Solving a user's continuous model to as many digits as its certificate needs."""

from dataclasses import dataclass

from cnls.driver.user_model.judging import Answer, final_answer
from cnls.driver.user_model.rounds import UserModelLoop
from cnls.driver.verdict import earned_status
from cnls.solvers.monitor import End, Outcome

NO_PAIR_LEFT = (End.CONVERGED, End.INEXACT)
# A breach of this many tolerances is the model's doing: more digits would not mend it.
BEYOND_ROUNDING = 1000


@dataclass(frozen=True)
class Attempt:
    """`answer` is None if the solver gave no point."""

    outcome: Outcome
    answer: Answer | None
    status: str


def certified_attempt(loop: UserModelLoop, local: bool) -> Attempt:
    tolerance = loop.method.accepted_error
    loop.start_afresh()
    while True:
        outcome = loop.solve(loop.data.problem)
        # A solver that fails when asked for more digits leaves its earlier answer in the model.
        if loop.reading is None or (outcome.end is End.FAILED and not loop.sharpenings):
            return Attempt(outcome, None, outcome.end.value)
        with loop.monitor.timing("certify"):
            answer = final_answer(loop, local)
        if status := earned_status(answer.certificate, tolerance):
            return Attempt(outcome, answer, status)
        if outcome.end not in NO_PAIR_LEFT:
            return Attempt(outcome, answer, outcome.end.value)
        if answer.solves_model(tolerance):  # a penalised form, at an M that lets pairs be broken
            return Attempt(outcome, answer, "approximate")
        if answer.of_model.passes(tolerance) and answer.shape > BEYOND_ROUNDING * tolerance:
            return Attempt(outcome, answer, End.INEXACT.value)
        if not loop.sharpen():
            return Attempt(outcome, answer, outcome.end.value)
