"""A section `[reinsurance.NAME]` of the valuation file."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from pbr.arrays import Floats, Mask
from pbr.assumptions.mortality.converted import is_converted, point_in_scale
from pbr.assumptions.mortality.rates import table_rates
from pbr.files.settings import Section
from pbr.products.plans import Day
from pbr.products.policies import Policies
from pbr.products.two_lives.keys import JointLoads
from pbr.products.two_lives.rates import contract_rates
from pbr.tables.by_policy import PolicyColumn, column_in
from pbr.tables.fields import AS_WRITTEN, ONE, ZERO, Amounts, Dollars, Factors, Share, default, in_range, rate_table
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

EXPECTED, PORTFOLIO = "expected", "portfolio"
AS_DUMPED = PlainSerializer(
    lambda value: value.model_dump(mode="json") if isinstance(value, Section) else getattr(value, "spec", value)
)


def _table_or_expected(value: Any, info: ValidationInfo) -> Any:
    return value if value == EXPECTED else Mortality.model_validate(value, context=info.context)


class ShareOfMortality(Section):
    """Premium rates that are a `multiple` of a mortality table, or of the plan's anticipated mortality."""

    of: Annotated[Mortality | Literal["expected"], PlainValidator(_table_or_expected), AS_DUMPED]
    multiple: Factors = default(ONE)


def _scale(value: Any, info: ValidationInfo) -> RateTable | ShareOfMortality:
    if value == EXPECTED:
        value = {"of": EXPECTED}
    if isinstance(value, ShareOfMortality) or (isinstance(value, dict) and {"of", "multiple"} & value.keys()):
        return ShareOfMortality.model_validate(value, context=info.context)
    return rate_table(value, "per_1000", info)


def _interest(value: Any) -> Any:
    if value == PORTFOLIO:
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f'Give a yearly rate, or "{PORTFOLIO}" if the reinsurer gets what the assets earn.')
    return float(in_range(value, "interest"))


Scale = Annotated[RateTable | ShareOfMortality, PlainValidator(_scale), AS_DUMPED]


class Agreement(Section):
    """What every treaty says: which policies it covers, and how much of each."""

    plans: Annotated[list[str], Field(min_length=1)]
    direction: Literal["ceded", "assumed"] = "ceded"
    issued_from: Day | None = None
    issued_to: Day | None = None
    """Both dates count as covered."""
    order: Annotated[int, Field(strict=True, ge=1)] | None = None
    """A treaty applies to what those of a lower order leave. Those of one order apply side by side."""
    share: Share = 1.0
    """Of the `amount`, or else of the face amount that is left above the `retention`."""
    amount: Annotated[PolicyColumn, column_in("money"), AS_WRITTEN] | None = None
    retention: Amounts = default(ZERO)
    limit: Dollars | None = None
    """The most face amount that the treaty takes of one policy."""
    allowance: Factors = default(ZERO)
    """The share of its premiums that the reinsurer pays back, by policy year."""

    @model_validator(mode="after")
    def _says_how_much(self) -> Self:
        if self.amount is None and "share" not in self.model_fields_set:
            raise ValueError('Give share, or the face amount reinsured on each policy as amount = "policy.NAME".')
        if self.amount is not None and (self.retention.values.any() or self.limit is not None):
            raise ValueError("An amount on each policy already allows for the retention and the limit. Remove them.")
        if self.issued_from and self.issued_to and self.issued_from > self.issued_to:
            raise ValueError("issued_from is after issued_to, so the treaty covers no policy.")
        if self.assumed and self.order is not None:
            raise ValueError("Business is assumed before any of it is ceded, so this treaty has no order. Remove it.")
        if self.retention.varies_by_year:
            raise ValueError("The retention is fixed at issue. It may vary by issue_age and class, but not by year.")
        year = self.allowance.keys.get("policy_year", np.nan)
        if (over := (self.allowance.values > 1) & (year != 1)).any():
            raise ValueError(
                f"An allowance of {self.allowance.values[over][0]:g} passes 100% after the first policy year. "
                "Write 0.12 for 12%, and a first-year allowance as in [1.1, 0.12]."
            )
        return self

    @property
    def assumed(self) -> bool:
        return self.direction == "assumed"

    @property
    def by_face(self) -> bool:
        """Whether its share of a policy depends on the face amount."""
        return self.amount is not None or self.limit is not None or bool(self.retention.values.any())

    @property
    def dated(self) -> bool:
        return self.issued_from is not None or self.issued_to is not None

    @property
    def dates(self) -> tuple[dt.date, dt.date]:
        return self.issued_from or dt.date.min, self.issued_to or dt.date.max

    def covers(self, policies: Policies) -> Mask:
        first, last = self.dates
        return (policies.issue_date >= np.datetime64(first)) & (policies.issue_date <= np.datetime64(last))

    def overlaps(self, other: "Agreement") -> bool:
        return max(self.dates[0], other.dates[0]) <= min(self.dates[1], other.dates[1])


