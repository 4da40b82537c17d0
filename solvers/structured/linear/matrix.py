"""The Newton matrix in the heights and delta, which is never formed."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cnls.data.sample import Floats
from cnls.models.problem.arrays import Problem
from cnls.solvers.structured import kernels
from cnls.solvers.structured.linear.elements import Elements
from cnls.solvers.structured.rows import Rows


class Design:
    """The sparse map from the heights and delta to the fitted values, for a problem with z."""

    def __init__(self, nodes: Problem) -> None:
        count = len(nodes.y)
        heights = sp.csr_array((nodes.gain, nodes.site, np.arange(count + 1)), (count, nodes.size))
        self.forward = sp.hstack((heights, nodes.sparse_z), format="csr")
        self.back = self.forward.T
        self.dummies = nodes.dummies
        if self.dummies is not None:
            others = self.forward[:, : -self.dummies.shape[1]]
            self.apart = sp.block_diag((others, sp.eye_array(self.dummies.shape[1])), format="csr")

    def elements(self, curvature: Floats, width: int, couples_dummies: bool) -> Elements:
        """Return one element for each observation.

        A dummy joins rows that lie far apart, which fills the factor. Unless `couples_dummies`,
        each keeps only its diagonal, as an element of its own.
        """
        design = self.forward
        if self.dummies is not None and not couples_dummies:
            design, curvature = self.apart, np.r_[curvature, curvature @ self.dummies]
        start, factor = design.indptr.astype(np.int64), np.zeros((design.nnz, width))
        factor[:, 0] = design.data * np.repeat(np.sqrt(curvature), np.diff(start))
        nodes = design.indices.astype(np.int64)
        return Elements(start, nodes, factor, np.zeros(design.nnz), np.ones(len(curvature)))


@dataclass
class Matrix:
    """The rows' part, plus the diagonal `own`, plus `design' diag(curvature) design` if z is there.

    diagonal: `own` and the rows' weights.
    mass: the curvature with which the loss resists a force on each node.
    """

    rows: Rows
    weight: Floats
    coupling: Floats
    strength: Floats
    own: Floats
    diagonal: Floats
    mass: Floats
    design: Design | None
    curvature: Floats

    def times(self, vector: Floats) -> Floats:
        rows, nodes = self.rows, self.rows.nodes
        product, heights = self.own * vector, np.zeros(nodes + 1)
        heights[:nodes] = vector[:nodes]
        for part in rows.each_part(
            kernels.multiply, rows.point, self.weight, self.coupling, heights
        ):
            product[:nodes] += part[:nodes]
        if self.design is not None:
            product += self.design.back @ (self.curvature * (self.design.forward @ vector))
        return product

    def strong_part(self, threshold: float, couples_dummies: bool) -> Elements:
        """Return what the rows of at least that strength, and z, add to `diagonal`."""
        rows = self.rows
        elements = Elements(*kernels.strong_elements(
            rows.start, rows.point, rows.nodes, self.weight, self.coupling, self.strength, threshold
        ))  # fmt: skip
        if self.design is None:
            return elements
        return elements.joined(
            self.design.elements(self.curvature, len(self.coupling), couples_dummies)
        )
