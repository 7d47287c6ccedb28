"""The one way in which finished work is replaced: the old is untouched until the new is complete beside it.

One file then takes the other's place in a single step. Several cannot, least of all on object storage. So a journal
is written that names each file to delete and to place. The draft stays whole for as long as the journal is there, and
`recover` carries the journal out from wherever it stopped.

Each command that works on a place leaves a mark there and removes all others, and one whose mark has gone gives way.
"""

import json
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from cluster.errors import ClusterError, Refused, command_line
from cluster.storage.folder import drafting, flush
from cluster.storage.store import Store

AREA = ".replacing"
JOURNAL = f"{AREA}/journal.json"
METADATA = "zarr.json"
MARK = ".mark"
AT_ONCE = 8


class GaveWay(ClusterError):
    """A later command is at work on the same place."""


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yields an empty draft, which takes the place of `path` if the block ends well.

    A link stays a link, to the new file, and whoever could not read the old file cannot read the new.
    """
    path = path.resolve() if path.is_symlink() and path.exists() else path
    with drafting(path) as draft:
        draft.touch(0o600 if path.exists() else 0o666)
        yield draft
        flush(draft)
        with suppress(OSError):  # there is no old file, or its file system has no modes
            shutil.copymode(path, draft)


@contextmanager
def replacing_files(store: Store, old: Collection[str] = (), *, over_namesakes: bool = False) -> Iterator[Store]:
    """Yields an empty draft, whose files take the place of those named in `old` if the block ends well.

    No other file is deleted. One that has the name of a new file stops the replacement, unless `over_namesakes`.
    Call `recover` before finding out what `old` is.
    """
    check_within(store, old)
    check_settled(store)
    token = uuid.uuid4().hex[:8]
    draft, mark, was_there = store / AREA / token, f"{AREA}/{token}{MARK}", bool(store.entries())
    try:
        _clear_area(store)
        store.write(mark, b"")
        yield draft
        new = draft.sizes()
        check_within(store, new)
        _check_room(store, new, {*old, *new} if over_namesakes else set(old))
        each(draft.flush, new)
        _check_mark(store, mark)
        store.write(JOURNAL, json.dumps({"draft": token, "old": sorted(old), "new": new}).encode())
    except BaseException:
        with suppress(Exception):  # the first failure is the one to report
            if not store.exists(JOURNAL):
                draft.clear()
                store.delete([mark])
                (store / AREA).prune()
                if not was_there:
                    store.prune()
        raise
    _carry_out(store, mark)


def recover(store: Store) -> bool:
    """Finish the replacement that the store's journal describes. Returns whether there was one."""
    if not store.exists(JOURNAL):
        return False
    mark = f"{AREA}/{uuid.uuid4().hex[:8]}{MARK}"
    _remove_marks(store)
    store.write(mark, b"")
    _carry_out(store, mark)
    return True


def _carry_out(store: Store, mark: str) -> None:
    if (text := store.read(JOURNAL)) is None:  # another command has just done so
        return
    draft, old, new = _read_journal(store, text)
    check_within(store, {*old, *new})
    try:
        store.flush(JOURNAL)
        # Zarr's metadata goes first and arrives last, so that no reader ever sees an array or a group in part.
        for names in reversed(_waves(old)):
            _check_mark(store, mark)
            each(lambda name: store.delete([name]), names)
        for folder in sorted(_folders(old), reverse=True):
            (store / folder).prune()
        for names in _waves(new):
            _check_mark(store, mark)
            each(lambda name: draft.copy(name, store), names)
        each(store.flush, new)
        _check_mark(store, mark)
        store.delete([JOURNAL])
    except GaveWay:
        raise
    except (OSError, ClusterError) as error:
        with suppress(OSError):
            _check_mark(store, mark)  # a later command that finishes the move takes the draft away
        raise ClusterError(f"{_stopped(store)} It was stopped by: {error.__cause__ or error}") from error
    _clear_area(store)


def check_settled(store: Store) -> None:
    """Raise if the store is part way from its old files to its new."""
    if store.exists(JOURNAL):
        raise ClusterError(_stopped(store))


def check_names(store: Store, names: Iterable[str]) -> None:
    """A list of files is itself read from a file, and must never lead outside its store."""
    for name in names:
        path = PureWindowsPath(name)  # which takes either slash as a separator
        if path.anchor or not path.parts or ".." in path.parts:
            raise Refused(f"{store} lists {name!r} as its own, which is not within it. Name another place.")


def check_within(store: Store, names: Collection[str]) -> None:
    """Nor may a link lead outside it: the folder could be part of another store, which would be changed unasked."""
    check_names(store, names)
    for folder in sorted(_folders(names)):
        if store.is_link(folder):
            raise Refused(
                f"{store / folder} is a link, so nothing is written or deleted through it. "
                "Remove the link, or name another place."
            )


def is_metadata(name: str) -> bool:
    return name.rpartition("/")[2] == METADATA


def each(function: Callable[[str], Any], names: Iterable[str]) -> list[Any]:
    """Several files at a time, since object storage is slow to answer."""
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(function, names))


def _stopped(store: Store) -> str:
    return (
        f"{store} is unfinished: its new files are complete, but not all in place. "
        f"If no command is writing it, `{command_line('pbr', 'recover', store.url)}` puts them there."
    )


def _read_journal(store: Store, text: bytes) -> tuple[Store, list[str], dict[str, int]]:
    with suppress(ValueError, KeyError, TypeError):
        journal = json.loads(text)
        check_names(store, [journal["draft"], *journal["old"], *journal["new"]])
        draft = store / AREA / journal["draft"]
        if dict(journal["new"]).items() <= draft.sizes().items():
            return draft, journal["old"], journal["new"]
    raise ClusterError(
        f"The new files in {store / AREA} or their journal are damaged, so they are not put in place, and the old "
        "files may be partly gone. Run the command again with another place. "
        "To look at what is left here, move that folder elsewhere."
    )


def _check_room(store: Store, new: Collection[str], replaceable: set[str]) -> None:
    there = set()
    for top in {name.partition("/")[0] for name in new}.intersection(store.entries()):
        there |= {top} if store.exists(top) else {f"{top}/{name}" for name in (store / top).sizes()}
    foreign = there - replaceable
    if in_the_way := foreign & {*new, *_folders(new)} | _folders(foreign).intersection(new):
        more = f", like {len(in_the_way) - 1:,} more" if len(in_the_way) > 1 else ""
        raise Refused(
            f"{store / min(in_the_way)} is in the way{more}. It is not listed as this program's, so it is never "
            "replaced. Move it and run the same command again, or name another place."
        )


def _check_mark(store: Store, mark: str) -> None:
    if not store.exists(mark):
        raise GaveWay(f"Another command began to write {store}, so this one has stopped.")


def _remove_marks(store: Store) -> None:
    area = store / AREA
    area.delete([name for name in area.entries() if name.endswith(MARK)])


def _clear_area(store: Store) -> None:
    _remove_marks(store)  # first, so that a command which is still drafting learns that its draft has gone
    (store / AREA).clear()


def _folders(names: Iterable[str]) -> set[str]:
    return {str(folder) for name in names for folder in PurePosixPath(name).parents[:-1]}


def _waves(names: Iterable[str]) -> list[list[str]]:
    """Chunks and plain files, then metadata from the deepest up."""

    def arrival(name: str) -> tuple[bool, int]:
        return (True, -name.count("/")) if is_metadata(name) else (False, 0)

    return [list(wave) for _, wave in groupby(sorted(names, key=arrival), key=arrival)]
