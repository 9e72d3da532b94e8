"""A dipole under a plane, whose surface Laplacian is known, and the papers' two errors.

The plane is z = 0 with the dipole under its origin. As in the papers, the potential is p.R / R^3,
without the constant factor of the conductivity. Lengths are in any one unit.
"""

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_points
from pericard.errors import GeometryError

RADIAL = (0.0, 0.0, 1.0)


def dipole_potential(
    x: ArrayLike, y: ArrayLike, depth: float, moment: ArrayLike = RADIAL
) -> Floats:
    """The potential at x, y, which broadcast together."""
    along, squared, _ = _terms(x, y, depth, moment)
    return along / squared**1.5


def dipole_laplacian(
    x: ArrayLike, y: ArrayLike, depth: float, moment: ArrayLike = RADIAL
) -> Floats:
    """Its surface Laplacian: -6 / depth^4 above a radial dipole. The papers misprint the sign."""
    along, squared, upward = _terms(x, y, depth, moment)
    return (6 * upward * depth + along * (3 - 15 * depth**2 / squared)) / squared**2.5


def relative_error(estimate: ArrayLike, exact: ArrayLike) -> float:
    """The norm of the difference over that of the truth, wherever the estimate is not NaN."""
    found, true = _defined(estimate, exact)
    return float(np.linalg.norm(found - true) / np.linalg.norm(true))


def maximum_error(estimate: ArrayLike, exact: ArrayLike) -> float:
    """The largest absolute difference, wherever the estimate is not NaN."""
    return float(np.abs(np.subtract(*_defined(estimate, exact))).max())


def _terms(
    x: ArrayLike, y: ArrayLike, depth: float, moment: ArrayLike
) -> tuple[Floats, Floats, float]:
    if not 0 < depth < np.inf:
        raise GeometryError(
            f"The dipole must lie below the surface: give a depth above 0, not {depth}."
        )
    px, py, pz = as_points(moment, "moment")[0]
    u, v = np.asarray(x), np.asarray(y)
    return px * u + py * v + pz * depth, u**2 + v**2 + depth**2, pz


def _defined(estimate: ArrayLike, exact: ArrayLike) -> tuple[Floats, Floats]:
    found, true = np.broadcast_arrays(np.atleast_1d(estimate), np.asarray(exact))
    return found[~np.isnan(found)], true[~np.isnan(found)]
