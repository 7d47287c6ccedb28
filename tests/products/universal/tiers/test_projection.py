"""Target premiums, tiers, buckets and loans in the projection. Expected values are model-computed, by a twin."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from pbr.errors import InputError
from pbr.products.flows import Kind, roll_forward_errors
from pbr.projection.requests import DETAIL
from tests.products.universal.tiers.twin import DESIGNS, FACE, FUND, LATER_BUCKET, PLAN, SHADOW, Terms
from tests.projection.books import book, flat, policies, wandering

DATE, START, MONTHS = dt.date(2026, 7, 1), 303, 57
"""A monthiversary, on which the deduction of the fourth month of year 26 has been taken."""
ROW = {
    "issue_date": "2001-04-01",
    "issue_age": 55,
    "face_amount": FACE,
    "annual_premium": 6000,
    "premium_mode": 4,
    "account_value": 0,
    "shadow_account": 12_000,
    "excess_shadow_account": 3000,
}
LOANS = {"loan_interest": 0.06, "loans": {"credited_rate": 0.04}}


def model(guarantee=None, plan=None, **assumed):
    stated = PLAN | ({"secondary_guarantee": guarantee} if guarantee else {}) | (plan or {})
    return book(stated, {"crediting": 0.0} | assumed, date=DATE)


def working(model, *names, **columns):
    found = model.run(policies(**ROW | columns), flat(0.04, 60)).working(names)
    return [found[name] for name in names]


def twin_path(twin, premiums, total=12_000, excess=3000, paid=3000, **more):
    """From the month after the valuation date's, whose deduction has been taken."""
    excess = excess if twin.bucket else 0
    opening = twin.with_interest(total - excess, excess)
    return twin.run(lambda month: premiums[month - START], *opening, START + 1, paid=paid, **more)


def test_each_part_of_a_premium_bears_its_own_load_and_commission():
    """The target is 2,500, and the year's third instalment of 1,000 is the first to come."""
    loaded = model(plan={"current": {"premium_load": 0.1}}, commission=0.5, excess_commission=0.02)
    row = {"annual_premium": 4000, "account_value": 200_000}
    net, commission = (each[3:19:3] for each in working(loaded, "net_premium", "commission", **row))
    assert net == pytest.approx([450 + 475, 950, 900, 900, 450 + 475, 950])
    assert commission == pytest.approx([250 + 10, 20, 500, 500, 250 + 10, 20])
    assert working(loaded, "net_premium", **row, premium_this_year=100)[0][3:7:3] == pytest.approx([900, 900])
    assert working(loaded, "net_premium", **row, paid_to_date="2026-07-01")[0][:4:3] == pytest.approx([900, 925])


def test_a_target_may_be_each_policys_own_and_no_load_passes_its_guarantee():
    own = model(plan={"target_premium": "policy.target", "current": {"excess_premium_load": 0.5}})
    assert working(own, "net_premium", own={"target": 3600})[0][3] == pytest.approx(600 * 0.8 + 900 * 0.95)


def test_the_fund_follows_its_twin():
    value, premiums = working(model(), "fund_after_cost", "premium", account_value=150_000)
    assert value[1:] == pytest.approx(np.sum(twin_path(FUND, premiums, 150_000)[0], axis=1), rel=1e-11)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_shadow_account_follows_its_twin_through_every_tier_and_below_zero(design):
    stated, twin = DESIGNS[design]
    for total, planned in ((27_000, 3000), (12_000, 9000), (3000, 16_000)):
        names = "shadow_after_deduction", "premium", "made_good"
        balance, premiums, forgiven = working(model(stated), *names, shadow_account=total, annual_premium=planned)
        months = np.append(np.flatnonzero(forgiven), MONTHS - 1)[0]
        expected = np.sum(twin_path(twin, premiums, total, paid=planned / 2)[0], axis=1)
        assert months > 12 and balance[1 : months + 1] == pytest.approx(expected[:months], abs=1e-7)


