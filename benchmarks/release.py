"""Release 1's source, from the repository's history, so that a benchmark can run it by turns with today's."""

import io
import subprocess
import tarfile
from pathlib import Path

COMMIT = "1eceeab"


def unpacked(folder: Path) -> Path:
    """A folder to put on PYTHONPATH."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", COMMIT], cwd=root, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
