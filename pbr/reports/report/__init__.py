"""One self-contained HTML page on a valuation, for the actuary who must understand and sign it."""

from pbr.reports.report.page import write_report

__all__ = ["write_report"]
