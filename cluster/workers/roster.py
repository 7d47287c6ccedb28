"""Which of a scheduler's workers can be given work, judged from one look at it after another."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

SECONDS_TO_BE_FROZEN = 30.0
"""Without a heartbeat, which comes every second or so. Dask itself waits five to ten minutes."""
HEALTHY, PAUSED, RETIRING, FROZEN, STUCK, UNFIT = "", "paused", "retiring", "not answering", "stuck in a task", "unfit"


@dataclass
class Member:
    threads: int
    heartbeat: float
    """By the scheduler's clock. The other times are by the driver's."""
    heard: float
    advanced: float
    """When it last had none of the job's tasks, or gave one up."""
    holds: frozenset[str] = frozenset()
    ailment: str = HEALTHY


class Roster:
    def __init__(self, seconds_to_be_stuck: float) -> None:
        self.seconds_to_be_stuck = seconds_to_be_stuck
        self.members: dict[str, Member] = {}
        self.unfit: dict[str, str] = {}
        """Why each worker that has turned a task down did so."""
        self.healthy: list[str] = []
        self.threads = 0
        self.last_departure = -math.inf

    def update(self, workers: Mapping[str, Any], holding: Mapping[str, Collection[str]], now: float) -> None:
        """`workers` is as in `Client.scheduler_info`, and `holding` has the keys of the job's tasks on each."""
        if self.members.keys() - workers.keys():
            self.last_departure = now
        newest = max((worker["last_seen"] for worker in workers.values()), default=0.0)
        earlier, self.members = self.members, {}
        for address, worker in workers.items():
            member = earlier.get(address) or Member(worker["nthreads"], worker["last_seen"], now, now)
            holds = frozenset(holding.get(address, ()))
            if worker["last_seen"] != member.heartbeat:
                member.heard = now
            if not member.holds or member.holds - holds:
                member.advanced = now
            member.heartbeat, member.holds = worker["last_seen"], holds
            silence = max(now - member.heard, newest - member.heartbeat)
            member.ailment = self._ailment(address, worker["status"], silence, now - member.advanced)
            self.members[address] = member
        self.healthy = [address for address, member in self.members.items() if not member.ailment]
        self.threads = sum(self.members[address].threads for address in self.healthy)

    def _ailment(self, address: str, status: str, silence: float, standstill: float) -> str:
        if address in self.unfit:
            return UNFIT
        if silence > SECONDS_TO_BE_FROZEN:
            return FROZEN
        if status == "paused":
            return PAUSED
        if status.startswith("clos"):
            return RETIRING
        return STUCK if standstill > self.seconds_to_be_stuck else HEALTHY

    def misleading(self) -> bool:
        """Whether the scheduler would give work to a worker that must have none. It knows who pauses or retires."""
        return any(member.ailment in (FROZEN, STUCK, UNFIT) for member in self.members.values())

    def ailing(self) -> str:
        """Such as "2 paused, 1 not answering"."""
        counts = Counter(member.ailment for member in self.members.values() if member.ailment)
        return ", ".join(f"{count:,} {ailment}" for ailment, count in sorted(counts.items()))
