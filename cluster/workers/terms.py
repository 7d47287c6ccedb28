"""What is known of a client's workers, and refusing those that are unfit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from cluster.errors import Refused
from cluster.identity import code_identity
from cluster.tasks import unfitness

if TYPE_CHECKING:
    from distributed import Client

SECONDS_TO_VET = 10.0
SHORTEST_SILENCE, LONGEST_SILENCE = 15.0, 300.0
SHORTEST_STANDSTILL = 600.0
REMEDY = "Every worker needs the same versions and source as the driver, and the store at the same path or URL."


@dataclass(frozen=True)
class Terms:
    """What `connect` knows of a client."""

    code: Mapping[str, str] = field(default_factory=code_identity)
    wait_seconds: float = 3600.0
    tend: Callable[[], None] = lambda: None
    """Called now and then, to replace workers or to raise if none can come."""
    may_grow: bool = True
    """Whether the cluster is someone else's, and so may be adaptive."""

    @property
    def silence_seconds(self) -> float:
        """How long the scheduler may take to answer."""
        return min(max(self.wait_seconds, SHORTEST_SILENCE), LONGEST_SILENCE)

    @property
    def standstill_seconds(self) -> float:
        """How long a worker may hold tasks and finish none."""
        return max(self.wait_seconds, SHORTEST_STANDSTILL)


TERMS: "WeakKeyDictionary[Client, Terms]" = WeakKeyDictionary()


def vet(client: "Client", code: Mapping[str, str], claim: str = "") -> None:
    """Refuse a cluster if any of its present workers is unfit."""
    try:
        answers = client.run(unfitness, dict(code), claim, on_error="return", callback_timeout=SECONDS_TO_VET)
    except TimeoutError:  # one is frozen; each task vets its own worker in any case
        return
    reasons = {
        worker: answer if isinstance(answer, str) else f"it cannot run this package ({answer!r})"
        for worker, answer in answers.items()
        if answer and not isinstance(answer, OSError)  # a worker that has just died is not unfit
    }
    if reasons:
        raise Refused(unfit_message(reasons))


def unfit_message(reasons: Mapping[str, str]) -> str:
    worker, reason = min(reasons.items())
    others = f" Nor can {len(reasons) - 1:,} more." if len(reasons) > 1 else ""
    return f"The worker at {worker} cannot be used: {reason}.{others} {REMEDY}"
