"""Term conversions: a way of leaving, and a single cost for each policy that takes it (VM-20 §9.D.1.e).

Those who convert leave at the month's end, before its lapses and any shock, and count among `lapsed`. So they take
their cash value and repay their loans as any surrender does.
"""

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.assumptions import conversion_cost
from pbr.assumptions.settings import Conversion
from pbr.formulaic.schedules import current_premiums
from pbr.products.contracts import by_policy, by_policy_year, formula, of_plan
from pbr.projection.traditional.inputs import TraditionalBlock
from pbr.tables.rates import RateTable


def _rule(block: TraditionalBlock) -> Conversion:
    assert block.assumptions.conversion is not None
    return block.assumptions.conversion


def _period(block: TraditionalBlock) -> Ints:
    assert block.plan.conversion is not None
    return block.plan.conversion.period(block.policies, block.schedule.years) * block.policies.has_status("active")


def _convertible(block: TraditionalBlock) -> Mask:
    return block.needed & first_years(_period(block), block.needed.shape[1])


def _with_margin(rates: RateTable, block: TraditionalBlock, years: Mask) -> Floats:
    margin = block.assumptions.margins.conversion.by_year(block.policies, years)
    return np.minimum(rates.by_year(block.policies, years) * margin, 1.0)


def _costs(block: TraditionalBlock) -> tuple[Floats, Floats]:
    """For each dollar, at the start and the end of each policy year."""
    rule, mortality, convertible = _rule(block), block.assumptions.mortality, _convertible(block)
    if rule.cost is not None:
        stated = rule.cost.by_year(block.policies, convertible) / 1000
        return stated, stated
    assert mortality is not None
    anniversaries = np.pad(convertible, ((0, 0), (0, 1))) | np.pad(convertible, ((0, 0), (1, 0)))
    found = conversion_cost.costs(rule, mortality, block.policies, anniversaries, block.date)
    return found[:, :-1] * convertible, found[:, 1:] * convertible


@by_policy(unit="months")
def months_convertible(block: TraditionalBlock) -> Ints:
    """Policy months from issue to the end of the option."""
    return 12 * _period(block)


@by_policy_year(unit="yearly rate")
def conversion_rate(block: TraditionalBlock) -> Floats:
    """`conversion.rates` with their margin, while the option lasts."""
    return _with_margin(_rule(block).rates, block, _convertible(block))


@by_policy_year(unit="share")
def conversion_at_expiry(block: TraditionalBlock) -> Floats:
    """`conversion.at_expiry` with its margin, in the option's last year."""
    last = np.arange(1, block.needed.shape[1] + 1) == _period(block)[:, None]
    return _with_margin(_rule(block).at_expiry, block, last & block.needed)


@by_policy_year(unit="share")
def conversion_cost_at_year_start(block: TraditionalBlock) -> Floats:
    """The value of the extra deaths, for each dollar converted at the start of the policy year."""
    return block.once(_costs)[0]


@by_policy_year(unit="share")
def conversion_cost_at_year_end(block: TraditionalBlock) -> Floats:
    """The same at its end."""
    return block.once(_costs)[1]


@by_policy_year(unit="dollars")
def conversion_credit(block: TraditionalBlock) -> Money:
    """The plan's share of the year's annual-mode premium, with its fee and any extra premium."""
    plan, policies = block.plan, block.policies
    assert plan.conversion is not None
    premium = current_premiums(plan, policies, block.schedule)
    premium = premium + plan.extra_premiums(policies, premium > 0)
    return plan.conversion.credit.by_year(policies, _convertible(block)) * premium


@of_plan(unit="dollars")
def conversion_expense(block: TraditionalBlock) -> float:
    """For each conversion, in the money of the valuation date."""
    return _rule(block).expense


@of_plan(unit="flag")
def surrender_refunds_premium(block: TraditionalBlock) -> bool:
    """If so, the unearned premium of those who convert is already among the surrenders."""
    return "surrender" in (block.plan.refund_unearned_premium or ())


@formula(unit="share")
def conversion_chance(
    conversion_rate: float, conversion_at_expiry: float, time_passes: bool, policy_month: int, months_convertible: int
) -> float:
    """The share of the survivors that converts: at a constant force, and then all at once as the option ends."""
    staying = (1 - conversion_rate) ** (1 / 12) if time_passes else 1.0
    return 1 - staying * (1 - conversion_at_expiry if policy_month == months_convertible else 1.0)


@formula(unit="policies")
def converted(survivors: float, conversion_chance: float) -> float:
    """Ended by conversion."""
    return survivors * conversion_chance


@formula(unit="share")
def lapse_chance(standard: float, conversion_chance: float) -> float:
    """The share of the survivors that converts, or else lapses."""
    return 1 - (1 - conversion_chance) * (1 - standard)


@formula(unit="dollars")
def conversion_mortality_cost(
    death_benefit: float, conversion_cost_at_year_start: float, conversion_cost_at_year_end: float, month_of_year: int
) -> float:
    """The value of one converted policy's extra deaths. It is linear between anniversaries."""
    gained = (conversion_cost_at_year_end - conversion_cost_at_year_start) * month_of_year / 12
    return death_benefit * (conversion_cost_at_year_start + gained)


@formula(unit="dollars")
def conversion_costs(
    converted: float,
    conversion_mortality_cost: float,
    conversion_credit: float,
    unearned_premium: float,
    surrender_refunds_premium: bool,
    conversion_expense: float,
    price_index: float,
    expense_margin: float,
) -> float:
    """Expected. The new policy is always allowed the premium that was paid for later months."""
    allowed = conversion_credit + (0.0 if surrender_refunds_premium else unearned_premium)
    return converted * (conversion_mortality_cost + allowed + conversion_expense * price_index * expense_margin)


@formula(unit="dollars")
def expenses(standard: float, conversion_costs: float) -> float:
    """With the cost of this month's conversions."""
    return standard + conversion_costs
