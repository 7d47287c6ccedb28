"""Accelerated benefits, against a twin that follows every claim by itself. Expected values are model-computed."""

from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from pbr.products.flows import Kind, roll_forward_errors
from pbr.projection.requests import Wanted
from pbr.studies.adequacy.revaluing import FLOOR, ReserveTable
from pbr.tables import soa
from pbr.valuation.floors import PlanBasis, formulaic_reserves
from tests.projection.books import book, flat, policies, wandering
from tests.projection.riders.working import flows_of

Q, MONTHS, FACE = soa.table(42).values, 180, 100_000
DIES, RECOVERS = [0.3, 0.15, 0.2], [0.25, 0.05, 0.01]
TABLES = {"incidence": 0.03, "claim_mortality": DIES, "recovery": RECOVERS}
CARE = TABLES | {"monthly_share": 0.04, "total_share": 0.9, "premium_rates": 3, "charged_on": "amount_at_risk"}
PLAN = {"product": "universal_life", "coverage_years": 20, "corridor": False}
PLAN |= {"guaranteed": {"interest": 0.03, "monthly_coi": 1.5}}
ASSUMED = {"lapse": 0.05, "crediting": 0.03, "expenses": {"per_policy": 60}}
HOLDER = {"issue_age": 68, "account_value": 20_000, "annual_premium": 3_000, "premium_mode": 12}


