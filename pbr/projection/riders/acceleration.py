"""Accelerated benefits. A policy that claims leaves `policies`, and its death benefit is then owed in full.

That benefit is paid out month by month, or on death. One who recovers comes back with what is left, as that share of a
policy that never claimed. So the loop over scenarios carries only two sums for all the claims of a row: `claims` finds
the pace at which they run off.
"""

from functools import partial

from pbr.arrays import Floats
from pbr.compiler.definitions import supplied
from pbr.products.contracts import by_policy, by_policy_year, formula, of_plan
from pbr.projection.block import Block
from pbr.projection.riders.claims import claim_values, claims, terms_of

by_policy_and_month = partial(supplied, "look-up", index="month")


@by_policy_year(unit="yearly rate")
def claim_incidence(block: Block) -> Floats:
    """Of a claim for accelerated benefits."""
    return block.once(claims).incidence


@by_policy_and_month(unit="factor")
def active_mortality_multiple(block: Block) -> Floats:
    """For those not on claim, so that with the deaths of the disabled all deaths are as assumed."""
    return block.once(claims).active_multiple


@by_policy_and_month(unit="share")
def share_paid_on_death(block: Block) -> Floats:
    """Of the benefit on claim at the month's start."""
    return block.once(claims).died


@by_policy_and_month(unit="share")
def share_accelerated(block: Block) -> Floats:
    """Of the benefit on claim at the month's start."""
    return block.once(claims).accelerated


@by_policy_and_month(unit="share")
def share_recovered(block: Block) -> Floats:
    """Of the benefit on claim at the month's start."""
    return block.once(claims).recovered


@by_policy_and_month(unit="factor")
def lives_for_a_policy(block: Block) -> Floats:
    """The lives on claim, for each whole policy's worth that is left of theirs."""
    return block.once(claims).lives


@by_policy_and_month(unit="factor")
def lives_dying_for_a_policy(block: Block) -> Floats:
    """Those of them that die in the month."""
    return block.once(claims).lives_dying


@by_policy_and_month(unit="share")
def value_of_a_dollar_on_claim(block: Block) -> Floats:
    """At the month's end."""
    return claim_values(block)


@by_policy_year(unit="share")
def paid_for_a_dollar(block: Block) -> Floats:
    """Of death benefit that is given up: `lump_sum`, or else all of it."""
    return block.once(terms_of).paid_for_a_dollar(block.needed)


@of_plan(unit="flag")
def claim_outlasts_cover(block: Block) -> bool:
    """Whether what is left of a claim is paid when the cover ends. On term insurance it is lost."""
    return block.plan.product != "term"


@by_policy(unit="share")
def opening_going_on_claim(block: Block) -> Floats:
    """1 for a policy that is on claim on the valuation date."""
    return block.once(terms_of).on_claim.astype(float)


@formula(unit="share")
def going_on_claim() -> float:
    """Today's claims have been taken out of `policies` by the end of the first month."""
    return 0.0


@formula(unit="policies")
def claimed_already(previous_going_on_claim: float, opening_policies: float) -> float:
    """On claim on the valuation date, in the first month alone."""
    return previous_going_on_claim * opening_policies


@formula(unit="policies")
def covered(standard: float, previous_going_on_claim: float) -> float:
    """In force and not on claim at the month's start."""
    return standard * (1 - previous_going_on_claim)


@formula(unit="policies")
def died(covered: float, death_chance: float, active_mortality_multiple: float) -> float:
    """Ended by death, among those not on claim."""
    return covered * min(death_chance * active_mortality_multiple, 1.0)


@formula(unit="share")
def claim_chance(claim_incidence: float, time_passes: bool) -> float:
    """At the month's end, after deaths and lapses."""
    return 1 - (1 - claim_incidence) ** (1 / 12) if time_passes else 0.0


@formula(unit="policies")
def claimed(not_ended: float, claim_chance: float) -> float:
    """Those whose claims begin."""
    return not_ended * claim_chance


@formula(unit="policies")
def opening_policies_on_claim() -> float:
    """Today's claims are `claimed_already`."""
    return 0.0


@formula(unit="dollars")
def opening_benefit_on_claim() -> float:
    """Likewise."""
    return 0.0


@formula(unit="policies")
def on_claim(previous_policies_on_claim: float, claimed_already: float) -> float:
    """At the month's start, each counted by the share of it that is left."""
    return previous_policies_on_claim + claimed_already


