"""Workers that pause, retire, freeze or die together, and a scheduler that falls silent. The limits are cut short."""

import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import LocalCluster, Status

from cluster import Cancelled, ClusterError, ClusterSettings, Job, Store, Task, cancel, connect, read_status
from cluster.workers import connection, dispatch, line, roster, terms
from tests.cluster.toy import INPUTS, PATIENCE, dask_scheduler, square, squares, until

pytestmark = pytest.mark.system


@pytest.fixture(autouse=True)
def short_limits(monkeypatch):
    monkeypatch.setattr(roster, "SECONDS_TO_BE_FROZEN", 3.0)
    monkeypatch.setattr(terms, "SECONDS_TO_VET", 1.0)
    monkeypatch.setattr(line, "SECONDS_TO_GATHER", 1.0)
    monkeypatch.setattr(dispatch, "SECONDS_OF_CALM", 3.0)
    monkeypatch.setattr(dispatch, "SECONDS_BETWEEN_LOOKS", 0.2)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "result.zarr")


@contextmanager
def local(count, wait_minutes=None):
    """A client, and the process of each worker by its address."""
    with connect(ClusterSettings(workers=count, wait_minutes=wait_minutes), preload=[__name__]) as client:
        client.wait_for_workers(count, timeout=PATIENCE)
        yield client, client.run(os.getpid)


@contextmanager
def running(store, client, tasks):
    """A job in the background. Its future gives the values, in the order of the tasks."""

    def run():
        with Job(store, INPUTS, client, progress=False) as job:
            job.run("stage", tasks)
            return [job.shelf.load(task.key)["value"].item() for task in tasks]

    pool = ThreadPoolExecutor(1)
    future = pool.submit(run)
    until(lambda: future.done() or store.exists(".job/status.json"))
    yield future
    pool.shutdown(wait=False)


def ailing_once(shelf, number, marker, ailment):
    """The first worker to take such a task falls ill in it."""
    try:
        marker.symlink_to(str(os.getpid()))
    except FileExistsError:
        return square(shelf, number)
    ailment()
    return square(shelf, number)


def take_status(status):
    from distributed import get_worker

    worker = get_worker()
    worker.loop.add_callback(setattr, worker, "status", status)
    until(lambda: worker.status == status)


AILMENTS = {
    "paused": lambda: take_status(Status.paused),
    "retiring": lambda: take_status(Status.closing_gracefully),
    "frozen": lambda: os.kill(os.getpid(), signal.SIGSTOP),
    "stuck": lambda: threading.Event().wait(),
}


@pytest.mark.parametrize("ailment", AILMENTS)
def test_an_ailing_workers_tasks_go_to_a_healthy_one(store, tmp_path, monkeypatch, ailment):
    if ailment == "stuck":
        monkeypatch.setattr(terms.Terms, "standstill_seconds", 3.0)
    tasks = [Task(f"n/{n}", ailing_once, (n, tmp_path / "marker", AILMENTS[ailment])) for n in range(20)]
    with local(2) as (client, _):
        # Dask may itself move a task that has not started, and must not be what saves this job.
        client.sync(client.cluster.scheduler.extensions["stealing"].stop)
        with running(store, client, tasks) as job:
            assert job.result(PATIENCE) == [n**2 for n in range(20)]
    assert (tmp_path / "marker").is_symlink()


def test_a_worker_frozen_before_the_run_does_not_hold_it_up(store):
    with local(2) as (client, pids):
        os.kill(min(pids.values()), signal.SIGSTOP)
        with connect(client=client), running(store, client, list(squares(20))) as job:
            assert job.result(PATIENCE) == [n**2 for n in range(20)]


def test_the_status_says_that_the_only_worker_is_paused_and_the_wait_has_an_end(store, tmp_path):
    tasks = [Task(f"n/{n}", ailing_once, (n, tmp_path / "marker", AILMENTS["paused"])) for n in range(6)]
    with local(1, wait_minutes=0.08) as (client, _), running(store, client, tasks) as job:
        until(lambda: "waiting for a healthy worker (1 paused)" in str(read_status(store)))
        with pytest.raises(ClusterError, match=r"wait_minutes.*1 paused"):
            job.result(PATIENCE)
    assert "waiting" not in str(read_status(store))


def held(shelf, number, folder):
    Path(folder, f"{os.getpid()}.holding").touch()
    until(Path(folder, "go").exists)
    return square(shelf, number)


def test_the_status_names_the_task_that_a_run_is_waiting_for(store, tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "SECONDS_BEFORE_TELLING", 0.0)
    with local(1) as (client, pids), running(store, client, [Task("slow", held, (3, tmp_path))]) as job:
        until(lambda: f"waiting for the task 'slow' on {min(pids)}" in str(read_status(store)))
        (tmp_path / "go").touch()
        assert job.result(PATIENCE) == [9]


def test_workers_that_die_one_after_another_with_a_task_are_one_incident(store, tmp_path):
    with local(6) as (client, _), running(store, client, [Task("unlucky", held, (3, tmp_path))]) as job:
        for _ in range(4):  # as many as Dask allows
            (holder,) = until(lambda: list(tmp_path.glob("*.holding")))
            holder.unlink()
            os.kill(int(holder.stem), signal.SIGKILL)
        (tmp_path / "go").touch()
        assert job.result(PATIENCE) == [9]


def dozing(shelf, number, grown):
    time.sleep(0 if grown.exists() else 0.5)
    return square(shelf, number)


def test_an_adaptive_cluster_grows_to_its_maximum(store, tmp_path):
    tasks = [Task(f"n/{n}", dozing, (n, tmp_path / "grown")) for n in range(600)]
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **loopback) as cluster:
        cluster.adapt(minimum=0, maximum=8, interval="200ms")
        with cluster.get_client() as theirs, connect(client=theirs), running(store, theirs, tasks) as job:
            until(lambda: job.done() or len(cluster.scheduler.workers) == 8)
            assert not job.done()
            (tmp_path / "grown").touch()
            assert job.result(PATIENCE) == [n**2 for n in range(600)]


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler's process, which has no workers, and its address."""
    file = tmp_path / "scheduler.json"
    with dask_scheduler("--scheduler-file", file, log=tmp_path / "log") as process:
        until(lambda: file.exists() and file.read_text().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


def test_a_frozen_scheduler_is_named_by_the_status_and_cannot_keep_a_job_from_being_cancelled(store, scheduler):
    process, address = scheduler
    with connect(scheduler=address) as client, running(store, client, list(squares(2))) as job:
        process.send_signal(signal.SIGSTOP)
        until(lambda: "waiting for the scheduler" in str(read_status(store)))
        assert cancel(store).state == "cancelled"
        with pytest.raises(Cancelled):
            job.result(PATIENCE)


def test_a_silent_scheduler_ends_the_run_and_is_not_waited_on_by_the_next(store, scheduler, monkeypatch):
    process, address = scheduler
    monkeypatch.setattr(terms, "LONGEST_SILENCE", 2.0)
    with connect(scheduler=address) as client, running(store, client, list(squares(2))) as job:
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(ClusterError, match="scheduler has not answered"):
            job.result(PATIENCE)
        monkeypatch.setattr(connection, "SECONDS_TO_CONNECT", 1)
        monkeypatch.setattr(connection, "SECONDS_TO_GREET", 1)
        for place in ({"scheduler": address}, {"client": client}):
            with pytest.raises(ClusterError, match="does not answer"), connect(**place):
                pass
    assert read_status(store).state == "failed"
