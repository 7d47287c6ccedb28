import math

import pytest

from pbr.results.printing.cells import NOT_APPLICABLE, NOT_COMPUTED, Cents, Mark
from pbr.results.printing.table import Bold
from pbr.results.printing.totals import total, with_total


@pytest.mark.parametrize("missing", [math.nan, NOT_COMPUTED])
def test_a_total_of_a_figure_that_was_not_computed_is_not_computed(missing):
    assert math.isnan(total([1.0, missing, NOT_APPLICABLE, 2.0]))


def test_what_does_not_apply_is_left_out_of_a_total():
    assert total([1.0, NOT_APPLICABLE, 2.0]) == 3.0
    assert total([NOT_APPLICABLE, NOT_APPLICABLE]) is NOT_APPLICABLE


def test_a_total_waits_for_a_figure_that_is_yet_to_be_supplied():
    awaited = Mark("to come", "awaited")
    assert total([1.0, math.nan, awaited]) is awaited


def test_a_total_row_adds_only_figures_and_shows_them_as_their_column_does():
    rows = [["a", "term", 2020, Cents(1.25), 0.04], ["b", "ulsg", 2021, Cents(2.5), 0.05]]
    last = with_total(rows, skip=[4])[-1]
    assert last == ["Total", "", "", 3.75, ""]
    assert isinstance(last, Bold)
    assert isinstance(last[3], Cents)
    assert with_total([]) == []
