"""A real valuation gives the same bits whatever befalls it, and a spoiled store is caught."""

import os
import shutil
import signal
import subprocess

import psutil
import pytest

import pbr
from cluster import Job, Store, read_status
from tests.cluster.runs import FIRST_TASK, MIDWAY, bits
from tests.cluster.toy import PATIENCE, ended, until

pytestmark = pytest.mark.system


def test_a_killed_worker_changes_no_bit_and_nothing_listens_beyond_loopback(rig, company, undisturbed):
    with rig.start("run", company, "--workers", 2, PAUSE_AT=MIDWAY) as driver:
        worker = rig.paused(driver)
        family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        listening = [found.laddr.ip for member in family for found in member.net_connections() if not found.raddr]
        assert worker != driver.pid
        os.kill(worker, signal.SIGKILL)
        assert driver.wait(PATIENCE) == 0, rig.lines("log")
    assert bits(rig.parent / "results.zarr") == bits(undisturbed)
    assert set(listening) == rig.hosts() == {"127.0.0.1"}
    assert not any("distributed" in line or "Traceback" in line for line in rig.lines("log"))


def test_tasks_run_twice_change_no_bit(tmp_path, company, undisturbed, monkeypatch):
    def again_and_side_by_side(job, stage, tasks, total=None, run=Job.run):
        run(job, stage, tasks)
        job.shelf.discard([task.key for task in tasks])
        run(job, stage, [task for task in tasks for _ in range(2)])

    monkeypatch.setattr(Job, "run", again_and_side_by_side)
    pbr.run(company, tmp_path / "results.zarr", workers=2)
    assert bits(tmp_path / "results.zarr") == bits(undisturbed)


def test_ctrl_c_stops_everything_and_the_same_command_resumes(rig, company, undisturbed):
    store, command = Store(rig.parent / "results.zarr"), ("run", company, "--workers", 2)
    with rig.start(*command, PAUSE_AT=MIDWAY) as driver:
        rig.paused(driver)
        with pytest.raises(pbr.InputError, match=f"in use by process {driver.pid}"):
            pbr.run(company, store.url, overwrite=True)
        family = psutil.Process(driver.pid).children(recursive=True)
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(PATIENCE) == 130
    assert all(map(ended, family))
    assert "Traceback" not in "".join(rig.lines("log"))
    assert read_status(store).state == "interrupted"
    rig.pbr(*command)
    assert bits(store) == bits(undisturbed)


def test_a_driver_killed_outright_again_and_again_redoes_only_unfinished_work(rig, company, undisturbed):
    store, command = Store(rig.parent / "results.zarr"), ("run", company, "--workers", 2)
    writing, placing = r"/output/.*/stochastic/assets/c/", r"results\.zarr/zarr\.json"
    saved = []
    for point in (FIRST_TASK, MIDWAY, writing, placing):
        with rig.start(*command, PAUSE_AT=point) as driver:
            rig.paused(driver)
            family = psutil.Process(driver.pid).children(recursive=True)
            driver.kill()
        until(lambda family=family: all(map(ended, family)))
        assert read_status(store).state == "died"
        with pytest.raises(pbr.InputError, match="unfinished"):
            pbr.open_results(store.url)
        saved.append({name for _, name in rig.shelved() if not name.startswith("written")})
        rig.renew()
    rig.pbr(*command)
    assert bits(store) == bits(undisturbed)
    assert store.entries() == Store(undisturbed).entries()
    assert all(saved[:3])
    assert not saved[1] & saved[2]
    assert not saved[3]


