"""Writing a document so that it is either whole or absent, and replaces nothing unasked."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cluster.storage.replacement import replacing_file
from pbr.errors import InputError, Problem


@contextmanager
def replacing(path: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` if all goes well."""

    def refusal(kind: str, message: str, remedy: str = "") -> InputError:
        return InputError(Problem(kind, message, str(path), remedy=remedy))

    if "://" in str(path):
        raise refusal("Cannot write", "Documents are written to this computer only.", "Name a local file.")
    target = Path(path).expanduser()
    with ExitStack() as stack:
        try:
            if target.exists() and not target.is_file():
                raise refusal("Cannot write", "It is a folder or a device.", "Name a file.")
            if target.exists() and not overwrite:
                raise refusal("Already there", "The file exists.", "Use --overwrite.")
            draft = stack.enter_context(replacing_file(target))
        except OSError as error:
            raise refusal("Cannot write", f"It cannot be written: {error.strerror}.") from None
        yield draft
        try:
            stack.close()
        except OSError as error:
            remedy = "If another program has it open, close it there."
            raise refusal("Cannot write", f"It cannot be written: {error.strerror}.", remedy) from None
