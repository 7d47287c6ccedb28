import itertools

import numpy as np
import pytest

import pbr
from pbr.example import write_example
from tests.example import pinned
from tests.valuation.company import run_here


@pytest.fixture(scope="session")
def example_file(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("example"), **pinned.SIZE)


@pytest.fixture(scope="session")
def example(example_file):
    return pbr.load(example_file)


@pytest.fixture(scope="session")
def value_example(example, tmp_path_factory):
    """Values the example with some changes, and perhaps only some plans."""
    folder, numbers = tmp_path_factory.mktemp("results"), itertools.count()

    def value(changes=None, plans=None):
        inforce = example.policies.take(np.isin(example.policies.plan, plans)) if plans else None
        return run_here(example.with_changes(changes, inforce), folder / f"{next(numbers)}.zarr")

    return value
