import datetime as dt
import pickle

import pytest
from pydantic import TypeAdapter, ValidationError

from pbr.errors import InputError
from pbr.inputs.files import FolderFiles
from pbr.law.life import principle_based
from pbr.law.settings import Jurisdiction, Law
from pbr.law.states import data
from tests.law.blocks import around, block, plan, resolved

ATLANTIS = """
name = "Atlantis"
life_table = [
    { from = 1950-01-01, value = "1941 CSO", for = ["ordinary"], cite = "Code §1" },
    { from = "cso_1980", value = "1980 CSO", for = ["ordinary"], cite = "Code §2" },
]
life_interest = [{ value = 0.03, cite = "Code §3" }, { from = "cso_1980", value = "calendar_year", cite = "Code §4" }]
life_method = [{ value = "crvm", cite = "Code §5" }]
[operative]
cso_1980 = { earliest = 1984-01-01, latest = 1987-01-01, cite = "Code §6" }
cso_2001 = { earliest = 2003-01-01, latest = 2006-01-01, cite = "Code §7" }
"""


def state(folder, text):
    (folder / "own.toml").write_text(text, encoding="utf-8")
    return TypeAdapter(Jurisdiction).validate_python("own.toml", context=FolderFiles(folder))


def test_electing_1980_cso_brings_in_the_calendar_year_rates_too():
    found = resolved(around("1984-07-01"), Law.of("PA", cso_1980="1984-07-01"))
    assert (found.valuation.table.tolist(), found.valuation.interest.tolist()) == (["soa:5", "soa:42"], [0.045, 0.06])


def test_a_plans_election_goes_before_the_companys():
    law, issued = Law.of("PA", vm20="2019-01-01", cso_2017="2019-01-01"), around("2017-06-01")
    elections = {"vm20": "2017-06-01", "cso_2017": "2017-06-01"}
    assert not principle_based(plan(), block(issued), law).any()
    assert principle_based(plan(elections=elections), block(issued), law).tolist() == [False, True]
    assert resolved(issued, law, elections=elections).valuation.table.tolist() == ["soa:1136", "soa:3287"]


@pytest.mark.parametrize(
    ("code", "key", "first", "last"),
    [
        ("PA", "nonforfeiture_law", "1945-05-01", "1948-01-01"),
        ("PA", "cso_1958", "1959-08-15", "1966-01-01"),
        ("PA", "csi_1961", "1966-01-26", "1970-01-01"),
        ("PA", "cso_1980", "1982-03-01", "1989-01-01"),
        ("PA", "annuity_1971", "1976-06-24", "1979-01-01"),
        ("WV", "cso_1958", "1959-06-04", "1966-01-01"),
        ("WV", "csi_1961", "1965-06-01", "1968-01-01"),
        ("WV", "cso_1980", "1983-05-31", "1989-01-01"),
        ("IL", "group_annuity_1971", "1977-09-09", "1979-01-01"),
        ("IL", "cso_2001", "2004-01-01", "2009-01-01"),
        ("IL", "vm20", "2017-01-01", "2020-01-01"),
    ],
)
def test_an_election_must_fall_in_its_window(code, key, first, last):
    for day in (first, last):
        assert Law.of(code, **{key: day}).operative_dates()[key] == dt.date.fromisoformat(day)
    for day in (around(first)[0], dt.date.fromisoformat(last) + dt.timedelta(days=1)):
        with pytest.raises(InputError, match=f"elections.{key}: .* from {first} to {last}"):
            Law.of(code, **{key: day})


def test_a_plans_election_must_fall_in_its_window():
    with pytest.raises(InputError, match=r"plans\.P\.elections\.vm20: 2016-12-31 is outside"):
        resolved(["2021-01-01"], elections={"vm20": "2016-12-31"})


@pytest.mark.parametrize(
    ("code", "elections", "words"),
    [
        ("WV", {"group_annuity_1971": "1978-01-01"}, "no such election"),
        ("PA", {"december_reference": 1990}, "does not offer"),
        ("IL", {"quarterly_reference": 1990}, "interest.monthly_yields"),
        ("PA", {"vm20": 2018}, "whole date"),
        ("PA", {"life_pbr_exemption": [{"years": [2021], "premium": 300e6}]}, "premium below 300,000,000"),
        (
            "PA",
            {"life_pbr_exemption": [{"years": [2021], "premium": 1e6, "group_premium": 600e6}]},
            "below 600,000,000",
        ),
        ("PA", {"life_pbr_exemption": [{"years": [2021]}]}, "Give the exemption premium"),
        ("PA", {"life_pbr_exemption": [{"years": [2016], "premium": 1e6}]}, "2017"),
        ("TX", {}, "not a shipped state"),
    ],
)
def test_an_election_that_is_not_open_is_refused(code, elections, words):
    with pytest.raises(ValueError, match=words):
        Law.of(code, **elections)


def test_a_company_that_issues_only_under_options_needs_no_premium_test():
    assert Law.of("PA", life_pbr_exemption=[{"years": [2022], "exercised_options_only": True}]).exempt_years == [2022]


def test_a_state_of_one_file_takes_the_naic_rules_on_its_own_dates(tmp_path):
    law = pickle.loads(pickle.dumps(Law(state(tmp_path, ATLANTIS))))
    found = resolved([*around("1987-01-01"), *around("2006-01-01"), "2020-01-01"], law)
    assert found.valuation.table.tolist() == ["soa:3", "soa:42", "soa:42", "soa:1136", "soa:3287"]
    assert found.valuation.interest.tolist() == [0.03, 0.055, 0.045, 0.04, 0.035]
    with pytest.raises(InputError, match="the rules for Atlantis give none"):
        resolved(["1949-12-31"], law)


def test_a_copy_of_a_shipped_file_is_a_valid_state(tmp_path):
    assert state(tmp_path, data("IL.toml")).rules == Law.of("IL").jurisdiction.rules


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('"1941 CSO"', '"1941 CS0"', "life_table, rule 1, value: No shipped mortality table"),
        ("value = 0.03", "value = 3.0", "life_interest, rule 1, value: 3 is out of range"),
        ("from = 1950-01-01", 'from = "cso_1958"', "cso_1958 has no window"),
        ("from = 1950-01-01", "from = 1950", "life_table, rule 1, from: Give a whole date"),
        (', cite = "Code §5"', "", "life_method, rule 1, cite"),
        ("life_method", "life_methods", "life_methods"),
        ("latest = 1987-01-01", "latest = 1983-01-01", "earliest, default, latest"),
    ],
)
def test_a_bad_state_file_is_refused_with_its_place(tmp_path, right, wrong, words):
    with pytest.raises(ValidationError, match=f"own.toml, .*{words}"):
        state(tmp_path, ATLANTIS.replace(right, wrong))
