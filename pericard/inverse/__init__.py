"""Estimators of heart potentials, the choice of their parameters, and scores."""

from pericard.inverse.scores import Scores, compare

__all__ = ["Scores", "compare"]
