"""One policy for the BLAS thread pools.

NumPy and SciPy each bring a pool whose idle threads spin, and small calls lose more to that than
they gain. So BLAS runs on one thread, and a fit shares out its own work with `in_parts`.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users = 0
_ambient: dict[str, tuple[Any, int]] = {}


@cache
def _pools(_with_scipy: bool) -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def one_thread() -> Iterator[int]:
    """Hold every pool at one thread, and yield the number that the process is allowed."""
    global _users
    with _lock:
        _users += 1
        for pool in _pools("scipy.linalg" in sys.modules):
            _ambient.setdefault(pool.filepath, (pool, pool.num_threads))
            pool.set_num_threads(1)
        allowed = min((count for _, count in _ambient.values()), default=1)
    try:
        yield allowed
    finally:
        with _lock:
            _users -= 1
            # Fits can overlap in a program's threads; the last one out restores the pools.
            while _users == 0 and _ambient:
                pool, count = _ambient.popitem()[1]
                pool.set_num_threads(count)


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has its own."""
    return ThreadPoolExecutor(count, "cnls")


def in_parts(kernel: Callable[..., Any], cuts: list[int], *arguments: Any) -> list[Any]:
    """Run `kernel(first, last, *arguments)`, which releases the GIL, between each two cuts."""
    own, *others = pairwise(cuts)
    pool = _helpers(len(others), os.getpid())
    futures = [pool.submit(kernel, *part, *arguments) for part in others]
    return [kernel(*own, *arguments), *(each.result() for each in futures)]
