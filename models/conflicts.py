"""Options that no plane can obey together, and the columns that they concern."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError
from cnls.models.problem.kinds import of_kind, with_rows
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.spec import Spec
from cnls.models.terms.slope_ratios import SlopeRatios


def require_compatible(sample: Sample, spec: Spec) -> None:
    """Raise an InputError if no plane obeys the options, or a ratio leaves only zero slopes."""
    if not (spec.slope_intervals or spec.slope_ratios):
        return  # the plane that is zero everywhere obeys all the others
    terms = with_rows(spec.terms(sample))
    parts = [term.rows() for term in terms]
    rows = PlaneRows.join(parts, sample.m)
    keywords = np.repeat([term.keyword for term in terms], [len(part) for part in parts])
    units = _natural_units(sample, rows)

    def refuse(holds: Callable[[PlaneRows], bool], consequence: str) -> None:
        if holds(rows):
            return
        needed = np.ones(len(rows), bool)
        for row in range(len(rows)):
            needed[row] = False
            needed[row] = holds(rows[needed])
        names = [repr(sample.x_names[p]) for p in np.flatnonzero(rows[needed].slopes.any(axis=0))]
        raise InputError(
            f"The conditions on the slope{'s' * (len(names) > 1)} of {' and '.join(names)} from "
            f"{' and '.join(dict.fromkeys(keywords[needed]))} {consequence}. Widen or remove one."
            + ' To free a slope\'s sign, use monotone "none".'
            * ("monotone" in keywords[needed])
        )

    refuse(lambda some: _can_hold(some, units), "cannot all hold")
    for term in of_kind(tuple(terms), SlopeRatios):
        signs = term.signs()
        for k in {k for _, k in term.given if signs[k]}:
            # Rows with a bound of zero hold for every multiple of a plane, so any size will do.
            moves = PlaneRows.of(-signs[k] * np.eye(sample.m)[[k]], bound=-units[k])
            refuse(
                lambda some, moves=moves: _can_hold(  # type: ignore[misc]
                    PlaneRows.join((some[some.bound == 0], moves), sample.m), units
                ),
                f"hold together only if the slope of {sample.x_names[k]!r} is zero, which leaves "
                "no ratio",
            )


def _natural_units(sample: Sample, rows: PlaneRows) -> Floats:
    """Return a size for each slope at which the rows' numbers are near one, whatever the units."""
    lower, upper = rows.limits
    sizes = np.abs(np.column_stack((sample.y, sample.x))).max(axis=0)
    logs, each = np.log(np.where(sizes > 0, sizes, 1.0)), np.eye(sample.m)
    # Least squares in logarithms: the data's sizes count only where the rows say nothing.
    equations = [(1e-3 * each[p], 1e-3 * (logs[0] - logs[1 + p])) for p in range(sample.m)]
    least = np.maximum(lower, -upper)
    equations += [(each[p], np.log(least[p])) for p in np.flatnonzero(least > 0)]
    for slopes in rows.general.slopes[rows.general.intercept == 0]:
        j, k = np.flatnonzero(slopes)[[0, -1]]
        equations.append((each[j] - each[k], np.log(abs(slopes[k] / slopes[j]))))
    left, right = zip(*equations, strict=True)
    return np.exp(np.linalg.lstsq(np.array(left), np.array(right))[0])


def _can_hold(rows: PlaneRows, units: Floats) -> bool:
    if (rows.limits[0] > rows.limits[1]).any():
        return False
    if not len(rows.general):
        return True
    from scipy.optimize import linprog

    rows = rows.inequalities
    slopes: Any = rows.slopes * units
    level = np.abs(slopes[rows.intercept != 0]).max(initial=0.0) or 1.0
    matrix = np.column_stack((level * rows.intercept, slopes))
    size = np.abs(matrix).max(axis=1)
    answer = linprog(
        np.zeros(matrix.shape[1]), matrix / size[:, None], np.minimum(rows.bound / size, 1e15),
        bounds=(None, None), options={"primal_feasibility_tolerance": 1e-10},
    )  # fmt: skip
    return answer.status != 2
