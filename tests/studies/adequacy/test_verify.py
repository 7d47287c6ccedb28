import numpy as np
import pytest

from pbr.results.adequacy import verify as adequacy_verify
from pbr.results.adequacy.results import open_adequacy


def differing(found):
    return {check.figure for check in adequacy_verify.recompute(found) if not check.agrees}


@pytest.mark.parametrize(
    ("group", "name", "change", "figure"),
    [
        ("scope", "formula_reserve", 1.0, "reserves tested"),
        ("summary", "ending_surplus_pv", 1.0, "ending_surplus_pv"),
        ("summary", "segment_first_short_year", 1, "first_short_year"),
        ("summary", "additional_reserve", -1e9, "additional_reserve is needed"),
        ("projection", "maturities", 1.0, "assets, from cash flows"),
        ("projection", "reserves", 1.0, "surplus, from balances"),
        ("projection", "assets", np.nan, "assets, from cash flows"),
        ("projection", "discount", 0.01, "ending_surplus_pv"),
    ],
)
def test_a_figure_that_its_detail_does_not_support_is_found(mismatched, monkeypatch, group, name, change, figure):
    monkeypatch.setattr(adequacy_verify, "SCENARIOS_AT_ONCE", 4)
    found = open_adequacy(mismatched.path)
    found.projection.load()
    assert differing(found) == set()
    getattr(found, group)[name].values.flat[-1] += change
    assert figure in differing(found)
