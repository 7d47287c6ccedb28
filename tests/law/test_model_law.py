"""The model law against the three states' own texts, and against every date that a blank could stand for."""

import datetime as dt
import itertools
import pickle

import numpy as np
import pytest

from pbr.errors import InputError
from pbr.law.annuities import annuity_standard
from pbr.law.derivations import Terms, derive
from pbr.law.life import rider_table
from pbr.law.model_dates import OF_THE_COMPANY, OF_THE_STATE
from pbr.law.settings import Elections, Law, StateDates
from pbr.law.states import State, Topics, shipped
from tests.law.blocks import block, resolved

DAYS = np.arange("1940-01-01", "2027-01-01", dtype="datetime64[D]")
LIFE = [("ordinary",), ("industrial",), ("group",), *((kind, "ordinary") for kind in ("guaranteed_issue", "preneed"))]
LIFE += [("underwritten_group", "group")]
ANNUITIES = [("individual", "deferred"), ("individual", "immediate", "payout"), ("group",), ("group", "payout")]
ANNUITIES += [("individual", "immediate", "payout", "settlement"), ("gic",)]
QUESTIONS = [
    (topic, kinds, single)
    for topic in Topics.model_fields
    for kinds in (ANNUITIES if "annuity" in topic else LIFE)
    for single in ((False, True) if "interest" in topic else (False,))
    if (topic, kinds) != ("annuity_table", ("gic",))
]
DATES = {
    "WV": {
        "valuation_law": "1958-01-01",
        "amendments_1972": "1974-06-01",
        "amendments_1976": "1977-04-06",
        "amendments_1980": "1981-07-01",  # any day of 1981 gives the statute's 1982 and 1985
        "nonforfeiture_1972": "1974-06-03",
    },
    "PA": {
        "valuation_law": "1948-01-01",
        "amendments_1972": "1976-06-23",
        "amendments_1976": "1979-01-01",
        "annuity_rates": "1981-01-01",
        "excess_premium_rule": "1985-01-01",
        "nonforfeiture_1976": "1980-07-03",
        "single_premium_rates": False,
    },
    "IL": {
        "valuation_law": "1948-01-01",
        "amendments_1972": "1977-09-08",
        "amendments_1976": "1977-09-08",
        "amendments_1980": "1982-07-01",
        "excess_premium_rule": "1987-01-01",
    },
}
DEPARTURES = {
    "WV": {"juvenile_amount_rule": ("1948-01-01", "2026-12-31")},
    "PA": {"exempt_term_years": ("1948-01-01", "1982-02-27"), "nonforfeiture_floor": ("1948-01-01", "2016-12-31")},
    "IL": {
        "female_setback": ("1959-01-01", "1977-09-08"),
        "nonforfeiture_setback": ("1959-01-01", "1977-09-08"),
        "annuity_interest": ("1977-09-08", "1983-12-31"),  # 4.5% before the election, and 1984 for GICs
    },
}
"""Where a statute departs from the model, and between which dates of issue."""


def model(elections=None, **dates):
    return Law(shipped("model"), Elections(**elections or {}), state=StateDates(**dates))


def answers(law, topic, kinds, single, days=DAYS):
    ruling = law.ruling(topic, days, kinds, single)
    unset = 20 if topic == "exempt_term_years" else None
    return ruling.each(lambda rule: f"{unset if rule.value is None else rule.value} {rule.ultimate_only}")


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("code", DATES)
def test_the_model_with_a_states_dates_is_that_state_but_for_its_departures(code, early):
    windows = shipped(code).windows
    keys = ("cso_1958", "csi_1961", "cso_1980", "cso_2001", "cso_2017", "vm20")
    elections = {key: windows[key].earliest if early else windows[key].latest for key in keys}
    elections |= {"nonforfeiture_law": "1948-01-01", "cso_1980": "1984-01-01" if early else "1989-01-01"}
    elections |= {"annuity_1983": "1986-01-01", "annuity_1971": windows["annuity_1971"].earliest} if early else {}
    group = {"group_annuity_1971": elections["annuity_1971"]} if early and code != "WV" else {}
    state, ours = Law.of(code, **elections, **group), model(elections, **DATES[code])
    days, departed = DAYS[np.datetime64("1948-01-01") <= DAYS], set()
    for topic, kinds, single in QUESTIONS:
        differing = days[answers(state, topic, kinds, single, days) != answers(ours, topic, kinds, single, days)]
        if len(differing):
            first, last = DEPARTURES[code].get(topic, ("9999", ""))
            assert first <= str(differing[0]) and str(differing[-1]) <= last, (topic, kinds, differing[[0, -1]])
            departed.add(topic)
    assert departed == set(DEPARTURES[code])


