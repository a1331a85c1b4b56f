"""Executing jobs in this process, in several, or on a Dask cluster. Outcomes come in any order."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import cloudpickle

from pde_companion import InputError

from ..model import CellModel
from .job import Job, Outcome, error_line, execute

Outcomes = Generator[Outcome, None, None]
DIED = "Its process died, perhaps for lack of memory"


def in_this_process(jobs: Iterable[Job]) -> Outcomes:
    yield from map(execute, jobs)


def in_processes(jobs: Iterable[Job], workers: int) -> Outcomes:
    CellModel(n_cells=8, rng=0).step()  # compile here, not once in every worker
    queue = iter(jobs)
    while suspects := (yield from _in_pool(queue, workers)):
        # A dead process takes the whole pool down. Alone, only the job that kills it fails again.
        for job in suspects:
            if (yield from _in_pool(iter([job]), 1)):
                yield Outcome(job.key, None, DIED)


def _in_pool(queue: Iterator[Job], workers: int) -> Generator[Outcome, None, list[Job]]:
    """Yield outcomes until the queue is empty or the pool breaks; return the jobs that were then in hand."""
    # Forking saves each worker a second of imports, but is safe only on Linux with no other threads.
    fork = sys.platform == "linux" and threading.active_count() == 1
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork" if fork else "spawn"), _start_worker)
    running: dict[Future[Outcome], Job] = {}
    suspects: list[Job] = []
    try:
        while True:
            for job in itertools.islice(queue, 0 if suspects else 3 * workers - len(running)):
                try:
                    running[pool.submit(_execute_packed, cloudpickle.dumps(job))] = job
                except BrokenProcessPool:
                    suspects.append(job)
            if not running:
                return suspects
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    suspects.append(job)
                else:
                    yield _outcome(job.key, future)
    finally:
        if running:  # interrupted: the pool would otherwise finish them first
            for process in list(pool._processes.values()):
                process.kill()
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means

    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _execute_packed(packed: bytes) -> Outcome:
    """Jobs travel by cloudpickle, which carries lambdas and a notebook's classes. Only our parent sends them."""
    return execute(cloudpickle.loads(packed))


def _outcome(key: tuple[int, int], future: Any) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return Outcome(key, None, error_line(error)[:300])


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask; in the project\'s folder, run: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}); check the address.") from None


def on_cluster(jobs: Iterable[Job], client: Any) -> Outcomes:
    """The scheduler gives a lost worker's jobs to the others."""
    from distributed import as_completed

    queue, arriving = iter(jobs), as_completed(loop=client.loop)
    keys: dict[str, tuple[int, int]] = {}

    def submit(count: int) -> None:
        for job in itertools.islice(queue, count):
            future = client.submit(execute, job, pure=False)
            keys[future.key] = job.key
            arriving.add(future)

    submit(5000)  # enough for a large cluster, without swamping its scheduler
    for future in arriving:
        yield _outcome(keys.pop(future.key), future)
        submit(1)
