"""The company with every feature, from its files to its reserve."""

import numpy as np
import pytest

import pbr
from pbr.example.company import PRODUCTS
from pbr.results.store import notices_of
from pbr.results.verify import verify
from tests.valuation.company import run_here

pytestmark = pytest.mark.system
UNAVOIDABLE = {"generator_not_prescribed", "ag36_unconfirmed"}


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    return pbr.load(pbr.write_example(tmp_path_factory.mktemp("life"), policies=2_000, scenarios=4, product="life"))


@pytest.fixture(scope="module")
def results(company, tmp_path_factory):
    return run_here(company, tmp_path_factory.mktemp("results") / "life.zarr")


def test_every_plan_has_a_policy_in_the_smallest_company(tmp_path):
    plans = {line.plan for line in PRODUCTS["life"].lines()}
    small = pbr.load(pbr.write_example(tmp_path, policies=len(plans), scenarios=1, product="life"))
    assert set(small.policies.plan) == plans == set(small.settings.plans)


def test_some_policies_have_each_feature(company):
    policies = company.policies
    assert set(policies.dividend_option) == {"cash", "premium", "additions", "deposit"}
    assert {"UL", "VUL", "IUL", "ULSG_CP", "PAR"} <= set(policies.plan[policies.loan_balance > 0])
    for dates in (policies.original_issue_date, policies.death_date, policies.acceleration_date):
        assert not np.isnat(dates).all()
    amounts = [column for column in policies.own.values() if column.dtype.kind == "f"]
    assert all((column > 0).any() for column in (*amounts, policies.excess_shadow_account, policies.waiver_premium))


def test_it_is_valued_with_no_warning_that_its_files_could_settle(results):
    assert {notice.name for notice in notices_of(results) if notice.warning} == UNAVOIDABLE
    assert all(check.agrees for check in verify(results)[1])


def test_every_treaty_has_business(company, results):
    faces = results.reinsurance["reinsured_face"].sum("policy").to_pandas()
    assert set(faces.index[faces > 0]) == set(company.settings.reinsurance)
