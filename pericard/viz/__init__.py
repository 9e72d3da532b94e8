"""Pictures."""

from pericard.viz.comparison import save_comparison

__all__ = ["save_comparison"]
