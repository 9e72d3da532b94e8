"""The surfaces of one body: repaired, checked against each other, and given a unit."""

import logging
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import as_points, one_of
from pericard.geometry.checks import Fault, find_faults
from pericard.geometry.electrodes import Electrodes, VertexElectrodes
from pericard.geometry.placement import Placement, place
from pericard.geometry.repairs import Repaired, repair
from pericard.geometry.surface import Surface
from pericard.geometry.units import METRES_PER_UNIT, infer_unit

logger = logging.getLogger(__name__)

Leads = Electrodes | VertexElectrodes | ArrayLike | None


class Anatomy:
    """See `Conductor` for the arguments. Each repair is logged.

    Attributes:
        torso: The user's torso; `skin` holds its working mesh.
        heart: The user's heart; `pericardium` holds its working mesh.
        unit: Their length unit.
    """

    def __init__(
        self,
        torso: Surface,
        heart: Surface,
        *,
        unit: str | None = None,
        close_holes: bool = False,
        max_vertices: int | None = None,
    ) -> None:
        def mended(surface: Surface) -> Repaired:
            repaired = repair(surface, close_holes=close_holes, max_vertices=max_vertices)
            for step in repaired.steps:
                logger.info("%s: %s.", surface.name, step)
            return repaired

        self.torso, self.heart = _named(torso, "the torso"), _named(heart, "the heart")
        self.skin, self.pericardium = mended(self.torso), mended(self.heart)
        self.unit = one_of(unit or infer_unit(torso), METRES_PER_UNIT, "length unit")
        self._unit_given = unit is not None
        if unit is None:
            logger.info("Lengths are taken as %s, from the size of the torso.", self.unit)

    @property
    def meshes(self) -> list[Repaired]:
        """Every working mesh."""
        return [self.skin, self.pericardium]

    def faults(self) -> list[Fault]:
        """What is still wrong with the working meshes."""
        return find_faults(self.skin.surface, self.pericardium.surface, any_size=self._unit_given)

    def place(self, electrodes: Leads) -> tuple[Placement, list[Fault]]:
        """Put electrodes on the working torso, or else take each of the user's vertices."""
        if electrodes is None:
            return Placement(weights=self.skin.to_original if self.skin.steps else None), []
        if isinstance(electrodes, VertexElectrodes):
            electrodes = electrodes.on(self.torso)
        elif not isinstance(electrodes, Electrodes):
            electrodes = Electrodes(as_points(electrodes, "electrodes"))
        placement, faults = place(electrodes, self.skin.surface)
        if placement.distances is not None and not faults:
            logger.info(
                "%d electrodes lie a median of %.2g and at most %.2g %s from the skin.",
                len(electrodes),
                *np.percentile(placement.distances, [50, 100]).round(9),
                self.unit,
            )
        return placement, faults


def _named(surface: Surface, name: str) -> Surface:
    return surface if surface.name else replace(surface, name=name)
