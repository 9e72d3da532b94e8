"""HTML files that lead with the answer, and work offline: of one result, or of a study."""

from pericard.viz.report.of_result import write_report

__all__ = ["write_report"]
