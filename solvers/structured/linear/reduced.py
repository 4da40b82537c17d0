"""The system in the heights and delta: conjugate gradients under a factor of its strong part.

A weak row keeps its share of the diagonal and loses its coupling, which leaves a sparse positive
definite matrix. In a small problem no row counts as weak, and the factor solves the system.
"""

from cnls.data.sample import Floats
from cnls.models.problem.memory import available_bytes
from cnls.solvers.monitor import Monitor
from cnls.solvers.structured.linear.elements import Elements
from cnls.solvers.structured.linear.frontal import Factor
from cnls.solvers.structured.linear.matrix import Matrix
from cnls.solvers.structured.linear.ordering import Tree, plan, plan_like

DIRECT_SITES, KEPT_ORDER_NODES = 300, 3000
# The strength from which a row counts, against the loss's mean curvature: first, least and most.
FIRST_THRESHOLD, LEAST_THRESHOLD, MOST_THRESHOLD = 0.3, 1e-3, 300.0
MAX_STEPS = 300
# Once a factor has needed this many steps, dummies are worth the fill that they cause.
COUPLING_STEPS = 130
# A factor may take this share of the memory that is free. A small one always fits.
MEMORY_SHARE, SMALL_BYTES = 0.4, 100e6
# Rough nanoseconds, to weigh a larger factor against more steps. Counts keep a fit repeatable.
PER_FLOP, PER_BORDER_ENTRY, PER_MEMBER, PER_VISIT = 0.02, 1.2, 300, 6
PER_FACTOR_ENTRY, PER_ROW = 1.0, 8.0


def _cost(tree: Tree) -> float:
    border = tree.sizes - tree.pivots
    return PER_FLOP * tree.flops + PER_BORDER_ENTRY * float(border @ border)


def _cost_of_order(tree: Tree, members: int) -> float:
    return PER_MEMBER * members + PER_VISIT * tree.visits


class Planner:
    """Finding an order can cost more than the factor, so it is kept while the pattern settles."""

    def __init__(self) -> None:
        self.found: Tree | None = None
        self.members = 0

    def plan(self, elements: Elements, nodes: int) -> Tree:
        found, members = self.found, len(elements.node)
        is_settling, self.members = abs(members - self.members) < 0.1 * members, members
        if found is not None and len(found.place) == nodes >= KEPT_ORDER_NODES and is_settling:
            tree, saved = plan_like(elements, found), _cost_of_order(found, members)
            if tree is not None and 0.7 * _cost(found) < _cost(tree) < _cost(found) + saved:
                return tree
        self.found = plan(elements, nodes)
        return self.found


class ReducedSystem:
    """Moves the threshold of strength until a factor and its steps cost about the same."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.factor, self.threshold = monitor, Factor(), FIRST_THRESHOLD
        self.steps, self.factor_cost, self.step_cost = 0, 0.0, 0.0
        self.planner, self.couples_dummies = Planner(), False

    def factorise(self, matrix: Matrix) -> bool:
        """Return False if rounding has left the matrix indefinite."""
        self.matrix = matrix
        self._last: tuple[Floats, Floats] | None = None
        self.is_direct = len(matrix.rows.x) < DIRECT_SITES
        self.couples_dummies |= self.steps > COUPLING_STEPS
        if self.steps:
            ratio = self.factor_cost / (self.steps * self.step_cost)
            threshold = self.threshold * min(max(ratio, 0.3), 3.0)
            self.threshold = min(max(threshold, LEAST_THRESHOLD), MOST_THRESHOLD)
        self.steps = 0
        with self.monitor.timing("assemble"):
            while True:
                scale = 0.0 if self.is_direct else float(matrix.mass.mean())
                elements = matrix.strong_part(
                    scale * self.threshold, self.is_direct or self.couples_dummies
                )
                tree = self.planner.plan(elements, len(matrix.diagonal))
                if self._fits(tree) or self.threshold > 1e15:
                    break
                self.threshold, self.is_direct = 3 * self.threshold, False
        self.factor_cost = _cost(tree) + _cost_of_order(tree, len(elements.node))
        self.step_cost = PER_FACTOR_ENTRY * tree.entries + PER_ROW * len(matrix.rows)
        with self.monitor.timing("factorise"):
            return self.factor.factorise(matrix.diagonal, elements, matrix.rows.threads)

    def _fits(self, tree: Tree) -> bool:
        needed, held = self.factor.prepare(tree), self.factor.memory.nbytes
        return needed <= max(held, SMALL_BYTES) or needed <= MEMORY_SHARE * (
            available_bytes() + held
        )

    def solve(self, rhs: Floats, error: float) -> Floats:
        """Solve until the residual's squares, each over its node's mass, add up to `error`.

        It starts from the last solution under this factor, whose right-hand side was near.
        """
        if self.is_direct:
            return self.factor.solve(rhs)
        solution, reached = self._last or (0 * rhs, 0 * rhs)
        residual, direction, last_energy = rhs - reached, 0 * rhs, 1.0
        for _ in range(MAX_STEPS):
            preconditioned = self.factor.solve(residual)
            energy = float(residual @ preconditioned)
            direction = preconditioned + energy / last_energy * direction
            product, last_energy = self.matrix.times(direction), energy
            if not (curvature := float(direction @ product)) > 0:
                break
            solution = solution + energy / curvature * direction
            residual -= energy / curvature * product
            self.steps += 1
            if residual @ (residual / self.matrix.mass) <= error or self.monitor.is_out_of_time:
                break
        self._last = solution, rhs - residual
        return solution
