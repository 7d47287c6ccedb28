"""The passage of time alone: an in-force and a bond portfolio at a later date, had nobody died, lapsed or traded."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.assets.bonds.behaviour import Behaviour
from pbr.assets.bonds.starting import StartingBonds
from pbr.assets.model import AssetModel
from pbr.errors import Problems
from pbr.inputs.inforce.pieces import excluded_frame
from pbr.inputs.inforce.reading import Extract
from pbr.inputs.inforce.screening import Screening
from pbr.law.life.coverage import Coverage
from pbr.law.settings import Law
from pbr.manual.reserve import DETERMINISTIC_SCENARIO
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract
from pbr.products.annuities.terms import fund_terms, since_issue
from pbr.products.dates import Position, add_months, elapsed, nearest_months, position
from pbr.products.economy import Economy
from pbr.products.policies import NO_DATE, OWN, Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.accounts import Ledger, guarantee_ledger
from pbr.products.universal.features.index import prescribed_payoffs
from pbr.products.universal.fund_mix import SeparateAccount, unloaned
from pbr.products.universal.indexed.keys import IndexedAccount, IndexedAccounts
from pbr.products.universal.interest import interest_of
from pbr.products.universal.late_premiums import LatePremiums, received_this_year
from pbr.products.universal.plan import ShadowAccount, UniversalPlan
from pbr.products.universal.rates import Account, corridor, current_account, with_rider_charges
from pbr.products.universal.terms.current_rates import blended, months_held
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.products.universal.terms.surrender_charges import surrender_charge_on
from pbr.products.universal.tiers.ledger import Rolled, TieredLedger
from pbr.studies.attribution.dividends import dividend_balances
from pbr.studies.attribution.indexed_accounts import account_balances, with_accounts
from pbr.tables.fields import RecordFile
from pbr.valuation.blocks import BLOCK_POLICIES
from pbr.valuation.preflight import Layout

AnyLedger = TypeVar("AnyLedger", bound=Ledger)
BALANCES = (
    "account_value",
    "shadow_account",
    "cumulative_premium",
    "premiums_paid",
    "excess_shadow_account",
    "premium_this_year",
)


def rolled(layout: Layout, date: dt.date) -> tuple[Ints, dict[str, np.ndarray]]:
    """The rows whose cover lasts past `date`, and for every row the columns that time moves."""
    valuation, policies = layout.valuation, layout.valuation.policies
    opening = valuation.settings.valuation.date
    ended = Screening(valuation.settings.plans, valuation.law, date, ["expired"]).of(
        Extract(valuation.rows), Problems()
    )
    lasting = ~np.isin(policies.policy_id, excluded_frame(ended.excluded)["policy_id"].to_numpy(dtype=str))
    columns = {name: np.array(getattr(policies, name)) for name in BALANCES}
    earned = cache(partial(book_yield, layout))
    for name, plan, plan_rows in valuation.by_plan():
        own = plan_rows[lasting[plan_rows]]
        for rows in (own[first : first + BLOCK_POLICIES] for first in range(0, len(own), BLOCK_POLICIES)):
            block, moved = policies.take(rows), {}
            if isinstance(plan, UniversalPlan):
                needed = first_years(Coverage(plan, block, valuation.law).years)
                least = interest_of(plan.guaranteed.interest, block, needed)
                own_rate = partial(_own_rate, plan, block, needed, opening, date)
                rate = credited_rate(layout, name, plan, least, earned, own_rate)
                if plan.separate_account is not None and layout.scenarios is not None:
                    by_year = np.broadcast_to(rate, needed.shape)
                    rate = _with_funds(plan.separate_account, block, by_year, layout.scenarios.curve)
                if isinstance(plan.index, IndexedAccounts) and layout.scenarios is not None:
                    rate = with_accounts(
                        plan, block, opening, np.broadcast_to(rate, needed.shape), layout.scenarios.curve
                    )
                moved = _universal(plan, block, valuation.law, opening, date, rate)
                moved |= _fund_balances(plan.separate_account, block, moved["account_value"])
                moved |= account_balances(plan, block, moved["account_value"])
            elif isinstance(plan, TraditionalPlan):
                moved = dividend_balances(layout, name, block, date)
            elif isinstance(plan, DeferredAnnuity):
                moved = {"account_value": _deferred(plan, block, opening, date)}
            elif isinstance(plan, GuaranteedInterestContract):
                moved = {"account_value": _deposit(plan, block, opening, date)}
            for column, values in moved.items():
                if column not in columns:
                    columns[column] = np.array(policies.arrays()[column])
                columns[column][rows] = values
    if (on_claim := ~np.isnat(policies.acceleration_date)).any():  # its payments count with the changes in the in-force
        columns["accelerated_amount"] = np.where(
            on_claim, np.nan_to_num(policies.accelerated_amount), policies.accelerated_amount
        )
    # Every premium that falls due is paid, so only a date that is still ahead needs stating.
    columns["paid_to_date"] = np.where(policies.paid_to_date > np.datetime64(date), policies.paid_to_date, NO_DATE)
    return np.flatnonzero(lasting), columns


def book_yield(layout: Layout, segment: str) -> Floats | None:
    """The opening rate that the valuation's portfolio rule follows, on all the fixed income. None if there is none.

    It is that of the deterministic scenario, since imported assets are known only on the valuation's scenarios.
    """
    portfolio = layout.portfolios.get(segment)
    if portfolio is None or layout.scenarios is None:
        return None
    if portfolio.holdings.saleable <= sum(portfolio.holdings.equities.values()):
        return None
    paths = layout.scenarios.tests.select([DETERMINISTIC_SCENARIO]).block(0, 1, 12, layout.funds)
    no_flows = np.zeros((12, 1))
    return AssetModel(portfolio, Economy.of(paths), no_flows, no_flows).run(portfolio.holdings.value).portfolio_rate


def credited_rate(
    layout: Layout,
    name: str,
    plan: UniversalPlan,
    least: float | Floats,
    earned: Callable[[str], Floats | None],
    own: Callable[[float], float | Floats] = float,
) -> float | Floats:
    """A year's fixed or indexed growth if the opening curve stays put, and every market earns the one-year yield.

    `least` is the guaranteed rate, `earned` gives a segment's `book_yield`, and `own` gives the policies' rates from
    the declared one. The company's own formulas have no part in it.
    """
    settings = layout.valuation.settings
    if layout.scenarios is None:
        return np.maximum(own(0.0), least) if plan.credited_rate_by_policy else least
    economy = replace(Economy.level(layout.scenarios.curve, 12), prescribed_index_credits=True)
    if isinstance(plan.index, IndexedAccount):
        return np.maximum(plan.index.floor + float(prescribed_payoffs(plan.index, economy)[-1, 0]), least)
    crediting = settings.assumptions.for_plan(name).crediting
    if crediting is None:
        return least
    if crediting.rule == "portfolio":
        economy = replace(economy, earned=earned(str(settings.segment_of(name))))
    return np.maximum(own(float(crediting.declared(economy)[0, 0])), least)


def _own_rate(
    plan: UniversalPlan, policies: Policies, needed: Mask, opening: dt.date, date: dt.date, declared: float
) -> float | Floats:
    """The declared rate less any extra spread, but a policy's own rate for as much of the time as that holds."""
    rate = declared - interest_of(plan.extra_spread or 0.0, policies, needed)
    if not plan.credited_rate_by_policy:
        return rate
    least = interest_of(plan.guaranteed.interest, policies, needed)
    start, end = (elapsed(policies.issue_date, np.datetime64(day, "D"), 1) for day in (opening, date))
    held, later = np.fmax(policies.credited_rate[:, None], least), np.maximum(rate, least)
    return blended(held, later, months_held(policies, opening), start, end, needed.shape[1])


