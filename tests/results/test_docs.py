import re
from pathlib import Path

from pbr.results.schema import GROUPS


def test_the_manual_names_every_variable_of_the_store():
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+)`", manual))
    named |= {f"{name}_before_reinsurance" for name in re.findall(r"`(\w+)`†", manual)}
    variables = {name for schema in GROUPS.values() for name, variable in schema.items() if variable.dims != (name,)}
    assert variables - named == set()