def test_a_date_is_asked_for_wherever_it_could_change_the_answer():
    """Leave some dates out. Whatever is still answered must be what the full dates give."""
    random, days = np.random.default_rng(820), DAYS[::29]

    def draw(blank):
        return blank.earliest + dt.timedelta(int(random.integers((blank.latest - blank.earliest).days + 1)))

    for _ in range(12):
        dates = {key: draw(blank) for key, blank in OF_THE_STATE.items()}
        amended = sorted(dates[key] for key in list(dates)[1:])
        dates |= dict(zip(list(dates)[1:], amended, strict=True))
        elections = {key: draw(blank) for key, blank in OF_THE_COMPANY.items()}
        elections["cso_1980"] = max(elections["cso_1980"], dates["amendments_1980"])
        full = model(elections, **dates)
        some = [{key: day for key, day in given.items() if random.random() < 0.5} for given in (elections, dates)]
        partial = model(some[0], **some[1])
        for question in QUESTIONS:
            topic, kinds, single = question
            assert not full.ruling(topic, days, kinds, single).undated.any()
            known = ~partial.ruling(topic, days, kinds, single).undated
            assert (answers(partial, *question, days) == answers(full, *question, days))[known].all(), question


def test_from_1989_no_date_is_needed_but_that_of_the_excess_premium_rule():
    law = model()
    last = {topic: DAYS[law.ruling(topic, DAYS, kinds, single).undated] for topic, kinds, single in QUESTIONS[::-1]}
    last = {topic: str(days[-1]) for topic, days in last.items() if len(days)}
    assert last.pop("excess_premium_rule") == "1991-12-31"
    assert max(last.values()) == "1988-12-31"


@pytest.mark.parametrize(
    ("issued", "dates", "elections", "keys"),
    [
        ("1955-01-01", {}, {}, ["state.valuation_law"]),
        ("1962-01-01", {"valuation_law": "1948-01-01"}, {}, ["elections.cso_1958"]),
        ("1975-01-01", {"valuation_law": "1948-01-01"}, {}, ["state.amendments_1972"]),
        ("1978-01-01", {"valuation_law": "1948-01-01"}, {}, ["state.amendments_1976"]),
        ("1985-01-01", {}, {}, ["state.valuation_law", "elections.cso_1980"]),
        ("1985-01-01", {"valuation_law": "1948-01-01"}, {"cso_1980": "1986-01-01"}, ["state.amendments_1976"]),
    ],
)
def test_the_refusal_names_the_key_the_policy_and_the_meaning(issued, dates, elections, keys):
    with pytest.raises(InputError) as error:
        resolved([issued], model(elections, **dates))
    (problem,) = error.value.problems
    blanks = [*OF_THE_STATE.values(), *OF_THE_COMPANY.values()]
    assert problem.message.startswith(f"Policy 007 was issued on {issued}")
    assert [blank.key for blank in blanks if f"{blank.key} ({blank.meaning})" in problem.message] == keys


@pytest.mark.parametrize(
    ("issued", "dates", "elections", "interest"),
    [
        ("1970-01-01", {}, {}, 0.035),
        ("1978-01-01", {"amendments_1976": "1977-08-29"}, {}, 0.045),
        ("1976-03-01", {"amendments_1972": "1976-06-23"}, {}, 0.035),
        ("1985-01-01", {"amendments_1980": "1982-01-01"}, {"cso_1980": "1989-01-01"}, 0.045),
        ("1985-01-01", {}, {"cso_1980": "1984-01-01"}, 0.06),
    ],
)
def test_a_date_that_cannot_matter_is_not_asked_for(issued, dates, elections, interest):
    found = resolved([issued], model(elections, valuation_law="1948-01-01", **dates))
    assert found.valuation.interest == pytest.approx([interest])


def test_an_amendment_that_came_before_the_law_itself_holds_from_the_laws_first_day():
    texas = model(valuation_law="1974-01-01", amendments_1972="1973-06-14", amendments_1976="1977-08-29")
    found = resolved(["1974-01-01", "1977-08-28", "1977-08-29"], texas)
    assert found.valuation.interest == pytest.approx([0.04, 0.04, 0.045])
    assert set(found.citation) == {"table: Model 820 §4A; interest: Model 820 §4; method: Model 820 §5A"}
    with pytest.raises(InputError, match=r"§2A\(3\) refers to the law in force before state.valuation_law"):
        resolved(["1973-12-31"], texas)


def test_a_whole_stated_basis_needs_no_date_and_is_said_to_be_unchecked():
    stated = {"mortality": "1958 CSO", "interest": 0.03, "method": "net_level"}
    (notice,) = resolved(["1970-01-01"], model(), valuation=stated).notices
    assert notice.name == "basis_not_checked" and "depends on state.valuation_law" in notice


