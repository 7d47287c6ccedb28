"""The Analysis of Increase in Reserves: the annual statement's walk from one valuation to the next."""

from pbr.studies.close.increase.analysis import analyze_increase
from pbr.studies.close.increase.lines import LINES, MOVEMENTS, PRODUCT_LINES, product_line
from pbr.studies.close.increase.result import Increase

__all__ = ["LINES", "MOVEMENTS", "PRODUCT_LINES", "Increase", "analyze_increase", "product_line"]
