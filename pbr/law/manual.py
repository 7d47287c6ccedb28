"""The editions of the Valuation Manual that changed a rule."""

import datetime as dt

EDITION_OF_2026 = dt.date(2026, 1, 1)
