"""Workers, and drivers, as jobs of Slurm, PBS or LSF, through dask-jobqueue."""

import asyncio
import shlex
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

from cluster import queues
from cluster.errors import ClusterError, Refused
from cluster.settings import Certificates, ClusterSettings, Profile
from cluster.storage.paths import expanded
from cluster.workers.launcher import LOOPBACK
from cluster.workers.scheduler import Tend, close, own_client, scheduler_options, security

if TYPE_CHECKING:
    from distributed import Client

WORKER_NAME = "pbr-worker"
# The batch system limits memory. Near a limit of its own, a Dask worker with nothing to spill would pause for ever.
WORKER_OPTIONS = ("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0", "--memory-limit", "0")
SECONDS_TO_WITHDRAW = 120.0
SECONDS_TO_REJOIN = 30.0
"""Within a batch job, Dask restarts a worker that dies. Past this, the job itself has ended."""


def job_class(profile: Profile) -> Any:
    if sys.platform == "win32":
        raise Refused("A profile cannot be used on Windows. Run on the site's login node, or give --scheduler.")
    if not find_spec("dask_jobqueue") or not find_spec("cryptography"):
        raise Refused('A profile needs the jobqueue extra. In the checkout, run: pip install ".[jobqueue]"')
    # Importing it would make Ctrl-C exit with status 0, or fail outside the main thread, where no handler can be set.
    with patch.object(signal, "signal"):
        from dask_jobqueue import lsf, pbs, slurm
    kind: Any = {"slurm": slurm.SLURMJob, "pbs": pbs.PBSJob, "lsf": lsf.LSFJob}[profile.system]
    if shutil.which(kind.submit_command) is None:
        raise Refused(f"The profile is for {profile.system}, but this machine has no {kind.submit_command} command.")

    class Job(kind):
        """dask-jobqueue's own calls have no time limit, and drop bsub's reasons and the name of Slurm's cluster."""

        async def _submit_job(self, script_filename: str) -> str:
            if getattr(self, "use_stdin", False):
                return await asyncio.to_thread(queues.call, [self.submit_command], Path(script_filename).read_text())
            return await asyncio.to_thread(queues.call, [self.submit_command, script_filename])

        def _job_id_from_submit_output(self, out: str) -> str:
            return queues.batch_id_in(profile.system, out)

        @classmethod
        async def _close_job(cls, job_id: str | None, cancel_command: str) -> None:
            if job_id:
                with suppress(ClusterError):  # it has ended already
                    await asyncio.to_thread(queues.call, queues.about(shlex.split(cancel_command), job_id))

    return Job


