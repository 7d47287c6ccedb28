"""Judging workers from the scheduler's account of them."""

import pytest

from cluster.workers import patience
from cluster.workers.roster import Roster


def worker(last_seen, status="running"):
    return {"nthreads": 2, "last_seen": last_seen, "status": status}


@pytest.fixture
def roster():
    return Roster(seconds_to_be_stuck=600)


def test_paused_and_retiring_workers_are_not_counted_until_they_run_again(roster):
    roster.update({"a": worker(0), "b": worker(0, "paused"), "c": worker(0, "closing_gracefully")}, {}, now=0)
    assert (roster.healthy, roster.threads, roster.ailing()) == (["a"], 2, "1 paused, 1 retiring")
    assert not roster.misleading()
    roster.update({"a": worker(1), "b": worker(1)}, {}, now=1)
    assert (roster.healthy, roster.last_departure) == (["a", "b"], 1)


def test_a_worker_is_frozen_by_its_heartbeat_whatever_the_two_clocks_read(roster):
    roster.update({"a": worker(9000), "frozen before": worker(8000)}, {}, now=0)
    assert (roster.healthy, roster.misleading()) == (["a"], True)
    roster.update({"a": worker(9000)}, {}, now=31)
    assert roster.ailing() == "1 not answering"
    roster.update({"a": worker(9032)}, {}, now=32)
    assert roster.healthy == ["a"]


def test_a_worker_is_stuck_only_while_it_gives_up_none_of_its_tasks(roster):
    for now, busy in ((0, "xy"), (400, "yz"), (800, "z")):
        roster.update(
            {"busy": worker(now), "idle": worker(now), "stuck": worker(now)}, {"busy": busy, "stuck": "s"}, now
        )
    assert (roster.healthy, roster.ailing()) == (["busy", "idle"], "1 stuck in a task")
    roster.update({"stuck": worker(801)}, {}, now=801)
    assert roster.healthy == ["stuck"]


def test_time_for_which_the_driver_slept_is_not_counted(monkeypatch):
    readings = iter([100.0, 101.0, 30_000.0])
    monkeypatch.setattr(patience, "time", type("time", (), {"monotonic": readings.__next__}))
    clock = patience.Clock()
    assert [clock(), clock()] == [1.0, 1.0 + patience.LONGEST_GAP]
