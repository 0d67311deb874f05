"""The same bits on other processes and on a cluster, and stopping them with Ctrl-C."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import dask
import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import mclib as mc

from .processes import interruptible

FLOW, LEVEL = mc.datasets.nile()["volume"][:30], mc.pomp.local_level()
KNOWN = {"m0": 1120, "v0": 100**2, "r": 15099}


def integral(wrap, workers):
    table = np.linspace(0, 1, 10_000)  # large enough for Dask to treat as data
    f = wrap(lambda x: np.interp(x, table, table**2))
    return mc.integrate(f, 0, 1, tol=2e-4, rng=1, workers=workers)


def chains(wrap, workers):
    log_f = wrap(lambda x: -(x @ x) / 2)
    return mc.metropolis(log_f, [0, 0], n=3000, rng=1, workers=workers).draws.tolist()


def filters(wrap, workers):
    model, theta = replace(LEVEL, step=wrap(LEVEL.step)), KNOWN | {"q": 1469}
    return mc.log_likelihood(model, FLOW, theta, n=2000, rng=1, workers=workers)


def searches(wrap, workers):
    model = replace(LEVEL, step=wrap(LEVEL.step))
    options = {"fixed": KNOWN, "transforms": {"q": "log"}, "workers": workers}
    fit = mc.if2(
        model, FLOW, {"q": 1000}, n=1000, iterations=10, searches=3, rng=1, **options
    )
    return fit.theta, fit.loglik


CALLS = [integral, chains, filters, searches]


def fatal_once(mark):
    """Make a function kill the first worker that calls it for the second time."""
    home, calls = os.getpid(), []

    def wrap(function):
        def wrapped(*args):
            if os.getpid() != home:
                calls.append(None)
                with contextlib.suppress(FileExistsError):
                    if len(calls) == 2:
                        mark.touch(exist_ok=False)
                        psutil.Process().kill()
            return function(*args)

        return wrapped

    return wrap


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        # Or the cluster gives up on a worker that is found dead again 15 seconds later.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("call", CALLS)
def test_a_cluster_gives_the_same_bits_even_if_a_worker_dies(call, client, tmp_path):
    alone = call(lambda f: f, 1)
    client.wait_for_workers(2, timeout=120)
    with joblib.parallel_config(backend="dask"):
        assert call(lambda f: f, -1) == alone
        assert call(fatal_once(tmp_path / "killed"), -1) == alone
    assert (tmp_path / "killed").exists()


def test_the_books_script_runs_on_the_cluster(client):
    client.wait_for_workers(2, timeout=120)
    page = (Path(__file__).parents[1] / "chapters/scaling-up.md").read_text("utf-8")
    script = page.rpartition("```python")[2].partition("```")[0]
    before = client.cluster.scheduler.n_tasks
    command = [sys.executable, "-c", script, client.scheduler.address]
    printed = subprocess.check_output(command, timeout=120)
    alone = mc.integrate(lambda x: 1 / (1 + x**4), -1, 1, n=1e7, rng=1)
    assert float(printed) == alone.value and client.cluster.scheduler.n_tasks > before


@pytest.mark.parametrize("call", CALLS)
def test_threads_share_no_state(call):
    with joblib.parallel_config(backend="threading"):
        assert call(lambda f: f, 2) == call(lambda f: f, 1)


ENDLESS = """
import os, pathlib, sys, time, mclib as mc
home, folder = os.getpid(), pathlib.Path(sys.argv[1])

def f(x):
    if os.getpid() != home:
        (folder / str(os.getpid())).touch()
        time.sleep(1e6)
    return -x * x

try:
    {call}
except KeyboardInterrupt:
    print("stopped", flush=True)
    sys.stdin.read()  # it lives on, as a notebook's kernel does
"""


@pytest.mark.parametrize(
    "call",
    [
        "mc.integrate(f, 0, 1, n=1e12, workers=2)",
        "mc.metropolis(f, 0, n=1e5, workers=2)",
    ],
)
def test_ctrl_c_stops_the_run_and_its_workers(call, tmp_path):
    command = [sys.executable, "-c", ENDLESS.format(call=call), tmp_path]
    with interruptible(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        while len(marks := list(tmp_path.iterdir())) < 2:
            assert run.poll() is None
            time.sleep(0.05)
        workers = [psutil.Process(int(mark.name)) for mark in marks]
        run.send_signal(signal.SIGINT)
        assert run.stdout.readline().strip() == b"stopped"
        assert psutil.wait_procs(workers, timeout=60)[1] == []
