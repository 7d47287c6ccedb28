"""The waves of tasks that give a group's liability cash flows, summed for each segment and chunk of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cluster import Job
from pbr.projection.book import Book
from pbr.projection.requests import Purpose
from pbr.valuation.blocks import Block, batches, by_plan, key_of
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.liabilities import Batch, ByPurpose, Cash, Once, Setting, gather, project, project_once
from pbr.valuation.tasks.records import Saved, task
from pbr.valuation.tasks.steps import Steps, Wave, together

BLOCKS_IN_A_BATCH = 3
MOST_BATCHES = 32
"""For one segment and chunk. This bounds the task graph and the disk that partial sums take."""


@dataclass(frozen=True, eq=False)
class Liabilities:
    """One segment of one group. `prefix` starts the keys of its work, and `policies` those of its blocks."""

    job: Job
    prefix: str
    policies: str
    books: Mapping[str, Book]
    blocks: Sequence[Block]

    @classmethod
    def of(
        cls, job: Job, prefix: str, policies: str, books: Mapping[str, Book], blocks: Sequence[Block]
    ) -> "Liabilities":
        """With only the books of these blocks."""
        return cls(job, prefix, policies, {block.plan: books[block.plan] for block in blocks}, blocks)

    def without(self, *margins: str) -> "Liabilities":
        books = {name: book.without(*margins) for name, book in self.books.items()}
        return replace(self, prefix=f"{self.prefix}/without-{'-'.join(margins)}", books=books)

    def before_reinsurance(self) -> "Liabilities":
        books = {name: book.before_reinsurance() for name, book in self.books.items()}
        return replace(self, prefix=f"{self.prefix}/gross", books=books)

    def project_once(self, months: int, purposes: Sequence[Purpose]) -> Steps[Once]:
        """The plans that need no projection on each scenario."""
        tasks, fixed = [], []
        declaring: dict[str, list[Saved[ByPurpose]]] = {}
        blocks = [block for block in self.blocks if not self.books[block.plan].by_scenario]
        for number, (batch, work) in enumerate(self._batches(blocks, 1)):
            key = f"{self.prefix}/once/{number}"
            tasks.append(task(key, costs.liabilities(work, 1), project_once, batch, months, purposes))
            result = tasks[-1].result
            names = [book.name for book, _ in batch if book.declares_a_rate]
            if len(names) < len(batch):
                fixed.append(result.part(lambda once: once.fixed))
            for name in names:
                declaring.setdefault(name, []).append(result.part(lambda once: once.declaring).item(name))
        yield Wave("liabilities", tasks)
        return Once(fixed, [(self.books[name], saved) for name, saved in declaring.items()])

    def project(self, name: str, once: Once, settings: Sequence[Setting]) -> Steps[list[Saved[Cash]]]:
        """The summed flows for each setting."""
        named = (self._project(f"{self.prefix}/{name}/{setting.chunk.start}", once, setting) for setting in settings)
        return (yield from together(named))

    def _project(self, key: str, once: Once, setting: Setting) -> Steps[Saved[Cash]]:
        """Project the batches, sum them and discard them. A sum that is already on the shelf needs none again."""
        tasks = [
            task(f"{key}/{number}", setting.cost(work), project, batch, setting)
            for number, (batch, work) in enumerate(self._by_scenario)
        ]
        if len(tasks) == 1 and not once.fixed and not once.declaring:
            yield Wave("liabilities", tasks)
            return tasks[0].result
        summing = task(key, costs.TASK * (1 + len(tasks)), gather, once, [each.result for each in tasks], setting)
        if self.job.shelf.has(key):
            self.job.credit(sum(each.weight for each in tasks))
        else:
            yield Wave("liabilities", tasks)
            yield Wave("summing", [summing])
        self.job.shelf.discard([each.key for each in tasks])
        return summing.result

    @cached_property
    def _by_scenario(self) -> list[tuple[Batch, int]]:
        return self._batches([block for block in self.blocks if self.books[block.plan].by_scenario], BLOCKS_IN_A_BATCH)

    def _batches(self, blocks: Sequence[Block], size: int) -> list[tuple[Batch, int]]:
        """Each with its policy months."""
        return [(self._batch(own), sum(block.months for block in own)) for own in batches(blocks, size, MOST_BATCHES)]

    def _batch(self, blocks: Sequence[Block]) -> Batch:
        plans = by_plan(blocks).items()
        return [(self.books[name], [key_of(self.policies, block) for block in own]) for name, own in plans]
