"""The depth of a radial source from nine discs in a cross (Besio and Fasiuddin)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pericard._arrays import Floats, positive
from pericard.errors import GeometryError, SignalError
from pericard.laplacian.plane import dipole_potential
from pericard.laplacian.rings import annulus
from pericard.signals.recording import Signals, as_signals

_CROSS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


class DepthEstimate(NamedTuple):
    """The peaks of P5 and P9, the paper's verdict, and the depth; NaN outside the valid range."""

    p5: float
    p9: float
    verdict: str
    depth: float


@dataclass(frozen=True)
class NineDiscs:
    """A centre disc, four at `spacing` on the axes, and four at twice that. The paper's are in cm.

    Signals come in that order, (9, samples).
    """

    spacing: float = 1.0
    diameter: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.diameter <= positive(self.spacing, "spacing"):
            raise GeometryError("The discs overlap. Their diameter can be their spacing at most.")

    @property
    def valid_range(self) -> tuple[float, float]:
        """The depths that `estimate` reports. Deeper, the ratio of the peaks hardly changes."""
        return 0.25 * self.spacing, 4 * self.spacing

    @cached_property
    def crossing_depth(self) -> float:
        """Where the two peaks are equal."""
        return self._depth_at(1.0)

    def scan(self, depth: float, offsets: ArrayLike) -> Floats:
        """Each disc's mean potential, (9, k), at k `offsets` along x from above a dipole."""
        centres = self.spacing * np.r_[[[0, 0]], _CROSS, 2 * _CROSS]
        points, shares = annulus(0, self.diameter / 2)
        x, y = (centres[:, None] + points).transpose(2, 0, 1)[:, :, None]
        return dipole_potential(x + np.reshape(offsets, (-1, 1)), y, depth) @ shares

    def differences(self, signals: Signals | ArrayLike) -> tuple[Floats, Floats]:
        """P5 and P9, each (samples,)."""
        values = as_signals(signals).fitted_to(9, "discs").complete()
        centre, inner, outer = values[0], values[1:5].mean(axis=0), values[5:].mean(axis=0)
        return centre - inner, (centre + inner) / 2 - outer

    def estimate(self, signals: Signals | ArrayLike) -> DepthEstimate:
        """The depth from a recording in which the source passes under the centre."""
        p5, p9 = (float(np.abs(each).max()) for each in self.differences(signals))
        if not p5:
            raise SignalError("The discs all read the same, so there is no source to locate.")
        return DepthEstimate(p5, p9, "shallow" if p5 > p9 else "deep", self._depth_at(p9 / p5))

    def _depth_at(self, ratio: float) -> float:
        def excess(depth: float) -> float:
            p5, p9 = self.differences(self.scan(depth, 0))
            return float(p9[0] / p5[0] - ratio)

        low, high = self.valid_range
        return float(brentq(excess, low, high)) if excess(low) <= 0 <= excess(high) else np.nan
