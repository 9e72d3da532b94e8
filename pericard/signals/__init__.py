"""Recordings, and their preparation for the inverse problem."""

from pericard.signals.recording import Signals, as_signals

__all__ = ["Signals", "as_signals"]
