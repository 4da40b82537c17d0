"""Memory estimates, so that a problem that cannot fit is refused before it starts."""

from contextlib import suppress
from pathlib import Path

from cnls.errors import InputError

# Anything smaller is not worth asking the system about.
ALWAYS_FITS = 100e6
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def structured_bytes(sites: int, m: int, pairs: int) -> float:
    """The dense system in f in both precisions, and the vectors over the working pairs."""
    return 12.0 * sites**2 + pairs * (260.0 + 32 * m)


def model_bytes(formulation: str, n: int, m: int, pairs: int) -> float:
    """Pyomo's objects and the solver's matrices for each pair, and the factor's dense part."""
    dense_block = n * n * (m + 1) if formulation in ("penalized", "dual-matrix") else 0
    return pairs * (1500.0 + 250 * m) + 250.0 * dense_block + (0 if m == 1 else 20.0 * n * n)


def available_bytes() -> float:
    """Return what this process can still take, within any container or address-space limit."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available]
    for path in CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (soft := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(soft - used.vms)
    return float(min(limits))


def require_memory(needed: float, what: str, way_out: str) -> None:
    if needed > ALWAYS_FITS and needed > (available := available_bytes()):
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is available. {way_out}"
        )


def require_model_memory(formulation: str, n: int, m: int, pairs: int) -> None:
    way_out = "Use solver 'structured', or fit a sample of the rows."
    if pairs == n * (n - 1):
        way_out = (
            "Use relaxation (--relaxation auto to fit, --relaxed to export, pairs=[] to build a "
            "model for cnls.solve), or solver 'structured'."
        )
    what = f"The {formulation} model of {n:,} rows and {pairs:,} pairs"
    require_memory(model_bytes(formulation, n, m, pairs), what, way_out)
