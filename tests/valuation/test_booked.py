"""`pbr explain` to the booked figure: its lines must add up, and the last must be what the store holds."""

import io
from dataclasses import asdict

import pandas as pd
import pytest
from pytest import approx

import pbr
from pbr.errors import InputError
from pbr.valuation.explain import as_text, explanations, table
from tests.valuation.company import run_here
from tests.valuation.modeling.books import book
from tests.valuation.modeling.test_netting import PLANS as TWO_GROUPS
from tests.valuation.test_explain import run

VALUATION = """
[valuation]
date = 2024-12-31
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.WL]
product = "whole_life"
cash_values = "minimum"
nonforfeiture = { interest = 0.03 }

[plans.TAKEN]
product = "whole_life"

[plans.SPIA]
product = "immediate_annuity"

[reinsurance]
quota = { type = "coinsurance", plans = ["WL"], share = 0.25, order = 1 }
kept = { type = "modco", plans = ["WL"], share = 0.2, order = 2, interest = 0.04 }
excess = { type = "yrt", plans = ["WL"], retention = 50000, share = 1.0, order = 3 }
inward = { type = "coinsurance", direction = "assumed", plans = ["TAKEN"], share = 0.4 }
"""
INFORCE = """\
policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium,policy_count,annuity_payment,premium_mode
001,WL,1995-03-01,35,M,500000,9000,3,,12
002,WL,1998-03-01,45,F,20000,500,1,,1
003,TAKEN,1998-03-01,45,F,100000,2500,2,,1
004,SPIA,2010-03-01,65,F,0,0,1,12000,12
"""
PRODUCTS = {"term", "whole_life", "endowment", "deferred_annuity", "immediate_annuity"}


def followed(steps, last="Reserve held"):
    """What a reader gets with a calculator. Each total must be what the lines above it give."""
    running = 0.0
    for operation, item, amount in steps[["operation", "item", "amount"]].itertuples(index=False):
        if operation == "total":
            assert amount == approx(running, rel=1e-9, abs=1e-8), item
        elif operation != "memo":
            after = {"start": amount, "add": running + amount, "subtract": running - amount}
            running = running * amount if operation == "multiply" else after[operation]
    assert steps["item"].iloc[-1] == last
    return running


def beside(one):
    return pd.DataFrame(map(asdict, one.steps_beside))


def reaches_the_store(results):
    stored = results.policies["reserve"].to_pandas()
    found = explanations(results, stored.index)
    steps = table(found, booked=True)
    taxed = [followed(beside(one), "Tax reserve") for one in found]
    assert taxed == approx(results.policies["tax_reserve"].values.tolist(), rel=1e-11, abs=1e-6)
    for item, name in {"Statutory cap": "tax_statutory_cap", "Reserve on the tax method": "tax_method_reserve"}.items():
        totals = [next(step.amount for step in one.steps_beside if step.item == item) for one in found]
        assert totals == approx(results.policies[name].values.tolist(), rel=1e-11, abs=1e-6)
    reached = {policy: followed(own) for policy, own in steps.groupby("policy_id")}
    assert reached == approx(stored.to_dict(), rel=1e-11, abs=1e-8)
    return steps


def amount(steps, policy, start):
    return steps[(steps.policy_id == policy) & steps["item"].str.startswith(start)].amount.tolist()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("booked")
    (folder / "inforce.csv").write_text(INFORCE)
    (folder / "valuation.toml").write_text(VALUATION)
    return folder / "valuation.toml"


@pytest.fixture(scope="module")
def results(path):
    return run_here(pbr.load(path), path.parent / "results.zarr")


def test_the_steps_run_through_each_treaty_and_the_aggregate_floor(results):
    steps, ceded = reaches_the_store(results), results.reinsurance.sel(policy="001")
    for treaty in ("quota", "excess"):
        credit = ceded["floor_credit"].sel(treaty=treaty).item()
        assert credit > 0 and amount(steps, "001", f"Credit under {treaty}") == approx([credit])
    assert amount(steps, "001", "(Kept for kept") == approx([ceded["withheld"].sel(treaty="kept").item()])
    assert amount(steps, "002", "Credit under excess") == []
    assert amount(steps, "003", "Share assumed under inward") == [0.4]
    addition = results.summary["aggregate_floor_addition"].sel(group="formulaic").item()
    assert addition > 0 and steps[steps["item"] == "This row's share"].amount.sum() == approx(addition)


