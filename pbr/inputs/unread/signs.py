"""The words by which extracts show a second life, an option on a bond, or a column of ours."""

import re
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Mask
from pbr.files.grid import Grid, distinct, key

NO = "0*|n|no|false"
NOTHING = re.compile(
    rf"{NO}|none|null|nan|nat|u|unk|unknown|(no)?(na)+|(nona)?(field)?notapplicable|s|single\w*|individual|no[nt]joint"
    r"|nc|no[nt]?call(able)?|bullet|(19000101|01011900|111900|18991230|17530101|00010101|99991231|12319999|9{2,8})0*"
)
"""What extracts put in a cell that does not apply, without its punctuation."""
COUNT_OF_LIVES = r"\b(lives|insureds)\b|\b(nbr|num\w*|no) (of )?(insd|insured)\b|\b(insd|insured|life) (count|cnt)\b"
SAMPLE = 1000
NEVER = "$^."


@dataclass(frozen=True)
class Sign:
    """Patterns for a heading or a cell, written as its `words`."""

    heading: str = NEVER
    unless: str = NEVER
    """Of the heading."""
    cell: str = NEVER
    """Under any heading, or only those that match `under`."""
    under: str = ""
    sure: bool = True
    """Whether it can hardly mean anything else, so that a row may be refused for it."""

    def names(self, heading: str) -> bool:
        """Whether the heading alone is a sign."""
        return bool(re.search(self.heading, words(heading))) and not re.search(self.unless, words(heading))

    def rows(self, grid: Grid, place: int) -> Mask:
        """Those in which the column says that the feature is there."""
        heading = words(grid.headings[place])
        named = re.search(self.heading, heading) is not None
        by_cell = self.cell != NEVER and re.search(self.under, heading) and (self.under or _is_worded(grid, place))
        if re.search(self.unless, heading) or not (named or by_cell):
            return np.zeros(len(grid.rows), dtype=bool)
        cells, which = distinct(grid.text(place))
        found = [_says_something(heading, cell) if named else re.search(self.cell, words(cell)) for cell in cells]
        return np.array(list(map(bool, found)), dtype=bool)[which]


