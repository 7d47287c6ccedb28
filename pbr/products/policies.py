"""The in-force file, as arrays. Amounts are those of one policy; `policy_count` multiplies them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Annotated, Any, Self

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money, Texts, first_years
from pbr.files.columns import REQUIRED, Column
from pbr.products.scales import FLAT_EXTRA, FLAT_EXTRA_YEARS, INCOME_WORDS, PREMIUM_MODE, PREMIUM_WORDS, TABLE_RATING
from pbr.products.scales import MODES as MODES
from pbr.tables.lives import SEXES, SMOKERS, Lives

NO_DATE = np.datetime64("NaT", "D")
STATUSES = {
    "active": ("premium paying", "in force"),
    "paid_up": ("reduced paid up", "rpu"),
    "extended_term": ("eti", "extended term insurance"),
}
OPTIONS = {"A": ("1", "level"), "B": ("2", "increasing")}
LIVES = ("single", "last_survivor", "first_to_die")
OF_SECOND_LIFE = {
    "issue_age": "joint_age",
    "sex": "joint_sex",
    "smoker": "joint_smoker",
    "risk_class": "joint_risk_class",
    "table_rating": "joint_table_rating",
    "flat_extra": "joint_flat_extra",
    "flat_extra_years": "joint_flat_extra_years",
    "death_date": "joint_death_date",
}
"""Each column of the first life, with the second's."""
SECOND_INSURED = tuple(name for name in OF_SECOND_LIFE.values() if name != "joint_death_date")
DIVIDEND_OPTIONS = {
    "cash": ("paid in cash", "none"),
    "additions": ("pua", "puas", "paid up additions", "adds"),
    "deposit": ("on deposit", "accumulate", "accumulate at interest", "accumulations"),
    "premium": ("reduce premium", "reduce premiums", "premium reduction"),
}
OWN = "own."
"""Among flat arrays, this leads the name of a column of the user's own."""
FUND = Column(
    "money", "Fund of a universal life policy, deferred annuity or GIC", np.nan, words="acct|av|fund|accum(ulation)?"
)


def _yearly(meaning: str, default: Any = REQUIRED, words: str = PREMIUM_WORDS) -> Column:
    return Column("money", meaning, default, yearly=True, payments="premium_mode", words=words)


