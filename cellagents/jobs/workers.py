"""Executing jobs on this machine: in this process, or in a pool of worker processes."""

import ctypes
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.context import BaseContext

import cloudpickle

from cellagents import warm_up
from cellagents.output.interrupts import STOP_SIGNALS
from pde_companion.inputs.checks import InputError, check_count

from .job import Job, Outcome, Outcomes, collect_outcome, execute

MOST_WORKERS = 1024
MOST_WORKERS_ON_WINDOWS = 61

# Each worker has a few jobs waiting for it, so that it is never idle.
JOBS_PER_WORKER = 3

# On Windows, a wait with no time limit cannot be interrupted by Ctrl-C.
POLL_SECONDS = 0.2


def check_workers(workers: int) -> int:
    """Return the number of workers as an int, or raise an `InputError`.

    A worker that is spawned first runs the user's script. If that script lacks the guard
    `if __name__ == "__main__":`, the worker arrives here and would start workers of its own. It
    exits instead, without a traceback, and its parent explains the remedy once.
    """
    workers = check_count("workers", workers, 1, MOST_WORKERS)
    # multiprocessing sets this private attribute while a new process runs the script.
    is_starting_worker = getattr(multiprocessing.current_process(), "_inheriting", False)
    if workers > 1 and is_starting_worker:
        os._exit(1)
    return workers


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
    if sys.platform == "win32" and workers > MOST_WORKERS_ON_WINDOWS:
        workers = MOST_WORKERS_ON_WINDOWS
        warnings.warn(
            f"Windows allows {workers} workers at most, so that many run; for more, use Dask.",
            stacklevel=5,  # the user's call of `sweep` or `replicate`
        )
    waiting = iter(jobs)
    first_jobs = list(itertools.islice(waiting, 1))
    # The usual code is compiled here, where the progress can be shown. Any other is compiled by
    # the first worker that needs it, while the lock on the cache makes the others wait.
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
    context = _process_context()
    any_started = context.RawValue(ctypes.c_bool, False)  # in memory that the workers share
    pool = ProcessPoolExecutor(
        workers, mp_context=context, initializer=_start_worker, initargs=(any_started,)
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
        if running:
            # We were interrupted. Shutting down would first wait for these jobs to finish.
            _kill_workers(pool)
        pool.shutdown(cancel_futures=True)

    if suspects and not any_started.value:
        raise InputError(
            "The workers stopped as they started. In a script, call sweep from under "
            '`if __name__ == "__main__":`, since each worker first runs the script\'s file; '
            "or else use workers=1."
        )
    return suspects


def _process_context() -> BaseContext:
    """Forking saves each worker its imports, but is safe only on Linux with no other threads."""
    if sys.platform == "linux" and threading.active_count() == 1:
        return multiprocessing.get_context("fork")
    return multiprocessing.get_context("spawn")


def _kill_workers(pool: ProcessPoolExecutor) -> None:
    # The oldest Python that we support has no public way to stop a pool's running jobs.
    processes = list(pool._processes.values())  # noqa: SLF001
    for process in processes:
        process.kill()


# The functions below run in the worker processes.


def _start_worker(any_started: ctypes.c_bool) -> None:
    any_started.value = True
    # Ctrl-C reaches every process of the terminal. The parent alone decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for stop_signal in STOP_SIGNALS:
        if callable(signal.getsignal(stop_signal)):  # A forked worker has its parent's handlers.
            signal.signal(stop_signal, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Wait for the parent to end, so that killing it leaves no worker behind."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _execute_pickled(pickled_job: bytes) -> Outcome:
    """Jobs travel by cloudpickle, which unlike pickle carries lambdas and a notebook's classes.

    Unpickling is safe here, because only the parent process sends jobs.
    """
    return execute(cloudpickle.loads(pickled_job))
