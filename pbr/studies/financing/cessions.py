"""What each treaty takes of each policy, and whether AG 48 covers it. The in-force is read a piece at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, Money, Texts, ratio
from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation
from pbr.manual import financing
from pbr.manual.financing import COVERED, GRANDFATHERED, GRANDFATHERED_BEFORE, STATED, YRT_LIMITED_BEFORE
from pbr.manual.vm20.npr import vm20_category
from pbr.products.policies import Policies
from pbr.projection.reinsurance import Cessions
from pbr.results.books import treaties
from pbr.results.books.policies import unindexed
from pbr.results.reading import read
from pbr.results.results import Results
from pbr.valuation.blocks import plans_of_pieces

BEFORE = "_before_reinsurance"
ON_TOP = tuple(f"{name}_reserve{BEFORE}" for name in ("immediate_claims", "non_deduction", "ag38_8d"))
STORED = (f"reserve{BEFORE}", f"crvm_floor{BEFORE}", f"npr{BEFORE}", *ON_TOP)


@dataclass(frozen=True, eq=False)
class Ceded:
    """One treaty's part in some policies of one plan."""

    share: Floats
    status: Texts
    exempt_yrt: dict[str, Floats]
    """By treaty: the part of this one's amount at risk that exempt YRT has taken before it."""

    @property
    def covered_share(self) -> Floats:
        return self.share * (self.status == COVERED)


def ceded_of(valuation: Valuation, plan: str, policies: Policies) -> dict[str, Ceded]:
    """By treaty."""
    settings = valuation.settings
    section, cessions = settings.financing, Cessions.of(settings.reinsurance, plan)
    exempt_yrt = {
        name
        for name, treaty in cessions.ceded.items()
        if treaty.type == "yrt" and (name not in section.treaties or section.treaties[name].exempt)
    }
    shares, inuring = _in_order(cessions, policies, exempt_yrt)
    for name, security in section.treaties.items():
        if security.guarantee_only and plan in security.guarantee_only.plans:
            coinsured = cessions.share_ceded(policies, "coinsurance", "modco", "funds_withheld")
            shares[name] = security.guarantee_only.share * (1 - coinsured)
            on_yrt = (each for each in cessions.ceded_parts(policies) if each.name in exempt_yrt)
            outside_vm20 = vm20_category(settings.plans[plan], policies, valuation.law) == ""
            inuring[name] = {each.name: ratio(each.share, 1 - coinsured) * outside_vm20 for each in on_yrt}
    ceded_in_2014 = np.zeros(len(policies), dtype=bool)
    for name, share in shares.items():
        ceded_in_2014 |= (share > 0) & (name in section.treaties and section.treaties[name].ceded_in_2014)
    grandfathered, found = ceded_in_2014 & (policies.issue_date < GRANDFATHERED_BEFORE), {}
    for name, share in shares.items():
        on_yrt_basis = cessions.assumes_yrt or (name in cessions.ceded and cessions.ceded[name].type == "yrt")
        status = financing.status(settings.plans[plan], policies, valuation.law, section.model_787, on_yrt=on_yrt_basis)
        status = np.where((status == COVERED) & (plan in section.exempt_plans), STATED, status)
        found[name] = Ceded(share, np.where((status == COVERED) & grandfathered, GRANDFATHERED, status), inuring[name])
    return found


def _in_order(
    cessions: Cessions, policies: Policies, exempt_yrt: set[str]
) -> tuple[dict[str, Floats], dict[str, dict[str, Floats]]]:
    """Each treaty's share, and the exempt YRT that a coinsurer has the good of: that of an earlier order."""
    shares: dict[str, Floats] = {}
    inuring: dict[str, dict[str, Floats]] = {}
    earlier: dict[str, Floats] = {}
    kept = np.ones(len(policies))
    for layer in cessions.ceded_layers(policies) if cessions.ceded else ():
        shares |= {each.name: each.share for each in layer}
        inuring |= {each.name: dict(earlier) if each.coinsures else {} for each in layer}
        kept = kept - sum(each.share for each in layer if each.coinsures)
        earlier |= {each.name: ratio(each.part, kept) for each in layer if each.name in exempt_yrt}
    return shares, inuring


