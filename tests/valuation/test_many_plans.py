"""A company with many small plans: what its tasks carry, and that cutting it into plans changes no figure."""

import pickle

import numpy as np
import pytest

import cluster
import pbr
from pbr.valuation.blocks import batches
from pbr.valuation.pipeline import value
from pbr.valuation.preflight import lay_out
from pbr.valuation.storing import totals
from tests.valuation.company import inforce, write_company

PLANS = 24


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """One term plan, too large for any short cut that a few lives allow."""
    policies = inforce(5 * PLANS).query("plan == 'TERM'")
    changes = {"vm20.test_margins": False, "groups.term.stochastic_exclusion": "certification"}
    return pbr.load(write_company(tmp_path_factory.mktemp("plans"), scenarios=4), changes, policies), policies


@pytest.fixture(scope="module")
def cut(whole):
    """The same policies, each in a plan of its own."""
    valuation, policies = whole
    names = [f"PLAN-{number:02}" for number in range(PLANS)]
    plans = {f"plans.{name}": valuation.written["plans"]["TERM"] for name in names}
    return lay_out(valuation.with_changes(plans, policies.assign(plan=names)))


def valued(layout):
    """The summary, and every task."""
    tasks = []
    with cluster.scratch_job() as job:
        steps = value(job, layout)
        try:
            while True:
                tasks += (wave := next(steps)).tasks
                job.run(wave.stage, wave.tasks)
        except StopIteration as finished:
            return totals.summary(finished.value), tasks


def test_a_task_carries_only_its_own_plans_and_the_reserves_are_those_of_one_plan(whole, cut):
    (expected, _), (found, tasks) = valued(lay_out(whole[0])), valued(cut)
    for name in ("crvm_floor", "npr", "deterministic_reserve"):
        assert found[name] == pytest.approx(expected[name], rel=1e-12)
    projecting = [task for task in tasks if task.function.__name__ in ("project_once", "gather")]
    carried = [sum(name.encode() in pickle.dumps(task) for name in cut.books) for task in projecting]
    assert carried == [8, 8, 8, 0]


def test_tiny_blocks_share_tasks_and_each_is_in_one_batch(cut):
    blocks = cut.groups[0].blocks
    found = batches(blocks, 1)
    assert len(found) == 3 and len(batches(blocks, 1, most=2)) == 2
    assert sorted(block.number for batch in found for block in batch) == list(range(PLANS))
    assert np.ptp([sum(block.months for block in batch) for batch in found]) <= max(block.months for block in blocks)
