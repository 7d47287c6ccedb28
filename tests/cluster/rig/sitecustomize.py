"""Loaded by every Python process of a test that puts this folder on PYTHONPATH.

It notes each file saved and each network address used, in the folder RIG, and forbids any address but loopback. The
first process about to save a file that matches PAUSE_AT waits there for the test. One matching NO_SPACE_FOR fails.
"""

import errno
import os
import re
import sys
import time
from pathlib import Path

RIG = Path(os.environ["RIG"])


def note(name, line):
    with (RIG / name).open("a") as file:
        file.write(f"{line}\n")


def saving(path):
    if re.search(os.environ.get("NO_SPACE_FOR", "^$"), path):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if re.search(os.environ.get("PAUSE_AT", "^$"), path):
        try:
            (RIG / "paused").symlink_to(str(os.getpid()))
        except FileExistsError:
            pass
        else:
            deadline = time.monotonic() + 300
            while not (RIG / "go").exists() and time.monotonic() < deadline:
                time.sleep(0.02)
    note("saved", f"{os.getpid()} {path}")


def watch(event, arguments):
    if event == "os.rename" and ".zarr/" in str(arguments[1]):
        saving(str(arguments[1]))
    elif event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        note("addresses", f"{event} {arguments[1][0]}")
        if arguments[1][0] not in ("127.0.0.1", "::1"):
            raise RuntimeError(f"{event} beyond loopback: {arguments[1]}")


sys.addaudithook(watch)