@pytest.mark.parametrize("loan", [0, 2000])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_top_up_pays_just_what_keeps_the_guarantee(design, loan):
    stated, twin = DESIGNS[design]
    topped = model(stated | {"loan": "deducted"}, LOANS, guarantee_top_up=True)
    row = {"annual_premium": 0, "shadow_account": 4000, "excess_shadow_account": 1000, "account_value": loan}
    (premiums,) = working(topped, "premium", **row, loan_balance=loan)
    path, _ = twin_path(twin, premiums, 4000, 1000, paid=0)
    over = np.sum(path, axis=1) - loan * 1.06 ** (np.arange(1, MONTHS) / 12)
    assert (premiums > 0).sum() > 40 and over.min() > -1e-6
    assert over[premiums[1:] > 0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("design", ["loads", "bands", "steps"])
def test_the_last_top_up_funds_the_years_left(design):
    stated, twin = DESIGNS[design]
    (premiums,) = working(model(stated, {"premium_years": 27}, guarantee_top_up=True), "premium", annual_premium=0)
    assert 0 <= twin_path(twin, premiums, paid=0)[1] < 1


@pytest.mark.parametrize("planned", [0, 18_000])
def test_premiums_and_top_ups_change_bucket_on_the_anniversary(planned):
    stated, twin = DESIGNS["by year"]
    stated, twin = stated | {"excess_bucket": LATER_BUCKET | {"from_year": 28}}, replace(twin, bucket_from_year=28)
    row = {"annual_premium": planned, "shadow_account": 4000, "excess_shadow_account": 0}
    names = "premium", "shadow_after_deduction", "excess_after_deduction"
    premiums, total, excess = working(model(stated, guarantee_top_up=True), *names, **row)
    path, lowest = twin_path(twin, premiums, 4000, 0, paid=planned / 2)
    assert np.column_stack([total - excess, excess])[1:] == pytest.approx(np.array(path), abs=1e-7)
    assert (excess[:21] == 0).all() and (excess[21] > 0 if planned else abs(lowest) < 1e-6)


def test_a_late_premium_goes_to_the_bucket_of_the_year_in_which_it_fell_due():
    for year, expected in ((26, 1000 * 0.85 + 500 * 0.7), (27, 0)):
        stated = DESIGNS["by year"][0] | {"excess_bucket": LATER_BUCKET | {"from_year": year}}
        (credit,) = working(model(stated), "late_excess_credit", excess_shadow_account=0, paid_to_date="2026-07-01")
        assert credit == pytest.approx(expected)


def test_what_a_last_top_up_must_put_in_two_buckets_is_not_guessed():
    with pytest.raises(InputError, match="two buckets"):
        working(model(DESIGNS["excess first"][0], {"premium_years": 27}, guarantee_top_up=True), "premium")


@pytest.mark.parametrize("pattern", ["minimum", "single", "level"])
@pytest.mark.parametrize("design", ["loads", "bands", "steps", "excess last", "by year"])
def test_each_premium_pattern_just_keeps_the_guarantee(design, pattern):
    stated, twin = DESIGNS[design]
    for loan in (0, 2000):
        paying = model(stated | {"loan": "deducted"}, LOANS, premium_pattern=pattern)
        (premiums,) = working(paying, "premium", loan_balance=loan, account_value=loan, premium_this_year=2000)
        keys = {"paid": 2000, "loan": lambda month, loan=loan: loan * 1.06 ** ((month - START) / 12)}
        assert twin_path(twin, premiums, **keys)[1] > -1e-6 > twin_path(twin, premiums * 0.9999, **keys)[1]


@pytest.mark.parametrize("issued", ["2001-03-20", "2001-03-09"])
def test_banded_interest_keeps_the_contracts_dates_whichever_way_the_valuation_date_is_moved(issued):
    stated, twin = DESIGNS["bands"]
    balance, month = working(model(stated), "shadow_after_deduction", "policy_month", issue_date=issued)
    rest = (int(issued[-2:]) - 1) / 30
    path, _ = twin.run(lambda _: 0, *twin.with_interest(12_000, 0, rest), START + 1)
    assert balance[month == START + 2] == pytest.approx(path[0][0], abs=1e-7)


@pytest.mark.parametrize("design", ["loads", "steps", "excess last"])
def test_a_late_premium_counts_as_paid_when_due_in_the_tier_that_it_would_have_had(design):
    stated, twin = DESIGNS[design]
    balance, premiums = working(model(stated), "shadow_after_deduction", "timely_premium", paid_to_date="2026-07-01")
    basic, excess = 1000 * 0.85, 500 * (1 - (twin.bucket.load if twin.bucket else twin.own.excess_load))
    path, _ = twin_path(twin, premiums, 12_000 + basic + excess, 3000 + excess)
    assert balance[1:12] == pytest.approx(np.sum(path, axis=1)[:11], abs=1e-7)


def test_a_loan_that_is_deducted_fails_the_guarantee_when_it_overtakes_the_account():
    row = {"annual_premium": 0, "shadow_account": 40_000, "loan_balance": 20_000, "account_value": 21_000}
    path, _ = twin_path(replace(FUND, own=Terms()), np.zeros(MONTHS), 40_000)
    covers = np.sum(path, axis=1) >= 20_000 * 1.06 ** (np.arange(1, MONTHS) / 12)
    holds, fund = working(model(SHADOW | {"loan": "deducted"}, LOANS), "guarantee_holds", "account_value", **row)
    assert list(holds[1:]) == list(covers) and 12 < covers.sum() < 48
    # The loaned part of the fund pays no charge, and earns its own rate.
    assert fund[6:12] / fund[5:11] == pytest.approx(1.04 ** (1 / 12))
    assert working(model(SHADOW | {"loan": "ignored"}, LOANS), "guarantee_holds", **row)[0].sum() > covers.sum() + 12
    assert not working(model(SHADOW | {"loan": "ends"}, LOANS), "guarantee_holds", **row)[0].any()
    assert working(model(SHADOW | {"loan": "ends"}, LOANS), "guarantee_holds", **row | {"loan_balance": 0})[0][0]


def test_a_loan_is_deducted_from_cumulative_premiums_and_may_have_failed_the_guarantee_already():
    guarantee = {"type": "cumulative_premium", "loan": "deducted"}
    row = {"guarantee_premium": 1200, "cumulative_premium": 31_400, "loan_balance": 1050, "account_value": 1050}
    row |= {"annual_premium": 1600}
    paid = {"loan_interest": 0.06, "loans": {"credited_rate": 0.04, "interest": "paid"}}
    (holds,) = working(model(guarantee, paid), "guarantee_holds", **row)
    assert list(holds[:7]) == [False, False, False, True, False, False, True]
    assert not working(model(guarantee | {"catch_up": False}, paid), "guarantee_holds", **row)[0].any()


def test_a_refund_repays_the_loan():
    plan = LOANS | {"refunds": {"windows": [{"anniversary": 26, "share": 1.0}]}}
    row = {"account_value": 100_000, "loan_balance": 10_000, "premiums_paid": 150_000}
    names = "loan_flows", "refunded", "died", "loan_balance"
    flows, refunded, died, loan = working(model(None, plan, refund_election=0.5), *names, **row)
    assert refunded[9] > 0.4 and flows[9] == pytest.approx(refunded[9] * loan[9] + died[9] * loan[8])


def test_the_paid_up_test_is_exact_at_the_years_end_where_a_bucket_empties_during_the_year():
    stated, twin = DESIGNS["by year"]
    lapsing = model(stated, guarantee_lapse={"rates": 0.1, "paid_up_rates": 0.01})
    paid_up, premiums = working(lapsing, "guarantee_is_paid_up", "premium", annual_premium=24_000)
    ends = range(8, MONTHS, 12)
    lasts = [twin_path(twin, premiums * (np.arange(MONTHS) <= month), paid=12_000)[1] >= 0 for month in ends]
    assert list(paid_up[ends]) == lasts and 1 < sum(lasts) < len(lasts)


@pytest.mark.parametrize("design", [name for name in DESIGNS if name != "by year"])
def test_lapses_change_in_the_month_in_which_the_guarantee_is_paid_up(design):
    stated, twin = DESIGNS[design]
    lapsing = model(stated, lapse=0.1, guarantee_lapse={"rates": 0.1, "paid_up_rates": 0.01})
    chance, premiums = working(lapsing, "lapse_chance", "premium", annual_premium=18_000)
    lasts = [twin_path(twin, premiums * (np.arange(MONTHS) <= month), paid=9000)[1] >= 0 for month in range(MONTHS)]
    assert 6 < sum(lasts) < MONTHS - 6
    differs = ~np.isclose(1 - (1 - chance) ** 12, np.where(lasts, 0.01, 0.1))
    assert not differs.any()


def test_a_paid_up_guarantee_may_have_other_lapses_while_there_is_a_cash_value():
    rule = {"rates": 0.02, "paid_up_rates": 0, "paid_up_rates_with_value": 0.01}
    row = {"annual_premium": 0, "shadow_account": 100_000, "account_value": 20_000}
    chance, value = working(model(SHADOW, lapse=0.1, guarantee_lapse=rule), "lapse_chance", "cash_value", **row)
    assert 6 < (value > 0).sum() < MONTHS - 6
    assert 1 - (1 - chance) ** 12 == pytest.approx(np.where(value > 0, 0.01, 0))
    with pytest.raises(ValueError, match="needs paid_up_rates"):
        model(SHADOW, guarantee_lapse=rule | {"paid_up_rates": None})


def test_a_withdrawal_comes_from_the_buckets_in_the_order_of_deductions():
    plan = {"withdrawals": {"guarantee": "amount", "scheduled": {"amount": "policy.drawn"}}}
    row = {"account_value": 50_000, "annual_premium": 18_000, "own": {"drawn": 1000}}
    for design, from_excess in (("excess first", 1000), ("excess last", 0)):
        names = "excess_shadow_account", "excess_after_deduction", "withdrawal"
        closing, before, drawn = working(model(DESIGNS[design][0], plan), *names, **row)
        assert drawn[8] == 1000 and closing[8] == pytest.approx(before[8] * 1.02 ** (1 / 12) - from_excess)


@pytest.mark.system
def test_the_kernel_agrees_with_the_formulas_and_the_fund_rolls_forward():
    guarantee = DESIGNS["excess last"][0] | {"loan": "deducted", "when_negative": {"interest": 0.09}}
    assumed = {"guarantee_lapse": {"rates": 0.02, "paid_up_rates": 0}, "excess_commission": 0.03, "lapse": 0.05}
    whole = model(guarantee, LOANS, **assumed, crediting={}, guarantee_top_up=True)
    rows, economy = policies(**ROW | {"account_value": 9000, "loan_balance": 5000}), wandering(3, 60, 2)
    flows = whole.project(rows, economy, "stochastic", DETAIL).flows
    assert max(roll_forward_errors(flows).values()) < 1e-12
    kinds = Kind.premiums, Kind.commissions, Kind.deaths, Kind.loan_flows
    shown = whole.run(rows, economy).working(kind.name for kind in kinds)
    for kind in kinds:
        assert flows[kind][:MONTHS, 0] == pytest.approx(shown[kind.name], rel=1e-10, abs=1e-9)
