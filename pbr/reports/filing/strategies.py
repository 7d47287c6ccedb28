"""Each segment's modeled investment strategy, in words (VM-31 §3.D.6)."""

from collections.abc import Iterator, Mapping

from pbr.assets.investing import Investing, Purchase
from pbr.results.assets import LABELS
from pbr.results.printing.table import PrintedTable

ORDERS = {"shortest": "fixed-rate bonds, shortest first", "longest": "fixed-rate bonds, longest first"}


def strategies(segments: Mapping[str, Investing]) -> PrintedTable:
    rows = [[name, topic, text] for name, segment in segments.items() for topic, text in _described(segment)]
    note = (
        "The alternative strategy buys bonds of the same terms, in the same shares, rated half A2 and half Aa2. "
        "Equities, derivatives, sales and limits are as in the company's."
    )
    return PrintedTable("The company's modeled strategy (VM-20 §7.E)", ["Segment", "Topic", "Rule"], rows, [note])


def _described(segment: Investing) -> Iterator[tuple[str, str]]:
    for year, purchases in segment.allocations.items():
        yield f"Purchases from year {year}", "; ".join(_bought(each) for each in purchases if each.share)
    if targets := segment.target_duration:
        by_year = f"{', '.join(f'{each:g}' for each in targets)} years" + " by year, and then the last" * (
            len(targets) > 1
        )
        yield "Target duration", f"{by_year}. New bonds lean to the shortest or longest term; none is sold to reach it."
    first = [ORDERS.get(sale) or _of_class(sale) for sale in segment.sell_first]
    order = "; then ".join([*first, f"the same share of every {'other ' * bool(first)}asset but derivatives"])
    yield "Order of sales", order[0].upper() + order[1:]
    if segment.disinvestment == "sell":
        yield "Borrowing", "Only once nothing is left to sell"
    elif segment.borrowing_limit is None:
        yield "Borrowing", "Without limit. Assets are sold only at the end, to repay it."
    else:
        limit = f"Up to {100 * segment.borrowing_limit:g}% of the assets' market value"
        yield "Borrowing", f"{limit}, and past that only once nothing is left to sell"
    base = "The highest yield that new bonds could have" if targets else "The yield of new bonds"
    cost = f"{base}, plus {segment.borrowing_spread:.2%}"
    if segment.borrowing_limit is not None:
        cost += f", and {segment.excess_borrowing_spread or 0.0:.2%} more past the limit"
    yield "Cost of borrowing", cost


def _of_class(name: str) -> str:
    label = LABELS[name].lower()
    return f"starting {label}" if name == "bonds" else label


def _bought(purchase: Purchase) -> str:
    what = f"equities in {purchase.fund}" if purchase.fund else f"{purchase.years}-year bonds rated {purchase.rating}"
    return f"{100 * purchase.share:g}% {what}"
