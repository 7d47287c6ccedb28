"""What differs between operating systems. This file uses nothing that Windows lacks, so it is the one to run there."""

import asyncio
import subprocess
import sys
import threading
import time
import zipfile

import psutil
import pytest
import xarray as xr
from zarr.core.sync import sync

import pbr
from cluster import Store, cancel, check_sums, read_status
from pbr.files.formats import sources
from tests.cluster.toy import PATIENCE, ROOT, ended, environment, read_squares, run_squares, until


def command(*arguments):
    return [sys.executable, "-m", "pbr", *map(str, arguments)]


def run(folder, *arguments):
    done = subprocess.run(
        command(*arguments), cwd=folder, env=environment(), capture_output=True, encoding="utf-8", timeout=5 * PATIENCE
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert "distributed" not in done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def results(company, tmp_path_factory):
    return pbr.run(company, tmp_path_factory.mktemp("platform") / "résultats 1.zarr", workers=1)


def test_zarrs_loop_finds_work_whose_wake_up_was_lost(tmp_path, monkeypatch):
    async def running():
        return asyncio.get_running_loop()

    monkeypatch.setattr("cluster.storage.store.WINDOWS", True)
    Store(tmp_path).zarr()
    loop, done = sync(running()), threading.Event()
    time.sleep(0.1)  # for the loop to fall asleep
    loop.call_soon(done.set)  # which, unlike call_soon_threadsafe, does not wake it
    assert done.wait(PATIENCE)


def test_a_store_may_be_named_by_a_file_url_and_lists_its_files_with_slashes(tmp_path):
    run_squares((tmp_path / "out").as_uri())
    assert "numbers/square/c/0" in Store(tmp_path / "out").sizes()
    assert read_squares(tmp_path / "out") == [0, 1, 4, 9]


def test_a_file_is_replaced_though_a_reader_has_it_open_for_a_moment(tmp_path):
    store = Store(tmp_path)
    store.write("status", b"old")
    reader = store.open("status")
    threading.Timer(0.05, reader.close).start()
    store.write("status", b"new")
    assert store.read("status") == b"new"


def test_part_of_a_file_too_large_for_memory_is_read_without_disturbing_its_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "IN_MEMORY", 4)
    (tmp_path / "file").write_bytes(b"01234\r\n\x1a89")
    source = sources.open_file(tmp_path / "file", "file")
    stream = source.stream()
    assert (stream.read(2), source.read(4, 5), stream.read(2)) == (b"01", b"4\r\n\x1a8", b"23")


def test_a_store_that_linux_wrote_has_its_checksums(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/results/released/format-1.zip") as archive:
        archive.extractall(tmp_path)
    assert check_sums(Store(tmp_path / "results.zarr")) > 100


@pytest.mark.system
def test_a_killed_run_leaves_no_worker_and_resumes_to_the_same_figures(tmp_path, company, results):
    store, arguments = Store(tmp_path / "results.zarr"), ("run", company, "--workers", 2)
    with subprocess.Popen(command(*arguments), cwd=tmp_path, env=environment(), stderr=subprocess.DEVNULL) as driver:
        until(lambda: (store / ".job/shelf").sizes() or driver.poll() is not None)
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
    until(lambda: all(map(ended, family)))
    assert read_status(store).state == "died"
    run(tmp_path, *arguments)
    xr.testing.assert_identical(pbr.open_results(store.url).summary, results.summary)
    assert store.entries() == Store(results.path).entries()


@pytest.mark.system
def test_a_submitted_run_is_cancelled_and_submitted_again(tmp_path, company, results):
    store = Store(tmp_path / "results.zarr")
    run(tmp_path, "submit", company, "--workers", 1)
    until(lambda: read_status(store).state != "queued")
    assert "cancelled" in str(cancel(store))  # the run could end in the time that a new process takes to start
    run(tmp_path, "submit", company, "--workers", 1)
    until(lambda: read_status(store).state not in ("queued", "running"))
    assert run(tmp_path, "status", store).split() == ["state", "complete"]
    assert pbr.open_results(store.url).reserve == results.reserve


@pytest.mark.system
def test_a_result_is_verified_and_its_documents_are_written_and_replaced(tmp_path, results):
    assert "match their checksums" in run(tmp_path, "verify", results.path)
    for verb, name in (("report", "report.html"), ("export", "policies.xlsx"), ("export", "policies.parquet")):
        (tmp_path / name).write_text("old")
        run(tmp_path, verb, results.path, "--out", name, "--overwrite")
        assert (tmp_path / name).stat().st_size > 1000


@pytest.mark.system
def test_the_laws_signs_reach_a_pipe(tmp_path, company):
    assert "§" in run(tmp_path, "explain", company, "000001")
