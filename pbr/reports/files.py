"""Writing documents so that each is either whole or absent, and nothing is replaced unasked."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cluster import Refused, Store
from cluster.storage.paths import local
from cluster.storage.replacement import recover, replacing_file, replacing_files
from pbr.errors import InputError, Problem

Place = str | os.PathLike[str]


@contextmanager
def replacing(path: Place, overwrite: bool) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` if all goes well."""
    with ExitStack() as stack:
        with writing(path):
            draft = stack.enter_context(replacing_file(free(path, overwrite)))
        yield draft
        with writing(path, "If another program has it open, close it there."):
            stack.close()


def write_folder(folder: Path, texts: Mapping[str, str], overwrite: bool) -> None:
    """Files that belong together: all take their places, or none does. The folder's other files stay."""
    with writing(folder):
        store = Store(local_place(folder))
        if store.exists():
            raise _refusal(folder, "It is a file.", "Name a folder.")
        recover(store)
        for name in texts:
            free(folder / name, overwrite)
        with replacing_files(store, over_namesakes=True) as draft:
            for name, text in texts.items():
                draft.write(name, text.encode())


@contextmanager
def writing(path: Place, remedy: str = "") -> Iterator[None]:
    """Words the system's refusal to write there."""
    try:
        yield
    except OSError as error:
        raise _refusal(path, f"It cannot be written: {error.strerror}.", remedy) from None


def free(path: Place, overwrite: bool) -> Path:
    target = local_place(path)
    if target.exists() and not target.is_file():
        raise _refusal(path, "It is a folder or a device.", "Name a file.")
    if target.exists() and not overwrite:
        raise InputError(Problem("Already there", "The file exists.", str(path), remedy="Use --overwrite."))
    return target


def local_place(path: Place) -> Path:
    try:
        return local(path)
    except Refused:
        raise _refusal(path, "This is written to this computer only.", "Name a local place.") from None


def _refusal(path: Place, message: str, remedy: str) -> InputError:
    return InputError(Problem("Cannot write", message, str(path), remedy=remedy))
