"""The local cluster, with real worker processes."""

import gc
import os
import signal
import threading
import tracemalloc
from contextlib import ExitStack

import psutil
import pytest
from pydantic import ValidationError

from cluster import ClusterError, ClusterSettings, Job, Refused, Store, Task, choose, connect, scratch_job
from tests.cluster.toy import INPUTS, PATIENCE, dask_worker, ended, square, squares, started, until, wait_for_file


class BadPlan(ValueError):
    pass


def refuse(shelf):
    raise BadPlan("no such plan", 7)


def discard(shelf, payload):
    return {}


def die(shelf):
    os.kill(os.getpid(), signal.SIGKILL)


def die_the_first_time(shelf, marker):
    if not marker.exists():
        marker.touch()
        die(shelf)
    return square(shelf, 5)


@pytest.fixture(scope="module")
def client():
    with connect(workers=2, preload=[__name__]) as client:
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client


def test_neither_the_driver_nor_its_scheduler_keeps_a_finished_task(client):
    count, size = 30, 2**20
    with scratch_job(client) as job:
        tracemalloc.start()
        job.run("large", (Task(f"large/{number}", discard, (os.urandom(size),)) for number in range(count)))
        gc.collect()
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert kept < count * size / 2


def test_tasks_are_drawn_only_as_workers_can_take_them(client):
    ahead = []

    def tasks(job):
        for drawn, task in enumerate(squares(60)):
            ahead.append(drawn - job.costs["squares"].tasks)
            yield task

    with scratch_job(client) as job:
        job.run("squares", tasks(job))
        values = [job.shelf.load(f"square/{number}") for number in range(60)]
    assert [value["value"].item() for value in values] == [number**2 for number in range(60)]
    assert os.getpid() not in {value["pid"].item() for value in values}
    assert max(ahead) <= 4
    until(lambda: not client.cluster.scheduler.tasks)


def test_a_tasks_exception_comes_back_as_itself(client):
    with pytest.raises(BadPlan) as raised, scratch_job(client) as job:
        job.run("bad", [*squares(3), Task("bad", refuse)])
    assert raised.value.args == ("no such plan", 7)


def test_a_killed_worker_is_replaced_and_its_task_is_redone(client, tmp_path):
    with scratch_job(client) as job:
        job.run("risky", [Task("risky", die_the_first_time, (tmp_path / "marker",))])
        assert job.shelf.load("risky")["value"] == 25
    client.wait_for_workers(2, timeout=PATIENCE)


def test_a_task_that_kills_every_worker_stops_the_job_by_name(client, monkeypatch):
    monkeypatch.setattr("cluster.workers.dispatch.SECONDS_OF_CALM", 0.0)
    with pytest.raises(ClusterError, match=r"'fatal'.*short of memory"), scratch_job(client) as job:
        job.run("fatal", [*squares(2), Task("fatal", die), *squares(2, "after")])
    client.wait_for_workers(2, timeout=PATIENCE)


def test_workers_use_one_thread_each(client):
    assert set(client.nthreads().values()) == {1}
    assert set(client.run(os.getenv, "OPENBLAS_NUM_THREADS").values()) == {"1"}


def test_a_worker_with_other_source_gets_no_work_if_late_and_is_refused_if_early(client, tmp_path, monkeypatch, capfd):
    for side in ("ours", "theirs"):
        (tmp_path / side).mkdir()
        (tmp_path / side / "toy_model.py").write_text(f"RATE = {side!r}")
    monkeypatch.syspath_prepend(tmp_path / "ours")
    client.run(lambda folder: __import__("sys").path.append(folder), str(tmp_path / "ours"))
    with ExitStack() as stack:
        with connect(client=client, packages=["toy_model"]), Job(Store(tmp_path / "out"), INPUTS, client) as job:
            address = client.scheduler.address
            late = stack.enter_context(dask_worker(address, log=tmp_path / "log", PYTHONPATH=tmp_path / "theirs"))
            client.wait_for_workers(3, timeout=PATIENCE)
            job.run("squares", squares(30))
            assert late.pid not in {job.shelf.load(f"square/{number}")["pid"].item() for number in range(30)}
        assert "gets no work: it has toy_model source" in capfd.readouterr().err
        with pytest.raises(Refused, match="it has toy_model source"), connect(client=client, packages=["toy_model"]):
            pass
    until(lambda: len(client.nthreads()) == 2)


def test_a_job_stops_when_its_client_is_closed_under_it(client, tmp_path):
    from distributed import Client

    theirs = Client(client.scheduler.address, set_as_default=False)
    closer = threading.Thread(target=lambda: (until(lambda: list(tmp_path.glob("*.waiting"))), theirs.close()))
    closer.start()
    try:
        with pytest.raises(ClusterError, match="scheduler was lost"), scratch_job(theirs) as job:
            job.run("waiting", [Task("waiting", wait_for_file, (tmp_path / "go",))])
    finally:
        (tmp_path / "go").touch()
        closer.join()


UNGUARDED_SCRIPT = """
import os, pathlib, time
import cluster

print("started", flush=True)

def linger(shelf):
    pathlib.Path("working").touch()
    time.sleep(600)

with cluster.connect(workers=2) as client, cluster.scratch_job(client, beside="out") as job:
    job.run("lingering", [cluster.Task("linger", linger)])
"""


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    with started("script.py", cwd=tmp_path, log=tmp_path / "log") as driver:
        until((tmp_path / "working").exists)
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
    assert len(family) >= 2
    until(lambda: all(map(ended, family)))
    assert (tmp_path / "log").read_text().count("started") == 1


def test_workers_that_cannot_start_stop_the_job():
    with (
        pytest.raises(ClusterError, match="did not start"),
        connect(workers=1, preload=["no_such_module"]) as client,
        scratch_job(client) as job,
    ):
        job.run("squares", squares(1))


PROFILE = {"system": "slurm", "jobs": 2, "cores": 4, "memory": "8GB"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"workers": 2, "scheduler": "127.0.0.1:8786"}, "Give only one"),
        ({"workers": 0}, "greater than or equal to 1"),
        ({"wokers": 2}, "Extra inputs"),
        ({"profile": "big"}, "None is defined"),
        ({"profiles": {"big": PROFILE}}, "either interface"),
        ({"profiles": {"big": PROFILE | {"host": "0.0.0.0"}}}, "not all of them"),
        ({"tls": {"ca_file": "a", "cert": "b", "key": "-----BEGIN PRIVATE KEY-----"}}, "not their contents"),
    ],
)
def test_unclear_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        ClusterSettings(**settings)


def test_a_keyword_replaces_the_settings_source_of_workers():
    settings = ClusterSettings(profile="big", profiles={"big": PROFILE | {"interface": "ib0"}})
    assert (choose(settings, workers=2).workers, choose(settings, workers=2).profile) == (2, None)
    assert choose(settings, workers=None).profile == "big"
    with pytest.raises(Refused, match="Give only one"):
        choose(settings, workers=2, scheduler="127.0.0.1:8786")
