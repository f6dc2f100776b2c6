"""A real Dask cluster of two worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import tribrach
from tribrach import StudyError
from tribrach._cli import main
from tribrach.engine.studies import cluster

distributed = pytest.importorskip("distributed")

GRID = {"sigma_scale": "1:10000:8:log", "rho": "-0.9:1.1:11"}


@pytest.fixture(scope="module")
def client():
    tribrach.load("azimuth").run(100)  # so that the workers find the kernels compiled
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as workers, distributed.Client(workers, set_as_default=False) as client:
        yield client


def done_by_workers(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(
    ("example", "trials", "sobol"),
    [
        ("scanner-height", 2_000_001, True),
        ("similarity", 200_000, False),
        ("local-tie", 17_000, False),
        ("dam", 40_000, False),
        ("track-radius", 300_000, False),
    ],
)
def test_a_run_has_the_local_digits(client, example, trials, sobol):
    study, before = tribrach.load(example), done_by_workers(client)
    assert study.run(trials, sobol=sobol).to_dict() == study.run(trials, sobol=sobol, client=client).to_dict()
    assert done_by_workers(client) >= before + 2


def test_a_plan_has_the_local_digits(client):
    question = tribrach.load("scanner-height"), "h", "2 cm"
    assert tribrach.plan(*question, client=client).to_dict() == tribrach.plan(*question).to_dict()


def test_the_command_line_finds_the_scheduler(client, monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["tribrach", "sweep", "azimuth", "--vary", "rho=0:0.5:9", "--json", *words])
        assert main() == 0
        return json.loads(capsys.readouterr().out)

    before = done_by_workers(client)
    assert run("--scheduler", client.scheduler.address) == run()
    assert done_by_workers(client) > before + 2


def test_a_stop_leaves_no_work_behind(client):
    def stop(done):
        if done > 1e-4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:  # Jupyter too keeps the traceback, and with it the run
        tribrach.load("azimuth").run(10**10, client=client, progress=stop)
    deadline = time.monotonic() + 30
    while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert stopped.tb


def test_a_worker_of_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "0.0.1")
    with pytest.raises(StudyError, match=r"but this is 0\.0\.1"):
        tribrach.load("azimuth").run(client=client)


def test_a_worker_lost_midway_changes_no_digit(client):
    study, pids, killed = tribrach.load("azimuth"), client.run(os.getpid), []

    def lose_one(done):
        busy = [address for address, tasks in client.processing().items() if tasks] if done > 0.2 else []
        if busy and not killed:
            killed.append((busy[0], done))
            os.kill(pids[busy[0]], signal.SIGKILL)

    remote = tribrach.sweep(study, GRID, trials=500_000, client=client, progress=lose_one)
    ((address, done),) = killed
    assert done < 0.9
    assert address not in client.nthreads()
    assert remote.to_dict() == tribrach.sweep(study, GRID, trials=500_000).to_dict()
    assert any("between -1 and 1" in text for text in remote.warnings)  # a point's mistake travels back too


def test_a_scheduler_that_goes_away_gives_one_message(tmp_path):
    serve = (
        "import distributed, time; c = distributed.LocalCluster(n_workers=1, processes=False, protocol='tcp',"
        " host='127.0.0.1', dashboard_address=None); print(c.scheduler_address, flush=True)\n"
        "while not c.scheduler.tasks: time.sleep(0.05)\n"
        "print('busy', flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", serve], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            command = [
                sys.executable,
                "-m",
                "tribrach",
                "run",
                "azimuth",
                "--trials=10000000000",
                "--scheduler",
                address,
            ]
            run = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            assert scheduler.stdout.readline() == "busy\n"
        finally:
            scheduler.kill()
    (message,) = run.communicate(timeout=120)[1].splitlines()
    assert "scheduler has gone away" in message
    assert run.returncode == 2


def test_mistakes(monkeypatch):
    with pytest.raises(StudyError, match=r"client: expected a dask\.distributed\.Client"):
        tribrach.load("azimuth").run(client="a cluster")
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    with socket.socket() as silent:  # it holds a port, and does not listen
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(StudyError, match="no Dask scheduler at"), cluster.connected(address):
            pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(StudyError, match=r"\.\[cluster\]"), cluster.connected(address):
            pass
