"""Each notebook runs from a copy in an empty folder, and what its prose says is true of what it computed."""

import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

import pbr

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
CLAIMS = {
    "1-first-valuation": """
summary = results.summary.to_pandas()
assert (summary["crvm_floor"] > 1.2 * summary["vm20_reserve"])[["term", "ulsg"]].all()
assert summary["stochastic_reserve"].isna()["term"]
assert results.exclusion["ratio"].sel(group="term") < 0.06 < results.exclusion["ratio"].sel(group="ulsg")
assert abs(by_plan["reserve"].sum() - results.reserve) < 0.01
assert any("GOES" in notice for notice in results.notices)
""",
    "2-tail-risk": """
assert 0.1 < (tail.reserves.abs() < 0.01).mean() < 0.7
assert "years 1–10" in tail.drivers().index[0] and tail.drivers().iloc[0, -1] < -0.5
assert months["deaths"].iloc[241:].sum() > months["deaths"].sum() / 2
assert months["fund"][240] < months["fund"].max() / 4 and months["assets"][600] < 0
assert sources.total > results.summary["stochastic_reserve"].item()
""",
    "3-one-policy": """
assert (proof["worked here"] - proof["pbr"]).abs().max() < 1e-6 and abs(terminal[1]) < 1e-6
assert renewal_premium < nineteen_pay_premium
assert abs(mean_reserve - stored["basic_reserve"].item()) < 1e-6
assert stored["valuation_method"].item() == "xxx" and 2009 <= policy["issue_date"].year < 2020
npr = level_period["npr_unfloored"]
assert (npr < level_period["basic_reserve"]).all() and npr[1] < 0 < npr[10] and npr[19] < 0
""",
    "4-cluster-and-sensitivities": """
assert (changes["reserve"] > 0).all() and not changes["npr"].any()
assert (walk.total[["time", "new business", "economy", "assumptions"]] > 0).all() and walk.total["terminations"] < 0
assert walk.switches.empty and len(walk.total) == 7
assert abs(walk.total.sum() - (september.reserve - june.reserve)) < 0.01
""",
    "5-your-own-rule": """
ratio, value = lapses["with the rule"] / lapses["standard"], after["cash_value"].to_pandas()
assert abs(ratio[1] - 1.3) < 1e-9 and abs(ratio[value[value > 0].index[-1]] - 0.25) < 1e-9
assert (ratio[(value == 0) & after["guarantee_holds"].to_pandas()] == 1).all() and (value == 0).sum() > 60
moved = (with_rule.summary[["deterministic_reserve", "stochastic_reserve", "npr", "crvm_floor"]] - base.summary).sum()
assert moved["deterministic_reserve"] > 0 and moved["stochastic_reserve"] > 0
assert moved["npr"] == moved["crvm_floor"] == 0
""",
}


def test_there_are_claims_for_every_notebook():
    assert [path.stem for path in NOTEBOOKS] == list(CLAIMS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_keeps_no_output_and_uses_only_public_names(path):
    cells = nbformat.read(path, 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    assert {name for cell in code for name in re.findall(r"\bpbr\.(\w+)", cell.source)} <= set(pbr.__all__)
    assert not any(re.search(r"(from|import) pbr\.|from pbr ", cell.source) for cell in code)
    links = [link for cell in cells for link in re.findall(r"\]\((.+?\.ipynb)\)", cell.source)]
    assert all((path.parent / link).exists() for link in links)


@pytest.mark.system
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_its_prose_holds(path, tmp_path):
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    kernel = AsyncKernelManager(ip="127.0.0.1")
    NotebookClient(notebook, kernel, timeout=900, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not list(tmp_path.iterdir())


def test_every_public_name_is_there():
    assert all(getattr(pbr, name) is not None for name in pbr.__all__)
    with pytest.raises(AttributeError):
        pbr.no_such_name  # noqa: B018
