"""The elimination of a large front, shared among threads that each call BLAS alone.

BLAS's own threads wait for each other by spinning, which is ruinous on a busy machine.
"""

import numpy as np

from cnls.data.sample import Floats
from cnls.solvers.structured.linear.lapack import call
from cnls.solvers.threads import in_parts

BLOCK = 256


def eliminate(panel: Floats, border: Floats, threads: int) -> bool:
    """Factorise the panel, and take its product from the border. Return False if it is indefinite.

    Both are in column order, and only their lower triangles count.
    """
    size, own = panel.shape
    for first in range(0, own, BLOCK):
        last = min(first + BLOCK, own)
        corner, below, failed = (
            panel[first:last, first:last],
            panel[last:, first:last],
            np.zeros(1, np.int32),
        )
        call("dpotrf", "L", len(corner), corner, size, failed)
        if failed[0]:
            return False
        in_parts(
            _divide, np.linspace(0, size - last, threads + 1, dtype=int).tolist(), below, corner
        )
        _subtract_product(panel[last:, last:], below, threads)
    _subtract_product(border, panel[own:], threads)
    return True


def _divide(first: int, last: int, below: Floats, corner: Floats) -> None:
    stride = _stride(corner)
    rows = below[first:last]
    call("dtrsm", "R", "L", "T", "N", len(rows), len(corner), 1.0, corner, stride, rows, stride)


def _subtract_product(target: Floats, factor: Floats, threads: int) -> None:
    rows, columns = target.shape
    if columns:
        area = np.cumsum(rows - np.arange(columns))
        cuts = np.searchsorted(area, area[-1] * np.arange(threads) / threads)
        in_parts(_subtract_columns, [*cuts.tolist(), columns], target, factor)


def _subtract_columns(first: int, last: int, target: Floats, factor: Floats) -> None:
    top, rest, width = factor[first:last], factor[last:], factor.shape[1]
    step, stride = _stride(factor), _stride(target)
    call("dsyrk", "L", "N", len(top), width, -1.0, top, step, 1.0, target[first:, first:], stride)
    if len(rest):
        call(
            "dgemm", "N", "T", len(rest), len(top), width, -1.0, rest, step, top, step,
            1.0, target[last:, first:], stride,
        )  # fmt: skip


def _stride(matrix: Floats) -> int:
    return matrix.strides[1] // matrix.itemsize
