"""Each policy's tax reserve (IRC §807): what its formulas give, and then what its share of a group's reserve adds."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money, ratio
from pbr.formulaic.reserves import Reserves
from pbr.formulaic.tax import TAX_FACTOR, tax_reserve
from pbr.formulaic.traditional import TraditionalReserves
from pbr.formulaic.universal import UniversalReserves
from pbr.notices import Notice
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import annuitants, is_alive
from pbr.products.plans import Plan
from pbr.products.policies import Policies
from pbr.products.universal.fund_mix import unloaned
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.reinsurance.credits import kept_share
from pbr.valuation.accounts.supplemental import Benefit
from pbr.valuation.floors import PlanBasis, Reinsured, formulaic_reserves, npr_before_reinsurance

SHARES = ("factor", "kept")
SEPARATE_SHARE = "tax.separate_share"


@dataclass(frozen=True, eq=False)
class Held:
    """A policy's whole statutory reserve, with its riders', less its due and deferred premiums."""

    before_reinsurance: Money
    after_reinsurance: Money
    on_floor: bool
    """Whether the formulaic floor sets the first."""


@dataclass(frozen=True, eq=False)
class TaxBasis:
    """All that a tax reserve needs and that no group's reserve decides. Amounts are before reinsurance."""

    method_reserve: Money
    """Of the contract without its qualified supplemental benefits, and before any modeled excess."""
    surrender_value: Money
    separate_account: Money
    factor: Floats
    supplemental: Money
    """The tax reserves of those benefits."""
    supplemental_apart: Money
    """The part of them for riders that are valued apart, which no treaty takes."""
    supplemental_on_floor: Money
    """Their part of the statutory reserve where the floor governs."""
    supplemental_on_npr: Money
    kept: Floats
    """The share that coinsurance leaves."""
    yrt_credit: Money

    @classmethod
    def of(
        cls,
        basis: PlanBasis,
        policies: Policies,
        reserves: Reserves,
        floor: Reinsured,
        npr: Reinsured | None,
        benefits: list[Benefit],
    ) -> "TaxBasis":
        none, certain = np.zeros(len(policies)), _without_life_contingency(basis, policies)
        method = _method_reserve(basis, policies, reserves, npr, certain)
        for each in benefits:
            method = method + each.method_reserve * (~each.qualified * 1.0 - each.with_policy)
        qualified = [(each, TAX_FACTOR * np.maximum(each.method_reserve, 0.0) * each.qualified) for each in benefits]
        on_npr = (
            each.qualified * (each.method_reserve if each.with_policy else each.statutory_reserve) for each in benefits
        )
        kept, credited = kept_share(basis.cessions, policies), npr or floor
        return cls(
            method_reserve=method,
            surrender_value=reserves.cash_value,
            separate_account=_separate_account(policies, reserves, method),
            factor=np.where(certain, 1.0, TAX_FACTOR),
            supplemental=sum((amount for _, amount in qualified), none),
            supplemental_apart=sum((amount for each, amount in qualified if not each.with_policy), none),
            supplemental_on_floor=sum((each.qualified * each.statutory_reserve for each in benefits), none),
            supplemental_on_npr=sum(on_npr, none),
            kept=kept,
            yrt_credit=kept * credited.reserve_before_reinsurance - credited.reserve,
        )

    @classmethod
    def unknown(cls, reserves: Reserves) -> "TaxBasis":
        blank = np.full(len(reserves.cash_value), np.nan)
        return replace(cls(*[blank] * len(fields(cls))), surrender_value=reserves.cash_value)

    def columns(self, count: Floats) -> dict[str, Floats]:
        """For all the policies that each row stands for."""
        return {f"tax.{name}": values if name in SHARES else values * count for name, values in vars(self).items()}

    @classmethod
    def among(cls, columns: Mapping[str, Floats]) -> "TaxBasis":
        return cls(*(columns[f"tax.{field.name}"] for field in fields(cls)))

    def figures(self, excess: Money | float, held: Held) -> dict[str, Floats]:
        """Under the names of the results. `excess` is each policy's share of what VM-20 holds above the NPR."""
        method = self.method_reserve + excess
        cap = held.before_reinsurance - (self.supplemental_on_floor if held.on_floor else self.supplemental_on_npr)
        whole = tax_reserve(method, cap, self.surrender_value, self.separate_account, self.factor) + self.supplemental
        return {
            "tax_reserve": self._after_reinsurance(whole, held),
            "tax_reserve_before_reinsurance": whole,
            "net_surrender_value": self.surrender_value,
            "tax_method_reserve": method,
            "tax_statutory_cap": cap,
            "tax_factor": self.factor,
            "tax_separate_account": self.separate_account,
            "tax_supplemental_reserve": self.supplemental,
            "tax_rider_reserve": self.supplemental_apart,
        }

    def _after_reinsurance(self, whole: Money, held: Held) -> Money:
        """Less the coinsured share and 92.81% of a YRT credit, and still within the statutory reserve. This is ours."""
        shared = whole - self.supplemental_apart
        ceded = np.minimum((1 - self.kept) * shared + TAX_FACTOR * self.yrt_credit, shared)
        # One of a policy's contracts may be held at nil, where deferred premiums exceed its reserve.
        raised = np.maximum(whole - np.maximum(held.before_reinsurance, 0.0), 0.0)
        return np.minimum(whole - ceded, np.maximum(held.after_reinsurance, 0.0) + raised)