def monthly(rates, months):
    return 1 - (1 - rates[min(months // 12, len(rates) - 1)]) ** (1 / 12)


def deaths_of_the_active():
    """Month by month, the chance that leaves all the lives together dying as the table says."""
    active, disabled, incidence = 1.0, [], monthly([0.03], 0)
    for t in range(MONTHS):
        dead = sum(lives * monthly(DIES, lasted) for lives, lasted in disabled)
        everyone = active + sum(lives for lives, _ in disabled)
        chance = max(everyone * monthly(Q[73:], t) - dead, 0) / active
        yield chance
        disabled = [(lives * (1 - monthly(DIES, lasted)), lasted) for lives, lasted in disabled]
        back = sum(lives * monthly(RECOVERS, lasted) for lives, lasted in disabled)
        disabled = [(lives * (1 - monthly(RECOVERS, lasted)), lasted + 1) for lives, lasted in disabled]
        disabled.append((active * (1 - chance) * incidence, 0))
        active = active * (1 - chance) * (1 - incidence) + back


def twin(payment, residual, price=1.0, waived=True, lasted=None, lapses=None, face=FACE):
    """A claim is its lives, its months and the death benefit left to each."""
    flows, fund = defaultdict(lambda: np.zeros(MONTHS)), 20_000.0
    active, claims = (1.0, []) if lasted is None else (0.0, [(1.0, lasted, face)])
    for t, dies in enumerate(deaths_of_the_active()):
        fund += 250
        fund = (fund - (0.0015 + 0.003 / 12) * (face - fund)) * 1.03 ** (1 / 12)
        flows[Kind.premiums][t] = 250 * (active + (not waived) * sum(n * left / face for n, _, left in claims))
        flows[Kind.expenses][t] = 5 * (active + sum(n for n, _, left in claims if left > 1e-6))
        paid, back, going_on = active * dies * face, 0.0, []
        for lives, months, left in claims:
            living, early = lives * (1 - monthly(DIES, months)), min(payment, left - residual)
            paid += (lives - living) * left + living * early * price + living * (left - early) * (t == MONTHS - 1)
            back += living * monthly(RECOVERS, months) * (left - early) / face
            going_on.append((living * (1 - monthly(RECOVERS, months)), months + 1, left - early))
        active *= 1 - dies
        lapsing = active * (monthly([0.05], 0) if lapses is None else lapses[t]) * (t < MONTHS - 1)
        flows[Kind.deaths][t], flows[Kind.surrenders][t] = paid, lapsing * fund
        flows[Kind.maturities][t] = active * fund * (t == MONTHS - 1)
        new = (active - lapsing) * monthly([0.03], 0)
        active, claims = active - lapsing - new + back, [*going_on, (new, 0, face)]
    return flows


def project(rider, plan=PLAN, assumed=ASSUMED, treaty=None, **columns):
    own = book(plan | {"accelerated_benefit": rider}, assumed, treaty)
    return flows_of(own, policies(**HOLDER | columns), flat(0.03, MONTHS))


@pytest.mark.parametrize(
    ("rider", "columns", "terms"),
    [
        ({}, {}, (4_000, 10_000)),
        ({"waives_charges": False, "monthly_limit": 3_000, "total_share": 1}, {}, (3_000, 0, 1, False)),
        ({"monthly_share": None, "lump_sum": 0.7, "total_limit": 60_000}, {}, (FACE, 40_000, 0.7)),
        (
            {},
            {"face_amount": 88_000, "accelerated_amount": 12_000, "acceleration_date": "2026-03-31"},
            (4_000, 10_000, 1, True, 3, None, 88_000),
        ),
    ],
)
def test_universal_life_follows_the_twin(rider, columns, terms):
    found = project(CARE | rider, **columns)
    for kind, expected in twin(*terms).items():
        assert found[kind][:, 0] == approx(expected, rel=1e-9, abs=1e-9), kind
    assert max(roll_forward_errors(found).values()) < 1e-12


def test_lapses_that_follow_the_scenario_move_only_the_timing_of_claims_and_little():
    assumed, economy = ASSUMED | {"dynamic_lapse": {"per_point": 1.0}}, wandering(3, MONTHS, 1)
    month = book(PLAN | {"accelerated_benefit": CARE}, assumed).shown(policies(**HOLDER), economy, "stochastic")
    month = month.working(["deaths"])
    assert month["lapse_factor"].max() > 2 * month["lapse_factor"].min()
    expected, discount = (
        twin(4_000, 10_000, lapses=month["lapse_chance"])[Kind.deaths],
        1.05 ** (-np.arange(MONTHS) / 12),
    )
    assert month["deaths"] @ discount == approx(expected @ discount, rel=1e-3)


WHOLE_LIFE = {"product": "whole_life", "coverage_years": 20}
ONE_LIFE = {"account_value": np.nan, "issue_date": "2021-06-30"}


def test_deaths_are_conserved_and_every_dollar_is_paid_once():
    assumed, slowly = {"lapse": 0}, TABLES | {"incidence": 0.02, "monthly_share": 1e-15}
    alone = flows_of(book(WHOLE_LIFE, assumed), policies(**HOLDER | ONE_LIFE), flat(0.03, MONTHS))
    assert project(slowly, WHOLE_LIFE, assumed, **ONE_LIFE)[Kind.deaths][:-1] == approx(alone[Kind.deaths][:-1])
    random = np.random.default_rng(5)
    for share, total, incidence in random.uniform([0.01, 0.3, 0.001], [0.3, 1.0, 0.2], (4, 3)).tolist():
        rider = TABLES | {"monthly_share": share, "total_share": total, "incidence": incidence}
        found = project(rider, WHOLE_LIFE, assumed, **ONE_LIFE)
        paid = np.cumsum(found[Kind.deaths] + found[Kind.maturities])
        assert paid[-1] == approx(FACE) and (paid >= np.cumsum(alone[Kind.deaths]) - 1e-6).all()


def test_with_no_incidence_or_no_share_the_policy_is_as_without_the_rider():
    alone = flows_of(book(PLAN, ASSUMED), policies(**HOLDER), flat(0.03, MONTHS))
    unelected = project(CARE | {"monthly_share": "policy.share"}, own={"share": np.nan})
    no_claims = project(CARE | {"premium_rates": 0}, assumed=ASSUMED | {"morbidity": {"incidence_multiple": 0.0}})
    for kind in alone:
        assert unelected[kind] == approx(alone[kind]) and no_claims[kind] == approx(alone[kind])


def test_a_loan_is_settled_when_a_claim_begins():
    plan = PLAN | {"loan_interest": 0.05, "loans": {"credited_rate": 0.03, "interest": "paid"}}
    for columns in ({}, {"acceleration_date": "2026-06-01"}):
        own = book(plan | {"accelerated_benefit": CARE}, ASSUMED)
        month = own.shown(policies(**HOLDER, loan_balance=5_000, **columns), flat(0.03, MONTHS), "stochastic")
        month = month.working(["loan_flows"])
        assert (month["loan_flows"] - month["loan_interest_paid"]).sum() == approx(5_000)


@pytest.mark.system
def test_a_cash_flow_test_holds_for_a_claim_what_the_valuation_did_with_interest_less_its_payments():
    own = book(WHOLE_LIFE | {"accelerated_benefit": TABLES | {"monthly_share": 0.02, "recovery": 0}}, {})
    claim = policies(**HOLDER | ONE_LIFE, acceleration_date="2026-06-30", policy_count=3)
    basis = PlanBasis(own.plan, own.law, own.date, "mean", own.cessions, None, False)
    found = own.project(claim, flat(0.03, MONTHS), "adequacy", Wanted(years=6))
    figures = ReserveTable.of(basis, claim, found.states, wide=False).total(found.states)[..., 0]
    reserves = formulaic_reserves(basis, claim)
    held, growth = (
        3 * (reserves.floor - reserves.deferred_premium_asset)[0],
        (1 + reserves.valuation_interest[0]) ** (1 / 12),
    )
    for month, paid in enumerate(found.flows[Kind.deaths][:72, 0], 1):
        held = held * growth - paid
        assert month % 12 or figures[FLOOR, month // 12] == approx(held, abs=1e-6)


def test_a_participating_policy_on_claim_keeps_its_dividends_on_what_is_left():
    rider = TABLES | {"monthly_share": 0.02, "recovery": 0, "claim_mortality": 0.2}
    found = project(rider, WHOLE_LIFE, {"dividends": {"scale": 10}}, **ONE_LIFE, acceleration_date="2026-06-30")
    assert found[Kind.dividends][[11, 23], 0] == approx([1_000 * 0.76 * 0.8, 1_000 * 0.52 * 0.64])


@pytest.mark.system
def test_the_kernel_gives_each_policy_of_a_block_its_own_claims():
    own, economy = book(PLAN | {"accelerated_benefit": CARE}, ASSUMED), flat(0.03, MONTHS)
    rows = {"issue_date": ["2021-07-01", "2015-02-10"], "acceleration_date": ["NaT", "2026-06-01"], "sex": ["M", "F"]}
    both = policies(**HOLDER | rows)
    found = own.project(both, economy, "deterministic").flows[Kind.deaths]
    first, second = (flows_of(own, both.take(np.array([row])), economy)[Kind.deaths] for row in (0, 1))
    first[: len(second)] += second
    assert found == approx(first, rel=1e-12)


def test_a_reinsurer_of_the_risk_pays_its_share_as_the_benefit_is_given_up():
    treaty, rider = {"type": "yrt", "share": 0.4, "guaranteed_rates": 10}, TABLES | {"monthly_share": 0.02}
    found = project(rider, {"product": "term", "coverage_years": 20}, treaty=treaty, **ONE_LIFE)
    assert found[Kind.yrt_benefits] == approx(0.4 * found[Kind.deaths])


def test_a_term_rider_on_a_life_on_claim_pays_at_the_claim_s_mortality_while_any_benefit_is_left():
    rider = TABLES | {"monthly_share": 0.04, "recovery": 0}
    term = {"term_rider": {"amount": "policy.amount", "premium_rates": [60] * 6 + [400], "years": 20}}
    claim = ONE_LIFE | {"acceleration_date": "2026-06-30", "own": {"amount": 50_000}}
    alone, found = (project(rider, plan, **claim)[Kind.deaths] for plan in (WHOLE_LIFE, WHOLE_LIFE | term))
    assert (found - alone).sum() == approx(50_000 * (1 - 0.7 * 0.85 * 0.8 ** (1 / 12)))
