"""Jobs on Dask that can be stopped, resumed and checked.

    with connect(workers=2) as client, Job(Store("out.zarr"), {"inputs": digest}, client) as job:
        job.run("squares", (Task(f"square/{n}", square, (n,)) for n in range(100)))
        write_zarr(job.output.zarr(), [job.shelf.load(f"square/{n}") for n in range(100)])
        job.finish()

A name is imported when it is first used, so reading a store costs no Dask, and `warm_up` can come before numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cluster.detach import cancel as cancel
    from cluster.detach import submit as submit
    from cluster.errors import Cancelled as Cancelled
    from cluster.errors import ClusterError as ClusterError
    from cluster.errors import Refused as Refused
    from cluster.identity import code_identity as code_identity
    from cluster.job import Job as Job
    from cluster.job import scratch_job as scratch_job
    from cluster.settings import ClusterSettings as ClusterSettings
    from cluster.shelf import Shelf as Shelf
    from cluster.state.place import check_free as check_free
    from cluster.state.place import recover_place as recover_place
    from cluster.state.status import Status as Status
    from cluster.state.status import read_status as read_status
    from cluster.storage.seal import check_present as check_present
    from cluster.storage.seal import check_sums as check_sums
    from cluster.storage.store import Store as Store
    from cluster.tasks import Task as Task
    from cluster.workers.connection import choose as choose
    from cluster.workers.connection import connect as connect
    from cluster.workers.launcher import warm_up as warm_up

_NAMES = {
    "workers.connection": ("choose", "connect"),
    "detach": ("cancel", "submit"),
    "errors": ("Cancelled", "ClusterError", "Refused"),
    "identity": ("code_identity",),
    "job": ("Job", "scratch_job"),
    "workers.launcher": ("warm_up",),
    "state.place": ("check_free", "recover_place"),
    "storage.seal": ("check_present", "check_sums"),
    "settings": ("ClusterSettings",),
    "shelf": ("Shelf",),
    "state.status": ("Status", "read_status"),
    "storage.store": ("Store",),
    "tasks": ("Task",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
