"""The product lines of the VM-20 Reserves Supplement, and a stored valuation's policies sorted into them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbr.inputs.inforce.checks import rows_by_plan
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.settings import Settings
from pbr.law.basis_names import NAMES, basis_names
from pbr.law.life import principle_based
from pbr.manual.reserve import allocate
from pbr.products.annuities.plan import GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.reinsurance import Cessions
from pbr.projection.reinsurance.shares import ROUNDING
from pbr.results.books.policies import parts
from pbr.results.results import Results
from pbr.results.schema import DOLLARS, POLICIES
from pbr.results.writing import ROWS_IN_A_CHUNK
from pbr.valuation.blocks import BLOCK_POLICIES
from pbr.valuation.floors import PlanBasis, formulaic_reserves, npr_before_reinsurance

BEFORE = "_before_reinsurance"
TERM, ULSG = "Term", "Universal life with a secondary guarantee"
NON_PARTICIPATING, PARTICIPATING = "Non-participating whole life", "Participating whole life"
WITHOUT_GUARANTEE = {
    "universal_life": "Universal life without a secondary guarantee",
    "variable_universal_life": "Variable universal life without a secondary guarantee",
    "variable_life": "Variable life without a secondary guarantee",
    "indexed_universal_life": "Indexed life without a secondary guarantee",
}
WRITE_INS = "Write-ins: endowments, and term on a nonforfeiture option"
LINES = (TERM, ULSG, NON_PARTICIPATING, PARTICIPATING, *WITHOUT_GUARANTEE.values(), WRITE_INS)
LIFE, ANNUITIES, DEPOSITS = "Life insurance", "Annuities", "Deposit-type contracts"
FIRST_VM20_YEAR = 2017
RATE_PLACES = 10
"""So that one rate, reached by two calculations, is one basis."""
EXEMPT, NOT_YET = "Life PBR Exemption", "Issued before VM-20 applied to the plan"
GROSS_DEFERRED = f"deferred_premium_asset{BEFORE}"
LABELS = ["plan", "group", "category", "section", "line", "product_type", "outside", "kept", "issue_year"]
BASIS = [*NAMES, "interest"]
"""The basis of the net premium reserve under VM-20, and otherwise that of the formulaic reserve."""
STORED_BASIS = [
    *("valuation_table", "valuation_method", "citation"),
    *("valuation_interest", "npr_interest", "poor_block_multiple"),
]


def line_of(settings: Settings, name: str, category: str) -> str:
    """The line of a plan's policies in a VM-20 category. A plan that is assumed to pay dividends is participating."""
    product = settings.plans[name].product
    if category != "other":
        return {"term": TERM, "ulsg": ULSG}[category]
    if product == "whole_life":
        return PARTICIPATING if settings.assumptions.for_plan(name).dividends else NON_PARTICIPATING
    return WITHOUT_GUARANTEE.get(product, WRITE_INS)


def ulsg_kind(plan: UniversalPlan) -> str:
    """VM-31 §3.D.11.l, in its order of precedence."""
    return "Variable" if plan.separate_account else "Indexed" if plan.index else "Regular"


def product_type(settings: Settings, name: str, category: str) -> str:
    """The line, with ULSG split by kind."""
    plan = settings.plans[name]
    if category == "ulsg" and isinstance(plan, UniversalPlan):
        return f"{ulsg_kind(plan)} ULSG"
    return line_of(settings, name, category)


def classified(results: Results, valuation: Valuation, *, by_basis: bool = True) -> pd.DataFrame:
    """The stored amounts of the policies, added up by all the labels by which the statement sorts them."""
    categories, sums = results.summary["category"].to_series().astype(object), list[pd.DataFrame]()
    amounts = [name for name, variable in POLICIES.items() if variable.units == DOLLARS]
    names = ["plan", "reserve_group", "issue_year", "policy_count", *amounts, *STORED_BASIS * by_basis]
    labels = [*LABELS, *BASIS * by_basis]
    with_riders = [name for name, plan in valuation.settings.plans.items() if getattr(plan, "riders_with_policy", None)]
    for table, policies in _side_by_side(results, names, valuation):
        table = table.rename(columns={"face_amount": f"face{BEFORE}", "reserve_group": "group"})
        table["category"] = table["group"].map(categories)
        # Riders that are valued with a policy are held on top of its cash value too.
        least = table["cash_value"].mask(table["plan"].isin(with_riders), table[f"crvm_floor{BEFORE}"])
        table["excess_cash_value"] = np.maximum(least - table["basic_reserve"] - table["deficiency_reserve"], 0.0)
        if by_basis:
            table = table.drop(columns=STORED_BASIS).assign(**_bases(table, policies, valuation))
        sums.append(_added_up(table.assign(**_of_plans(table, policies, valuation)), labels))
        sums = [_added_up(pd.concat(sums), labels)]
    table = sums[0].assign(**_shares(sums[0], results))
    return table.assign(**{GROSS_DEFERRED: _gross_deferred_premiums(table, results)})


def _side_by_side(results: Results, names: list[str], valuation: Valuation) -> Iterator[tuple[pd.DataFrame, Policies]]:
    """A chunk of the store at a time, since a whole piece with all its amounts takes too much memory."""
    first, *others = map(len, valuation.rows.pieces())
    size = first if others and first % ROWS_IN_A_CHUNK else ROWS_IN_A_CHUNK
    chunks = (
        piece.take(np.arange(start, min(start + size, len(piece))))
        for piece in valuation.pieces()
        for start in range(0, len(piece), size)
    )
    return zip(parts(results, names, size), chunks, strict=True)


