"""Telling which of a model's rows and objective are convex quadratics."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.repn import generate_standard_repn

from cnls.solvers.features import Feature


def curved_parts(rows: Iterable[Any], objective: Any) -> dict[Feature, str]:
    """Return what these need beyond a convex QP, each with words on the first that needs it."""
    found: dict[Feature, str] = {}
    for row in rows:
        if row.body.polynomial_degree() not in (0, 1) and (need := need_of_row(row)):
            found.setdefault(*need)
    if flaw := _flaw(generate_standard_repn(objective.expr), [int(objective.sense)]):
        found.setdefault(Feature.NONLINEAR, f"The objective is {flaw}")
    return found


def need_of_row(row: Any) -> tuple[Feature, str] | None:
    """Return what a row needs and why, or None if it is linear."""
    parts = generate_standard_repn(row.body)
    sides = [1] * row.has_ub() + [-1] * row.has_lb()
    if parts.is_linear() or not sides:
        return None
    if flaw := _flaw(parts, sides):
        return Feature.NONLINEAR, f"Constraint {row.name} is {flaw}"
    return Feature.QUADRATIC_ROWS, f"Constraint {row.name} is quadratic"


def _flaw(parts: Any, sides: list[int]) -> str | None:
    if parts.nonlinear_expr is not None:
        return "neither linear nor quadratic"
    hessian = own_hessian(parts)[1]
    return None if all(is_convex(side * hessian) for side in sides) else "not convex"


def own_hessian(parts: Any) -> tuple[list[Any], sp.csc_matrix]:
    """Return the variables of an expression's quadratic terms, and the Hessian in those alone."""
    in_turn = [each for two in parts.quadratic_vars for each in two]
    distinct = {id(each): each for each in in_turn}
    place = {key: k for k, key in enumerate(distinct)}
    places = [place[id(each)] for each in in_turn]
    return list(distinct.values()), hessian_of(parts, places, len(distinct))


def hessian_of(parts: Any, places: list[int], size: int) -> sp.csc_matrix:
    """`places` holds the two column numbers of each quadratic term in turn."""
    left, right = np.array(places, int).reshape(-1, 2).T
    half = sp.csc_matrix((np.array(parts.quadratic_coefs, float), (left, right)), (size, size))
    return sp.csc_matrix(half + half.T)


def is_convex(hessian: sp.csc_matrix) -> bool:
    """Tell whether a symmetric matrix is positive semidefinite, up to rounding."""
    diagonal = hessian.diagonal()
    if (2 * diagonal >= np.asarray(abs(hessian).sum(axis=0)).ravel()).all():
        return True
    from scipy.sparse.linalg import splu

    if (diagonal < 0).any() or abs(hessian[:, diagonal == 0]).sum():
        return False
    # On a unit diagonal, one huge term cannot hide the curvature of the others.
    unit = sp.diags(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
    shifted = unit @ hessian @ unit + 1e-9 * sp.identity(len(diagonal))
    try:
        # Without pivoting this is Cholesky's method, and the pivots' signs are the eigenvalues'.
        factor = splu(sp.csc_matrix(shifted), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factor.U.diagonal() > 0).all())
