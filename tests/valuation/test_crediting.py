"""The iteration that the valuation and the cash flow test share, on a portfolio that is one line of arithmetic."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import cluster
from pbr.errors import InputError
from pbr.manual.vm20.groups import Method
from pbr.valuation.modeling.crediting import Earned, agree, greatest_change
from pbr.valuation.tasks.records import save
from pbr.valuation.tasks.steps import perform


@dataclass
class Pass:
    outcome: np.ndarray
    earned: list


def settled(response, **method):
    """A portfolio that earns 4% plus `response` times the excess over 4% of what its liabilities followed."""
    with cluster.scratch_job() as job:

        def earning(key, rate):
            return Pass(rate, [save(job.shelf, key, Earned([rate])).part(lambda found: found.by_segment)])

        def again(key, rates, _):
            yield from ()
            return earning(key, 0.04 + response * (rates[0].load(job.shelf)[0] - 0.04))

        first, change = earning("first", np.array([[0.05]])), partial(greatest_change, scale=1.0)
        return perform(job, agree("pass", first, again, change, Method(crediting_tolerance=1e-6, **method), "here"))


def test_passes_that_close_in_follow_the_last_rates_whole():
    assert settled(0.1).changes == pytest.approx([9e-3, 9e-4, 9e-5, 9e-6, 9e-7])


def test_passes_that_undo_one_another_are_damped_until_they_settle():
    assert settled(-1.0).last.outcome.item() == pytest.approx(0.04, abs=1e-6)


def test_passes_that_do_not_settle_name_the_setting():
    with pytest.raises(InputError, match=r"vm20\.most_passes.*did not settle here"):
        settled(0.9, most_passes=3)
