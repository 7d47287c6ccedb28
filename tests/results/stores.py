"""Small stored valuations, each run once for all the tests that read it."""

import shutil
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import cluster
import pbr
from pbr.valuation.pipeline import value
from pbr.valuation.preflight import lay_out, with_sensitivities
from pbr.valuation.storing.store import store
from pbr.valuation.tasks.steps import perform
from tests.valuation.company import write_company

SCRIPT, FORMULA, MATH = "<script>alert(1)</script>", "=1+1", r"$\oops{$ <b>"
QUICK = {"vm20.alternative_strategy": False, "vm20.test_margins": False}
ADDED = 1234.0


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


def _run(name, path, changes):
    valuation, out = pbr.load(path, changes), Path(_scratch().name) / f"{name}.zarr"
    with cluster.Job(out, {}, progress=False) as job:
        others = {
            key: perform(job, value(job, layout, "changed", controls=False))
            for key, layout in with_sensitivities(valuation)[1].items()
        }
        job.finish(store(perform(job, value(job, lay_out(valuation))), others).complete)
    return pbr.open_results(out)


def _company(name, scenarios, keep=lambda rows: rows):
    path = write_company(Path(_scratch().name) / name, 20, scenarios)
    rows = pd.read_csv(path.with_name("inforce.csv"), dtype=str)
    keep(rows).to_csv(path.with_name("inforce.csv"), index=False)
    return path


@cache
def company():
    """Plans and groups with awkward names. Groups `MATH` and ulsg have tails, and term has reserves of nil."""

    def renamed(rows):
        second = (rows["plan"] == "ULSG") & (rows.index % 2 == 0)
        return rows.assign(plan=rows["plan"].mask(second, SCRIPT).replace("TERM", FORMULA))

    path = _company("company", 45, renamed)
    text = path.read_text().replace("plans.TERM", f"plans.'{FORMULA}'")
    ulsg = text[text.index("[plans.ULSG]") : text.index("[assumptions]")]
    text += ulsg.replace("plans.ULSG", f"plans.'{SCRIPT}'").replace("product =", f"group = '{MATH}'\nproduct =")
    text += f"""
        [assumptions.plans.'{SCRIPT}']
        lapse = 0.005
        [groups.ulsg]
        additional_amount = {ADDED}
        [groups.other]
        stochastic_exclusion = "certification"
        deterministic_exclusion = "test"
        [reinsurance.quota]
        type = "coinsurance"
        plans = ['{FORMULA}']
        share = 0.4
        [sensitivities.'{SCRIPT}']
        valuation.floor = "npr"
    """
    path.write_text(text)
    return _run("company", path, {"vm20.alternative_strategy": False})


@cache
def formulaic():
    path = _company("formulaic", 1, lambda rows: rows[rows["issue_date"] < "2015"])
    return _run("formulaic", path, {"valuation.inforce": {"file": "inforce.csv", "exclude": {"policy_id": ["000005"]}}})


@cache
def one_scenario():
    return _run("one", _company("one", 1, lambda rows: rows[rows["plan"] == "ULSG"]), QUICK)


@cache
def excluded():
    path = _company("excluded", 1, lambda rows: rows[rows["plan"] == "TERM"])
    return _run("excluded", path, QUICK | {"groups.term.stochastic_exclusion": "certification"})


def with_damage(results, folder, variables):
    """A copy in which every chunk of the variables is overwritten, at its proper length, so that reading one fails."""
    copy = Path(shutil.copytree(results.path, folder / "damaged.zarr"))
    for variable in variables:
        chunks = [path for path in (copy / variable / "c").rglob("*") if path.is_file()]
        assert chunks
        for path in chunks:
            path.write_bytes(b"\1" * path.stat().st_size)
    return pbr.open_results(copy)
