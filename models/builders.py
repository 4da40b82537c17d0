"""The paper's problems as plain Pyomo models, in the user's units.

Each takes X and y, and the keywords of `cnls.fit` that say what is estimated. `pairs` lists the
(point, plane) row numbers to include; the default is all n(n - 1).
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from cnls.errors import require_number
from cnls.models.checks import checked_inputs
from cnls.models.formulations.formulation import (
    DEFAULT_BIG_M,
    Pair,
    get_formulation,
    user_model,
)
from cnls.models.problem.memory import require_memory

if TYPE_CHECKING:
    from cnls.models.formulations.blocks import Matrices

Pairs = Iterable[Pair] | None


def original(X: Any, y: Any, *, pairs: Pairs = None, **spec: Any) -> Any:
    """Return problem (1)."""
    return user_model("original", *checked_inputs(X, y, spec), pairs, DEFAULT_BIG_M)


def slack(X: Any, y: Any, *, pairs: Pairs = None, **spec: Any) -> Any:
    """Return problem (2)."""
    return user_model("slack", *checked_inputs(X, y, spec), pairs, DEFAULT_BIG_M)


def penalized(
    X: Any, y: Any, *, pairs: Pairs = None, big_m: float = DEFAULT_BIG_M, **spec: Any
) -> Any:
    """Return problem (4)."""
    return user_model("penalized", *checked_inputs(X, y, spec), pairs, big_m)


def dual_matrix(
    X: Any, y: Any, *, pairs: Pairs = None, big_m: float = DEFAULT_BIG_M, **spec: Any
) -> Any:
    """Return problem (6)."""
    return user_model("dual-matrix", *checked_inputs(X, y, spec), pairs, big_m)


def dual(X: Any, y: Any, *, pairs: Pairs = None, big_m: float = DEFAULT_BIG_M, **spec: Any) -> Any:
    """Return problem (7), or (8) where slopes are free."""
    return user_model("dual", *checked_inputs(X, y, spec), pairs, big_m)


def matrices(X: Any, y: Any, *, big_m: float = DEFAULT_BIG_M, **spec: Any) -> "Matrices":
    """Return the sparse F, Q and V, the vector c and the constant gamma of (4) and (6)."""
    from cnls.models.formulations.blocks import Blocks

    sample, specification = checked_inputs(X, y, spec)
    get_formulation("penalized").require_support(sample, specification)
    needed = 60.0 * (sample.n * (sample.m + 2)) ** 2
    require_memory(needed, f"The matrices of {sample.n:,} rows", "Use cnls.models.dual with pairs.")
    return Blocks(sample, specification).matrices(require_number("big_m", big_m))
