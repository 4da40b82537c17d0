"""StoNED: from a fit's residuals to a frontier, and each unit's distance from it."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar

import numpy as np

from cnls.analysis import deconvolution, scoring
from cnls.analysis.belonging import Analysis, fingerprint
from cnls.analysis.decomposition import (
    DISTRIBUTIONS,
    central_moments,
    conditional_inefficiency,
    estimate,
    has_heavy_tails,
    kurtosis,
    skewness_p_value,
)
from cnls.analysis.distance_scores import efficiencies, frontier_points
from cnls.data.sample import Floats
from cnls.errors import InputError, require_choice
from cnls.models.spec import Spec
from cnls.parameters import PREDICTING, described
from cnls.results.distances import NEW_UNITS, Distance
from cnls.results.loading import Saved, damaged, read_saved
from cnls.results.result import Fit, labelled
from cnls.results.saved import save
from cnls.results.sections import Presentable, Section
from cnls.results.tables import Columns, unit_names

METHODS = ("moments", "likelihood", "deterministic", "kernel")
SIDES = {"production": -1, "cost": 1}
FIGURES = ("sigma_u", "sigma_v", "mean_inefficiency")


@dataclass(frozen=True, eq=False, repr=False)
class Stoned(Presentable, Analysis):
    """An efficiency analysis. A figure that the residuals cannot give is NaN; `note` says why.

    Sigmas and inefficiencies are in the residuals' units. `skewness_p_value` tests normal
    residuals against the skew that inefficiency would cause.
    """

    fit: Fit | Any  # a Distance, in a DistanceStoned
    frontier_type: str
    method: str
    distribution: str | None
    sigma_u: float
    sigma_v: float
    mean_inefficiency: float
    skewness: float
    skewness_p_value: float
    wrong_skew: bool
    negative_variance: bool
    _shift: float
    _inefficiency: Floats
    _in_logs: ClassVar[str] = "A multiplicative error"

    @property
    def frontier(self) -> Any:
        """The frontier at each unit, in the units of `fit.fitted`."""
        return self._per_row(self._shifted(np.asarray(self.fit.fitted)), "frontier")

    @property
    def inefficiency(self) -> Any:
        """Each unit's expected u, given its residual."""
        return self._per_row(self._inefficiency, "inefficiency")

    @property
    def efficiency(self) -> Any:
        """From 0 to 1: exp(-u) for a model in logs, else a ratio to the frontier's level."""
        scores = scoring.efficiency_of(self, np.asarray(self.frontier), self._inefficiency)
        return self._per_row(scores, "efficiency")

    @property
    def rank(self) -> Any:
        """1 for the most efficient unit; by inefficiency if some efficiency is undefined."""
        scores = np.asarray(self.efficiency)
        order = self._inefficiency if np.isnan(scores).any() else -scores
        ranks = 1 + np.searchsorted(np.sort(order), order)
        return self._per_row(
            np.full(len(order), np.nan) if np.isnan(order).any() else ranks, "rank"
        )

    @described(**PREDICTING)
    def predict(
        self,
        X: Any,
        z: Any = None,
        *,
        bads: Any = None,
        method: str = "planes",
        outside: str = "raise",
    ) -> Any:
        """Return the frontier at new inputs.

        Examples
        --------
        >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
        >>> cnls.stoned(fit).predict([[50, 50], [60, 40]]).shape
        (2,)
        """
        return self._shifted(self.fit.predict(X, z, bads=bads, method=method, outside=outside))

    @described(**PREDICTING, y="Their response as observed, before any logarithm.")
    def score(
        self,
        X: Any,
        y: Any,
        z: Any = None,
        *,
        bads: Any = None,
        method: str = "planes",
        outside: str = "raise",
    ) -> Any:
        """Return a DataFrame of new units' frontier, inefficiency and efficiency. They do not
        move the frontier.

        Examples
        --------
        >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
        >>> list(cnls.stoned(fit).score([[50, 50], [60, 40]], [20, 30]))
        ['frontier', 'inefficiency', 'efficiency']
        """
        return scoring.score_table(
            self, self.predict(X, z, bads=bads, method=method, outside=outside), y
        )

    @described(path="The file to write.")
    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit with this analysis, for `Stoned.load` and `cnls predict`."""
        save(self.fit, path, scoring.as_parts(self))

    @staticmethod
    @described(path="A file from `Stoned.save`, or from `cnls fit --stoned METHOD --out DIR`.")
    def load(path: str | PathLike[str]) -> "Stoned":
        """Read a saved analysis, with its fit.

        Examples
        --------
        >>> cnls.stoned(cnls.fit(*cnls.data.simulate(20, 2))).save("fit.json")
        >>> cnls.Stoned.load("fit.json").method
        'moments'
        """
        if analysis := saved_stoned(read_saved(path), path):
            return analysis
        raise InputError(
            f"{path} holds no efficiency analysis. Make one with cnls.stoned(cnls.load(path))."
        )

    def _per_row(self, values: Any, name: str) -> Any:
        return labelled(values, self.fit.sample.index, name)

    def _shifted(self, values: Any) -> Any:
        return (
            values * np.exp(self._shift) if self.fit.spec.multiplicative else values + self._shift
        )

    @property
    def kurtosis(self) -> float:
        """The residuals' kurtosis. The skewness test assumes that of normal noise, which is 3."""
        return kurtosis(_residuals(self.fit), self.fit.sample.weights)

    @property
    def note(self) -> str:
        """What the residuals show, and every reason to doubt the scores."""
        return " ".join(filter(None, (self._finding, self._tail_caveat, _origin_caveat(self.fit))))

    @property
    def _tail_caveat(self) -> str:
        heavy = has_heavy_tails(self.kurtosis, self.fit.sample.weights)
        if self.distribution is None or not heavy:
            return ""
        return (
            f"The kurtosis is {self.kurtosis:.3g}, against 3 for the normal noise that the "
            "skewness test assumes. If the noise itself has such tails, the test is not valid."
        )

    @property
    def _finding(self) -> str:
        if self.method == "deterministic":
            return "Every deviation counts as inefficiency, so one outlier sets the frontier."
        test = f"skewness {self.skewness:.3g}, p = {self.skewness_p_value:.2g}"
        if self.method == "kernel":
            found = deconvolution.finding(_residuals(self.fit), self.fit.sample.weights)
            doubt = f" The skew does not show inefficiency ({test}), so this may be only noise."
            return found + doubt * (self.skewness_p_value > 0.05)
        if self.wrong_skew:
            return (
                f"Wrong skew ({test}): a {self.frontier_type} frontier needs "
                f"{'positive' if self.frontier_type == 'cost' else 'negative'} skew. The residuals "
                "show no inefficiency, so sigma_u is 0 and no unit is scored. That does not prove "
                "the units efficient: a small sample, an outlier or a wrong model does the same."
            )
        if self.negative_variance:
            return (
                f"The residuals are more skewed ({test}) than {self.distribution} inefficiency "
                "can be, so the moments imply a negative noise variance and no unit is scored. "
                "Look for outliers, or use the likelihood method."
            )
        if self.sigma_u == 0:
            return f"The residuals show no inefficiency ({test}), so no unit is scored."
        note = f"The skew is significant at 5% ({test}): the residuals show inefficiency."
        if self.skewness_p_value > 0.05:
            note = f"The skew is not significant at 5% ({test}): noise alone could explain it."
        if np.isnan(np.asarray(self.efficiency)).any():
            note += (
                " Some efficiencies are undefined, because a level is not positive, so the ranks "
                f"follow inefficiency. {self._in_logs} avoids that."
            )
        return note

    def _columns(self) -> Columns:
        names = ("frontier", "inefficiency", "efficiency", "rank")
        return {name: np.asarray(getattr(self, name)) for name in names}

    def to_frame(self) -> Any:
        """Return a DataFrame of each unit's frontier, inefficiency, efficiency and rank."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=self.fit.sample.index)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures and each unit's scores as plain data."""
        names = ("method", "distribution", *FIGURES, "wrong_skew", "negative_variance", "skewness")
        figures = {
            name: getattr(self, name) for name in (*names, "skewness_p_value", "kurtosis", "note")
        }
        units = {name: values.tolist() for name, values in self._columns().items()}
        return {"frontier_type": self.frontier_type, **figures, **units}

    def _sections(self) -> list[Section]:
        columns = self._columns()
        rows: list[tuple[Any, ...]] = [
            ("Frontier", self.frontier_type),
            ("Method", ", ".join(filter(None, (self.method, self.distribution)))),
            ("sigma_u", self.sigma_u),
            ("sigma_v", self.sigma_v),
            ("Mean inefficiency", self.mean_inefficiency),
            (
                "Mean efficiency",
                float(np.average(columns["efficiency"], weights=self.fit.sample.weights)),
            ),
            ("Skewness", self.skewness),
            ("Kurtosis", self.kurtosis),
        ]
        sections = [Section("Efficiency", rows, note=self.note)]
        if not np.isnan(columns["rank"]).any():
            order, names = np.argsort(columns["rank"], kind="stable"), unit_names(self.fit)
            ends = order if len(order) <= 10 else np.r_[order[:5], order[-5:]]
            header = ("", "rank", "efficiency", "inefficiency")
            units = [(names[row], *(columns[name][row] for name in header[1:])) for row in ends]
            sections.append(Section("Best and worst units", units, header))
        return sections

    def _fingerprint(self) -> str:
        return fingerprint(self.fit)

    def __repr__(self) -> str:
        name = "mean_inefficiency" if self.method == "kernel" else "sigma_u"
        return f"<Stoned {self.frontier_type}, {self.method}, {name}={getattr(self, name):.5g}>"


