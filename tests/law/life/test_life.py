import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.inputs.valuation import load
from pbr.law.life import coverage_years, principle_based, rider_table, standard
from pbr.law.settings import Law
from pbr.products.plans import Plan
from pbr.products.universal.plan import UniversalPlan
from tests.law.blocks import around, block, plan, resolved

STATES = ["PA", "WV", "IL"]


@pytest.mark.parametrize(
    ("state", "business", "day", "tables"),
    [
        ("PA", "ordinary", "1890-01-01", [300, 252]),
        ("PA", "ordinary", "1903-01-01", [252, 300]),
        ("PA", "ordinary", "1948-01-01", [300, 3]),
        ("IL", "ordinary", "1908-01-01", [252, 300]),
        ("IL", "ordinary", "1948-01-01", [300, 3]),
        ("IL", "group", "1908-01-01", [252, 301]),
        *[(state, "ordinary", "1966-01-01", [3, 5]) for state in STATES],
        *[(state, "ordinary", "1989-01-01", [5, 42]) for state in STATES],
        *[(state, "ordinary", "2009-01-01", [42, 1136]) for state in STATES],
        *[(state, "ordinary", "2020-01-01", [1136, 3287]) for state in STATES],
        ("PA", "industrial", "1948-01-01", [300, 303]),
        ("PA", "industrial", "1970-01-01", [303, 306]),
        ("WV", "industrial", "1968-01-01", [303, 306]),
        ("IL", "industrial", "1968-01-01", [303, 306]),
        ("PA", "industrial", "2020-01-01", [306, 306]),
        ("PA", "guaranteed_issue", "2009-01-01", [42, 1136]),
        ("PA", "guaranteed_issue", "2020-01-01", [1136, 1136]),
        ("PA", "preneed", "2012-01-01", [1136, 42]),
        ("PA", "preneed", "2020-01-01", [42, 42]),
    ],
)
def test_the_table_changes_on_its_legal_date(state, business, day, tables):
    found = resolved(around(day), state, business=business)
    assert found.valuation.table.tolist() == [f"soa:{number}" for number in tables]


@pytest.mark.parametrize(
    ("state", "day", "annual", "single"),
    [
        ("PA", "1890-01-01", [0.06, 0.04], None),
        ("PA", "1903-01-01", [0.04, 0.035], None),
        ("PA", "1976-06-23", [0.035, 0.04], None),
        ("PA", "1979-01-01", [0.04, 0.045], None),
        ("PA", "1989-01-01", [0.045, 0.055], None),
        ("PA", "1995-01-01", [0.05, 0.045], None),
        ("WV", "1974-06-01", [0.035, 0.04], None),
        ("WV", "1977-04-06", [0.04, 0.045], [0.04, 0.055]),
        ("WV", "1989-01-01", [0.045, 0.055], [0.055, 0.055]),
        ("IL", "1908-01-01", [0.04, 0.035], None),
        ("IL", "1977-09-08", [0.035, 0.045], [0.035, 0.055]),
        ("IL", "1993-01-01", [0.055, 0.05], None),
    ],
)
def test_the_interest_changes_on_its_legal_date(state, day, annual, single):
    assert resolved(around(day), state).valuation.interest.tolist() == annual
    assert resolved(around(day), state, premium_years=1).valuation.interest.tolist() == (single or annual)


@pytest.mark.parametrize(
    ("state", "day", "methods"),
    [
        ("PA", "1948-01-01", ["net_level", "crvm"]),
        ("IL", "1908-01-01", ["full_preliminary_term", "illinois"]),
        ("IL", "1948-01-01", ["illinois", "crvm"]),
        *[(state, "2000-01-01", ["crvm", "xxx"]) for state in STATES],
    ],
)
def test_the_method_changes_on_its_legal_date(state, day, methods):
    found = resolved(around(day), state)
    assert found.method.tolist() == methods
    assert found.xxx.tolist() == [method == "xxx" for method in methods]


@pytest.mark.parametrize(("state", "day"), [("PA", "1985-01-01"), ("WV", "1985-01-01"), ("IL", "1987-01-01")])
def test_the_excess_premium_rule_starts_on_its_legal_date(state, day):
    assert resolved(around(day), state).excess_premium_rule.tolist() == [False, True]


@pytest.mark.parametrize("state", STATES)
def test_rider_tables_change_in_1961(state):
    policies, law = block(around("1961-01-01")), Law.of(state)
    accident, disability = (rider_table(policies, law, kind).values("") for kind in ("accidental_death", "disability"))
    assert accident.tolist() == ["Inter-Company Double Indemnity", "1959 ADB"]
    assert disability.tolist() == ["1926 Class (3) disability", "1952 disability study"]


