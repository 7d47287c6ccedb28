"""Resuming, locking and sealing, with the tasks run in this process."""

import json
import os
import subprocess
import sys
import time
import warnings
from dataclasses import asdict, replace

import pytest
import xarray as xr

from cluster import (
    ClusterError,
    Job,
    Refused,
    Store,
    Task,
    check_free,
    check_present,
    check_sums,
    read_status,
    scratch_job,
)
from cluster.state.lock import LEASE_SECONDS, Claim
from cluster.state.progress import Tally
from tests.cluster.toy import INPUTS, environment, read_squares, run_squares, squares, write_squares


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "result.zarr")


def begin(store, count=2, fingerprint=INPUTS, overwrite=False):
    with Job(store, fingerprint, overwrite=overwrite) as job:
        job.run("squares", squares(count))
    return job


def fail(shelf, error):
    raise error


def leave_claim(store, claim):
    store.write(f".job/claims/{claim.token}", json.dumps(asdict(claim)).encode())


def test_a_second_run_does_only_the_missing_and_the_damaged_tasks(url):
    files = begin(Store(url), 3).shelf.files
    name = files.entries()[0]
    files.write(name, files.read(name)[:-1])
    with pytest.raises(ClusterError, match="unfinished"):
        check_present(Store(url))
    with Job(Store(url), INPUTS) as job:
        write_squares(job, 5)
    assert (job.resumed, job.costs["squares"].tasks, job.costs["squares"].reused) == (True, 5, 2)
    assert read_squares(url) == [0, 1, 4, 9, 16]
    assert Store(url).entries() == ["checksums", "numbers", "zarr.json"]
    assert check_sums(Store(url)) == 6
    assert read_status(Store(url)).state == "complete"


def test_plain_xarray_opens_a_finished_store_without_a_warning(store):
    run_squares(store)
    with warnings.catch_warnings(action="error"):
        tree = xr.open_datatree(store.url, engine="zarr", consolidated=False)
    assert tree.attrs == {"status": "complete"}
    assert tree["numbers/square"].values.tolist() == [0, 1, 4, 9]


def test_a_changed_fingerprint_is_refused_by_name_and_its_work_is_never_reused(store):
    begin(store)
    changed = INPUTS | {"code": "2"}
    with pytest.raises(Refused, match=r"changed since: code\."):
        check_free(store, changed)
    with pytest.raises(Refused, match=r"changed since: code\."):
        begin(store, fingerprint=changed)
    assert begin(store, fingerprint=changed, overwrite=True).costs["squares"].reused == 0
    assert len((store / ".job/shelf").entries()) == 1


def test_mended_input_needs_no_overwrite_after_bad_input_but_does_after_a_crash(store):
    for error, fingerprint in ((ValueError("no such plan"), INPUTS), (KeyError("bug"), {"inputs": "mended"})):
        with pytest.raises(type(error)), Job(store, fingerprint) as job:
            job.run("squares", [*squares(1), Task("bad", fail, (error,))])
        assert read_status(store).state == "failed"
        assert error.args[0] in read_status(store).failure
    with pytest.raises(Refused, match="unfinished run"):
        check_free(store, INPUTS)


def test_a_finished_result_is_replaced_only_when_asked_and_only_by_a_finished_one(url):
    run_squares(url, 6)
    with pytest.raises(Refused, match="finished result"):
        run_squares(url, 6)
    begin(Store(url), overwrite=True)
    check_sums(Store(url))
    assert read_squares(url) == [0, 1, 4, 9, 16, 25]
    run_squares(url, 2, offset=1, overwrite=True)
    assert read_squares(url) == [1, 2]
    assert check_sums(Store(url)) == 4


@pytest.mark.parametrize("name", ["result.zarr", "result.zarr/thesis.tex", "result.zarr/zarr.json"])
def test_what_is_not_our_store_is_never_touched(tmp_path, store, name):
    Store(tmp_path).write(name, b"precious")
    with pytest.raises(Refused, match="never replaced"):
        run_squares(store, overwrite=True)
    assert Store(tmp_path).sizes() == {name: 8}


def test_a_users_own_file_in_a_store_survives_an_overwrite(store):
    run_squares(store)
    store.write("report.html", b"precious")
    check_sums(store)
    run_squares(store, offset=1, overwrite=True)
    assert store.read("report.html") == b"precious"


def test_a_place_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Refused, match="Cannot write"):
        begin(Store(tmp_path / "file" / "result.zarr"))