def _with_funds(account: SeparateAccount, policies: Policies, fixed: Floats, curve: Sequence[float]) -> Floats:
    """The same for variable policies, by policy year. Each keeps its mix, and a loaned part earns the `fixed` rate."""
    economy = Economy.level(curve, 1, account.names)
    returns = np.array([account.net_return(fund, economy)[0, 0] for fund in account.names])
    mix = account.opening_mix(policies) * ratio(unloaned(policies), policies.account_value, 1.0)[:, None]
    in_funds = mix @ (1 + returns) * (1 - account.risk_charge / 12)
    return ((1 - mix.sum(axis=1))[:, None] * (1 + fixed) ** (1 / 12) + in_funds[:, None]) ** 12 - 1


def _fund_balances(account: SeparateAccount | None, policies: Policies, account_value: Money) -> dict[str, Money]:
    if account is None:
        return {}
    held = account.opening_mix(policies) * unloaned(replace(policies, account_value=account_value))[:, None]
    return {OWN + column.name: held[:, account.names.index(fund)] for fund, column in account.balances.items()}


def rolled_bonds(records: RecordFile, opening: dt.date, date: dt.date) -> RecordFile | None:
    """Principal is repaid as scheduled, or prepaid at its base speed, and none is called. None if all have matured."""
    passed = int(nearest_months(opening, date))
    rows = StartingBonds.of(records, opening, Behaviour()).after(passed)
    left = (rows["par"] > 0) & (rows["maturity_date"] > np.datetime64(date))
    return replace(records, rows=rows[left]) if left.any() else None


