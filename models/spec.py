"""What is estimated, apart from how."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError, require_choice, require_number, unknown

CHOICES = {
    "shape": ("concave", "convex"),
    "returns": ("variable", "constant"),
    "error": ("additive", "multiplicative"),
    "loss": ("squares", "quantile", "expectile"),
}
DIRECTIONS = ("increasing", "decreasing", "none")


@dataclass(frozen=True)
class Spec:
    """The estimator. `monotone`, `ridge` and `slope_bound` take one value, or one an input."""

    shape: str = "concave"
    monotone: str | tuple[str, ...] = "increasing"
    returns: str = "variable"
    error: str = "additive"
    loss: str = "squares"
    tau: float | None = None
    ridge: float | tuple[float, ...] = 0.0
    slope_bound: float | tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            require_choice(name, getattr(self, name), known)
        self._normalise("monotone", _direction)
        self._normalise("ridge", lambda value: require_number("ridge", value, zero=True))
        if self.slope_bound is not None:
            self._normalise("slope_bound", lambda value: require_number("slope_bound", value))
        if self.loss == "squares":
            if self.tau is not None:
                raise InputError("tau has no meaning for loss 'squares': choose another loss.")
        elif not isinstance(self.tau, float | np.floating) or not 0 < self.tau < 1:
            raise InputError(
                f"The {self.loss} loss needs a tau strictly between 0 and 1, not {self.tau!r}."
            )
        else:
            object.__setattr__(self, "tau", float(self.tau))

    def _normalise(self, name: str, check: Any) -> None:
        value = getattr(self, name)
        many = isinstance(value, list | tuple) or np.ndim(value) > 0
        object.__setattr__(self, name, tuple(map(check, value)) if many else check(value))

    @classmethod
    def from_options(cls, options: dict[str, Any], others: tuple[str, ...] = ()) -> "Spec":
        """Build from keywords, with a suggestion from the fields and `others` for a wrong one."""
        names = [field.name for field in fields(cls)]
        for name in options:
            if name not in names:
                raise unknown("option", name, [*names, *others])
        return cls(**options)

    @property
    def sign(self) -> int:
        """1 for concave and -1 for convex, so that sign * f is concave."""
        return 1 if self.shape == "concave" else -1

    @property
    def multiplicative(self) -> bool:
        return self.error == "multiplicative"

    def for_each_input(self, name: str, m: int) -> tuple[Any, ...]:
        """Return a field with one value for each of `m` inputs."""
        value = getattr(self, name)
        if not isinstance(value, tuple):
            return (value,) * m
        if len(value) != m:
            raise InputError(
                f"{name} has {len(value)} values for {m} inputs: give one, or one for each input."
            )
        return value

    def slope_limits(self, m: int) -> tuple[Floats, Floats]:
        """Return the lower and upper limit of each input's slope, infinite where there is none."""
        directions = np.array(self.for_each_input("monotone", m))
        bound = np.array([each or np.inf for each in self.for_each_input("slope_bound", m)])
        return (
            np.where(directions == "increasing", 0.0, -bound),
            np.where(directions == "decreasing", 0.0, bound),
        )

    def loss_weights(self) -> tuple[float, float]:
        """Return the loss's factor on positive residuals and on negative ones."""
        return (1.0, 1.0) if self.tau is None else (self.tau, 1 - self.tau)

    def losses(self, residuals: Floats) -> Floats:
        """Return each residual's loss, before observation weights."""
        size = np.abs(residuals) if self.loss == "quantile" else residuals**2
        return np.where(residuals > 0, *self.loss_weights()) * size

    def extensions(self, sample: Sample) -> list[str]:
        """Name the options in use that go beyond the paper's plain least squares."""
        used = {
            "returns": self.returns != "variable",
            "z": bool(sample.z_names),
            "error": self.multiplicative,
            "loss": self.loss != "squares",
            "weights": bool((sample.weights != 1).any()),
            "ridge": bool(np.any(self.ridge)),
            "slope_bound": self.slope_bound is not None,
        }
        return [name for name, in_use in used.items() if in_use]


def _direction(value: Any) -> str:
    require_choice("monotone", value, DIRECTIONS)
    return str(value)
