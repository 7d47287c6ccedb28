"""Small blocks of policies, and rates taken straight from the SOA's files."""

import datetime as dt

from pbr.inputs.files import FolderFiles
from pbr.law.life import standard
from pbr.law.settings import Elections, InterestSources, Law
from pbr.law.states import shipped
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.tables import soa


def block(issued, **columns):
    given = {
        "policy_id": "007",
        "plan": "P",
        "issue_age": 35,
        "sex": "M",
        "face_amount": 1000.0,
        "annual_premium": 30.0,
    }
    return Policies.of(issue_date=issued, **given | columns)


def around(day):
    """The day before, and the day."""
    day = dt.date.fromisoformat(day)
    return [day - dt.timedelta(days=1), day]


def plan(product="whole_life", **keys):
    return TraditionalPlan.model_validate({"product": product, **keys})


def resolved(issued, law="PA", columns=None, **keys):
    return standard(plan(**keys), block(issued, **columns or {}), Law.of(law) if isinstance(law, str) else law)


def ultimate(number, age=0):
    """The ultimate rates of an SOA table from `age` on."""
    table = soa.table(number)
    return table.values[table.keys["attained_age"] >= age].tolist()


def law_with(folder, state="PA", elections=None, **files):
    """A law whose `[interest]` keys are these CSV texts."""
    for key, text in files.items():
        (folder / f"{key}.csv").write_text(text)
    sources = InterestSources.model_validate({key: f"{key}.csv" for key in files}, context=FolderFiles(folder))
    return Law(shipped(state), Elections(**elections or {}), sources)