def _universal(
    plan: UniversalPlan, policies: Policies, law: Law, opening: dt.date, date: dt.date, rate: float | Floats
) -> dict[str, Money]:
    """Planned premiums are paid in full and current charges are taken. A fund that runs out stays at nothing."""
    coverage, then, now = Coverage(plan, policies, law), position(policies, opening), position(policies, date)
    years, needed = coverage.years, first_years(coverage.years)
    premium_years = np.where(policies.status == "active", coverage.premium_years, 0)
    planned = Planned.of(plan.planned_premium, policies, premium_years)

    def roll(ledger: Ledger, balance: Money, lowest: float = -np.inf) -> Money:
        return _between(ledger.paid(policies.premium_mode), planned, paid_then, balance, then, now, lowest)

    terms = replace(current_account(plan, policies, needed), interest=rate).with_bonuses(plan.bonuses, policies, needed)
    terms = with_rider_charges(terms, plan, policies, years, premium_years, opening, current=True)
    fund = Ledger.of(terms, policies, years, corridor(plan, policies, needed))
    late = LatePremiums.of(policies, opening, premium_years, plan.planned_premium)
    paid_then = received_this_year(planned, opening) + late.in_year(then.year)
    moved = {"account_value": roll(fund, policies.account_value + late.to_fund(terms), 0.0)}
    due = planned.due(np.maximum(then.paid_to, then.next_due), now.month + 1, needed.shape[1])
    moved["premiums_paid"] = policies.premiums_paid + late.total + due.sum(axis=1)
    paid_now = _paid_in_year(planned, paid_then, then, now.year, now.month + 1)
    moved["premium_this_year"] = np.where(np.isnan(policies.premium_this_year), np.nan, paid_now)
    if (own := plan.surrender_charge_by_policy) and own.as_of == "valuation_date" and own.amount.name in policies.own:
        charge = surrender_charge_on(plan, policies, years, opening, date)
        moved[OWN + own.amount.name] = np.where(np.isnan(policies.own[own.amount.name]), np.nan, charge)
    if isinstance(plan.secondary_guarantee, ShadowAccount):
        shadow = guarantee_ledger(plan, policies, years)
        if isinstance(shadow, TieredLedger):
            held = shadow.with_late(policies.shadow_account, late)
            held = _between_in_tiers(shadow.paid(policies.premium_mode), planned, paid_then, held, then, now)
            moved["shadow_account"] = held.balance
            moved["excess_shadow_account"] = held.excess if shadow.bucket else policies.excess_shadow_account
        else:
            moved["shadow_account"] = roll(shadow, policies.shadow_account + late.to_guarantee(shadow.terms))
    elif plan.secondary_guarantee is not None:
        paid = Account(guarantee_ledger(plan, policies, years).terms.interest, *np.zeros((3, *needed.shape)))
        so_far = policies.cumulative_premium + late.to_guarantee(paid)
        moved["cumulative_premium"] = roll(Ledger.of(paid, policies, years), so_far)
    return moved


