import datetime as dt

import numpy as np
import pytest

from pbr.assumptions.settings import Assumptions, GuaranteeLapse
from pbr.errors import InputError
from pbr.manual.vm20.lapses import PrescribedLapses
from pbr.products.calendar import Calendar
from pbr.products.flows import Kind
from pbr.tables import soa
from pbr.tables.rates import RateTable
from tests.projection.books import book, flat, policies

PLAN = {"product": "term", "coverage_years": 15, "premium_rates": [5] * 10 + [30]}
POST_LEVEL = {"post_level": {"shock": 0.8, "lapse": [0.3, 0.1], "mortality": [3, 2], "credibility": 0.25}}


def in_force(age, purpose, **more):
    flows = book(PLAN, POST_LEVEL).project(policies(issue_age=age, **more), flat(0.04, 120), purpose).flows
    return flows[Kind.policies][:, 0]


def test_the_shock_comes_before_the_rise_and_heavier_mortality_after():
    q, count = soa.table(42).values, in_force(30, "adequacy")
    assert count[60] == pytest.approx(np.prod(1 - q[35:40]) * 0.2)
    assert count[72] / count[60] == pytest.approx((1 - 3 * q[40]) * 0.7)
    assert count[96] / count[84] == pytest.approx((1 - 2 * q[42]) * 0.9)


def test_post_level_profits_are_dropped_from_the_deterministic_reserve_and_limited_in_the_stochastic():
    assert in_force(30, "deterministic")[60] == 0
    assert in_force(30, "stochastic")[60] == pytest.approx(0.25 * in_force(30, "adequacy")[60])


def test_post_level_losses_are_kept_policy_by_policy():
    assert (in_force(60, "deterministic") == in_force(60, "adequacy")).all()
    assert in_force([30, 60], "deterministic")[60] == pytest.approx(in_force(60, "adequacy")[60])


def test_a_policy_past_its_level_period_gives_up_its_profits_from_the_next_anniversary():
    count = in_force(30, "deterministic", issue_date="2015-01-01")
    assert count[5] > 0 == count[6]


def test_an_anniversary_in_the_next_few_days_still_brings_its_shock():
    assert in_force(30, "adequacy", issue_date="2016-07-01")[1] == pytest.approx(0.2, abs=0.001)
    assert in_force(30, "deterministic", issue_date="2016-07-01")[1] == 0


def late(age, purpose, issued, paid_to, plan=PLAN, **more):
    insured = policies(issue_age=age, issue_date=issued, paid_to_date=paid_to, **more)
    flows = book(plan, POST_LEVEL).project(insured, flat(0.04, 120), purpose).flows
    return {kind.name: values[:, 0] for kind, values in flows.items()}


@pytest.mark.parametrize("rise", ["07-01", "06-30", "06-20", "06-10", "04-30"])
def test_an_unpaid_premium_at_the_rise_takes_the_shock_and_brings_no_profit(rise):
    """A fifth pay the 3,000. The stochastic reserve counts a quarter of those, unless they are a loss."""
    dates = f"2016-{rise}", f"2026-{rise}"
    for purpose, paid in {"adequacy": 600, "stochastic": 150, "deterministic": 0}.items():
        assert late(30, purpose, *dates)["premiums"][0] == pytest.approx(paid)
    assert not late(30, "deterministic", *dates)["deaths"].any()
    assert late(60, "deterministic", *dates)["premiums"][0] == pytest.approx(600)


@pytest.mark.parametrize("rise", ["07-01", "06-30", "06-10"])
def test_those_who_do_not_renew_take_the_cash_value_of_the_rise(rise):
    plan = PLAN | {"cash_values": [0] * 9 + [50, 0]}
    assert late(30, "deterministic", f"2016-{rise}", f"2026-{rise}", plan)["surrenders"].sum() == pytest.approx(5000)


@pytest.mark.parametrize(
    ("issued", "paid_to", "mode", "months_covered"),
    [
        ("2016-06-30", "2026-07-30", 12, 1),
        ("2016-06-10", "2026-07-10", 12, 0),
        ("2016-05-30", "2026-11-30", 2, 5),
        ("2016-03-30", "2026-05-30", 12, 0),
        ("2014-06-20", "2026-06-20", 1, 0),
    ],
)
def test_past_a_rise_profits_end_at_the_next_premium_and_the_shock_is_over(issued, paid_to, mode, months_covered):
    flows = late(30, "deterministic", issued, paid_to, premium_mode=mode)
    assert not flows["premiums"].any()
    assert np.count_nonzero(flows["deaths"]) == months_covered
    losing = late(60, "deterministic", issued, paid_to, premium_mode=mode)
    assert losing["policies"][1] > 0.9 and losing["premiums"].any()


