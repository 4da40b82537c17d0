"""A second opinion on a fit, from sparse matrices handed straight to Clarabel.

It imports nothing from cnls, so that a mistake there cannot be repeated here.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

FEASIBLE = 1e-6  # in standard deviations of y
EQUAL = 2e-6  # relative to the objective
EXACT = 1e-3  # residuals of this share of the deviations of y are an exact fit
TIE = 1e-7  # of an input's 5% to 95% range
ALL_PAIRS_UP_TO = 40


@dataclass(frozen=True)
class Point:
    """Each row's function value and slopes, and the coefficients of z."""

    f: Array
    beta: Array
    delta: Array

    def toward(self, other: "Point", share: float) -> "Point":
        ends = zip(vars(self).values(), vars(other).values(), strict=True)
        return Point(*(start + share * (end - start) for start, end in ends))


class Row(NamedTuple):
    """In every plane, `intercept * alpha + slopes . beta` is at most `bound`, or equal to it."""

    name: str
    intercept: float
    slopes: Array
    bound: float = 0.0
    equal: bool = False


def returns_rows(returns: str, sign: int, m: int) -> list[Row]:
    factor = {"variable": 0, "constant": 1, "non-increasing": -sign, "non-decreasing": sign}[
        returns
    ]
    return [Row("returns", factor, np.zeros(m), equal=returns == "constant")] * bool(factor)


def ratio_rows(ratios: dict, upper: Array) -> list[Row]:
    rows, each = [], np.eye(len(upper))
    for (top, bottom), (low, high) in ratios.items():
        way = -1 if upper[bottom] <= 0 else 1
        ends = [(1, high)] if low == high else [(-1, low), (1, high)]
        rows += [
            Row("ratio", 0, way * side * (each[top] - end * each[bottom]), equal=low == high)
            for side, end in ends
            if end is not None
        ]
    return rows


def disposal_rows(inputs: Array, m: int) -> list[Row]:
    """One for every observation, needed or not."""
    return [Row("disposal", -1, -np.r_[x, np.zeros(m - len(x))]) for x in np.unique(inputs, axis=0)]


