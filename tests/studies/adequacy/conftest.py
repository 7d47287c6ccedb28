from functools import partial

import pytest

import pbr
from tests.studies.adequacy.blocks import analysed, write_deposit


@pytest.fixture(scope="session")
def deposit(tmp_path_factory):
    return pbr.load(write_deposit(tmp_path_factory.mktemp("deposit")))


@pytest.fixture
def tested(deposit, tmp_path):
    """Tests the deposit with some changes, or another in-force."""
    return partial(analysed, deposit, tmp_path)


@pytest.fixture(scope="session")
def mismatched(deposit, tmp_path_factory):
    return analysed(deposit, tmp_path_factory.mktemp("mismatched"))
