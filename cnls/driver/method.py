"""How a fit is computed, apart from what is estimated."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from cnls.driver.relaxation import RULES, STARTS
from cnls.errors import InputError, require_choice, require_count, require_number
from cnls.models.formulations.formulation import formulation_names
from cnls.proof.certificate import TOLERANCE
from cnls.solvers.backends.base import Request
from cnls.solvers.monitor import Round
from cnls.solvers.profiles import Profile, with_bundled_options

LIMITS = ("time_limit", "tolerance", "threads")


@dataclass(frozen=True)
class Method:
    """The keywords of `cnls.fit` that choose and steer the computation."""

    formulation: str = "original"
    solver: str | Profile = "auto"
    relaxation: str = "auto"
    add: str = "auto"
    big_m: float | str = "auto"
    tolerance: float | None = None
    time_limit: float | None = None
    max_rounds: int | None = None
    threads: int | None = None
    progress: bool | Callable[[int, Round], None] | None = None
    verbose: bool = False

    def __post_init__(self) -> None:
        require_choice("formulation", self.formulation, formulation_names())
        require_choice("relaxation", self.relaxation, STARTS)
        require_choice("adding rule", self.add, RULES)
        if not isinstance(self.solver, str | Profile):
            raise InputError(f"solver must be a name or a Profile, not {self.solver!r}.")
        if self.big_m not in ("auto", "rule"):
            name = "big_m, unless it is 'auto' or 'rule',"
            object.__setattr__(self, "big_m", require_number(name, self.big_m))
        if self.max_rounds is not None:
            require_count("max_rounds", self.max_rounds)
        for name in LIMITS:
            object.__setattr__(self, name, getattr(self.profile, name))

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Method":
        """Remove this class's keywords from `options`, and build from them."""
        return cls(**{name: options.pop(name) for name in KEYWORDS if name in options})

    @property
    def profile(self) -> Profile:
        """The solver's profile, with the limits given here in place of its own."""
        profile = Profile(self.solver) if isinstance(self.solver, str) else self.solver
        limits = {name: getattr(self, name) for name in LIMITS if getattr(self, name) is not None}
        return with_bundled_options(replace(profile, **limits))

    @property
    def accepted_error(self) -> float:
        return self.tolerance or TOLERANCE

    @property
    def accuracy(self) -> float:
        """What a solver aims at. Fitted values converge as the root of the gap, so it is tight."""
        return self.accepted_error * 1e-3

    def request(self, time_limit: float | None = None) -> Request:
        profile = self.profile
        return Request(
            profile.options,
            self.accuracy,
            time_limit,
            self.threads,
            profile.executable,
            self.verbose,
        )

    def using(self, solver: str) -> "Method":
        return replace(self, solver=solver)

    def settings(self) -> dict[str, Any]:
        """Return, as plain data, the choices that differ from the defaults and bear on the fit."""
        chosen = {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if each.name not in ("progress", "verbose") and getattr(self, each.name) != each.default
        }
        if isinstance(self.solver, Profile):
            profile = {**vars(self.solver), "options": dict(self.solver.options)}
            chosen["solver"] = {key: value for key, value in profile.items() if value}
        return chosen


KEYWORDS = tuple(each.name for each in fields(Method))
