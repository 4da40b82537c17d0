"""Checks that need both the data and the specification."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.sample import Sample, make_sample
from cnls.errors import InputError
from cnls.models.problem.scaling import centre_and_scale
from cnls.models.spec import Spec


def checked_inputs(
    X: Any, y: Any, options: dict[str, Any], others: tuple[str, ...] = ()
) -> tuple[Sample, Spec]:
    """Turn a caller's arrays and keywords into a checked sample and specification."""
    sample = make_sample(X, y, options.pop("z", None), options.pop("weights", None))
    log_y = options.pop("log_y", False)
    spec = Spec.from_options(options, ("z", "weights", "log_y", *others))
    sample = with_log_response(sample, spec) if log_y else sample
    check_sample(sample, spec)
    return sample, spec


def check_sample(sample: Sample, spec: Spec) -> None:
    """Raise an InputError if the model cannot be estimated from the sample."""
    for name in ("monotone", "ridge", "slope_bound"):
        spec.for_each_input(name, sample.m)
    if len(negative := np.flatnonzero(sample.weights < 0)):
        raise InputError(
            f"The weight in {sample.where(negative[0])} is negative "
            f"({sample.weights[negative[0]]:g}). Weights must be zero or more."
        )
    if not sample.weights.any():
        raise InputError("All weights are zero: give at least one row a positive weight.")
    if spec.multiplicative:
        _require_positive_response(sample, "A multiplicative error")
        if spec.returns == "constant":
            _require_positive_plane(sample, spec)
    if sample.z_names:
        _require_distinct_z(sample.take(np.flatnonzero(sample.weights)))


def with_log_response(sample: Sample, spec: Spec) -> Sample:
    if spec.multiplicative:
        raise InputError(
            "log_y and a multiplicative error would take the logarithm twice: keep one."
        )
    _require_positive_response(sample, "log_y")
    return replace(sample, y=np.log(sample.y), y_name=f"log({sample.y_name})", log_y=True)


def _require_positive_response(sample: Sample, purpose: str) -> None:
    if len(bad := np.flatnonzero(sample.y <= 0)):
        raise InputError(
            f"{purpose} takes the logarithm of {sample.y_name!r}, which must be positive, but "
            f"{sample.where(bad[0])} has {sample.y[bad[0]]:g}. Drop the row, or fit y as it is "
            "with an additive error."
        )


def positive_direction(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return slope signs, within the limits, whose plane through the origin is never negative."""
    rising = (x >= 0).all(axis=0) & (upper > 0)
    return np.where(rising, 1.0, np.where((x <= 0).all(axis=0) & (lower < 0), -1.0, 0.0))


def _require_positive_plane(sample: Sample, spec: Spec) -> None:
    levels = sample.x @ positive_direction(sample.x, *spec.slope_limits(sample.m))
    if len(bad := np.flatnonzero(levels <= 0)):
        raise InputError(
            "A multiplicative error with constant returns needs, in every row, a positive value of "
            f"an input that is never negative and may raise y; {sample.where(bad[0])} has none. "
            "Drop the row, or use variable returns."
        )


def _require_distinct_z(sample: Sample) -> None:
    columns = np.column_stack((sample.x, sample.z))
    centre, scale = centre_and_scale(columns, np.ones(sample.n))
    columns = (columns - centre) / scale
    for number, name in enumerate(sample.z_names):
        before, column = columns[:, : sample.m + number], columns[:, sample.m + number]
        if column.std() < 1e-9:
            raise InputError(
                f"The contextual variable {name!r} is constant, so it has no effect to estimate. "
                "Remove it from z."
            )
        if (column - before @ np.linalg.lstsq(before, column, rcond=1e-10)[0]).std() < 1e-7:
            raise InputError(
                f"The contextual variable {name!r} cannot be told apart from x: it is a linear "
                "combination of the inputs and the other contextual variables. Remove it from z."
            )
