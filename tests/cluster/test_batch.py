"""Profiles, through dask-jobqueue's local job class and stand-ins for the batch systems' commands."""

import os
import shutil
import signal
import stat
from pathlib import Path

import psutil
import pytest
from dask_jobqueue.local import LocalJob
from distributed import Client, Security

from cluster import (
    ClusterError,
    ClusterSettings,
    Refused,
    Store,
    cancel,
    connect,
    read_status,
    scratch_job,
    submit,
)
from cluster.workers import batch
from tests.cluster.toy import PATIENCE, ROOT, ended, read_squares, run_squares, squares, started, until

COMMANDS = {
    "slurm": ("sbatch", "Submitted batch job 41", "squeue", "scancel", ["#SBATCH -p long", "#SBATCH -A life"]),
    "pbs": ("qsub", "41.server", "qstat", "qdel", ["#PBS -q long", "#PBS -A life"]),
    "lsf": ("bsub", "Job <41> is submitted", "bjobs", "bkill", ["#BSUB -q long", '#BSUB -P "life"']),
}


def settings(tmp_path, **profile):
    basis = {"system": "slurm", "jobs": 1, "cores": 1, "memory": "2GB", "host": "127.0.0.1"}
    return ClusterSettings(profile="big", profiles={"big": basis | {"folder": str(tmp_path / "batch")} | profile})


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Defines a shell command. Every batch command is a stand-in, so no real one can be reached."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)

    def define(name, body):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    for submit_with, answer, show_with, cancel_with, _ in COMMANDS.values():
        define(submit_with, f"cat \"$@\" >> scripts; echo '{answer}'")
        define(show_with, "cat scripts")
        define(cancel_with, 'echo "$@" >> cancelled')
    define("lsid", "echo IBM Spectrum LSF 10.1")
    return define


def test_a_profile_uses_tls_replaces_a_lost_job_and_leaves_no_key(tmp_path, monkeypatch, command):
    monkeypatch.setattr(batch, "job_class", lambda profile: LocalJob)
    monkeypatch.setattr(batch, "SECONDS_TO_REJOIN", 0.0)
    monkeypatch.setattr(LocalJob, "_close_job", classmethod(_end_local_job))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    with connect(settings(tmp_path)) as client:
        address = client.scheduler.address
        assert address.startswith("tls://127.0.0.1:")
        (keys,) = (tmp_path / "batch").glob("keys-*")
        assert stat.S_IMODE(keys.stat().st_mode) == 0o700
        with pytest.raises(OSError, match=r"certificate|Timed out"):
            Client(address, security=Security.temporary(), timeout=2, set_as_default=False)
        with scratch_job(client) as job:
            job.run("before", squares(2))
            (first,) = client.cluster.workers.values()
            _kill_family(int(first.job_id))
            job.run("after", squares(2, "again"))
            assert job.shelf.load("again/1")["pid"] != job.shelf.load("square/1")["pid"]
        run_squares(tmp_path / "out", client=client)
    assert read_squares(tmp_path / "out") == [0, 1, 4, 9]
    assert not keys.exists()


def _kill_family(pid):
    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    for process in family:
        process.kill()
    until(lambda: all(map(ended, family)))


async def _end_local_job(cls, job_id, cancel_command):
    """dask-jobqueue's own kills the nanny alone, and fails if that has gone."""
    if int(job_id) in {child.pid for child in psutil.Process().children()}:
        _kill_family(int(job_id))


@pytest.mark.parametrize("system", COMMANDS)
def test_worker_jobs_carry_the_profile_and_are_withdrawn_at_the_end(tmp_path, command, system):
    profile = {
        "system": system,
        "jobs": 2,
        "cores": 4,
        "queue": "long",
        "account": "life",
        "prologue": ["module add x"],
    }
    with connect(settings(tmp_path, **profile)):
        pass
    scripts = Path("scripts").read_text()
    for words in (*COMMANDS[system][4], "module add x", "--nthreads 1", "--nworkers 4", "--tls-cert", "127.0.0.1:0"):
        assert scripts.count(words) == 2
    assert Path("cancelled").read_text().split() == ["41", "41"]


def test_a_batch_systems_refusal_is_passed_on(tmp_path, command):
    command("sbatch", "echo 'invalid partition' >&2; exit 1")
    with pytest.raises(Refused, match="invalid partition"), connect(settings(tmp_path)):
        pass
    with pytest.raises(Refused, match="invalid partition"):
        submit(Store("out"), ["-V"], "log", settings(tmp_path).profiles["big"])
    assert not Path("out").exists()


def test_bsubs_reason_for_a_refusal_is_passed_on(tmp_path, command):
    command("bsub", "grep -q '04:00:00' \"$@\" && echo '04:00:00: Bad RUNLIMIT specification' >&2; exit 255")
    with pytest.raises(Refused, match="Bad RUNLIMIT"), connect(settings(tmp_path, system="lsf", walltime="04:00:00")):
        pass


