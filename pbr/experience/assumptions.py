"""From a study to the rate tables of an assumption."""

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, ratio
from pbr.assumptions.mortality.credibility import buhlmann
from pbr.experience.grouping import Grouping, Key
from pbr.experience.study import Study

LEAST_LAPSE_EXPOSURE = 100


def company_multiples(deaths: Study, by: Grouping) -> pd.DataFrame:
    """A rate table of multiples of the expected table, by amount, with a last row for lives in no group.

    Each group's ratio is drawn towards the whole study's by its Bühlmann credibility. All are then scaled so that
    together they give the actual claims, since dividing pooled experience may not lower them (VM-20 §9.C.2).
    """
    sums, whole = deaths.sums(by), deaths.credibility().m
    sums = sums[sums["amount expected A"] > 0]
    actual, a, b, c = (sums[f"amount {name}"].to_numpy() for name in ("actual", *(f"expected {x}" for x in "ABC")))
    weight = np.array([buhlmann(*group) for group in zip(a, b, c, strict=True)])
    blended = weight * actual / a + (1 - weight) * whole
    names = [key.name for key in by]
    groups = sums.index.to_frame(index=False).assign(rate=blended * actual.sum() / (blended @ a))
    rest = pd.DataFrame([{**dict.fromkeys(names, ""), "rate": whole}])
    return pd.concat([groups, rest]).drop_duplicates(names)


def lapse_rates(lapses: Study) -> pd.DataFrame:
    """A rate table by plan and policy year, by amount, with no margin. A blank policy year serves all later ones."""
    sums = lapses.sums((Key("plan"), Key("policy_year")))
    years = np.arange(1, sums.index.get_level_values("policy_year").max() + 1)
    tables = []
    for plan, observed in sums.groupby(level="plan"):
        observed = observed.droplevel("plan").reindex(years, fill_value=0.0)
        band = _bands(observed["count exposure A"].to_numpy())
        lapsed, exposed = (
            np.bincount(band, observed[f"amount {name}"]).astype(float) for name in ("actual", "exposure A")
        )
        if exposed.any():
            rates = np.minimum(ratio(lapsed, exposed), 1.0)[band]
            tables.append(pd.DataFrame({"plan": plan, "policy_year": [*years, ""], "rate": [*rates, rates[-1]]}))
    return pd.concat(tables)


def _bands(exposure: Floats) -> Ints:
    """Policy years, pooled from the first until each band has enough exposure. A thin remainder joins the last."""
    band, closed, gathered = np.zeros(len(exposure), dtype=np.int64), 0, 0.0
    for year, exposed in enumerate(exposure):
        band[year], gathered = closed, gathered + exposed
        if gathered >= LEAST_LAPSE_EXPOSURE:
            closed, gathered = closed + 1, 0.0
    return np.minimum(band, max(closed - 1, 0))
