"""Reinsurance (VM-20 §8): the treaties, and each one's share of a policy. Their formulas are in `month.treaties`."""

from pbr.projection.reinsurance.cessions import Cessions as Cessions
from pbr.projection.reinsurance.shares import Cession as Cession
from pbr.projection.reinsurance.treaties import Coinsurance as Coinsurance
from pbr.projection.reinsurance.treaties import Treaty as Treaty
from pbr.projection.reinsurance.treaties import YearlyRenewableTerm as YearlyRenewableTerm
