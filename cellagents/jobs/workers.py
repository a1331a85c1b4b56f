"""Executing jobs on this machine: in this process, or in loky's pool of worker processes."""

import gc
import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection

import cloudpickle
from loky import ProcessPoolExecutor

from cellagents import warm_up
from cellagents.output.interrupts import STOP_SIGNALS
from pde_companion.inputs.checks import check_count

from .job import Job, Outcome, Outcomes, collect_outcome, execute

MOST_WORKERS = 1024

# Each worker has a few jobs waiting for it, so that it is never idle.
JOBS_PER_WORKER = 3

# On Windows, a wait with no time limit cannot be interrupted by Ctrl-C.
POLL_SECONDS = 0.2


def check_workers(workers: int) -> int:
    """Return the number of workers as an int, or raise an `InputError`."""
    return check_count("workers", workers, 1, MOST_WORKERS)


def in_this_process(jobs: Iterable[Job]) -> Outcomes:
    """Execute the jobs one after another."""
    for job in jobs:
        yield execute(job)


def in_worker_processes(jobs: Iterable[Job], workers: int) -> Outcomes:
    """Execute the jobs in several processes, and yield the outcomes as they finish.

    A process that dies breaks the whole pool, and nothing tells which job killed it. So every job
    that was in the pool is a *suspect*, and is tried again alone. Only the guilty one fails again.
    The remaining jobs then go to a new pool.
    """
    waiting = iter(jobs)
    first_jobs = list(itertools.islice(waiting, 1))
    # The usual code is compiled here, on two cores. Any other is compiled by the first worker
    # that needs it, while the lock on the cache makes the others wait.
    warm_up.finish(with_pde=any(job.keywords.get("pde") for job in first_jobs))

    waiting = itertools.chain(first_jobs, waiting)
    while True:
        suspects = yield from _in_one_pool(waiting, workers)
        if not suspects:
            return
        for job in suspects:
            died_again = yield from _in_one_pool(iter([job]), workers=1)
            if died_again:
                yield Outcome(job.key, error="Its process died, perhaps for lack of memory")


def _in_one_pool(waiting: Iterator[Job], workers: int) -> Generator[Outcome, None, list[Job]]:
    """Yield outcomes until no job is waiting or the pool breaks. Return the suspects, if it did."""
    # Forking saves each worker its imports, but is safe only on Linux with no other threads.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    lifeline = multiprocessing.Pipe(duplex=False)
    pool = ProcessPoolExecutor(
        workers,
        context=multiprocessing.get_context("fork") if can_fork else None,
        initializer=_start_worker,
        initargs=lifeline,
    )
    running: dict[Future[Outcome], Job] = {}
    suspects: list[Job] = []

    def fill_pool() -> None:
        room = JOBS_PER_WORKER * workers - len(running)
        for job in itertools.islice(waiting, room):
            try:
                future = pool.submit(_execute_pickled, cloudpickle.dumps(job))
                running[future] = job
            except BrokenProcessPool:
                suspects.append(job)

    try:
        fill_pool()
        while running:
            for future in wait(running, POLL_SECONDS, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    suspects.append(job)
                else:
                    yield collect_outcome(job.key, future.result)
            if not suspects:
                fill_pool()
    finally:
        pool.shutdown(kill_workers=bool(running))  # Jobs are left only after an interruption.
        for end in lifeline:
            end.close()
    return suspects


# The functions below run in the worker processes.


def _start_worker(from_parent: Connection, parents_end: Connection) -> None:
    # Ctrl-C reaches every process of the terminal. The parent alone decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for stop_signal in STOP_SIGNALS:
        if callable(signal.getsignal(stop_signal)):  # A forked worker has its parent's handlers.
            signal.signal(stop_signal, signal.SIG_DFL)
    gc.freeze()  # loky collects garbage, which need not search all the imported libraries.
    parents_end.close()
    threading.Thread(target=_exit_with_parent, args=(from_parent,), daemon=True).start()


def _exit_with_parent(from_parent: Connection) -> None:
    """End this worker if the parent is killed. loky would leave it waiting for ever.

    Nothing is ever sent, so the wait ends only when the operating system closes the parent's end.
    """
    try:
        from_parent.poll(None)
    finally:
        os._exit(1)


def _execute_pickled(pickled_job: bytes) -> Outcome:
    """We pickle the jobs, since loky would take one that cannot be unpickled for a dead worker.

    Unpickling is safe here, because only the parent process sends jobs.
    """
    return execute(cloudpickle.loads(pickled_job))
