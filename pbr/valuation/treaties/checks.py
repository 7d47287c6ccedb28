"""Each treaty against the policies of its plans, before any work starts."""

from collections.abc import Iterator, Mapping, Sequence

from pbr.errors import Problems
from pbr.inputs.valuation import Valuation
from pbr.notices import Notice
from pbr.projection.reinsurance import Cessions, Treaty, YearlyRenewableTerm
from pbr.valuation.blocks import ReserveGroup, by_piece, by_plan
from pbr.valuation.floors import PlanBasis, formulaic_reserves
from pbr.valuation.treaties import doubts


def check_treaties(valuation: Valuation, groups: Sequence[ReserveGroup]) -> list[Notice]:
    """Refuse any policy that is over-reinsured or lacks a rate for its reserve, and tell of treaties with no policy."""
    treaties, faults = valuation.settings.reinsurance, Problems()
    idle, doubted = dict.fromkeys(treaties), list[Notice]()
    for name, blocks in by_plan(block for group in groups for block in group.blocks).items():
        cessions = Cessions.of(treaties, name)
        if len(cessions.ceded) == 1 and cessions.uniform and cessions.coinsurance:
            idle.pop(next(iter(cessions.ceded)), None)
            cessions = cessions.before_reinsurance()
        for policies in by_piece(blocks) if cessions.treaties else ():
            with faults.gather():
                for each in cessions.parts(policies):
                    if each.part.any():
                        idle.pop(each.name, None)
        if any(isinstance(one, YearlyRenewableTerm) and one.at_highest_rates() for one in cessions.assumed.values()):
            for block in blocks:
                with faults.gather():
                    formulaic_reserves(PlanBasis.of(valuation, name, under_vm20=False), block.policies)
        if not faults.found:
            doubted += doubts.of_plan(valuation, name, blocks)
    faults.raise_any()
    remedy = "Check its plans, dates, retention and amounts."
    notices = [Notice("treaty_covers_nothing", f"The treaty {name} reinsures no policy.", remedy) for name in idle]
    return [*notices, *doubted, *_financing(treaties)]


def _financing(treaties: Mapping[str, Treaty]) -> Iterator[Notice]:
    """Appendix A-791 exempts YRT only if its first year gives no more surplus than a year free of premium would."""
    for name, treaty in treaties.items():
        if treaty.type == "yrt" and not treaty.assumed and (treaty.allowance.values > 1).any():
            yield Notice(
                "yrt_not_exempt",
                f"The YRT treaty {name} pays back more than its first year's premium, so Appendix A-791 does not "
                "exempt it. Its credit is taken all the same.",
                "Confirm that it meets all of that appendix, or remove it (VM-20 §8.A.3).",
            )