class Coinsurance(Agreement):
    """The reinsurer takes its share of premiums, benefits and dividends, and pays allowances.

    Under `modco` the ceding company keeps the reserve and its assets. Under `funds_withheld` it keeps the assets alone.
    """

    type: Literal["coinsurance", "modco", "funds_withheld"]
    allowance_per_policy: Amounts = default(ZERO)
    """Yearly, for a whole policy. The reinsurer pays its share."""
    interest: Annotated[float | Literal["portfolio"], PlainValidator(_interest)] | None = None
    """On the modco reserve, or on the funds withheld."""
    policy_loans: Literal["shared", "kept"] | None = None
    """Whether the reinsurer has its share of them, or the ceding company keeps them all."""

    @model_validator(mode="after")
    def _interest_where_assets_stay(self) -> Self:
        if self.assumed and self.type != "coinsurance":
            raise ValueError(
                f"Business assumed on {self.type} is not supported. If the company holds the reserve and gets what "
                'the withheld assets earn, write type = "coinsurance" and give those assets a segment of their own.'
            )
        if self.type == "coinsurance" and self.interest is not None:
            raise ValueError('interest is for type = "modco" or "funds_withheld".')
        if self.type != "coinsurance" and self.interest is None:
            raise ValueError(f'Give interest: "{PORTFOLIO}" if the reinsurer gets what the assets earn, or a rate.')
        return self

    @property
    def fixed_interest(self) -> float | None:
        return self.interest if isinstance(self.interest, float) else None

    @property
    def shares_loans(self) -> bool:
        return self.assumed if self.policy_loans is None else self.policy_loans == "shared"

    @property
    def flat_allowances(self) -> bool:
        return not self.allowance.keys and not self.allowance_per_policy.keys


