import pytest

import pbr
from pbr.example import write_example
from tests.reports.filing.reading import file
from tests.valuation.company import write_company


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filed-example")
    write_example(folder, 96, 20)
    changes = {"groups.other.compute": ["stochastic"], "assets.segments.long.pimr": 9000, "vm20.test_margins": False}
    return pbr.load(folder / "valuation.toml", changes)


@pytest.fixture(scope="session")
def book(example, tmp_path_factory):
    return file(example, tmp_path_factory.mktemp("filing"))


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    path = write_company(tmp_path_factory.mktemp("filed-company"), policies=20, scenarios=10)
    return pbr.load(path, {"vm20.test_margins": False})
