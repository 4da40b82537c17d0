"""A sample made ready for the solvers, and the way from their answer back to the user's rows."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError
from cnls.models.problem.arrays import Problem, Solution, distinct_rows, snap_near_ties
from cnls.models.problem.planes import intercepts_of, lowest_plane, worst_violation
from cnls.models.problem.scaling import Scaling
from cnls.models.spec import Spec
from cnls.proof.slopes import supporting_slopes


class Standardised:
    """`sample`, `spec` and `problem` are standardised, with near-ties made ties and without the
    rows of zero weight, unless `as_given`."""

    def __init__(self, sample: Sample, spec: Spec, as_given: bool = False) -> None:
        self.user_sample, self.user_spec = sample, spec
        weighted = np.flatnonzero(sample.weights)
        self.rows = np.arange(sample.n) if as_given else weighted
        self.scaling = Scaling.of(sample.take(weighted), spec)
        whole, self.spec = self.scaling.standardise(sample, spec)
        self.all_x, self.sample = whole.x, whole.take(self.rows)
        if not as_given:
            self.sample = replace(self.sample, x=snap_near_ties(self.sample.x))
        self.problem = Problem.of(self.sample, self.spec)

    @property
    def objective_scale(self) -> float:
        return self.scaling.loss_scale(self.spec) * self.scaling.weight_scale

    def require_identified_z(self) -> None:
        """Refuse a z that itself has f's shape: any multiple of it could move into f."""
        problem, spec = self.problem, self.spec
        if spec.multiplicative or spec.slope_bound is not None or np.any(spec.ridge):
            return
        for name, z in zip(self.sample.z_names, problem.z.T, strict=True):
            means = problem.by_site(problem.weights * z) / problem.site_weights
            if np.abs(z - means[problem.site]).max() < 1e-9 and any(
                supporting_slopes(problem, sign * means) is not None for sign in (1, -1)
            ):
                raise InputError(
                    f"The contextual variable {name!r} cannot be told apart from x: on these rows "
                    f"it, or its negative, is itself a {spec.shape} function of the inputs. "
                    "Remove it from z, or add rows."
                )

    def on_all_rows(self, solution: Solution) -> tuple[Floats, Floats, float]:
        """Return the concave f and slopes at each of the user's rows, and their worst violation."""
        x, sites = self.all_x, self.problem.x
        plane = np.zeros(len(x), np.int64)
        plane[self.rows] = self.problem.site
        f = solution.f[plane]
        if (moved := (x != sites[plane]).any(axis=1)).any():
            intercepts = intercepts_of(sites, solution.f, solution.beta)
            elsewhere, place = distinct_rows(x[moved])
            values, planes = lowest_plane(intercepts, solution.beta, elsewhere)
            f[moved], plane[moved] = values[place], planes[place]
        beta = solution.beta[plane]
        if not moved.any():
            return f, beta, 0.0
        each = np.unique(distinct_rows(x)[1], return_index=True)[1]
        used = np.unique(plane, return_index=True)[1]
        return f, beta, worst_violation(x[used], f[used], beta[used], x[each], f[each])
