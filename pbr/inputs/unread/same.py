"""Whether an unread column is so plainly one of ours that mapping it may be suggested.

A heading that speaks of loans may hold their interest, and one that speaks of a mode, the modal premium. So every word
of it must be one that our own column could go by.
"""

import re

from pbr.files.grid import Grid, key
from pbr.inputs.unread.signs import sample, words

ANY_COLUMN = "pol|policy|cur|curr|current|of"
AMOUNT = "amt|amount|tot|total"
CODE = "cd|code"
DATE = "date|dt"
WHOLE_HEADINGS = {
    "loan_balance": f"loans?|ln|indebtedness|bal|balance|outstanding|os|{AMOUNT}",
    "table_rating": "tbl|table|rtg|rating|sub|std|standard|substd|substandard|mult|multiple|factor",
    "flat_extra": "flat|flt|extra|xtra|ext|x|rate|rt",
    "paid_up_additions": f"puas?|paid|up|paidup|adds?|additions|div|dividend|face|{AMOUNT}",
    "dividend_option": f"div|divd|dvd|dividends?|opt|option|election|{CODE}",
    "dividend_deposits": f"divs?|divd|dvd|dividends?|on|dep|deposits?|accum\\w*|bal|balance|{AMOUNT}",
    "adb_amount": f"adb|accidental|death|ben|benefit|face|{AMOUNT}",
    "waiver_premium": "waiver|wo?p|ann|annual|yearly|prem|premium",
    "policy_count": "policies|contracts?|count|cnt|ct|no|num|number",
    "premium_mode": f"mode|freq|frequency|bill|billing|pay|payment|pmt|prem|premium|{CODE}",
    "paid_to_date": f"paid|pd|to|thru|through|ptd|prem|premium|{DATE}",
    "status": f"status|stat|sts|contract|{CODE}",
    "death_benefit_option": f"db|death|dth|ben|benefit|opt|option|dbo|{CODE}",
    "smoker": f"smoker|smoking|smkr?|tobacco|tob|nicotine|ind|flag|status|use|{CODE}",
    "death_date": f"dod|death|dth|{DATE}",
    "credited_rate": "cr|credit|credited|crediting|declared|int|interest|rate|rt",
}
NEEDED = {"waiver_premium": r"\b(ann|annual|yearly)\b", "credited_rate": r"\b(cr|declared)"}
"""Without such a word it may be a modal premium, or the guaranteed rate."""
NOT_FLAGS = (
    "loan_balance",
    "table_rating",
    "flat_extra",
    "paid_up_additions",
    "dividend_deposits",
    "adb_amount",
    "waiver_premium",
)
FLAG = re.compile(r"0*[01](\.0*)?|y|n|yes|no|true|false")
MODE = re.compile(r"0*(1|2|4|12)|[^\W\d]+")


def is_surely(ours: str, grid: Grid, place: int) -> bool:
    heading = words(grid.headings[place])
    if not all(re.fullmatch(f"{ANY_COLUMN}|{WHOLE_HEADINGS[ours]}", word) for word in heading.split()):
        return False
    if not re.search(NEEDED.get(ours, ""), heading):
        return False
    cells = set(sample(grid, place))
    if ours == "premium_mode":  # 1 and 12 alone may count months
        codes = {key(cell).lstrip("0") for cell in cells}
        return all(MODE.fullmatch(cell.strip()) for cell in cells) and not codes <= {"1", "12"}
    return ours not in NOT_FLAGS or not all(FLAG.fullmatch(cell.strip().casefold()) for cell in cells)
