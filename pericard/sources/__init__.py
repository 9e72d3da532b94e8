"""Heart sources and closed-form solutions."""

from pericard.sources import closed_forms
from pericard.sources.action_potentials import action_potentials
from pericard.sources.phantom_beat import phantom_beat

__all__ = ["action_potentials", "closed_forms", "phantom_beat"]
