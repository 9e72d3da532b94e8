"""Which points lie inside a closed surface."""

import numpy as np

from pericard._arrays import Floats, Mask
from pericard.geometry.surface import Surface


def encloses(surface: Surface, points: Floats) -> Mask:
    """Whether the surface subtends a full solid angle at each of the points, (k, 3)."""
    corners = surface.corners.transpose(1, 0, 2)
    chunks = np.array_split(points, 1 + len(points) * len(surface.triangles) // 200_000)
    return np.concatenate([_solid_angles(corners, chunk) for chunk in chunks]) > 2 * np.pi


def _solid_angles(corners: Floats, points: Floats) -> Floats:
    """Van Oosterom and Strackee's formula, summed over the triangles."""
    a, b, c = corners[:, None] - points[:, None]
    ra, rb, rc = (np.sqrt(_dot(spoke, spoke)) for spoke in (a, b, c))
    denominator = ra * rb * rc + ra * _dot(b, c) + rb * _dot(c, a) + rc * _dot(a, b)
    return 2 * np.arctan2(_dot(a, np.cross(b, c)), denominator).sum(axis=1)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...j,...j->...", a, b)