@pytest.mark.parametrize("reply", ["Submitted batch job 41 on cluster west2", "41;west2"])
def test_a_job_on_another_of_slurms_clusters_is_asked_after_and_withdrawn_there(tmp_path, command, reply):
    command("sbatch", f"cat \"$@\" >> scripts; echo '{reply}'")
    command("squeue", 'case "$*" in *--clusters=west2*) cat scripts;; *) echo "Invalid job id" >&2; exit 1;; esac')
    elsewhere = settings(tmp_path, directives=["--clusters=west2"])
    status = submit(Store("out"), ["-V"], "log", elsewhere.profiles["big"])
    assert (status.state, status.holder) == ("queued", "slurm job 41 on cluster west2")
    assert "waiting for slurm to start" in str(status)
    cancel(Store("out"))
    with connect(elsewhere):
        pass
    assert Path("cancelled").read_text().splitlines() == ["--clusters=west2 41"] * 2


def test_a_queued_driver_is_cancelled_even_where_its_batch_system_cannot_be_reached(tmp_path, command, capsys):
    submit(Store("out"), ["-V"], "log", settings(tmp_path).profiles["big"])
    command("squeue", "echo 'Unable to contact slurm controller' >&2; exit 1")
    assert cancel(Store("out")).state == "cancelled"
    assert "will do nothing when it starts" in capsys.readouterr().err
    with started("-c", "import os; os.system('sh scripts')", log="script.log") as job:
        job.wait(PATIENCE)
    assert not Path("log").read_text() + Path("script.log").read_text()
    assert read_status(Store("out")).state == "cancelled"


FROM_A_THREAD = """
from concurrent.futures import ThreadPoolExecutor
from cluster.settings import Profile
from cluster.workers.batch import job_class

profile = Profile(system="slurm", jobs=1, cores=1, memory="2GB", host="127.0.0.1")
assert ThreadPoolExecutor().submit(job_class, profile).result().submit_command == "sbatch"
"""


def test_a_profile_may_first_be_used_from_a_thread(command):
    with started("-c", FROM_A_THREAD, log="log") as script:
        assert script.wait(PATIENCE) == 0, Path("log").read_text()


@pytest.mark.system
def test_ctrl_c_under_a_profile_is_an_interruption(tmp_path, command, company):
    valuation = shutil.copytree(company.parent, tmp_path / "inputs") / company.name
    profile = 'system = "slurm"\njobs = 1\ncores = 1\nmemory = "2GB"\nhost = "127.0.0.1"\nfolder = "batch"\n'
    valuation.write_text(f"{valuation.read_text()}\n[cluster.profiles.big]\n{profile}")
    store = Store("results.zarr")
    with started("-m", "pbr", "run", valuation, "--profile", "big", log="log") as driver:
        until(lambda: store.exists(".job/status.json") and read_status(store).waiting == "workers")
        driver.send_signal(signal.SIGINT)
        assert driver.wait(PATIENCE) == 130
    assert read_status(store).state == "interrupted"
    assert Path("cancelled").read_text() == "41\n"


def test_jobs_that_all_end_before_connecting_stop_the_run(tmp_path, command, monkeypatch):
    monkeypatch.setattr(batch, "SECONDS_TO_REJOIN", 0.0)
    command("squeue", "echo 'Invalid job id specified' >&2; exit 1")
    with pytest.raises(ClusterError, match="ended before a worker"), connect(settings(tmp_path)) as client:
        run_squares("out", client=client)


def test_a_run_does_not_wait_for_workers_for_ever(tmp_path, command):
    impatient = settings(tmp_path, tls=False).model_copy(update={"wait_minutes": 0.001})
    with pytest.raises(ClusterError, match="No worker came"), connect(impatient) as client:
        run_squares("out", client=client)


@pytest.mark.parametrize("system", COMMANDS)
def test_a_queued_driver_holds_its_store_until_it_is_cancelled(tmp_path, command, system):
    status = submit(Store("out"), ["-c", "print(1)"], "log", settings(tmp_path, system=system).profiles["big"])
    assert (status.state, status.holder) == ("queued", f"{system} job 41")
    assert "-c 'print(1)'" in Path("scripts").read_text()
    with pytest.raises(Refused, match="in use"):
        run_squares("out")
    assert cancel(Store("out")).state == "cancelled"
    assert Path("cancelled").read_text() == "41\n"
    run_squares("out")


def test_another_job_with_the_same_number_is_not_cancelled(tmp_path, command):
    submit(Store("out"), ["-V"], "log", settings(tmp_path).profiles["big"])
    command("squeue", "echo someone-elses-job")
    assert read_status(Store("out")).state == "died"
    with pytest.raises(Refused, match="No job is running"):
        cancel(Store("out"))
    assert not Path("cancelled").exists()
