"""The field between a pericardium with known potentials and the insulated skin (3-53 to 3-76)."""

import numpy as np
from scipy.linalg import blas, lu_factor, lu_solve
from scipy.sparse import csr_array

from pericard._arrays import Floats
from pericard.bem.layers import layer_matrices, solid_angle_matrix
from pericard.geometry import Surface


class PericardialSystem:
    """Green's identity collocated on torso T and heart P, with the flux q on P eliminated.

        K_TT phi_T - K_TP phi_P - S_TP q = 0
        K_PT phi_T - K_PP phi_P - S_PP q = 0

    K is the solid-angle matrix, with the diagonal that lets a constant potential solve both rows.
    Every step overwrites its input, and all go through SciPy's BLAS: NumPy has a second thread
    pool, which would spin on the same cores.
    """

    def __init__(self, torso: Surface, heart: Surface, quadrature: str) -> None:
        k_tt = solid_angle_matrix(torso, torso.vertices, quadrature=quadrature)
        k_pt = solid_angle_matrix(torso, heart.vertices, quadrature=quadrature)
        k_tp, s_tp = layer_matrices(heart, torso.vertices, quadrature=quadrature)
        k_pp, s_pp = layer_matrices(heart, heart.vertices, quadrature=quadrature)
        k_tt[np.diag_indices_from(k_tt)] -= k_tt.sum(axis=1) - k_tp.sum(axis=1)
        k_pp[np.diag_indices_from(k_pp)] += k_pt.sum(axis=1) - k_pp.sum(axis=1)

        single = lu_factor(s_pp, overwrite_a=True, check_finite=False)
        flux_from_torso = lu_solve(single, k_pt, overwrite_b=True, check_finite=False)
        flux_from_heart = lu_solve(single, k_pp, overwrite_b=True, check_finite=False)
        del single, s_pp
        reduced = blas.dgemm(-1.0, s_tp, flux_from_torso, 1.0, k_tt, overwrite_c=True)
        self._drive = blas.dgemm(-1.0, s_tp, flux_from_heart, 1.0, k_tp, overwrite_c=True)
        self._factors = lu_factor(reduced, overwrite_a=True, check_finite=False)

    def transfer(self, leads: csr_array | None = None) -> Floats:
        """Heart potentials to `leads`, (k, torso vertices), or else to every torso vertex."""
        if leads is not None and leads.shape[0] < self._drive.shape[1]:
            adjoint = lu_solve(self._factors, leads.toarray().T, trans=1, check_finite=False)
            return blas.dgemm(1.0, adjoint, self._drive, trans_a=True)
        matrix = lu_solve(self._factors, self._drive, check_finite=False)
        return matrix if leads is None else leads @ matrix
