import numpy as np
import pytest
from scipy.integrate import dblquad

import pericard as pc
from pericard.bem import layer_matrices, solid_angle_matrix
from pericard.geometry import octahedron_sphere, phantom_torso

TRIANGLE = pc.Surface([[0, 0, 0], [1, 0.1, 0], [0.3, 0.8, 0.2]], [[0, 1, 2]])


def adaptive_quadrature(observer):
    corners, normal = TRIANGLE.corners[0], TRIANGLE.normals[0]

    def integrand(v, u, corner, double):
        # Duffy's map, which cancels the singularity at corner 0.
        hats = np.array([1 - u, u * (1 - v), u * v])
        spoke = hats @ corners - observer
        distance = np.linalg.norm(spoke)
        return u * hats[corner] * (spoke @ normal / distance**3 if double else 1 / distance)

    weights = np.empty((2, 3))
    for corner, vertex in enumerate(TRIANGLE.triangles[0]):
        weights[:, vertex] = [dblquad(integrand, 0, 1, 0, 1, (corner, d))[0] for d in (True, False)]
    return weights * 2 * TRIANGLE.areas[0] / (4 * np.pi)


@pytest.mark.parametrize(
    ("observer", "tolerance"),
    [
        ((0.4, 0.3, 0.4), 1e-8),
        ((0, 0, 0), 1e-8),
        ((1.5, 0.15, 0), 1e-8),
        ((1, 1, 2), 1e-4),
        ((9, 5, 7), 1e-7),
    ],
    ids=["near", "singular", "in line with an edge", "just far", "far"],
)
def test_weights_match_adaptive_quadrature(observer, tolerance):
    found = np.concatenate(layer_matrices(TRIANGLE, observer))
    np.testing.assert_allclose(found, adaptive_quadrature(observer), rtol=tolerance, atol=1e-14)


@pytest.mark.parametrize("quadrature", ["closed-form", "seven-point"])
def test_solid_angles_sum_to_one_inside_and_zero_outside(quadrature):
    torso = phantom_torso(8)
    for scale, total in ((0.1, 1), (0.99, 1), (1.01, 0), (30, 0)):
        matrix = solid_angle_matrix(torso, torso.vertices * scale, quadrature=quadrature)
        np.testing.assert_allclose(matrix.sum(axis=1), total, rtol=0, atol=1e-12)


def test_a_uniform_shell_has_a_constant_potential_inside():
    _, single = layer_matrices(
        octahedron_sphere(24, 2.0), [[0, 0, 0], [1, 1, 0], [0, 0, 2], [8, 0, 0]]
    )
    np.testing.assert_allclose(single.sum(axis=1), [2, 2, 2, 0.5], rtol=3e-3)
