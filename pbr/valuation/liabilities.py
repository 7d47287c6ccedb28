"""The waves of tasks that give a group's liability cash flows, summed for each segment and chunk of scenarios."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cluster import Job, Task
from pbr.projection.book import Book
from pbr.projection.requests import Purpose
from pbr.valuation.blocks import Block
from pbr.valuation.tasks import costs
from pbr.valuation.tasks import liabilities as liability_tasks
from pbr.valuation.tasks.liabilities import Setting
from pbr.valuation.tasks.steps import Steps, Wave, together

BLOCKS_IN_A_BATCH = 3
MOST_BATCHES = 32
"""For one segment and chunk. This bounds the task graph and the disk that partial sums take."""
Once = list[tuple[Book, list[str]]]


@dataclass(frozen=True, eq=False)
class Liabilities:
    """One segment of one group. `prefix` starts the keys of its work, and `policies` those of its blocks."""

    job: Job
    prefix: str
    policies: str
    books: Mapping[str, Book]
    blocks: Sequence[Block]

    def without(self, *margins: str) -> "Liabilities":
        books = {name: book.without(*margins) for name, book in self.books.items()}
        return replace(self, prefix=f"{self.prefix}/without-{'-'.join(margins)}", books=books)

    def before_reinsurance(self) -> "Liabilities":
        books = {name: book.before_reinsurance() for name, book in self.books.items()}
        return replace(self, prefix=f"{self.prefix}/gross", books=books)

    def project_once(self, months: int, purposes: Sequence[Purpose]) -> Steps[Once]:
        """The traditional plans, with the keys of each one's flows."""
        once, tasks = [], []
        for name, book in self.books.items():
            if not book.by_scenario:
                own = []
                for batch in _batches([block for block in self.blocks if block.plan == name], 1):
                    weight = costs.liabilities(sum(block.months for block in batch), 1)
                    arguments = (book, self._keys(batch), months, purposes)
                    own.append(
                        Task(f"{self.prefix}/once/{batch[0].number}", liability_tasks.project_once, arguments, weight)
                    )
                once.append((book, [task.key for task in own]))
                tasks += own
        yield Wave("liabilities", tasks)
        return once

    def project(self, name: str, once: Once, settings: Sequence[Setting]) -> Steps[list[str]]:
        """The key of the summed flows for each setting."""
        named = (self._project(f"{self.prefix}/{name}/{setting.chunk.start}", once, setting) for setting in settings)
        return (yield from together(named))

    def _project(self, key: str, once: Once, setting: Setting) -> Steps[str]:
        universal = [block for block in self.blocks if self.books[block.plan].by_scenario]
        tasks = []
        for number, batch in enumerate(_batches(universal, BLOCKS_IN_A_BATCH)):
            plans = dict.fromkeys(block.plan for block in batch)
            work = [(self.books[plan], self._keys([block for block in batch if block.plan == plan])) for plan in plans]
            weight = costs.liabilities(sum(block.months for block in batch), setting.chunk.size)
            tasks.append(Task(f"{key}/{number}", liability_tasks.project, (work, setting), weight))
        parts = [task.key for task in tasks]
        if len(parts) == 1 and not once:
            yield Wave("liabilities", tasks)
            return parts[0]
        return (yield from summed(self.job, key, tasks, liability_tasks.gather, (once, parts, setting)))

    def _keys(self, blocks: Sequence[Block]) -> list[str]:
        return [f"{self.policies}/{block.number}" for block in blocks]


def summed(job: Job, key: str, tasks: list[Task], gather: Callable[..., Any], arguments: tuple[Any, ...]) -> Steps[str]:
    """Project the batches, `gather` them under `key` and discard them. A sum already on the shelf needs none again."""
    if job.shelf.has(key):
        job.credit(sum(task.weight for task in tasks))
    else:
        yield Wave("liabilities", tasks)
        yield Wave("summing", [Task(key, gather, arguments, costs.TASK * (1 + len(tasks)))])
    job.shelf.discard([task.key for task in tasks])
    return key


def _batches(blocks: Sequence[Block], size: int) -> list[list[Block]]:
    """Batches of about equal work: each block, largest first, joins the lightest."""
    batches: list[list[Block]] = [[] for _ in range(min(-(-len(blocks) // size), MOST_BATCHES))]
    months = [0] * len(batches)
    for block in sorted(blocks, key=lambda block: -block.months):
        lightest = months.index(min(months))
        batches[lightest].append(block)
        months[lightest] += block.months
    return batches