@dataclass(frozen=True)
class Model:
    """Minimise the sum of weight * (loss + penalty).

    The penalty is ridge . slopes^2 + pull . (slopes - line)^2 + lasso . |slopes|.
    """

    x: Array
    y: Array
    z: Array
    weights: Array
    sign: int  # 1 for concave, -1 for convex
    lower: Array
    upper: Array
    ridge: Array
    pull: Array
    line: Array
    rows: tuple[Row, ...]
    multiplicative: bool
    power: int
    above: float  # the loss's factor on positive residuals
    below: float
    margin: float  # the size of residual that the loss ignores
    lasso: Array
    lipschitz: float

    @classmethod
    def of(
        cls, x: Array, y: Array, *, shape: str = "concave", monotone: Any = "increasing",
        returns: str = "variable", error: str = "additive", loss: str = "squares",
        tau: float | None = None, z: Any = None, weights: Any = None, ridge: Any = 0.0,
        slope_bound: Any = np.inf, log_y: bool = False, slope_limits: Any = None,
        slope_ratios: Any = None, bads: Array | None = None, smooth: float = 0.0,
        epsilon: float = 0.0, lasso: Any = 0.0, lipschitz: float = np.inf,
    ) -> "Model":  # fmt: skip
        """Read the keywords of `cnls.fit`, with columns given by position."""
        inputs, x = x, x if bads is None else np.column_stack((x, bads))
        (n, m), sign = x.shape, 1 if shape == "concave" else -1
        weights = np.ones(n) if weights is None else weights
        ways = [monotone] * inputs.shape[1] if isinstance(monotone, str) else list(monotone)
        padded, bound = np.array(ways + ["none"] * (m - len(ways))), np.broadcast_to(slope_bound, m)
        lower = np.where(padded == "increasing", 0.0, -bound)
        upper = np.where(padded == "decreasing", 0.0, bound)
        for p, (low, high) in (slope_limits or {}).items():
            lower[p] = lower[p] if low is None else max(lower[p], low)
            upper[p] = upper[p] if high is None else min(upper[p], high)
        rows = returns_rows(returns, sign, m) + ratio_rows(slope_ratios or {}, upper)
        rows += [] if bads is None else disposal_rows(inputs[weights > 0], m)
        model = cls(
            x=x,
            y=np.log(y) if log_y else y,
            z=np.empty((n, 0)) if z is None else z,
            weights=weights,
            sign=sign,
            lower=lower,
            upper=upper,
            ridge=np.broadcast_to(ridge, m),
            pull=np.zeros(m),
            line=np.zeros(m),
            rows=tuple(rows),
            multiplicative=error == "multiplicative",
            power=1 if loss in ("quantile", "insensitive") else 2,
            above=1.0 if tau is None else tau,
            below=1.0 if tau is None else 1 - tau,
            margin=epsilon,
            lasso=np.broadcast_to(lasso, m),
            lipschitz=lipschitz,
        )
        return model.smoothed(smooth) if smooth else model

    def smoothed(self, smooth: float) -> "Model":
        """Add the pull toward the best line, which must be unique."""
        assert self.power == 2 and not self.multiplicative
        bare = replace(self, ridge=0 * self.ridge, lasso=0 * self.lasso).take(self.weights > 0)
        unit = bare.weights.mean() * spread(bare.y) ** 2
        line = solve_on_pairs(bare, None, None, unit).beta[0]
        centred = self.x - np.average(self.x, axis=0, weights=self.weights)
        variances = np.average(centred**2, axis=0, weights=self.weights)
        return replace(self, pull=smooth * variances, line=line)

    @property
    def keeps_origin(self) -> bool:
        return any(row.intercept for row in self.rows)

    def excess(self, row: Row, point: Point) -> Array:
        """Return each plane's left side of the row less its bound."""
        alpha = point.f - (point.beta * self.x).sum(axis=1)
        return row.intercept * alpha + point.beta @ row.slopes - row.bound

    def point(self, fitted: Array, beta: Array, delta: Array) -> Point:
        """Take the effect of z out of the fitted values."""
        effect = self.z @ delta
        return Point(
            fitted / np.exp(effect) if self.multiplicative else fitted - effect, beta, delta
        )

    def take(self, rows: Mask) -> "Model":
        parts = {name: getattr(self, name)[rows] for name in ("x", "y", "z", "weights")}
        return replace(self, **parts)

    def residuals(self, point: Point, around: Array | None = None) -> Array:
        """With `around`, the logarithm of f is replaced by its tangent there."""
        if not self.multiplicative:
            return self.y - point.f - self.z @ point.delta
        if around is not None:
            return np.log(self.y / around) + 1 - point.f / around - self.z @ point.delta
        return np.log(self.y) - np.log(np.maximum(point.f, 1e-300)) - self.z @ point.delta

    def loss(self, residuals: Array) -> float:
        factors = np.where(residuals > 0, self.above, self.below)
        sizes = np.maximum(np.abs(residuals) - self.margin, 0)
        return float(self.weights @ (factors * sizes**self.power))

    def objective(self, point: Point, around: Array | None = None) -> float:
        penalty = self.weights @ (
            point.beta**2 @ self.ridge + (point.beta - self.line) ** 2 @ self.pull
        )
        penalty += self.weights @ np.abs(point.beta) @ self.lasso
        return self.loss(self.residuals(point, around)) + float(penalty)

    def floor(self) -> float:
        """The objective below which differences are measured absolutely."""
        if self.margin:
            return replace(self, margin=0.0).floor()
        response = np.log(self.y) if self.multiplicative else self.y
        if np.ptp(response) <= 1e-12 * np.abs(response).max():
            size = 1.0 if self.multiplicative else spread(response)
            return self.loss(np.full(len(response), EXACT * size))
        return self.loss(EXACT * (response - np.average(response, weights=self.weights)))

    def heights(self, point: Point) -> Array:
        """Return plane j at row i in place (i, j)."""
        return point.f + np.einsum("jp,ijp->ij", point.beta, self.x[:, None] - self.x)


