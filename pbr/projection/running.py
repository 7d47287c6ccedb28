"""A model on a block of policies: compiled for their flows, or in plain Python for one policy's every figure."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.compiler.definitions import OPENING, Input
from pbr.compiler.evaluator import Failure, evaluate
from pbr.compiler.kernels import Computed, Inputs, Kernel
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError, Problem
from pbr.products.contracts import Contracts
from pbr.products.flows import Flows, Kind
from pbr.projection.own_formulas import OwnFormulas

Supplier = TypeVar("Supplier", bound=Contracts)


@dataclass(frozen=True, eq=False)
class Run(Generic[Supplier]):
    model: Model
    block: Supplier
    own: OwnFormulas
    stub: Any = False
    """For each policy, or for all: whether it has a step 0."""

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.model, self.block)

    @cached_property
    def spans(self) -> Ints:
        months = self.block.calendar.months
        return np.stack([np.where(np.broadcast_to(self.stub, months.shape), 0, 1), months], axis=1)

    def supply(self, names: Iterable[str]) -> None:
        """Make every input behind these names that no scenario reaches."""
        for definition in self.model.ordered(names):
            if isinstance(definition, Input) and definition.by != "scenario":
                self.inputs[definition.name]

    def compute(self, outputs: Outputs, snapshots: int = 0) -> Computed:
        economy = self.block.economy
        with self._naming_the_failure():
            kernel = Kernel.of(self.model, outputs)
            return kernel.run(self.inputs, self.spans, economy.months, economy.scenarios, snapshots)

    def flows(self, computed: Computed) -> Flows:
        """The sums that bear the name of a kind of flow. What happens in step 0 counts in the first month."""
        flows = {}
        for kind in (kind for kind in Kind if kind.name in computed.sums):
            by_step = computed.sums[kind.name]
            if kind.timing == "balance":
                by_step[0] = self.inputs[OPENING + kind.name].sum()
            else:
                by_step[1] += by_step[0]
            flows[kind] = by_step if kind.timing == "balance" else by_step[1:]
        return flows

    def working(self, names: Iterable[str], months: int | None = None) -> dict[str, Floats]:
        """For the first policy and scenario, by step: these names and all that they rest on, in order."""
        names = list(names)
        first, last = self.spans[0]
        last = min(last, months or self.block.economy.months)
        with self._naming_the_failure():
            steps = list(evaluate(self.model, names, self.inputs, range(first, last + 1)))
        return {each.name: np.array([step[each.name] for step in steps]) for each in self.model.ordered(names)}

    @contextmanager
    def _naming_the_failure(self) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            raise InputError(self._problem(failure)) from None

    def _problem(self, failure: Failure) -> Problem:
        policies, row, written = self.block.policies, failure.row, self.own.written_as(failure.name)
        what = written.key if written else f"The formula {failure.name or 'of a result'} of plan {self.own.plan}"
        economy, policy_month = self.block.economy, self.block.calendar.start[row] + failure.step
        when = f"month {failure.step}" if failure.step else "the days before month 1"
        when += f" (policy month {policy_month})"
        if economy.numbers is not None:
            when += f" of {'test ' * economy.prescribed_index_credits}scenario {economy.numbers[failure.scenario]}"
        message = f"{what} {failure.reason} for policy {policies.policy_id[row]} in {when}."
        remedy = "Check the policy's figures and the plan's formulas."
        if written and failure.reason.startswith("gives"):
            remedy = "Write a rate as a decimal (0.045 for 4.5%), and keep the value in range with min or max."
        elif written:
            remedy = "It must have a value in every month of cover. Guard it, as in `a / b if b > 0 else 0`."
        return Problem("Bad value", message, policies.file[row], int(policies.row[row]), remedy=remedy)