def test_a_later_profit_does_not_hide_an_earlier_loss():
    plan = PLAN | {"premium_rates": [2] * 3 + [4] * 7 + [90]}
    count = (
        book(plan, POST_LEVEL).project(policies(issue_age=45), flat(0.04, 120), "deterministic").flows[Kind.policies]
    )
    assert count[59] > 0 == count[60]


def test_profits_are_judged_after_reinsurance():
    treaty, insured = {"type": "yrt", "share": 0.9, "guaranteed_rates": 1}, policies(issue_age=60)
    assert (
        book(PLAN, POST_LEVEL, treaty).project(insured, flat(0.04, 120), "deterministic").flows[Kind.policies][60] == 0
    )


def renewing(rates, purpose, assumptions=POST_LEVEL, **keys):
    """The share of the survivors of year 10 that pays for year 11."""
    plan = PLAN | {"premium_rates": rates} | keys
    flows = book(plan, assumptions).project(policies(issue_age=30), flat(0.04, 840), purpose).flows
    return flows[Kind.policies][60, 0] / np.prod(1 - soa.table(42).values[35:40])


def test_modified_whole_life_takes_the_shock_and_keeps_its_later_profits():
    permanent = {"product": "whole_life", "coverage_years": None}
    assert renewing([5] * 10 + [150], "deterministic", **permanent) == pytest.approx(0.2)
    assert renewing([5] * 10 + [150], "deterministic", {}, **permanent) == pytest.approx(1)


def test_the_shock_comes_on_top_of_the_ordinary_lapse():
    assert renewing([5] * 10 + [30], "adequacy", POST_LEVEL | {"lapse": [0] * 9 + [0.04]}) == pytest.approx(0.96 * 0.2)


@pytest.mark.parametrize(
    "level", [[5] * 9 + [5.01], [5 * 1.005**t for t in range(10)], [6 - t / 10 for t in range(10)]]
)
def test_near_level_term_counts_no_later_profit(level):
    assert renewing([*level, 30], "adequacy") == pytest.approx(0.2)
    assert renewing([*level, 30], "deterministic") == renewing([*level, 30], "deterministic", {}) == 0


def test_a_rise_of_fifteen_percent_brings_a_third_of_everything():
    rates, q = [20] * 10 + [23], soa.table(42).values
    assert renewing(rates, "adequacy") == pytest.approx(1 - 0.8 / 3)
    assert renewing(rates, "deterministic") == pytest.approx((1 - 0.8 / 3) * 2 / 3)
    assert renewing(rates, "stochastic") == pytest.approx((1 - 0.8 / 3) * (1 - 0.75 / 3))
    flows = book(PLAN | {"premium_rates": rates}, POST_LEVEL).project(
        policies(issue_age=30), flat(0.04, 120), "adequacy"
    )
    count = flows.flows[Kind.policies][:, 0]
    assert count[72] / count[60] == pytest.approx((1 - 5 / 3 * q[40]) * 0.9)
    assert count[96] / count[84] == pytest.approx((1 - 4 / 3 * q[42]) * (1 - 0.1 / 3))


@pytest.mark.parametrize("years", [1, 2, 3, 4])
@pytest.mark.parametrize("reduced", [0, 3.8])
def test_the_end_of_a_short_discount_is_no_rise_unless_it_goes_beyond_the_old_premium(years, reduced):
    rates = [5] * (10 - years) + [reduced] * years
    assert renewing([*rates, 5], "deterministic") == pytest.approx(1)
    assert renewing([*rates, 30], "adequacy") == pytest.approx(0.2)


def test_the_expected_scale_sets_the_level_period_and_not_the_guaranteed():
    assert renewing([5] * 10 + [30], "deterministic", current_premium_rates=[5] * 12 + [30]) == pytest.approx(1)
    assert renewing([30], "deterministic", current_premium_rates=[5] * 10 + [30]) == 0


def test_stated_level_years_overrule_the_scale():
    assert renewing([20] * 10 + [21], "deterministic", level_years=10) == 0
    assert renewing([5] * 10 + [30], "deterministic", {}, level_years=[]) == pytest.approx(1)


