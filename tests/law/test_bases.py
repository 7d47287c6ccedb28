import pytest
from pydantic import ValidationError

from pbr.errors import InputError
from tests.law.blocks import around, plan, resolved, ultimate

FEMALE, NONSMOKER = {"sex": "F"}, {"smoker": "N"}
# The published ten-year factors for males aged 35 to 39 at issue.
TEN_YEAR = [0.75, 0.80, 0.85, 0.90, 0.90, 0.95, 0.95, 0.95, 0.95, 0.95, 1.0]


def test_the_default_is_composite_ultimate_and_age_nearest():
    found = resolved(["2021-01-01"], columns=NONSMOKER).valuation
    assert found.q[0].tolist() == ultimate(3287, 35)


@pytest.mark.parametrize(
    ("keys", "tables"),
    [
        ({"smoker_distinct": True}, [5, 44, 1137, 3291]),
        ({"age_basis": "last"}, [7, 41, 1514, 3289]),
        ({"preferred_classes": {"Best": "super_preferred"}}, [5, 44, 1076, 3299]),
    ],
)
def test_an_elected_form_applies_to_each_table_that_has_it(keys, tables):
    issued = ["1970-01-01", "1995-01-01", "2010-01-01", "2021-01-01"]
    found = resolved(issued, columns=NONSMOKER | {"risk_class": "Best"}, **keys)
    assert found.valuation.table.tolist() == found.deficiency.table.tolist() == [f"soa:{number}" for number in tables]


def test_nonforfeiture_never_uses_the_preferred_tables():
    found = resolved(["2021-01-01"], columns=NONSMOKER | {"risk_class": "A"}, preferred_classes={"A": "preferred"})
    assert (found.valuation.table[0], found.nonforfeiture.table[0]) == ("soa:3300", "soa:3291")


def test_a_stated_name_takes_the_plans_age_basis():
    assert (
        resolved(["1995-01-01"], age_basis="last", valuation={"mortality": "1980 CSO"}).valuation.table[0] == "soa:41"
    )


def test_the_female_table_of_1958_is_not_set_back_twice():
    assert resolved(["1970-01-01"], columns=FEMALE).valuation.q[0].tolist() == ultimate(5, 32)


@pytest.mark.parametrize(
    ("state", "day", "rates"),
    [
        ("PA", "1966-01-01", [(3, 35), (5, 29)]),
        ("WV", "1966-01-01", [(3, 35), (5, 29)]),
        ("IL", "1977-09-09", [(5, 32), (5, 29)]),
        ("PA", "1989-01-01", [(5, 29), (36, 35)]),
    ],
)
def test_a_female_setback_goes_only_as_far_as_the_law_of_the_date(state, day, rates):
    q = resolved(around(day), state, FEMALE, female_setback=6).valuation.q
    assert [row[row > 0].tolist() for row in q] == [ultimate(*table_and_age) for table_and_age in rates]


def test_a_setback_leaves_males_alone_and_stops_at_age_zero():
    found = resolved(["1970-01-01"] * 2, columns={"sex": ["M", "F"], "issue_age": 2}, female_setback=6).valuation
    assert found.q[:, 0].tolist() == [ultimate(5)[2], ultimate(5)[0]]
    assert found.table.tolist() == ["soa:5", "soa:5 set back 6"]


def test_nonforfeiture_on_1941_cso_allows_three_years():
    found = resolved(["1960-01-01"], columns=FEMALE, female_setback=6)
    assert (found.valuation.table[0], found.nonforfeiture.table[0]) == ("soa:3", "soa:3 set back 3")


def test_select_on_1980_cso_means_the_ten_year_factors():
    found = resolved(around("1989-01-01"), valuation={"select": True})
    assert found.valuation.q[0].tolist() == ultimate(5, 35)
    assert found.valuation.q[1, :11] == pytest.approx([q * f for q, f in zip(ultimate(42, 35), TEN_YEAR, strict=False)])
    assert found.valuation.ultimate[1].tolist() == found.nonforfeiture.q[1].tolist() == ultimate(42, 35)
    assert found.deficiency.q.tolist() == found.valuation.q.tolist()


