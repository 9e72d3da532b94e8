"""Which points lie inside a closed surface."""

import numpy as np

from pericard._arrays import Floats, Mask
from pericard.geometry.surface import Surface

_PAIRS_AT_ONCE = 16_000  # of a point and a triangle; few enough to fit the cache


def encloses(surface: Surface, points: Floats) -> Mask:
    """Whether the surface subtends a full solid angle at each of the points, (k, 3)."""
    low, high = surface.vertices.min(axis=0), surface.vertices.max(axis=0)
    inside = ((low <= points) & (points <= high)).all(axis=1)
    boxed = points[inside]
    angles = np.zeros(len(boxed))
    for start in range(0, len(surface.triangles), _PAIRS_AT_ONCE):
        corners = surface.corners[start : start + _PAIRS_AT_ONCE].transpose(1, 0, 2)
        count = _PAIRS_AT_ONCE // corners.shape[1]
        for first in range(0, len(boxed), count):
            angles[first : first + count] += _solid_angles(corners, boxed[first : first + count])
    inside[inside] = angles > 2 * np.pi
    return np.asarray(inside)


def encloses_all(surface: Surface, points: Floats) -> bool:
    """Whether all the points, (k, 3), are inside. A few are tried first, as that often tells."""
    return bool(
        encloses(surface, points[:: 1 + len(points) // 8]).all() and encloses(surface, points).all()
    )


def _solid_angles(corners: Floats, points: Floats) -> Floats:
    """Van Oosterom and Strackee's formula, summed over the triangles."""
    a, b, c = corners[:, None] - points[:, None]
    ra, rb, rc = (np.sqrt(_dot(spoke, spoke)) for spoke in (a, b, c))
    denominator = ra * rb * rc + ra * _dot(b, c) + rb * _dot(c, a) + rc * _dot(a, b)
    return 2 * np.arctan2(_dot(a, np.cross(b, c)), denominator).sum(axis=1)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...j,...j->...", a, b)