@formula(unit="dollars")
def benefit_at_claim(death_benefit: float) -> float:
    """What one policy's claim draws on. It does not change while the claim lasts."""
    return death_benefit


@formula(unit="dollars")
def benefit_owed(previous_benefit_on_claim: float, claimed_already: float, benefit_at_claim: float) -> float:
    """The death benefit that is left on the claims at the month's start."""
    return previous_benefit_on_claim + claimed_already * benefit_at_claim


@formula(unit="share")
def share_ended(
    share_paid_on_death: float,
    share_accelerated: float,
    time_passes: bool,
    last_month: bool,
    claim_outlasts_cover: bool,
) -> float:
    """Of the benefit on claim: what is given up in the month, on death, early or at the end of the cover."""
    return (1.0 if last_month and claim_outlasts_cover else share_paid_on_death + share_accelerated) * time_passes


@formula(unit="dollars")
def accelerated_benefits(
    benefit_owed: float, share_accelerated: float, paid_for_a_dollar: float, time_passes: bool
) -> float:
    """Expected, at the month's end."""
    return benefit_owed * (share_accelerated * paid_for_a_dollar if time_passes else 0.0)


@formula(unit="dollars")
def deaths_on_claim(benefit_owed: float, share_ended: float, share_accelerated: float, time_passes: bool) -> float:
    """What is left of the death benefit of those who die on claim, or outlive the cover."""
    return benefit_owed * (share_ended - share_accelerated if time_passes else 0.0)


@formula(unit="dollars")
def deaths(standard: float, accelerated_benefits: float, deaths_on_claim: float) -> float:
    """With all that is paid on claims."""
    return standard + accelerated_benefits + deaths_on_claim


@formula(unit="policies")
def recovered(on_claim: float, share_recovered: float, time_passes: bool, last_month: bool) -> float:
    """Each is counted by the share of it that is left."""
    return on_claim * (share_recovered if time_passes and not last_month else 0.0)


@formula(unit="share")
def share_still_on_claim(share_ended: float, share_recovered: float, time_passes: bool, last_month: bool) -> float:
    """At the month's end."""
    return 0.0 if last_month else max(1 - share_ended - share_recovered * time_passes, 0.0)


@formula(unit="policies")
def policies_on_claim(on_claim: float, share_still_on_claim: float, claimed: float) -> float:
    """At the month's end, each counted by the share of it that is left."""
    return on_claim * share_still_on_claim + claimed


@formula(unit="dollars")
def benefit_on_claim(
    benefit_owed: float, share_still_on_claim: float, claimed: float, benefit_at_claim: float
) -> float:
    """The death benefit that is left on the claims at the month's end."""
    return benefit_owed * share_still_on_claim + claimed * benefit_at_claim


@formula(unit="dollars")
def claim_reserve(benefit_on_claim: float, value_of_a_dollar_on_claim: float) -> float:
    """What a cash flow test holds for the policies on claim."""
    return benefit_on_claim * value_of_a_dollar_on_claim


@formula(unit="policies", keeps="not_ended")
def policies(standard: float, claimed: float, recovered: float) -> float:
    """Expected in force and not on claim at the month's end."""
    return standard - claimed + recovered


@formula(unit="policies")
def policies_at_risk(standard: float, on_claim: float) -> float:
    """A reinsurer stays on what is left of a policy on claim."""
    return standard + on_claim


@formula(unit="policies")
def policies_paid(standard: float, on_claim: float, share_ended: float) -> float:
    """It pays its share of the amount at risk as the death benefit is given up."""
    return standard + on_claim * share_ended


@formula(unit="policies")
def lives_on_claim(on_claim: float, lives_for_a_policy: float) -> float:
    """At the month's start, of those with some benefit left."""
    return on_claim * lives_for_a_policy


@formula(unit="policies")
def with_riders(standard: float, lives_on_claim: float) -> float:
    """Other riders stay in force during a claim."""
    return standard + lives_on_claim


@formula(unit="policies")
def insured_deaths(
    standard: float, died: float, on_claim: float, lives_dying_for_a_policy: float, time_passes: bool
) -> float:
    """Those on claim die at their own rate. The lower rate of the others never brings the total under the plan's."""
    return max(standard, died + on_claim * (lives_dying_for_a_policy if time_passes else 0.0))


@formula(unit="dollars")
def expenses(standard: float, lives_on_claim: float, running_expense: float) -> float:
    """With the upkeep of the policies on claim."""
    return standard + lives_on_claim * running_expense
