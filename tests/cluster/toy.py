"""A small job with no insurance in it, and the means to watch real processes."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from cluster import Job, Store, Task

ROOT = Path(__file__).parents[2]
INPUTS = {"inputs": "1", "code": "1"}
PATIENCE = 180
"""Seconds. Only a failing test waits this long."""


def square(shelf, number):
    return {"value": np.array([number**2]), "pid": np.array(os.getpid())}


def squares(count, prefix="square"):
    return (Task(f"{prefix}/{number}", square, (number,)) for number in range(count))


def wait_for_file(shelf, path):
    Path(f"{path}.{os.getpid()}.waiting").touch()
    until(Path(path).exists)
    return {"pid": np.array(os.getpid())}


def write_squares(job, count, offset=0):
    import zarr

    job.run("squares", squares(count))
    root = zarr.open_group(job.output.zarr(), mode="w")
    array = root.create_group("numbers").create_array(
        "square", shape=(count,), chunks=(2,), dtype="i8", dimension_names=["n"]
    )
    array[:] = np.concatenate([job.shelf.load(f"square/{number}")["value"] for number in range(count)]) + offset
    job.finish(lambda: root.attrs.update(status="complete"))


def run_squares(url, count=4, offset=0, client=None, overwrite=False):
    with Job(Store(url), {"inputs": f"{count} {offset}"}, client, overwrite, progress=False) as job:
        write_squares(job, count, offset)
    return job


def read_squares(url):
    import zarr

    return zarr.open_group(Store(url).zarr(), mode="r")["numbers/square"][:].tolist()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found


def ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**more):
    paths = filter(None, [more.pop("PYTHONPATH", None), os.environ.get("PYTHONPATH"), ROOT])
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))} | more


@contextmanager
def started(*arguments, log, cwd=None, **variables):
    """`python ARGUMENTS`, killed at the end with all that it has started."""
    with Path(log).open("ab") as output:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=cwd,
            env=environment(**variables),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def dask_worker(*arguments, **options):
    """Dask's own command. Without these addresses its web server would listen on every interface."""
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    return started("-m", "dask", "worker", *arguments, *loopback, "--nthreads", 1, "--no-nanny", **options)


def dask_scheduler(*arguments, **options):
    loopback = ["--host", "127.0.0.1", "--port", 0, "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    return started("-m", "dask", "scheduler", *arguments, *loopback, **options)


def make_certificates(folder):
    from distributed import Security

    made = Security.temporary()
    folder.mkdir(exist_ok=True)
    (folder / "cert.pem").write_text(made.tls_client_cert)
    (folder / "key.pem").write_text(made.tls_client_key)
    return {"ca_file": str(folder / "cert.pem"), "cert": str(folder / "cert.pem"), "key": str(folder / "key.pem")}
