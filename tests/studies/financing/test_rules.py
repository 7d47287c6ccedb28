"""AG 48's arithmetic and scope. The example of a billion is the guideline's own; the others are model-computed."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.errors import InputError
from pbr.manual import financing
from pbr.manual.vm20.paragraphs import Components
from pbr.studies.financing.cessions import ceded_of
from pbr.studies.financing.levels import levels_of
from pbr.studies.financing.method import Method, Subject
from tests.valuation.company import inforce, write_company

NAN = float("nan")
CAPTIVE = {"type": "coinsurance", "plans": ["TERM", "WL", "ULSG"], "share": 0.8}
SECURED = {
    "reinsurance.captive": CAPTIVE,
    "financing.treaties.captive": {"primary_security": 350, "other_security": 450},
}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    return pbr.load(write_company(tmp_path_factory.mktemp("secured"), 5, 4), SECURED)


def test_an_npr_of_400_and_a_dr_of_500_need_384_and_holding_350_costs_450(secured):
    groups = {"term": Components("term", 400, 0, 500, NAN)}
    method = Method(financing.actuarial_method(groups, add_deferred_premiums=True), 20, None, groups, [])
    covered = pd.DataFrame({"treaty": ["captive"], "reserve_ceded": 800.0})
    found = levels_of(secured, covered, {("captive",): (Subject(("captive",), (), 0.8, {}), method)})[0].loc["captive"]
    assert found[["required_level", "primary_shortfall", "liability"]].tolist() == pytest.approx([384, 34, 450])


def test_the_guidelines_own_examples():
    assert financing.liability(600e6, 1e9, 550e6, 450e6) == 450e6
    assert financing.shortfalls(600e6, 1e9, 1e9, 0) == (0, 0)


@pytest.mark.parametrize(
    ("primary", "other", "added", "owed"),
    [
        (384, 416, (0, 0), 0),
        (400, 399, (0, 0), 400),
        (350, 416, (34, 0), 0),
        (350, 450, (33, 99), 450),
        (900, 0, (0, 0), 0),
    ],
)
def test_a_shortfall_of_either_kind_costs_the_whole_unless_it_is_cured(primary, other, added, owed):
    assert financing.liability(384, 800, primary, other, added) == owed


def test_categories_do_not_offset_each_other_and_deferred_premiums_are_a_choice():
    groups = {"term": Components("term", 400, 30, 100, NAN), "ulsg": Components("ulsg", 200, 10, 250, 300)}
    assert [financing.actuarial_method(groups, add_deferred_premiums=add) for add in (True, False)] == [710, 700]


def test_yrt_is_limited_before_2017_and_never_adds():
    assert [financing.yrt_reduction(whole, 10, 5) for whole in (-3, 12, 40)] == [0, 12, 15]


@pytest.mark.parametrize("seed", range(20))
def test_several_treaties_need_what_one_would_within_their_caps(seed):
    random = np.random.default_rng(seed)
    ceded = random.uniform(0, 100, 3)
    alone, as_one = np.minimum(random.uniform(0, 80, 3), ceded), random.uniform(0, 250)
    raised = financing.raised_to_one_treaty(alone, ceded, as_one)
    assert (alone <= raised).all() and (raised <= ceded + 1e-12).all()
    assert raised.sum() == pytest.approx(max(alone.sum(), min(as_one, ceded.sum())))


SHORT = {
    "plans.ULSG.secondary_guarantee.years": 5,
    "plans.ULSG.secondary_guarantee.coi_multiple": 2.0,
    "plans.ULSG.surrender_charge": [60, 0],
}
YRT = {"reinsurance.captive.type": "yrt"}


@pytest.mark.parametrize(
    ("plan", "issued", "changes", "status"),
    [
        ("TERM", "2014-12-31", {}, "covered"),
        ("TERM", "2014-12-31", {"financing.treaties.captive.ceded_in_2014": True}, "grandfathered"),
        ("TERM", "2015-01-01", {"financing.treaties.captive.ceded_in_2014": True}, "covered"),
        ("TERM", "2021-01-01", {"plans.TERM.coverage_years": 15}, "not of a covered type"),
        ("TERM", "2021-01-01", {"financing.exempt_plans.TERM": "credit life"}, "exempt: as stated"),
        ("TERM", "2019-12-31", YRT, "exempt: Model 830 §6E-G"),
        ("TERM", "2020-01-01", YRT, "covered"),
        ("TERM", "2018-01-01", YRT | {"elections.vm20": dt.date(2018, 1, 1)}, "covered"),
        ("TERM", "2021-01-01", YRT | {"financing.model_787": dt.date(2022, 1, 1)}, "exempt: Model 830 §6E-G"),
        ("WL", "2021-01-01", {"plans.WL.premium_years": 20}, "not of a covered type"),
        ("ULSG", "2010-01-01", {}, "covered"),
        ("ULSG", "2024-01-01", SHORT, "exempt: short guarantee"),
        ("ULSG", "2024-01-01", SHORT | {"plans.ULSG.surrender_charge": 0}, "covered"),
    ],
)
def test_which_policies_are_covered(secured, plan, issued, changes, status):
    one = secured.with_changes(changes, inforce=inforce(3).query("plan == @plan").assign(issue_date=issued))
    assert ceded_of(one, plan, one.policies)["captive"].status.tolist() == [status]


def test_only_exempt_yrt_of_an_earlier_order_is_the_coinsurers(secured):
    def inuring(changes):
        changed = secured.with_changes({"reinsurance.pool": {"type": "yrt", "plans": ["TERM"], "share": 0.3}} | changes)
        found = ceded_of(changed, "TERM", changed.policies.take(np.arange(1)))["captive"].exempt_yrt
        return {name: float(part[0]) for name, part in found.items()}

    first = {"reinsurance.pool.order": 2, "reinsurance.captive.order": 3}
    half = {"reinsurance.half": {"type": "coinsurance", "plans": ["TERM"], "share": 0.5, "order": 1}}
    assert inuring({}) == {} == inuring(first | {"financing.treaties.pool": {"primary_security": 0}})
    assert inuring(first) == inuring(first | half) == {"pool": pytest.approx(0.3)}


@pytest.mark.parametrize(
    ("treaties", "words"),
    [
        ({"captive": {}}, "Give primary_security"),
        ({"captive": {"exempt": "3C", "other_security": 1}}, "no effect on an exempt treaty"),
        ({"captive": {"primary_security": -1}}, "primary_security"),
        ({"typo": {"exempt": "3C"}}, "cedes nothing under this name"),
        (
            {"g": {"primary_security": 0, "guarantee_only": {"plans": ["WL"], "reserve_ceded": 1}}},
            "no secondary guarantee",
        ),
    ],
)
def test_a_bad_section_is_refused(secured, treaties, words):
    with pytest.raises(InputError, match=words):
        secured.with_changes({"financing.treaties": treaties})
