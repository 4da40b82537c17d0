"""The Pyomo components that several formulations share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Floats, Sample
from cnls.models.spec import Spec


def new_model(name: str, sample: Sample) -> Any:
    """Return a model with the index sets and the data."""
    model = pyo.ConcreteModel(name)
    model.I = pyo.Set(initialize=range(sample.n), doc="observations i, j, counted from 0")
    model.P = pyo.Set(initialize=sample.x_names, doc="inputs p")
    model.PAIRS = pyo.Set(dimen=2, doc="the pairs (point i, plane j) in the model")
    model.x = pyo.Param(model.I, model.P, initialize=by_name(sample.x, sample.x_names), doc="x_ip")
    model.y = pyo.Param(model.I, initialize=dict(enumerate(sample.y.tolist())), doc="y_i")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def by_name(table: Floats, names: tuple[str, ...]) -> dict[tuple[int, str], float]:
    rows = enumerate(table.tolist())
    return {(i, name): value for i, row in rows for name, value in zip(names, row, strict=True)}


def slope_bounds(sample: Sample, spec: Spec) -> Callable[[Any, int, str], tuple[float, float]]:
    """Return the rule for the bounds of beta[i, p]: zero on one side for a monotone input."""
    ends = np.transpose(spec.plane_rows(sample).limits).tolist()
    limits = {p: (low, high) for p, (low, high) in zip(sample.x_names, ends, strict=True)}
    return lambda _, i, p: limits[p]


def add_slopes(model: Any, sample: Sample, spec: Spec) -> None:
    """Add beta[i, p], which starts as near to zero as its bounds allow."""
    bounds = slope_bounds(sample, spec)

    def start(model: Any, i: int, p: str) -> float:
        return sorted((0, *bounds(model, i, p)))[1]

    model.beta = pyo.Var(model.I, model.P, bounds=bounds, initialize=start, doc="beta_ip")


def values(variable: Any) -> Floats:
    """Return a variable's values in index order; one that no row uses is zero."""
    return np.array([each.value or 0.0 for each in variable.values()], float)


def duals(model: Any, rows: Any) -> Floats:
    return np.array([model.dual.get(row) or 0.0 for row in rows], float)
