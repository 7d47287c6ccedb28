"""The formulaic reserve of universal life: Model 585, raised by any secondary guarantee (Model 830 §7D) or refund."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, Texts, first_years
from pbr.formulaic.calculation import Valued
from pbr.formulaic.cases import Rates
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.universal import ag36, ag38, model_585, model_830, refunds
from pbr.formulaic.universal.cover import Cover
from pbr.law import life
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.products.universal.features.refunds import refunds_of
from pbr.products.universal.plan import UniversalPlan

METHODS = ("crvm", "xxx", "net_level")
VARIABLE = (
    "The formulaic reserve of variable universal life is that of Model 585 with the whole fund at the guaranteed rate."
)
VARIABLE_GUARANTEE = (
    "The secondary guarantee of variable universal life is valued by Model 830 §7 and AG 38, in place of AG 37.",
    "Find the reserve of AG 37 apart, and hold any excess.",
)
IMPLIED = (
    "Some universal life policies have a minimum premium below the one-year valuation premium, which Model 830 "
    "§7A(1)(b) counts as a secondary guarantee.",
    "Check that the valuation table is the one behind the guaranteed coi.",
)
UNSECURED_LOAN = (
    "Some policies have a loan_balance above their cash value.",
    "Check the plan's surrender_charge, and see whether they have lapsed.",
)
UNUSED_X_FACTORS = "Some policies have no guarantee under Model 830, so their plan's x_factors do not apply to them."


@dataclass(frozen=True, kw_only=True)
class UniversalReserves(Reserves):
    """Carries the work that the net premium reserve would otherwise do again."""

    cover: Cover


def value(
    plan: UniversalPlan, policies: Policies, law: Law, date: dt.date, timing: Timing, working: bool = False
) -> Reserves:
    """`by_year` and `working` are filled only if `working` is asked for."""
    return value_on(Cover.of(plan, policies, life.standard(plan, policies, law), date, timing), law, working)


def value_on(cover: Cover, law: Law, working: bool = False) -> Reserves:
    plan, policies, standard = cover.plan, cover.policies, cover.standard
    policies.refuse(
        ~np.isin(standard.method, METHODS),
        "Not supported",
        lambda i: f"is universal life, which has no {standard.method[i]} method",
        "plan",
        f"Set the plan's valuation.method to one of {', '.join(METHODS)}.",
    )
    valuation = Rates.of(standard.valuation, plan)
    minimum = valuation if standard.deficiency is standard.valuation else Rates.of(standard.deficiency, plan)
    basic_method = model_585.reserve if plan.index is None else ag36.reserve
    held = basic_method(cover, valuation, minimum, working=working)
    rules, guaranteed = np.full(len(policies), "; Model 585" + ag36.citation(plan)), np.zeros(len(policies), dtype=bool)
    for guarantee in _guarantees(cover, law, valuation, minimum, working):
        held, guaranteed = _greater(held, guarantee), guaranteed | guarantee.applies
        rules = np.where(guarantee.applies, np.strings.add(rules, guarantee.citation), rules)
    if (windows := refunds_of(plan)) is not None:
        held = refunds.funded(held, cover, windows, valuation, working=working)
        rules = np.strings.add(rules, "; refunds as Model 830 §6D")
    if not plan.deferred_premiums:
        held = _on_premiums_received(held, working)

    notices = [*standard.notices, *held.notices]
    if plan.product == "variable_universal_life":
        notices.append(Notice("variable_life_basis", VARIABLE))
        if cover.guarantee:
            notices += cover.notice(cover.guarantee.running, "ag37_not_applied", *VARIABLE_GUARANTEE)
    unsecured = (policies.loan_balance > cover.cash_value + 0.01) & (policies.loan_balance <= cover.account_value)
    notices += cover.notice(unsecured, "loan_exceeds_cash_value", *UNSECURED_LOAN)
    if plan.deficiency.x_factors is not None:
        notices += cover.notice(~guaranteed, "x_factors_without_guarantee", UNUSED_X_FACTORS)
    return UniversalReserves(
        basic_reserve=held.basic,
        deficiency_reserve=held.deficiency,
        rider_reserve=np.zeros(len(policies)),
        cash_value=cover.cash_value,
        deferred_premium_asset=held.deferred,
        nonforfeiture_basis_reserve=np.full(len(policies), np.nan),
        valuation_interest=standard.valuation.interest,
        valuation_table=standard.valuation.table,
        valuation_method=standard.method,
        citation=np.strings.add(standard.citation, rules),
        by_year={name: _within(values, cover.years) for name, values in held.by_year.items()},
        working=held.working,
        notices=tuple(notices),
        cover=cover,
    )


def _on_premiums_received(held: Valued, working: bool) -> Valued:
    """The deferred premiums come off the reserve, so the net liability is as it would be with an asset for them."""
    basic = np.maximum(held.basic - held.deferred, 0.0)
    deficiency = np.maximum(held.deficiency - np.maximum(held.deferred - held.basic, 0.0), 0.0)
    figures = held.working | {"Deferred premiums, taken off the reserve": held.deferred} if working else held.working
    return replace(held, basic=basic, deficiency=deficiency, deferred=np.zeros(len(basic)), working=figures)


def deferred_within(deferred: Money, held: Money, cash_value: Money) -> Money:
    """The actual cash value takes no unpaid premium as paid, so only the reserve held above it has any to offset."""
    return np.minimum(deferred, held - cash_value)


@dataclass(frozen=True)
class _Guaranteed:
    """The reserves for one secondary guarantee, which mean something only where it `applies`."""

    applies: Mask
    years: Ints
    reserves: Valued
    citation: Texts | str


def _guarantees(cover: Cover, law: Law, valuation: Rates, minimum: Rates, working: bool) -> Iterator[_Guaranteed]:
    """Each secondary guarantee, valued as if it were the only one (§7A(2))."""
    plan, policies, standard = cover.plan, cover.policies, cover.standard
    if implied := model_830.implied_guarantee(cover):
        length, premium = implied
        applies = (cover.where.year < length) & ~model_830.exempt(plan, policies, standard, length, premium)
        if applies.any():
            segmented = model_830.segmented_reserves(cover, length, premium, valuation, minimum)
            held = segmented.calculation.value(cover.clock, np.zeros(premium.shape), cover.fund.face, working=working)
            figures: dict[str, Floats | Texts] = {
                "Minimum premium guarantee: basic reserve": held.basic,
                "Minimum premium guarantee: deficiency reserve": held.deficiency,
            }
            shown = replace(held, by_year=segmented.columns(held), working=figures) if working else held
            notices = cover.notice(applies, "implied_guarantee", *IMPLIED)
            yield _Guaranteed(applies, length, replace(shown, notices=notices), "; Model 830 §7A(1)(b)")
    if guarantee := cover.guarantee:
        variable = plan.product == "variable_universal_life" and plan.valuation.method is None
        applies, length = guarantee.running & (standard.xxx | variable), guarantee.ledger.years
        if (applies & (length <= model_830.SHORT_GUARANTEE_YEARS)).any():
            premium = model_830.stated_premiums(plan, guarantee.ledger, cover.premium_years)
            applies &= ~model_830.exempt(plan, policies, standard, length, premium)
        if applies.any():
            held = ag38.reserve(cover, guarantee, applies, valuation, minimum, law, working=working)
            citation = np.strings.add("; Model 830 §7, ", ag38.citation(policies.issue_date))
            yield _Guaranteed(applies, length, held, citation)


def _greater(held: Valued, guaranteed: _Guaranteed) -> Valued:
    """§7D: the greater basic reserve, and what the greater total adds to it.

    Terminal values take the guarantee's Model 830 reserves; what AG 38 adds is known only on the valuation date.
    """
    applies, length, guarantee = guaranteed.applies, guaranteed.years, guaranteed.reserves
    governs = applies & (guarantee.basic > held.basic)
    basic = np.where(governs, guarantee.basic, held.basic)
    total = np.where(applies, np.maximum(guarantee.total, held.total), held.total)
    deferred = np.where(governs, guarantee.deferred, held.deferred)
    by_year, figures = dict(held.by_year), dict(held.working)
    for name, values in guarantee.by_year.items():
        by_year[name] = np.where(applies[:, None], _within(values, length), by_year.get(name, np.nan))
    for name, figure in guarantee.working.items():
        figures[name] = np.where(applies, figure, "" if figure.dtype.kind == "U" else np.nan)
    if by_year:
        segmented = np.maximum(guarantee.by_year["segmented_reserve"], 0.0) * applies[:, None]
        whole = segmented + guarantee.by_year["segmented_deficiency_reserve"] * applies[:, None]
        whole = np.maximum(whole, by_year["basic_reserve"] + by_year["deficiency_reserve"])
        by_year["basic_reserve"] = np.maximum(by_year["basic_reserve"], segmented)
        by_year["deficiency_reserve"] = whole - by_year["basic_reserve"]
    return Valued(basic, np.maximum(total - basic, 0.0), deferred, by_year, figures, held.notices + guarantee.notices)


def _within(values: Floats, years: Ints) -> Floats:
    return np.where(first_years(years, values.shape[1]), values, np.nan)
