"""Terms of a treaty that are left out or seem to be in other units, and may so lower the reserve."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from pbr.arrays import first_years
from pbr.errors import InputError
from pbr.inputs.valuation import Valuation
from pbr.law.life import standard
from pbr.notices import Notice
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.projection.reinsurance import Cessions, Coinsurance, YearlyRenewableTerm
from pbr.valuation.blocks import Block

SAMPLE, YEARS, TIMES = 200, 10, 10
"""YRT rates are doubted if, for so many policies over so many years, they are so many times off the valuation table."""
LEAST_RETENTION, LEAST_PART = 10_000, 0.001


def of_plan(valuation: Valuation, name: str, blocks: Sequence[Block]) -> Iterator[Notice]:
    plan, cessions = valuation.settings.plans[name], Cessions.of(valuation.settings.reinsurance, name)
    if not cessions.treaties:
        return
    found = [*_left_out(cessions, blocks), *_small_amounts(cessions, blocks)]
    if isinstance(plan, LifePlan) and any(one.type == "yrt" for one in cessions.treaties.values()):
        policies = blocks[0].policies
        with suppress(InputError):  # a rate that is missing is refused where a reserve needs it
            found += _rates(valuation, plan, cessions, policies.take(np.arange(min(len(policies), SAMPLE))))
    yield from (notice.about({name: sum(block.count for block in blocks)}) for notice in found)


def _left_out(cessions: Cessions, blocks: Sequence[Block]) -> Iterator[Notice]:
    for name, treaty in cessions.treaties.items():
        if not isinstance(treaty, Coinsurance):
            if treaty.premium_mode is None and not treaty.assumed:
                fact = (
                    f"The treaty {name} does not say how often its premiums are paid. So its credit follows each "
                    "policy's own mode and basis, and may be for up to a year of cover that has not been paid for."
                )
                yield Notice("treaty_incomplete", fact, f"Give reinsurance.{name}.premium_mode: 1, 2, 4 or 12.")
            continue
        if treaty.assumed and not {"allowance", "allowance_per_policy"} & treaty.model_fields_set:
            fact = f"The treaty {name} states no allowance, so the business that it assumes bears no commissions."
            yield Notice("treaty_incomplete", fact, f"Give reinsurance.{name}.allowance, even if it is 0.")
        unstated = treaty.policy_loans is None and not cessions.assumes_yrt
        if unstated and any(block.spool.load(["loan_balance"])["loan_balance"].any() for block in blocks):
            part = "its share of them" if treaty.assumed else "them all"
            fact = f"The treaty {name} does not say who has the policy loans, so the company earns interest on {part}."
            yield Notice("treaty_incomplete", fact, f'Give reinsurance.{name}.policy_loans: "shared" or "kept".')


def _small_amounts(cessions: Cessions, blocks: Sequence[Block]) -> Iterator[Notice]:
    for name, treaty in cessions.treaties.items():
        greatest = {"retention": treaty.retention.values.max(), "limit": treaty.limit or 0}
        doubted = [key for key, dollars in greatest.items() if 0 < dollars < LEAST_RETENTION]
        if treaty.amount is not None:
            policies = blocks[0].policies
            amounts = treaty.amount.of(policies, blank=0.0)
            if amounts.any() and (amounts <= LEAST_PART * policies.face_amount).all():
                doubted.append("amount")
        for key in doubted:
            yield Notice("treaty_units", f"reinsurance.{name}.{key} seems to be in thousands.", "Give it in dollars.")


def _rates(valuation: Valuation, plan: LifePlan, cessions: Cessions, policies: Policies) -> Iterator[Notice]:
    """Only an error in the company's favour is doubted."""
    legal, year = standard(plan, policies, valuation.law), position(policies, valuation.settings.valuation.date).year
    q = legal.valuation.q
    years = first_years(np.minimum(legal.years, year + YEARS), q.shape[1]) & ~first_years(year, q.shape[1])
    for each in cessions.parts(policies):
        treaty, needed = each.treaty, years & (each.share > 0)[:, None]
        if not isinstance(treaty, YearlyRenewableTerm) or treaty.scale is None or not q[needed].any():
            continue
        premiums = treaty.rates(policies, needed) * (q if treaty.follows_expected else 1.0)
        times = premiums[needed].sum() / q[needed].sum()
        if times > TIMES if treaty.assumed else times < 1 / TIMES:
            size = f"over {TIMES} times" if treaty.assumed else f"under {1 / TIMES:.0%} of"
            fact = f"After allowances, the rates of the treaty {each.name} are {size} the valuation table's."
            yield Notice("treaty_units", fact, "Give yearly rates per 1,000, or a multiple such as 0.9 for 90%.")
