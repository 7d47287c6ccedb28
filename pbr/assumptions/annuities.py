"""The `[assumptions.annuities]` section. It stands apart so that reading the settings loads no kernel."""

from pbr.files.settings import Section
from pbr.tables.fields import Share


class AnnuityChoices(Section):
    """What the holders of deferred annuities do, besides surrendering."""

    free_withdrawal_use: Share = 0.0
    """The share of the free amount that is taken at the end of each contract year."""
    annuitization: Share = 0.0
    """The share of maturing contracts that take the plan's first guaranteed income, and not the fund."""
