"""The Slurm path, for real. Opt in with PBR_TEST_SLURM=1, as root, with slurm-wlm, munge and iproute2 installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import pbr
from cluster import Store, read_status
from tests.cluster.runs import MIDWAY, Rig
from tests.cluster.slurm_site import within_a_site
from tests.cluster.toy import environment, until

PROFILE = """
[cluster.profiles.year-end]
system = "slurm"
jobs = 1
cores = 2
memory = "4GB"
walltime = "00:20:00"
queue = "reserves"
interface = "lo"
folder = "batch"
"""


@pytest.mark.system
@pytest.mark.skipif(not os.environ.get("PBR_TEST_SLURM"), reason="set PBR_TEST_SLURM=1 to run on a real Slurm")
def test_a_valuation_is_submitted_cancelled_and_resumed_on_slurm(tmp_path, company, undisturbed):
    valuation = shutil.copytree(company.parent, tmp_path / "inputs") / company.name
    valuation.write_text(valuation.read_text() + PROFILE)
    command = within_a_site(tmp_path / "slurm", sys.executable, "-m", "tests.cluster.test_slurm", valuation)
    subprocess.run(command, env=environment(), check=True, timeout=900)
    found, expected = pbr.open_results(tmp_path / "results.zarr"), pbr.open_results(undisturbed)
    for group in ("summary", "policies", "deterministic", "stochastic"):
        xr.testing.assert_identical(getattr(found, group), getattr(expected, group))


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


def on_the_site(valuation):
    rig, store = Rig(valuation.parents[1]), Store(valuation.parents[1] / "results.zarr")
    submit = ("submit", valuation, "--profile", "year-end")
    (bystander,) = slurm("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")

    def jobs(*only):
        return slurm("squeue", "--noheader", "--format=%i", *only)

    # Cancelled in the queue.
    slurm("scontrol", "update", "PartitionName=reserves", "State=DOWN")
    assert "slurm job" in rig.pbr(*submit).stdout
    assert len(jobs()) == 2
    assert "in use by slurm job" in rig.pbr(*submit, status=2).stderr
    assert "cancelled" in rig.pbr("cancel", store).stdout
    assert jobs() == [bystander]
    slurm("scontrol", "update", "PartitionName=reserves", "State=UP")

    # Cancelled at work: the driver's job and its workers' go, and no other.
    rig.pbr(*submit, PAUSE_AT=MIDWAY)
    rig.paused()
    assert len(jobs()) == 3
    assert "running" in rig.pbr("status", store).stdout
    assert "cancelled" in rig.pbr("cancel", store).stdout
    until(lambda: jobs() == [bystander])

    # Resumed, and then its workers' job is taken away, as at a time limit.
    rig.renew()
    rig.pbr(*submit, PAUSE_AT=MIDWAY)
    rig.paused()
    slurm("scancel", *jobs("--name=pbr-worker"))
    until(lambda: read_status(store).state not in ("queued", "running"))
    assert read_status(store).state == "complete", read_status(store)
    until(lambda: jobs() == [bystander])
    assert rig.hosts() == {"127.0.0.1"}
    assert not list(valuation.parent.glob("batch/keys-*"))


if __name__ == "__main__":
    on_the_site(Path(sys.argv[1]))
