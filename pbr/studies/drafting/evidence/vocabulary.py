"""What admin systems' and custodians' headings mean. A heading is spelt out, and then matched against patterns."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Literal

from pbr.files.units import without_unit
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.unread import signs

_WORDS = """
    account acct acc accum accumulated accumulation | additions add adds addn addns | adb | age | amount amt |
    annual ann annl annlzd annlz annualized annualised anl yearly | annuity anty | attained att attd attn |
    balance bal | base basic | benefit ben bnft | billing bill billed | birth brth bth born | book bk | cash csh |
    class cls clss | code cd cde ind indicator flag flg sw | count cnt ct | coupon cpn |
    coverage cov cvg covg cvrg cover | credited cred crd crdt crediting | cumulative cum | current cur curr crnt |
    date dt dte | death dth | description desc descr | effective eff efctv | end |
    expiry exp expire expiration xpry | extra xtra | face fce | first 1st fst frst | flat flt | frequency freq |
    fund fnd | guarantee guar gtee gtd guaranteed | id no nbr num number nr key identifier | inforce |
    insured insd | insurance ins | interest int | issue iss isu issu issued | joint jt jnt | loan ln loans |
    maturity mat mty maty matur | modal mdl | mode md | name nm |
    monthly mthly mly mnthly | option opt optn | original orig |
    paid pd | par | payment pmt pymt pay paymt | per | period | plan pln | planned plnd |
    policy pol plcy pcy contract cntr contr cntrct ctrct | premium prem prm | product prod prd | rate rt |
    rating rtg ratg | rider rdr | risk rsk | sequence seq | sex gender gndr sx |
    smoker smk smkr smoke smoking tob tobacco tbco nicotine nic | specified spec | status stat sts stts |
    table tbl | termination trm terminated | to thru through | total tot | type typ | underwriting uw undw |
    units unit unts | valuation valn | value val | waiver wvr | years yrs yr year
