"""The hedonic study of the paper's section 4, for any table."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cnls.analysis.belonging import Analysis, fingerprint, require_analysis_of
from cnls.analysis.efficiency import Stoned, require_certified_fit
from cnls.analysis.efficiency import stoned as estimate_frontier
from cnls.analysis.folds import beyond_effects, check_folds, held_out_rows
from cnls.analysis.parallel import Workers
from cnls.analysis.refitting import refit_part, require_refittable, with_mean_for_unseen_levels
from cnls.data.sample import Floats, Sample
from cnls.models.problem.scaling import centre_and_scale
from cnls.parameters import REFITTING, described
from cnls.results.result import Fit, labelled, r_squared
from cnls.results.sections import Presentable, Section
from cnls.results.tables import Columns

STATISTICS = ("mean", "std. dev.", "min", "max")


@dataclass(frozen=True, eq=False, repr=False)
class Hedonic(Presentable, Analysis):
    """The fit beside a linear one. R^2 and errors are in the units of the fit's residuals.

    `cv_rmse` and `linear_cv_rmse` are NaN unless folds were asked for. `skewness_p_value` is
    that of the efficiency analysis behind the adjustments, or NaN if there is none.
    """

    fit: Fit
    linear_r2: float
    folds: int | None
    cv_rmse: float
    linear_cv_rmse: float
    _benchmark: Floats
    _benchmark_name: str
    skewness_p_value: float = np.nan
    _caveat: str = ""

    @property
    def note(self) -> str:
        """What the adjustments are measured from, and how far that can be trusted."""
        meaning = f"The observed value less {self._benchmark_name}, in the original units."
        return f"{meaning} {self._caveat}".strip()

    @property
    def adjustment(self) -> Any:
        """y less the frontier, in y's original units; negative where y could rise."""
        return labelled(self._observed - self._benchmark, self.fit.sample.index, "adjustment")

    @property
    def _observed(self) -> Floats:
        sample = self.fit.sample
        return np.exp(sample.y) if sample.log_y else sample.y

    def statistics(self) -> Any:
        """Return a DataFrame of each variable's mean, standard deviation, minimum and maximum."""
        import pandas as pd

        return pd.DataFrame(self._statistics(), columns=["variable", *STATISTICS]).set_index(
            "variable"
        )

    def _statistics(self) -> list[tuple[Any, ...]]:
        sample = self.fit.sample
        names = (sample.y_name, *sample.x_names, *sample.z_names)
        columns = np.column_stack((sample.y, sample.x, sample.z)).T
        return [
            (name, each.mean(), each.std(ddof=min(1, sample.n - 1)), each.min(), each.max())
            for name, each in zip(names, columns, strict=True)
        ]

    def _columns(self) -> Columns:
        return {"adjustment": np.asarray(self.adjustment)}

    def to_dict(self) -> dict[str, Any]:
        """Return the figures and each unit's adjustment as plain data."""
        figures = {
            name: getattr(self, name)
            for name in (
                "linear_r2",
                "folds",
                "cv_rmse",
                "linear_cv_rmse",
                "skewness_p_value",
                "note",
            )
        }
        described = {
            name: dict(zip(STATISTICS, rest, strict=True)) for name, *rest in self._statistics()
        }
        return figures | {
            "statistics": described,
            "adjustment": np.asarray(self.adjustment).tolist(),
        }

    def _sections(self) -> list[Section]:
        rows: list[tuple[Any, ...]] = [("R^2", self.linear_r2, self.fit.r2)]
        note = (
            f"In-sample R^2 flatters the {self.fit.spec.shape} fit: compare cross-validated errors."
        )
        if self.folds:
            rows.append(
                (f"RMSE, {self.folds}-fold cross-validation", self.linear_cv_rmse, self.cv_rmse)
            )
        gaps = np.asarray(self.adjustment)
        sides = [
            (label, len(side), float(side.mean()) if len(side) else np.nan)
            for label, side in (("Below", gaps[gaps < 0]), ("At or above", gaps[gaps >= 0]))
        ]
        return [
            Section("Descriptive statistics", self._statistics(), ("", *STATISTICS)),
            Section("Against a linear fit", rows, ("", "linear", self.fit.spec.shape), note),
            Section("Adjustments", sides, ("", "units", "mean"), self.note),
        ]

    def _fingerprint(self) -> str:
        return fingerprint(self.fit)

    def __repr__(self) -> str:
        return f"<Hedonic r2={self.fit.r2:.4g}, linear_r2={self.linear_r2:.4g}>"


