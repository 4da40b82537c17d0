"""The rows of the slopes in (6) and (7): their senses, and reading the fit from them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import read_penalised
from cnls.models.formulations.components import duals
from cnls.models.formulations.formulation import Reading
from cnls.models.spec import Spec

# The limits of a slope's row. A free slope's row is an equality, as in (8).
ROW_LIMITS = {"increasing": (0, None), "decreasing": (None, 0), "none": (0, 0)}


def slope_senses(sample: Sample, spec: Spec) -> dict[str, Callable[[Any], Any]]:
    """Return, for each input, what turns a row's left side into `>= 0`, `<= 0` or `== 0`."""
    directions = zip(sample.x_names, spec.for_each_input("monotone", sample.m), strict=True)
    return {p: partial(_row, *ROW_LIMITS[direction]) for p, direction in directions}


def _row(low: float | None, high: float | None, body: Any) -> Any:
    if not pyo.is_potentially_variable(body):  # an input that does not vary
        return pyo.Constraint.Skip
    return (body, low) if low == high else (low, body, high)


def read(model: Any) -> Reading:
    """The slopes are the multipliers of their rows."""
    beta = dict.fromkeys(model.I * model.P, 0.0)
    beta.update(zip(model.slope, duals(model, model.slope.values()), strict=True))
    big_m = model.M.value
    w = {(i, j): model.Mw[i, j].value / big_m if i else model.w1[j].value for i, j in model.ROWS}
    return read_penalised(model, w, np.reshape(list(beta.values()), (len(model.I), -1)))