def excess_interest_notices(basis: PlanBasis, policies: Policies, reserves: Reserves, tax: TaxBasis) -> list[Notice]:
    """§811(d) counts interest above the valuation rate only to the year's end. We count all that is guaranteed."""
    if not isinstance(basis.plan, DeferredAnnuity | GuaranteedInterestContract):
        return []
    beyond = policies.rate_guarantee_date > np.datetime64(basis.date.replace(month=12, day=31))
    least = basis.plan.guaranteed_interest if isinstance(basis.plan, DeferredAnnuity) else 0.0
    excess = np.where(beyond, policies.credited_rate, least) > reserves.valuation_interest
    if not (count := policies.count(excess & (tax.factor * tax.method_reserve > tax.surrender_value))):
        return []
    fact = (
        "Interest above the valuation rate is guaranteed beyond this year's end. IRC §811(d) leaves that out of a tax "
        "reserve, and we do not, so tax_reserve may be too high."
    )
    return [Notice("tax_excess_interest", fact, "Adjust it before it goes in a return.", policies=count)]


def _without_life_contingency(basis: PlanBasis, policies: Policies) -> Mask:
    """§807(c)(3): such an obligation is discounted at interest alone, and is taken in full."""
    if not isinstance(basis.plan, ImmediateAnnuity):
        return np.full(len(policies), isinstance(basis.plan, GuaranteedInterestContract))
    alive = [is_alive(life, basis.date) for life in annuitants(basis.plan, policies)]
    return ~np.any([np.zeros(len(policies), dtype=bool), *alive], axis=0)


def _method_reserve(
    basis: PlanBasis, policies: Policies, reserves: Reserves, npr: Reinsured | None, certain: Mask
) -> Money:
    """With the riders that are valued with the policy. A reserve on another method than the NAIC's is found again."""
    found = _without_deficiency(reserves)
    if npr is not None:
        found = npr.reserve_before_reinsurance - npr.deferred_before_reinsurance
    for chosen, changes in _restated(basis, reserves, certain):
        if len(rows := np.flatnonzero(chosen)):
            stated = basis.plan.valuation.model_copy(update=changes)
            other, some = replace(basis, plan=basis.plan.model_copy(update={"valuation": stated})), policies.take(rows)
            again = formulaic_reserves(other, some)
            if npr is None:
                found[rows] = _without_deficiency(again)
            else:
                minimum = npr_before_reinsurance(other, some, again)
                found[rows] = minimum.npr - minimum.deferred_premium_asset
    return found


def _without_deficiency(reserves: Reserves) -> Money:
    """The basic reserve, with its part of the reserve for immediate payment of claims, less its deferred premiums."""
    at_once = reserves.immediate_claims * ratio(reserves.basic_reserve, reserves.total)
    return reserves.basic_reserve + at_once - (reserves.deferred_premium_asset - reserves.rider_deferred_premiums)


def _restated(basis: PlanBasis, reserves: Reserves, certain: Mask) -> list[tuple[Mask, dict[str, str | None]]]:
    """The policies whose statutory basis is not the tax law's, each with the change to the plan's `valuation`."""
    if certain.any():
        return [(certain & (getattr(basis.plan.valuation, "interest", None) is not None), {"interest": None})]
    if not isinstance(reserves, TraditionalReserves | UniversalReserves):
        return []
    legal = reserves.standard if isinstance(reserves, TraditionalReserves) else reserves.cover.standard
    other = ~legal.xxx & ((legal.method != "crvm") | legal.coverage.under_830)
    if not other.any():
        return []
    by_law = legal.coverage.ruling("life_method").says("crvm")  # which is Model 830's wherever that applies
    return [(other & by_law, {"method": None}), (other & ~by_law, {"method": "crvm"})]


def with_separate_share(plan: Plan, policies: Policies) -> Policies:
    """Marked with the share of each fund that is in the separate account, so that a projected fund keeps today's."""
    if not isinstance(plan, UniversalPlan) or plan.separate_account is None or SEPARATE_SHARE in policies.own:
        return policies
    share = plan.separate_account.opening_mix(policies).sum(axis=1) * ratio(
        unloaned(policies), policies.account_value, 1.0
    )
    return replace(policies, own={**policies.own, SEPARATE_SHARE: share})


def _separate_account(policies: Policies, reserves: Reserves, method_reserve: Money) -> Money:
    """The separate account's share of the fund, or of the reserve if that is less. NaN for a fixed contract."""
    if not isinstance(reserves, UniversalReserves) or reserves.cover.plan.product != "variable_universal_life":
        return np.full(len(policies), np.nan)
    share = with_separate_share(reserves.cover.plan, policies).own.get(SEPARATE_SHARE, 0.0)
    return share * np.clip(method_reserve, 0.0, reserves.cover.account_value)
