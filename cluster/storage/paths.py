"""A path as a user writes it."""

import os
import re
from pathlib import Path

from cluster.errors import Refused

URL = re.compile(r"[a-z][a-z0-9+]+:[/\\]")
"""A `Path` keeps only one of a URL's two slashes. A single letter is a Windows drive."""


def expanded(path: str | os.PathLike[str]) -> Path:
    """With `~` as the home folder. A name such as `~old.zarr`, which is no user's, stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def local(path: str | os.PathLike[str]) -> Path:
    """A place to write on this computer. A URL would become a folder named `s3:`."""
    if URL.match(os.fspath(path)):
        raise Refused(f"{path} is a URL, and this is written to this computer only. Name a local place.")
    return expanded(path)
