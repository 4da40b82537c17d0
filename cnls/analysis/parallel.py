"""The one way to run many fits: joblib's local processes, or an existing Dask cluster."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cnls.driver.method import Method
from cnls.errors import InputError, NotCertifiedError, require_count

# Starting worker processes costs more than a handful of fits.
FEW_TASKS = 10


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

        run, numbered = partial(_numbered, function), list(enumerate(tasks))
        hidden = None if self.progress is None else not self.progress
        with tqdm(None, label, len(tasks), file=sys.stderr, disable=hidden, unit="fit") as bar:
            if self.scheduler:
                from cnls.analysis.cluster import on_cluster

                results = on_cluster(self.scheduler, run, numbered, bar.set_postfix_str)
            else:
                results = self._locally(run, numbered)
            with closing(results):
                for result in results:
                    bar.update()
                    yield result

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any], label: str) -> list[Any]:
        results = dict(self.completed(function, tasks, label))
        return [results[number] for number in range(len(tasks))]

    def _locally(self, run: Callable[[Any], Any], tasks: list[Any]) -> Generator[Any, None, None]:
        from concurrent.futures.process import BrokenProcessPool

        from joblib import Parallel, delayed, parallel_config

        jobs = self.jobs or (1 if len(tasks) <= FEW_TASKS else -1)
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(jobs, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(delayed(run)(task) for task in tasks)
        except BrokenProcessPool:
            raise NotCertifiedError(
                "A worker process died, perhaps for lack of memory. Run again, with fewer jobs."
            ) from None


def _numbered(function: Callable[[Any], Any], task: tuple[int, Any]) -> tuple[int, Any]:
    return task[0], function(task[1])


def for_workers(method: Method) -> Method:
    """Return the method on one thread and with a settled solver, so that the result is the same
    in whichever process it is computed."""
    plain = (method.formulation, method.relaxation, method.add) == ("original", "auto", "auto")
    solver = "structured" if plain and method.profile.solver == "auto" else method.solver
    return replace(method, solver=solver, threads=1, progress=False, verbose=False)