def test_a_run_resumes_on_other_workers_but_never_on_changed_inputs_settings_or_code(rig, company, undisturbed):
    valuation = shutil.copytree(company.parent, rig.parent / "company") / company.name
    failed = rig.pbr("run", valuation, "--workers", 1, status=1, NO_SPACE_FOR=r"/output/.*/stochastic/assets/c/")
    assert "No space left on device" in failed.stderr
    assert "No space left on device" in rig.pbr("status", "results.zarr", status=1).stdout

    for name, old, new, blamed in (
        ("inforce.csv", ",M,", ",F,", "inforce.csv"),
        ("bonds.csv", "0.056", "0.057", "bonds.csv"),
        ("valuation.toml", "per_policy = 70", "per_policy = 71", "settings"),
    ):
        text = valuation.with_name(name).read_text()
        valuation.with_name(name).write_text(text.replace(old, new, 1))
        with pytest.raises(pbr.InputError, match=f"changed since: .*{blamed}"):
            pbr.run(valuation, rig.parent / "results.zarr")
        valuation.with_name(name).write_text(text)

    edited = rig.parent / "edited"
    shutil.copytree(pbr.__path__[0], edited / "pbr")
    with (edited / "pbr" / "errors.py").open("a") as source:
        source.write("# a later version\n")
    refused = rig.pbr("run", valuation, "--out", rig.parent / "results.zarr", cwd=edited, status=2)
    assert "changed since: pbr." in refused.stderr

    rig.pbr("run", valuation, "--workers", 2)
    assert bits(rig.parent / "results.zarr") == bits(undisturbed)


def test_a_disk_that_really_fills_stops_the_run_and_loses_nothing(rig, company, undisturbed):
    own_mounts = ["unshare", "--map-root-user", "--mount"]
    trial = [*own_mounts, "mount", "-t", "tmpfs", "disk", rig.folder]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("this system does not let a user mount a small disk")
    script = """
        mkdir disk && mount -t tmpfs -o size=512k disk disk
        "$@"; test $? = 1 && mount -o remount,size=1g disk && "$@" && cp -r disk/results.zarr .
    """
    done = rig.pbr("run", company, "--out", "disk/results.zarr", within=[*own_mounts, "sh", "-c", script, "sh"])
    assert "No space left on device" in done.stderr
    assert bits(rig.parent / "results.zarr") == bits(undisturbed)


def test_a_flipped_byte_and_a_deleted_chunk_are_caught(rig, undisturbed):
    store = shutil.copytree(undisturbed, rig.parent / "results.zarr")
    chunk = store / "summary/reserve/c/0"
    spoiled = bytearray(chunk.read_bytes())
    spoiled[len(spoiled) // 2] ^= 1
    chunk.write_bytes(spoiled)
    assert "summary/reserve/c/0 does not match its checksum" in rig.pbr("verify", store, status=2).stderr
    with pytest.raises(pbr.InputError, match="damaged"):
        pbr.open_results(store).summary["reserve"].load()
    chunk.unlink()
    with pytest.raises(pbr.InputError, match="summary/reserve/c/0 is missing"):
        pbr.open_results(store)


def test_a_submitted_run_is_followed_cancelled_and_resumed(rig, company, undisturbed):
    store, command = Store(rig.parent / "results.zarr"), ("submit", company, "--workers", 2)
    rig.pbr(*command, PAUSE_AT=MIDWAY)
    worker = psutil.Process(rig.paused())
    until(lambda: read_status(store).done)
    shown = rig.pbr("status", "results.zarr").stdout
    assert "running" in shown
    assert "% done" in shown
    assert "cancelled" in rig.pbr("cancel", "results.zarr").stdout
    assert ended(worker)
    rig.pbr(*command)
    until(lambda: read_status(store).state not in ("queued", "running"))
    assert rig.pbr("status", "results.zarr").stdout.split() == ["state", "complete"]
    assert bits(store) == bits(undisturbed)
    assert store.entries() == Store(undisturbed).entries()
    assert "ulsg" in (rig.parent / "results.zarr.log").read_text()


def test_bad_input_is_refused_before_anything_is_submitted(rig, company):
    assert "no [cluster.profiles.big]" in rig.pbr("submit", company, "--profile", "big", status=2).stderr
    assert not list(rig.parent.glob("results.zarr*"))
