"""Writing a document so that it is either whole or absent, and replaces nothing unasked."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pbr.errors import InputError, Problem


@contextmanager
def replacing(path: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` if all goes well."""

    def refusal(kind: str, message: str, remedy: str = "") -> InputError:
        return InputError(Problem(kind, message, str(path), remedy=remedy))

    if "://" in str(path):
        raise refusal("Cannot write", "Documents are written to this computer only.", "Name a local file.")
    target = Path(path).expanduser()
    draft = target.parent / f".{uuid.uuid4().hex}.partial"
    try:
        if target.exists() and not target.is_file():
            raise refusal("Cannot write", "It is a folder or a device.", "Name a file.")
        if target.exists() and not overwrite:
            raise refusal("Already there", "The file exists.", "Use --overwrite.")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise refusal("Cannot write", f"It cannot be written: {error.strerror}.") from None
    try:
        yield draft
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
