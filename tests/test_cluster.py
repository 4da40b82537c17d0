"""A failing Dask cluster gives one message and loses nothing. Clusters here are on loopback."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client
from reference import README_FIT

import cnls
from cnls.analysis import cluster as cluster_module
from cnls.analysis.parallel import Workers
from cnls.output.journal import open_journal

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
LONG = "simulate --n 30 --m 2 --replications 1000 -o rows.csv --scheduler"
SHORT = "simulate --n 20 --m 2 --replications 2 -o rows.csv --scheduler"
OUTPUTS = "--stoned moments --json --out saved --report page.html --excel book.xlsx"
DASK = """
import importlib, os, sys
os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
if not has_cnls:
    sys.modules.update({name: None for name in sys.modules if name.split(".")[0] == "cnls"})
importlib.import_module("distributed.cli.dask_" + arguments[0]).main(arguments[1:])
"""
if os.name != "posix":
    pytest.skip("forks, and sends POSIX signals", allow_module_level=True)
# Forks of one process that has the libraries loaded start in a fraction of the time.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["cnls", "distributed", "distributed.cli.dask_scheduler", "pandas"])


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Cluster:
    def __init__(self, folder):
        self.file, self.processes = folder / "scheduler.json", []

    def start(self, *arguments, has_cnls=True):
        names = {"arguments": [*arguments, *LOOPBACK, "--scheduler-file", str(self.file)]}
        self.processes.append(
            FORKS.Process(target=exec, args=(DASK, names | {"has_cnls": has_cnls}))
        )
        self.processes[-1].start()
        return self.processes[-1]

    def scheduler(self, **options):
        return self.start("scheduler", "--port", "0", **options)

    def worker(self, **options):
        return self.start("worker", "--nthreads", "1", "--no-nanny", **options)

    @property
    def address(self):
        wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        return json.loads(self.file.read_text())["address"]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setenv("CNLS_WORKER_WAIT", "120")  # a loaded machine starts workers slowly
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.join()


def assert_one_message(status, err, expected, *words):
    assert status == expected and err.startswith("cnls: ") and err.count("\n") == 1, err
    for word in words:
        assert word in err


def assert_fit_was_saved(done, production):
    ssr = cnls.fit(*production).ssr
    assert [done.json["ssr"], cnls.load("saved/fit.json").ssr] == pytest.approx([ssr, ssr])
    assert "stoned" in done.json and "bootstrap" not in done.json
    assert len(pd.read_csv("saved/observations.csv")) == len(production[1])
    assert Path("page.html").stat().st_size and Path("book.xlsx").stat().st_size


def rows_saved():
    return Path("rows.csv").read_text().count("\n") - 1 if Path("rows.csv").exists() else 0


def test_a_scheduler_killed_during_a_simulation(cli, cluster):
    """In a process of its own, to see all that Dask logs until the very end."""
    scheduler, _ = cluster.scheduler(), cluster.worker()
    command = [sys.executable, "-m", "cnls", *LONG.split(), cluster.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            wait_until(lambda: rows_saved() > 5)
            scheduler.kill()
            err = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    kept = f"rows.csv has {rows_saved()} of the 1000 fits"
    assert_one_message(run.returncode, err, 3, cluster.address, "stopped", "Start it", kept)
    assert set(pd.read_csv("rows.csv").status) == {"optimal"}
    assert cli("simulate --n 30 --m 2 --replications 10 -o rows.csv --jobs 1").status == 0
    rows = pd.read_csv("rows.csv").replication
    assert rows.is_unique and set(range(10)) <= set(rows)


@pytest.mark.parametrize(
    ("analysis", "stop"), [("--bootstrap 999", signal.SIGKILL), ("--cv 5", signal.SIGTERM)]
)
def test_a_scheduler_stopped_during_refits(cli, cluster, production, analysis, stop):
    scheduler = cluster.scheduler()

    def stop_once_it_has_tasks():
        try:
            with Client(cluster.address, set_as_default=False) as client:
                tasks = lambda dask_scheduler: len(dask_scheduler.tasks)  # noqa: E731
                wait_until(lambda: client.run_on_scheduler(tasks))
        finally:
            os.kill(scheduler.pid, stop)

    with ThreadPoolExecutor() as pool:
        stopping = pool.submit(stop_once_it_has_tasks)
        done = cli(README_FIT, OUTPUTS, analysis, "--scheduler", cluster.address)
        stopping.result()
    assert_one_message(done.status, done.err, 3, "stopped", "The fit itself is saved", "book.xlsx")
    assert_fit_was_saved(done, production)
    assert ("adjustment" in pd.read_csv("saved/observations.csv")) == ("--cv" in analysis)


def test_a_scheduler_without_cnls(cli, cluster, production):
    cluster.scheduler(has_cnls=False)
    done = cli(README_FIT, OUTPUTS, "--bootstrap 9 --scheduler", cluster.address)
    assert_one_message(done.status, done.err, 2, "The scheduler", "cannot load cnls", "Install")
    assert_fit_was_saved(done, production)


def test_workers_that_are_absent_lack_cnls_or_die(cli, cluster, production, monkeypatch):
    cluster.scheduler()
    with monkeypatch.context() as patch:
        patch.setenv("CNLS_WORKER_WAIT", "0.1")
        done = cli(SHORT, cluster.address)
        assert_one_message(done.status, done.err, 2, "has no workers", "dask worker tcp://")
        assert "no workers: waiting" in cli(SHORT, cluster.address, "--progress").err
        with pytest.raises(cnls.CnlsError, match="has no workers"):
            cnls.hedonic(cnls.fit(*production), folds=3, scheduler=cluster.address)
        patch.setenv("CNLS_WORKER_WAIT", "long")
        cli(SHORT, cluster.address).assert_refused("CNLS_WORKER_WAIT must be")

    worker = cluster.worker(has_cnls=False)  # it joins a run that is waiting for it
    done = cli(SHORT, cluster.address)
    assert_one_message(done.status, done.err, 2, "A worker", "cannot load cnls", "Install")
    assert worker.is_alive() and rows_saved() == 0


def test_a_cluster_that_loses_all_its_workers(cluster, monkeypatch):
    _, worker = cluster.scheduler(), cluster.worker()
    workers = Workers(scheduler=cluster.address)
    with pytest.raises(ZeroDivisionError):  # a task's own error is not blamed on the cluster
        workers.map(lambda number: 1 / number, [0], "")
    monkeypatch.setenv("CNLS_WORKER_WAIT", "0.1")
    results = workers.completed(time.sleep, [0.3] * 500, "")
    next(results)
    worker.kill()
    with pytest.raises(cnls.NotCertifiedError, match=r"lost all its workers.*dask worker"):
        list(results)


def test_a_task_that_kills_worker_after_worker(cluster):
    cluster.scheduler()
    for _ in range(4):  # Dask tries a task four times
        cluster.worker()
    with pytest.raises(cnls.NotCertifiedError, match=r"killed several workers.*--memory-limit"):
        Workers(scheduler=cluster.address).map(os._exit, [1], "")


def test_a_scheduler_that_falls_silent(cluster, monkeypatch):
    scheduler = cluster.scheduler()

    def freeze(_):
        os.kill(scheduler.pid, signal.SIGSTOP)
        monkeypatch.setattr(cluster_module, "SILENT_SECONDS", 0.2)

    with pytest.raises(cnls.NotCertifiedError, match="no longer answers"):
        list(cluster_module.on_cluster(cluster.address, abs, [1], freeze))


def test_addresses_where_no_scheduler_answers(cli, production, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)

    class Dashboard(BaseHTTPRequestHandler):
        def handle(self):
            self.wfile.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with (
        socket.socket() as refusing,
        socket.create_server(("127.0.0.1", 0)) as mute,
        HTTPServer(("127.0.0.1", 0), Dashboard) as web,
    ):
        refusing.bind(("127.0.0.1", 0))
        threading.Thread(target=web.serve_forever, args=(0.05,), daemon=True).start()
        addresses = [f"127.0.0.1:{each.getsockname()[1]}" for each in (refusing, mute, web.socket)]
        for address in (*addresses, f"nonsense://{addresses[0]}"):
            done = cli(SHORT, address)
            assert_one_message(done.status, done.err, 2, "No Dask scheduler answers", address)
        web.shutdown()
        with pytest.raises(cnls.InputError, match="correct the address"):
            cnls.bootstrap(cnls.fit(*production), 9, scheduler=addresses[0])


def test_the_journal_does_not_blame_its_file_for_the_network(tmp_path):
    with pytest.raises(ConnectionError), open_journal(tmp_path / "rows.csv", ["n"]):
        raise ConnectionError