@pytest.mark.parametrize("state", STATES)
def test_the_acceptance_cases_agree(shared, state):
    folder = shared / "cases" / f"standard_{state.lower()}"
    valuation, found = load(folder / "valuation.toml"), {}
    for _, one, rows in valuation.by_plan():
        policies = valuation.policies.take(rows)
        basis = standard(one, policies, valuation.law).valuation
        for policy, table, interest in zip(policies.policy_id, basis.table, basis.interest, strict=True):
            found |= {(policy, "valuation_table"): table, (policy, "valuation_interest"): str(interest)}
    with (folder / "expected_at_date.csv").open() as file:
        assert found == {(row["policy_id"], row["variable"]): row["value"] for row in csv.DictReader(file)}


def test_the_guarantee_duration_is_the_cover_or_the_conversion_period():
    def rate(**keys):
        return resolved(["1995-06-01"], product="term", **keys).valuation.interest[0]

    assert [rate(coverage_years=years) for years in (10, 11, 20, 21)] == [0.055, 0.0525, 0.0525, 0.045]
    assert rate(coverage_years=10, guarantee_years=65) == 0.045


def test_cover_ends_with_the_valuation_table():
    policies, law = block(["1940-01-01", "1995-01-01", "2021-01-01"]), Law.of("PA")
    assert coverage_years(plan(), policies, law).tolist() == [61, 65, 86]
    assert coverage_years(plan("endowment", coverage_to_age=105), policies, law).tolist() == [61, 65, 70]
    assert standard(plan(premium_to_age=65), policies, law).premium_years.tolist() == [30, 30, 30]


def test_each_policy_cites_its_sections():
    assert resolved(["1970-01-01", "2021-01-01"], "IL").citation.tolist() == [
        "table: IL §223(3)(a)(i); interest: IL §223(3)(a); method: IL §223(3)(b)",
        "table: VM-20 §3.C.1; interest: IL §223(6); method: Model 830",
    ]
    assert "interest: stated" in resolved(["1970-01-01"], valuation={"interest": 0.03}).citation[0]


@pytest.mark.parametrize(
    ("state", "issued", "keys", "words"),
    [
        ("WV", "1957-12-31", {}, "no legal mortality table: WV §33-7-9.*before 1958"),
        ("WV", "1957-12-31", {"valuation": {"mortality": "soa:3"}}, "no legal interest rate"),
        ("WV", "1957-12-31", {"valuation": {"mortality": "soa:3", "interest": 0.03}}, "no legal method"),
        ("PA", "1990-01-01", {"business": "group"}, "leaves the table to the commissioner"),
        ("PA", "2027-01-01", {}, "12 months to June 2026 is neither shipped nor given"),
        ("PA", "1990-01-01", {"product": "term"}, "has no term"),
        ("PA", "1990-01-01", {"coverage_to_age": 35}, "cover must end at age 35"),
        ("PA", "1990-01-01", {"columns": {"issue_age": 100}}, "past the end of its mortality table"),
        ("PA", "1990-01-01", {"valuation": {"mortality": [0.01, 0.02]}}, "has no q of 1"),
    ],
)
def test_what_the_law_does_not_cover_is_refused_by_name(state, issued, keys, words):
    with pytest.raises(InputError, match=f"Policy 007 .*{words}"):
        resolved([issued], state, **keys)


@pytest.mark.parametrize(("state", "issued"), [("WV", "1957-12-31"), ("PA", "2031-01-01")])
def test_a_whole_stated_basis_works_where_the_law_gives_none(state, issued):
    found = resolved([issued], state, valuation={"mortality": "soa:3287", "interest": 0.03, "method": "net_level"})
    assert (found.deficiency.table[0], found.deficiency.interest[0], found.maximum_interest[0]) == (
        "soa:3287",
        0.03,
        0.03,
    )
    assert any("no complete minimum standard" in notice for notice in found.notices)


def test_west_virginia_has_a_standard_from_1958():
    assert resolved(["1958-01-01"], "WV").valuation.table[0] == "soa:3"


def test_deficiency_stays_on_the_minimum_when_a_stronger_basis_is_stated():
    found = resolved(["1995-06-01"], valuation={"mortality": "soa:5", "interest": 0.03})
    assert (found.deficiency.table[0], found.deficiency.interest[0], found.notices) == ("soa:42", 0.045, ())


