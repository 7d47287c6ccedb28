"""Whether a job may use a store: what is there already, and whose it is."""

import json
from collections.abc import Mapping

from cluster.errors import Refused
from cluster.lock import Lock
from cluster.seal import METADATA, WORK, is_sealed
from cluster.status import recorded
from cluster.store import Store

FINGERPRINT = f"{WORK}/fingerprint.json"
SHOWN = 6


def check_free(store: Store, fingerprint: Mapping[str, str], overwrite: bool = False) -> None:
    """Raise `Refused` if a job with this fingerprint could not start here. It is cheap, and starts nothing."""
    store = Store(store)
    lock = Lock(store)
    lock.check_free()
    if WORK in store.entries() and is_sealed(store) and not store.exists(FINGERPRINT) and not recorded(store):
        lock.acquire()  # a job finished here, and was killed while it cleared up
        discard_work(store)
        lock.release()
    check_contents(store, fingerprint, overwrite)


def check_contents(store: Store, fingerprint: Mapping[str, str], overwrite: bool) -> None:
    earlier = saved_fingerprint(store)
    if earlier == dict(fingerprint):
        return
    visible = [name for name in store.entries() if name != WORK and name != ".DS_Store"]
    sealed = is_sealed(store)
    # Files beside a work area are a result that was being replaced when its run stopped.
    if store.exists() or (visible and not sealed and earlier is None):
        raise Refused(f"{store} exists and is not a store of this program, so it is never replaced. Name another.")
    if overwrite:
        return
    if sealed and store.exists(METADATA):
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


def discard_work(store: Store) -> None:
    for entry in set((store / WORK).entries()) - {"claims", "status.json", "fingerprint.json"}:
        (store / WORK / entry).clear()


def saved_fingerprint(store: Store) -> dict[str, str] | None:
    """None if no job is under way; empty if its fingerprint cannot be read."""
    text = store.read(FINGERPRINT)
    try:
        return None if text is None else dict(json.loads(text))
    except (ValueError, TypeError):
        return {}
