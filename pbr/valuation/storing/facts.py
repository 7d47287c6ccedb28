"""What a store repeats from the inputs: each policy's facts and carried columns, and the outside reserves."""

import datetime as dt
from typing import Any

import numpy as np

from pbr.inputs.inforce.carried import CARRIED
from pbr.inputs.valuation_file.settings import Settings
from pbr.products.dates import completed_months
from pbr.products.policies import Policies


def of_policies(policies: Policies, product: str, date: dt.date) -> dict[str, Any]:
    """On two lives, the age and the sex are the first life's."""
    years = completed_months(policies.issue_date, np.datetime64(date, "D")) // 12
    as_read = ("sex", "smoker", "risk_class", "status", "premium_mode", "table_rating", "joint_age", "joint_sex")
    amounts = ("annual_premium", "account_value", "loan_balance")
    return {
        "product": product,
        "issue_date": np.datetime_as_string(policies.issue_date),
        "issue_age": policies.first_age,
        "attained_age": policies.first_age + years,
        "policy_year": years + 1,
        **{name: getattr(policies, name) for name in as_read},
        **{name: np.nan_to_num(getattr(policies, name)) * policies.policy_count for name in amounts},
        **{name: values for name, values in policies.own.items() if name.startswith(CARRIED)},
    }


def outside(settings: Settings) -> dict[str, Any]:
    entries, carried = list(settings.outside.values()), settings.valuation.carry
    if not entries:
        return {}
    texts = ("kind", "date", "reason", "source", "section", "line", "basis", "plan")
    optional = ("tax_reserve", "policy_count", "face_amount")
    return {
        "entry": list(settings.outside),
        "column": carried,
        "label": [[entry.labels.get(name, "") for name in carried] for entry in entries],
        "reserve": [entry.net for entry in entries],
        "reserve_before_reinsurance": [entry.amount for entry in entries],
        **{name: [str(getattr(entry, name)) for entry in entries] for name in texts},
        **{name: np.array([getattr(entry, name) for entry in entries], dtype=float) for name in optional},
    }