def test_a_store_in_use_is_refused_even_with_overwrite(url):
    with Job(Store(url), INPUTS):
        with pytest.raises(Refused, match=f"in use by process {os.getpid()}"):
            begin(Store(url), overwrite=True)
        assert read_status(Store(url)).state == "running"
    assert read_status(Store(url)).state == "interrupted"


def test_a_dead_drivers_claim_is_recovered_though_its_number_now_names_a_living_process(store):
    living = Claim("theirs")
    leave_claim(store, living)
    with pytest.raises(Refused, match="in use"):
        check_free(store, INPUTS)
    leave_claim(store, replace(living, started=living.started - 60))
    run_squares(store)
    assert ".job" not in store.entries()


def test_a_claim_from_another_machine_holds_until_its_lease_runs_out(store):
    leave_claim(store, Claim("theirs", machine="node7"))
    with pytest.raises(Refused, match="on node7"):
        check_free(store, INPUTS)
    leave_claim(store, Claim("theirs", machine="node7", renewed=time.time() - LEASE_SECONDS - 1))
    run_squares(store)


def test_a_run_that_has_lost_its_claim_publishes_nothing(store):
    with pytest.raises(ClusterError, match="no longer holds"), Job(store, INPUTS) as job:
        (store / ".job/claims").clear()
        write_squares(job, 2)
    assert not store.exists("zarr.json")


def test_a_change_to_any_file_of_a_result_is_caught(store):
    run_squares(store)
    for name in store.sizes():
        whole = store.read(name)
        store.write(name, whole[:-3], bytes([whole[-3] ^ 1]), whole[-2:])
        for check in (check_sums, check_present) if name.endswith(".json") else (check_sums,):
            with pytest.raises(ClusterError, match=f"damaged: {name}"):
                check(store)
        store.write(name, whole[:-1])
        with pytest.raises(ClusterError, match=f"damaged: {name}"):
            check_present(store)
        store.delete([name])
        with pytest.raises(ClusterError, match=r"is missing|no checksums"):
            check_present(store)
        store.write(name, whole)
    check_sums(store)
    store.write("numbers/square/c/2", b"left over")
    assert read_status(store).state == "damaged"


DYING_AT_EACH_STEP = """
import itertools, os, signal, sys
import numpy, zarr
import cluster.job
from tests.cluster.toy import run_squares

def die_at(step, changes=("os.rename", "os.remove", "os.rmdir", "os.link")):
    steps = itertools.count()
    sys.addaudithook(lambda event, _: event in changes and next(steps) == step and os.kill(os.getpid(), signal.SIGKILL))

for step in itertools.count():
    if not os.fork():
        run_squares(f"{step}.zarr", 3)
        die_at(step)
        run_squares(f"{step}.zarr", 2, offset=1, overwrite=True)
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.mark.system
def test_a_driver_killed_at_any_change_to_the_store_leaves_the_old_result_the_new_or_none_and_resumes(tmp_path):
    subprocess.run([sys.executable, "-c", DYING_AT_EACH_STEP], cwd=tmp_path, env=environment(), check=True)
    seen = []
    for path in tmp_path.iterdir():
        try:
            check_sums(Store(path))
            seen.append(read_squares(path))
        except ClusterError as error:
            assert "unfinished" in str(error)
            assert not (path / "zarr.json").exists()
            seen.append([])
        run_squares(path, 2, offset=1, overwrite=True)
        assert read_squares(path) == [1, 2]
        assert Store(path).entries() == ["checksums", "numbers", "zarr.json"]
    assert set(map(tuple, seen)) == {(0, 1, 4), (1, 2), ()}


def test_running_again_clears_up_after_a_job_that_was_killed_when_all_but_done(store):
    run_squares(store)
    store.write(".job/shelf/0/left-over", b"")
    with pytest.raises(Refused, match="finished result"):
        run_squares(store)
    assert ".job" not in store.entries()


def test_the_time_left_is_judged_by_this_runs_pace_and_not_by_work_found_done():
    tally = Tally()
    tally.total = 1000
    tally.add(800)
    tally.add(50, seconds=600)
    assert tally.status().progress() == "starting, 85% done, about 30 min left"


def test_a_scratch_job_leaves_nothing(tmp_path, store):
    with scratch_job(beside=store) as job:
        job.run("squares", squares(3))
        assert job.shelf.load("square/2")["value"] == 4
        assert job.store.url.startswith(str(tmp_path))
    assert not list(tmp_path.iterdir())


def test_a_place_with_no_job_has_no_status(store):
    with pytest.raises(Refused, match="no job"):
        read_status(store)
