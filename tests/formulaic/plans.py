"""Plans and policies built in code, for the tests of traditional reserves."""

import datetime as dt

import numpy as np

from pbr.formulaic import traditional
from pbr.law.settings import Law
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.tables.mortality import published
from tests.formulaic.commutation import nineteen_pay

FACE = 100_000.0


def rates(number, age, years=None):
    table = published(number, False)
    return [float(q) for q in table.rates.values[table.ages >= age][:years]]


def limit(age, interest=0.045, table=42):
    return FACE * nineteen_pay(rates(table, age + 1), interest)


def plan(product="term", **keys):
    return TraditionalPlan.model_validate({"product": product, **keys})


def policies(issued="2001-07-01", age=40, **columns):
    given = {"plan": "P", "issue_date": issued, "issue_age": age, "sex": "M", "face_amount": FACE}
    given |= {"annual_premium": 5000.0, **columns}
    count = max((len(value) for value in given.values() if np.ndim(value)), default=1)
    return Policies.of(policy_id=[f"{number:03}" for number in range(count)], **given)


def value(plan, policies, date="2003-12-31", timing="mean", state="PA", working=True):
    return traditional.value(plan, policies, Law.of(state), dt.date.fromisoformat(date), timing, working)


def years(plan, policies, date="2003-12-31", **options):
    """The working of the first policy."""
    return {name: values[0] for name, values in value(plan, policies, date, **options).by_year.items()}
