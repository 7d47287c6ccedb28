"""The `[assumptions]` section: anticipated experience and its margins (VM-20 §9)."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    Tag,
    model_validator,
)

from pbr.assumptions.annuities import AnnuityChoices
from pbr.assumptions.behaviour import Crediting, DynamicLapse, RateOrDeclared
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.files.settings import Section
from pbr.products.own_formulas import WithFormulas
from pbr.products.riders.claim_tables import ByClaimYear
from pbr.tables.fields import (
    ONE,
    ZERO,
    Amounts,
    Disablements,
    Dollars,
    Factor,
    Factors,
    Interest,
    Lapses,
    PerThousand,
    Probabilities,
    Share,
    Yields,
    default,
)
from pbr.tables.rates import RateTable

MARGINS = ("mortality", "lapse", "premium", "expenses", "conversion")


def _same_in_all_years(table: RateTable) -> RateTable:
    if table.varies_by_year:
        raise ValueError("It may differ by policy, but not by year. Give one rate for all years.")
    return table


class Expenses(Section):
    """Yearly and fully allocated, in the money of the valuation date."""

    per_policy: Amounts = default(ZERO)
    per_1000: PerThousand = default(ZERO)
    per_death: Amounts = default(ZERO)
    acquisition: Amounts | None = None
    """For each policy, in its first month. It counts only for a policy that has just been issued."""
    of_premium: Probabilities = default(ZERO)
    inflation: Annotated[Yields, AfterValidator(_same_in_all_years)] = default(ZERO)


class DukesMacDonald(Section):
    """Mortality after a rise follows from the lapses, by conservation of deaths."""

    method: Literal["dukes_macdonald"]
    effectiveness: Probabilities
    """The share of the excess lapses that is newly select, by the policy year at whose end they lapse."""


def _not_a_name(given: Any) -> Any:
    if isinstance(given, str) and "." not in given:
        raise ValueError('Give a list of multiples, or { method = "dukes_macdonald", effectiveness = 0.8 }.')
    return given


def _by_years_since(table: RateTable) -> RateTable:
    if others := sorted(table.keys.keys() & {"attained_age", "calendar_year"}):
        raise ValueError(f"It cannot vary by {others[0]}. Its policy_year counts the years after the rise, from 1.")
    return table


def _is_a_method(given: Any) -> bool:
    return isinstance(given, DukesMacDonald) or (isinstance(given, dict) and "file" not in given)


SINCE_RISE = AfterValidator(_by_years_since)
PostLevelMortality = Annotated[
    Annotated[Factors, SINCE_RISE, Tag("a list")] | Annotated[DukesMacDonald, Tag("a table")],
    Discriminator(lambda given: "a table" if _is_a_method(given) else "a list"),
    BeforeValidator(_not_a_name),
]


class PostLevel(Section):
    """What follows a rise in a level term premium. The last of each list carries on."""

    shock: Lapses
    """The share that lapses just before the rise, looked up in the last level year."""
    lapse: Annotated[Lapses, SINCE_RISE] | None = None
    """In each year after the rise. The default is the ordinary lapse rate."""
    mortality: PostLevelMortality
    """The multiple of mortality in each year after the rise, or the method that gives it."""
    credibility: Share = 0.0
    """The share of post-level profits that the stochastic reserve may count (§9.D.6)."""

    @property
    def changes_mortality(self) -> bool:
        if isinstance(self.mortality, DukesMacDonald):
            return bool(self.mortality.effectiveness.values.any())
        return bool((self.mortality.values != 1).any())

    @property
    def raises_mortality(self) -> bool:
        if isinstance(self.mortality, DukesMacDonald):
            return self.changes_mortality
        return bool((self.mortality.values > 1).any())


class Conversion(Section):
    """How many convertible term policies convert, and what each costs. The rates are anticipated."""

    rates: Lapses
    at_expiry: Lapses = default(ZERO)
    """The share that converts on the option's last day, looked up in its last year."""
    cost: PerThousand | None = None
    """The value of the extra deaths, by the policy year of conversion. By default it is worked out."""
    interest: Interest | None = None
    """At which it is then worked out."""
    lapse: Lapses = default(ZERO)
    """Of the new policy, by its own policy year."""
    expense: Dollars = 0.0

    @model_validator(mode="after")
    def _has_one_cost(self) -> Self:
        if self.cost is None and self.interest is None:
            raise ValueError("Give interest, at which the extra deaths after a conversion are valued, or their cost.")
        return self


class GuaranteeLapse(Section):
    """Lapses while a secondary guarantee holds a policy with little or no cash value (§9.D.5)."""

    rates: Lapses
    paid_up_rates: Lapses | None = None
    """While the guarantee needs no further premium."""
    paid_up_rates_with_value: Lapses | None = None
    """In their place, while the cash value is more than minimal."""
    minimal_value: Share = 0.0
    """The greatest cash value, as a share of the face amount, that counts as minimal."""
    term_to_100: Lapses | None = None
    credible_years: Annotated[int, Field(strict=True, ge=0)] = 0

    @model_validator(mode="after")
    def _has_both_paid_up_rates(self) -> Self:
        if self.paid_up_rates_with_value is not None and self.paid_up_rates is None:
            raise ValueError("paid_up_rates_with_value needs paid_up_rates, for a minimal cash value.")
        return self