_TRAIT = r"(iss(ue)? ?|risk ?)?(age|sex|gender|gndr|dob|birth\w*|date of birth|smok\w*|smkr?|tobacco|class|rating)"
_WHO = r"(insured|insd|ins|life|annuitant|annt?)"
_SECOND = r"(0?2|2 nd|two|ii|b|second|scnd|secondary|sec|other|co|addl|additional|j|jt|jnt?|cont|contingent)"
_SPOUSE = r"(spouse( s)?|sps?|partner)"
_UNDERWRITTEN = rf"({_WHO} ?{_TRAIT}|iss(ue)? ?age|(risk ?)?(class|rating)|smok\w*|smkr?|tobacco)"
"""A spouse's age or sex may be on file for a beneficiary, but these are kept only of an insured."""
_OF_THE_COVER = (
    r"\b(life|lives|insured|insd|cov|cover|coverage|cvg|plan|product|payout|annuity|form)\b"
    r"|^((pol|policy|contract|ins|insurance) )?(type|typ|kind|basis)( code| cd)?$"
)
OTHER_PEOPLE = r"owner|benef|agent|payor|payer"
_NO_SECOND_LIFE = rf"{OTHER_PEOPLE}|\bguar|\b(gtee|nlg)\b|\bcont (iss\w* )?(age|rating|class)"
_ON_A_RIDER = r"\b(rider|rdr|child\w*)\b"
SECOND_LIFE = (
    Sign(
        rf"joint|survivor|frasier|\b(jt|jnt|jls|jea|surv|j s)\b|to die|first death|{COUNT_OF_LIVES}"
        rf"|\b{_SECOND} ?({_WHO} ?)?{_TRAIT}\b|\b{_TRAIT} (of |{_WHO} )?{_SECOND}\b"
        rf"|\b{_SPOUSE} ?{_UNDERWRITTEN}\b|\b{_UNDERWRITTEN} (of )?{_SPOUSE}\b"
        r"|\b(second|2 nd|scnd|spouse|other|contingent) (insured|insd|life|annuitant)\b"
        r"|\b(insured|insd|annuitant) 0?2\b",
        unless=f"{_NO_SECOND_LIFE}|{_ON_A_RIDER}",
        cell=r"\b(last surv\w*|survivorship|(second|first|last|2 nd|1 st) to die)\b"
        r"|\bjoint ((and )?surv|(whole |universal |term )?(life|lives)|first|last|ul\b|wl\b)"
        r"|^(\d+ )?(j (and )?s|js|jls|sul|svul|siul)( \d+)*$",
    ),
    Sign(cell=r"^(j|jt|jnt)$", under=r"\b(life|ins\w*|cov\w*|cvg) (type|typ|basis|ind)\b"),
    Sign(cell="^joint$", under=_OF_THE_COVER, unless=f"{_NO_SECOND_LIFE}|{_ON_A_RIDER}"),
    Sign(
        rf"\b{_SPOUSE} ?{_TRAIT}\b|\b{_TRAIT} (of )?{_SPOUSE}\b",
        unless=rf"{_NO_SECOND_LIFE}|{_ON_A_RIDER}|\b(bank|tax|filing)\b",
        cell="^joint$",
        sure=False,
    ),
)
SECOND = rf"\b({_SECOND}|{_SPOUSE})\b"
OF_SECOND_INSURED = {
    "joint_smoker": Sign(r"smok|\bsmkr?\b|tobacco"),
    "joint_risk_class": Sign(r"\b(class|cls|uw)\b"),
    "joint_table_rating": Sign(r"\b(tbl|table|rtg|rating|sub ?(std|standard))\b|uninsurable"),
    "joint_flat_extra": Sign(r"\b(flat|flt|fe|extra|xtra)\b", unless=r"\b(years?|yrs?|dur\w*|prem\w*)\b"),
    "joint_flat_extra_years": Sign(r"\b(flat|flt|fe|extra|xtra)\b.*\b(years?|yrs?|dur\w*)\b"),
    "joint_death_date": Sign(r"\b(dod|died|dead|deceased)\b|\bdeath\b(?! ben)"),
}
"""Under a heading that is about a second life."""
SPOUSE = rf"\b{_SPOUSE}\b"
_OF_A_RIDER = r"(rider|rdr|amt|amount|face|units?|prem\w*|term|cov\w*|benefit)"
_NO_AMOUNT = r"owner|benefici|agent|payor|payer|\b(age|sex|gender|dob|birth\w*|name|date|dt|smok\w*|class)\b"
RIDERS = {
    "spouse_rider": Sign(
        rf"\b({_SPOUSE}|other insured|addl insured)\b.*\b{_OF_A_RIDER}\b|\b(rider|rdr)\b.*{SPOUSE}|\boir\b", _NO_AMOUNT
    ),
    "child_rider": Sign(
        rf"\b(child\w*|chld)\b.*\b{_OF_A_RIDER}\b|\b(rider|rdr) child|\bctr (rider|units?|face)\b", _NO_AMOUNT
    ),
    "accelerated_benefit": Sign(
        r"\b(ltc|ltcr|long term care|chronic|living benefits?|abr|accel\w*)\b", unless=r"\b(uw|underw\w*|terminal)\b"
    ),
    "term_rider": Sign(r"\b(term|trm) (ins\w* )?(rider|rdr)\b|\b(rider|rdr) (term|trm)\b", _NO_AMOUNT),
}
"""The plan's keys for riders, and the headings that show each. The first that a heading shows is taken."""
LIFE_ON_A_RIDER = Sign(rf"{_ON_A_RIDER}.*\b(age|sex|gender|dob|birth)", unless=r"\b(expir\w*|end|to|term\w*)\b")
CONVERTED = Sign(
    r"\bconverted\b|\b(term|group|from) conv(ersion)? (ind|indicator|flag)\b", unless=r"\b(sys\w*|admin\w*)\b"
)
TARGET_PREMIUM = Sign(r"\b(target|tgt|trgt) ?(prem\w*|prm)\b")
EXCESS_BUCKET = Sign(r"^(?=.*\b(shadow|shdw|nlg|no ?lapse)\b).*\b(excess|xs|(bucket|bkt|tier) ?(0?2|b))\b")
PREMIUM_THIS_YEAR = Sign(r"^(?=.*\bprem).*\b(ytd|pytd|(this|curr?|current|pol|policy) (year|yr))\b")
ORIGINAL_ISSUE = Sign(r"\borig\w* (term )?iss\w* (date|dt)\b")

