import numpy as np
import pytest
from pydantic import ValidationError

from pbr.assets.investing import Investing
from pbr.assets.segments import Assets
from pbr.reports.filing.strategies import strategies

TEN, THIRTY = {"rating": "Baa2", "years": 10}, {"rating": "A2", "years": 30}
CHANGING = [
    TEN | {"share": 0.6},
    THIRTY | {"share": 0.2},
    {"fund": "US", "share": 0.2},
    TEN | {"share": 0.25, "from_year": 3},
    {"rating": "Aaa", "years": 10, "share": 0.25, "from_year": 3},
    THIRTY | {"share": 0.5, "from_year": 3},
]


def strategy(alternative=False, **keys):
    return Assets.model_validate({"segments": {"S": keys}}).strategy("S", alternative=alternative)


def test_an_allocation_lasts_until_the_next_and_each_bond_keeps_its_own_credit():
    found = strategy(reinvestment=CHANGING)
    assert found.funds["US"].tolist() == [0.2, 0.2, 0.0]
    assert found.shares @ found.months / 12 == pytest.approx([15, 15, 20])
    for year, purchases in ((0, [TEN | {"share": 0.75}, THIRTY | {"share": 0.25}]), (2, CHANGING[3:])):
        alone = strategy(reinvestment=[each | {"from_year": 1} for each in purchases])
        held = found.shares[year] > 0
        assert found.spreads[held] == pytest.approx(alone.spreads)
        assert found.costs[held] == pytest.approx(alone.costs)


def test_the_guardrail_changes_only_the_credit_of_the_bonds():
    """§7.E.1.g: the same weighted average life, and equities are not affected."""
    keys = {"reinvestment": CHANGING, "target_duration": 9, "sell_first": ["equities", "longest"]}
    company, alternative = strategy(**keys), strategy(True, **keys)
    assert alternative.shares @ alternative.months == pytest.approx(company.shares @ company.months)
    assert (alternative.funds["US"] == company.funds["US"]).all()
    assert alternative.sell_first == company.sell_first == ("equities", "longest")
    assert (alternative.follows.spreads == company.spreads).all()
    blend = strategy(reinvestment=[{"rating": rating, "years": 10, "share": 0.5} for rating in ("A2", "Aa2")])
    assert np.array_equal(alternative.spreads[0], blend.spreads[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reinvestment": [TEN | {"from_year": 2}]}, "nothing for year 1"),
        ({"reinvestment": [TEN, TEN | {"from_year": 4, "share": 0.9}]}, "from year 4 add to 0.9"),
        ({"reinvestment": [{"fund": "US"}]}, "buys no bonds"),
        ({"reinvestment": [TEN | {"fund": "US"}]}, "its fund alone"),
        ({"reinvestment": [{"rating": "A2"}]}, "its rating and years"),
        ({"reinvestment": [TEN | {"share": 0.1}, {"fund": "HIGHYIELD", "share": 0.9}]}, "holds fixed income"),
        ({"target_duration": 8}, "two terms or more"),
        ({"sell_first": ["derivatives"]}, "never sold for cash"),
        ({"sell_first": "stocks"}, "Use bonds, callable"),
        ({"sell_first": ["shortest", "purchased"]}, "Nothing is left for 'purchased'"),
        ({"borrowing_limit": 0.1}, 'Set disinvestment = "borrow"'),
        ({"disinvestment": "borrow", "borrowing_limit": 1.0}, "less than 1"),
        ({"excess_borrowing_spread": 0.01}, "Give that too"),
    ],
)
def test_a_strategy_that_cannot_be_followed_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Investing.model_validate({"reinvestment": [TEN]} | keys)


def test_a_limit_warns_until_debt_past_it_has_a_price():
    keys = {"reinvestment": [TEN], "disinvestment": "borrow", "borrowing_limit": 0.1}
    (notice,) = Investing.model_validate(keys).strategy_notices("S")
    assert notice.warning and "borrows past its borrowing_limit" in str(notice)
    assert not list(Investing.model_validate(keys | {"excess_borrowing_spread": 0.0}).strategy_notices("S"))


def test_debt_that_carries_equities_is_warned_of():
    (notice,) = Investing.model_validate({"reinvestment": CHANGING, "disinvestment": "borrow"}).strategy_notices("S")
    assert notice.warning and "§7.E.2" in str(notice)
    assert not list(Investing.model_validate({"reinvestment": CHANGING}).strategy_notices("S"))


def test_the_filing_states_every_rule():
    keys = {"target_duration": [9, 8], "sell_first": ["equities", "longest"], "disinvestment": "borrow"}
    keys |= {"reinvestment": CHANGING, "borrowing_limit": 0.05, "excess_borrowing_spread": 0.02}
    rules = {topic: rule for _, topic, rule in strategies({"S": Investing.model_validate(keys)}).rows}
    assert rules["Purchases from year 1"].endswith("20% 30-year bonds rated A2; 20% equities in US")
    assert rules["Purchases from year 3"].startswith("25% 10-year bonds rated Baa2")
    assert rules["Target duration"].startswith("9, 8 years")
    assert rules["Order of sales"].startswith("Equities; then fixed-rate bonds, longest first; then")
    assert rules["Borrowing"].startswith("Up to 5%")
    assert rules["Cost of borrowing"].endswith("2.00% more past the limit")