class YearlyRenewableTerm(Agreement, JointLoads):
    """The reinsurer takes the death risk on its share of the amount at risk."""

    type: Literal["yrt"]
    guaranteed_rates: Scale | None = None
    """Without them the rates are not guaranteed, and VM-20's reserves do not project the treaty (§8.C.18)."""
    current_rates: Scale | None = None
    """Those that the reinsurer may change. Only a cash flow test projects them."""
    maximum_rates: Scale | None = None
    """The most to which the company may raise those of business that it assumes."""
    premium_mode: Literal[1, 2, 4, 12] | None = None
    """Payments in a policy year, each in advance."""
    in_arrears: Annotated[bool, Field(strict=True)] = False
    """Whether monthly premiums are paid after their month instead. Nothing is then unearned, so there is no credit."""
    refund_unearned_premium: Annotated[bool, Field(strict=True)] | None = None
    conversions: Literal["point_in_scale", "new_issue"] | None = None
    """Whether a converted policy's rates, multiples and allowances go by the original issue, or by the conversion."""

    @model_validator(mode="before")
    @classmethod
    def _mode_is_a_number(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("premium_mode"), bool):
            raise ValueError("premium_mode is 1, 2, 4 or 12 payments a year.")
        return given

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if not self.share:
            raise ValueError("share is 0, so nothing is ceded. Remove the treaty.")
        if self.guaranteed_rates is not None and self.current_rates is not None:
            raise ValueError(
                "Give guaranteed_rates or current_rates. Rates that the reinsurer may raise, even to a stated maximum, "
                "are current_rates."
            )
        if self.in_arrears and (self.premium_mode != 12 or self.assumed):
            raise ValueError("in_arrears is supported only for business that is ceded with premium_mode = 12.")
        if self.months_between_premiums > 1 and self.refund_unearned_premium is None:
            raise ValueError("Say whether a termination brings a refund: refund_unearned_premium = true or false.")
        if self.months_between_premiums == 1 and self.refund_unearned_premium:
            raise ValueError("Monthly premiums leave nothing unearned. Give premium_mode, or remove the refund.")
        if self.maximum_rates is not None and (self.guaranteed_rates is not None or not self.assumed):
            raise ValueError("maximum_rates is for business assumed at rates that are not guaranteed. Remove it.")
        if self.assumed and (highest := self.at_highest_rates()) is not None and highest.follows_expected:
            key = "guaranteed_rates" if self.maximum_rates is None else "maximum_rates"
            raise ValueError(f"The deficiency reserve of assumed business needs {key} from a table.")
        if (self.scale is None or self.follows_expected) and self.model_fields_set & JointLoads.model_fields.keys():
            raise ValueError("least_joint_per_1000 and contagion_per_1000 need rates from a table.")
        return self

    @property
    def months_between_premiums(self) -> int:
        return 12 // (self.premium_mode or 12)

    @property
    def scale(self) -> RateTable | ShareOfMortality | None:
        return self.current_rates if self.guaranteed_rates is None else self.guaranteed_rates

    @property
    def follows_expected(self) -> bool:
        return isinstance(self.scale, ShareOfMortality) and self.scale.of == EXPECTED

    def at_highest_rates(self) -> Self | None:
        """The treaty on its maximum guaranteed premiums, if it has any (Model 830 §6E(3))."""
        if self.maximum_rates is not None:
            return self.model_copy(update={"guaranteed_rates": self.maximum_rates})
        return None if self.guaranteed_rates is None else self

    def rates(self, policies: Policies, needed: Mask) -> Floats:
        """By policy year, after the allowance: on each dollar or, if it `follows_expected`, on each expected death."""
        scale = self.scale
        assert scale is not None
        if self.conversions is None:
            why = "was issued by conversion, and its YRT treaty does not say from which issue its rates run"
            remedy = 'Give the treaty conversions = "point_in_scale" for the original issue, or "new_issue".'
            converted = is_converted(policies) & needed.any(axis=1)
            policies.refuse(converted, "Missing key", why, "original_issue_date", remedy)

        def in_scale(rates: Callable[[Policies, Mask], Floats], lives: Policies, years: Mask) -> Floats:
            return point_in_scale(rates, lives, years) if self.conversions == "point_in_scale" else rates(lives, years)

        def of_one_life(life: Policies, years: Mask) -> Floats:
            if isinstance(scale, RateTable):
                return life.rated(in_scale(scale.by_year, life, years) / 1000)
            assert isinstance(scale.of, Mortality)
            q = life.rated(in_scale(partial(table_rates, scale.of), life, years))
            return np.minimum(q * in_scale(scale.multiple.by_year, life, years), 1.0)

        rows, rates = np.flatnonzero(needed.any(axis=1)), np.zeros(needed.shape)
        table = scale if isinstance(scale, RateTable) else scale.of
        if isinstance(table, str):
            assert isinstance(scale, ShareOfMortality)
            rates = in_scale(scale.multiple.by_year, policies, needed)
        elif len(rows):
            rates[rows] = contract_rates(table, policies.take(rows), needed[rows], of_one_life, self)
        return rates * (1 - in_scale(self.allowance.by_year, policies, needed))


AnyTreaty = Coinsurance | YearlyRenewableTerm
Treaty = Annotated[AnyTreaty, Field(discriminator="type")]