@dataclass(frozen=True, eq=False)
class Policies(Lives):
    annual_premium: Annotated[Money, _yearly("Yearly premium with its fee, before riders and extras; planned, for UL")]
    policy_count: Annotated[Floats, Column("number", "Identical policies that the row stands for", 1.0)]
    premium_mode: Annotated[Ints, PREMIUM_MODE]
    paid_to_date: Annotated[
        Dates, Column("date", "Due date of the first unpaid premium; default: the next one", NO_DATE)
    ]
    status: Annotated[Texts, Column("code", "active, paid_up or extended_term", "active", codes=STATUSES)]
    term_end_date: Annotated[Dates, Column("date", "End of extended term cover", NO_DATE)]
    pure_endowment: Annotated[Money, Column("money", "Paid to a survivor at the end of extended term cover", 0.0)]
    paid_up_additions: Annotated[
        Money, Column("money", "Face amount of paid-up additions", 0.0, words="puas?|adds|face")
    ]
    dividend_option: Annotated[
        Texts, Column("code", "cash, additions, deposit or premium", "cash", codes=DIVIDEND_OPTIONS)
    ]
    dividend_deposits: Annotated[Money, Column("money", "Dividends on deposit, with accrued interest", 0.0)]
    loan_balance: Annotated[Money, Column("money", "Policy loan with accrued interest", 0.0, words="loans?|ln")]

    table_rating: Annotated[Floats, TABLE_RATING]
    flat_extra: Annotated[Floats, FLAT_EXTRA]
    flat_extra_years: Annotated[Ints, FLAT_EXTRA_YEARS]
    original_issue_date: Annotated[
        Dates, Column("date", "Issue of the term or group cover from which the policy was converted", NO_DATE)
    ]
    extra_premium: Annotated[Money, _yearly("Yearly premium for a rating or a flat extra", 0.0)]

    account_value: Annotated[Money, FUND]
    death_benefit_option: Annotated[Texts, Column("code", "A (level) or B (face plus fund)", "A", codes=OPTIONS)]
    shadow_account: Annotated[Money, Column("money", "Balance of a shadow account guarantee", np.nan, signed=True)]
    excess_shadow_account: Annotated[Money, Column("money", "The part of it that is in an excess bucket", np.nan)]
    cumulative_premium: Annotated[Money, Column("money", "Premiums paid, accumulated as the contract says", np.nan)]
    guarantee_premium: Annotated[Money, _yearly("Yearly premium that a cumulative premium guarantee requires", np.nan)]
    premiums_paid: Annotated[Money, Column("money", "All premiums paid since issue, for a refund of them", np.nan)]
    premium_this_year: Annotated[Money, Column("money", "Premiums received since the last anniversary", np.nan)]
    index_option_value: Annotated[
        Floats, Column("interest", "Market value of this year's index credit, as a share of the fund", np.nan)
    ]

    adb_amount: Annotated[Money, Column("money", "Accidental death benefit", 0.0, words="adb|rider|face|benefit")]
    adb_premium: Annotated[Money, _yearly("Yearly premium of the accidental death rider", 0.0)]
    waiver_premium: Annotated[Money, _yearly("Yearly premium of the waiver of premium rider", 0.0)]
    disabled_date: Annotated[
        Dates, Column("date", "Start of a disability under which premiums are being waived", NO_DATE)
    ]
    spouse_age: Annotated[
        Floats, Column("number", "Age of a spouse on a rider, at issue", np.nan, aliases=("spouse_issue_age",))
    ]
    spouse_sex: Annotated[
        Texts, Column("code", "Sex of a spouse on a rider", "", codes=SEXES, aliases=("spouse_gender",))
    ]
    spouse_smoker: Annotated[Texts, Column("code", "N or S, of that spouse; blank for composite", "", codes=SMOKERS)]
    spouse_class: Annotated[Texts, Column("text", "Underwriting class of that spouse", "")]
    acceleration_date: Annotated[Dates, Column("date", "Start of a claim for accelerated benefits", NO_DATE)]
    accelerated_amount: Annotated[Money, Column("money", "Death benefit that has been paid early", np.nan)]

    annuity_payment: Annotated[Money, _yearly("A year's payments of an immediate annuity", np.nan, INCOME_WORDS)]
    first_payment_date: Annotated[
        Dates, Column("date", "First annuity payment; default: one period after issue", NO_DATE)
    ]
    joint_age: Annotated[Floats, Column("number", "Issue age of a second insured or joint annuitant", np.nan)]
    joint_sex: Annotated[Texts, Column("code", "Sex of a second insured or joint annuitant", "", codes=SEXES)]
    joint_smoker: Annotated[
        Texts, Column("code", "N or S, of a second insured; blank for composite", "", codes=SMOKERS)
    ]
    joint_risk_class: Annotated[Texts, Column("text", "Underwriting class of a second insured", "")]
    joint_table_rating: Annotated[Floats, replace(TABLE_RATING, meaning="The table_rating of a second insured")]
    joint_flat_extra: Annotated[Floats, replace(FLAT_EXTRA, meaning="The flat_extra of a second insured")]
    joint_flat_extra_years: Annotated[Ints, replace(FLAT_EXTRA_YEARS, meaning="Policy years of joint_flat_extra")]
    death_date: Annotated[
        Dates,
        Column("date", "Death of the first insured or annuitant", NO_DATE, aliases=("date_of_death",)),
    ]
    joint_death_date: Annotated[Dates, Column("date", "Death of the second insured or joint annuitant", NO_DATE)]
    credited_rate: Annotated[Floats, Column("interest", "Rate now guaranteed on a deferred annuity or GIC", np.nan)]
    rate_guarantee_date: Annotated[Dates, Column("date", "End of the guarantee of `credited_rate`", NO_DATE)]

    lives: np.ndarray
    """The place of the plan's `lives` in `LIVES`. Like the next, it is set by `two_lives.ages`, and is in no file."""
    first_older_by: Ints
    """On two lives `issue_age` is the plan's `policy_age`, and the first life is older than that by so many years."""

    own: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The user's own columns that were read: floats with NaN for a blank, text or dates."""

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Build from arrays and scalars. `own` gives columns of the user's own, by name."""
        for name, values in given.pop("own", {}).items():
            array = np.asarray(values)
            kinds: dict[str, Any] = {"U": str, "O": str, "M": "datetime64[D]"}
            given[OWN + name] = np.asarray(array, dtype=kinds.get(array.dtype.kind, np.float64))
        return super().of(**{"lives": np.int8(0), "first_older_by": 0} | given)

    def arrays(self) -> dict[str, np.ndarray]:
        ours = super().arrays()
        del ours["own"]
        return ours | {OWN + name: self.own[name] for name in sorted(self.own)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        ours = dict(arrays)
        theirs = sorted(ours.keys() - cls.__dataclass_fields__.keys())
        own = {name.removeprefix(OWN): ours.pop(name) for name in theirs if name.startswith(OWN)}
        return cls(**ours, own=own)

    def own_column(self, name: str) -> np.ndarray | None:
        """A column of the user's own that a formula reads, or None if the in-force has none of that name."""
        return self.own.get(name)

    @classmethod
    @cache
    def none(cls) -> "Policies":
        required: dict[str, Any] = {name: [] for name, column in cls.columns().items() if column.default is ...}
        return cls.of(**required | {"sex": np.array([], dtype=str)})

    def count(self, rows: Mask | Ints | slice = slice(None)) -> float:
        """The policies that these rows stand for."""
        return float(self.policy_count[rows].sum())

    def has_status(self, status: str) -> Mask:
        """Most files have no such column, and one comparison then serves every row."""
        same = self.status.strides == (0,) and len(self)
        return np.full(len(self), self.status[0] == status) if same else self.status == status

    @property
    def two_lives(self) -> bool:
        """For the policies of one plan."""
        return bool(len(self) and self.lives[0])

    @property
    def last_survivor(self) -> bool:
        return self.two_lives and LIVES[self.lives[0]] == "last_survivor"

    @property
    def first_age(self) -> Ints:
        return self.issue_age + self.first_older_by

    @property
    def oldest_age(self) -> Ints:
        return np.maximum(self.first_age, self.joint_age).astype(np.int64) if self.two_lives else self.issue_age

    def as_given(self) -> Self:
        """As the in-force has them, with the first life's own age. To what values them, they then have one life."""
        if not self.lives[: 1 if self.lives.strides == (0,) else None].any():
            return self
        one, none = np.broadcast_to(np.int8(0), len(self)), np.broadcast_to(0, len(self))
        return replace(self, issue_age=self.first_age, lives=one, first_older_by=none)

    @cached_property
    def each_life(self) -> tuple[Self, Self]:
        """Of two lives: each as the one life of a policy."""
        first = self.as_given()
        second: dict[str, Any] = {own: getattr(self, joint) for own, joint in OF_SECOND_LIFE.items()}
        second |= {joint: getattr(first, own) for own, joint in OF_SECOND_LIFE.items()}
        second["issue_age"] = self.joint_age.astype(np.int64)
        return first, replace(first, **second)

    def as_one_life(self) -> Self:
        """Two lives as one at standard rates, for a table that is already of both."""
        return replace(self.unrated(), lives=np.broadcast_to(np.int8(0), len(self)))

    @property
    def substandard(self) -> Mask:
        first = (self.table_rating != 1) | (self.flat_extra > 0)
        return first | (self.joint_table_rating != 1) | (self.joint_flat_extra > 0) if self.two_lives else first

    def unrated(self) -> Self:
        one, none = np.ones(len(self)), np.zeros(len(self))
        return replace(self, table_rating=one, flat_extra=none, joint_table_rating=one, joint_flat_extra=none)

    def rated(self, q: Floats) -> Floats:
        """Standard rates by policy year, raised for each life's rating and capped at 1 (VM-20 §3.C.1.f)."""
        if self.two_lives:  # so that no calculation takes one life's rates for both: see `two_lives.rates`
            why = "is on two lives, and has a feature that is valued only on one"
            self.refuse(np.ones(len(self), dtype=bool), "Not supported", why, "plan", "Value that feature elsewhere.")
        if (self.table_rating == 1).all() and not self.flat_extra.any():
            return q
        lasts = np.where(self.flat_extra_years > 0, self.flat_extra_years, q.shape[1])
        extra = self.flat_extra[:, None] / 1000 * ((np.arange(q.shape[1]) < lasts[:, None]) & (q > 0))
        return np.where(q == 1, 1.0, np.minimum(q * self.table_rating[:, None] + extra, 1.0))

    def extra_premiums(self, paying: Mask) -> Money:
        """By policy year. The premium for a flat extra alone stops when the flat extra does."""
        width = paying.shape[1]
        lasts = self._rated_years(width)
        if self.two_lives:
            each = [life._rated_years(width) * life.substandard for life in self.each_life]
            lasts = np.where(self.substandard, np.maximum(*each), lasts)
        return self.extra_premium[:, None] * (paying & first_years(lasts, width))

    def _rated_years(self, width: int) -> Ints:
        return np.where((self.table_rating == 1) & (self.flat_extra_years > 0), self.flat_extra_years, width)


def blanks(like: np.ndarray, count: int) -> np.ndarray:
    """For rows that lack a column of the user's own: NaN for numbers, "" for text and NaT for dates."""
    by_kind: dict[str, Any] = {"U": "", "M": NO_DATE}
    return np.broadcast_to(by_kind.get(like.dtype.kind, np.nan), count)