class DistanceStoned(Stoned):
    """StoNED of a distance function. Inefficiency is in steps of its direction, or in logs."""

    fit: Distance
    _in_logs = "A radial orientation"

    @property
    def frontier(self) -> Any:
        """Each unit's point on the frontier: its inputs, bads and outputs there."""
        points = self._points(self.fit.sample.x, np.asarray(self.fit.residuals))
        return labelled(points, self.fit.sample.index, self.fit.sample.x_names)

    @property
    def efficiency(self) -> Any:
        """From 0 to 1: exp(-u) for a radial model, else ratios to the frontier's levels."""
        scores = efficiencies(self.fit._model, np.asarray(self.frontier), self._inefficiency)
        return self._per_row(scores, "efficiency")

    def predict(self, *arguments: Any, **keywords: Any) -> Any:
        raise InputError("With several outputs, inputs alone fix no frontier. Use score(X, Y).")

    @described(**NEW_UNITS)
    def score(self, X: Any, Y: Any = None, bads: Any = None, z: Any = None) -> Any:  # type: ignore[override]
        """Return a DataFrame of new units' distance, inefficiency and efficiency."""
        import pandas as pd

        x, context, index = self.fit._new_units(X, Y, bads, z)
        return pd.DataFrame(self._scores(x, context), index=index)

    @described(path="The file to write.")
    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit with this analysis, for `Stoned.load` and `cnls predict`."""
        save(self.fit._record, path, {**self.fit._parts(), **scoring.as_parts(self)})

    def _scores(self, x: Floats, z: Floats) -> Columns:
        residuals = self.fit._residuals_at(x, z)
        u = scoring.inefficiency_of(self, self._shortfall(residuals))
        scores = efficiencies(self.fit._model, self._points(x, residuals), u)
        return {"distance": self.fit._distances(residuals), "inefficiency": u, "efficiency": scores}

    def _shortfall(self, residuals: Floats) -> Floats:
        return SIDES[self.frontier_type] * (residuals - self._shift)

    def _points(self, x: Floats, residuals: Floats) -> Floats:
        return frontier_points(self.fit._model, x, self._shortfall(residuals))

    def _columns(self) -> Columns:
        columns = super()._columns()
        points = zip(self.fit.sample.x_names, columns.pop("frontier").T, strict=True)
        return columns | {f"frontier_{name}": each for name, each in points}


def _residuals(fit: Fit | Distance) -> Floats:
    """An exact fit's residuals are rounding, and count as zero."""
    exact = fit._is_exact if isinstance(fit, Distance) else fit.r2 > 1 - 1e-12
    return np.zeros(fit.n) if exact else np.asarray(fit.residuals)


