"""Acceptance cases. Their expected values are model-computed by a separate scalar implementation."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from pbr.formulaic.valuation import value
from pbr.inputs.valuation import load
from pbr.valuation.explain import explain

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize("case", ["crvm", "xxx"])
def test_every_value_by_policy_year_agrees_to_a_hundredth_of_a_cent(case):
    expected = pd.read_csv(CASES / case / "expected_by_year.csv", dtype={"policy_id": str})
    found = explain(load(CASES / case / "valuation.toml"), expected.policy_id).set_index(["policy_id", "policy_year"])
    got = [found.at[(row.policy_id, row.policy_year), row.column] for row in expected.itertuples()]
    assert got == approx(list(expected.value), abs=1e-4)


def test_mean_reserves_agree_on_the_valuation_date():
    valuation = load(CASES / "crvm" / "valuation.toml")
    heading, found = valuation.settings.valuation, {}
    for _, plan, rows in valuation.by_plan():
        policies = valuation.policies.take(rows)
        reserves = value(plan, policies, valuation.law, heading.date, heading.timing)
        found |= dict(zip(policies.policy_id, reserves.basic_reserve, strict=True))
    expected = pd.read_csv(CASES / "crvm" / "expected_at_date.csv", dtype={"policy_id": str})
    assert found == approx(dict(zip(expected.policy_id, expected.value, strict=True)), abs=1e-4)
