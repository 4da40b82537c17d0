"""The one way to run many fits: joblib's local processes, or an existing Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cnls.driver.method import Method
from cnls.errors import InputError, NotCertifiedError, missing_extra, require_count

# Starting worker processes costs more than a handful of fits.
FEW_TASKS = 10
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (None or -1: one a core), or the Dask scheduler at an address."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            require_count("jobs", self.jobs)
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("Give jobs for local processes or scheduler for a cluster, not both.")

    def completed(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], label: str
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and result as it finishes."""
        from tqdm import tqdm

        run = partial(_numbered, function)
        results = (self._on_cluster if self.scheduler else self._locally)(
            run, list(enumerate(tasks))
        )
        hidden = None if self.progress is None else not self.progress
        yield from tqdm(results, label, len(tasks), file=sys.stderr, disable=hidden, unit="fit")

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any], label: str) -> list[Any]:
        results = dict(self.completed(function, tasks, label))
        return [results[number] for number in range(len(tasks))]

    def _locally(self, run: Callable[[Any], Any], tasks: list[Any]) -> Iterator[Any]:
        from concurrent.futures.process import BrokenProcessPool

        from joblib import Parallel, delayed, parallel_config

        jobs = self.jobs or (1 if len(tasks) <= FEW_TASKS else -1)
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(jobs, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(delayed(run)(task) for task in tasks)
        except BrokenProcessPool:
            raise _worker_lost() from None

    def _on_cluster(self, run: Callable[[Any], Any], tasks: list[Any]) -> Iterator[Any]:
        try:
            from distributed import Client, KilledWorker, as_completed
        except ImportError:
            raise missing_extra("A scheduler", "Dask", "dask") from None
        try:
            client = Client(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.scheduler} ({error}). Start one with "
                "`dask scheduler`, or correct the address."
            ) from None
        with client:
            futures = client.map(run, tasks, pure=False, key="cnls-fit")
            try:
                for future in as_completed(futures, loop=client.loop):
                    yield future.result()
            except KilledWorker:
                raise _worker_lost() from None


def _numbered(function: Callable[[Any], Any], task: tuple[int, Any]) -> tuple[int, Any]:
    return task[0], function(task[1])


def _worker_lost() -> NotCertifiedError:
    return NotCertifiedError(
        "A worker process died, perhaps for lack of memory. Run again, with fewer jobs."
    )


def for_workers(method: Method) -> Method:
    """Return the method on one thread and with a settled solver, so that the result is the same
    in whichever process it is computed."""
    plain = (method.formulation, method.relaxation, method.add) == ("original", "auto", "auto")
    solver = "structured" if plain and method.profile.solver == "auto" else method.solver
    return replace(method, solver=solver, threads=1, progress=False, verbose=False)