def _origin_caveat(fit: Fit | Distance) -> str:
    """StoNED lets the fit absorb the mean inefficiency, which takes a free level."""
    if fit.spec.multiplicative or not fit.spec.plane_rows(fit.sample).intercept.any():
        return ""
    mean = np.average(fit.residuals, weights=fit.sample.weights)
    instead = " in place of the log of y" if fit.sample.log_y else ""
    cause = "bads" if fit.spec.returns == "variable" else f"{fit.spec.returns} returns"
    other = ", or variable returns" * (not fit.spec.bad_outputs)
    remedy = f"a multiplicative error{instead} (--error multiplicative)"
    remedy = "a radial orientation" if isinstance(fit, Distance) else remedy
    return (
        f"StoNED is inconsistent for an additive fit with {cause}: the "
        f"intercepts are restricted, so the residuals need not average zero (their mean is "
        f"{mean:.3g}), and the shifted frontier leaves the origin. Use {remedy}{other}."
    )


def usual_frontier(spec: Spec) -> str:
    if not spec.has_planes:
        raise InputError(
            "Shape 'none' does not say which side is inefficient. Give StoNED a frontier: "
            "'production' or 'cost' (--stoned with --frontier)."
        )
    return "production" if spec.shape == "concave" else "cost"


def check_choices(spec: Spec, frontier: str | None, method: str, distribution: str) -> str:
    """Check the choices, and return the kind of frontier."""
    frontier = frontier or usual_frontier(spec)
    require_choice("frontier", frontier, SIDES)
    require_choice("StoNED method", method, METHODS)
    require_choice("distribution", distribution, DISTRIBUTIONS)
    if method == "kernel" and distribution != "half-normal":
        raise InputError("The kernel method assumes no distribution. Leave distribution out.")
    if spec.loss != "squares" and method != "deterministic":
        raise InputError(
            f"StoNED splits least squares residuals, and this fit has the {spec.loss} loss. "
            "Use loss 'squares'."
        )
    return frontier


