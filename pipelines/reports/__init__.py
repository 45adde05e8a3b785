"""The HTML report: a page for the fleet, and one for each household."""

from pipelines.reports.writing import rewrite_reports, write_index, write_reports, write_statements

__all__ = ["rewrite_reports", "write_index", "write_reports", "write_statements"]
