"""The kinds of term. Solvers, formulations and the certificate know these and no option.

Every method speaks of the sample and specification that the term was made from, in their units.
Solvers minimise half of the loss and penalties.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.models.problem.ball import Ball
from cnls.models.problem.plane_rows import PlaneRows

if TYPE_CHECKING:
    from cnls.models.problem.scaling import Scaling
    from cnls.models.spec import Spec


@dataclass(frozen=True, eq=False)
class Term:
    """One option of one problem.

    keyword: the keyword of `cnls.fit` that asks for it.
    choice: that keyword's value, if it is one of several names.
    plain: the paper's problem has it, so every route takes it.
    keeps_origin: it refers to the data's own zero, so standardising must not centre.
    """

    spec: "Spec"
    sample: Sample

    keyword: ClassVar[str]
    choice: ClassVar[str | None] = None
    plain: ClassVar[bool] = False
    keeps_origin: ClassVar[bool] = False

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        """Return the term's fields of the specification in normal form, or raise an InputError."""
        return {}

    @property
    def applies(self) -> bool:
        return getattr(self.spec, self.keyword) == self.choice

    def check(self) -> None:
        """Raise an InputError if the term cannot be estimated from the sample."""

    def rescaled(self, scaling: "Scaling") -> dict[str, Any]:
        """Return the term's fields of the specification in standardised units."""
        return {}

    def words(self) -> str:
        return ""

    def for_each_input(self) -> Floats:
        return np.array(self.spec.for_each_input(self.keyword, self.sample.m))


@dataclass(frozen=True)
class Epigraph:
    """Half the loss of e as the least `curvature e^2 / 2 + slope e + excess_curvature t^2 / 2 +
    excess_slope t`, over t with `t >= side * e - margin` for each (side, margin) in `rows`."""

    curvature: float = 0.0
    slope: float = 0.0
    excess_curvature: float = 0.0
    excess_slope: float = 0.0
    rows: tuple[tuple[float, float], ...] = ()


class Loss(Term):
    """A convex cost of each residual, before weights, that scales as its power `degree`.

    setting: the keyword that holds its own number, which other losses refuse.
    """

    keyword = "loss"
    setting: ClassVar[str | None] = None
    degree: ClassVar[int]

    @property
    def sides(self) -> tuple[float, float]:
        """The factor on positive residuals, and on negative ones."""
        return 1.0, 1.0

    def values(self, residuals: Floats) -> Floats:
        return np.where(residuals > 0, *self.sides) * np.abs(residuals) ** self.degree

    def sizes(self, residuals: Floats) -> Floats:
        """Return what small residuals would cost if none were forgiven: a scale for the gap."""
        return self.values(residuals)

    def slopes(self, residuals: Floats) -> Floats | None:
        """Return half the derivative, or None if only a solver's multipliers can give it."""
        raise NotImplementedError

    def conjugate(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Return the nearest slopes at which half the loss has a finite conjugate, and that."""
        raise NotImplementedError

    def epigraph(self) -> Epigraph:
        raise NotImplementedError

    def rule(self, model: Any) -> Callable[[int], Any]:
        """Add what Pyomo needs to the model, and return the rule for the loss of `epsilon[i]`."""
        raise NotImplementedError


class SlopePenalty(Term):
    """A convex cost of each plane's slopes, before weights.

    It is a sum over the inputs of a quadratic in the slope and a multiple of its absolute value.
    """

    def values(self, beta: Floats) -> Floats:
        raise NotImplementedError

    def gradient(self, beta: Floats) -> Floats:
        """Return half the quadratic's derivative in each slope."""
        return 0 * beta

    def curvature(self) -> Floats:
        """Return half the quadratic's second derivative in each input's slope."""
        return np.zeros(self.sample.m)

    def kinks(self) -> Floats:
        """Return half the factor on the absolute value of each input's slope."""
        return np.zeros(self.sample.m)

    def rule(self, model: Any) -> Callable[[int], Any]:
        """Add what Pyomo needs to the model, and return the rule for the penalty of plane i."""
        raise NotImplementedError


class PlaneTerm(Term):
    """Linear rows that every plane obeys."""

    def rows(self) -> PlaneRows:
        raise NotImplementedError


class NormBound(Term):
    """A ball that holds every plane's slopes. A problem has at most one."""

    def ball(self) -> Ball:
        raise NotImplementedError

    def rows(self) -> PlaneRows:
        """Return the box around the ball, with the ball. With one input the box is all of it."""
        ball, each = self.ball(), np.eye(self.sample.m)
        box = PlaneRows.of(np.vstack((each, -each)), bound=np.tile(ball.radii, 2))
        return replace(box, ball=ball) if len(each) > 1 else box


class LinearPart(Term):
    """Columns whose linear effect stands beside f: `sample.z`, and after it any dummies."""

    def dummies(self) -> Any:
        """Return sparse columns of zeros and ones, no two of which share a row, or None."""
        return None


Takes = tuple[type[Term], ...]


def not_taken(terms: tuple[Term, ...], takes: Takes) -> list[str]:
    """Name the terms that are neither plain nor of a class in `takes`."""
    return [each.keyword for each in terms if not each.plain and not isinstance(each, takes)]


def of_kind(terms: tuple[Term, ...], kind: type) -> list[Any]:
    return [each for each in terms if isinstance(each, kind)]


def with_rows(terms: tuple[Term, ...]) -> list[PlaneTerm | NormBound]:
    return [each for each in terms if isinstance(each, PlaneTerm | NormBound)]


def dummies_of(terms: tuple[Term, ...]) -> Any:
    found = (each.dummies() for each in of_kind(terms, LinearPart))
    return next((each for each in found if each is not None), None)


def one_or_each(value: Any, check: Callable[[Any], Any]) -> Any:
    """Check a keyword that takes one value, or one for each input."""
    many = isinstance(value, list | tuple) or np.ndim(value) > 0
    return tuple(map(check, value)) if many else check(value)
