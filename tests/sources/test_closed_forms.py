import numpy as np

from pericard.geometry import octahedron_sphere
from pericard.sources.closed_forms import dipole_in_layered_spheres, dipole_in_sphere

DIRECTIONS = octahedron_sphere(3).vertices


def test_a_central_dipole_reads_three_times_its_infinite_medium_potential():
    found = dipole_in_sphere(0.2 * DIRECTIONS, (0, 0, 0), (0, 0, 1), radius=0.2, conductivity=0.5)
    np.testing.assert_allclose(found, 3 * DIRECTIONS[:, 2] / (4 * np.pi * 0.5 * 0.04), atol=1e-12)


def test_an_eccentric_dipole_is_harmonic_and_drives_no_current_through_the_skin():
    def field(points):
        return dipole_in_sphere(points, (0.3, 0.2, -0.4), (0.6, 0.8, 0.3))

    np.testing.assert_allclose(field(DIRECTIONS * 1.00001), field(DIRECTIONS * 0.99999), atol=1e-11)
    around = sum(field(0.9 * DIRECTIONS + 1e-3 * step) for step in np.r_[np.eye(3), -np.eye(3)])
    np.testing.assert_allclose(around / 6, field(0.9 * DIRECTIONS), atol=1e-10)


def test_layers_of_one_conductivity_are_one_sphere():
    dipole = (0.3, 0.4, 0.5), (1, 2, 3)
    layered = dipole_in_layered_spheres(
        DIRECTIONS, *dipole, radii=[0.5, 1, 0.9], conductivities=[1] * 3
    )
    np.testing.assert_allclose(layered, dipole_in_sphere(DIRECTIONS, *dipole), atol=1e-12)


def test_a_central_dipole_in_a_core():
    found = dipole_in_layered_spheres(
        [0, 0, 1], (0, 0, 0), (0, 0, 1), radii=[0.5, 1], conductivities=[3, 1]
    )
    np.testing.assert_allclose(found, 9 / (4 * np.pi * (3 + 2 + 2 * (3 - 1) * 0.5**3)))
