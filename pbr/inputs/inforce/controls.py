"""The control totals of an in-force, and the count of its excluded rows."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pbr.files.spool import Spool
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.products.policies import Policies

TOTALS = ("count", "face", "premium", "fund")


def control_totals(pieces: Iterable[Policies], plans: Iterable[str]) -> pd.DataFrame:
    """Policies, face amount, yearly premium and fund by plan, each row weighted by its `policy_count`."""
    totals: dict[str, np.ndarray] = {}
    for policies in pieces:
        amounts = (np.ones(len(policies)), policies.face_amount, policies.annual_premium, policies.account_value)
        for name, rows in rows_by_plan(policies).items():
            found = np.array([np.nansum(each[rows] * policies.policy_count[rows]) for each in amounts])
            totals[name] = totals.get(name, 0.0) + found
    names = pd.Index([name for name in plans if name in totals], name="plan")
    return pd.DataFrame([totals[name] for name in names], names, list(TOTALS), dtype=float)


def reasons(excluded: Spool) -> Counter[str]:
    """The count of rows excluded for each reason."""
    counts = Counter[str]()
    for piece in excluded.pieces():
        for why, count in Counter(piece.load(["reason"])["reason"].tolist()).items():
            counts["policy_id is listed" if why.startswith("policy_id is ") else why] += count
    return counts
