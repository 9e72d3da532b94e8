"""The body as a volume conductor."""

from functools import cached_property

from pericard._arrays import Floats, one_of
from pericard._memory import require_memory
from pericard.bem.bounded import BoundedSystem
from pericard.bem.layers import QUADRATURES, solid_angle_matrix
from pericard.bem.pericardial import PericardialSystem
from pericard.bem.transfer import Transfer
from pericard.geometry import Surface
from pericard.geometry.anatomy import Anatomy, Leads
from pericard.geometry.checks import raise_first
from pericard.geometry.placement import Placement


class Conductor:
    """A homogeneous torso around a heart. The surfaces are repaired and checked at once.

    Args:
        torso: The closed skin surface.
        heart: The closed pericardium inside it.
        unit: The length unit of the meshes; by default inferred from the torso's size.
        quadrature: "closed-form" for near triangles, or the thesis's "seven-point" throughout.
        close_holes: Whether to cap open surfaces.
        max_vertices: Coarsen any surface that has more. Results keep the original vertices.
    """

    def __init__(
        self,
        torso: Surface,
        heart: Surface,
        *,
        unit: str | None = None,
        quadrature: str = "closed-form",
        close_holes: bool = False,
        max_vertices: int | None = None,
    ) -> None:
        self.quadrature = one_of(quadrature, QUADRATURES, "quadrature")
        body = Anatomy(torso, heart, unit=unit, close_holes=close_holes, max_vertices=max_vertices)
        self._body, self.torso, self.heart, self.unit = body, body.torso, body.heart, body.unit
        require_room(body)
        raise_first(body.faults())

    def transfer(self, electrodes: Leads = None) -> Transfer:
        """The transfer from pericardial potentials to electrodes, or to every torso vertex."""
        leads, mesh = self._place(electrodes), self._body.pericardium
        rows = len(leads.electrodes or self.torso.vertices)
        require_memory(rows * len(self.heart.vertices), "The transfer matrix", "Give electrodes.")
        matrix = self._pericardial.transfer(leads.weights)
        repairs = {"torso": list(self._body.skin.steps), "heart": list(mesh.steps)}
        return Transfer(
            matrix @ mesh.from_original if mesh.steps else matrix,
            heart=self.heart,
            torso=self.torso,
            electrodes=leads.electrodes,
            distances=leads.distances,
            unit=self.unit,
            settings={"quadrature": self.quadrature, "repairs": repairs},
            working=(mesh, matrix) if mesh.steps else None,
        )

    def double_layer_transfer(
        self, electrodes: Leads = None, *, solver: str = "deflation"
    ) -> Floats:
        """Skin potential per unit jump of a double layer on the heart, (leads, heart vertices).

        The jump is the potential just outside minus just inside: the dipole density over the
        conductivity. Potentials have zero mean over the skin. `solver` is "deflation" or
        "pseudo-inverse".
        """
        leads, skin, mesh = self._place(electrodes), self._body.skin.surface, self._body.pericardium
        layer = solid_angle_matrix(mesh.surface, skin.vertices, quadrature=self.quadrature)
        return (
            leads.sample(BoundedSystem(skin, self.quadrature, solver).solve(-layer))
            @ mesh.from_original
        )

    def _place(self, electrodes: Leads) -> Placement:
        placement, faults = self._body.place(electrodes)
        raise_first(faults)
        return placement

    @cached_property
    def _pericardial(self) -> PericardialSystem:
        body = self._body
        return PericardialSystem(body.skin.surface, body.pericardium.surface, self.quadrature)


def require_room(body: Anatomy) -> None:
    """Refuse a body whose matrices would not fit in memory."""
    torso, heart = len(body.skin.surface.vertices), len(body.pericardium.surface.vertices)
    purpose = f"A torso of {torso} vertices with a heart of {heart}"
    require_memory((torso + heart) * (torso + 2 * heart), purpose)