def test_a_shock_table_needs_a_rate_only_for_a_full_rise():
    table = RateTable("shock.csv", {"policy_year": np.array([12.0])}, np.array([0.8]))
    assumed = {"post_level": {"shock": table, "mortality": [1]}}
    assert renewing([5] * 10 + [5.75] * 2 + [30], "adequacy", assumed) == pytest.approx(1)
    with pytest.raises(InputError, match=r"shock\.csv"):
        renewing([5] * 10 + [30], "adequacy", assumed)


def deterministic_values(steps, later):
    """One policy for each step in year 11, after which its premiums are these multiples of that year's."""
    rates = np.minimum(np.hstack([np.full((len(steps), 10), 10.0), 10 * np.outer(1 + steps, later)]), 1000)
    classes, years = np.meshgrid(np.arange(len(steps)).astype(str), np.arange(1.0, 41), indexing="ij")
    scale = RateTable("scale", {"risk_class": classes.ravel(), "policy_year": years.ravel()}, rates.ravel())
    term = book({"product": "term", "coverage_years": 40, "premium_rates": scale}, POST_LEVEL)
    periods = term.level_periods(term.run(policies(issue_age=35, risk_class=classes[:, 0]), flat(0.04, 420)))
    return periods.net_outflows(term.rules.shocks(periods, ["deterministic"])["deterministic"], 0.04)


@pytest.mark.parametrize("later", [[1.105**t for t in range(30)], [1.2**t for t in range(30)], [1] * 5 + [12] * 25])
def test_no_size_of_step_makes_the_deterministic_value_jump(later):
    """The largest move between steps a cent apart is cut in 50. A jump would stay whole in one of the parts."""
    steps = np.arange(0, 0.5, 0.001)
    moves = np.abs(np.diff(deterministic_values(steps, later)))
    finer = deterministic_values(steps[moves.argmax()] + np.linspace(0, 0.001, 51), later)
    assert np.abs(np.diff(finer)).max() < moves.max() / 25


def test_a_rising_premium_needs_a_post_level_assumption():
    with pytest.raises(InputError, match=r"assumptions\.post_level"):
        book(PLAN, {}).project(policies(), flat(0.04, 120), "stochastic")


@pytest.mark.parametrize(("year", "industry", "final"), [(2026, 0.005, 0.005), (2026, 0.03, 0.015), (2025, 0.03, 0.03)])
def test_guarantee_lapses_grade_to_term_to_100_over_five_years(year, industry, final):
    insured, date = policies(), dt.date(year, 6, 30)
    rule, calendar = (
        GuaranteeLapse(rates=0.015, term_to_100=industry, credible_years=8),
        Calendar.of(insured, np.array([20]), date),
    )
    rates = PrescribedLapses(0.04).on_guarantee(
        insured, calendar, np.ones((1, 20), dtype=bool), rule, np.ones((1, 20)), date
    )
    assert rates[0] == pytest.approx([0.015] * 7 + list(np.linspace(0.015, final, 6)) + [final] * 7)


@pytest.mark.parametrize("year", [2025, 2026])
def test_the_term_to_100_rate_takes_the_lapse_margin(year):
    insured, date, needed = policies(), dt.date(year, 6, 30), np.ones((1, 20), dtype=bool)
    rule, calendar = (
        GuaranteeLapse(rates=0.01, term_to_100=0.005, credible_years=8),
        Calendar.of(insured, np.array([20]), date),
    )
    rates = PrescribedLapses(0.04).on_guarantee(insured, calendar, needed, rule, np.full((1, 20), 0.8), date)
    assert rates[0] == pytest.approx([0.008] * 8 + [0.0072, 0.0064, 0.0056, 0.0048] + [0.004] * 8)


def test_a_plan_inherits_what_it_does_not_override():
    shared = {"lapse": 0.05, "expenses": {"per_policy": 50, "inflation": 0.02}, "mortality": {"multiple": 1.1}}
    own = {"expenses": {"per_policy": 80}, "mortality": {"table": "soa:42"}}
    plan = Assumptions.model_validate(shared | {"plans": {"P": own}}).for_plan("P")
    assert (plan.lapse.spec, plan.expenses.per_policy.spec, plan.expenses.inflation.spec) == (0.05, 80, 0.02)
    assert (plan.mortality.table.table, plan.mortality.multiple) == ("soa:42", 1.1)
