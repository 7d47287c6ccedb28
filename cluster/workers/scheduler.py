"""A scheduler in the driver's process, and a client's certificates and closing."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cluster.errors import Refused
from cluster.settings import Certificates, ClusterSettings
from cluster.workers.launcher import FRUGAL, LOOPBACK

if TYPE_CHECKING:
    from distributed import Client

SECONDS_TO_START = 120
SECONDS_TO_CLOSE = 10
Tend = Callable[[], None]


def tls_options(certificates: Certificates | None) -> dict[str, str] | None:
    """The keywords of Dask's `Security`."""
    if certificates is None:
        return None
    paths = {name: Path(path) for name, path in certificates}
    for name, path in paths.items():
        if not path.is_file():
            raise Refused(f"cluster.tls.{name}: there is no file {path}.")
    roles = ("client", "scheduler", "worker")
    options = {f"tls_{role}_{part}": str(paths[part]) for role in roles for part in ("cert", "key")}
    return options | {"tls_ca_file": str(paths["ca_file"])}


def security(certificates: Certificates | None) -> Any:
    from distributed import Security

    if (options := tls_options(certificates)) is None:
        return None
    found = Security(require_encryption=True, **options)
    try:
        found.get_connection_args("client")
    except OSError as error:
        raise Refused(
            f"cluster.tls: the files are not a PEM certificate, its key and its authority ({error})."
        ) from None
    return found


@contextmanager
def scheduler_options(settings: ClusterSettings) -> Iterator[dict[str, Any]]:
    """For a scheduler made in this block. Its web server stays on loopback, where Dask's default is every interface."""
    import dask

    # A stage is often only a few tasks long, so an idle worker must take over a waiting task at once.
    config: dict[str, Any] = {"distributed.scheduler.work-stealing-interval": "100ms"}
    if not settings.dashboard:
        config |= FRUGAL | {"distributed.scheduler.http.routes": []}
    elif find_spec("bokeh") is None:
        raise Refused('The dashboard needs the dashboard extra. In the checkout, run: pip install ".[dashboard]"')
    with dask.config.set(config):
        yield {"dashboard": bool(settings.dashboard), "dashboard_address": f"{LOOPBACK}:{settings.dashboard or 0}"}


def own_client(stack: ExitStack, cluster: Any, settings: ClusterSettings) -> "Client":
    from distributed import Client

    if settings.dashboard:
        print(f"dashboard: http://{LOOPBACK}:{cluster.scheduler.http_server.port}/status", file=sys.stderr)
    client = Client(cluster, set_as_default=False, timeout=SECONDS_TO_START)
    stack.callback(close, client)
    return client


def close(client_or_cluster: Any, seconds: float = SECONDS_TO_CLOSE) -> None:
    """Whatever does not answer is left behind, since the job has ended either way."""
    with suppress(TimeoutError):
        client_or_cluster.close(timeout=seconds)
