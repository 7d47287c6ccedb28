import numpy as np
import pytest

from pbr.arrays import first_years
from pbr.errors import InputError
from pbr.formulaic.present_values import Discounting
from pbr.tables import soa
from pbr.tables.lives import Lives
from pbr.tables.mortality import Mortality, published


def life(age, sex="M", **more):
    return Lives.of(policy_id="7", plan="P", issue_date="2020-01-01", issue_age=age, sex=sex, face_amount=1, **more)


def q(table, age, year, **options):
    return Mortality.named(table, **options).rates(life(age), np.arange(year)[None] == year - 1)[0, -1]


def test_a_select_row_ends_at_age_120():
    assert q("soa:1076", 98, 23) == 1
    with pytest.raises(InputError, match=r"Policy 7 has no rate in soa:1076 .* year 24 \(age 121\)"):
        q("soa:1076", 98, 24)


def test_a_blank_select_cell_is_refused():
    assert q("soa:1137", 0, 17) == 0.00074
    with pytest.raises(InputError, match="policy year 1 "):
        q("soa:1137", 0, 1)


def test_the_rate_at_an_age_depends_on_the_time_since_selection():
    assert [q("soa:1137", 45, 1), q("soa:1137", 35, 11), q("soa:1137", 45, 1, select=False)] == [
        0.00101,
        0.00191,
        0.00233,
    ]


def test_young_ultimate_rates_come_from_the_row_of_issue_age_0():
    assert (q("soa:1137", 16, 1, select=False), q("soa:1137", 16, 1)) == (0.00074, 0.00064)


def test_a_file_without_a_byte_order_mark_reads():
    assert q("soa:887", 5, 1) == 0.000291


@pytest.mark.parametrize("table", ["soa:42", "soa:3252"])
def test_whole_life_at_no_interest_is_worth_its_face(table):
    mortality, insured = Mortality.named(table), life(40)
    rates = mortality.rates(insured, first_years(mortality.last_age(insured) + 1 - 40))
    basis = Discounting.of(rates, np.zeros(1))
    assert basis.value(basis.cost(np.ones_like(rates)))[0, 0] == pytest.approx(1, abs=1e-14)


def test_an_accident_table_is_not_closed():
    assert Mortality.named("soa:703").last_age(life(40)) == [-1]


def test_a_name_is_resolved_by_sex_and_class():
    lives = life(40, ["M", "F", "M"], smoker=["N", "S", ""])
    assert list(Mortality.named("1980 CSO").labels(lives)) == ["soa:44", "soa:40", "soa:42"]
    assert list(Mortality.named("2017 cso", smoker_distinct=False).labels(lives)) == [
        "soa:3287",
        "soa:3288",
        "soa:3287",
    ]
    best = life(40, smoker="N", risk_class="Elite")
    assert Mortality.named("2015 VBT RR", classes={"Elite": "RR50"}).labels(best) == ["soa:3247"]
    with pytest.raises(InputError, match=r"class 'Elite'.*super_preferred"):
        Mortality.named("2017 CSO preferred").labels(best)


def test_ten_year_factors_run_on_past_their_last_age_and_year():
    factors = soa.table(48).by_year(life([65, 80]), np.ones((2, 12), dtype=bool))
    assert (factors[0] == factors[1]).all()
    assert factors[0, 9] < 1 == factors[0, 10]


def test_a_persistency_study_is_not_read_as_select_and_ultimate():
    assert list(soa.table(2066).keys) == ["policy_year"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("2017 CS", "Try 2017 CSO"), ("soa:99999", "no SOA table"), ("2017 guaranteed issue", "CSV file")],
)
def test_a_table_that_is_not_there_gets_a_remedy(name, message):
    with pytest.raises(ValueError, match=message):
        Mortality.named(name)


def test_every_indexed_survival_table_closes():
    open_ended = {entry.id for entry in soa.index() if published(entry.id, False).last_age < 95}
    assert open_ended == {700, 703}
