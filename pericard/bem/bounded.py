"""From the potential of a source in an infinite medium to its potential in the body (3-50)."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve, svd

from pericard._arrays import Floats, one_of
from pericard.bem.layers import solid_angle_matrix
from pericard.geometry import Surface

SOLVERS = ("deflation", "pseudo-inverse")


class BoundedSystem:
    """(I - D) phi = phi_inf on the skin, factorised once for any number of sources.

    The matrix annihilates constants, so phi is fixed by giving it zero mean over the skin.
    """

    def __init__(self, torso: Surface, quadrature: str, solver: str = "deflation") -> None:
        self._solver = one_of(solver, SOLVERS, "solver")
        self._torso, self._quadrature = torso, quadrature
        self._average = torso.vertex_areas / torso.areas.sum()

        matrix = solid_angle_matrix(torso, torso.vertices, quadrature=quadrature)
        matrix *= -1
        matrix[np.diag_indices_from(matrix)] -= matrix.sum(axis=1)
        if solver == "deflation":  # (3-83)
            matrix += self._average
            self._factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
        else:
            self._factors = svd(matrix, overwrite_a=True, check_finite=False)

    def solve(self, infinite_medium: Floats) -> Floats:
        """Skin potentials from infinite-medium ones, both (torso vertices, sources)."""
        if self._solver == "deflation":
            potentials = lu_solve(self._factors, infinite_medium, check_finite=False)
        else:
            left, singular, right = self._factors
            # Discretisation leaves the source just outside the matrix's range. A constant, which
            # drives no current, brings it back; then (3-86) inverts all but the zero pattern.
            offset = left[:, -1] @ infinite_medium / left[:, -1].sum()
            potentials = right[:-1].T @ (
                (left[:, :-1] / singular[:-1]).T @ (infinite_medium - offset)
            )
        return potentials - self._average @ potentials

    def interior(self, points: Floats, infinite_medium: Floats, potentials: Floats) -> Floats:
        """Potentials at points inside the body, from the solution on the skin."""
        boundary = solid_angle_matrix(self._torso, points, quadrature=self._quadrature)
        return infinite_medium + boundary @ potentials
