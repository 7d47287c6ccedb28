"""The Commissioners Reserve Valuation Method for flexible premium universal life (NAIC Model 585 §5)."""

from dataclasses import replace

import numpy as np

from pbr.formulaic.calculation import Calculation, Valued
from pbr.formulaic.cases import Rates
from pbr.formulaic.crvm import Contract, Method, crvm, net_level, prospective, quantity_a
from pbr.formulaic.universal.cover import Cover, Crediting, Funding, nineteen_pay


def maturity_funding(cover: Cover, crediting: Crediting | None = None) -> Funding:
    """The guaranteed maturity premium and fund: under either death benefit option, the fund matures for the face."""
    return cover.funding(cover.fund.face, crediting)


def net_level_reserve(cover: Cover, funding: Funding, rates: Rates) -> tuple[Contract, Method]:
    """A(t) − (PVFB + EA) ä(x+t) / ä(x), before r.

    The net premium is that of the plan that the guaranteed maturity premiums define at issue.
    """
    benefits, paying = funding.at_issue, cover.paying.astype(float)
    at_issue = Contract.of(rates.discounting(), benefits.death, paying, nineteen_pay(rates), benefits.endowment)
    method = net_level(at_issue) if cover.plan.valuation.method == "net_level" else crvm(at_issue)
    now = replace(at_issue, cost=funding.projected.cost(at_issue.discounting))
    return now, prospective(now, method.net_premium, method.allowance)


def reserve(
    cover: Cover, valuation: Rates, minimum: Rates, crediting: Crediting | None = None, *, working: bool
) -> Valued:
    """The basic reserve, and the excess over it of the alternative minimum reserve."""
    funding = maturity_funding(cover, crediting)
    gross, r = funding.premium[:, None] * cover.paying, funding.ratio
    basic = net_level_reserve(cover, funding, valuation)
    alternative = quantity_a(*(basic if minimum is valuation else net_level_reserve(cover, funding, minimum)), gross)
    full = Calculation(*basic, alternative).value(
        cover.clock, funding.projected.endowment, cover.fund.face, working=working
    )
    held = Valued(r * full.basic, r * full.deficiency, r * full.deferred)
    if not working:
        return held
    recent, life = cover.from_last_anniversary, basic[0].discounting
    by_year = {
        "q": valuation.q,
        "gross_premium": gross,
        "net_premium": full.by_year["net_premium"],
        "basic_reserve": recent(r[:, None] * full.by_year["basic_reserve"]),
        "deficiency_reserve": recent(r[:, None] * full.by_year["deficiency_reserve"]),
        "maturity_fund": funding.least[:, 1:],
        "death_benefit": np.where(np.arange(cover.width) < cover.where.year[:, None], np.nan, funding.projected.death),
        "pv_benefits": recent(full.by_year["pv_benefits"]),
        "pv_net_premiums": full.by_year["pv_net_premiums"],
    }
    if cover.plan.cvat is not None:
        by_year["corridor"] = cover.fund.corridor
    if cover.plan.credited_rate_by_policy or not isinstance(cover.plan.guaranteed.interest, float):
        by_year["guaranteed_interest"] = np.full(gross.shape, cover.as_declared.terms.interest)
    alternative_at_date = full.working.pop("Quantity A at the date")
    figures = {
        "Account value": cover.account_value,
        "Guaranteed maturity premium": funding.premium,
        "Guaranteed maturity fund at the date": funding.needed,
        "Funding ratio r": r,
        "Benefits valued at issue (PVFB)": life.value(funding.at_issue.cost(life))[:, 0],
        **full.working,
        "Model 585 reserve at the date": held.basic,
        "Alternative minimum reserve at the date": r * np.asarray(alternative_at_date, dtype=float),
    }
    return replace(held, by_year=by_year, working=figures)
