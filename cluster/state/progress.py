"""Counting a job's work, and showing it on standard error."""

import sys
import time
from typing import Any

from cluster.state.status import Status

SECONDS_BEFORE_A_LINE = 3.0
SECONDS_BETWEEN_LINES = 15.0
SECONDS_BEFORE_A_FORECAST = 2.0


class Tally:
    """Work done and to do, by weight. Work found already done does not count towards the pace."""

    def __init__(self) -> None:
        self.stage = "starting"
        self.done = self.total = self.computed = 0.0
        self.workers = 0
        self.ailing = self.waiting = ""
        self.since: float | None = None

    def add(self, weight: float, seconds: float | None = None) -> None:
        self.done += weight
        if seconds is not None:
            self.computed += weight
            self.since = self.since or time.monotonic() - seconds

    def status(self) -> Status:
        elapsed = time.monotonic() - self.since if self.since else 0.0
        known = self.computed and self.total > self.done and elapsed > SECONDS_BEFORE_A_FORECAST and not self.waiting
        left = (self.total - self.done) * elapsed / self.computed if known else None
        return Status("running", self.stage, self.done, self.total, left, self.workers, self.ailing, self.waiting)


class Display:
    """A bar on a terminal; elsewhere a plain line now and then."""

    def __init__(self) -> None:
        self.bar: Any = None
        self.last_line, self.last_time = "", time.monotonic() - SECONDS_BETWEEN_LINES + SECONDS_BEFORE_A_LINE
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

            columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
            self.bar = Progress(
                *columns, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
            )
            self.task = self.bar.add_task("", total=None)
            self.bar.start()

    def show(self, status: Status) -> None:
        line = status.progress()
        if self.bar is not None:
            # The total is an estimate, and rich stops its clock at the end of the bar.
            done = min(status.done, 0.999 * status.total)
            self.bar.update(self.task, description=line, completed=done, total=status.total or None, refresh=True)
        elif line != self.last_line and time.monotonic() - self.last_time >= SECONDS_BETWEEN_LINES:
            self.last_line, self.last_time = line, time.monotonic()
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.stop()