def spread(values: Array) -> float:
    """The standard deviation, or the size of values that do not vary."""
    size = float(np.abs(values).max())
    return float(values.std()) if np.ptp(values) > 1e-12 * size else size or 1.0


def with_ties(x: Array, keeps_origin: bool) -> Array:
    """Equate the values that the manual counts as ties, which only absurd slopes tell apart."""
    tied = x.copy()
    for column in tied.T:
        if keeps_origin and np.ptp(column) <= TIE * abs(column[0]):
            column[:] = column[0]
        order = column.argsort()
        low, high = np.quantile(column, [0.05, 0.95], method="nearest")
        starts = np.diff(column[order], prepend=-np.inf) > TIE * (high - low)
        column[order] = column[order][starts][starts.cumsum() - 1]
    return tied


def breaches(model: Model, point: Point) -> dict[str, float]:
    """Return the worst breach of each kind of constraint, in standard deviations of y."""
    outside = np.maximum(model.lower - point.beta, point.beta - model.upper)
    spreads = np.array([spread(column) for column in model.x.T])
    found = {
        "pairs": (model.sign * (point.f[:, None] - model.heights(point))).max(),
        "slope limits": (outside * spreads).max(),
        "lipschitz": (np.abs(point.beta - _within_norm(model, point.beta)) * spreads).max(),
    }
    for row in model.rows:
        excess = model.excess(row, point)
        size = abs(row.intercept) or np.abs(row.slopes / spreads).max()
        worst = (np.abs(excess) if row.equal else excess).max() / size
        found[row.name] = np.maximum(found.get(row.name, 0.0), worst)
    return {name: float(value) / spread(model.y) for name, value in found.items()}


def _within_norm(model: Model, beta: Array) -> Array:
    return beta / np.maximum(np.linalg.norm(beta, axis=1, keepdims=True) / model.lipschitz, 1)


def made_feasible(model: Model, point: Point) -> Point:
    """Put the planes within their limits, and give each row the plane of their envelope."""
    beta = _within_norm(model, np.clip(point.beta, model.lower, model.upper))
    f = point.f
    for row in model.rows[::-1]:
        if row.intercept:
            excess = model.excess(row, Point(f, beta, point.delta))
            f = f - (excess if row.equal else np.maximum(excess, 0)) / row.intercept
    heights = model.heights(Point(f, beta, point.delta))
    # A row keeps its own plane through rounding, because another may cost more ridge penalty.
    best = (model.sign * heights - 1e-10 * spread(model.y) * np.eye(len(f))).argmin(axis=1)
    return Point(heights[np.arange(len(f)), best], beta[best], point.delta)


