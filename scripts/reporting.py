"""What the measuring scripts share: tables, and the machine's description."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any


def print_table(title: str, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n### {title}\n")
    print("| " + " | ".join(map(str, header)) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def seconds(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def machine() -> str:
    import scipy.linalg  # noqa: F401  (loads the BLAS to describe)
    from threadpoolctl import threadpool_info

    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    blas = threadpool_info()[-1:] or [{}]
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "pyomo", "piqp")
    )
    return (
        f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {packages}; "
        f"{blas[0].get('internal_api')} with {blas[0].get('architecture')} kernels"
    )