def distance_side(orientation: str, frontier: str | None) -> str:
    """A distance function has one side that can be inefficient."""
    side = "cost" if orientation == "input" else "production"
    if frontier not in (None, side):
        raise InputError(
            f"Orientation {orientation!r} has a {side} frontier, not {frontier!r}. "
            "Leave frontier out."
        )
    return side


@described(
    fit="A result of `cnls.fit`, `cnls.distance`, `cnls.solve` or `cnls.load`.",
    frontier='"production" or "cost"; None for the first if the fit is concave, else the second. '
    "A distance function sets its own.",
    method='"moments", "likelihood", "deterministic" for a shift by the extreme residual, or '
    '"kernel" for the mean inefficiency alone, with no distribution assumed.',
    distribution='The distribution of inefficiency: "half-normal" or "exponential".',
)
def stoned(
    fit: Fit | Distance,
    frontier: str | None = None,
    method: str = "moments",
    distribution: str = "half-normal",
) -> Stoned:
    """Estimate the frontier and each unit's inefficiency.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> cnls.stoned(fit, method="deterministic").efficiency.shape
    (20,)
    """
    if isinstance(fit, Distance):
        frontier = distance_side(fit.orientation, frontier)
    require_certified_fit(fit._record if isinstance(fit, Distance) else fit, "cnls.stoned")
    if fit.sample.fixed_effects:
        raise InputError(
            "Fixed effects have taken the inefficiency out of this fit's residuals. Use the "
            "panel's `units`, or StoNED on a result of cnls.fit."
        )
    frontier = check_choices(fit.spec, frontier, method, distribution)
    side, weights, law = SIDES[frontier], fit.sample.weights, DISTRIBUTIONS[distribution]
    t = side * _residuals(fit)
    skewness = central_moments(t, weights)[1]
    if method == "deterministic":
        offset = -float(t[weights > 0].min())
        inefficiency = np.maximum(t + offset, 0)
        sigma_u, sigma_v = central_moments(t, weights)[0], 0.0
        mean = float(np.average(inefficiency, weights=weights))
    elif method == "kernel":
        offset = mean = deconvolution.steepest_fall(-t, weights)
        sigma_u, sigma_v, inefficiency = math.nan, math.nan, np.full(fit.n, np.nan)
    else:
        sigma_u, sigma_v = estimate(t, weights, law, method)
        offset = mean = law.mean * sigma_u
        inefficiency = np.full(fit.n, np.nan)
        if sigma_u > 0 and sigma_v >= 0:
            inefficiency = conditional_inefficiency(t + offset, law, sigma_u, sigma_v)
    parametric = method in ("moments", "likelihood")
    return (DistanceStoned if isinstance(fit, Distance) else Stoned)(
        fit, frontier, method, distribution if parametric else None,
        sigma_u, sigma_v, mean, side * skewness, skewness_p_value(skewness, weights),
        wrong_skew=skewness < 0, negative_variance=parametric and math.isnan(sigma_v),
        _shift=-side * offset, _inefficiency=inefficiency,
    )  # fmt: skip


def saved_stoned(saved: Saved, path: Any) -> Stoned | None:
    """Return the analysis that was saved beside a fit, if one was."""
    if (part := saved.parts.get(scoring.PART)) is None:
        return None
    try:
        return scoring.with_estimates(stoned(saved.fit, **part["choices"]), part["estimates"])
    except (KeyError, TypeError) as error:
        raise damaged(path, f"its efficiency analysis is incomplete ({error})") from None


def require_certified_fit(fit: Any, caller: str) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"{caller} takes the result of cnls.fit, not {type(fit).__name__}.")
    if fit.status not in ("optimal", "approximate"):
        raise InputError(f"{caller} needs a finished fit; this one's status is {fit.status}.")
