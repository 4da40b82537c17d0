"""The memory that a Pyomo model and its solver need."""

from cnls.models.problem.memory import require_memory


def model_bytes(formulation: str, n: int, m: int, pairs: int) -> float:
    """Pyomo's objects and the solver's matrices for each pair, and the factor's dense part."""
    dense_block = n * n * (m + 1) if formulation in ("penalized", "dual-matrix") else 0
    return pairs * (1500.0 + 250 * m) + 250.0 * dense_block + (0 if m == 1 else 20.0 * n * n)


def require_model_memory(formulation: str, n: int, m: int, pairs: int) -> None:
    way_out = "Use solver 'structured', or fit a sample of the rows."
    if pairs == n * (n - 1):
        way_out = (
            "Use relaxation (--relaxation auto to fit, --relaxed to export, pairs=[] to build a "
            "model for cnls.solve), or solver 'structured'."
        )
    what = f"The {formulation} model of {n:,} rows and {pairs:,} pairs"
    require_memory(model_bytes(formulation, n, m, pairs), what, way_out)
