"""The body as a volume conductor."""

import logging
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, one_of
from pericard.bem.bounded import BoundedSystem
from pericard.bem.layers import QUADRATURES, solid_angle_matrix
from pericard.bem.pericardial import PericardialSystem
from pericard.bem.transfer import Transfer
from pericard.geometry import Electrodes, Surface
from pericard.geometry.checks import find_faults, raise_first
from pericard.geometry.placement import Placement, place
from pericard.geometry.units import METRES_PER_UNIT, infer_unit

logger = logging.getLogger(__name__)


class Conductor:
    """A homogeneous torso around a heart. The surfaces are checked at once.

    Args:
        torso: The closed skin surface.
        heart: The closed pericardium inside it.
        unit: The length unit of the meshes; by default inferred from the torso's size.
        quadrature: "closed-form" for near triangles, or the thesis's "seven-point" throughout.
    """

    def __init__(
        self,
        torso: Surface,
        heart: Surface,
        *,
        unit: str | None = None,
        quadrature: str = "closed-form",
    ) -> None:
        self.quadrature = one_of(quadrature, QUADRATURES, "quadrature")
        self.torso = torso if torso.name else replace(torso, name="the torso")
        self.heart = heart if heart.name else replace(heart, name="the heart")
        raise_first(find_faults(self.torso, self.heart))
        self.unit = one_of(unit or infer_unit(torso), METRES_PER_UNIT, "length unit")
        if unit is None:
            logger.info("Lengths are taken as %s, from the size of the torso.", self.unit)

    def transfer(self, electrodes: Electrodes | ArrayLike | None = None) -> Transfer:
        """The transfer from pericardial potentials to electrodes, or to every torso vertex."""
        leads = self.place(electrodes)
        return Transfer(
            self._pericardial.transfer(leads.weights),
            heart=self.heart,
            torso=self.torso,
            electrodes=leads.electrodes,
            distances=leads.distances,
            unit=self.unit,
        )

    def double_layer_transfer(
        self, electrodes: Electrodes | ArrayLike | None = None, *, solver: str = "deflation"
    ) -> Floats:
        """Skin potential per unit jump of a double layer on the heart, (leads, heart vertices).

        The jump is the potential just outside minus just inside: the dipole density over the
        conductivity. Potentials have zero mean over the skin. `solver` is "deflation" or
        "pseudo-inverse".
        """
        leads = self.place(electrodes)
        layer = solid_angle_matrix(self.heart, self.torso.vertices, quadrature=self.quadrature)
        return leads.sample(BoundedSystem(self.torso, self.quadrature, solver).solve(-layer))

    def place(self, electrodes: Electrodes | ArrayLike | None) -> Placement:
        """Project electrodes onto the skin, and log how far from it they were."""
        if electrodes is None:
            return Placement()
        if not isinstance(electrodes, Electrodes):
            electrodes = Electrodes(np.asarray(electrodes))
        leads = place(electrodes, self.torso)
        assert leads.distances is not None
        logger.info(
            "%d electrodes lie a median of %.2g and at most %.2g %s from the skin.",
            len(electrodes),
            np.median(leads.distances),
            leads.distances.max(),
            self.unit,
        )
        return leads

    @cached_property
    def _pericardial(self) -> PericardialSystem:
        return PericardialSystem(self.torso, self.heart, self.quadrature)
