"""The two forms in which the solver can see a problem, and where it starts.

In the tied form, a site has one height f. In the split form it has two, each with the site's loss:
v as a plane and u as a point, under the rows `u_i <= v_j + beta_j . (x_i - x_j)`. The envelope f of
the planes lies between them, and at the optimum one of them is f and the other is where the site's
own loss is least. So the optimum is the same, and only the points above the fit are in any pair.
A penalty on the slopes needs each plane at f itself, and so the tied form. So do rows that keep
a plane from rising to where its site's loss is least.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from cnls.data.sample import Flags, Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.line import positive_direction


class Form:
    """`nodes` is the problem with a site for each height. Point i is its site `first_point + i`.

    high: which sites are likely to be points in pairs.
    neighbours: the points and planes that pair each site with the nearest of those.
    spacing: each site's mean squared step to them in each input, against which slopes are steep.
    heights, delta: where the method starts.
    """

    def __init__(self, problem: Problem, split: bool, threads: int) -> None:
        x, self.split, self.first_point = problem.places, split, problem.size * split
        self._take(problem)
        self.heights, self.delta = np.zeros(len(x)), np.zeros(problem.z.shape[1])
        self.high: Flags = np.ones(len(x), bool)
        count = min(problem.groups[0].stop, 2 * x.shape[1] + 3)
        workers = threads if len(x) > 3000 else 1
        where = x
        # Planes through the origin tell only directions apart.
        if problem.is_flat and problem.rows.is_origin.any():
            where = x / np.maximum(np.linalg.norm(x, axis=1), 1e-300)[:, None]
        trees = ((own.start, cKDTree(where[own])) for own in problem.groups)
        ranks = range(1, count + 1)
        near = np.vstack(
            [first + tree.query(tree.data, ranks, workers=workers)[1] for first, tree in trees]
        )
        if split:
            self._start_from_pilot(near)
            high = np.flatnonzero(self.high)
            ranks = range(1, min(count - 1, len(high)) + 1)
            near = high[cKDTree(where[high]).query(where, ranks, workers=workers)[1]]
        plane, place = np.nonzero(near != np.arange(len(x))[:, None])
        self.neighbours = (
            np.r_[near[plane, place], problem.links[0]],
            np.r_[plane, problem.links[1]],
        )
        squares = ((x[near] - x[:, None]) ** 2).sum(axis=1)
        counts = np.maximum(np.bincount(plane, minlength=len(x)), 1)
        self.spacing = np.maximum(problem.nearest_gap**2, np.minimum(squares / counts[:, None], 1))

    def _take(self, problem: Problem) -> None:
        self.problem = self.nodes = problem
        if self.split:
            names = ("x", "y", "gain", "z", "weights", "damping", "anchor")
            once = {name: getattr(problem, name) for name in names}
            twice: Any = {name: _twice(a) for name, a in once.items() if a is not None}
            site = np.concatenate((problem.site, problem.site + problem.size))
            self.nodes = replace(problem, site=site, **twice)

    def carried_to(self, problem: Problem) -> "Form":
        """Return the form of another problem on the same sites."""
        other = copy(self)
        if problem is not self.problem:
            other._take(problem)
        return other

    @property
    def can_lift(self) -> bool:
        """Whether raising a plane alone is a way to make it obey its pairs."""
        return self.split and not self.problem.rows.intercept.any()

    def _start_from_pilot(self, near: Ints) -> None:
        """Sites are high if they stand above a quadratic fit, by more than their neighbours do."""
        problem, x, gain = self.problem, self.problem.x, self.problem.gain
        terms = np.column_stack((np.ones(len(x)), x, x * x))
        design = np.column_stack((terms[problem.site] * gain[:, None], problem.context))
        rest = problem.beyond_dummies(design, np.ones(len(gain)))
        ridge = 1e-9 * np.diag((design**2).sum(axis=0) + 1e-30)
        fit = np.linalg.solve(rest.T @ rest + ridge, problem.y @ rest)
        if (dummies := problem.dummies) is not None:
            fit = np.r_[fit, (problem.y - design @ fit) @ dummies / dummies.sum(axis=0)]
        shape, self.delta = np.split(fit, [terms.shape[1]])
        pilot = terms @ shape
        alone = problem.by_site(gain * (problem.y - problem.z @ self.delta))
        alone /= problem.by_site(gain**2)
        self.heights = np.concatenate((np.maximum(alone, pilot), np.minimum(alone, pilot)))
        excess = alone - pilot
        excess -= excess[near].mean(axis=1) / 2
        above, below = problem.loss.sides[:: problem.spec.sign]
        self.high = excess >= np.quantile(excess, 0.9 * above / (above + below))


def planes_can_rise(problem: Problem) -> bool:
    """Tell whether the plane rows let every plane rise above all the data."""
    rows, x = problem.rows, problem.x
    if not (rows.inequalities.intercept > 0).any():
        return True
    highest = (problem.spec.sign * (problem.linearises or problem).y).max()
    if highest <= 0 <= rows.inequalities.bound.min():
        return True  # the plane that is zero everywhere is high enough
    cone = replace(rows, bound=0 * rows.bound, ball=None)
    alpha, beta = cone.project(np.zeros(1), positive_direction(x, *cone.limits)[None])
    # At the origin itself, the data have no say in the height.
    at_origin = ~x.any(axis=1) & rows.is_origin.any()
    return bool(((alpha + x @ beta[0] > 1e-9 * np.abs(x).max(axis=1)) | at_origin).all())


def _twice(rows: Any) -> Any:
    return sp.vstack((rows, rows), "csr") if sp.issparse(rows) else np.concatenate((rows, rows))
