"""Stopping in good order when the system asks."""

import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cluster.errors import Cancelled

APART: dict[str, Any] = {"start_new_session": True}
"""For `subprocess.Popen`: a process that neither Ctrl-C nor the closing of the terminal reaches."""
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


@contextmanager
def terminating_cleanly() -> Iterator[None]:
    """Turn SIGTERM into an exception, so that locks are released and batch jobs withdrawn."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch system signals each process, and its parent does too
        raise Cancelled("The job was told to stop. The same command resumes it.")

    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
