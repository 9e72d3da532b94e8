"""Exact solutions for spheres centred on the origin, to check a model against. All in SI."""

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_points, one_of, positive
from pericard.errors import GeometryError


def dipole_in_sphere(
    points: ArrayLike,
    position: ArrayLike,
    moment: ArrayLike,
    *,
    radius: float = 1.0,
    conductivity: float = 1.0,
) -> Floats:
    """Potential in V of a current dipole in an insulated sphere, with zero mean on its surface.

    Args:
        points: (k, 3) in m, in or on the sphere.
        position: (3,) in m.
        moment: (3,) in A m.
        radius: In m.
        conductivity: In S/m.
    """
    x = as_points(points, "points") / positive(radius, "radius")
    y, p = as_points(position, "position")[0] / radius, as_points(moment, "moment")[0]
    if y @ y >= 1:
        raise GeometryError("The dipole must lie inside the sphere.")
    # The gradient over y of the Neumann function 1/|x - y| + 1/f - ln(1 - x.y + f).
    squared = (x**2).sum(axis=1)
    f = np.sqrt(1 - 2 * x @ y + squared * (y @ y))
    slope = (squared * (y @ p) - x @ p) / f
    direct = (x - y) @ p / np.linalg.norm(x - y, axis=1) ** 3
    reflected = -slope / f**2 + (x @ p - slope) / (1 - x @ y + f)
    return (direct + reflected) / (4 * np.pi * positive(conductivity, "conductivity") * radius**2)


def concentric_gain(order: ArrayLike, ratio: float, *, source: str = "potential") -> Floats:
    """Skin potential per unit of a spherical harmonic on a concentric heart.

    Args:
        order: Harmonic orders n >= 1. Each stands for 2n + 1 equal singular values.
        ratio: Heart radius over torso radius.
        source: What the harmonic describes: the actual "potential" on the heart, its
            "infinite-medium" potential (7-16), or the jump across a "double-layer" (7-15).
    """
    n = np.asarray(order, dtype=float)
    factors = {
        "potential": (2 * n + 1) / (n + (n + 1) * ratio ** (2 * n + 1)),
        "infinite-medium": (2 * n + 1) / n,
        "double-layer": 1.0,
    }
    return ratio ** (n + 1) * factors[one_of(source, factors, "source")]
