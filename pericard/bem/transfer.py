"""The matrix from heart potentials to leads, with the geometry that it belongs to."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, Mask, as_floats, frozen
from pericard._cards import card
from pericard.bem.channels import kinds_of, require_kinds, require_potentials, with_kinds
from pericard.bem.settings import Settings, body_facts
from pericard.errors import GeometryError
from pericard.geometry import Compartment, Electrodes, Repaired, Surface, repair
from pericard.geometry.leads.electrodes import Footprint
from pericard.geometry.scanless.directions import as_direction
from pericard.geometry.scanless.orientation import axes_from_directions
from pericard.signals.derived import electrode_potentials
from pericard.signals.filters import LIMB_LEADS
from pericard.signals.matching import matched_by_label
from pericard.signals.recording import Signals, as_signals
from pericard.signals.units import POTENTIAL

# A row from potentials to a potential sums to 1, within this even if it is from elsewhere.
_ROW_SUM_TOLERANCE = 0.1
_AT_RIGHT_ANGLES = 0.7  # the largest cosine between the front and the head


@dataclass(frozen=True, eq=False, repr=False)
class Transfer:
    """A transfer matrix. `Conductor.transfer` makes one; wrap your own to give it a heart mesh.

    Attributes:
        matrix: (leads, heart vertices), without unit. A conductor's rows sum to 1.
        heart: The surface of the columns, as the user gave it.
        torso: The surface of the leads.
        electrodes: The leads as they were given; None if they are the torso's vertices.
        distances: (leads,) how far each electrode lay from the skin, in `unit`.
        unit: The length unit of the meshes: "m", "cm", "mm" or "um".
        compartments: Their working meshes and conductivities.
        settings: How the matrix was computed. Any mapping may be given, and keeps all its keys.
        working: If the heart was repaired: its working mesh, and the matrix on that.

    Example:
        >>> transfer = pc.Transfer([[0.75, 0.25], [0.5, 0.5]])
        >>> transfer.forward([4.0, 0.0])
        array([3., 2.])
    """

    matrix: Floats
    _: KW_ONLY
    heart: Surface | None = None
    torso: Surface | None = None
    electrodes: Electrodes | None = None
    distances: Floats | None = None
    unit: str | None = None
    compartments: Sequence[Compartment] = ()
    settings: Settings = field(default_factory=Settings)
    working: tuple[Repaired, Floats] | None = None

    def __post_init__(self) -> None:
        matrix = as_floats(self.matrix, "transfer matrix", GeometryError)
        if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
            raise GeometryError(
                "The transfer matrix must be leads by heart vertices, without NaN or infinity."
            )
        object.__setattr__(self, "matrix", frozen(matrix.view()))
        object.__setattr__(self, "settings", Settings.of(self.settings))
        columns = None if self.heart is None else self.heart.vertices
        for size, points, axis, what in (
            (matrix.shape[1], columns, "columns", "heart vertices"),
            (len(matrix), self.lead_positions, "rows", "leads"),
        ):
            if points is not None and len(points) != size:
                raise GeometryError(
                    f"The transfer matrix has {size} {axis}, but there are {len(points)} {what}. "
                    "Give the geometry that it was computed for."
                )

    def __repr__(self) -> str:
        return "Transfer({} leads, {} heart vertices)".format(*self.matrix.shape)

    def _repr_html_(self) -> str:
        leads, vertices = self.matrix.shape
        error = self.settings.estimated_error
        facts = {
            "Leads": f"{leads:,}",
            "Heart vertices": f"{vertices:,}",
            "Heart": self.heart.name if self.heart else "no mesh",
            "Torso": self.torso and self.torso.name,
            "Electrodes": self.electrodes and self.electrodes.name,
            **body_facts(self.settings, self.compartments),
            "Length unit": self.unit,
            "Error from coarsening": None if error is None else f"about {100 * error:.2g} %",
        }
        return card("Transfer from the heart to the leads", facts)

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The electrodes' labels, if they have any."""
        return tuple(self.electrodes.labels) if self.electrodes and self.electrodes.labels else None

    @property
    def lead_positions(self) -> Floats | None:
        """Where the leads are, (leads, 3), if that is known."""
        if self.electrodes is not None:
            return self.electrodes.positions
        return None if self.torso is None else self.torso.vertices

    @cached_property
    def kinds(self) -> tuple[str, ...] | None:
        """What each lead reads, "potential" or a ring's "laplacian"; None if all are ordinary."""
        return kinds_of(self.electrodes)

    @cached_property
    def unipolar(self) -> Mask:
        """Which leads are read against the reference, (leads,)."""
        return np.array([each is None or each.is_unipolar for each in self._footprints])

    @property
    def noise_gains(self) -> Floats:
        """Each lead's noise over that of one contact, (leads,)."""
        return np.array([1.0 if each is None else each.noise_gain for each in self._footprints])

    @property
    def _footprints(self) -> Sequence[Footprint | None]:
        return self.electrodes.footprints if self.electrodes else [None] * len(self.matrix)

    @cached_property
    def keeps_constants(self) -> bool:
        """Whether the rows sum to about 1, as they do from potentials to potentials."""
        return bool(np.abs(self.matrix.sum(axis=1) - self.unipolar).max() < _ROW_SUM_TOLERANCE)

    @cached_property
    def mesh(self) -> Repaired | None:
        """The heart as estimators see it: the working mesh, with the maps to and from it."""
        if self.working is not None:
            return self.working[0]
        return None if self.heart is None else repair(self.heart)

    @cached_property
    def working_matrix(self) -> Floats:
        """The matrix on the working mesh, (leads, working vertices)."""
        if self.working is not None:
            return self.working[1]
        return self.matrix @ self.mesh.to_original if self.mesh and self.mesh.steps else self.matrix

    def select(self, leads: ArrayLike) -> "Transfer":
        """Keep some of the leads.

        Args:
            leads: Their rows, counted from 0, or a mask of shape (leads,).

        Returns:
            The transfer to those leads, in that order.
        """
        rows = np.arange(len(self.matrix))[np.asarray(leads)]
        positions = self.lead_positions
        frame = self.torso.frame if self.torso else None
        electrodes = self.electrodes or (
            None if positions is None else Electrodes(positions, frame=frame)
        )
        return replace(
            self,
            matrix=self.matrix[rows],
            electrodes=electrodes.select(rows) if electrodes else None,
            distances=None if self.distances is None else self.distances[rows],
            working=self.working and (self.working[0], self.working[1][rows]),
        )

    def facing(
        self, front: str | ArrayLike | None = None, up: str | ArrayLike | None = None
    ) -> "Transfer":
        """Say which way the body faces, for every picture and report. Nothing is moved.

        Args:
            front: The direction of the breastbone in the meshes' coordinates: an axis, such as
                "-y", or three numbers.
            up: That of the head. Either may be given alone.

        Returns:
            A copy that knows this. Results from it do too, and files keep it.
        """
        given = {
            name: as_direction(direction, name).tolist()
            for name, direction in (("front", front), ("up", up))
            if direction is not None
        }
        if front is not None and up is not None:
            axes_from_directions(up, front)  # refuses two that are nearly parallel
        elif given:
            # An earlier direction stays only if it still fits.
            (new,) = given.values()
            other = "up" if up is None else "front"
            if abs(np.dot(new, self.settings.get(other) or np.zeros(3))) > _AT_RIGHT_ANGLES:
                given[other] = None
        return replace(self, settings=self.settings.updated(**given))

    def to_working(self, values: Floats) -> Floats:
        """Carry values from the user's heart to the working mesh.

        Args:
            values: (heart vertices, ...) in any unit.

        Returns:
            (working vertices, ...) in the same unit.
        """
        return self.mesh.from_original @ values if self.mesh and self.mesh.steps else values

    def to_original(self, values: Floats) -> Floats:
        """Carry values from the working mesh back to the user's heart.

        Args:
            values: (working vertices, ...) in any unit.

        Returns:
            (heart vertices, ...) in the same unit.
        """
        return self.mesh.to_original @ values if self.mesh and self.mesh.steps else values

    def forward(self, potentials: Signals | ArrayLike) -> Floats:
        """Compute what the leads read for given potentials on the heart.

        Args:
            potentials: (heart vertices, samples), or a single map, (heart vertices,).

        Returns:
            (leads, samples), or (leads,) for a single map, in the same voltage unit. Ring
            electrodes read that per the square of `unit`.
        """
        signals = as_signals(potentials, name="heart potentials")
        require_potentials(signals, "A transfer from the heart")
        if self.heart is not None:
            self.heart.require_order(f"the rows of {signals.name}")
        values = signals.fitted_to(self.matrix.shape[1], "heart vertices").complete()
        single_map = not isinstance(potentials, Signals) and np.ndim(potentials) == 1
        return self.matrix @ (values[:, 0] if single_map else values)

    def matched(self, recording: Signals) -> Signals:
        """Bring a recording into the order, the kinds and the length unit of the leads.

        Channels are matched by label if both sides have labels, and otherwise by order. Those of
        ring electrodes are marked as Laplacians, per the square of this transfer's `unit`. The
        standard limb leads become the potentials of electrodes labelled RA, LA and LL.

        Args:
            recording: (channels, samples). If it states its `kinds`, they must be what the
                electrodes read, except in channels that are bad or missing.

        Returns:
            (leads, samples) in the same voltage unit. A lead without a channel is flagged as bad.
        """
        ordered = self._in_lead_order(recording)
        kinds = self.kinds or (POTENTIAL,) * len(self.matrix)
        if self.lead_positions is None:
            # A bare matrix may have rows of any kind. Only one that sums to 1 is known for sure.
            reads_potential = np.abs(self.matrix.sum(axis=1) - 1) < _ROW_SUM_TOLERANCE
            require_kinds(ordered, kinds, known=reads_potential)
            return ordered
        require_kinds(ordered, kinds, known=np.full(len(kinds), True))
        return with_kinds(ordered, kinds, self.unit)

    def _in_lead_order(self, recording: Signals) -> Signals:
        if self.electrodes is not None and self.labels:
            if set(LIMB_LEADS) <= {label.upper() for label in self.labels}:
                recording = electrode_potentials(recording)
            return matched_by_label(recording, self.labels, self.electrodes.name)
        if self.electrodes is not None or self.torso is None:
            return recording.fitted_to(len(self.matrix), "electrodes")
        self.torso.require_order(f"without electrode positions the rows of {recording.name}")
        recording = recording.fitted_to(len(self.matrix), "torso vertices and no electrodes")
        off_skin = np.setdiff1d(np.arange(len(self.matrix)), self.torso.triangles)
        return replace(recording, bad_leads=[*recording.bad_leads, *off_skin])


def as_transfer(transfer: Transfer | ArrayLike) -> Transfer:
    """Wrap a plain matrix."""
    if isinstance(transfer, Transfer):
        return transfer
    return Transfer(as_floats(transfer, "transfer matrix", GeometryError))
