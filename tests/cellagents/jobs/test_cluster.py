"""Sweeps on a Dask cluster on this machine, which loses a worker or its scheduler."""

import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from cellagents import CellModel
from cellagents.jobs.job import execute
from cellagents.sweeps.plan import Plan
from tests.browser import free_port
from tests.cellagents.sweeps.sample_sweeps import (
    LONG,
    RUNS_IN_LONG,
    runs_in,
    unbroken_table,
    wait_for,
)

LOCAL_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Starts the processes of a cluster, and ends them all afterwards."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        self.processes = []

    def start(self, *arguments, **options):
        process = subprocess.Popen([sys.executable, *arguments], cwd=self.folder, **options)
        self.processes.append(process)
        return process

    def start_scheduler(self):
        module = "distributed.cli.dask_scheduler"
        return self.start("-m", module, "--port", str(self.port), *LOCAL_ONLY)

    def start_worker(self):
        module = "distributed.cli.dask_worker"
        return self.start("-m", module, self.address, "--nthreads=1", "--no-nanny", *LOCAL_ONLY)

    def start_sweep(self, out, **options):
        return self.start(*LONG, f"--scheduler={self.address}", f"--out={out}", **options)

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    cluster.stop()


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_table(cluster, tmp_path):
    from distributed import Client

    cluster.start_scheduler()
    workers = [cluster.start_worker(), cluster.start_worker()]
    with Client(cluster.address, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)

    out = tmp_path / "out"
    command = cluster.start_sweep(out)
    wait_for(lambda: runs_in(out) >= 10)
    workers[0].kill()
    assert runs_in(out) < RUNS_IN_LONG
    assert command.wait(120) == 0
    assert (out / "results.csv").read_text() == unbroken_table()


@pytest.mark.slow
def test_a_scheduler_with_no_workers_and_then_none_at_all(cluster, tmp_path):
    out = tmp_path / "out"
    log = tmp_path / "log"
    scheduler = cluster.start_scheduler()
    with log.open("w") as file:
        command = cluster.start_sweep(out, stderr=file)
    hint = f"has no workers, so the sweep waits. Start one: dask worker {cluster.address}"
    wait_for(lambda: hint in log.read_text("utf-8"))

    cluster.start_worker()
    wait_for(lambda: runs_in(out) >= 3)
    scheduler.kill()
    assert command.wait(120) == 1

    said = log.read_text("utf-8")
    assert said.splitlines()[-1].startswith("error: Lost the Dask scheduler"), said
    assert "Traceback" not in said, said
    assert not (out / "failures.csv").exists()


class Complaining(CellModel):
    """Only the runs with the higher capacity warn, while the others are under way too."""

    def step(self):
        time.sleep(0.01)
        if self.capacity > 0.5:
            warnings.warn(f"capacity {self.capacity}", stacklevel=1)
        super().step()


def test_jobs_in_threads_each_get_their_own_warnings():
    plan = Plan(
        {"capacity": [0.3, 0.9]}, {"model_class": Complaining, "n_cells": 5}, 0.05, 8, False, {}
    )
    keys = sorted(plan.runs(), key=lambda key: key.replicate)
    settings_before = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(execute, [plan.job(key, 1) for key in keys]))
    assert [outcome.warning for outcome in outcomes] == ["", "capacity 0.9"] * 8
    assert (warnings.filters, warnings.showwarning) == settings_before
