"""What every solver behind a Pyomo model offers."""

import importlib.metadata
import importlib.util
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cnls.data.sample import Floats
from cnls.errors import InputError, unknown
from cnls.solvers.features import Features


@dataclass(frozen=True)
class Request:
    """One call's settings. `options` win over those that the other fields imply."""

    options: Mapping[str, Any] = field(default_factory=dict)
    accuracy: float = 1e-9
    time_limit: float | None = None
    threads: int | None = None
    executable: str | None = None
    verbose: bool = False

    @property
    def choice_gap(self) -> float:
        """The relative gap at which a search among discrete choices may stop."""
        return 100 * self.accuracy


@dataclass(frozen=True)
class Verdict:
    """`condition` is the name of a Pyomo TerminationCondition, and `raw` the solver's own word.

    `bound` is what a mixed-integer solver has proved that the objective cannot beat.
    """

    condition: str
    raw: str
    bound: float | None = None

    @property
    def has_point(self) -> bool:
        return self.condition not in ("infeasible", "unbounded", "error")


class Backend:
    """A solver. `solve` loads values and duals into the model whenever it has a point.

    `takes` lists what it solves beyond a convex QP. `nonlinear` says that it gets a multiplicative
    fit whole, and not step by step.
    """

    name: str
    package: str
    install: str = "pip install ."
    solves = "convex QPs"
    takes: Features = frozenset()
    nonlinear = False

    def version(self, request: Request) -> str | None:
        """Return the version, or None if the solver is not installed."""
        found = importlib.util.find_spec(self.package)
        return importlib.metadata.version(self.package) if found else None

    def check(self, request: Request) -> None:
        """Raise an InputError if the solver is missing or an option is wrong."""
        if self.version(request) is None:
            raise InputError(f"Solver {self.name!r} is not installed. To get it: {self.install}")
        self.check_options(request)

    def check_options(self, request: Request) -> None:
        raise NotImplementedError

    def solve(self, model: Any, request: Request) -> Verdict:
        raise NotImplementedError

    def require_library(self, request: Request) -> None:
        if request.executable:
            raise InputError(f"{self.name} runs as a library: remove the profile's executable.")

    def require_known(self, options: Iterable[str], known: Iterable[str]) -> None:
        names = [name for name in known if not name.startswith("_")]
        for option in options:
            if option not in names:
                raise unknown(f"{self.name} option", option, names)

    def bad_value(self, option: str, value: Any) -> InputError:
        return InputError(
            f"The {self.name} option {option!r} cannot be {value!r}: see the solver's manual."
        )


class MatrixBackend(Backend):
    """A library that takes a QP as sparse matrices."""

    def solve_matrices(self, program: Any, request: Request) -> tuple[Verdict, Floats, Floats]:
        """Return the verdict, x, and the objective's derivative in each row's bound."""
        raise NotImplementedError

    def check(self, request: Request) -> None:
        self.require_library(request)
        super().check(request)

    def solve(self, model: Any, request: Request) -> Verdict:
        from cnls.solvers.bridge.qp import PyomoProgram

        program = PyomoProgram.of(model, self.takes)
        verdict, x, row_duals = self.solve_matrices(program, request)
        if verdict.has_point:
            program.load(model, x, row_duals)
        return verdict

    def set_attributes(self, settings: Any, options: Mapping[str, Any]) -> None:
        self.require_known(options, dir(settings))
        for option, value in options.items():
            current = getattr(settings, option)
            try:
                named = isinstance(value, str) and hasattr(type(current), "__members__")
                setattr(settings, option, getattr(type(current), value) if named else value)
            except (TypeError, ValueError, AttributeError, OverflowError):
                raise self.bad_value(option, value) from None
