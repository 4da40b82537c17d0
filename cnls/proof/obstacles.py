"""Naming what in the data can keep a fit from its certificate."""

import numpy as np

from cnls.data.sample import Sample
from cnls.models.problem.arrays import Problem
from cnls.models.problem.wild import WILD_DEVIATION, typical_deviation
from cnls.proof.collinearity import thin_directions


def obstacles(problem: Problem, sample: Sample) -> list[str]:
    """Return a sentence with a remedy for each. `sample` is the problem's, row for row."""
    found = (_collinear(problem, sample), _wild(problem, sample), _heavy(problem, sample))
    return [each for each in found if each]


def _collinear(problem: Problem, sample: Sample) -> str:
    directions, spreads, thin = thin_directions(problem, with_z=not problem.spec.multiplicative)
    if not thin.any():
        return ""
    share = np.abs(directions[thin]).max(axis=0)
    columns = zip(sample.x_names + sample.z_names, share, strict=False)
    names = [repr(name) for name, part in columns if part > 1e-2]
    return (
        f"Columns {' and '.join(names)} are nearly collinear: they differ from a linear relation "
        f"by {spreads[thin].min():.0e} of their spread. Remove one, or replace it by its "
        "difference from the others."
    )


def _wild(problem: Problem, sample: Sample) -> str:
    if problem.spec.multiplicative:
        return ""
    distances = np.abs(sample.y - np.median(sample.y)) / typical_deviation(sample.y)
    if distances.max() <= 10 * WILD_DEVIATION:
        return ""
    return (
        f"{sample.y_name!r} in {sample.where(int(distances.argmax()))} is {distances.max():.0e} "
        "times as far from the median as a typical value. Correct it or drop the row."
    )


def _heavy(problem: Problem, sample: Sample) -> str:
    if (problem.weights == problem.tame_weights).all():
        return ""
    times = problem.weights.max() / np.median(problem.weights[problem.weights > 0])
    return (
        f"The weight in {sample.where(int(problem.weights.argmax()))} is {times:.0e} times the "
        "median. Use a smaller one."
    )