_NOT_CALLABLE = r"\b(non|not) ?call(able)?( flag| ind\w*)?$"
_NOT_DENIED = r"(?<!non )(?<!not )(?<!no )(?<!capital )"
_BESIDE_A_CALL = r"(call|put|sink\w*|conv\w*|perp\w*|ext|par|at|next|american|european|bermudan|option|bond|\d+)"
_OF_A_BUSINESS = r"( [a-z]+)? (cent(er|re)s?|corp\w*|inc|co|company|ltd|llc|plc|enterprises|holdings|group)\b"
CALL = (
    Sign(
        r"\b(nxt|next|first|fst|par|is|mw)?call(s|able|ed|dt|date|px|prc|price|flag|ind|type)?\b|\bmake ?whole\b"
        r"|\b(optional|early|first|next|opt) (redemption|redemp|red)\b|\bredeemable\b",
        unless=rf"{_NOT_CALLABLE}|\bcapital call",
        cell=rf"{_NOT_DENIED}\b(callable|make whole|(par|next) call|call (date|price|option))\b|\b\d+ nc \d+\b"
        rf"|^({_BESIDE_A_CALL} )*call( {_BESIDE_A_CALL})*$",
    ),
    Sign(cell=r"^(0|n|no|f|false)$", under=_NOT_CALLABLE),
    Sign(cell=r"^c$", under=r"\bopt(ion)?\b"),
    Sign(
        cell=rf"{_NOT_DENIED}\bcall\b(?!{_OF_A_BUSINESS})",
        unless=rf"{_NOT_CALLABLE}|\b(capital call|industry|sector)",
        sure=False,
    ),
)
CALL_DATE = Sign(r"\b(\w*call|redemption) ?(date|dt)\b", unless=r"\b(make ?whole|mw|mwc|capital)\b")
OF_A_CALL = {"call_price": Sign(r"\b(\w*call|redemption) ?(px|prc|price|prem\w*|sched\w*)\b")}
OF_A_POOL = {
    "loan_rate": Sign(r"\b(g?wac|(gross|loan|note|mortgage) (coupon|cpn|rate))\b"),
    "loan_age": Sign(r"\b(wala|seasoning|(loan|pool) age)\b"),
}
OF_A_FLOATER = {
    "coupon_cap": Sign(r"\b(cap|ceiling|max\w* (coupon|cpn|rate))\b", unless=r"\b(market|mkt|gains?|structure)\b"),
    "coupon_floor": Sign(r"\b(floor|min\w* (coupon|cpn|rate))\b"),
    "first_reset_date": Sign(r"\b(first|1 st) (reset|float\w*)\b", cell=r"\bfix(ed)? (to )?(float\w*|frn)\b"),
}
"""Terms that have a default, and the other headings that they go by."""
PREPAYMENTS = Sign(
    r"\b(prepay\w*|psa|cpr|wac|wala)\b",
    unless=r"\badj",
    cell=rf"{_NOT_DENIED}\b([rc]?mbs|cmo|clo|abs|remic|pass ?thr(u|ough)|(mortgage|asset) backed"
    r"|gnma|(fnma|fhlmc) pool)\b",
)
FLOATING = Sign(
    r"\b(float\w*|frn|reset)\b|\b(coupon|cpn|rate|life\w*) (cap|floor)\b",
    unless=r"\badj",
    cell=rf"{_NOT_DENIED}\b(floating|floater|float|frn|sofr|(variable|var|adjustable) rate)\b",
)
EARLY_REDEMPTION = Sign(
    r"\b(worst|workout)\b|\bredemption (date|dt)\b|\boption(s|ality)?\b|\bbond char", unless=r"\badj"
)
OTHER_OPTIONS = Sign(
    r"\b(put(s|able|table)?|convertible|conversion|sink\w*)\b|\bpre ?refund",
    unless=r"\badj",
    cell=rf"{_NOT_DENIED}\b(put|putt?able|convertible|step ?up|inverse|(interest|principal) only|pac|tac"
    r"|pik|pay(ment)? in kind|inflation (linked|indexed))\b|^(step|stepped|tips)$|\d\d (io|po|z)$",
)
AMOUNTS = {
    "loan_balance": Sign(
        r"\b(loans?|ln|indebtedness)\b",
        unless=r"\b(rate|rt|date|dt|type|opt|option|method|basis|provision|max\w*|avail\w*)\b",
    ),
    "table_rating": Sign(r"\b(tbl|table) ?(rtg|rat\w+|no|num\w*)\b|\bsub ?(std|standard)\b|^(rating|rtg)$"),
    "flat_extra": Sign(r"\b(flat|flt) ?(extra|xtra|ext|x)\b"),
    "paid_up_additions": Sign(r"\bpuas?\b|\bpaid ?up add|\bdiv\w* add|\baddl? ins\b"),
    "dividend_option": Sign(r"\b(div|divd|dvd|dividends?) ?(opt\w*|election)\b"),
    "dividend_deposits": Sign(
        r"\b(div|divs|divd|dvd|dividends?) (on )?(dep\w*|accum\w*)\b|\baccum\w* (div|divs|dividends?)\b",
        unless=r"\b(rate|rt|date|dt)\b",
    ),
    "adb_amount": Sign(r"\badb\b|\baccident"),
    "waiver_premium": Sign(r"\bwaiver\b|\bwo?p\b"),
    "policy_count": Sign(r"\b(pol\w*|contracts?) (count|cnt|ct)\b|^(count|cnt|weight)$|\b(no|num\w*) (of )?pol"),
    "premium_mode": Sign(r"\b(mode|freq\w*)\b"),
    "paid_to_date": Sign(r"\b(paid|pd) ?(to|thru|through)\b|\bptd\b"),
    "status": Sign(r"\b(status|stat|sts)\b", unless=r"smok|smk|tobacco|marital|tax|agent|res|val|rate|int"),
    "death_benefit_option": Sign(r"\b(db|death ben\w*|dth ben\w*) ?opt\w*\b|\bdbo\b"),
    "smoker": Sign(r"\b(smok\w*|smkr?|tobacco|tob|nicotine)\b"),
    "death_date": Sign(
        r"\b(dod|deceased|died)\b|\b(death|dth) (date|dt|ind\w*|flag)\b|\b(date|dt) (of )?(death|dth)\b"
    ),
    "credited_rate": Sign(r"\b(cur\w*|cr\w*|declared|guar\w*|int\w*) (rate|rt)\b", unless=r"loan|\bval|\bstat|\btax"),
}
"""Columns of the in-force that have a default, and the other headings that they go by."""
FUND_TERMS = {
    "surrender_charge_by_policy": Sign(
        r"\b(surr\w*|sur) (charges?|chgs?|chrg)\b", unless=r"\b(rate|pct|period|years?|yrs?|date|dt|code|cd|table)\b"
    ),
    "withdrawals.scheduled": Sign(r"\b(sched\w*|syst\w*|planned|auto\w*) (withdraw\w*|wd|wdrl|wdl)\b"),
    "cvat": Sign(r"\bcvat\b", cell=r"^(cvat|cash value accumulation( test)?)$"),
    "planned_premium": Sign(r"\b(planned|billed) prem\w* (end|stop|cease|change)\b|\bprem\w* stop\b"),
}
"""Keys of universal life, and the words by which an extract shows that it needs one."""


def words(text: str) -> str:
    """In lower case, with a space between them, and between letters and figures."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).casefold()))


def sample(grid: Grid, place: int) -> list[str]:
    """The first cells that are not blank."""
    return [str(cell) for cell in grid.columns[place].take(np.flatnonzero(~grid.blank(place))[:SAMPLE]).to_pylist()]


def _says_something(heading: str, cell: str) -> bool:
    if key(cell) == "f":  # false, or female
        return re.search(r"sex|gender|gndr", heading) is not None
    if key(cell) == "s":  # single, or smoker
        return re.search(AMOUNTS["smoker"].heading, heading) is not None
    if re.search(COUNT_OF_LIVES, heading) and re.fullmatch(r"0*1([.,]0*)?|one", cell.casefold()):
        return False
    return NOTHING.fullmatch(key(cell)) is None


def _is_worded(grid: Grid, place: int) -> bool:
    """Whether the cells are words, and few enough to be kinds of something or a small file's descriptions."""
    cells = sample(grid, place)
    few = len(grid.rows) <= 50 * SAMPLE or len(set(cells)) <= SAMPLE // 10
    return few and any(re.search("[A-Za-z]", cell) for cell in cells)
