import signal
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from cluster import Cancelled, Job, Refused, Store, Task, cancel, read_status, submit
from cluster.state.lock import Claim, Lock
from tests.cluster.toy import INPUTS, PATIENCE, read_squares, run_squares, square, started, until


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "result.zarr")


def end_of(store):
    until(lambda: read_status(store).state not in ("queued", "running"))
    return read_status(store)


@pytest.mark.parametrize(
    ("program", "failure"),
    [
        ("raise SystemExit('row 7 has no plan')", "row 7 has no plan"),
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
    ],
)
def test_an_end_that_the_command_could_not_record_is_recorded_for_it(tmp_path, store, program, failure):
    submit(store, ["-c", program], tmp_path / "log")
    status = end_of(store)
    assert (status.state, status.log) == ("failed", str(tmp_path / "log"))
    assert failure in status.failure


def test_cancelling_stops_that_job_and_no_other(tmp_path, store):
    other = Store(tmp_path / "other.zarr")
    for place in (store, other):
        submit(place, ["-c", "import time; time.sleep(300)"], tmp_path / "log")
    try:
        with pytest.raises(Refused, match="in use"):
            submit(store, ["-V"], tmp_path / "log")
        assert cancel(store).state == "cancelled"
        assert read_status(other).state == "queued"
    finally:
        cancel(other)


def test_a_stranger_with_a_dead_drivers_number_is_left_alone(store):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
        Lock(store, "dead").write(replace(Claim("dead"), pid=stranger.pid, started=-60.0))
        with pytest.raises(Refused, match="No job is running"):
            cancel(store)
        stranger.communicate(b"\n")
    assert stranger.returncode == 0


ENDLESS_JOB = """
import itertools
from cluster import Job, Store, Task
with Job(Store("result.zarr"), {}, progress=False) as job:
    job.run("for ever", itertools.repeat(Task("same", lambda shelf: {"x": 1})))
"""


def test_a_frozen_driver_is_named_loses_its_store_when_cancelled_and_stops_on_waking(tmp_path, store, monkeypatch):
    for name in ("detach.SECONDS_TO_STOP", "detach.SECONDS_OF_GRACE", "state.status.SECONDS_TO_BE_STALE"):
        monkeypatch.setattr(f"cluster.{name}", 0.0)
    with started("-c", ENDLESS_JOB, cwd=tmp_path, log=tmp_path / "log") as driver:
        until(lambda: (store / ".job/shelf").sizes())
        driver.send_signal(signal.SIGSTOP)
        assert "waiting for the driver" in str(read_status(store))
        assert cancel(store).state == "cancelled"
        run_squares(store, overwrite=True)
        driver.send_signal(signal.SIGCONT)
        assert driver.wait(PATIENCE) == 1
    assert "no longer holds" in (tmp_path / "log").read_text()
    assert (read_status(store).state, read_squares(store)) == ("complete", [0, 1, 4, 9])


def test_a_job_that_was_not_submitted_can_be_cancelled_too(store):
    def tasks():
        while True:
            yield Task("same", square, (1,))

    canceller = threading.Thread(target=cancel, args=(store,))
    with pytest.raises(Cancelled), Job(store, INPUTS) as job:
        canceller.start()
        job.run("for ever", tasks())
    canceller.join()
    assert read_status(store).state == "cancelled"
