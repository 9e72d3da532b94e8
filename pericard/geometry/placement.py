"""Electrodes on the skin: each becomes a weighted sum of torso vertices."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from pericard._arrays import Floats
from pericard.geometry.electrodes import Electrodes
from pericard.geometry.projection import project
from pericard.geometry.surface import Surface


@dataclass(frozen=True, eq=False)
class Placement:
    """Leads on a torso. With no attribute set, every vertex is a lead.

    Attributes:
        electrodes: As they were given.
        weights: (leads, torso vertices).
        distances: (leads,) from each electrode to the skin.
    """

    electrodes: Electrodes | None = None
    weights: csr_array | None = None
    distances: Floats | None = None

    def sample(self, on_skin: Floats) -> Floats:
        """(leads, k) from (torso vertices, k)."""
        return on_skin if self.weights is None else self.weights @ on_skin


def place(electrodes: Electrodes, torso: Surface) -> Placement:
    """Project electrodes onto the skin, and interpolate there."""
    projection = project(torso, electrodes.positions)
    return Placement(electrodes, projection.weights, projection.distances)
