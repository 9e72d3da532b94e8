"""The solid-angle and single-layer matrices of a surface (Damen, section 3.5)."""

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_points, one_of
from pericard.geometry import Surface

QUADRATURES = ("closed-form", "seven-point")


def layer_matrices(
    surface: Surface, points: ArrayLike, *, quadrature: str = "closed-form"
) -> tuple[Floats, Floats]:
    """Assemble the solid-angle matrix D and the single-layer matrix S (Damen, section 3.5).

    D has no unit, and its rows sum to 1 inside a closed surface and to 0 outside. At a vertex of
    the surface, the triangles that meet there add nothing to D. S has the unit of length.

    Args:
        surface: Carries a density that is linear on each triangle.
        points: (k, 3) observers, off the surface or at its vertices.
        quadrature: "closed-form" integrates near triangles exactly; "seven-point" uses
            the rule of Damen, eq. 3-60 to 3-66 throughout.

    Returns:
        D and S, each (k, vertices).

    Example:
        >>> sphere = pc.geometry.octahedron_sphere(4)
        >>> double, single = pc.bem.layer_matrices(sphere, [(0, 0, 0), (0, 0, 3)])
        >>> abs(double.sum(axis=1)).round(9)
        array([1., 0.])
    """
    observers = as_points(points, "points")
    double = np.zeros((len(observers), len(surface.vertices)), order="F")
    # Unlike zeros_like, this leaves the page faults to the threads that assemble.
    single = np.zeros(double.shape, order="F")
    assemble(surface, observers, quadrature, double, single)
    return double, single


def solid_angle_matrix(
    surface: Surface, points: ArrayLike, *, quadrature: str = "closed-form"
) -> Floats:
    """Assemble the matrix D of `layer_matrices` alone, in half the memory.

    Args:
        surface: Carries a density that is linear on each triangle.
        points: (k, 3) observers, off the surface or at its vertices.
        quadrature: "closed-form" or "seven-point", as for `layer_matrices`.

    Returns:
        (k, vertices) each vertex's share of the solid angle, over 4 pi.
    """
    observers = as_points(points, "points")
    double = np.zeros((len(observers), len(surface.vertices)), order="F")
    assemble(surface, observers, quadrature, double)
    return double


def assemble(
    surface: Surface, points: Floats, quadrature: str, double: Floats, single: Floats | None = None
) -> None:
    """Add D, and S if asked for, to Fortran-ordered arrays, which LAPACK then uses in place."""
    # Numba takes half a second to import, so it waits until there is something to assemble.
    from pericard._jit import in_blocks
    from pericard.bem.kernels import BLOCK, assemble_block

    closed_form = one_of(quadrature, QUADRATURES, "quadrature") == "closed-form"
    # Copies are writable whatever came in, so one compiled signature serves every call.
    arrays = surface.vertices.copy(), surface.triangles.copy(), points.copy()
    outputs = double.T, np.empty((0, 0)) if single is None else single.T
    in_blocks(
        lambda start, stop: assemble_block(*arrays, start, stop, closed_form, *outputs),
        len(points),
        BLOCK,
    )
