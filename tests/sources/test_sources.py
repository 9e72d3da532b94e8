import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import lpmv

import pericard as pc
from pericard.geometry import octahedron_sphere, radial_torso
from pericard.geometry.spherical import solid_harmonics
from pericard.sources import Dipoles, DoubleLayer, Multipole, StringModel, dipole_coefficients

FAR = octahedron_sphere(3, 0.15).vertices


def potentials(source, points=FAR, metres=1.0):
    return source.free_field(points, metres) @ source.course


def test_solid_harmonics_are_legendre_functions(rng):
    points = rng.normal(size=(9, 3))
    r, azimuth = np.linalg.norm(points, axis=1), np.arctan2(points[:, 1], points[:, 0])
    expected = [
        (-1) ** m * r**n * lpmv(m, n, points[:, 2] / r) * wave(m * azimuth)
        for n in range(1, 7)
        for m in range(n + 1)
        for wave in (np.cos, np.sin)[: 1 + (m > 0)]
    ]
    np.testing.assert_allclose(solid_harmonics(points, 6).T, expected, rtol=1e-9)


def test_the_multipoles_of_an_eccentric_dipole_sum_to_it():
    position, moment = (0.02, -0.03, 0.01), (1, 2, 3)
    series = Multipole((0, 0, 0), dipole_coefficients(position, moment, 25))
    np.testing.assert_allclose(potentials(series), potentials(Dipoles(position, moment)), rtol=1e-9)


def test_a_flat_layer_points_where_it_is_told():
    square = pc.Surface([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], [[0, 1, 2], [0, 2, 3]])
    for sign in (1, -1):  # a face of a cube subtends a sixth of the sphere
        layer = DoubleLayer(square, 3.0, direction=(0, 0, sign))
        assert potentials(layer, np.array([[0, 0, 1.0]])).item() == pytest.approx(sign * 3 / 6)
    with pytest.raises(pc.PericardError, match="direction"):
        DoubleLayer(square, 1.0)


def test_a_closed_layer_on_its_own_surface_gives_the_outer_potential():
    sphere = octahedron_sphere(12)
    height = sphere.vertices[:, 2]
    np.testing.assert_allclose(
        potentials(DoubleLayer(sphere, height + 5), sphere.vertices)[:, 0], height / 3, atol=0.005
    )


def test_a_small_layer_has_the_magnetic_field_of_a_dipole():
    patch = pc.Surface(np.eye(3) * 0.1, [[0, 1, 2]])  # in mm
    layer, dipole = (
        DoubleLayer(patch, 2.0, direction=(1, 1, 1)),
        Dipoles(patch.centre, np.full(3, 1e-8)),
    )
    fluxes = [source.free_flux(FAR * 1000, 1e-3) @ source.course for source in (layer, dipole)]
    np.testing.assert_allclose(*fluxes, rtol=1e-5, atol=1e-20)


def test_a_paced_wave_moves_at_its_speed_and_is_positive_ahead():
    heart = octahedron_sphere(12, 50)
    times = pc.sources.paced_times(heart, 0, speed=2, start=5)
    assert (times[0], times[-1]) == pytest.approx((5, 5 + np.pi * 25), rel=0.01)
    beat = pc.sources.equivalent_double_layer(heart, times, times + 200, fall=3)
    ahead = potentials(beat, np.array([[0, 0, -500.0]]), 1e-3)[0]
    # Half way round, the front is a disc of the heart's radius.
    assert ahead[44] == pytest.approx(0.008 * (1 - 500 / np.hypot(500, 50)) / 2, rel=0.02)
    assert ahead[244] < 0 and abs(ahead[150]) < 1e-12


def test_the_string_model_has_the_phases_of_the_thesis():
    model = StringModel()
    np.testing.assert_allclose(model.phases, (15, 30, 61, 77), atol=0.5)
    assert np.flatnonzero(model.course.any(axis=0))[[0, -1]].tolist() == [1, 95]


def test_the_ribbons_have_the_moments_of_a_disc_and_a_cap():
    dipole = StringModel(density=1).multipole_coefficients(1)[0]
    # At 12 ms both septal ribbons are whole rings; at 85 ms only a cap on the left is still active.
    rings = np.pi * (0.024**2 - 0.006**2) - np.pi * (0.024**2 - 0.0186**2)
    assert dipole[12] == pytest.approx(-rings, rel=2e-3)
    assert dipole[85] == pytest.approx(np.pi * (0.06 * np.cos(2 * 0.037 / 0.06)) ** 2, rel=2e-3)


def test_its_multipole_series_matches_direct_integration(misfit):
    model = StringModel(
        centre=(5, 0, 9), unit="mm", axes=Rotation.from_rotvec([0.3, 1, 2]).as_matrix()
    )
    direct = potentials(model, FAR * 1000, 1e-3)
    errors = [
        misfit(
            potentials(Multipole((5, 0, 9), model.multipole_coefficients(n)), FAR * 1000, 1e-3),
            direct,
        )
        for n in (1, 4, 20)
    ]
    assert errors[0] > 0.2 > errors[1] and errors[2] < 1e-6
    sines = StringModel().multipole_coefficients(2)[[2, 5, 7]]
    np.testing.assert_allclose(sines, 0, atol=1e-18)


def test_missing_radii_are_filled_in(rng):
    x, y, z = octahedron_sphere(5).vertices.T
    radii = 150 + 20 * x * y + 30 * z**4 - 10 * y
    torso = radial_torso(np.where(rng.permutation(102) < 10, np.nan, radii))
    np.testing.assert_allclose(np.linalg.norm(torso.vertices, axis=1), radii)
    with pytest.raises(pc.PericardError, match="lower the order"):
        radial_torso(np.where(z < 0.5, np.nan, radii))