class Dividends(Section):
    """Paid on each anniversary: a scale, plus the crediting rule's excess over `base_rate` on the cash value."""

    scale: PerThousand = default(ZERO)
    base_rate: Interest | None = None
    additions_scale: PerThousand | None = None
    """Per 1,000 of paid-up additions."""
    on_additions: bool = True
    """Whether additions earn any dividend, excess interest included."""
    excess_on_extended_term: bool = True
    """Whether extended term insurance earns excess interest. It never has the scale."""
    deposit_rate: RateOrDeclared | None = None
    """Credited to dividends on deposit. The plan's guarantee comes after."""
    deposit_spread: Interest = 0.0
    """What is kept from the declared rate."""
    deposit_withdrawals: Share = 0.0
    """The share of a deposit that is taken out in a year."""

    @model_validator(mode="after")
    def _uses_all_its_keys(self) -> Self:
        if not self.on_additions and self.additions_scale is not None and self.additions_scale.values.any():
            raise ValueError("on_additions is false, so additions earn nothing. Remove it, or set additions_scale = 0.")
        if self.deposit_spread and self.deposit_rate != "declared":
            raise ValueError('deposit_spread comes off the declared rate, so it needs deposit_rate = "declared".')
        return self


class Morbidity(Section):
    """Prudent estimates for accelerated benefits, with their margins. The default of each is the plan's own table."""

    incidence: Disablements | None = None
    incidence_multiple: Factor = 1.0
    claim_mortality: ByClaimYear | None = None
    recovery: ByClaimYear | None = None


class Margins(Section):
    """Multiples of anticipated rates, which may vary by duration. Mortality's margins are prescribed."""

    lapse: Factors = default(ONE)
    premium: Factors = default(ONE)
    expenses: Factors = default(ONE)
    conversion: Factors = default(ONE)


class Assumptions(WithFormulas):
    mortality: MortalityAssumption | None = None
    lapse: Lapses | None = None
    lapse_multiple: Factor = 1.0
    lapse_timing: Literal["due_dates", "monthly"] = "due_dates"
    """Whether a traditional policy that pays premiums lapses only when one is due, or in any month."""
    dynamic_lapse: DynamicLapse | None = None
    guarantee_lapse: GuaranteeLapse | None = None
    post_level: PostLevel | None = None
    conversion: Conversion | None = None
    refund_election: Lapses | None = None
    """The share that takes a refund of premiums, by the policy year in whose first month it is offered."""
    withdrawal_rate: Probabilities | None = None
    """The share of a universal life fund that is withdrawn as each policy year ends."""
    premium_pattern: Literal["planned", "minimum", "none", "single", "level"] = "planned"
    premium_persistency: Factors = default(ONE)
    guarantee_top_up: bool = False
    """Whether owners add to their planned premiums what a secondary guarantee needs."""
    new_loans: Literal["same_share", "none"] | None = None
    """Whether a policy loan keeps its share of the policy's value, as by default, or only accrues interest."""
    expenses: Expenses | None = None
    commission: Factors = default(ZERO)
    excess_commission: Factors | None = None
    """On premium over a universal life plan's `target_premium`. The default is `commission`."""
    crediting: Crediting | None = None
    dividends: Dividends | None = None
    morbidity: Morbidity | None = None
    annuities: AnnuityChoices | None = None
    margins: Margins = Field(default_factory=Margins)
    without_margins: list[Literal["mortality", "lapse", "premium", "expenses", "conversion"]] = Field(
        default_factory=list
    )
    """Margins to leave out, in every plan. The result is then not a prudent estimate."""
    plans: dict[str, "Assumptions"] = Field(default_factory=dict)
    """What differs for a plan. Its other keys, and the other keys of each of its tables, are inherited."""
    _inherited: frozenset[str] = PrivateAttr(frozenset())

    @model_validator(mode="wrap")
    @classmethod
    def _inherit(cls, given: Any, handler: ModelWrapValidatorHandler["Assumptions"]) -> "Assumptions":
        if not isinstance(given, dict) or not isinstance(given.get("plans"), dict):
            return handler(given)
        shared = {key: value for key, value in given.items() if key != "plans"}
        handler(shared)  # first, so that a fault in it is not reported once for each plan
        plans = {name: _merged(shared, own) if isinstance(own, dict) else own for name, own in given["plans"].items()}
        return handler(shared | {"plans": plans})

    def for_plan(self, name: str) -> "Assumptions":
        own = self.plans.get(name, self).model_copy(update={"plans": {}})
        own._inherited |= {formula for formula, text in own.formulas.items() if self.formulas.get(formula) == text}
        return own.without(*self.without_margins, *own.without_margins)

    def inherits(self, formula: str) -> bool:
        """Of what `for_plan` gave: whether a formula was written for all plans. This holds wherever it is then put."""
        return formula in self._inherited

    def without(self, *margins: str) -> "Assumptions":
        """The same anticipated experience, less these margins."""
        changes: dict[str, Any] = {
            "margins": self.margins.model_copy(update={name: ONE for name in margins if name != "mortality"})
        }
        if "mortality" in margins and self.mortality is not None:
            changes["mortality"] = self.mortality.model_copy(update={"margins": False})
        return self.model_copy(update=changes)

    def has_margin(self, name: str) -> bool:
        if name == "mortality":
            return self.mortality is not None and self.mortality.margins and self.mortality.table is None
        return bool((getattr(self.margins, name).values != 1).any())


def _merged(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A file's options belong to that file, and a mortality `table` takes nothing but the two multiples."""
    merged = shared | own
    for key in shared.keys() & own.keys():
        tables = [shared[key], own[key]]
        by_name = key in WithFormulas.model_fields
        if all(isinstance(table, dict) and (by_name or not table.keys() & {"file", "table"}) for table in tables):
            merged[key] = tables[0] | tables[1]
    if all(isinstance(table.get("mortality"), dict) for table in (shared, own)):
        kept = {key: value for key, value in shared["mortality"].items() if key in ("multiple", "conversion_multiple")}
        merged["mortality"] = kept | merged["mortality"]
    return merged
