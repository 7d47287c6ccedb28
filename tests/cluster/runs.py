"""The `pbr` command in real processes, under the rig."""

import itertools
import subprocess
import sys
from pathlib import Path

from cluster import Store, check_sums
from tests.cluster.toy import PATIENCE, environment, started, until

FIRST_TASK = r"/shelf/.*/base_(?!policies)"
FIRST_PROJECTION = r"/shelf/.*_once_"
"""Other tasks can run while this one waits."""
MIDWAY = r"/shelf/.*stochastic"


def bits(url):
    """The checksum of every file of a sound result."""
    check_sums(Store(url))
    return Store(url).read("checksums/zarr.json")


class Rig:
    def __init__(self, folder):
        self.parent, self.numbers = folder, itertools.count()
        self.renew()

    def renew(self):
        self.folder = self.parent / f"rig-{next(self.numbers)}"
        self.folder.mkdir()

    def variables(self, **more):
        return {"PYTHONPATH": str(Path(__file__).with_name("rig")), "RIG": str(self.folder), **more}

    def pbr(self, *arguments, status=0, cwd=None, within=(), **variables):
        done = subprocess.run(
            [*within, sys.executable, "-m", "pbr", *map(str, arguments)],
            cwd=cwd or self.parent,
            env=environment(**self.variables(**variables)),
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def start(self, *arguments, **variables):
        log = self.folder / "log"
        return started("-m", "pbr", *arguments, log=log, cwd=self.parent, **self.variables(**variables))

    def paused(self, driver=None):
        """The number of the process that has reached PAUSE_AT, once one has."""
        until(lambda: (self.folder / "paused").is_symlink() or (driver and driver.poll() is not None))
        assert (self.folder / "paused").is_symlink(), self.lines("log")
        return int((self.folder / "paused").readlink().name)

    def go(self):
        (self.folder / "go").touch()

    def lines(self, name):
        return (self.folder / name).read_text().splitlines() if (self.folder / name).exists() else []

    def shelved(self):
        """The process and the file name of each value saved."""
        saved = [line.split(" ", 1) for line in self.lines("saved") if "/shelf/" in line]
        return [(int(pid), Path(path).name) for pid, path in saved]

    def hosts(self):
        return {line.split(" ")[1] for line in self.lines("addresses")}
