"""Multipoles from skin potentials (chapter 6)."""

import numpy as np

from pericard._arrays import Floats
from pericard.bem import Conductor
from pericard.bem.bounded import free_field_matrix
from pericard.geometry.quadrature import surface_quadrature
from pericard.geometry.spherical import expansion_weights, harmonic_slopes
from pericard.sources.multipoles import multipole_fields


def multipole_operator(conductor: Conductor, centre: Floats, order: int, method: str) -> Floats:
    """The map from potentials at all torso vertices to coefficients, (N (N + 2), vertices).

    "surface-integral" is (3-10); "least-squares" fits the infinite-medium potentials on the skin.
    Both take the torso as homogeneous.
    """
    body, metres = conductor.anatomy, conductor.metres
    skin = body.skin.surface
    if method == "surface-integral":
        points, elements, hats = surface_quadrature(skin)
        slopes = harmonic_slopes((points - centre) * metres, elements * metres**2, order)
        operator = body.conductivity * (slopes * expansion_weights(order)).T @ hats
    else:
        fields = multipole_fields((skin.vertices - centre) * metres, order)
        norms = np.linalg.norm(fields, axis=0)
        free = free_field_matrix(body.interfaces[:1], conductor.quadrature)
        operator = (np.linalg.pinv(fields / norms) / norms[:, None]) @ free
    return operator @ body.skin.from_original
