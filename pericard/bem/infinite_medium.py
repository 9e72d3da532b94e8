"""The field outside a closed surface in an infinite medium, from the potentials on it."""

import numpy as np

from pericard._arrays import Floats, one_of
from pericard.bem.layers import layer_matrices, solid_angle_matrix
from pericard.errors import GeometryError
from pericard.geometry import Surface


def outward_slope(surface: Surface, potentials: Floats) -> Floats:
    """The normal derivative just outside, (vertices, k), of a field that vanishes far away."""
    double, single = layer_matrices(surface, surface.vertices)
    double[np.diag_indices_from(double)] += 1 - double.sum(axis=1)
    return np.asarray(-np.linalg.solve(single, double @ potentials), dtype=float)


def continuation(surface: Surface, points: Floats, form: str = "general") -> Floats:
    """The map, (points, vertices), from potentials on the surface to those outside it.

    `form` is "general" (3-57), or for a sphere "mirror" (3-48), which needs no solve.
    """
    if one_of(form, ("general", "mirror"), "form") == "general":
        double, single = layer_matrices(surface, points)
        return -double - single @ outward_slope(surface, np.eye(len(surface.vertices)))

    vertices = surface.vertices
    fit = np.linalg.lstsq(np.c_[2 * vertices, np.ones(len(vertices))], (vertices**2).sum(axis=1))
    centre = fit[0][:3]
    radii = np.linalg.norm(vertices - centre, axis=1)
    if np.ptp(radii) > 0.01 * radii.mean():
        raise GeometryError(
            f"{surface.name} is no sphere, so it has no mirror source. Use the general form."
        )
    ratios = radii.mean() / np.linalg.norm(points - centre, axis=1, keepdims=True)
    mirrored = centre + ratios**2 * (points - centre)
    return ratios * solid_angle_matrix(surface, mirrored) - solid_angle_matrix(surface, points)