"""
"""Each word, and then its other forms."""
SPELT_OUT = {form: group.split()[0] for group in _WORDS.split("|") for form in group.split()} | {
    "av": "account value", "csv": "cash value", "cv": "cash value", "db": "death benefit",
    "dob": "birth date", "dod": "death date", "doi": "issue date", "ptd": "paid to date", "pua": "paid up additions",
    "puas": "paid up additions", "vpu": "value per units", "wp": "waiver", "wop": "waiver",
    "dbo": "death benefit option", "bene": "beneficiary",
    "annt": "annuitant", "annuitant": "annuitant", "ownr": "owner", "grs": "gross", "inf": "inforce", "dur": "duration",
}  # fmt: skip
_TRAIT = "(insured |primary |primary insured |annuitant |insurance )?"
_OWN = "(policy |base |coverage )?"
_NOW = "(current |inforce |base |policy |coverage |total )?"
_CODE = "( code| name| description)?"
_AMOUNT = "( amount)?"
_DIVIDEND = "(div|divd|dvd|dividends?)"
AS_OF = "(valuation|value|extract|report|cycle|run|snapshot|period end) date|as ?(of|at)( date)?"
"""Headings under which a file dates itself."""


class Strength(IntEnum):
    MAYBE = 1
    USUAL = 2
    """It is taken if no other column could be meant."""
    SURE = 3


Holds = Literal["key", "code", "date", "age", "number"]


@dataclass(frozen=True)
class Meaning:
    """`sure` and `usual` match a whole heading, and `maybe` any part of it."""

    holds: Holds
    sure: str
    usual: str = signs.NEVER
    maybe: str = signs.NEVER

    def strength(self, spelt: str) -> Strength | None:
        if re.fullmatch(self.sure, spelt):
            return Strength.SURE
        if re.fullmatch(self.usual, spelt):
            return Strength.USUAL
        return Strength.MAYBE if re.search(self.maybe, spelt) else None


INFORCE = {
    "policy_id": Meaning("key", "policy id", "policy|(cont|cert|certificate|account) id", r"\bpolicy (id|ref)|^id$"),
    "plan": Meaning("code", f"{_OWN}plan( code| id)?", "product( code| id)?", r"\b(plan|product|form|kind)\b"),
    "issue_date": Meaning(
        "date",
        f"{_OWN}(issue date|date (of )?issue)|policy (effective )?date",
        "(coverage )?effective date|issue|inception date",
        r"\b(issue|effective|inception|start|register)\b",
    ),
    "issue_age": Meaning(
        "age",
        f"{_TRAIT}(issue age|age (at )?issue|entry age|age at entry)",
        maybe=r"(?<!attained )(?<!current )\bage\b",
    ),
    "birth_date": Meaning("date", f"{_TRAIT}(birth date|date (of )?birth|birth)", maybe=r"\bbirth\b"),
    "sex": Meaning("code", f"{_TRAIT}sex{_CODE}", maybe=r"\bsex\b"),
    "smoker": Meaning("code", f"{_TRAIT}smoker( use| user| status| class)?{_CODE}", maybe=r"smoker\b|^ns\b"),
    "risk_class": Meaning("code", f"(underwriting|risk) class{_CODE}", f"(rate |premium )?class{_CODE}", r"\bclass\b"),
    "face_amount": Meaning(
        "number",
        f"{_NOW}(face( amount| value)?|specified amount|sum (assured|insured)|amount (of )?insurance|insurance amount)",
        "coverage amount|amount inforce|inforce amount",
        r"\b(face|specified|volume|sa)\b|^(current )?(death )?benefit( amount)?$|^amount$",
    ),
    "units": Meaning("number", f"{_NOW}((id |count )(of )?)?units( count| id| qty)?", maybe=r"(?<!per )\bunits\b"),
    "value_per_unit": Meaning("number", "(value|amount|face|face amount) per units|units (value|size|amount)"),
    "annual_premium": Meaning(
        "number",
        f"(current |base |gross |planned )?(annual (base |gross |planned )?premium|premium annual){_AMOUNT}",
        maybe=r"\bannual\b.*\bpremium\b(?! per| rate)|^(ap|gap)$",
    ),
    "modal_premium": Meaning(
        "number", f"(current |base |gross |planned )?((modal|mode|billing|periodic) premium|premium modal){_AMOUNT}"
    ),
    "unit_premium": Meaning("number", "(annual |gross )?premium (rate )?per units|(annual )?units premium"),
    "premium": Meaning(
        "number",
        f"(current |base |gross |planned |monthly |quarterly )?premium{_AMOUNT}",
        maybe=r"^(?!init|single|total|target|tgt).*\bpremium\b",
    ),
    "premium_mode": Meaning(
        "code",
        f"(billing |premium |payment |premium payment |payout )?(mode|frequency){_CODE}",
        maybe=r"\b(mode|frequency)\b",
    ),
    "paid_to_date": Meaning("date", "(premium )?paid to( date)?", maybe=r"\b(paid|billing) to\b|\bdue\b"),
    "status": Meaning(
        "code", f"(policy |coverage |premium |admin |current )?status{_CODE}", maybe=f"^(policy )?(st|state){_CODE}$"
    ),
    "policy_count": Meaning("number", "policy count|id of policies"),
    "term_end_date": Meaning("date", "(eti|extended term) (expiry|end)( date)?", maybe=r"\beti\b"),
    "pure_endowment": Meaning("number", f"pure endow(ment)?{_AMOUNT}", maybe=r"\bendow"),
    "paid_up_additions": Meaning("number", "paid up additions( face)?( amount)?"),
    "dividend_option": Meaning("code", f"{_DIVIDEND} option{_CODE}"),
    "dividend_deposits": Meaning("number", f"{_DIVIDEND} (account|(on )?deposits?)( balance)?{_AMOUNT}"),
    "loan_balance": Meaning("number", "(policy |current |total )?loan balance|(total )?indebtedness"),
    "loan_interest": Meaning("number", "(accrued |accr )?loan (accrued |accr )?interest( accrued| accr| amount)?"),
    "table_rating": Meaning("code", f"(substandard )?table( rating| id)?{_CODE}|substandard rating"),
    "flat_extra": Meaning("number", "flat extra( rate| per 1000)?"),
    "flat_extra_years": Meaning("age", "flat (extra )?(years|duration|period)"),
    "extra_premium": Meaning("number", "(annual )?extra premium", maybe=r"\b(extra|substandard|rating) premium"),
    "account_value": Meaning(
        "number", f"{_NOW}((account|fund) (value|balance)){_AMOUNT}", maybe=r"^(?!shadow).*\b(fund|account value)\b"
    ),
    "death_benefit_option": Meaning("code", f"death benefit option{_CODE}", maybe=r"^(benefit )?option( code)?$"),
    "shadow_account": Meaning(
        "number", "shadow (account|fund)( value| balance)?", maybe=r"^(?!.*premium).*\b(shadow|shdw|nlg|no ?lapse)"
    ),
    "cumulative_premium": Meaning("number", signs.NEVER, maybe=r"\b(cumulative|account) .*premium"),
    "guarantee_premium": Meaning("number", signs.NEVER, maybe=r"\b(guarantee|nlg|lapse|min\w*) .*premium"),
    "premiums_paid": Meaning("number", "total premiums? paid"),
    "adb_amount": Meaning("number", "(adb|accidental death( benefit)?) (face|amount|face amount)"),
    "adb_premium": Meaning("number", "(annual )?adb (annual )?premium"),
    "waiver_premium": Meaning("number", "(annual )?waiver (annual )?premium"),
    "disabled_date": Meaning("date", "disab(led|ility)? date", maybe=r"\bdisab|\bwaiver\b"),
    "annuity_payment": Meaning(
        "number",
        f"(annual |monthly |modal |periodic )?(annuity (payment|income|benefit)|payout|income){_AMOUNT}",
        maybe=r"^(annual |monthly |modal |periodic |gross )?(payment|benefit|annuity)( amount| payment)?$"
        "|^(annual|monthly) amount$",
    ),
    "first_payment_date": Meaning(
        "date",
        "(first payment|income start|annuity start|payout start) date",
        maybe=r"\bcommence|\b(first|start)\b.*\b(payment|benefit|income|payout)\b"
        r"|\b(payment|benefit|income|payout) (start|begin)",
    ),
    "joint_age": Meaning("age", "joint (annuitant )?issue age", maybe=r"\b(joint|second|contingent) .*age\b"),
    "joint_sex": Meaning("code", f"joint (annuitant )?sex{_CODE}", maybe=r"\b(joint|second|contingent) .*sex\b"),
    "death_date": Meaning("date", f"{_TRAIT}(death date|date (of )?death)"),
    "joint_death_date": Meaning("date", "joint (annuitant )?death date"),
    "credited_rate": Meaning("number", "(current )?(credited|cr|declared) (interest )?rate|current (interest )?rate"),
    "rate_guarantee_date": Meaning(
        "date", "(rate|interest) guarantee (end |expiry )?date", maybe=r"\bguarantee\b|\brenew"
    ),
    "coverage": Meaning(
        "code",
        f"(coverage|benefit|rider|phase|segment|component|record|rec) (sequence( id)?|id|type){_CODE}"
        f"|(base rider|base|rider|phase|coverage){_CODE}",
    ),
    "expiry_date": Meaning("date", f"{_OWN}(expiry|maturity|cease)( date)?"),
    "termination_date": Meaning("date", "(termination|term|lapse|surrender|cancel\\w*) date"),
    "valuation_date": Meaning("date", AS_OF),
    "product_name": Meaning("code", f"(plan|product) (description|name|type){_CODE}"),
}
"""The columns of the in-force, and some that tell of them: from `units` a face amount is derived, and so on."""

BONDS = {
    "asset_id": Meaning(
        "key", "cusip( id| identification)?|asset id", "(security|sec|bond) id|isin", r"\b(id|cusip)\b"
    ),
    "par": Meaning(
        "number",
        "(current )?par( value| amount)?|current face",
        "face( value| amount)?|principal( balance)?",
        r"\b(par|face|quantity|qty|notional)\b",
    ),
    "book_value": Meaning(
        "number",
        "(status |statutory )?book value|(statement|stmt) value|book adj(usted)? carrying value|bacv",
        "carrying value|amortized cost",
        r"\b(book|bv|carrying|amort\w*)\b",
    ),
    "coupon": Meaning(
        "number", "(current )?coupon( rate)?", "(interest|stated) rate|rate of interest", r"coupon|^rate"
    ),
    "maturity_date": Meaning("date", "(final |stated |stated contractual )?maturity( date)?", maybe=r"\bmaturity\b"),
    "rating": Meaning(
        "code",
        "(credit |pbr |composite )?rating|naic( designation| desig| rating| class)?( category)?",
        "(moodys?|moody s|s p|sp|fitch)( rating)?",
        r"\b(rating|naic|designation|quality)\b",
    ),
    "spread": Meaning("number", "oas|(option adj(usted)? )?spread", maybe=r"\b(spread|oas|sprd)\b"),
    "rating_modifier": Meaning("code", "naic (designation )?modifier"),
    "rating_symbol": Meaning("code", "svo symbol"),
    "repayment": Meaning("code", "repayment"),
    "purchase_treasury": Meaning("number", "purchase treasury"),
    "call_date": Meaning("date", "(first |next |nxt )?call date", "par call date", r"\bcall\b"),
    "call_price": Meaning("number", "(first |next |nxt )?call (price|px)"),
    "make_whole_spread": Meaning("number", "make whole (call )?spread"),
    "coupon_frequency": Meaning("code", "(coupon|cpn) freq(uency)?", "(payment|interest) frequency", r"\bfrequency\b"),
    "floating_index": Meaning("code", r"(float\w*|reset|reference) index", maybe=r"\bindex\b|^reference rate$"),
    "floating_margin": Meaning("number", r"(float\w*|reset|quoted) (margin|spread)", maybe=r"(?<!discount )\bmargin\b"),
    "first_reset_date": Meaning("date", r"first (reset|float\w*) date"),
    "coupon_cap": Meaning("number", "(coupon|rate|life|lifetime) cap", maybe="^cap( rate)?$"),
    "coupon_floor": Meaning("number", "(coupon|rate|life|lifetime) floor", maybe="^floor( rate)?$"),
    "base_psa": Meaning("number", "base psa", maybe=r"\bpsa\b"),
    "base_cpr": Meaning("number", "base cpr", maybe=r"\bcpr\b"),
    "loan_rate": Meaning("number", "loan rate", maybe=r"\bg?wac\b"),
    "loan_age": Meaning("number", "loan age", maybe=r"\bwala\b"),
    "asset_class": Meaning("code", f"(asset|security|sec|investment|instrument) (class|type|group){_CODE}"),
}

PERSONAL = r"\b(\w*name|ssn|tin|tax id|addr\w*|street|city|zip\w*|postal|phone|e ?mail)\b"
OF_ANOTHER = r"\b(owner|own|beneficiary|agent|agt|payor|payer|spouse|child|rider)\b"


@lru_cache(4096)
def spelt(heading: str) -> str:
    """
    >>> spelt("ANNLZD_PREM"), spelt("ISSDT"), spelt("Face Amt ($)")
    ('annual premium', 'issue date', 'face amount')
    """
    heading = re.sub(r"(?i)(?<![a-z\d])1st", "first ", without_unit(heading[:200]).replace("#", " no "))
    return " ".join(part for word in signs.words(heading).split() for part in _parts(word) or [word])


@lru_cache(4096)
def _parts(word: str) -> tuple[str, ...]:
    """The fewest known words that make up one such as `polno`. Empty if it is not made of them."""
    if known := SPELT_OUT.get(word) or InsuranceHeadings.short_forms.get(word):
        return (SPELT_OUT.get(known, known),)
    if (re.fullmatch(PERSONAL, word) and not word.endswith("name")) or len(word) > 30:
        return ()
    ways = [
        (SPELT_OUT[word[:cut]], *rest)
        for cut in range(2, len(word) - 1)
        if word[:cut] in SPELT_OUT and (rest := _parts(word[cut:]))
    ]
    return min(ways, key=len, default=())


def without_prefix(headings: list[str]) -> list[str]:
    """Spelt out, less the table's name that some systems put before every heading, as in `PM_POL_NO`."""
    starts = {re.split(r"[\W_]", heading)[0] for heading in headings if heading}
    parted = all(re.search(r"[\W_]\w", heading) for heading in headings if heading)
    cut = len(starts.pop()) + 1 if len(starts) == 1 and parted and len(headings) > 3 else 0
    return [spelt(heading[cut:]) for heading in headings]


_MEANINGS = (*INFORCE.values(), *BONDS.values())
_ANY_MEANING = re.compile("|".join(f"^({one.sure}|{one.usual})$|{one.maybe}" for one in _MEANINGS))


@lru_cache(4096)
def is_heading(cell: str) -> bool:
    """Whether a cell reads as a heading of an in-force or a bond list."""
    return len(cell) <= 60 and any(map(str.isalpha, cell)) and _ANY_MEANING.search(spelt(cell)) is not None
