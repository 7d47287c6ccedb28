import pytest

from tests.reports.close.company import CLOSING, LATER, OPENING, POLICIES, TERMINATIONS, Close, valued


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("close")
    return valued(folder, "prior", OPENING, POLICIES), valued(folder, "current", CLOSING, LATER)


@pytest.fixture(scope="session")
def close(stores, tmp_path_factory):
    return Close(*stores, tmp_path_factory.mktemp("closed") / "close.xlsx", terminations=TERMINATIONS)