def test_the_last_line_printed_is_the_stored_reserve(results, path):
    for policy, reserve in results.policies["reserve"].to_pandas().items():
        assert run(results.path, policy).splitlines()[-1].split() == ["=", "Reserve", "held", f"{reserve:,.2f}"]
    assert run(path, "001", "--results", results.path) == run(results.path, "001")
    rows = pd.read_csv(io.StringIO(run(results.path, "001", "--booked", "--csv")))
    assert followed(rows) == approx(results.policies["reserve"].sel(policy="001").item())


def test_with_no_store_an_annuity_is_complete_and_a_life_policy_says_what_it_lacks(results, path):
    life, annuity = explanations(pbr.load(path), ["001", "004"])
    assert annuity.steps[-1].amount == approx(results.policies["reserve"].sel(policy="004").item())
    assert life.steps[-1].amount == approx(results.policies["crvm_floor"].sel(policy="001").item())
    assert "Reserve held" not in as_text(life) and as_text(life).endswith("pbr explain RESULTS.ZARR 001\n")


def test_tables_methods_and_premiums_have_their_usual_names(results):
    life, annuity = explanations(results, ["002", "004"])
    assert life.sections["Basis"]["Mortality"] == "1980 CSO female ANB (soa:36), ultimate"
    assert [one.sections["Basis"]["Method"] for one in (life, annuity)] == ["CRVM", "CARVM, immediate"]
    premiums = life.sections["Premiums"]
    # Whole life is under the 19-pay limit, so alpha is the first year's cost: q is 0.00356 at 45, and interest 4.5%.
    assert premiums["Modified net premium of the first year (alpha)"] == approx(20_000 * 0.00356 / 1.045)
    beta = premiums["Modified net premium of the second year (beta)"]
    assert beta == approx(premiums["Valuation net premium of this policy year"])
    assert "4.50%" in as_text(life)


def test_the_tax_reserve_and_the_premium_assets_are_the_stored_ones(results, path):
    (life,), stored = explanations(results, ["001"]), results.policies.sel(policy="001")
    shown = {step.item: step.amount for step in life.steps_beside}
    assert shown["Tax reserve before reinsurance"] == approx(stored["tax_reserve_before_reinsurance"].item())
    assert not any("VM-20" in item or "again" in item for item in shown)
    premiums = life.beside["The row's premium assets and liabilities"]
    assert premiums["Deferred premiums, net, before reinsurance"] == stored["deferred_premium_net"].item() > 0
    assert "92.81%" in as_text(life) and "Non-deduction of deferred premiums (unconfirmed)" in as_text(life)
    (alone,) = explanations(pbr.load(path), ["001"])
    assert alone.beside["The row's premium assets and liabilities, if it held its formulaic reserve"] == approx(
        premiums
    )


def test_with_no_store_an_assumed_row_has_the_tax_reserve_of_the_companys_share(path):
    whole = pbr.load(path).with_changes({"reinsurance.inward.share": 1.0})
    (part,), (of_whole,) = explanations(pbr.load(path), ["003"]), explanations(whole, ["003"])
    assert followed(beside(part), "Tax reserve") == approx(0.4 * followed(beside(of_whole), "Tax reserve"))


def test_a_net_level_reserve_shows_its_change_to_the_tax_method(path):
    net_level = pbr.load(path).with_changes({"plans.TAKEN.valuation": {"method": "net_level"}})
    stated, minimum = (beside(explanations(each, ["003"])[0]) for each in (net_level, pbr.load(path)))
    assert followed(stated, "Tax reserve") == approx(followed(minimum, "Tax reserve"))
    assert stated[stated["item"].str.startswith("Change on valuing it again")].amount.item() < 0


def test_a_yrt_credit_follows_from_the_amount_at_risk(results):
    shown = explanations(results, ["001"])[0].sections
    treaty, basic = shown["Reinsurance, for one policy"], list(shown.values())[-1]["Basic reserve"]
    at_risk = treaty["excess: policy's amount at risk, on the floor"]
    cost = treaty["excess: a year's tabular cost, on the floor"]
    # The insured is 64, where 1980 CSO has 0.02314, and the rate of 1995 is 4.5%.
    assert (at_risk, cost) == approx((500_000 - basic, at_risk * 0.02314 / 1.045))
    assert treaty["excess: years of it unearned, on the floor"] == 0.5
    assert treaty["excess: credit on the floor"] == approx(treaty["excess: share"] * 0.5 * cost)


