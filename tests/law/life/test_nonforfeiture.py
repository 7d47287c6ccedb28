import pytest

from pbr.errors import InputError
from tests.law.blocks import around, resolved, ultimate


@pytest.mark.parametrize(
    ("state", "day", "keys", "rates"),
    [
        ("PA", "1976-06-23", {}, [0.035, 0.04]),
        ("PA", "1980-07-03", {"premium_years": 1}, [0.04, 0.055]),
        ("PA", "1989-01-01", {}, [0.055, 0.07]),
        ("WV", "1974-06-03", {}, [0.035, 0.04]),
        ("WV", "1977-04-06", {}, [0.04, 0.055]),
        ("WV", "1977-04-06", {"premium_years": 1}, [0.04, 0.065]),
        ("WV", "1977-04-06", {"premium_years": 1, "product": "term", "coverage_years": 30}, [0.04, 0.055]),
        ("IL", "1977-09-08", {}, [0.035, 0.055]),
        ("PA", "1995-01-01", {}, [0.0625, 0.0575]),
        ("PA", "1996-01-01", {"nonforfeiture": {"prior_year_interest": True}}, [0.0625, 0.0575]),
        ("PA", "2025-01-01", {"nonforfeiture": {"prior_year_interest": True}}, [0.0375, 0.045]),
    ],
)
def test_the_nonforfeiture_rate_changes_on_its_legal_date(state, day, keys, rates):
    assert resolved(around(day), state, **keys).nonforfeiture.interest.tolist() == rates


@pytest.mark.parametrize(
    ("business", "day", "tables", "extended"),
    [
        ("ordinary", "1966-01-01", ["soa:3", "soa:5"], ["soa:3 at 130%", "soa:9"]),
        ("ordinary", "1989-01-01", ["soa:5", "soa:42"], ["soa:9", "soa:30"]),
        ("ordinary", "2009-01-01", ["soa:42", "soa:1136"], ["soa:30", "soa:1136"]),
        ("ordinary", "2020-01-01", ["soa:1136", "soa:3287"], ["soa:1136", "soa:3287"]),
        ("industrial", "1970-01-01", ["soa:303", "soa:306"], ["soa:303 at 130%", "soa:310"]),
        ("preneed", "2017-01-01", ["soa:1136", "soa:42"], ["soa:1136", "soa:30"]),
    ],
)
def test_each_table_has_its_extended_term_table(business, day, tables, extended):
    law = resolved(around(day), business=business).nonforfeiture_law
    assert (law.basis.table.tolist(), law.extended_term.table.tolist()) == (tables, extended)


def test_extended_term_on_1941_cso_is_at_130_percent():
    q = resolved(["1960-01-01"]).nonforfeiture_law.extended_term.q[0]
    assert q == pytest.approx([min(1.3 * rate, 1) for rate in ultimate(3, 35)])


def test_a_stated_cso_table_gets_the_matching_extended_term_table():
    assert (
        resolved(["1995-01-01"], nonforfeiture={"mortality": "soa:38"}).nonforfeiture_law.extended_term.table[0]
        == "soa:26"
    )


@pytest.mark.parametrize("state", ["PA", "WV", "IL"])
def test_the_method_and_the_progression_rule_start_on_their_dates(state):
    assert resolved(around("1989-01-01"), state).nonforfeiture_law.method.tolist() == ["1941", "1980"]
    assert resolved(around("1985-01-01"), state).nonforfeiture_law.progression_rule.tolist() == [False, True]


def test_a_policy_from_before_the_law_has_no_nonforfeiture_basis():
    law = resolved(around("1948-01-01")).nonforfeiture_law
    assert law.covered.tolist() == [False, True]
    with pytest.raises(InputError, match=r"no legal nonforfeiture table .* 1947-12-31"):
        law.require()


def test_paid_up_benefits_may_use_a_higher_rate_but_not_a_lower_one():
    def law(rate):
        return resolved(["1995-01-01"], nonforfeiture={"interest": 0.05, "paid_up_interest": rate}).nonforfeiture_law

    assert (law(0.055).basis.interest[0], law(0.055).extended_term.interest[0]) == (0.05, 0.055)
    with pytest.raises(InputError, match="below its rate for cash values"):
        _ = law(0.045).paid_up


def test_a_valuation_rate_above_the_stated_nonforfeiture_rate_gets_a_notice():
    assert not resolved(["1995-01-01"], nonforfeiture={"interest": 0.045}).notices
    assert "nonforfeiture rate of 4.00%" in resolved(["1995-01-01"], nonforfeiture={"interest": 0.04}).notices[0]