@pytest.mark.parametrize(
    ("valuation", "words"),
    [
        ({"interest": 0.0475}, "4.75%, above the legal maximum of 4.50% for some policies (PA §301(c)(2))"),
        ({"mortality": "2017 CSO"}, "lighter than the legal minimum for some policies, 1980 CSO"),
        ({"mortality": "soa:36"}, "lighter than the legal minimum"),
        ({"method": "full_preliminary_term"}, "legal method of some policies, crvm (PA §301(c)(3))"),
    ],
)
def test_a_weaker_basis_gets_a_notice_that_shows_the_minimum(valuation, words):
    (notice,) = resolved(["1995-06-01"], valuation=valuation).notices
    assert words in notice


def test_a_weaker_basis_is_still_used_as_stated():
    basis = resolved(["1995-06-01"], valuation={"interest": 0.06, "mortality": "2017 CSO"}).valuation
    assert (basis.table[0], basis.interest[0]) == ("soa:3287", 0.06)


def test_permitted_forms_and_options_get_no_notice():
    assert not resolved(
        ["1995-06-01"], valuation={"mortality": "soa:44", "interest": 0.045, "method": "net_level"}
    ).notices
    assert not resolved(
        ["1938-01-01"], "IL", valuation={"mortality": "American Men", "method": "select_and_ultimate"}
    ).notices
    assert resolved(["1937-12-31"], "IL", valuation={"method": "select_and_ultimate"}).notices


def test_leaving_model_830_gets_a_notice_where_premiums_are_scheduled():
    keys = {"product": "term", "coverage_years": 30, "premium_rates": [1, 2], "valuation": {"method": "crvm"}}
    assert not resolved(["1999-12-31"], **keys).notices
    assert "xxx (Model 830 §3)" in resolved(["2000-01-01"], **keys).notices[0]


def test_model_830_leaves_out_variable_universal_life():
    guaranteed, policies = {"interest": 0.03, "coi": "1980 CSO"}, block(["2001-01-01"])
    fixed = UniversalPlan(product="universal_life", guaranteed=guaranteed)
    variable = UniversalPlan(
        product="variable_universal_life", guaranteed=guaranteed, separate_account={"funds": {"US": 1.0}}
    )
    assert [standard(one, policies, Law.of("PA")).method[0] for one in (fixed, variable)] == ["xxx", "crvm"]


def test_model_830_leaves_out_one_year_group_certificates():
    keys = {"product": "term", "business": "group", "valuation": {"mortality": "soa:42"}}
    assert [resolved(["2001-01-01"], coverage_years=years, **keys).method[0] for years in (1, 2)] == ["crvm", "xxx"]


@pytest.mark.parametrize(
    ("business", "day", "under"),
    [
        ("ordinary", "2020-01-01", [False, True]),
        ("underwritten_group", "2024-01-01", [False, True]),
        *[(kind, "2024-01-01", [False, False]) for kind in ("group", "industrial", "preneed", "guaranteed_issue")],
    ],
)
def test_vm20_starts_on_its_date_for_its_kinds_of_business(business, day, under):
    assert principle_based(plan(business=business), block(around(day)), Law.of("PA")).tolist() == under


def test_an_exempt_year_is_outside_vm20_unless_the_policy_cannot_be_exempt():
    law = Law.of("PA", life_pbr_exemption=[{"years": [2021], "premium": 299e6, "group_premium": 599e6}])
    policies = block(["2020-12-31", "2021-01-01", "2021-12-31", "2022-01-01"])
    assert principle_based(plan(), policies, law).tolist() == [True, False, False, True]
    assert principle_based(plan(), policies, law, np.array([True, False, True, True])).tolist() == [
        True,
        True,
        False,
        True,
    ]
    assert not principle_based(Plan(product="deferred_annuity"), policies, law).any()


LIFE = st.tuples(
    st.integers(-25_000, 20_500), st.integers(20, 70), st.sampled_from("MF"), st.sampled_from(["N", "S", ""])
)


@given(st.lists(LIFE, min_size=2, max_size=6), st.sampled_from(["PA", "IL"]))
def test_a_policy_gets_the_same_basis_whatever_its_neighbours(lives, state):
    def found(lives):
        days, ages, sexes, smokers = zip(*lives, strict=True)
        columns = {"issue_age": ages, "sex": sexes, "smoker": smokers}
        issued = np.array(days, dtype="datetime64[D]")
        return resolved(issued, state, columns, smoker_distinct=True, female_setback=5, valuation={"select": True})

    among, alone = found(lives), found(lives[:1])
    assert (among.citation[0], among.method[0]) == (alone.citation[0], alone.method[0])
    for name in ("valuation", "deficiency", "nonforfeiture"):
        mixed, own = getattr(among, name), getattr(alone, name)
        assert (mixed.table[0], mixed.interest[0]) == (own.table[0], own.interest[0])
        assert np.trim_zeros(mixed.q[0]).tolist() == own.q[0].tolist()
