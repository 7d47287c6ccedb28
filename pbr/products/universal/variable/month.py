"""Which formulas a variable policy takes beyond those of `features`."""

from types import ModuleType

from pbr.compiler.definitions import Definition
from pbr.products.policies import Policies
from pbr.products.universal.features import loaned_fund, separate_account
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.variable import loaned, subaccounts


def parts(plan: UniversalPlan, policies: Policies) -> list[ModuleType | Definition]:
    account = plan.separate_account
    if account is None or separate_account.applies(plan, policies):
        return []
    with_loans = [loaned] if loaned_fund.applies(plan, policies) else []
    return [subaccounts, *subaccounts.for_funds(account.names, account.rebalanced), *with_loans]
