"""Concentric ring electrodes.

The mean potential on a circle of radius r is v + r^2 L / 4 + c_2 r^4 + ..., so n rings can cancel
all terms up to r^(2n) but the Laplacian L's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, positive, whole
from pericard.errors import GeometryError, OptionError, SignalError
from pericard.laplacian.plane import dipole_laplacian, dipole_potential
from pericard.signals.recording import Signals, as_signals

MOST_RINGS = 12


def ring_weights(rings: int) -> tuple[int, ...]:
    """The smallest whole weights on ring minus centre, for equally spaced thin rings.

    They are the first row of the inverse of the Vandermonde matrix in r^2, which is explicit.
    """
    squares = [ring**2 for ring in range(1, _checked(rings) + 1)]
    exact = [
        math.prod((Fraction(o, o - s) for o in squares if o != s), start=Fraction(1, s))
        for s in squares
    ]
    numbers = [int(weight * math.lcm(*(each.denominator for each in exact))) for weight in exact]
    return tuple(number // math.gcd(*numbers) for number in numbers)


def annulus(inner: float, outer: float) -> tuple[Floats, Floats]:
    """Points, (k, 2), and weights, (k,), for the mean over a disc, a ring or a circle."""
    nodes, weights = np.polynomial.legendre.leggauss(8 if outer > inner else 1)
    radii = np.sqrt(inner**2 + (outer**2 - inner**2) * (nodes + 1) / 2)
    points = np.outer(radii, np.exp(2j * np.pi * np.arange(32) / 32)).ravel()
    return np.c_[points.real, points.imag], np.repeat(weights / 64, 32)


@dataclass(frozen=True)
class RingDesign:
    """A central disc and rings around it, in any one length unit.

    Attributes:
        radii: Of the middle of each ring, increasing.
        widths: Of the rings: one for all, or one each.
        disc_radius: 0 for a point.
    """

    radii: Sequence[float]
    _: KW_ONLY
    widths: float | Sequence[float] = 0.0
    disc_radius: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "radii", tuple(np.ravel(self.radii).astype(float).tolist()))
        if np.size(self.widths) not in (1, _checked(len(self.radii))):
            raise GeometryError("Give one width for all rings, or one for each.")
        if not (np.diff(np.r_[0, self.radii]) > 0).all() or not np.isfinite(self.radii[-1]):
            raise GeometryError(f"The radii must be above 0 and increase, unlike {self.radii}.")
        gaps = np.diff(self.edges.ravel())
        if not ((gaps[::2] >= 0).all() and (gaps[1::2] > 0).all()):
            raise GeometryError(
                "The rings overlap each other or the disc, or a width is negative. Make them "
                "narrower."
            )

    @classmethod
    def equally_spaced(cls, rings: int, diameter: float) -> "RingDesign":
        """Thin rings around a point."""
        return cls(
            (
                np.arange(1, _checked(rings) + 1) * positive(diameter, "diameter") / (2 * rings)
            ).tolist()
        )

    @property
    def edges(self) -> Floats:
        """Inner and outer radius of the disc and of each ring, (1 + n, 2)."""
        half = np.divide(self.widths, 2)
        return np.r_[[[0, self.disc_radius]], np.c_[self.radii - half, self.radii + half]]

    @cached_property
    def weights(self) -> Floats:
        """The Laplacian from the disc's and the rings' potentials, (1 + n,), per length squared."""
        # Row j asks what the weights make of r^(2j): nothing, except 4 of r^2. It is solved in
        # fractions, since the matrix is too ill-conditioned for floats.
        squares = [[Fraction(edge) ** 2 for edge in pair] for pair in self.edges.tolist()]
        rows = [
            [sum(a**k * b ** (j - k) for k in range(j + 1)) / Fraction(j + 1) for a, b in squares]
            + [Fraction(4 * (j == 1))]
            for j in range(len(squares))
        ]
        for j in range(len(rows)):
            pivot = [entry / rows[j][j] for entry in rows[j]]
            rows = [[a - row[j] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
            rows[j] = pivot
        return np.array([float(row[-1]) for row in rows])

    @property
    def noise_gain(self) -> float:
        """The RMS noise of the Laplacian per unit of independent noise on each contact."""
        return float(np.linalg.norm(self.weights))

    def apply(self, signals: Signals | ArrayLike) -> Floats:
        """The Laplacian, (samples,), from the disc and the rings outward, (1 + n, samples), or
        from each ring minus the disc, (n, samples)."""
        count, recording = len(self.radii), as_signals(signals)
        values = recording.with_channels(count + 1).with_channels(count).complete()
        if len(values) not in (count, count + 1):
            raise SignalError(
                f"{recording.name} has {len(values)} channels. {count} rings need {count + 1} "
                f"with the disc first, or {count} differences."
            )
        return self.weights[1:] @ (values if len(values) == count else values[1:] - values[0])

    def read(self, potential: Callable[[Floats, Floats], Floats]) -> float:
        """The Laplacian that it measures at the origin of a potential(x, y) on the plane."""
        contacts = (annulus(*pair) for pair in self.edges)
        return float(self.apply([shares @ potential(*at.T) for at, shares in contacts])[0])

    def truncation_error(self, depth: float) -> float:
        """Its relative error above a radial dipole, without noise."""
        found = self.read(lambda x, y: dipole_potential(x, y, depth))
        return float(abs(found / dipole_laplacian(0, 0, depth) - 1))

    def noise_error(self, depth: float, noise: float) -> float:
        """Its relative RMS error there from `noise`, given as a share of the peak potential."""
        if not 0 <= noise < np.inf:
            raise OptionError(f"The noise must be a share of the peak potential, not {noise}.")
        return float(
            self.noise_gain * noise * dipole_potential(0, 0, depth) / -dipole_laplacian(0, 0, depth)
        )


def recommend_rings(diameter: float, depth: float, noise: float) -> int:
    """The number of equally spaced rings with the least total error; see `noise_error`."""
    designs = [RingDesign.equally_spaced(rings, diameter) for rings in range(1, MOST_RINGS + 1)]
    errors = np.array(
        [np.hypot(d.truncation_error(depth), d.noise_error(depth, noise)) for d in designs]
    )
    return 1 + int(np.argmax(errors <= max(errors.min(), 1e-9)))  # rounding is no reason for more


def _checked(rings: int) -> int:
    if whole(rings, "The number of rings") > MOST_RINGS:
        raise OptionError(
            f"{rings} rings are past the limit of {MOST_RINGS}: more add only noise and rounding."
        )
    return int(rings)
