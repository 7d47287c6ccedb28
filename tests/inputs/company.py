"""A small synthetic company, written to a folder in whatever form a test needs."""

import numpy as np
import pytest

from pbr.errors import InputError
from pbr.inputs.valuation import load
from pbr.products.policies import Policies

HEADER = "policy_id,plan,issue_date,issue_age,sex,smoker,face_amount,annual_premium"
ROWS = (
    "000001,WL,1998-02-16,32,M,N,25000,1125.50",
    "000002,WL,1999-11-03,59,F,S,1000000,45000.00",
    "000010,T10,2001-03-04,45,F,,50000,400.25",
)
CLEAN = "\n".join([HEADER, *ROWS, ""])
EXPECTED = {
    "policy_id": ["000001", "000002", "000010"],
    "plan": ["WL", "WL", "T10"],
    "issue_date": np.array(["1998-02-16", "1999-11-03", "2001-03-04"], dtype="datetime64[D]").tolist(),
    "issue_age": [32, 59, 45],
    "sex": ["M", "F", "F"],
    "smoker": ["N", "S", ""],
    "face_amount": [25000, 1000000, 50000],
    "annual_premium": [1125.5, 45000, 400.25],
}
PLANS = """
[plans.WL]
product = "whole_life"

[plans.T10]
product = "term"
coverage_years = 10
"""


def write(folder, data=CLEAN, inforce='"inforce.csv"', more="", name="inforce.csv"):
    """`more` follows the plans, so its first lines are keys of T10."""
    if data is not None:
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    path = folder / "valuation.toml"
    path.write_text(f'[valuation]\ndate = 2003-12-31\njurisdiction = "PA"\ninforce = {inforce}\n{PLANS}{more}')
    return path


def options(text):
    return f'{{ file = "inforce.csv", {text} }}'


def with_column(name, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip([HEADER, *ROWS], [name, *cells], strict=True)) + "\n"


def columns(policies, names=EXPECTED):
    return {name: getattr(policies, name).tolist() for name in names}


def every_column(policies):
    return {name: list(map(str, getattr(policies, name))) for name in Policies.columns()}


def problems(path, **arguments):
    with pytest.raises(InputError) as caught:
        load(path, **arguments)
    return caught.value.problems


def places(found):
    return [(problem.kind, problem.row, problem.column) for problem in found]
