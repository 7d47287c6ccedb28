"""A result that is open gives its own figures or none, whatever becomes of its store."""

import pickle
import shutil

import pytest

import pbr
from pbr.reports.export import export
from pbr.reports.report import write_report
from tests.results import stores


@pytest.fixture
def opened(tmp_path):
    return pbr.open_results(shutil.copytree(stores.company().path, tmp_path / "results.zarr"))


def test_a_store_that_is_replaced_while_open_gives_no_figure_of_the_other_result(opened, tmp_path):
    reserve, lazy = opened.reserve, opened.policies
    shutil.rmtree(opened.path)
    shutil.copytree(stores.one_scenario().path, opened.path)
    for use in (
        opened.cte,
        lambda: lazy["reserve"].values,
        lambda: opened.valuation,
        lambda: export(opened, tmp_path / "policies.csv"),
        lambda: write_report(opened, tmp_path / "report.html"),
    ):
        with pytest.raises(pbr.InputError, match="replaced or removed while it was in use"):
            use()
    assert opened.reserve == reserve != pbr.open_results(opened.path).reserve


def test_a_chunk_or_an_array_that_is_lost_after_opening_is_an_error_and_not_a_gap(opened, tmp_path):
    (tmp_path / "results.zarr/policies/reserve/c/0").unlink()
    with pytest.raises(pbr.InputError, match="policies/reserve/c/0 is damaged"):
        opened.policies["reserve"].load()
    shutil.rmtree(tmp_path / "results.zarr/summary/npr")
    with pytest.raises(pbr.InputError, match="summary is damaged"):
        opened.summary.load()


def test_a_lazy_dataset_can_be_sent_to_another_process(opened):
    assert pickle.loads(pickle.dumps(opened.policies))["reserve"].sum() == pytest.approx(opened.reserve)


def test_a_job_does_not_replace_the_result_that_it_reads(opened, tmp_path):
    same = tmp_path / "results.zarr" / ".." / "results.zarr"
    with pytest.raises(pbr.InputError, match="those that they are made from"):
        pbr.what_if(opened, {"assumptions.lapse": 0.1}, out=same, overwrite=True)
    with pytest.raises(pbr.InputError, match="those that they are made from"):
        pbr.adequacy(opened.valuation, out=same, results=opened.path, overwrite=True)
