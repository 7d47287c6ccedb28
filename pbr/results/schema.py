"""Every variable of a result store, declared once with its dimensions and meaning."""

from collections.abc import Iterable
from dataclasses import dataclass

from pbr.products.amounts import ASSET_TOTALS, OTHER_AMOUNTS
from pbr.products.flows import CASH, Kind

FORMAT_VERSION = 1
DOLLARS = "USD"
SINCE_RELEASE_1: set[str] = {
    "ag38_8d_a_rated_return",
    "ag38_8d_deterministic_reserve",
    "ag38_8d_reinvestment_rate",
    "ag38_8d_reserve",
    "ag38_8d_reserve_before_reinsurance",
    "ag38_8d_reserve_of_2011",
    "deterministic_date_adjustment",
    "deterministic_date_adjustment_before_reinsurance",
    "stochastic_date_adjustment",
    "stochastic_date_adjustment_before_reinsurance",
    "dividend_deposit_liability",
    "dividend_liability",
    "dividend_liability_before_reinsurance",
    "horizon_gain",
    "immediate_claims_reserve",
    "immediate_claims_reserve_before_reinsurance",
    "modco_reserve",
    "netting_credit",
    "netting_credit_before_reinsurance",
    "pooling_adjustment",
    "pooling_adjustment_before_reinsurance",
    "poor_block_multiple",
    "segment_pimr",
    "unmodeled_reserve",
    "unmodeled_reserve_before_reinsurance",
    "npr_interest",
    "own_total",
    *OTHER_AMOUNTS,
    *ASSET_TOTALS,
}
"""Figures that an earlier store of the same format may lack."""


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    long_name: str
    units: str = DOLLARS
    text: bool = False
    whole: bool = False


Schema = dict[str, Variable]


def label(dim: str, long_name: str, of: str | None = None) -> Schema:
    return {dim: Variable((of or dim,), long_name, "1", text=True)}


def along(dims: str, units: str = DOLLARS, **long_names: str) -> Schema:
    return {name: Variable(tuple(dims.split()), long_name, units) for name, long_name in long_names.items()}


def whole(dim: str, units: str, **long_names: str) -> Schema:
    return {name: Variable((dim,), long_name, units, whole=True) for name, long_name in long_names.items()}


def texts(dim: str, **long_names: str) -> Schema:
    return {name: Variable((dim,), long_name, "1", text=True) for name, long_name in long_names.items()}


def carried_variables(names: Iterable[str]) -> Schema:
    return {name: Variable(("policy",), "Carried from the in-force", "1", text=True) for name in names}


def is_additive(name: str) -> bool:
    """Of a variable of `policies`, or a treaty's `FIGURE.TREATY`: whether its total means anything."""
    return name == "policy_count" or (POLICIES | BY_TREATY)[name.partition(".")[0]].units == DOLLARS


def _and_before_reinsurance(dim: str, **long_names: str) -> Schema:
    before = {f"{name}_before_reinsurance": f"{meaning}, before reinsurance" for name, meaning in long_names.items()}
    return along(dim, **long_names, **before)


def _formulaic(dim: str) -> Schema:
    return along(dim, "1", policy_count="Policies in force") | along(
        dim,
        face_amount="Face amount",
        basic_reserve="Formulaic basic reserve, before reinsurance",
        deficiency_reserve="Deficiency reserve, before reinsurance",
        cash_value="Cash surrender value",
        rider_reserve="Reserves of riders that are valued apart, held on top of the reserve",
        dividend_deposit_liability="Dividends on deposit, a liability that is held on top of the reserve",
        modco_reserve="Part of the reserve that is kept for reinsurers under modified coinsurance",
        crvm_deferred_premium_asset="Due and deferred net premiums of the formulaic reserve",
    )


