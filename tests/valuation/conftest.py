import itertools

import pytest

import pbr
from tests.valuation.company import run_here, write_company


@pytest.fixture(scope="session")
def company(tmp_path_factory):
    return pbr.load(write_company(tmp_path_factory.mktemp("company")))


@pytest.fixture(scope="session")
def valued(company, tmp_path_factory):
    """Values the company with some changes, and perhaps only some plans."""
    folder, numbers = tmp_path_factory.mktemp("results"), itertools.count()

    def value(changes=None, plans=None):
        valuation = company.with_changes({"vm20.test_margins": False} | (changes or {}))
        if plans:
            valuation = valuation.with_changes(
                inforce=valuation.policies.take([plan in plans for plan in valuation.policies.plan])
            )
        return run_here(valuation, folder / f"{next(numbers)}.zarr")

    return value


@pytest.fixture(scope="session")
def base(valued):
    return valued()