@described(
    stoned="The efficiency analysis of this fit whose frontier to use; None for one by moments, "
    "or by likelihood if the moments fail.",
    folds="Cross-validate both fits on the same random folds, this many; None not to.",
    **REFITTING,
)
def hedonic(
    fit: Fit,
    *,
    stoned: Stoned | None = None,
    folds: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Hedonic:
    """Compare a fit with a linear one, and measure each unit against the frontier.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> cnls.hedonic(fit).adjustment.shape
    (20,)
    """
    require_certified_fit(fit, "cnls.hedonic")
    require_analysis_of(fit, stoned, Stoned)
    sample = fit.sample
    check_folds(folds, sample)
    if stoned is None and fit.spec.loss == "squares" and not sample.panel:
        stoned = estimate_frontier(fit)
        if stoned.negative_variance:
            stoned = estimate_frontier(fit, method="likelihood")
    benchmark, name = np.asarray(fit.fitted), "the fitted value (there is no frontier estimate)"
    if stoned is not None and stoned.sigma_u > 0 and not stoned.negative_variance:
        benchmark, name = (
            np.asarray(stoned.frontier),
            f"the {stoned.frontier_type} frontier ({stoned.method})",
        )
    errors = np.full(2, np.nan)
    if folds:
        require_refittable(fit, "Cross-validation")
        held_out = held_out_rows(sample, folds, seed)
        losses = Workers(jobs, scheduler, progress).map(
            partial(_fold_losses, fit), held_out, "folds"
        )
        errors = np.sqrt(np.sum(losses, axis=0) / sample.weights.sum())
    response = _response(fit, sample)
    linear_ssr = (
        sample.weights
        @ beyond_effects(sample, response - _linear_predictions(fit, sample, sample)) ** 2
    )
    return Hedonic(
        fit, r_squared(response, sample.weights, float(linear_ssr)), folds,
        float(errors[0]), float(errors[1]),
        np.exp(benchmark) if sample.log_y else benchmark, name,
        stoned.skewness_p_value if stoned else np.nan, stoned.note if stoned else "",
    )  # fmt: skip


def _response(fit: Fit, sample: Sample) -> Floats:
    return np.log(sample.y) if fit.spec.multiplicative else sample.y


def _linear_predictions(fit: Fit, train: Sample, test: Sample) -> Floats:
    """Ordinary least squares on the inputs and the contextual variables, with no sign limits."""
    centre, scale = centre_and_scale(np.column_stack((train.x, train.z)), train.weights)

    def design(sample: Sample) -> Floats:
        return np.column_stack(
            (np.ones(sample.n), (np.column_stack((sample.x, sample.z)) - centre) / scale)
        )

    root = np.sqrt(train.weights)
    columns = root[:, None] * beyond_effects(train, design(train))
    return design(test) @ np.linalg.lstsq(columns, root * _response(fit, train))[0]


def _fold_losses(fit: Fit, held_out: Any) -> Floats:
    sample = fit.sample
    kept = np.setdiff1d(np.flatnonzero(sample.weights), held_out)
    train, test = sample.take(kept), sample.take(held_out)
    test, again = with_mean_for_unseen_levels(test, train), refit_part(train, fit.spec)
    z = {name: test.z[:, test.z_names.index(name)] for name in again.sample.z_names}
    predicted = again.predict(test.x, z or None)
    if fit.spec.multiplicative:
        with np.errstate(divide="ignore"):  # a prediction that is not positive is infinitely wrong
            predicted = np.log(np.maximum(predicted, 0))
    response, linear = _response(fit, test), _linear_predictions(fit, train, test)
    return test.weights @ beyond_effects(test, (response - np.array([predicted, linear])).T) ** 2
