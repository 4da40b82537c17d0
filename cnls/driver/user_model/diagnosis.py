"""Why a user's model has no answer: constraints in conflict, or an objective without end."""

from cnls.driver.user_model.conflict import Conflict, listed
from cnls.driver.user_model.rounds import UserModelLoop
from cnls.driver.user_model.runaway import runaway
from cnls.driver.user_model.solvers import Solvers
from cnls.solvers.monitor import Outcome


def diagnosis(loop: UserModelLoop, solvers: Solvers, outcome: Outcome) -> str | None:
    """Return what is wrong with the model itself, or None if nothing is found."""
    copy = loop.open_copy()
    if copy.contradiction:
        return f"The model is infeasible: {copy.contradiction}."
    if names := Conflict(copy, solvers, loop.monitor).smallest():
        verb = "seems" if solvers.local else "is"
        return f"The model {verb} infeasible. These cannot all hold: {names}. Loosen or remove one."
    if solvers.local and (loop.was_unbounded or outcome.solver_status == "Diverging_Iterates"):
        return "The objective seems unbounded: the solver's steps grew without end. Add a bound."
    # A direction knows nothing of SOS constraints, so there it only explains the solver's finding.
    if loop.choices.has_sets and not loop.was_unbounded:
        return None
    if names := listed(_unending(loop)):
        return f"The objective is unbounded: it improves without end through {names}. Add a bound."
    return None


def _unending(loop: UserModelLoop) -> list[str]:
    copy = loop.open_copy()
    if names := runaway(copy, planes_move=False):
        return names
    names = runaway(copy, planes_move=True)
    return runaway(loop.open_copy(), planes_move=True) if names and loop.add_all_pairs() else names
