"""Live progress on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cnls.driver.method import Method
from cnls.solvers.monitor import Monitor, Round


@contextmanager
def monitored(method: Method) -> Iterator[Monitor]:
    """Yield a monitor for the method's limits, which shows each round if the method wants that."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    shown = False

    def show(number: int, latest: Round) -> None:
        nonlocal shown
        gap = "" if latest.gap is None else f"  gap {latest.gap:.1e}"
        line = (
            f"round {number}  pairs {latest.pairs}  objective {latest.objective:.6g}{gap}"
            f"  violation {latest.violation:.1e}  {latest.seconds:.1f}s"
        )
        shown = terminal
        sys.stderr.write(f"\r\x1b[?7l{line}\x1b[K\x1b[?7h" if terminal else f"{line}\n")
        sys.stderr.flush()

    on_round: Callable[[int, Round], None] | None = None
    if callable(method.progress):
        on_round = method.progress
    elif method.progress or (method.progress is None and terminal and not method.verbose):
        on_round = show
    try:
        yield Monitor(method.time_limit, method.max_rounds, on_round)
    finally:
        if shown:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
