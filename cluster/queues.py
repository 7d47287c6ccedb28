"""Asking a batch system about one job of ours, by name as well as number, because job numbers are used again."""

import re
import subprocess

from cluster.errors import ClusterError

SHOW = {
    "slurm": ["squeue", "--noheader", "--format=%j", "--jobs"],
    "pbs": ["qstat", "-f"],
    "lsf": ["bjobs", "-noheader", "-o", "stat job_name"],
}
CANCEL = {"slurm": ["scancel"], "pbs": ["qdel"], "lsf": ["bkill"]}
UNKNOWN = ("invalid job id", "unknown job id", "job has finished", "is not found")
ENDED = ("job_state = C", "job_state = F", "DONE ", "EXIT ")
PATIENCE_SECONDS = 60


def job_name(token: str) -> str:
    return f"job{token}"  # PBS allows 15 characters


def batch_id_in(system: str, reply: str) -> str:
    """The job's number in a submission's reply. On another of a Slurm site's clusters it is `NUMBER;CLUSTER`."""
    if system == "slurm" and (found := re.search(r"(\d+)(?: on cluster |;)(\S+)", reply)):
        return f"{found[1]};{found[2]}"
    if found := re.search(r"(?:batch job |Job <)(\d+)", reply) or re.search(r"(\d+)", reply):
        return found[1]
    raise ClusterError(f"{system} gave no job number. It said: {reply.strip() or 'nothing'}")


def describe(batch_id: str) -> str:
    return batch_id.replace(";", " on cluster ")


def about(command: list[str], batch_id: str) -> list[str]:
    """The command, for that job."""
    number, _, cluster = batch_id.partition(";")
    elsewhere = [f"--clusters={cluster}"] if cluster else []
    return [command[0], *elsewhere, *command[1:], number]


def holds(system: str, batch_id: str, name: str) -> bool | None:
    """Whether the job is waiting or running, or None if the batch system cannot be asked from here."""
    try:
        shown = subprocess.run(about(SHOW[system], batch_id), capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if shown.returncode and not any(words in (shown.stdout + shown.stderr).lower() for words in UNKNOWN):
        return None
    return name in shown.stdout and not any(words in shown.stdout for words in ENDED)


def cancel(system: str, batch_id: str, name: str) -> None:
    held = holds(system, batch_id, name)
    if held is None:
        raise ClusterError(f"Cannot reach {system} from here to withdraw job {describe(batch_id)}.")
    if held:
        call(about(CANCEL[system], batch_id))


def call(command: list[str], script: str = "") -> str:
    try:
        done = subprocess.run(command, input=script, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ClusterError(f"{command[0]} did not run: {error}") from error
    if done.returncode:
        raise ClusterError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout
