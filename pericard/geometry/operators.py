"""Differential operators for functions that are linear on each triangle."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from pericard.geometry.surface import Surface


def gradient(surface: Surface) -> csr_array:
    """Surface gradient, (3m, n): row 3t + k is component k on triangle t, per length unit."""
    corners = surface.corners
    opposite_edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    slopes = np.cross(surface.normals[:, None], opposite_edges) / (2 * surface.areas[:, None, None])
    columns = np.repeat(surface.triangles, 3, axis=0)
    return csr_array(
        (slopes.transpose(0, 2, 1).ravel(), columns.ravel(), np.arange(0, columns.size + 1, 3)),
        shape=(len(columns), len(surface.vertices)),
    )


def stiffness(surface: Surface) -> csr_array:
    """Cotangent matrix K, (n, n), without unit: x.K.x is the integral of |grad x|^2."""
    slope = gradient(surface)
    return csr_array(slope.T @ diags_array(np.repeat(surface.areas, 3)) @ slope)