def solve_on_pairs(model: Model, pairs: Mask | None, around: Array | None, unit: float) -> Point:
    """Solve with the given (row, plane) pairs, and the objective divided by `unit`.

    With None for the pairs, all rows share one plane.

    The variables are f, the slopes, delta, the residuals' positive and negative parts, and the
    sizes of the slopes that have a lasso.
    """
    (n, m), k = model.x.shape, model.z.shape[1]
    x_centre = np.zeros(m) if model.keeps_origin else model.x.mean(axis=0)
    x_unit = np.array([np.abs(c).max() if model.keeps_origin else spread(c) for c in model.x.T])
    x_unit[x_unit == 0] = 1.0
    x = (model.x - x_centre) / x_unit
    z_unit = np.array([spread(column) for column in model.z.T])
    y_centre = 0.0 if model.keeps_origin or model.multiplicative else float(np.median(model.y))
    y_unit = spread(model.y)
    slope_unit = np.tile(y_unit / x_unit, n)
    if around is None:
        residual_unit, gain, target = y_unit, np.ones(n), (model.y - y_centre) / y_unit
    else:
        residual_unit, gain, target = 1.0, y_unit / around, np.log(model.y / around) + 1

    parts = 1 if (model.power, model.above) == (2, model.below) else 2
    prices = np.outer(model.weights, model.lasso).ravel() * slope_unit
    priced = np.flatnonzero(prices)
    ends = np.cumsum([0, n, n * m, k, parts * n, len(priced)])
    identity = sparse.eye_array(ends[-1], format="csr")
    f, beta, delta, errors, sizes = (identity[a:b] for a, b in pairwise(ends))

    def rise(planes: NDArray[Any], steps: Array) -> Any:
        columns = n + planes[:, None] * m + np.arange(m)
        entries = (steps.ravel(), columns.ravel(), m * np.arange(len(planes) + 1))
        return sparse.csr_array(entries, shape=(len(planes), ends[-1]))

    residual = errors if parts == 1 else errors[:n] - errors[n:]
    effect = sparse.csr_array(model.z / z_unit) @ delta
    explained = sparse.diags_array(gain) @ f + effect + residual
    equal = [] if model.margin else [(explained, target)]
    alpha = f - rise(np.arange(n), x)
    if pairs is None:
        equal += [
            (alpha[1:] - alpha[:-1], np.zeros(n - 1)),
            (beta[m:] - beta[:-m], np.zeros(n * m - m)),
        ]
    row, plane = np.nonzero(np.zeros((n, n)) if pairs is None else pairs)
    at_most = [(model.sign * (f[row] - f[plane] - rise(plane, x[row] - x[plane])), 0.0 * row)]
    for side in (1, -1):
        at_most.append((side * beta[priced] - sizes, np.zeros(len(priced))))
        if model.margin:
            at_most.append((side * explained, side * target + model.margin / residual_unit))
    balls = []
    if np.isfinite(model.lipschitz):
        shares = sparse.diags_array(slope_unit / model.lipschitz) @ beta
        balls = [shares[m * i : m * (i + 1)] for i in range(n)]
    for each in model.rows:
        slopes = each.slopes / x_unit
        size = max(abs(each.intercept), np.abs(slopes).max())
        left = each.intercept * alpha + rise(np.arange(n), np.tile(slopes, (n, 1)))
        (equal if each.equal else at_most).append(
            (left / size, np.full(n, each.bound / y_unit / size))
        )
    for side, limit in ((1, model.upper), (-1, model.lower)):
        scaled = np.tile(limit, n) / slope_unit
        finite = np.flatnonzero(np.abs(scaled) < 1e9)
        at_most.append((side * beta[finite], side * scaled[finite]))
    if parts == 2:
        at_most.append((-errors, np.zeros(2 * n)))

    factors = np.outer([model.above, model.below][:parts], model.weights).ravel()
    losses = errors.T @ factors * residual_unit**model.power
    ridge = beta.T @ (np.outer(model.weights, model.ridge + model.pull).ravel() * slope_unit**2)
    squared, linear = (ridge + losses, 0 * losses) if model.power == 2 else (ridge, losses)
    pulls = np.outer(model.weights, model.pull * model.line).ravel() * slope_unit
    linear = linear - 2 * beta.T @ pulls + sizes.T @ prices[priced]
    answer = _clarabel(2 * squared / unit, linear / unit, equal, at_most, balls)
    return Point(
        y_centre + y_unit * (f @ answer),
        (beta @ answer * slope_unit).reshape(n, m),
        delta @ answer * residual_unit / z_unit,
    )