def test_select_on_2001_cso_means_its_select_rates():
    keys = {"columns": NONSMOKER | {"issue_age": 45}, "smoker_distinct": True, "valuation": {"select": True}}
    found = resolved(["2010-01-01"], deficiency={"select": False}, **keys)
    assert (found.valuation.q[0, 0], found.valuation.ultimate[0, 0], found.deficiency.q[0, 0]) == (
        0.00101,
        0.00233,
        0.00233,
    )


def test_guaranteed_issue_is_on_the_ultimate_table_whatever_is_elected():
    found = resolved(["2021-01-01"], business="guaranteed_issue", valuation={"select": True})
    assert found.valuation.q[0].tolist() == ultimate(1136, 35)


def test_a_companys_select_factors_serve_only_under_model_830():
    found = resolved(around("2000-01-01"), valuation={"select_factors": [0.4, 1.0]})
    first = ultimate(42, 35)[0]
    assert found.valuation.q[:, 0] == pytest.approx([first, 0.4 * first])
    assert found.valuation.with_ten_year_factors[:, 0] == pytest.approx([first, 0.75 * first])
    assert "select_factors does not apply to some policies" in found.notices[0]


def test_ratings_multiply_and_add_and_stop_at_one():
    columns = {"table_rating": 2.0, "flat_extra": 5.0, "flat_extra_years": 1}
    found, q = resolved(["1995-01-01"], columns=columns).valuation, ultimate(42, 35)
    assert found.q[0].tolist() == pytest.approx([2 * q[0] + 0.005, *(min(2 * rate, 1) for rate in q[1:])])
    assert found.unrated.q[0].tolist() == q


def test_whole_life_rates_are_for_a_life_newly_issued_a_year_older():
    keys = {"product": "term", "coverage_years": 5, "valuation": {"mortality": "soa:1137"}}
    q = resolved(["2010-01-01"], columns={"issue_age": 44}, **keys).valuation.whole_life(1)[0]
    assert (q[0], q[-1], len(q)) == (0.00101, 1.0, 76)


def test_past_the_last_select_issue_age_whole_life_rates_are_ultimate():
    found = resolved(["2021-01-01"], columns={"issue_age": 95}, valuation={"select": True})
    assert found.valuation.whole_life(1)[0].tolist() == ultimate(3287, 96)


def test_whole_life_rates_need_a_closed_table():
    found = resolved(["1995-01-01"], product="term", coverage_years=2, valuation={"mortality": [0.01, 0.02]})
    with pytest.raises(InputError, match="Policy 007 needs whole life rates"):
        found.valuation.whole_life(1)


def test_bases_on_tables_of_different_lengths_each_end_in_certain_death():
    longer = resolved(["2021-01-01"], valuation={"mortality": "soa:42"}).deficiency.q[0]
    shorter = resolved(["1995-01-01"], valuation={"mortality": "2017 CSO"}).deficiency.q[0]
    assert longer.tolist() == [*ultimate(3287, 35)[:64], 1.0]
    assert shorter.tolist() == ultimate(42, 35) + [1.0] * 21


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"valuation": {"mortality": "1980 CSO", "select": True}}, "select is for the legal table"),
        ({"female_setback": 7}, "less than or equal to 6"),
        ({"nonforfeiture": {"interest": 0.04, "prior_year_interest": True}}, "not both"),
        (
            {"smoker_distinct": True}
            | {key: {"mortality": "soa:42"} for key in ("valuation", "deficiency", "nonforfeiture")},
            "states its own tables",
        ),
    ],
)
def test_an_election_that_could_not_apply_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        plan(**keys)


@pytest.mark.parametrize(("issued", "first_age"), [("1995-01-01", 15), ("2012-01-01", 16), ("2022-01-01", 18)])
@pytest.mark.parametrize("keys", [{"smoker_distinct": True}, {"preferred_classes": {"A": "preferred"}}])
def test_a_child_too_young_for_the_smoker_forms_is_on_the_composite_table(issued, first_age, keys):
    lives = {"policy_id": ["1", "2"], "issue_age": [first_age - 1, first_age], "smoker": "N", "risk_class": "A"}
    classed, composite = resolved(issued, columns=lives, **keys), resolved(issued, columns=lives)
    for name in ("valuation", "nonforfeiture"):
        found, plain = getattr(classed, name), getattr(composite, name)
        assert (found.q == plain.q).all(axis=1).tolist() == [True, False]
