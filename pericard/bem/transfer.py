"""The matrix from heart potentials to leads, with the geometry that it belongs to."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_floats, frozen
from pericard.errors import GeometryError, SignalError
from pericard.geometry import Electrodes, Surface
from pericard.signals import Signals, as_signals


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

    def forward(self, potentials: Signals | ArrayLike) -> Floats:
        """Potentials at the leads, (leads, samples), from (heart vertices, samples).

        A single map, (heart vertices,), gives (leads,). The voltage unit is kept.
        """
        signals = as_signals(potentials, name="heart potentials")
        signals = signals.fitted_to(self.matrix.shape[1], "heart vertices")
        if not np.isfinite(signals.values).all():
            row, sample = np.argwhere(~np.isfinite(signals.values))[0]
            raise SignalError(
                f"{signals.name} has NaN or infinite values, first in row {row} at sample "
                f"{sample} (counted from 0). Every heart vertex needs a potential."
            )
        single_map = not isinstance(potentials, Signals) and np.ndim(potentials) == 1
        return self.matrix @ (signals.values[:, 0] if single_map else signals.values)
