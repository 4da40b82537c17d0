"""Running tasks on a Dask cluster, and saying in one message why a cluster fails."""

import asyncio
import logging
import os
import pickle
import time
from collections.abc import Callable, Coroutine, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from queue import SimpleQueue
from typing import Any

from cnls.errors import InputError, NotCertifiedError, missing_extra, require_number

CONNECT_SECONDS = 10
SILENT_SECONDS = 60  # a scheduler that is only busy answers sooner
WORKER_SECONDS = 20  # enough for Dask to restart a worker that died
WORKER_WAIT = "CNLS_WORKER_WAIT"
POLL_SECONDS = 0.25
# These log a lost connection again and again, with tracebacks.
NOISY_LOGGERS = ("distributed.client", "distributed.batched", "tornado.application")


def on_cluster(
    address: str, function: Callable[[Any], Any], tasks: Sequence[Any], show: Callable[[str], None]
) -> Generator[Any, None, None]:
    """Yield each task's result as it arrives. `show` is told what the run is waiting for."""
    patience = require_number(WORKER_WAIT, os.environ.get(WORKER_WAIT, WORKER_SECONDS))
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise missing_extra("A scheduler", "Dask", "dask") from None
    run, end = _Run(address, patience, show), object()
    with _unlogged(), ThreadPoolExecutor(1) as thread:
        work = thread.submit(asyncio.run, run.all(function, tasks))
        work.add_done_callback(lambda _: run.results.put(end))
        try:
            # A failure comes behind the results, so that none which arrived is lost.
            while (result := run.results.get()) is not end:
                yield result
            work.result()
        except (OSError, CancelledError, asyncio.CancelledError):
            raise NotCertifiedError(
                f"The Dask scheduler at {address} stopped, restarted or no longer answers. "
                "Start it and its workers again, or leave out the scheduler to use this machine."
            ) from None
        finally:
            run.abandoned = True


@contextmanager
def _unlogged() -> Iterator[None]:
    def drop(record: logging.LogRecord) -> bool:
        return False

    for name in NOISY_LOGGERS:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in NOISY_LOGGERS:
            logging.getLogger(name).removeFilter(drop)


@dataclass
class _Run:
    """Works in an event loop of its own, where every wait can be given up."""

    address: str
    patience: float
    show: Callable[[str], None]
    results: SimpleQueue[Any] = field(default_factory=SimpleQueue)
    abandoned: bool = False
    client: Any = None

    async def all(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> None:
        """Put every task's result in `results`, or raise at the first failure."""
        try:
            await self._first_of(self._connect())
            if not self.abandoned:
                await self._first_of(self._compute(function, tasks), self._watch())
        finally:
            if self.client is not None:
                with suppress(OSError):
                    await self.client.close(timeout=CONNECT_SECONDS)

    async def _first_of(self, *steps: Coroutine[Any, Any, None]) -> None:
        """Run the steps until one ends or fails, or nobody reads the results any more."""
        running = [asyncio.create_task(step) for step in steps]
        done: set[asyncio.Task[None]] = set()
        while not (done or self.abandoned):
            done, _ = await asyncio.wait(running, timeout=POLL_SECONDS, return_when=FIRST_COMPLETED)
        for step in running:
            step.cancel()
        await asyncio.gather(*done)

    async def _connect(self) -> None:
        from distributed import Client

        try:
            self.client = Client(
                self.address, timeout=CONNECT_SECONDS, set_as_default=False, asynchronous=True
            )
            # Dask's own limit does not cover a server that accepts and then says nothing.
            await asyncio.wait_for(self.client, CONNECT_SECONDS)
        except Exception as error:  # a server of another kind can cause any
            reason = f" ({error})" if isinstance(error, ValueError | ImportError) else ""
            raise InputError(
                f"No Dask scheduler answers at {self.address}{reason}. Start one with "
                "`dask scheduler`, or correct the address."
            ) from None

    async def _compute(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> None:
        from cloudpickle import dumps

        call = _portable_call()
        probe = self.client.run_on_scheduler(call, dumps(callable), dumps(on_cluster))
        self._unpacked(await probe, "The scheduler")
        futures = self.client.map(
            partial(call, dumps(function)), list(map(dumps, tasks)), pure=False, key="cnls-fit"
        )
        await asyncio.gather(*map(self._fetch, futures))

    async def _fetch(self, future: Any) -> None:
        from distributed import KilledWorker

        try:
            self.results.put(self._unpacked(await future, "A worker"))
        except KilledWorker:
            raise NotCertifiedError(
                f"One fit killed several workers of the Dask cluster at {self.address}, perhaps "
                "for lack of memory. Give each worker more, with `dask worker --memory-limit`."
            ) from None
        future.release()  # or Dask would compute it again if its worker were lost

    def _unpacked(self, outcome: tuple[Any, str | None], who: str) -> Any:
        result, load_error = outcome
        if load_error:
            raise InputError(
                f"{who} of the Dask cluster at {self.address} cannot load cnls ({load_error}). "
                "Install this version of cnls for the scheduler and every worker, and restart them."
            )
        return result

    async def _watch(self) -> None:
        """Raise when the scheduler falls silent, or has been without workers for too long."""
        had_workers, deadline = False, None
        while self.client.status == "running":
            if await asyncio.wait_for(self.client.nthreads(), SILENT_SECONDS):
                if deadline:
                    self.show("")
                had_workers, deadline = True, None
            elif deadline is None:
                deadline = time.monotonic() + self.patience
                self.show(f"no workers: waiting {self.patience:g} s for one")
            elif time.monotonic() > deadline:
                raise self._no_workers(had_workers)
            await asyncio.sleep(POLL_SECONDS)
        raise ConnectionError

    def _no_workers(self, had_workers: bool) -> Exception:
        state = "lost all its workers" if had_workers else "has no workers"
        return (NotCertifiedError if had_workers else InputError)(
            f"The Dask cluster at {self.address} {state}, and none joined in {self.patience:g} s. "
            f"Start some with `dask worker {self.address} --nthreads 1`, or set {WORKER_WAIT} to "
            "the seconds that they need."
        )


def _portable_call() -> Callable[[bytes, bytes], tuple[Any, str | None]]:
    """A worker dies of a task that it cannot unpickle. A nested function travels as its code and
    needs no cnls, so it can do the unpickling and report a failure."""

    def call(pickled_function: bytes, pickled_task: bytes) -> tuple[Any, str | None]:
        try:
            function, task = pickle.loads(pickled_function), pickle.loads(pickled_task)
        except Exception as error:
            import socket

            return None, f"on {socket.gethostname()}: {error}"
        return function(task), None

    return call
