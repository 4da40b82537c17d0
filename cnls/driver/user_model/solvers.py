"""Which solvers take a user's model. What they cannot take is refused under the user's own name."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from cnls.driver.method import Method
from cnls.driver.user_model.choices import Choices
from cnls.errors import InputError, missing_extra
from cnls.solvers.backends import BACKENDS, get_backend
from cnls.solvers.backends.multipliers import continuous_solver
from cnls.solvers.bridge.convexity import curved_parts
from cnls.solvers.bridge.qp import only_objective
from cnls.solvers.features import DISCRETE, Feature, Features


@dataclass(frozen=True)
class Solvers:
    """`main` is the solver that the fit names. If the model has discrete choices it makes them,
    and `continuous` solves the problem that is left; otherwise the two are the same."""

    main: Method
    continuous: Method
    needs: Features

    @classmethod
    def of(cls, model: Any, choices: Choices, method: Method) -> "Solvers":
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        rows += [row for _, own in choices.branches for row in own]
        discrete, curved = choices.needs(), curved_parts(rows, only_objective(model))
        if discrete and Feature.NONLINEAR in curved:
            raise InputError(
                f"{curved[Feature.NONLINEAR]}, and {next(iter(discrete.values()))}. With discrete "
                "choices, cnls takes linear and convex quadratic parts only. Restate that part, "
                "or fix the choices."
            )
        causes = discrete | dict(sorted(curved.items(), key=lambda each: each[0].name))
        open_solver = method.using(continuous_solver(frozenset(curved)))
        if method.profile.solver == "auto":
            method = method.using("scip") if discrete else open_solver
            if discrete and BACKENDS["scip"].version(method.request()) is None:
                cause = next(iter(discrete.values()))
                raise missing_extra(f"{cause}, so the model", "pyscipopt", "scip")
        backend = get_backend(method.profile.solver, method.profile.executable)
        for feature, cause in causes.items():
            if feature not in backend.takes:
                raise feature.refusal(cause, f"solver {backend.name!r}")
        backend.check(method.request())
        return cls(method, open_solver if discrete else method, frozenset(causes))

    @property
    def local(self) -> bool:
        return Feature.NONLINEAR in self.needs

    def advice(self) -> str:
        """Name another solver only if it takes this model."""
        if self.needs & DISCRETE:
            other = "solver 'scip', " * (self.main.profile.solver != "scip")
            return f"Try {other}tighter bounds on the variables, or a larger tolerance."
        for name, backend in BACKENDS.items():
            if self.needs <= backend.takes and name != self.main.profile.solver:
                return f"Try solver {name!r}."
        return "Try other starting values, or bounds on the variables."
