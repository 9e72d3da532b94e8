"""The body as a volume conductor."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_points, one_of
from pericard._cards import card
from pericard._constants import TRUNK_CONDUCTIVITY
from pericard._memory import require_memory
from pericard.bem.bounded import BoundedSystem
from pericard.bem.channels import require_potentials
from pericard.bem.closed_layer import closed_layer_field
from pericard.bem.coarse_transfer import (
    estimated_error,
    on_given_heart,
    refined_transfer,
    refines_skin,
    report,
)
from pericard.bem.field import Field
from pericard.bem.infinite_medium import continuation
from pericard.bem.isolation import FreeField, Isolation
from pericard.bem.layers import QUADRATURES
from pericard.bem.pericardial import PericardialSystem, outside_heart
from pericard.bem.point_sources import Dipoles, SkinCurrents, along_each_axis
from pericard.bem.settings import RepairOptions, Settings, body_facts
from pericard.bem.source import Source, require_clear, warn_of_unit_slip
from pericard.bem.transfer import Transfer
from pericard.errors import GeometryError
from pericard.geometry import Surface
from pericard.geometry.anatomy import Anatomy, Interface, Leads
from pericard.geometry.leads.placement import Placement
from pericard.geometry.mending.checks import raise_first
from pericard.geometry.mending.resolution import ACCURACY
from pericard.geometry.units import METRES_PER_UNIT
from pericard.signals.recording import Signals, as_signals


class Conductor:
    """A piecewise homogeneous body. Its surfaces are repaired and checked at once.

    Each of its two systems is factorised on first use, and then serves every later call.
    Surfaces and electrodes that declare another frame than the heart, RAS or LPS, are turned into
    the heart's. Results, and the positions of sources, are in that frame.

    Args:
        torso: The closed skin surface.
        heart: A closed surface inside it: the pericardium, or the ventricles with their epicardium
            and endocardium. Sources need none, and it does not affect them.
        compartments: Pairs of a closed surface and the conductivity inside it, in any order. A
            blood cavity may share its vertices with the endocardium.
        conductivity: That of the trunk, in S/m.
        unit: The length unit of the meshes; by default inferred from the torso's size.
        quadrature: "closed-form" for near triangles, or the thesis's "seven-point" throughout.
        close_holes: Whether to cap open surfaces.
        max_vertices: Coarsen any surface that has more, and no other, whatever the accuracy.
        accuracy: A body of more than 8,500 vertices is coarsened, for about this relative error
            in the leads' potentials. 0 keeps every vertex. Results are always on the original
            vertices, and a transfer's `settings` hold an estimate of its error.
        blood: A conductivity in S/m, such as 0.6, with which to fill the cavities of `heart`. They
            are found and capped from its mesh, unless they are among the compartments.

    Attributes:
        anatomy: The repaired meshes, and how they are nested.
        metres: The size of the length unit, in m.
        repairs: `close_holes` and `max_vertices`, as they were given.

    Example:
        >>> torso = pc.geometry.octahedron_sphere(6, radius=0.15)
        >>> heart = pc.geometry.octahedron_sphere(4, radius=0.06)
        >>> pc.Conductor(torso, heart).transfer()
        Transfer(146 leads, 66 heart vertices)
    """

    def __init__(
        self,
        torso: Surface,
        heart: Surface | None = None,
        *,
        compartments: Iterable[tuple[Surface, float]] = (),
        conductivity: float = TRUNK_CONDUCTIVITY,
        unit: str | None = None,
        quadrature: str = "closed-form",
        close_holes: bool = False,
        max_vertices: int | None = None,
        accuracy: float = ACCURACY,
        blood: float | None = None,
    ) -> None:
        self.quadrature = one_of(quadrature, QUADRATURES, "quadrature")
        self.repairs = RepairOptions(close_holes=close_holes, max_vertices=max_vertices)
        body = Anatomy(
            torso,
            heart,
            compartments=compartments,
            conductivity=conductivity,
            unit=unit,
            close_holes=close_holes,
            max_vertices=max_vertices,
            accuracy=accuracy,
            blood=blood,
        )
        self._adopt(body)

    def __repr__(self) -> str:
        sizes = " + ".join(str(len(each.vertices)) for each in self.anatomy.surfaces)
        return f"Conductor({sizes} vertices, in {self.unit})"

    def _repr_html_(self) -> str:
        meshes = {"Torso": self.torso, "Heart": self.heart}
        facts = {
            **{
                role: f"{each.name}, {len(each.vertices):,} vertices"
                for role, each in meshes.items()
                if each
            },
            **body_facts(self.settings, self.anatomy.compartments),
            "Length unit": self.unit,
        }
        return card("Conductor", facts)

    def _adopt(self, body: Anatomy) -> None:
        self.anatomy = body
        self.torso = body.torso
        self.heart = body.heart
        self.conductivity = body.conductivity
        self.unit = body.unit
        self.metres = METRES_PER_UNIT[body.unit]
        raise_first(body.faults())
        require_room(body)

    @classmethod
    def of(
        cls, transfer: Transfer, *, blood: float | None = None, original: bool = False
    ) -> "Conductor":
        """Rebuild the conductor that a transfer was computed for.

        Args:
            transfer: One that holds its torso and its heart.
            blood: A conductivity in S/m with which to fill the heart's cavities that have none.
            original: Whether its heart is the user's own mesh, and not the repaired one.

        Returns:
            The conductor, with the transfer's compartments and settings.
        """
        if transfer.torso is None or transfer.mesh is None:
            raise GeometryError("This needs the torso and the heart, not just a transfer matrix.")
        settings = transfer.settings
        # Cavities share their vertices with the working heart, so a coarsened one must stay.
        on_working = not original or bool(settings.accuracy and settings.max_vertices is None)
        body = Anatomy(
            transfer.torso,
            transfer.mesh.surface if on_working else transfer.heart,
            compartments=transfer.compartments,
            unit=transfer.unit,
            conductivity=settings.conductivity or TRUNK_CONDUCTIVITY,
            close_holes=bool(settings.close_holes),
            max_vertices=settings.max_vertices,
            accuracy=ACCURACY if settings.accuracy is None else settings.accuracy,
            working_organs=on_working,
            blood=blood,
        )
        if original and on_working and transfer.heart is not None:
            body.stand_for(transfer.heart, transfer.mesh, close_holes=bool(settings.close_holes))
        rebuilt = cls.__new__(cls)  # the constructor would coarsen the working meshes again
        rebuilt.quadrature = one_of(settings.quadrature or "closed-form", QUADRATURES, "quadrature")
        rebuilt.repairs = RepairOptions(
            close_holes=bool(settings.close_holes), max_vertices=settings.max_vertices
        )
        rebuilt._adopt(body)
        return rebuilt

    @property
    def settings(self) -> Settings:
        """How it computes, and how its meshes were mended."""
        body = self.anatomy
        heart_steps = body.pericardium.steps if body.heart else ()
        matters = body.coarsened_from or body.accuracy != ACCURACY
        return Settings.of(
            {
                "quadrature": self.quadrature,
                "conductivity": self.conductivity,
                **self.repairs,
                "repairs": {"torso": list(body.skin.steps), "heart": list(heart_steps)},
                **({"accuracy": body.accuracy} if matters else {}),
            }
        )

    def transfer(self, electrodes: Leads = None) -> Transfer:
        """Compute the transfer from potentials on the heart to the leads (Damen, eq. 3-53 to 3-76).

        Args:
            electrodes: On or near the skin; by default every torso vertex.

        Returns:
            The matrix, (leads, heart vertices), with the geometry that it belongs to.
        """
        body = self.anatomy
        mesh = body.pericardium
        leads = self.place(electrodes)
        rows = len(leads.electrodes or self.torso.vertices)
        require_memory(rows * mesh.to_original.shape[0], "The transfer matrix", "Give electrodes.")
        if leads.electrodes is not None and refines_skin(body, leads.electrodes):
            outer = outside_heart(body, body.interfaces)
            points = leads.electrodes.positions
            working = refined_transfer(outer, mesh.surface, points, self.quadrature)
        else:
            working = self._pericardial.transfer(leads.weights)
        matrix = self._on_given_heart(working)
        settings = self.settings
        if body.coarsened_from:
            error = estimated_error(body, matrix, leads.electrodes, self.quadrature)
            report(error, body.accuracy)
            settings = settings.updated(estimated_error=error)
        return Transfer(
            matrix,
            heart=self.heart,
            torso=self.torso,
            electrodes=leads.electrodes,
            distances=leads.distances,
            unit=self.unit,
            compartments=tuple(body.compartments),
            settings=settings,
            working=(mesh, working) if mesh.steps else None,
        )

    def double_layer_transfer(
        self, electrodes: Leads = None, *, solver: str = "deflation"
    ) -> Floats:
        """Compute the transfer from a double layer on the heart to the leads (Damen, eq. 3-58).

        The layer's strength is its jump: the potential just outside minus that just inside, which
        is the outward dipole density over the conductivity.

        Args:
            electrodes: On or near the skin; by default every torso vertex.
            solver: "deflation" (Damen, eq. 3-83) or "pseudo-inverse" (Damen, eq. 3-86).

        Returns:
            (leads, heart vertices) volts per volt of jump, against the mean over the skin.
        """
        leads = self.place(electrodes)
        if solver == "deflation":
            system = self.system
        else:
            system = BoundedSystem(self.anatomy.interfaces, self.quadrature, solver)
        heart = self._plain_heart()
        layer = partial(closed_layer_field, heart, quadrature=self.quadrature)
        free_field = self._isolation.applied(layer, heart.vertices)(system.nodes)
        if solver == "deflation":
            return self._from_heart(self.system.read(free_field, leads))
        return self._from_heart(leads.sample(system.solve(free_field)[system.skin]))

    def infinite_medium_transfer(
        self, electrodes: Leads = None, *, form: str = "general"
    ) -> Floats:
        """Compute the transfer from infinite-medium potentials on the heart to the leads.

        Like every field of a heart, the potentials must carry no net current.

        Args:
            electrodes: On or near the skin; by default every torso vertex.
            form: "general" (Damen, eq. 3-57), or "mirror" for a spherical heart (Damen, eq. 3-48).

        Returns:
            (leads, heart vertices) volts per volt, against the mean over the skin.
        """
        if self.anatomy.cavities:
            raise GeometryError(
                "Infinite-medium potentials need a heart that touches no compartment. Leave out "
                "the blood cavities."
            )
        free_field = continuation(self._plain_heart(), self.system.nodes, form)
        return self._from_heart(self.readings(free_field, electrodes))

    def simulate(self, *sources: Source, check_units: bool = True) -> Field:
        """Solve for the sum of some sources.

        Args:
            *sources: From `pericard.sources`. All have the same number of samples, or only one.
            check_units: Whether to warn of a source that is so small and so near the origin that
                it seems to be in another length unit.

        Returns:
            Their field, to be read on the skin, inside the body or, if magnetic, outside it.

        Example:
            A central dipole gives 3 p / (4 pi sigma R^2) at the pole of a sphere, here 0.5 mV.

            >>> body = pc.Conductor(pc.geometry.octahedron_sphere(10, radius=0.15))
            >>> field = body.simulate(pc.sources.Dipoles((0, 0, 0), (0, 0, 1e-5)))
            >>> field.at_electrodes([(0, 0, 0.15)]).in_unit("mV").values.round(1)
            array([[0.5]])
        """
        if frame := self.anatomy.frame:
            sources = tuple(source.in_frame(frame) for source in sources)
        for source in sources:
            require_clear(source, self._obstacles_to(source))
            if check_units:
                warn_of_unit_slip(source, self.anatomy.skin.surface, self.unit)
        return Field(self, self.system, sources)

    def inject(self, electrodes: Leads, currents: ArrayLike) -> Field:
        """Solve for currents into the skin.

        Args:
            electrodes: Where they enter; None for every torso vertex.
            currents: (electrodes, patterns) in A. Each pattern sums to zero.

        Returns:
            Their field, with one sample for each pattern.
        """
        skin = self.anatomy.skin.surface
        weights = self.place(electrodes).dense(len(skin.vertices))
        return Field(self, self.system, [SkinCurrents(skin, weights, currents)])

    def lead_field(self, positions: ArrayLike, electrodes: Leads = None) -> Floats:
        """Compute what the leads read of a unit dipole along each axis.

        Args:
            positions: (k, 3) of the dipoles, in the meshes' unit.
            electrodes: On or near the skin; by default every torso vertex.

        Returns:
            (leads, k, 3) in V per A m, against the mean over the skin.
        """
        places = as_points(positions, "positions")
        dipoles = Dipoles(*along_each_axis(places))
        require_clear(Dipoles(places, np.ones_like(places)), self.anatomy.interfaces)
        warn_of_unit_slip(dipoles, self.anatomy.skin.surface, self.unit)
        free_field = self.free_field_of(dipoles)(self.system.nodes)
        return self.readings(free_field, electrodes).reshape(-1, len(places), 3)

    def current_density(self, potentials: Signals | ArrayLike) -> Floats:
        """Compute the current density on the heart that goes with its potentials.

        One medium must surround the heart, so blood that touches it is refused.

        Args:
            potentials: (heart vertices, samples), in V unless they state another unit.

        Returns:
            (heart vertices, samples) along the outward normal, in A/m².
        """
        mesh = self.anatomy.pericardium
        conductivity = self.anatomy.conductivity_around(mesh.surface)
        for surface, inside in self.anatomy.compartments:
            if surface in self.anatomy.cavities and inside != conductivity:
                raise GeometryError(
                    "The current density needs one conductivity all around the heart, but "
                    f"{surface.name} touches it with {inside:g} S/m, against {conductivity:g} "
                    "elsewhere. Leave out the blood, or give the pericardium as the heart."
                )
        signals = require_potentials(as_signals(potentials), "The current density").in_unit("V")
        volts = signals.fitted_to(mesh.to_original.shape[0], "heart vertices").complete()
        slope = self._pericardial.slope(mesh.from_original @ volts) / self.metres
        return -conductivity * (mesh.to_original @ slope)

    def place(self, electrodes: Leads) -> Placement:
        """Project electrodes onto the skin, refusing any that are far from it or doubled.

        Args:
            electrodes: In the meshes' unit; None for every torso vertex.

        Returns:
            Each lead's weights on the working torso, and its distance from the skin.
        """
        placement, faults = self.anatomy.place(electrodes)
        raise_first(faults)
        return placement

    def readings(self, free_field: Floats, electrodes: Leads = None) -> Floats:
        """Compute what the leads read of sources that are given by their free fields.

        Args:
            free_field: (N, k) their potentials in V in an infinite medium of 1 S/m, at the
                vertices of the working torso and then of each compartment.
            electrodes: On or near the skin; by default every torso vertex.

        Returns:
            (leads, k) in V, against the mean over the skin.
        """
        return self.system.read(free_field, self.place(electrodes))

    def free_field_of(self, source: Source) -> FreeField:
        """Get the free field of a source, as `readings` needs it.

        Behind a poor conductor it is that of the isolated-problem approach of Hämäläinen and
        Sarvas, and otherwise the source's own.

        Args:
            source: Any source in the body.

        Returns:
            A function from points, (k, 3), to potentials in V at 1 S/m, (k, components).
        """
        free_field = partial(source.free_field, metres=self.metres)
        return self._isolation.applied(free_field, source.positions)

    @cached_property
    def _isolation(self) -> Isolation:
        return Isolation(self.anatomy.interfaces, self.quadrature)

    @cached_property
    def system(self) -> BoundedSystem:
        """The factorised system that all sources share."""
        return BoundedSystem(self.anatomy.interfaces, self.quadrature)

    @cached_property
    def _pericardial(self) -> PericardialSystem:
        heart = self.anatomy.pericardium.surface
        outer = outside_heart(self.anatomy, self.anatomy.interfaces)
        return PericardialSystem(outer, heart, self.quadrature)

    def _obstacles_to(self, source: Source) -> list[Interface]:
        """The interfaces that a source must keep clear of. A layer on the heart may touch blood."""
        body = self.anatomy
        if body.cavities and np.array_equal(source.positions, body.pericardium.surface.vertices):
            return [each for each in body.interfaces if each.surface not in body.cavities]
        return body.interfaces

    def _plain_heart(self) -> Surface:
        heart = self.anatomy.pericardium.surface
        if any(surface is heart for surface, _ in self.anatomy.compartments):
            raise GeometryError(
                "A source on the heart's surface needs one conductivity on both sides. Do not "
                "give the heart as a compartment too."
            )
        return heart

    def _from_heart(self, readings: Floats) -> Floats:
        """From readings per free field of the working heart, to potentials of the user's."""
        mesh = self.anatomy.pericardium
        return self._on_given_heart(self.anatomy.conductivity_around(mesh.surface) * readings)

    def _on_given_heart(self, matrix: Floats) -> Floats:
        mesh = self.anatomy.pericardium
        if self.heart is not None and mesh.surface in self.anatomy.coarsened_from:
            return on_given_heart(matrix, mesh, self.heart)
        return matrix @ mesh.from_original if mesh.steps else matrix


def require_room(body: Anatomy) -> None:
    """Refuse a body whose matrices would not fit in memory."""
    sizes = [len(surface.vertices) for surface in body.surfaces]
    purpose = f"A body with meshes of {' + '.join(map(str, sizes))} vertices"
    total = sum(sizes)
    on_heart = sizes[1] if body.heart else 0  # the heart has a single layer too
    require_memory(total * (total + on_heart), purpose)
