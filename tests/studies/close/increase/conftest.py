import pytest

from tests.studies.close.increase.books import CLOSING, OPENING, Book, closing_policies, opening_policies


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    return Book(tmp_path_factory.mktemp("increase"))


@pytest.fixture(scope="session")
def opening(book):
    return book.run(OPENING, opening_policies())


@pytest.fixture(scope="session")
def quiet_close(book):
    """A year later, with only the policies gone whose cover has ended."""
    return book.run(CLOSING, closing_policies())