def _added_up(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    return table.groupby(labels, dropna=False, sort=False, as_index=False).sum(skipna=False)


def _bases(table: pd.DataFrame, piece: Policies, valuation: Valuation) -> dict[str, np.ndarray]:
    stored = {name: table[name].to_numpy() for name in (*STORED_BASIS, "category")}
    under_vm20 = stored["category"] != ""
    found = {name: np.empty(len(table), dtype=object) for name in NAMES}
    interest = np.where(under_vm20, stored["npr_interest"], stored["valuation_interest"])
    given = ("valuation_table", "valuation_method", "citation", "category", "poor_block_multiple")
    for name, rows in rows_by_plan(piece).items():
        plan, own = valuation.settings.plans[name], (stored[column][rows] for column in given)
        for label, texts in basis_names(plan, piece.take(rows), valuation.law, *own).items():
            found[label][rows] = texts
        # An earlier release did not store the rate of the net premium reserve.
        lacking = rows[under_vm20[rows] & np.isnan(interest[rows])]
        for start in range(0, len(lacking), BLOCK_POLICIES):
            block = lacking[start : start + BLOCK_POLICIES]
            basis, policies = PlanBasis.of(valuation, name, under_vm20=True), piece.take(block)
            interest[block] = npr_before_reinsurance(basis, policies, formulaic_reserves(basis, policies)).interest
    return found | {"interest": interest.round(RATE_PLACES)}


def _of_plans(table: pd.DataFrame, piece: Policies, valuation: Valuation) -> dict[str, np.ndarray]:
    settings, category = valuation.settings, table["category"].to_numpy()
    labels = {name: np.full(len(table), "", dtype=object) for name in ("section", "line", "product_type", "outside")}
    amounts = {name: np.zeros(len(table)) for name in ("kept", "face", "fund", f"fund{BEFORE}", GROSS_DEFERRED)}
    for name, rows in rows_by_plan(piece).items():
        plan, policies, cessions = settings.plans[name], piece.take(rows), Cessions.of(settings.reinsurance, name)
        count = cessions.own_part(policies).policy_count
        kept = np.maximum(1 - cessions.share_ceded(policies, "coinsurance", "funds_withheld"), 0.0)
        amounts["kept"][rows] = some = kept > ROUNDING
        amounts[GROSS_DEFERRED][rows] = table["deferred_premium_asset"].to_numpy()[rows] / np.where(some, kept, 1.0)
        amounts["face"][rows] = policies.face_amount * count * (kept - cessions.share_ceded(policies, "modco", "yrt"))
        if not isinstance(plan, LifePlan):
            certain = isinstance(plan, ImmediateAnnuity) and not plan.life
            labels["section"][rows] = DEPOSITS if certain or isinstance(plan, GuaranteedInterestContract) else ANNUITIES
            fund = np.nan_to_num(policies.account_value) * count
            amounts["fund"][rows], amounts[f"fund{BEFORE}"][rows] = fund * kept, fund
            continue
        labels["section"][rows] = LIFE
        for kind in set(category[rows]) - {""}:
            own = rows[category[rows] == kind]
            labels["line"][own] = line_of(settings, name, kind)
            labels["product_type"][own] = product_type(settings, name, kind)
        if (outside := (category[rows] == "") & (policies.issue_year >= FIRST_VM20_YEAR)).any():
            none = np.zeros(outside.sum(), dtype=bool)
            exempt = principle_based(plan, policies.take(outside), valuation.law, exemptible=none)
            in_scope = plan.business in ("ordinary", "underwritten_group")
            reason = NOT_YET if in_scope else f"{plan.business.replace('_', ' ').capitalize()} business"
            labels["outside"][rows[outside]] = np.where(exempt, EXEMPT, reason)
    return labels | amounts


def _shares(table: pd.DataFrame, results: Results) -> dict[str, np.ndarray]:
    """A group's reserves are shared among its policies as VM-20 §2.C shares the minimum reserve."""
    shares = {}
    members, face = table.groupby("group").indices, table[f"face{BEFORE}"].to_numpy()
    for suffix in ("", BEFORE):
        npr = table[f"npr{suffix}"].to_numpy()
        for name in (f"{reserve}_reserve{suffix}" for reserve in ("deterministic", "stochastic", "vm20")):
            if name not in table:
                shares[name] = np.full(len(table), np.nan)
                for group, amount in results.summary[name].to_series().dropna().items():
                    shares[name][members[group]] = allocate(amount, npr[members[group]], face[members[group]])
    return shares


def _gross_deferred_premiums(table: pd.DataFrame, results: Results) -> np.ndarray:
    """Coinsurance takes its share of a policy's. Policies that are wholly ceded share what is left of the group's."""
    kept, npr, face = (table[name].to_numpy() for name in ("kept", f"npr{BEFORE}", f"face{BEFORE}"))
    gross = table[GROSS_DEFERRED].to_numpy(copy=True)
    totals = results.summary[f"deferred_premium_asset{BEFORE}"].to_series().dropna()
    for group, rows in table.groupby("group").indices.items():
        if group in totals and len(ceded := rows[kept[rows] == 0]):
            gross[ceded] = allocate(totals[group] - gross[rows].sum(), npr[ceded], face[ceded])
    return gross
