"""Memory estimates, so that a problem that cannot fit is refused before it starts."""

from contextlib import suppress
from pathlib import Path

from cnls.errors import InputError

# Anything smaller is not worth asking the system about.
ALWAYS_FITS = 100e6
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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
