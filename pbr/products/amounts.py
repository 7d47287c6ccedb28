"""The amounts of the in-force that have control totals. A new column of money has one by being declared."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from pbr.arrays import Money
from pbr.products.policies import Policies


@dataclass(frozen=True)
class Amount:
    column: str
    """The column that it controls. Where that is at its default, the amount is nil."""
    heading: str
    meaning: str
    of: Callable[[Policies], Money]
    """For one policy of each row."""


MAIN_AMOUNTS = {"face": "face_amount", "premium": "annual_premium", "fund": "account_value"}
HEADINGS = {
    "annuity_payment": "Yearly income",
    "paid_up_additions": "Paid-up additions",
    "adb_amount": "Accidental death",
    "adb_premium": "ADB premium",
}
OF_RATES = {
    "rated_face": Amount(
        "table_rating",
        "Rated face",
        "Face amount of the policies whose table_rating is not 1",
        lambda p: p.face_amount * (p.table_rating != 1),
    ),
    "rating_excess": Amount(
        "table_rating",
        "Face x extra rating",
        "Face amount times the excess of table_rating over 1",
        lambda p: p.face_amount * (p.table_rating - 1),
    ),
    "flat_extra_amount": Amount(
        "flat_extra",
        "Yearly flat extras",
        "flat_extra on the face amount, whether or not it has ended",
        lambda p: p.flat_extra * p.face_amount / 1000,
    ),
    "joint_rating_excess": Amount(
        "joint_table_rating",
        "Face x second life's extra rating",
        "Face amount times the excess of joint_table_rating over 1",
        lambda p: p.face_amount * np.where(p.joint_table_rating > 0, p.joint_table_rating - 1, 0.0),
    ),
    "joint_flat_extra_amount": Amount(
        "joint_flat_extra",
        "Second life's flat extras",
        "joint_flat_extra on the face amount, whether or not it has ended",
        lambda p: p.joint_flat_extra * p.face_amount / 1000,
    ),
    "credited_interest": Amount(
        "credited_rate",
        "Fund x credited rate",
        "A year's credited_rate on the fund",
        lambda p: p.credited_rate * p.account_value,
    ),
    "option_value": Amount(
        "index_option_value",
        "Index option value",
        "index_option_value on the fund",
        lambda p: p.index_option_value * p.account_value,
    ),
}
"""A sum of rates would mean nothing, so each is put in dollars."""
OTHER_AMOUNTS = {
    name: Amount(name, HEADINGS.get(name, name.replace("_", " ").capitalize()), column.meaning, attrgetter(name))
    for name, column in Policies.columns().items()
    if column.kind == "money" and name not in MAIN_AMOUNTS.values()
} | OF_RATES
RARE_ASSET_TOTALS = {
    "derivative_count": "Derivatives",
    "derivative_notional": "Notional",
    "derivative_book_value": "Their book value",
    "imported_book_value": "Imported assets",
}
ASSET_TOTALS = {"bond_count": "Bonds", "bond_par": "Par", "bond_book_value": "Book value", "equities": "Equities"}
ASSET_TOTALS |= RARE_ASSET_TOTALS
"""The totals of an asset segment, with their headings."""
