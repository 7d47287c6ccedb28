"""The month of a term, whole life or endowment policy. Its benefits and cash values are schedules by policy year."""

from pbr.products.contracts import formula


@formula(unit="policies")
def not_renewed(previous_policies: float, shock_at_next_premium: float, policy_month: int, renewal_month: int) -> float:
    """Those past a rise in the premium that lapse at the month's start, sooner than pay what is next due."""
    return previous_policies * shock_at_next_premium if policy_month == renewal_month else 0.0


@formula(unit="policies")
def covered(standard: float, not_renewed: float) -> float:
    """In force at the month's start."""
    return standard - not_renewed


@formula(unit="dollars")
def premium(standard: float, step: int, premium_arrears: float) -> float:
    """What one policy pays at the month's start. Premiums in arrears are collected in the first month."""
    return standard + (premium_arrears if step == 1 else 0.0)


@formula(unit="dollars", public=True)
def death_benefit(scheduled_benefit: float) -> float:
    """With any paid-up additions."""
    return scheduled_benefit


@formula(unit="dollars")
def scheduled_value(value_at_year_start: float, value_at_year_end: float, month_of_year: int) -> float:
    """The cash value before any endowment that is now due. It is linear between anniversaries."""
    return value_at_year_start + (value_at_year_end - value_at_year_start) * month_of_year / 12


@formula(unit="dollars", public=True)
def amount_at_risk(death_benefit: float, scheduled_value: float) -> float:
    """What a death costs beyond the policy's own value."""
    return max(death_benefit - scheduled_value, 0.0)


@formula(unit="dollars")
def reinsurable_risk(amount_at_risk: float) -> float:
    """What yearly renewable term reinsurance takes a share of."""
    return amount_at_risk


@formula(unit="dollars")
def maturity_benefit(scheduled_endowment: float, anniversary: bool, last_month: bool) -> float:
    """Paid to each survivor at the end of the policy year, or of the cover."""
    return scheduled_endowment if anniversary or last_month else 0.0


@formula(unit="dollars", public=True)
def cash_value(scheduled_value: float, maturity_benefit: float) -> float:
    """At the month's end, before any loan is repaid."""
    return max(scheduled_value - maturity_benefit, 0.0)


@formula(unit="dollars")
def loan_value(cash_value: float) -> float:
    """What a loan is made against."""
    return cash_value


@formula(unit="dollars")
def opening_loan_value(opening_cash_value: float) -> float:
    """The same on the valuation date."""
    return opening_cash_value


@formula(unit="months")
def months_between_lapses(yearly_premium: float, months_between_premiums: int) -> int:
    """A policy lapses only when a premium is due, or in any month once none is."""
    return months_between_premiums if yearly_premium > 0 else 1


@formula(unit="flag")
def lapse_due(month_of_year: int, months_between_lapses: int, time_passes: bool) -> bool:
    """Whether the policy can lapse at this month's end."""
    return month_of_year % months_between_lapses == 0 and (time_passes or months_between_lapses > 1)


@formula(unit="share")
def lapse_chance(standard: float, shock_lapse: float, anniversary: bool) -> float:
    """Ordinary lapses, and then the shock at the end of a level premium period."""
    return 1 - (1 - standard) * (1 - shock_lapse) if anniversary else standard


@formula(unit="dollars", public=True)
def surrenders(standard: float, not_renewed: float, value_at_renewal: float) -> float:
    """Expected surrender benefits, at the month's end."""
    return standard + not_renewed * value_at_renewal


@formula(unit="dollars")
def participating_value(scheduled_value: float, anniversary: bool) -> float:
    """The cash value on which an excess interest dividend is paid."""
    return scheduled_value if anniversary else 0.0


@formula(unit="dollars")
def dividend(scale_dividend: float, anniversary: bool) -> float:
    """Due to each survivor on the anniversary, before that day's lapses."""
    return scale_dividend if anniversary else 0.0


@formula(unit="dollars")
def dividends(survivors: float, dividend: float) -> float:
    """Expected, whether they are taken in cash, set against the premium or left on deposit."""
    return survivors * dividend


@formula(unit="dollars")
def dividend_base(survivors: float, participating_value: float) -> float:
    """The cash values on which an excess interest dividend is paid."""
    return survivors * participating_value
