"""The parametric models that a user would otherwise fit.

Each has the fit's weights, contextual variables and fixed effects, and no limits on its slopes. It
predicts in the units of the fit's residuals, and gives NaN where it cannot.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cnls.analysis.folds import beyond_effects
from cnls.data.sample import Floats, Sample
from cnls.models.problem.scaling import centre_and_scale
from cnls.models.spec import Spec

LOGLOG = "log-log"


class Rival(NamedTuple):
    name: str
    meaning: str
    predict: Callable[[Spec, Sample, Sample], Floats]  # from the first sample, at the second


def rivals_of(sample: Sample, spec: Spec) -> list[Rival]:
    """The first is always the least squares regression of `response` on the inputs."""
    y = "log y" if sample.log_y else "y"
    rivals = [Rival("linear", f"regresses {y} on x", _regression)]
    if spec.multiplicative:
        rivals = [
            Rival("semi-log", "regresses log y on x", _regression),
            Rival("straight line", "is y = a + b x with a multiplicative error", _straight_line),
        ]
    if not not_positive(sample):
        rivals.append(Rival(LOGLOG, "(Cobb-Douglas) regresses log y on log x", _loglog))
    return rivals


def not_positive(sample: Sample) -> list[str]:
    """Name the columns that have no logarithm in a row with weight."""
    columns = [*zip(sample.x_names, sample.x.T, strict=True)]
    columns += [(sample.y_name, sample.y)] * (not sample.log_y)
    return [name for name, values in columns if (values[sample.weights > 0] <= 0).any()]


def in_residual_units(spec: Spec, y: Floats) -> Floats:
    return _log(y) if spec.multiplicative else y


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


def _regression(spec: Spec, train: Sample, test: Sample) -> Floats:
    return _least_squares(train, test, in_residual_units(spec, train.y), np.asarray)


def _loglog(spec: Spec, train: Sample, test: Sample) -> Floats:
    if spec.multiplicative or train.log_y:
        return _least_squares(train, test, in_residual_units(spec, train.y), np.log)
    logs = _least_squares(train, test, np.log(train.y), np.log)
    # A fixed effect is a factor here, so it has to enter before the logarithm is undone.
    with np.errstate(over="ignore"):
        return test.y * np.exp(-beyond_effects(test, np.log(test.y) - logs))


def _least_squares(
    train: Sample, test: Sample, response: Floats, transform: Callable[[Floats], Floats]
) -> Floats:
    known, new = _designs(train, *(np.column_stack((transform(s.x), s.z)) for s in (train, test)))
    root = np.sqrt(train.weights)
    return new @ np.linalg.lstsq(root[:, None] * beyond_effects(train, known), root * response)[0]


def _straight_line(spec: Spec, train: Sample, test: Sample) -> Floats:
    """Fit log y = log(a + b x) + z delta, starting from a level line."""
    from scipy.optimize import least_squares

    x, new_x = _designs(train, train.x, test.x)
    z, new_z = (each[:, 1:] for each in _designs(train, train.z, test.z))
    logs, root, size = np.log(train.y), np.sqrt(train.weights), x.shape[1]
    level = np.average(logs, weights=train.weights)

    def predicted(point: Floats, x: Floats, z: Floats) -> Floats:
        return level + _log(x @ point[:size]) + z @ point[size:]

    def errors(point: Floats) -> Floats:
        return root * beyond_effects(train, predicted(point, x, z) - logs)

    def jacobian(point: Floats) -> Floats:
        columns = np.column_stack((x / (x @ point[:size])[:, None], z))
        return root[:, None] * beyond_effects(train, columns)

    start = np.eye(size + z.shape[1])[0]
    return predicted(least_squares(errors, start, jacobian, ftol=1e-12).x, new_x, new_z)


def _designs(train: Sample, known: Floats, new: Floats) -> list[Floats]:
    """Return both with a constant, and standardised as `known` is."""
    centre, scale = centre_and_scale(known, train.weights)
    return [np.column_stack((np.ones(len(each)), (each - centre) / scale)) for each in (known, new)]
