"""Calculations as waves of tasks, so that independent ones share the workers.

A calculation is a generator. It yields a wave, is resumed once every task's value is on the shelf, and returns its
answer. Each key names exactly one value, so running the same calculation again finds its finished work and skips it.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from cluster import Job, Task

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Wave:
    stage: str
    tasks: list[Task]

    @property
    def weight(self) -> float:
        return sum(task.weight for task in self.tasks)


Steps: TypeAlias = Generator[Wave, None, Answer]


def together(calculations: Iterable[Steps[Answer]]) -> Steps[list[Answer]]:
    """Run side by side, and return the answers in order."""
    running = dict(enumerate(calculations))
    answers: list[Any] = [None] * len(running)
    while running:
        waves = []
        for index, calculation in list(running.items()):
            try:
                waves.append(next(calculation))
            except StopIteration as finished:
                answers[index] = finished.value
                del running[index]
        if waves:
            waves.sort(key=lambda wave: -wave.weight)  # the longest tasks first, so that none is left to run alone
            yield Wave(waves[0].stage, [task for wave in waves for task in wave.tasks])
    return answers


def perform(job: Job, calculation: Steps[Answer]) -> Answer:
    while True:
        try:
            wave = next(calculation)
        except StopIteration as finished:
            answer: Answer = finished.value
            return answer
        if wave.tasks:
            job.run(wave.stage, wave.tasks, wave.weight)
