"""Whether a job may use a store: what is there already, and whose it is."""

import json
from collections.abc import Mapping

from cluster.errors import Refused
from cluster.state.lock import Lock
from cluster.state.status import RECORD, recorded
from cluster.storage.folder import UNFINISHED_WRITE
from cluster.storage.replacement import AREA, JOURNAL, METADATA, check_within, recover
from cluster.storage.seal import WORK, is_sealed, own_files
from cluster.storage.store import Store

FINGERPRINT = f"{WORK}/fingerprint.json"
MAY_REPLACE = f"{WORK}/may-replace"
"""Present if the unfinished run has leave to replace a finished result, and so needs none when it is resumed."""
UNSEEN = (WORK, AREA, ".DS_Store", "Thumbs.db", "desktop.ini")
"""Work areas, and what file browsers leave in a folder that looks empty."""
SHOWN = 6


def check_free(store: Store, fingerprint: Mapping[str, str], overwrite: bool = False) -> None:
    """Raise `Refused` if a job with this fingerprint could not start here. It is cheap, and starts nothing."""
    store = Store(store)
    lock = Lock(store)
    lock.check_free()
    recover_place(store, resuming=True)
    if WORK in store.entries() and is_sealed(store) and not store.exists(FINGERPRINT) and not recorded(store):
        lock.acquire()  # a job finished here, and was killed while it cleared up
        discard_work(store)
        (store / AREA).clear()
        lock.release()
    check_contents(store, fingerprint, overwrite)


def recover_place(store: Store, *, resuming: bool = False) -> bool:
    """Finish a replacement that was stopped, unless a run is at work on it. Returns whether there was one.

    That completes the job which began it. Its work area goes, unless a run is `resuming` from it.
    """
    store = Store(store)
    if not store.exists(JOURNAL):
        return False
    lock = Lock(store)
    lock.acquire()
    try:
        recovered = recover(store)
        if is_sealed(store) and not resuming:
            close_work(store)
        return recovered
    finally:
        lock.release()


def check_contents(store: Store, fingerprint: Mapping[str, str], overwrite: bool) -> None:
    own = own_files(store)
    check_within(store, own)
    earlier, sealed = saved_fingerprint(store), bool(own)
    visible = [name for name in store.entries() if name not in UNSEEN]
    # Files that were put beside an unfinished run are left alone, but another Zarr store cannot share its root.
    if store.exists() or (visible and not sealed and (earlier is None or METADATA in visible)):
        raise Refused(f"{store} exists and is not a store of this program, so it is never replaced. Name another.")
    if overwrite or (earlier == dict(fingerprint) and (not sealed or store.exists(MAY_REPLACE))):
        return
    if sealed and (store.exists(METADATA) or earlier == dict(fingerprint)):
        raise Refused(f"{store} already holds a finished result. Name another place, or pass --overwrite.")
    status = recorded(store)
    worth_keeping = (store / WORK / "shelf").entries() and not (status and status.bad_input)
    if earlier is not None and (worth_keeping or visible):
        changed = [name for name in {**earlier, **fingerprint} if earlier.get(name) != fingerprint.get(name)]
        more = f" and {len(changed) - SHOWN} more" if len(changed) > SHOWN else ""
        raise Refused(
            f"{store} holds an unfinished run, and this has changed since: {', '.join(changed[:SHOWN])}{more}. "
            "Restore it to resume, or pass --overwrite to start again."
        )


def close_work(store: Store) -> None:
    """Remove every trace of the job, once its result is whole in the store."""
    store.delete([RECORD, FINGERPRINT])
    discard_work(store)


def discard_work(store: Store) -> None:
    store.delete([MAY_REPLACE])
    for entry in (store / WORK).entries():
        if entry in ("shelf", "output") or entry.endswith(UNFINISHED_WRITE):
            (store / WORK / entry).clear()


def saved_fingerprint(store: Store) -> dict[str, str] | None:
    """None if no job is under way; empty if its fingerprint cannot be read."""
    text = store.read(FINGERPRINT)
    try:
        return None if text is None else dict(json.loads(text))
    except (ValueError, TypeError):
        return {}
