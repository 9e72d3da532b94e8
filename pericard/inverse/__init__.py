"""Estimators of heart potentials, the choice of their parameters, activation times and scores."""

from pericard.inverse.activation import activation_times, earliest_site, recovery_times
from pericard.inverse.scores import Scores, compare

__all__ = ["Scores", "activation_times", "compare", "earliest_site", "recovery_times"]
