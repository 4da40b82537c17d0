"""Scoring units against a frontier that is already estimated, and keeping that frontier."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.analysis.decomposition import DISTRIBUTIONS, conditional_inefficiency
from cnls.data.labels import index_of, is_series, named_columns, rows_for
from cnls.data.sample import Floats, Sample, as_matrix, row_name
from cnls.errors import InputError
from cnls.results.result import ratio

if TYPE_CHECKING:
    from cnls.analysis.efficiency import Stoned

PART = "stoned"
# What a saved fit keeps, so that a later release scores by the same frontier.
KEPT = ("sigma_u", "sigma_v", "mean_inefficiency", "_shift", "_inefficiency")


def in_logs(stoned: "Stoned") -> bool:
    return stoned.fit.spec.multiplicative or stoned.fit.sample.log_y


def efficiency_of(stoned: "Stoned", frontier: Floats, u: Floats) -> Floats:
    if in_logs(stoned):
        return np.exp(-u)
    cost = stoned.frontier_type == "cost"
    scores = ratio(frontier, frontier + u) if cost else ratio(frontier - u, frontier)
    return np.where((frontier > 0) & (scores >= 0), scores, np.nan)


def inefficiency_of(stoned: "Stoned", shortfall: Floats) -> Floats:
    if stoned.method == "deterministic":
        return np.maximum(shortfall, 0)
    if stoned.distribution and stoned.sigma_u > 0 and stoned.sigma_v >= 0:
        law = DISTRIBUTIONS[stoned.distribution]
        return conditional_inefficiency(shortfall, law, stoned.sigma_u, stoned.sigma_v)
    return np.full(len(shortfall), np.nan)


def scores_of(stoned: "Stoned", frontier: Floats, y: Floats) -> dict[str, Floats]:
    """Score units by their frontier and their response as observed, before any logarithm."""
    level = frontier
    if stoned.fit.spec.multiplicative:
        level = np.log(np.where(frontier > 0, frontier, np.nan))
    beyond = (np.log(y) if in_logs(stoned) else y) - level
    u = inefficiency_of(stoned, beyond if stoned.frontier_type == "cost" else -beyond)
    return {
        "frontier": frontier,
        "inefficiency": u,
        "efficiency": efficiency_of(stoned, frontier, u),
    }


def require_scorable(stoned: "Stoned", y: Floats, where: Any) -> None:
    if in_logs(stoned) and len(bad := np.flatnonzero(y <= 0)):
        raise InputError(
            f"The response is {y[bad[0]]:g} at {where(bad[0])}, and this fit takes its logarithm. "
            "Correct it or drop the row."
        )


def score_table(stoned: "Stoned", frontier: Any, y: Any) -> Any:
    """Return the DataFrame of `Stoned.score`, given what `Stoned.predict` returned."""
    import pandas as pd

    index, name = index_of(frontier), response_name(stoned.fit.sample)
    if not is_series(y) and name in (columns := dict(named_columns(y) or ())):
        y = columns[name]
    values, own_index = as_matrix([y] if np.isscalar(y) else y, "y")[0], index_of(y)
    values = values[rows_for(index, own_index, "y")]
    if values.shape != (len(frontier), 1):
        raise InputError(
            f"X has {len(frontier)} rows but y has shape {values.shape}: give one value for each."
        )
    index = own_index if index is None else index
    require_scorable(stoned, values[:, 0], lambda row: row_name(index, row))
    return pd.DataFrame(scores_of(stoned, np.asarray(frontier), values[:, 0]), index=index)


def response_name(sample: Sample) -> str:
    """Return the name of the user's column, before any logarithm."""
    return sample.y_name[len("log(") : -1] if sample.log_y else sample.y_name


def as_parts(stoned: "Stoned | None") -> dict[str, dict[str, Any]]:
    """Return the analysis as a part of fit.json."""
    if stoned is None:
        return {}
    choices = {"frontier": stoned.frontier_type, "method": stoned.method}
    choices |= {"distribution": stoned.distribution} if stoned.distribution else {}
    estimates = {name.lstrip("_"): getattr(stoned, name) for name in KEPT}
    return {PART: {"choices": choices, "estimates": estimates}}


def with_estimates(stoned: "Stoned", estimates: dict[str, Any]) -> "Stoned":
    return replace(stoned, **{name: estimates[name.lstrip("_")] for name in KEPT})