def _clarabel(diagonal: Array, linear: Array, equal: list, at_most: list, balls: list) -> Array:
    """Each of the `balls` is a matrix whose product with the answer has a norm of at most one."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 100
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-9
    settings.tol_feas = 1e-11
    top = sparse.csr_array((1, len(linear)))
    curved = [(sparse.vstack((top, each)), np.eye(each.shape[0] + 1)[0]) for each in balls]
    rows, sides = zip(*equal, *at_most, *curved, strict=True)
    cones = [
        clarabel.ZeroConeT(sum(len(side) for _, side in equal)),
        clarabel.NonnegativeConeT(sum(len(side) for _, side in at_most)),
        *(clarabel.SecondOrderConeT(len(side)) for _, side in curved),
    ]
    hessian, matrix = sparse.diags_array(diagonal).tocsc(), sparse.vstack(rows).tocsc()
    solver = clarabel.DefaultSolver(hessian, linear, matrix, np.concatenate(sides), cones, settings)
    return np.nan_to_num(solver.solve().x)


def solve(model: Model, around: Array | None, unit: float) -> Point:
    """Solve on all pairs, or for many rows on near neighbours and then the pairs that break."""
    n, m = model.x.shape
    pairs = ~np.eye(n, dtype=bool)
    if n <= ALL_PAIRS_UP_TO:
        return solve_on_pairs(model, pairs, around, unit)
    ranks = model.x.argsort(axis=0).argsort(axis=0)
    pairs &= _among_largest(-np.abs(ranks[:, None] - ranks).sum(axis=2), 8 + 2 * m)
    for _ in range(25):
        point = solve_on_pairs(model, pairs, around, unit)
        excess = model.sign * (point.f[:, None] - model.heights(point)) * ~pairs
        broken = (excess > 1e-9 * spread(model.y)) & _among_largest(excess, 4)
        if not broken.any():
            break
        pairs |= broken
    return point


def _among_largest(scores: NDArray[Any], count: int) -> Mask:
    """Mark the `count` largest entries of each row and of each column."""
    by_column, by_row = ((-scores).argsort(axis).argsort(axis) < count for axis in (0, 1))
    return by_column | by_row


def judge(model: Model, claim: Point) -> tuple[str, str]:
    """Return "agrees", "WRONG" or "no second opinion" on a claimed optimum, and the reason.

    A claim is wrong only on evidence: it breaks a constraint, or a feasible point does better.
    """
    for name, breach in breaches(model, claim).items():
        if not breach <= FEASIBLE:
            return "WRONG", f"{name} broken by {breach:.1e}"
    # A row of zero weight can take its plane from the others, so it constrains nothing.
    counted = model.weights > 0
    model, claim = model.take(counted), Point(claim.f[counted], claim.beta[counted], claim.delta)
    model = replace(model, x=with_ties(model.x, model.keeps_origin))
    if model.multiplicative and not (claim.f > 0).all():
        return "WRONG", "f is not positive"
    claimed, around = model.objective(claim), claim.f if model.multiplicative else None
    size = max(claimed, model.floor())
    if claimed <= EQUAL * size:
        return "agrees", "no objective is below zero"
    reason = "the second answer is not feasible"
    # Which scale of the objective suits Clarabel varies with the problem.
    for unit in (size / len(model.y), size * 1e3, size * 1e-4):
        second = made_feasible(model, solve(model, around, unit))
        if not max(breaches(model, second).values()) <= 1e-9:
            continue
        shares = 0.5 ** np.arange(20 if model.multiplicative else 1)
        best = min(model.objective(claim.toward(second, share)) for share in shares)
        if best < claimed - EQUAL * size:
            return "WRONG", f"objective {claimed:.10g}, but {best:.10g} is feasible"
        reached = model.objective(second, around)
        reason = f"objective {claimed:.10g} against {reached:.10g}"
        if abs(reached - claimed) <= EQUAL * size:
            return "agrees", reason
    return "no second opinion", reason
