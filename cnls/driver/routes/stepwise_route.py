"""Any solver for a problem that states its own pairs: a new Pyomo model each round."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cnls.data.sample import Ints
from cnls.driver.loop import STOPS
from cnls.driver.method import Method
from cnls.driver.relaxation import first_pairs
from cnls.driver.routes.choice import FALLBACK_ROWS
from cnls.driver.routes.structured_route import StructuredRoute
from cnls.errors import InputError
from cnls.models.formulations.size import require_model_memory
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.separation import steepest_pairs
from cnls.solvers.backends import get_backend
from cnls.solvers.backends.multipliers import solve_with_multipliers
from cnls.solvers.monitor import End, Monitor, Outcome


class StepwiseRoute:
    """The pairs found for one linearisation are kept for the next."""

    def __init__(self, problem: Problem, method: Method, monitor: Monitor) -> None:
        self.method, self.monitor = method, monitor
        self.backend = get_backend(method.profile.solver, method.profile.executable)
        self.backend.check(method.request())
        self.pairs = first_pairs(method.relaxation, problem)

    def solve(self, problem: Problem) -> Outcome:
        solution, status, width = None, "not started", problem.x.shape[1]
        allowed = np.full(problem.size, 10 * self.method.accuracy)
        try:
            while not (end := self.monitor.limit_reached()):
                require_model_memory("original", problem.size, width, len(self.pairs[0]))
                with self.monitor.timing("build"):
                    model = _model(problem, *self.pairs)
                with self.monitor.timing("solve"):
                    request = self.method.request(self.monitor.time_left)
                    verdict = solve_with_multipliers(self.backend, model, request)
                if not verdict.has_point:
                    return Outcome(solution, End.FAILED, verdict.raw)
                solution, status = _read(model, problem, *self.pairs), verdict.raw
                point = solution.f, solution.beta
                *new, worst = steepest_pairs(problem, *point, self.pairs, allowed, width + 2)
                objective = problem.objective(*point, solution.delta)
                self.monitor.record(len(self.pairs[0]), 2 * objective, worst.max())
                if verdict.condition in STOPS or not len(new[0]):
                    return Outcome(solution, STOPS.get(verdict.condition, End.CONVERGED), status)
                self.pairs = np.r_[self.pairs[0], new[0]], np.r_[self.pairs[1], new[1]]
        except KeyboardInterrupt:
            end = End.INTERRUPTED
        return Outcome(solution, end, status)


def routes_for(
    problem: Problem, method: Method, monitor: Monitor
) -> Iterator[tuple[Method, StructuredRoute | StepwiseRoute]]:
    """Yield the solvers to try in turn, with their routes."""
    if method.formulation != "original" or method.add != "auto" or method.big_m != "auto":
        raise InputError("This model has one formulation: leave out formulation, add and big_m.")
    choices = [method]
    if method.profile.solver == "auto":
        general = ("piqp", "clarabel") * (problem.size <= FALLBACK_ROWS)
        choices = [method.using(name) for name in ("structured", *general)]
    for each in choices:
        route = StructuredRoute if each.profile.solver == "structured" else StepwiseRoute
        yield each, route(problem, each, monitor)


def _model(problem: Problem, point: Ints, plane: Ints) -> Any:
    import pyomo.environ as pyo

    m, rows, limits = pyo.ConcreteModel(), problem.rows.general, np.transpose(problem.limits)
    m.I, sites = pyo.RangeSet(0, len(problem.y) - 1), range(problem.size)
    m.f, m.epsilon = pyo.Var(sites, initialize=0), pyo.Var(m.I, initialize=0)
    m.beta = pyo.Var(sites, range(len(limits)), bounds=lambda m, j, p: tuple(limits[p].tolist()))
    m.delta, m.dual = pyo.Var(range(problem.z.shape[1])), pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def tilt(j: int, step: Any) -> Any:
        return sum(each * m.beta[j, p] for p, each in enumerate(step.tolist()) if each)

    loss, weights = problem.loss.rule(m), problem.weights.tolist()
    total = sum(weight * loss(i) for i, weight in enumerate(weights))
    if problem.penalties:
        forces, curvature = problem.slope_gradient(0 * problem.x), problem.slope_curvature
        for (j, p), slope in m.beta.items():
            cost = slope * (2 * float(forces[j, p]) + float(curvature[p]) * slope)
            total += float(problem.site_weights[j]) * cost
        m.sizes, m.size_rows = pyo.VarList(), pyo.ConstraintList()
        for (j, p), slope in m.beta.items():
            if kink := float(problem.site_weights[j] * problem.open_kinks[p]):
                total += 2 * kink * (size := m.sizes.add())
                m.size_rows.add(slope <= size)
                m.size_rows.add(-slope <= size)
    if problem.damping is not None and problem.anchor is not None:
        pulls = enumerate(zip(problem.damping.tolist(), problem.anchor.tolist(), strict=True))
        total += sum(pull * (m.f[j] - anchor) ** 2 for j, (pull, anchor) in pulls)
    m.objective = pyo.Objective(expr=total / 2)
    m.regression, m.pairs, m.rows = (pyo.ConstraintList() for _ in range(3))
    for i, j in enumerate(problem.site.tolist()):
        context = sum(each * m.delta[k] for k, each in enumerate(problem.z[i].tolist()))
        m.regression.add(float(problem.gain[i]) * m.f[j] + context + m.epsilon[i] == problem.y[i])
    for i, j, step in zip(point.tolist(), plane.tolist(), problem.steps(point, plane), strict=True):
        m.pairs.add(m.f[i] - m.f[j] - tilt(j, step) <= 0)
    for j, steps in enumerate(rows.steps(problem.x)):
        for k, bound in enumerate(rows.bound.tolist()):
            body = float(rows.intercept[k]) * m.f[j] - tilt(j, steps[k])
            m.rows.add((bound if rows.equal[k] else None, body, bound))
    return m


def _read(model: Any, problem: Problem, point: Ints, plane: Ints) -> Solution:
    from cnls.models.formulations.components import duals, values

    return Solution(
        values(model.f), values(model.beta).reshape(problem.x.shape), values(model.delta),
        point, plane, -duals(model, model.pairs.values()),
        -duals(model, model.rows.values()).reshape(problem.size, -1),
        duals(model, model.regression.values()),
    )  # fmt: skip
