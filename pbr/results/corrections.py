"""The results that this release corrects, by which a store can say why it is no longer reproduced.

`docs/upgrading.md` describes each. A release that corrects more adds them here, under the next revision.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from pbr.notices import Notice

LIFE = r'"claims": '
TERM, UNIVERSAL = r'"product": "term"', r'"product": "\w*universal_life"'
GUARANTEE, VM20 = r'"secondary_guarantee": \{', r'"reinvestment": '
CORRECTIONS = {
    2: {
        "immediate payment of claims, poor blocks and the credit for YRT": LIFE,
        "lapses and profits after a level premium period": rf'{TERM}|"post_level": \{{',
        "the reserves and premiums of secondary guarantees": GUARANTEE,
        "the margin on Term-to-100 lapses": r'"term_to_100": (?!null)',
        "late and deferred universal life premiums": UNIVERSAL,
        "indexed life under AG 36, and its index year under way": r'"product": "indexed_universal_life"',
        "annuities' rates, windows and certain payments": r'"product": "(\w+_annuity|guaranteed_interest_contract)"',
        "PIMR, the netting of groups, and expenses on equities and loans": VM20,
        "debt at the end of a projection": r'"disinvestment": "borrow"',
        "the layout of some of the SOA's tables": r'"soa:(360[1-4]|225[2-4]|36[4689]|371|201[23]|2623)"',
    },
}
"""By revision: what is corrected, and a pattern that the stored settings match if it may reach them."""
REVISION = max(CORRECTIONS)


def corrected_since(attrs: Mapping[str, Any]) -> list[str]:
    """What may reach a store with these attributes, of all that was corrected after it was written."""
    settings, written = json.dumps(attrs["settings"]), attrs.get("revision", 1)
    later = (found for revision, found in CORRECTIONS.items() if revision > written)
    return [what for found in later for what, sign in found.items() if re.search(sign, settings)]


def outdated(attrs: Mapping[str, Any]) -> list[Notice]:
    if not (corrected := corrected_since(attrs)):
        return []
    fact = f"These results were stored before corrections that may reach them: {'; '.join(corrected)}."
    return [Notice("results_predate_corrections", fact, "Run the valuation again. See docs/upgrading.md.")]
