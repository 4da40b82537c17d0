"""A sample made ready for the solvers, and the way from their answer back to the user's rows."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.models.problem.arrays import RESIDUAL_FLOOR, Problem, Solution, response_deviation
from cnls.models.problem.basis import Basis
from cnls.models.problem.planes import intercepts_of, lowest_plane, worst_violation
from cnls.models.problem.scaling import Scaling
from cnls.models.problem.ties import TIE_RESOLUTION, distinct_rows, snap_near_ties
from cnls.models.spec import Spec
from cnls.models.terms.contextual import unidentified
from cnls.proof.certificate import Certificate
from cnls.proof.distance import error_bound
from cnls.proof.slopes import supporting_slopes

# Columns that agree to this share of their size are taken to be exactly collinear.
ROUNDING = 1e-12
# How far a near-tied row may stand above another plane, in standard deviations of y.
NEAR_TIE = 1e-7
LEAST_MAGNIFICATION = 100


class Standardised:
    """`sample`, `spec` and `problem` are standardised, with near-ties made ties and without the
    rows of zero weight, unless `as_given`.

    With `careful`, wild responses do not set the scale, and nearly collinear columns are
    orthogonalised. `scaling` replaces the units that would be chosen.
    """

    def __init__(
        self, sample: Sample, spec: Spec, as_given: bool = False, careful: bool = False,
        scaling: Scaling | None = None,
    ) -> None:  # fmt: skip
        self.user_sample, self.user_spec, self.careful = sample, spec, careful
        weighted = np.flatnonzero(sample.weights)
        self.rows = np.arange(sample.n) if as_given else weighted
        if scaling is None:
            scaling = Scaling.of(counted := sample.take(weighted), spec, robust=careful)
            scaling = scaling if as_given else scaling.with_far_z_centred(counted, spec)
        self.scaling = scaling
        whole, self.spec = scaling.standardise(sample, spec)
        self.all_x, self.sample = whole.x, whole.take(self.rows)
        if not as_given:
            self.sample = replace(self.sample, x=snap_near_ties(self.sample.x))
        self._snapped_x = self.all_x.copy()
        self._snapped_x[self.rows] = self.sample.x
        self.tie_widths = np.abs(self._snapped_x - self.all_x).max(axis=0)
        moved = float(self.tie_widths.max())
        offset = np.abs(scaling.x_centre / scaling.x_scale).max()
        deviation = response_deviation(sample.take(weighted), spec) / scaling.residual_scale
        # The deviations within a tie say nothing of the response's size.
        deviation = max(deviation, moved / TIE_RESOLUTION)
        rounding = max(ROUNDING * (1 + offset), 10 * moved)
        self.problem = Problem.of(self.sample, self.spec, rounding=rounding, deviation=deviation)
        self.basis: Basis | None = None
        if careful and not (basis := Basis.of(self.problem)).is_identity:
            self.basis, self.sample = basis, basis.apply(self.sample)
            rounding *= np.abs(basis.matrix).max()
            self.problem = Problem.of(
                self.sample, self.spec, rounding=rounding, deviation=deviation
            )

    def more_careful(self) -> "Standardised | None":
        """Return the careful form of the same problem, or None if it is no different."""
        other = Standardised(self.user_sample, self.user_spec, careful=True)
        return other if other.basis or other.scaling.y_scale < self.scaling.y_scale / 2 else None

    def magnified(self, objective: float) -> "Standardised":
        """Return the form in which the given objective, in the user's units, is at least about 1
        a row. Solvers stop on absolute errors, and the certificate's are relative."""
        problem = self.problem
        size = max(objective / self.objective_scale, problem.objective_floor)
        most = RESIDUAL_FLOOR**-problem.loss.degree
        times = float(np.clip(self.sample.n / size, LEAST_MAGNIFICATION, most))
        scaling = self.scaling.magnified(problem.penalties, times)
        return Standardised(self.user_sample, self.user_spec, careful=self.careful, scaling=scaling)

    @property
    def objective_scale(self) -> float:
        return self.scaling.loss_scale * self.scaling.weight_scale

    def require_identified_z(self) -> None:
        """Refuse a z that itself has f's shape: any multiple of it could move into f."""
        problem, spec = self.problem, self.spec
        if spec.multiplicative or problem.penalties or problem.rows.bound.any():
            return
        for name, z in zip(self.sample.z_names, problem.context.T, strict=True):
            means = problem.by_site(problem.weights * z) / problem.site_weights
            if np.abs(z - means[problem.site]).max() < 1e-9 and any(
                supporting_slopes(problem, sign * means) is not None for sign in (1, -1)
            ):
                cause = (
                    "cannot be told apart from x: on these rows it, or its negative, is itself a "
                    f"{spec.shape} function of the inputs"
                )
                raise unidentified(self.sample, name, cause, ", or add rows")

    def restore(
        self, solution: Solution, certificate: Certificate
    ) -> tuple[tuple[Floats, Floats, Floats], Certificate]:
        """Return f, beta and delta on the user's rows and in the user's units, and the
        certificate with whatever error the way back adds."""
        sign, x = self.spec.sign, self.all_x
        plane = np.zeros(len(x), np.int64)
        plane[self.rows] = self.problem.site
        first = self.rows[np.unique(self.problem.site, return_index=True)[1]]
        sites, f, beta, delta = self._snapped_x[first], solution.f, solution.beta, solution.delta
        if self.basis:
            f, beta, tilt = self.basis.restore(sites, f, beta, sign * delta)
            delta = sign * tilt
        resolution = self.problem.resolution(solution.f, solution.delta)
        intercepts = intercepts_of(sites, f, beta)
        f = f[plane] + np.einsum("ip,ip->i", beta[plane], x - sites[plane])
        if len(moved := np.flatnonzero((x != sites[plane]).any(axis=1))):
            elsewhere, place = distinct_rows(x[moved])
            lowest, planes = (each[place] for each in lowest_plane(intercepts, beta, elsewhere))
            # A row keeps its site's plane if it can: a penalty can tell the planes apart.
            stays = np.isin(moved, self.rows) & (f[moved] - lowest <= NEAR_TIE * resolution)
            f[moved[~stays]], plane[moved[~stays]] = lowest[~stays], planes[~stays]
        beta = beta[plane]
        if self.basis or len(moved):
            violation = max(certificate.max_violation, self._violation(f, beta, plane) / resolution)
            certificate = replace(certificate, max_violation=violation)
        if (growth := self.scaling.growth(delta)) > 1:
            violation = growth * max(certificate.max_violation, np.finfo(float).eps)
            certificate = replace(certificate, max_violation=violation)
        answer = self.scaling.restore(sign * f, sign * beta + 0.0, np.array(delta))
        certificate = replace(certificate, gap=certificate.gap + self._loss_added(answer, solution))
        if (bound := error_bound(self.problem, solution, certificate)) is not None:
            certificate = replace(certificate, error_bound=bound * self.scaling.residual_scale)
        return answer, certificate

    def _violation(self, f: Floats, beta: Floats, plane: Ints) -> float:
        x = self.all_x
        each = np.unique(distinct_rows(x)[1], return_index=True)[1]
        used = np.unique(plane, return_index=True)[1]
        return max(
            worst_violation(x[used], f[used], beta[used], x[each], f[each]),
            float(self.problem.rows.breaches(intercepts_of(x, f, beta), beta).max()),
        )

    def _loss_added(self, answer: tuple[Floats, Floats, Floats], solution: Solution) -> float:
        """Return how far the user's objective at the answer is above the one that was certified."""
        (f, beta, delta), given, problem = answer, self.user_sample.take(self.rows), self.problem
        rows = replace(Problem.of_rows(given, self.user_spec), gain=np.ones(given.n))
        returned = rows.objective(f[self.rows], self.spec.sign * beta[self.rows], delta)
        point = solution.f, solution.beta, solution.delta
        added = returned / self.objective_scale - problem.objective(*point)
        return max(added, 0.0) / problem.objective_size(*point)