def _paid_in_year(planned: Planned, paid_then: Money, then: Position, year: Ints, stop: Ints) -> Money:
    """In the policy year with this index, before month `stop`. `paid_then` is that of the opening date."""
    since = planned.due(np.maximum(then.paid_to, then.next_due), stop, int(year.max()) + 1)
    return paid_then * (year == then.year) + at(since, year)


def _spans(
    ledger: AnyLedger, planned: Planned, paid_then: Money, then: Position, now: Position
) -> Iterator[tuple[AnyLedger, Money, Ints, Ints]]:
    """Each run of months on one planned premium: the account as it then stands, the premiums, its start and its stop.

    Premiums that were paid in advance are in the balance already, so none is added until `paid_to`.
    """
    start, stop = then.month + 1, now.month + 1
    paid_to = np.clip(then.paid_to, start, stop)
    paid_up = np.clip(planned.stop, paid_to, stop)
    change = np.clip(planned.change, paid_to, paid_up)
    pattern = planned.multiples(first_years(now.year + 1, ledger.width) & ~first_years(then.year, ledger.width))
    none = np.zeros(len(start))
    spans = (
        (start, paid_to, none),
        (paid_to, change, planned.first),
        (change, paid_up, planned.later),
        (paid_up, stop, none),
    )
    for first, last, yearly in spans:
        paid = _paid_in_year(planned, paid_then, then, first // 12, first)
        amounts = np.broadcast_to(yearly[:, None] * pattern, ledger.terms.coi.shape)
        yield ledger.having_paid(first // 12, paid), amounts, first, last


def _between_in_tiers(
    ledger: TieredLedger, planned: Planned, paid_then: Money, held: Rolled, then: Position, now: Position
) -> Rolled:
    months = np.minimum(1 - then.month_fraction, now.month + now.month_fraction - then.month - then.month_fraction)
    held = ledger.moved(0.0, held.balance, then.month + 1, 0, before=months, basic=held.basic)
    for account, amounts, first, last in _spans(ledger, planned, paid_then, then, now):
        after = np.where((first < last) & (last > now.month), now.month_fraction, 1.0)
        held = account.moved(amounts, held.balance, first, last, after=after, basic=held.basic)
    return held


def _between(
    ledger: Ledger, planned: Planned, paid_then: Money, balance: Money, then: Position, now: Position, lowest: float
) -> Money:
    balance = balance * ledger.to_next_month(then)
    for account, amounts, first, last in _spans(ledger, planned, paid_then, then, now):
        closing = account.roll(amounts, np.nan_to_num(balance), first, last, lowest=lowest).closing
        runs = (first < last) & (last <= 12 * ledger.years)
        balance = np.where(runs, at(closing, np.minimum((last - 1) // 12, ledger.width - 1)), balance)
    return balance / ledger.to_next_month(now)


def _deferred(plan: DeferredAnnuity, policies: Policies, opening: dt.date, date: dt.date) -> Money:
    """At the guaranteed rates, with the considerations that fall due."""
    fund, end = fund_terms(plan, policies, opening), since_issue(policies, date, 12)[:, None]
    then, now = position(policies, opening), position(policies, date)
    months = then.month[:, None] + 1 + np.arange((now.month - then.month).max())
    due = (months >= then.paid_to[:, None]) & (months <= now.month[:, None])
    due &= months % (12 // policies.premium_mode[:, None]) == 0
    year = np.minimum(months // 12, fund.consideration.shape[1] - 1)
    paid = due * np.take_along_axis(fund.consideration, year, axis=1) / policies.premium_mode[:, None]
    issued = policies.issue_date[:, None]
    when = np.minimum(elapsed(issued, add_months(issued, months), 12), end)
    return policies.account_value * fund.growth(fund.now[:, None], end)[:, 0] + (paid * fund.growth(when, end)).sum(
        axis=1
    )


def _deposit(plan: GuaranteedInterestContract, policies: Policies, opening: dt.date, date: dt.date) -> Money:
    then, now = since_issue(policies, opening, 12), since_issue(policies, date, 12)
    years = now % 1 - then % 1 if plan.interest_paid else now - then
    return policies.account_value * (1 + policies.credited_rate) ** years
