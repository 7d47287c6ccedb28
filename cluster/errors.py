"""What can go wrong with a job, in words for its user."""

import shlex
import subprocess
import sys


def command_line(*arguments: str) -> str:
    """A command to suggest, quoted for this system's shell."""
    return subprocess.list2cmdline(arguments) if sys.platform == "win32" else shlex.join(arguments)


class Refused(ValueError):
    """The request is bad, and no work was done. A command line exits with status 2."""


class ClusterError(RuntimeError):
    """The job could not go on, or a store is not sound. A command line exits with status 1."""


class Cancelled(ClusterError):
    """The job was told to stop. Its finished work is kept."""
