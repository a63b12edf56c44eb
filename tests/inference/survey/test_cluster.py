"""Faults of real Dask processes on this machine."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import geozoo
from geozoo import InputError
from geozoo.inference.survey import cluster

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, file = folder, [], folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", 0, "--scheduler-file", file)
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def start(self, *arguments, **environment):
        line = [sys.executable, "-m", "dask", *map(str, arguments), *LOCAL]
        self.processes.append(subprocess.Popen(line, env=os.environ | environment))
        return self.processes[-1]

    def worker(self, **environment):
        options = "--nthreads", 1, "--no-nanny", "--local-directory", self.folder
        return self.start("worker", self.address, *options, **environment)


@pytest.fixture
def dask(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "SILENT_SECONDS", 4)
    monkeypatch.setattr(cluster, "POLL_SECONDS", 1)
    yield (started := Cluster(tmp_path))
    for process in started.processes:
        process.kill()
        process.wait()


def run(client, count, seconds=0.05):
    def invert(job, chunk):
        time.sleep(seconds)
        return {"value": job * chunk, "job": (os.getpid(), id(job))}

    return cluster.run_chunks(client, 1000.0, enumerate(range(count)), invert)


def test_one_lost_worker_costs_nothing_and_losing_all_stops_the_run(dask):
    workers = [dask.worker(), dask.worker()]
    with cluster.connect(dask.address, None) as client:
        client.wait_for_workers(2)
        found = {}
        for number, answers in run(client, 30):
            found[number] = answers
            if len(found) == 8:
                workers[0].kill()
        assert {number: one["value"] for number, one in found.items()} == {
            number: 1000 * number for number in range(30)
        }
        assert len({one["job"] for one in found.values()}) == 2  # one copy on each
        answers = run(client, 30)
        next(answers)
        workers[1].kill()
        with pytest.raises(OSError, match=r"No worker has answered for 4 s.*resume"):
            list(answers)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["frozen worker", "lost scheduler"])
def test_a_slow_worker_is_waited_for_and_a_silent_cluster_is_not(dask, fault):
    worker = dask.worker()
    with cluster.connect(dask.address, None) as client:
        answers = run(client, 5, seconds=7)
        next(answers)
        dask.scheduler.kill() if fault == "lost scheduler" else worker.send_signal(signal.SIGSTOP)
        with pytest.raises(OSError, match="resume"):
            list(answers)


@pytest.mark.slow
def test_a_worker_with_other_source_is_refused_at_the_start_or_when_it_joins(dask, tmp_path):
    copy = shutil.copytree(Path(geozoo.__file__).parent, tmp_path / "other" / "geozoo")
    with (copy / "errors.py").open("a") as file:
        file.write("# edited")
    dask.worker()
    with cluster.connect(dask.address, None) as client:
        answers = run(client, 3000)
        next(answers)
        dask.worker(PYTHONPATH=str(copy.parent))
        with pytest.raises(InputError, match="another version"):
            list(answers)
    with pytest.raises(InputError, match="another version"), cluster.connect(dask.address, None):
        pass