TAX = (
    _and_before_reinsurance("policy", tax_reserve="Tax reserve (IRC §807), with riders")
    | along(
        "policy",
        net_surrender_value="Net surrender value, before reinsurance and loans",
        tax_method_reserve="Reserve on the tax method, less due and deferred premiums",
        tax_statutory_cap="Statutory reserve that caps it, less due and deferred premiums",
        tax_separate_account="Separate account reserve of a variable contract",
        tax_supplemental_reserve="Tax reserve of qualified supplemental benefits",
        tax_rider_reserve="Part of the tax reserve that is for riders valued apart",
    )
    | along("policy", "1", tax_factor="Share of the reserve on the tax method that is deductible")
)
PREMIUMS = along(
    "policy",
    **{
        f"{year}{kind}_premium_{amount}": f"{kind.capitalize()} premiums{of_year}, {amount}, before reinsurance"
        for year, of_year in (("", ""), ("first_year_", " of the first policy year"))
        for kind in ("due", "deferred")
        for amount in ("gross", "net")
    },
    nonadmitted_premium="Net due premiums that are 90 days or more overdue, after coinsurance",
    ceded_premium_asset="Coinsurers' share of net due and deferred premiums",
    advance_premium="Gross premiums received for later policy years, before reinsurance",
    collection_expense="Commission and premium expense on due and deferred premiums",
) | _and_before_reinsurance("policy", non_deduction_reserve="Non-deduction reserve, held on top of the reserve")
ACCOUNTS_ADDED_UP = ("tax_reserve", "tax_reserve_before_reinsurance", "net_surrender_value", *PREMIUMS)
"""Those that the summary has too."""
SINCE_RELEASE_1 |= {*TAX, *PREMIUMS, "cost_of_collection"}
GROUP = label("group", "Reserve group")
RESERVES = {
    "npr": "Net premium reserve",
    "crvm_floor": "Formulaic floor: basic plus deficiency reserves, at least the cash value",
    "reserve": "Reserve held",
    "immediate_claims_reserve": "Reserve for immediate payment of claims (AG 32), held on top of the reserve",
    "ag38_8d_reserve": "Excess of the deterministic reserve of AG 38 §8D, held on top of the reserve",
}
SUMMARY = (
    GROUP
    | label("category", "VM-20 category; empty outside VM-20", "group")
    | _and_before_reinsurance(
        "group",
        **RESERVES,
        deferred_premium_asset="Due and deferred premium asset",
        deterministic_reserve="Deterministic reserve",
        stochastic_reserve="Stochastic reserve",
        dividend_liability="Liability for declared dividends, taken off both modeled reserves",
        unmodeled_reserve="Modco reserves and the NPR of non-guaranteed YRT assumed, added to both modeled reserves",
        pooling_adjustment="Added to the deterministic reserve, so that groups add up to that of VM-20 §2.A",
        netting_credit="What the other groups of its paragraph of VM-20 §2.A take off its excess over the NPR",
        vm20_reserve="VM-20 minimum reserve",
        deterministic_date_adjustment="Added to a deterministic reserve that was struck early (VM-20 §2.E)",
        stochastic_date_adjustment="Added to a stochastic reserve that was struck early (VM-20 §2.E)",
    )
    | along(
        "group",
        ag38_8d_reserve_of_2011="Formulaic floor of the policies under AG 38 §8D, before reinsurance",
        ag38_8d_deterministic_reserve="Their modified deterministic reserve, before reinsurance",
    )
    | along(
        "group",
        "1/year",
        ag38_8d_a_rated_return="The most that their starting assets earn",
        ag38_8d_reinvestment_rate="What their new money earns",
    )
    | label("governing", "The component that sets the reserve", "group")
    | _formulaic("group")
    | along(
        "group",
        stochastic_standard_error="Standard error of the stochastic reserve",
        pimr="Pre-tax interest maintenance reserve",
        starting_assets="Starting assets, with separate account assets and policy loans, less dividend deposits",
        additional_amount="Amount added to the stochastic reserve for risks that are not modeled",
        deterministic_phase_in="Scenario phase-in, taken off the deterministic reserve",
        stochastic_phase_in="Scenario phase-in, taken off the stochastic reserve",
        unprojected_yrt_credit="Credit for non-guaranteed YRT, taken off both modeled reserves",
        company_strategy_reserve="Modeled reserve on the company's investment strategy",
        alternative_strategy_reserve="Modeled reserve on the alternative investment strategy",
        aggregate_floor_addition="Part of the floor that brings life reserves up to the nonforfeiture basis",
    )
    | label("strategy", "The investment strategy whose modeled reserve is held", "group")
    | along("group", **{name: (TAX | PREMIUMS)[name].long_name for name in ACCOUNTS_ADDED_UP})
    | along("group", cost_of_collection="Excess of the cost of collecting due and deferred premiums over their loading")
)
FACTS = (
    texts(
        "policy",
        product="The plan's product",
        status="active, paid_up or extended_term",
        issue_date="Date of issue, as YYYY-MM-DD",
        sex="M or F; on two lives, of the first",
        smoker="N or S; empty for composite",
        risk_class="Underwriting class",
        joint_sex="Sex of a second life",
    )
    | whole(
        "policy",
        "year",
        issue_age="Age at issue, on the plan's age basis; on two lives, of the first",
        attained_age="Issue age plus completed policy years",
        policy_year="The policy year in progress, from 1",
    )
    | whole("policy", "1/year", premium_mode="Payments a year")
    | along("policy", "year", joint_age="Issue age of a second life")
    | along("policy", "1", table_rating="Multiple of standard mortality")
    | along("policy", annual_premium="Yearly premium", account_value="Fund", loan_balance="Policy loan")
)
SINCE_RELEASE_1 |= FACTS.keys()
POLICIES = (
    label("policy", "Policy number")
    | label("plan", "Plan", "policy")
    | label("reserve_group", "Reserve group", "policy")
    | whole("policy", "year", issue_year="Calendar year of issue")
    | _formulaic("policy")
    | _and_before_reinsurance("policy", **RESERVES)
    | along(
        "policy",
        deferred_premium_asset="Due and deferred net premiums of the net premium reserve",
        vm20_reserve="Share of the group's VM-20 minimum reserve",
    )
    | along("policy", "1/year", valuation_interest="Formulaic valuation interest rate")
    | along("policy", "1/year", npr_interest="Interest rate of the net premium reserve")
    | along("policy", "1", poor_block_multiple="Multiple of the valuation table for a poor block; otherwise 1")
    | label("valuation_table", "Formulaic valuation mortality table", "policy")
    | label("valuation_method", "Formulaic valuation method", "policy")
    | label("citation", "What requires the formulaic basis", "policy")
    | TAX
    | PREMIUMS
    | FACTS
)
OF_VM20 = ("npr", "npr_before_reinsurance", "deferred_premium_asset", "vm20_reserve", "npr_credit")
"""The amounts that a policy outside VM-20 does not have."""
BY_TREATY = along(
    "treaty policy",
    reinsured_face="Face amount ceded or assumed",
    floor_credit="Credit on the formulaic floor",
    npr_credit="Credit on the net premium reserve",
    reserve_credit="Share of the group's credit on the reserve held",
    withheld="Modco reserve or funds withheld",
    assumed_reserve="Reserve assumed, before any is ceded",
)
REINSURANCE = (
    label("treaty", "Treaty")
    | label("treaty_type", "coinsurance, modco, funds_withheld or yrt", "treaty")
    | label("direction", "ceded or assumed", "treaty")
    | BY_TREATY
)
"""A store of release 1 lacks the whole group."""
STOCHASTIC = (
    GROUP
    | along("scenario", "1", scenario="Scenario number")
    | along("year", "year", year="Projection year; flows are those of the year that ends then")
    | along("group scenario", scenario_reserve="Starting assets plus the greatest present value of a deficiency")
    | along("scenario year", "1/year", treasury_1y="One-year Treasury yield", treasury_20y="20-year Treasury yield")
    | along(
        "group scenario year",
        assets="Statement value of assets; after the last year that is tested, carried at the discount rate",
        investment_income="Net investment income and realized gains",
        **{kind.name: kind.meaning for kind in CASH},
    )
    | along("group segment scenario year", "1/year", portfolio_rate="Net book yield at the start of the next year")
    | label("segment", "Asset segment")
    | along("scenario year", "1", equity_wealth="Value of 1 in the equity fund that the valuation follows")
)
COUNTS = (Kind.policies, Kind.died, Kind.left)
BY_CLASS = (
    label("asset_class", "Class of general account assets")
    | along("year", "year", year="Projection year; flows are those of the year that ends then")
    | along(
        "group asset_class year",
        class_balance="Statement value of the class, once the month's cash is invested or raised",
        class_market_value="Market value of the class",
        class_income="Income of the class after defaults and expenses, without gains on sales",
        class_repaid_early="Principal that is called or prepaid",
    )
    | along("group asset_class year", "1/year", class_yield="Income of the class over its mean statement value")
    | along("group asset_class year", "year", class_duration="Duration of the class")
    | along(
        "group year",
        debt="Money borrowed",
        liability_value="Value of the net liability payments to come, on the Treasury curve",
    )
    | along(
        "group year",
        "year",
        asset_duration="Duration of all the assets, before debt",
        liability_duration="Duration of the net liability payments to come",
    )
    | along(
        "group year",
        "USD year",
        asset_dollar_duration="Market value of the assets times their duration",
        liability_dollar_duration="Value of the net liability payments times their duration",
    )
)
SINCE_RELEASE_1 |= {*BY_CLASS} - {"year"}
DETERMINISTIC = (
    GROUP
    | BY_CLASS
    | label("segment", "Asset segment")
    | along("month", "month", month="Projection month; flows are those of the month that ends then")
    | along(
        "group month",
        assets="Statement value of assets",
        investment_income="Net investment income",
        realized_gains="Realized capital gains",
        **{kind.name: kind.meaning for kind in Kind if kind not in COUNTS},
    )
    | along("group month", "1", **{kind.name: kind.meaning for kind in COUNTS})
    | along("group month", "1/month", earned_rate="Net asset earned rate of the whole group")
    | along(
        "group segment month",
        opening_cash="Net liability cash received at the start of the month",
        closing_cash="Net liability cash received at the end of the month",
    )
    | along("group segment", horizon_gain="Gain on the last month's sales of a segment with debt or derivatives")
    | along("group segment month", "1/month", segment_earned_rate="Net asset earned rate")
    | along("month", "1/year", treasury_1y="One-year Treasury yield", treasury_20y="20-year Treasury yield")
    | along(
        "group",
        direct_iteration_reserve="Deterministic reserve by direct iteration (VM-20 §4.B)",
        gross_premium_reserve="Deterministic reserve by gross premium valuation on these earned rates (VM-20 §4.A)",
    )
)
EXCLUSION = (
    GROUP
    | along("test_scenario", "1", test_scenario="Exclusion test scenario")
    | _and_before_reinsurance("group test_scenario", adjusted_reserve="Adjusted deterministic reserve")
    | _and_before_reinsurance("group", benefits_pv="Present value of benefits on the baseline scenario")
    | along("group", "1", ratio="Stochastic exclusion ratio", ratio_before_reinsurance="The ratio, before reinsurance")
    | along(
        "group",
        net_premiums="Sum of future valuation net premiums",
        gross_premiums="Sum of the guaranteed gross premiums",
    )
    | label("stochastic_exclusion", "The route taken, and passed or failed; empty with none", "group")
    | label("deterministic_exclusion", "The route taken, and passed or failed; empty with none", "group")
)
CONTROLS = (
    GROUP
    | along("group", collar_lower="Least starting assets less PIMR", collar_upper="Greatest starting assets less PIMR")
    | along(
        "group",
        "1",
        starting_asset_tries="Asset runs in the last solve for starting assets",
        crediting_passes="Passes of liabilities and assets",
        crediting_change="Change in the reserves at the last pass, as a share of their size",
        policies_error="Largest gap in the roll-forward of policies, as a share of the largest balance",
        fund_error="Largest gap in the roll-forward of funds, as a share of the largest balance",
        assets_error="Largest gap in the roll-forward of assets, as a share of the largest balance",
    )
    | label("margin", "Margin")
    | along(
        "group margin", margin_impact="What the margin adds to the deterministic reserve, on the company's strategy"
    )
    | label("segment", "Asset segment")
    | along("segment", "1/year", net_spread_adjustment="Maximum net spread adjustment")
    | along("segment", portfolio_value="Statement value of the starting portfolio")
    | along("group segment", "1", portfolio_share="The group's share of the starting portfolio")
    | along("group segment", segment_pimr="The group's part of the segment's PIMR")
    | along("group segment", segment_starting_assets="General account starting assets of the stochastic reserve")
    | label("plan", "Plan")
    | along("plan", "1", count="Policies read")
    | along("plan", face="Face amount read", premium="Annual premium read", fund="Account value read")
    | along("plan", **{name: f"Total read: {amount.meaning}" for name, amount in OTHER_AMOUNTS.items()})
    | label("own_column", "A column of numbers that a formula of the user's reads")
    | along("plan own_column", "1", own_total="Total read, in the column's own unit")
    | along("segment", "1", bond_count="Bonds read")
    | along("segment", bond_par="Their par", bond_book_value="Their book value", equities="Equities stated")
    | along("segment", "1", derivative_count="Derivatives read")
    | along("segment", derivative_notional="Their notional amount", derivative_book_value="Their book value")
    | along("segment", imported_book_value="Opening statement value of the imported assets")
    | label("excluded_policy", "Policy number of a row that the user excluded", "excluded")
    | label("excluded_file", "Its file", "excluded")
    | along("excluded", "1", excluded_row="Its row")
    | label("excluded_reason", "Why it was excluded", "excluded")
)
SENSITIVITIES = (
    GROUP
    | label("sensitivity", "Named sensitivity")
    | {
        name: Variable(("sensitivity", "group"), variable.long_name, variable.units, variable.text)
        for name, variable in SUMMARY.items()
        if name != "group"
    }
)
OUTSIDE = (
    texts(
        "entry",
        entry="Name of a reserve that was entered, and not valued",
        kind="other_system or adjustment",
        date="As of which its amount was struck",
        reason="Why it is held",
        source="Where it comes from",
        section="Its section of Exhibit 5",
        line="Its line of business",
        basis="Its valuation basis",
        plan="The plan that it goes with, if any",
    )
    | _and_before_reinsurance("entry", reserve="Amount entered")
    | along("entry", tax_reserve="Tax reserve entered", face_amount="Face amount entered")
    | along("entry", "1", policy_count="Policies entered")
    | label("column", "A carried column")
    | {"label": Variable(("entry", "column"), "Its value in that column", "1", text=True)}
)
ORIGIN = "origin"
"""In a total, what tells the reserves that were valued from those that were entered."""
GROUPS = {
    "summary": SUMMARY,
    "policies": POLICIES,
    "reinsurance": REINSURANCE,
    "stochastic": STOCHASTIC,
    "deterministic": DETERMINISTIC,
    "exclusion": EXCLUSION,
    "controls": CONTROLS,
    "sensitivities": SENSITIVITIES,
    "outside": OUTSIDE,
}
