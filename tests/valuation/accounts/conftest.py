import pytest

from tests.valuation.accounts.books import Book


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    return Book(tmp_path_factory.mktemp("accounts"))
