"""What every estimator is given, and what it returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pericard._arrays import Floats
from pericard.errors import OptionError
from pericard.geometry import Surface
from pericard.signals.components import noise_floor, sample_blocks


@dataclass(frozen=True, eq=False)
class Problem:
    """Find X from Y = A X + noise, where Y is known only up to a signal common to all leads.

    Attributes:
        transfer: A, (leads, vertices).
        signals: Y, (leads, samples).
        heart: The mesh of the vertices, if there is one.
    """

    transfer: Floats
    signals: Floats
    heart: Surface | None = None

    @property
    def samples(self) -> int:
        return self.signals.shape[1]

    @property
    def freedom(self) -> int:
        """The number of independent leads: the reference takes one."""
        return len(self.transfer) - 1

    def centred(self, values: Floats) -> Floats:
        """Remove what the choice of reference could change from (leads, k)."""
        return values - values.mean(axis=0)

    @cached_property
    def matrix(self) -> Floats:
        """The transfer, free of the reference."""
        return self.centred(self.transfer)

    @cached_property
    def components(self) -> Floats:
        """Principal components E M of the centred signals E M F^T, (leads, k), largest first.

        They have the signals' second moments, which is all that a linear estimator needs, so
        fitting costs one pass over the samples.
        """
        if self.samples <= len(self.signals):
            left, singular, _ = np.linalg.svd(self.centred(self.signals), full_matrices=False)
            return (left * singular)[:, : self.freedom]
        blocks = (self.centred(self.signals[:, block]) for block in sample_blocks(self.samples))
        power, left = np.linalg.eigh(sum(block @ block.T for block in blocks))
        return (left * np.sqrt(np.maximum(power, 0)))[:, ::-1][:, : self.freedom]

    def noise_floor(self) -> tuple[int, float]:
        """The rank of the signals, and the standard deviation of the white noise under them."""
        singular = np.linalg.norm(self.components, axis=0)
        rank, noise = noise_floor(singular, (self.freedom, self.samples))
        if rank == 0 and self.samples < self.freedom / 4:
            raise OptionError(
                f"The noise level cannot be told from {self.samples} samples. Give it as `noise`."
            )
        return rank, noise

    def mesh_for(self, purpose: str) -> Surface:
        """The heart mesh, for an estimator that cannot do without."""
        if self.heart is None:
            raise OptionError(
                f"{purpose} needs the heart mesh. Give Transfer(matrix, heart=surface) in place "
                "of the bare matrix."
            )
        return self.heart


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted estimator.

    Attributes:
        operator: (vertices, leads), applied to centred signals.
        parameters: What the estimator chose, by name.
    """

    operator: Floats
    parameters: dict[str, Any] = field(default_factory=dict)
