"""The matrix from heart potentials to leads, with the geometry that it belongs to."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_floats, frozen
from pericard.errors import GeometryError
from pericard.geometry import Electrodes, Surface
from pericard.signals.recording import Signals, as_signals


@dataclass(frozen=True, eq=False, repr=False)
class Transfer:
    """A transfer matrix. `Conductor.transfer` makes one; wrap your own to give it a heart mesh.

    Attributes:
        matrix: (leads, heart vertices), without unit. A conductor's rows sum to 1.
        heart: The surface of the columns.
        torso: The surface of the leads.
        electrodes: The leads as they were given; None if they are the torso's vertices.
        distances: (leads,) how far each electrode lay from the skin, in `unit`.
        unit: The length unit of the meshes: "m", "cm", "mm" or "um".
    """

    matrix: Floats
    _: KW_ONLY
    heart: Surface | None = None
    torso: Surface | None = None
    electrodes: Electrodes | None = None
    distances: Floats | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        matrix = as_floats(self.matrix, "transfer matrix", GeometryError)
        if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
            raise GeometryError(
                "The transfer matrix must be leads by heart vertices, without NaN or infinity."
            )
        if self.heart is not None and matrix.shape[1] != len(self.heart.vertices):
            raise GeometryError(
                f"The transfer matrix has {matrix.shape[1]} columns, but the heart has "
                f"{len(self.heart.vertices)} vertices. Give the mesh that it was computed for."
            )
        object.__setattr__(self, "matrix", frozen(matrix.view()))

    def __repr__(self) -> str:
        return "Transfer({} leads, {} heart vertices)".format(*self.matrix.shape)

    @property
    def keeps_constants(self) -> bool:
        """Whether the rows sum to about 1, as they do from potentials to potentials."""
        return bool(np.abs(self.matrix.sum(axis=1) - 1).max() < 0.1)

    @property
    def lead_positions(self) -> Floats | None:
        """Where the leads are, (leads, 3), if that is known."""
        if self.electrodes is not None:
            return self.electrodes.positions
        return None if self.torso is None else self.torso.vertices

    def forward(self, potentials: Signals | ArrayLike) -> Floats:
        """Potentials at the leads, (leads, samples), from (heart vertices, samples).

        A single map, (heart vertices,), gives (leads,). The voltage unit is kept.
        """
        signals = as_signals(potentials, name="heart potentials")
        signals = signals.fitted_to(self.matrix.shape[1], "heart vertices")
        values = signals.complete()
        single_map = not isinstance(potentials, Signals) and np.ndim(potentials) == 1
        return self.matrix @ (values[:, 0] if single_map else values)

    def matched(self, recording: Signals) -> Signals:
        """The recording, with one channel for each lead."""
        what = "torso vertices" if self.torso and not self.electrodes else "electrodes"
        return recording.fitted_to(len(self.matrix), what)


def as_transfer(transfer: Transfer | ArrayLike) -> Transfer:
    """Wrap a plain matrix."""
    if isinstance(transfer, Transfer):
        return transfer
    return Transfer(as_floats(transfer, "transfer matrix", GeometryError))
