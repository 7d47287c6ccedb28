"""The formulas that a plan's treaties add to its month. They come last, since they read the contract's totals."""

from dataclasses import replace

from pbr.compiler.model import Model
from pbr.products.policies import Policies
from pbr.projection.month.treaties import (
    assumed_coinsurance,
    assumed_yrt,
    coinsurance,
    loans,
    options,
    values,
    withheld,
    yrt,
    yrt_premiums,
)
from pbr.projection.reinsurance import Cessions, Coinsurance, YearlyRenewableTerm


def with_treaties(model: Model, cessions: Cessions, policies: Policies, *, shown: bool = False) -> Model:
    """Coinsurance that is `uniform` needs no formulas, unless it is to be `shown`."""
    if cessions.assumes_yrt:
        model = assumed_yrt.applied_to(model, cessions)
    elif cessions.assumed:
        model = model.extended(assumed_coinsurance)
    if "policy_loans" in model and not (cessions.has_whole_loans or cessions.assumes_yrt):
        model = loans.applied_to(model)
    if not cessions.projected:
        return model
    taking = [each.treaty for each in cessions.projected_parts(policies)]
    added = []
    if on_yrt := [treaty for treaty in taking if isinstance(treaty, YearlyRenewableTerm)]:
        model = model.extended(yrt, *yrt_premiums.of_ceded(on_yrt))
        added.append(values.with_yrt)
    if cessions.coinsurance and (shown or not cessions.uniform):
        model = model.extended(coinsurance, coinsurance.benefits_of(model))
        if "option_costs" in model:
            model = model.extended(options)
        if "dividend_base" in model and not shown:
            model = model.extended(values.ceded_dividend_base)
        added += [values.with_coinsurance] * (not cessions.uniform)
    if any(isinstance(treaty, Coinsurance) and treaty.fixed_interest is not None for treaty in taking):
        model = model.extended(withheld)
        added.append(values.with_withheld_funds)
    if "treaties_counted" not in model:
        return model
    return model.extended(*(replace(each, name="weighted_cost") for each in added))
