import re
from pathlib import Path

import pytest

from pbr.inputs.valuation import load
from pbr.valuation.explain import as_text, explanations

MANUAL = Path(__file__).parents[3] / "docs" / "annuities.md"


def test_the_manuals_example_loads_and_explains_its_winning_stream(tmp_path):
    for language, name in (("toml", "valuation.toml"), ("csv", "inforce.csv")):
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    deferred, income, deposit = explanations(load(tmp_path / "valuation.toml"), ["D1", "I1", "G1"])
    working = deferred.sections["Working"]
    assert (working["Winning stream"], working["Winning date"]) == ("surrender", "2029-03-15")
    streams = deferred.by_year[["pv_surrender", "pv_annuitization_1"]]
    assert working["Greatest present value"] == pytest.approx(streams.max().max())
    assert "soa:2585+G2" in as_text(income)
    assert "Change in fund in 2025" in as_text(deposit)
