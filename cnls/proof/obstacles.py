"""Naming what in the data can keep a fit from its certificate."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.models.problem.arrays import Problem
from cnls.models.problem.scaling import FAR_FROM_ZERO, centre_and_scale
from cnls.models.problem.wild import WILD_DEVIATION, typical_deviation
from cnls.proof.certificate import TOLERANCE
from cnls.proof.collinearity import thin_directions


def obstacles(problem: Problem, sample: Sample, tie_widths: Floats | float = 0.0) -> list[str]:
    """Return a sentence with a remedy for each. `sample` is the problem's, row for row, and
    `tie_widths` is how far each input was moved to make its near-ties ties."""
    found = [each(problem, sample) for each in (_collinear, _wild, _heavy)]
    return [each for each in (*found, _near_ties(problem, sample, tie_widths)) if each]


def far_z(sample: Sample) -> list[str]:
    """Return the same for a multiplicative error. `sample` is in the user's units."""
    return [
        f"{name!r} is far from zero, and f is the function where it is zero, which can be too "
        f"large or small to compute. Subtract a typical value, such as {centre:.4g}, from it."
        for name, centre, scale in zip(
            sample.z_names, *centre_and_scale(sample.z, sample.weights), strict=True
        )
        if abs(centre) > FAR_FROM_ZERO * scale
    ]


def _near_ties(problem: Problem, sample: Sample, widths: Floats | float) -> str:
    """A plane through the origin is as steep as y is large, however little y varies."""
    felt = widths * np.abs(sample.y).max() > TOLERANCE
    if not (problem.rows.is_origin.any() and np.any(felt)):
        return ""
    names = ", ".join(repr(sample.x_names[p]) for p in np.flatnonzero(felt))
    return (
        f"Values of {names} differ only past their seventh digit, and {sample.y_name!r} varies too "
        "little for that to be ignored. Round those inputs to six digits."
    )


def _collinear(problem: Problem, sample: Sample) -> str:
    # A weak penalty is thin too, but that is no fault of the columns.
    terms = tuple(each for each in problem.terms if each not in problem.penalties)
    problem = replace(problem, terms=terms)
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