def _folder(profile: Profile) -> Path:
    folder = expanded(profile.folder).absolute()
    if any(character.isspace() for character in str(folder)):
        raise Refused(f"The profile's folder {folder} has a space in it, which job scripts do not allow.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise Refused(f"Cannot make the profile's folder {folder}: {error.strerror}.") from error
    return folder


def _job_options(profile: Profile) -> dict[str, Any]:
    options = {
        "queue": profile.queue,
        "project" if profile.system == "lsf" else "account": profile.account,
        "walltime": profile.walltime,
        "python": profile.python,
        "job_extra_directives": list(profile.directives),
        "job_script_prologue": list(profile.prologue),
    }
    return {name: value for name, value in options.items() if value}


@contextmanager
def _certificates_for_one_run(folder: Path) -> Iterator[Certificates]:
    """They lie in a folder that only this user can open, and go when the run does."""
    from distributed import Security

    made = Security.temporary()
    with tempfile.TemporaryDirectory(prefix="keys-", dir=folder, ignore_cleanup_errors=True) as keys:
        cert, key = Path(keys, "cert.pem"), Path(keys, "key.pem")
        cert.write_text(made.tls_client_cert)
        key.write_text(made.tls_client_key)
        yield Certificates(ca_file=str(cert), cert=str(cert), key=str(key))


def _with_status(kind: Any) -> Any:
    """Dask asserts that a closed cluster's jobs say that they are closed, and dask-jobqueue's never do."""
    from distributed import Status

    class Job(kind):
        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return Job


def start_workers(stack: ExitStack, settings: ClusterSettings) -> tuple["Client", Tend]:
    """A scheduler in this process, and the profile's jobs in the queue."""
    profile = settings.profiles[str(settings.profile)]
    kind, folder = job_class(profile), _folder(profile)
    from dask_jobqueue.core import JobQueueCluster

    certificates = (settings.tls or stack.enter_context(_certificates_for_one_run(folder))) if profile.tls else None
    secure = security(certificates)
    network = {"host": profile.host} if profile.host else {"interface": profile.interface}
    with scheduler_options(settings) as options:
        try:
            cluster = JobQueueCluster(
                job_cls=_with_status(kind),
                job_name=WORKER_NAME,
                cores=profile.cores,
                processes=profile.cores,
                memory=profile.memory,
                interface=profile.interface,
                security=secure,
                log_directory=str(folder),
                worker_extra_args=list(WORKER_OPTIONS),
                scheduler_options=options | network,
                silence_logs=False,
                **_job_options(profile),
            )
        except (RuntimeError, ValueError, OSError) as error:
            raise Refused(f"The profile {settings.profile} cannot start: {error.__cause__ or error}") from error
    stack.callback(close, cluster, SECONDS_TO_WITHDRAW)
    client = own_client(stack, cluster, settings)
    keeper = Keeper(cluster, profile, folder)
    keeper.fill(Refused)
    return client, keeper.tend


class Keeper:
    """Keeps the profile's number of jobs in the queue, as they reach their time limit or lose their machine."""

    def __init__(self, cluster: Any, profile: Profile, logs: Path) -> None:
        self.cluster, self.profile, self.logs = cluster, profile, logs
        self.last_seen: dict[str, float] = {}
        self.asked = time.monotonic()

    def fill(self, failure: Callable[[str], Exception]) -> None:
        async def submit_jobs() -> None:
            await self.cluster  # `scale` would submit in the background, where a refusal is only logged

        while len(self.cluster.worker_spec) < self.profile.jobs:
            self.cluster.worker_spec.update(self.cluster.new_worker_spec())
        try:
            self.cluster.sync(submit_jobs)
        except Exception as error:
            raise failure(f"{self.profile.system} did not accept a job for workers: {error}") from error

    def tend(self) -> None:
        now = time.monotonic()
        names = [str(worker.name) for worker in list(self.cluster.scheduler.workers.values())]
        present = {name if self.profile.cores == 1 else name.rpartition("-")[0] for name in names}
        self.last_seen |= dict.fromkeys(present, now)
        if ended := [name for name, seen in self.last_seen.items() if now - seen > SECONDS_TO_REJOIN]:
            for name in ended:
                del self.last_seen[name]
                self.cluster.worker_spec.pop(name, None)
                if (job := self.cluster.workers.pop(name, None)) is not None:
                    self.cluster.sync(job.close)
            self.fill(ClusterError)
        if not self.last_seen and now - self.asked > SECONDS_TO_REJOIN:
            self.asked = now
            jobs = list(self.cluster.workers.values())
            if jobs and all(queues.holds(self.profile.system, job.job_id, WORKER_NAME) is False for job in jobs):
                raise ClusterError(f"Every batch job ended before a worker connected. Their logs are in {self.logs}.")


def submit_driver(profile: Profile, name: str, arguments: list[str]) -> str:
    """Queue `python ARGUMENTS` in the current folder, and return the job's number."""
    resources = {"cores": 1, "processes": 1, "memory": profile.driver_memory}
    options = _job_options(profile) | ({"walltime": profile.driver_walltime} if profile.driver_walltime else {})
    job = job_class(profile)(name=name, job_name=name, log_directory=str(_folder(profile)), **resources, **options)
    command = f"exec {shlex.join([profile.python or sys.executable, *arguments])}"
    script = [job.shebang, job.job_header, *profile.prologue, f"cd {shlex.quote(str(Path.cwd()))}", command, ""]
    try:
        return job._job_id_from_submit_output(queues.call([job.submit_command], "\n".join(script)))
    except ClusterError as error:
        raise Refused(str(error)) from error
