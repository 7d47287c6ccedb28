"""Asking a batch system about one job of ours, by name as well as number, because job numbers are used again."""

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


def holds(system: str, batch_id: str, name: str) -> bool | None:
    """Whether the job is waiting or running, or None if the batch system cannot be asked from here."""
    try:
        shown = subprocess.run([*SHOW[system], batch_id], capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if shown.returncode and not any(words in (shown.stdout + shown.stderr).lower() for words in UNKNOWN):
        return None
    return name in shown.stdout and not any(words in shown.stdout for words in ENDED)


def cancel(system: str, batch_id: str, name: str) -> None:
    held = holds(system, batch_id, name)
    if held is None:
        raise ClusterError(f"Cannot reach {system} from here. Cancel job {batch_id} where it was submitted.")
    if held:
        call([*CANCEL[system], batch_id])


def call(command: list[str], script: str = "") -> str:
    try:
        done = subprocess.run(command, input=script, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ClusterError(f"{command[0]} did not run: {error}") from error
    if done.returncode:
        raise ClusterError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout
