"""The reserves for a secondary guarantee under Regulation XXX (NAIC Model 830 §7)."""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.formulaic.calculation import Calculation, Valued
from pbr.formulaic.cases import Rates
from pbr.formulaic.crvm import ROUNDING, Contract, crvm, quantity_a
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.universal.cover import Cover, nineteen_pay
from pbr.formulaic.xxx.segments import first_segment, segment_ends, segment_numbers
from pbr.law.life import Standard
from pbr.products.policies import Policies
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import CumulativePremium, UniversalPlan
from pbr.products.universal.terms.surrender_charges import first_charge

SHORT_GUARANTEE_YEARS = 5


def covers_claims(premium: Money, face: Money, length: Ints, q: Floats, interest: Floats) -> Mask:
    """Whether `premium` is worth as much at issue as term insurance of the face amount for `length` years."""
    life, period = Discounting.of(q, interest), first_years(length, q.shape[1])
    return life.value(premium * period)[:, 0] >= life.value(life.claim * period)[:, 0] * face * (1 - ROUNDING)


def exempt(plan: UniversalPlan, policies: Policies, standard: Standard, length: Ints, premium: Money) -> Mask:
    """§3A(2), and VM-01 likewise: a short guarantee on an adequate premium, behind a surrender charge as large."""
    short = length <= SHORT_GUARANTEE_YEARS
    if not (short & (length > 0)).any():
        return short
    face = policies.face_amount
    adequate = covers_claims(premium, face, length, standard.valuation.ultimate, standard.maximum_interest)
    charge = first_charge(plan, policies)
    return (length == 0) | (short & adequate & (charge >= premium[:, 0] * (1 - ROUNDING)))


def stated_premiums(plan: UniversalPlan, ledger: Ledger, premium_years: Ints) -> Money:
    """The yearly premium that the guarantee names, or else the least that keeps its shadow account."""
    if isinstance(plan.secondary_guarantee, CumulativePremium):
        return 12 * ledger.terms.charge
    return ledger.minimum_premiums(premium_years)


def implied_guarantee(cover: Cover) -> tuple[Ints, Money] | None:
    """§7A(1)(b): the years to the last in which the minimum premium is under the one-year valuation premium.

    That premium is found by the fund's own monthly steps, on valuation rates and with no expense charge (§7A(6)).
    It keeps the fund's discount of the amount at risk, which is the fund's assumption of when deaths are paid.
    """
    fund, standard, interest = cover.fund, cover.standard, cover.standard.maximum_interest
    coi = standard.deficiency.with_ten_year_factors / 12
    credited = fund.terms.interest + fund.terms.extra_interest
    cheaper = ((fund.terms.coi < coi * (1 - ROUNDING)) | (credited > interest[:, None])).any(axis=1)
    cheaper &= standard.xxx & (cover.premium_years > 0)
    if not cheaper.any():
        return None
    premium, below = fund.minimum_premiums(cover.premium_years), np.zeros(coi.shape, dtype=bool)
    for rate in np.unique(interest[cheaper]):
        rows = np.flatnonzero(cheaper & (interest == rate))
        none = np.zeros((len(rows), cover.width))
        terms = replace(fund.terms.with_one_load(), load=none, charge=none, fund_charge=0.0, coi=coi[rows])
        terms = replace(terms, interest=float(rate), extra_interest=0.0, bonus=0.0)
        one_year = replace(fund.take(rows), terms=terms).yearly_cost()
        below[rows] = cover.paying[rows] & (premium[rows] < one_year * (1 - ROUNDING))
    length = np.where(below.any(axis=1), cover.width - below[:, ::-1].argmax(axis=1), 0)
    return (length, premium * first_years(length, cover.width)) if length.any() else None


@dataclass(frozen=True)
class Segmented:
    calculation: Calculation
    ends: Mask
    q: Floats
    minimum: Contract
    """On the basis of the deficiency reserve."""

    @property
    def initial_shortfall(self) -> Money:
        """The deficiency reserve at issue or, with none, less than 0 by the value of the premiums' margin."""
        deficiency, least = self.initial_deficiency, self.minimum
        margin = least.discounting.value(least.gross - least.cost)[:, 0]
        return np.where(deficiency > ROUNDING * least.cost.sum(axis=1), deficiency, -np.abs(margin))

    @property
    def initial_deficiency(self) -> Money:
        return np.fmax(self.calculation.quantity_a.reserve[:, 0], 0.0)

    def columns(self, valued: Valued) -> dict[str, Floats]:
        """The working by policy year, from that of `calculation.value`."""
        return {
            "specified_premium": self.calculation.contract.gross,
            "segment": segment_numbers(self.ends).astype(float),
            "segmented_net_premium": self.calculation.method.net_premium,
            "segmented_reserve": self.calculation.method.reserve[:, 1:],
            "segmented_deficiency_reserve": valued.by_year["deficiency_reserve"],
        }


def segmented_reserves(
    cover: Cover,
    length: Ints,
    premium: Money,
    valuation: Rates,
    minimum: Rates,
    lapse: Floats | None = None,
    *,
    with_x: bool = True,
) -> Segmented:
    """§7B and §7C: the guarantee as term insurance of the face amount for `length` years at these premiums."""
    period = first_years(length, cover.width)
    benefit = period * cover.fund.face[:, None]
    ends = segment_ends(premium, minimum.q)
    first = first_segment(ends)

    def mortality(rates: Rates) -> Floats:
        """§5C: select rates serve the first segment alone."""
        if rates.ultimate is rates.q:
            return rates.q
        return rates.through_each_life(cover.policies, lambda one, _: np.where(first, one.q, one.ultimate))

    if minimum.ultimate is not minimum.q:
        ends = np.where(first, ends, segment_ends(premium, mortality(minimum)))

    def contract(rates: Rates, q: Floats) -> Contract:
        life = Discounting.of(q, rates.interest, immediate=rates.immediate, lapse=lapse)
        return Contract.of(life, benefit, premium, nineteen_pay(rates))

    q = mortality(valuation)
    least = basic = contract(valuation, q)
    least_method = method = crvm(basic, ends)
    x_factors = cover.plan.deficiency.x_factors if with_x else None
    if x_factors is not None or minimum is not valuation:
        if x_factors is None:
            least_q = mortality(minimum)
        else:
            least_q = minimum.with_x_factors(cover.policies, mortality, x_factors, first & period)
        least = contract(minimum, least_q)
        least_method = crvm(least, ends)
    return Segmented(Calculation(basic, method, quantity_a(least, least_method, premium)), ends, q, least)
