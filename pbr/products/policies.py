"""The in-force file, as arrays. Amounts are those of one policy; `policy_count` multiplies them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any, Self

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money, Texts, first_years
from pbr.files.columns import REQUIRED, Column
from pbr.products.scales import FLAT_EXTRA, FLAT_EXTRA_YEARS, INCOME_WORDS, PREMIUM_MODE, PREMIUM_WORDS, TABLE_RATING
from pbr.products.scales import MODES as MODES
from pbr.tables.lives import SEXES, Lives

NO_DATE = np.datetime64("NaT", "D")
STATUSES = {
    "active": ("premium paying", "in force"),
    "paid_up": ("reduced paid up", "rpu"),
    "extended_term": ("eti", "extended term insurance"),
}
OPTIONS = {"A": ("1", "level"), "B": ("2", "increasing")}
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
    cumulative_premium: Annotated[Money, Column("money", "Premiums paid, accumulated as the contract says", np.nan)]
    guarantee_premium: Annotated[Money, _yearly("Yearly premium that a cumulative premium guarantee requires", np.nan)]
    premiums_paid: Annotated[Money, Column("money", "All premiums paid since issue, for a refund of them", np.nan)]
    index_option_value: Annotated[
        Floats, Column("interest", "Market value of this year's index credit, as a share of the fund", np.nan)
    ]

    adb_amount: Annotated[Money, Column("money", "Accidental death benefit", 0.0, words="adb|rider|face|benefit")]
    adb_premium: Annotated[Money, _yearly("Yearly premium of the accidental death rider", 0.0)]
    waiver_premium: Annotated[Money, _yearly("Yearly premium of the waiver of premium rider", 0.0)]
    disabled_date: Annotated[
        Dates, Column("date", "Start of a disability under which premiums are being waived", NO_DATE)
    ]

    annuity_payment: Annotated[Money, _yearly("A year's payments of an immediate annuity", np.nan, INCOME_WORDS)]
    first_payment_date: Annotated[
        Dates, Column("date", "First annuity payment; default: one period after issue", NO_DATE)
    ]
    joint_age: Annotated[Floats, Column("number", "Issue age of a joint annuitant", np.nan)]
    joint_sex: Annotated[Texts, Column("code", "Sex of a joint annuitant", "", codes=SEXES)]
    death_date: Annotated[Dates, Column("date", "Death of the annuitant", NO_DATE, aliases=("date_of_death",))]
    joint_death_date: Annotated[Dates, Column("date", "Death of the joint annuitant", NO_DATE)]
    credited_rate: Annotated[Floats, Column("interest", "Rate now guaranteed on a deferred annuity or GIC", np.nan)]
    rate_guarantee_date: Annotated[Dates, Column("date", "End of the guarantee of `credited_rate`", NO_DATE)]

    own: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The user's own columns that were read: floats with NaN for a blank, or text."""

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Build from arrays and scalars. `own` gives columns of the user's own, by name."""
        for name, values in given.pop("own", {}).items():
            array = np.asarray(values)
            given[OWN + name] = np.asarray(array, dtype=str if array.dtype.kind in "UO" else np.float64)
        return super().of(**given)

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

    def rated(self, q: Floats) -> Floats:
        """Standard rates by policy year, raised for each life's rating and capped at 1 (VM-20 §3.C.1.f)."""
        if (self.table_rating == 1).all() and not self.flat_extra.any():
            return q
        lasts = np.where(self.flat_extra_years > 0, self.flat_extra_years, q.shape[1])
        extra = self.flat_extra[:, None] / 1000 * ((np.arange(q.shape[1]) < lasts[:, None]) & (q > 0))
        return np.where(q == 1, 1.0, np.minimum(q * self.table_rating[:, None] + extra, 1.0))

    def extra_premiums(self, paying: Mask) -> Money:
        """By policy year. The premium for a flat extra alone stops when the flat extra does."""
        temporary = (self.table_rating == 1) & (self.flat_extra_years > 0)
        lasts = np.where(temporary, self.flat_extra_years, paying.shape[1])
        return self.extra_premium[:, None] * (paying & first_years(lasts, paying.shape[1]))


def blanks(like: np.ndarray, count: int) -> np.ndarray:
    """For rows that lack a column of the user's own: NaN for numbers, and "" for text."""
    return np.broadcast_to("" if like.dtype.kind == "U" else np.nan, count)