def test_additions_and_riders_have_their_own_lines(tmp_path):
    rider = 'child_rider = { amount = "policy.child", premium_rates = 6, claim_rates = 1.2, to_age = 80 }'
    plan = VALUATION.split("[plans.TAKEN]")[0].replace("0.03", "0.01")
    (tmp_path / "valuation.toml").write_text(plan + rider)
    (tmp_path / "inforce.csv").write_text(
        "policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium,paid_up_additions,child\n"
        "001,WL,1995-03-01,35,M,50000,1900,4000,10000\n"
    )
    (one,) = explanations(pbr.load(tmp_path / "valuation.toml"), ["001"])
    working, at_date = one.sections["Working"], list(one.sections.values())[-1]
    of_rider = working["With the policy: child_rider, basic reserve"]
    (excess,) = (step.amount for step in one.steps if "cash value of" in step.item)
    assert excess == approx(at_date["Cash value"] - (at_date["Basic reserve"] - of_rider))
    assert [step.amount for step in one.steps if "iders" in step.item] == approx([of_rider, of_rider])
    terminals = one.by_year.set_index("policy_year").loc[[29, 30]]
    assert working["Their part of the basic reserve"] == approx(terminals["additions_reserve"].mean())


def test_an_annuity_is_not_said_to_hold_mean_reserves(results):
    text = as_text(explanations(results, ["004"])[0])
    assert "On 2024-12-31, for one policy\n" in text
    assert next(line for line in text.splitlines() if "Payments a year" in line).endswith(" 12")


def test_a_store_of_other_inputs_is_refused(results, path):
    other = path.with_name("other.toml")
    other.write_text(VALUATION.replace("share = 0.25", "share = 0.3"))
    with pytest.raises(InputError, match="not a run of this valuation"):
        run(other, "001", "--results", results.path)
    with pytest.raises(InputError, match="a result store already"):
        run(results.path, "001", "--results", results.path)


def test_a_stored_reserve_that_the_steps_do_not_reach_is_refused(results):
    changed = pbr.open_results(results.path)
    changed.summary["aggregate_floor_addition"][:] *= 1.01
    with pytest.raises(InputError, match=r"The stored reserve of policy 001 is .*, and this release gives"):
        explanations(changed, ["001"])


@pytest.mark.system
def test_the_last_line_is_the_stored_reserve_for_every_product_of_the_example(tmp_path):
    pbr.write_example(tmp_path / "company", policies=150, scenarios=10)
    quick = {"vm20.test_margins": False, "vm20.alternative_strategy": False, "sensitivities": {}}
    results = run_here(pbr.load(tmp_path / "company" / "valuation.toml").with_changes(quick), tmp_path / "r.zarr")
    reaches_the_store(results)
    products = {plan.product for plan in results.valuation.plans.values()}
    assert products > PRODUCTS and len(products) >= 9
    assert {"crvm_floor", "npr"} <= set(results.summary["governing"].values)


@pytest.mark.system
def test_a_modeled_excess_is_allocated_by_net_premium_reserve_after_reinsurance(valued, company):
    changes = {
        "valuation.floor": "npr",
        "vm20.alternative_strategy": False,
        "assumptions.plans.TERM": {"expenses": {"per_policy": 6000}},
        "reinsurance.Q": {"type": "coinsurance", "plans": ["TERM"], "share": 0.3},
    }
    results = valued(changes, ["TERM", "ULSG"])
    steps, group = reaches_the_store(results), results.summary.sel(group="term")
    term = company.policies.policy_id[company.policies.plan == "TERM"]
    excess = (group["vm20_reserve"] - group["npr"]).item()
    shares = [amount(steps, policy, "This row's share of the excess")[0] for policy in term]
    npr = results.policies["npr"].sel(policy=term).values
    assert excess > 0 and shares == approx(excess * npr / npr.sum())


@pytest.mark.system
@pytest.mark.parametrize("floor", ["npr", "crvm"])
def test_the_shortfall_of_another_group_is_netted_first(tmp_path, floor):
    rows = {"plan": ["THIN", "RICH"], "annual_premium": [2000, 4000], "issue_date": "2022-10-01", "issue_age": 45}
    treaty = {"type": "coinsurance", "plans": ["RICH"], "share": 0.8, "allowance": 0.03}
    valuation = book(tmp_path, TWO_GROUPS, **rows).with_changes({"reinsurance.R": treaty, "valuation.floor": floor})
    results = run_here(valuation, tmp_path / "r.zarr")
    steps, thin = reaches_the_store(results), results.summary.sel(group="thin")
    policy = results.policies["policy"].values[0]
    assert amount(steps, policy, "Shortfalls of the paragraph") == approx([thin["netting_credit"].item()])
    assert amount(steps, policy, "VM-20 minimum reserve") == approx([thin["vm20_reserve"].item()])
