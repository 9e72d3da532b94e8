"""Biot and Savart's law for current dipoles and double layers. Everything is in SI."""

import numpy as np

from pericard._arrays import Floats
from pericard.geometry import Surface
from pericard.geometry.operators import triangle_means
from pericard.geometry.quadrature import surface_quadrature

MU_0_OVER_4_PI = 1e-7


def dipole_flux(point: Floats, positions: Floats, moments: Floats) -> Floats:
    """The flux density at one point of each dipole, (dipoles, 3)."""
    spokes = point - positions
    cubes = np.linalg.norm(spokes, axis=1, keepdims=True) ** 3
    return MU_0_OVER_4_PI * np.cross(moments, spokes) / cubes


def layer_flux(points: Floats, surface: Surface) -> Floats:
    """The flux density, (points, 3, vertices), per A/m of outward dipole density.

    The length unit cancels. It is a quadrature, good to about
    1e-4 beyond one triangle's size from the surface.
    """
    positions, moments, hats = surface_quadrature(surface)
    return np.array([dipole_flux(point, positions, moments).T @ hats for point in points])


def sharpened(surface: Surface, samples: Floats) -> Floats:
    """Vertex values, (n, k), with half of the flattening by linear interpolation undone.

    The volume currents cancel most of a source's own field, so small errors in them count. Plain
    interpolation makes them too weak and full compensation too strong, both at second order.
    """
    means = samples[surface.triangles].mean(axis=1)
    return samples + 0.375 * (samples - triangle_means(surface) @ means)