def survey(valuation: Valuation, results: Results) -> tuple[pd.DataFrame, dict[str, float]]:
    """The cessions' totals by `treaty`, `plan` and `status`, and the formulaic floor of each asset segment."""
    settings, rows = valuation.settings, list[pd.DataFrame]()
    floors: dict[str, float] = {}
    for plan, policies, stored in _with_results(valuation, results):
        segment, cessions = settings.segment_of(plan) or "", Cessions.of(settings.reinsurance, plan)
        floors[segment] = floors.get(segment, 0.0) + float(stored[f"crvm_floor{BEFORE}"].sum())
        count = policies.policy_count * cessions.assumed_share(policies)
        face, outside_vm20 = count * policies.face_amount, np.isnan(stored[f"npr{BEFORE}"])
        on_top = np.nansum([stored[name] for name in ON_TOP], axis=0)
        credits = {name: _reserve_ceded(cessions, name, stored) for name in cessions.ceded}
        for name, ceded in ceded_of(valuation, plan, policies).items():
            coinsures = name in cessions.ceded and cessions.ceded[name].type != "yrt"
            on_yrt, issued_early = sum(ceded.exempt_yrt.values(), 0 * face), policies.issue_date < YRT_LIMITED_BEFORE
            own = {
                "policies": count,
                "face_amount": face,
                "face_ceded": face * ceded.share,
                "reserve_ceded": credits.get(name, 0.0) + coinsures * ceded.share * on_top,
                "floor_ceded": ceded.share * stored[f"crvm_floor{BEFORE}"],
                "reserve_after_reinsurance": stored[f"reserve{BEFORE}"] + on_top - sum(credits.values(), 0 * face),
                "outside_vm20": count * outside_vm20,
                "yrt_before_2017": face * on_yrt * issued_early,
                "yrt_from_2017": face * on_yrt * ~issued_early,
            }
            if name not in cessions.ceded:
                coinsured = cessions.share_ceded(policies, "coinsurance", "modco", "funds_withheld")
                own["reserve_after_reinsurance"] = own["reserve_after_reinsurance"] - coinsured * on_top
            table = pd.DataFrame(own | {"status": ceded.status})[ceded.share > 0]
            rows.append(table.groupby("status", as_index=False).sum(skipna=False).assign(treaty=name, plan=plan))
    if not sum(map(len, rows)):
        raise InputError(
            Problem("Nothing to test", "No policy is ceded.", column="reinsurance", remedy="Give a treaty.")
        )
    return pd.concat(rows).groupby(["treaty", "plan", "status"], sort=False).sum(skipna=False), floors


def _reserve_ceded(cessions: Cessions, name: str, stored: dict[str, Money]) -> Money:
    """Modco gives no credit on its reserve, which is ceded all the same."""
    credit = stored[f"reserve_credit/{name}"]
    return credit + stored[f"withheld/{name}"] if name in cessions.modco else credit


def _with_results(valuation: Valuation, results: Results) -> Iterator[tuple[str, Policies, dict[str, Money]]]:
    by_policy, names = unindexed(results), treaties.listed(results).index.tolist()

    def stored(plan: str, places: Ints) -> dict[str, Money]:
        first, size = int(places.min()), int(np.ptp(places)) + 1
        found = {name: read(by_policy[name][first : first + size], results.path, gaps=True) for name in STORED}
        for name in Cessions.of(valuation.settings.reinsurance, plan).ceded:
            for figure in ("reserve_credit", "withheld"):
                found[f"{figure}/{name}"] = treaties.column(results, figure, names.index(name), first, size)
        return {name: values[places - first] for name, values in found.items()}

    for _, plan, policies, places in plans_of_pieces(valuation):
        yield plan, policies, stored(plan, places)