@pytest.mark.parametrize(("said", "rate", "warned"), [(None, 0.055, 1), (True, 0.055, 0), (False, 0.045, 0)])
def test_the_higher_single_premium_rate_is_not_taken_in_silence(said, rate, warned):
    dates = {"valuation_law": "1981-08-30", "amendments_1972": "1973-09-02", "amendments_1976": "1979-08-24"}
    nebraska = model({"cso_1980": "1989-01-01"}, single_premium_rates=said, **dates)
    found = resolved(["1985-06-01", "1995-06-01"], nebraska, premium_years=1)
    assert found.valuation.interest[0] == rate
    assert [notice.policies for notice in found.notices if notice.name == "model_law_default"] == [1] * warned
    assert not resolved(["1985-06-01"], nebraska).notices


@pytest.mark.parametrize(
    ("key", "naic", "issued"),
    [
        ("annuity_2000", "2001-01-01", ["1996-12-31", "1997-01-01", "2000-12-31", "2001-01-01"]),
        ("iar_2012", "2015-01-01", ["2012-12-31", "2013-01-01", "2014-12-31", "2015-01-01"]),
    ],
)
def test_an_annuity_that_a_states_earlier_date_would_put_on_a_stronger_table_is_warned_of(key, naic, issued):
    def told(law, contract="immediate"):
        return annuity_standard(block(issued), law, contract).notices(block(issued))

    elected = {"annuity_1983": "1987-01-01"}
    (warning,) = told(model(elected))
    assert (warning.name, warning.policies) == ("model_law_default", 2) and f"elections.{key}" in warning
    assert not told(model(elected | {key: naic})) and not told(Law.of("PA", **elected))
    assert not told(model(elected), "settlement")


def test_nonforfeiture_riders_annuities_and_rates_ask_too():
    law, policies = model(valuation_law="1948-01-01", amendments_1976="1977-04-06"), block(["1984-01-01"])
    stated = {"mortality": "1958 CSO", "interest": 0.03, "method": "crvm"}
    with pytest.raises(InputError, match=r"nonforfeiture (rate|table) depends on elections\.cso_1980"):
        resolved(["1984-01-01"], law, valuation=stated).nonforfeiture_law.require()
    with pytest.raises(InputError, match=r"depends on state\.amendments_1980"):
        annuity_standard(policies, law, "deferred").interest.require(policies, "interest rate", "")
    with pytest.raises(InputError, match=r"depends on state\.valuation_law"):
        rider_table(policies, model(), "accidental_death").require(policies, "table", "")
    with pytest.raises(InputError, match=r"The rate depends on elections\.cso_1980"):
        derive(law, "life", "1984", Terms())
    title, rate = derive(model(name="Iowa"), "life", "1995", Terms())
    assert title == "Life valuation rate, Iowa, on the NAIC model law, 1995: 4.50%"
    assert rate.steps[-1] == "Authority: Model 820 §4b.A(1)"


def test_no_citation_names_a_state_and_model_808_is_unconfirmed():
    cites = {rule.cite for rule in itertools.chain(*shipped("model").rules.values())}
    assert all(cite.startswith(("Model ", "A-82", "VM-", "Valuation Manual")) for cite in cites)
    assert all(cite.endswith("(unconfirmed)") for cite in cites if cite.startswith("Model 808 §"))


@pytest.mark.parametrize("name", ["NY", "ny", "N.Y.", "New York", "new_york", "State of New York"])
def test_new_york_is_refused_by_name(name):
    for attempt in (lambda: Law.of(name), lambda: model(name=name)):
        with pytest.raises(ValueError, match=r"New York is not supported.*§4217 and Regulations 147 and 213"):
            attempt()


@pytest.mark.parametrize(
    ("dates", "elections", "words"),
    [
        ({"amendments_1976": "1967-04-06"}, {}, "must be from 1976-01-01 to 1989-01-01"),
        ({"excess_premium_rule": "2085-01-01"}, {}, "must be from 1984-01-01 to 1992-01-01"),
        ({"amendments_1972": "1978-01-01", "amendments_1976": "1977-01-01"}, {}, "is after amendments_1976"),
        ({"amendments_1980": "1983-01-01"}, {"cso_1980": "1982-01-01"}, "which opened this election"),
        ({"valuation_law": 1948}, {}, "whole date"),
        ({}, {"group_annuity_1971": "1978-01-01"}, "no such election"),
    ],
)
def test_impossible_dates_are_refused(dates, elections, words):
    with pytest.raises(ValueError, match=words):
        model(elections, **dates)


def test_the_states_dates_belong_to_the_model_law_alone():
    with pytest.raises(InputError, match="Pennsylvania has its own dates"):
        Law(shipped("PA"), state=StateDates(valuation_law="1950-01-01"))
    with pytest.raises(InputError, match="valuation_law has no window"):
        State("own.toml", {"name": "Own", "life_method": [{"from": "valuation_law", "value": "crvm", "cite": "§1"}]})


def test_a_worker_gets_the_same_law():
    law = model(**DATES["WV"])
    question = ("life_interest", ("ordinary",), True)
    assert (answers(law, *question) == answers(pickle.loads(pickle.dumps(law)), *question)).all()
