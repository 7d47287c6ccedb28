"""A one-node Slurm site, for the length of one command. It needs root, and Debian's slurm-wlm, munge and iproute2."""

import os
import subprocess
import sys
from pathlib import Path

from tests.cluster.toy import until

NAMESPACES = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000
PartitionName=reserves Nodes=localhost Default=YES State=UP
"""


def within_a_site(folder, *command):
    """The command line that runs `command` on a new site. Its network is its own, and has only loopback."""
    # The shell is the first process, so it reaps orphans; everything ends with it.
    return [*NAMESPACES, "sh", "-c", '"$@"; exit $?', "sh", sys.executable, "-m", __name__, str(folder), *command]


def start(folder):
    def run(*command):
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    assert not run("ip", "-brief", "address", "show", "up"), "this is not a new network namespace"
    folder.mkdir()
    run("hostname", "localhost")
    run("ip", "link", "set", "lo", "up")
    run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # with 127.0.0.1 alone, glibc resolves no IPv4 name
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "log", "pid", "seed")]
    run("munged", "--force", f"--socket={folder}/munge.socket", *files)
    run("slurmctld")
    run("slurmd")
    until(lambda: run("sinfo", "--noheader", "--format=%T").strip() == "idle")


if __name__ == "__main__":
    start(Path(sys.argv[1]))
    sys.exit(subprocess.run(sys.argv[2:]).returncode)
