import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pericard as pc
from pericard.geometry import find_faults, octahedron_sphere, phantom_heart, radial_torso
from pericard.geometry.geodesics import geodesic_distances
from pericard.geometry.operators import stiffness


@pytest.mark.parametrize(
    ("divisions", "vertices", "triangles"), [(1, 6, 8), (4, 66, 128), (5, 102, 200)]
)
def test_octahedron_sphere_has_the_thesis_counts(divisions, vertices, triangles):
    sphere = octahedron_sphere(divisions, radius=0.06)
    assert (len(sphere.vertices), len(sphere.triangles)) == (vertices, triangles)
    np.testing.assert_allclose(np.linalg.norm(sphere.vertices, axis=1), 0.06)
    polar = np.unique(np.round(np.arccos(np.clip(sphere.vertices[:, 2] / 0.06, -1, 1)), 6))
    np.testing.assert_allclose(polar, np.linspace(0, np.pi, 2 * divisions + 1), atol=1e-5)
    assert not find_faults(sphere)


def test_radial_torso_has_the_given_radii(rng):
    radii = rng.uniform(140, 160, 102)
    np.testing.assert_allclose(np.linalg.norm(radial_torso(radii).vertices, axis=1), radii)
    with pytest.raises(pc.PericardError, match="nearest has 102"):
        radial_torso(radii[:100])


@given(st.integers(0, 1000), st.floats(0, 1))
def test_any_mixture_of_windings_comes_out_outward(seed, share):
    heart = phantom_heart(4)
    flip = np.random.default_rng(seed).random((len(heart.triangles), 1)) < share
    mixed = pc.Surface(heart.vertices, np.where(flip, heart.triangles[:, ::-1], heart.triangles))
    assert ((mixed.normals * (mixed.corners.mean(axis=1) - mixed.centre)).sum(axis=1) > 0).all()


def test_area_and_volume_approach_the_sphere():
    sphere = octahedron_sphere(24, 2.0, centre=(50, 0, 0))
    assert sphere.areas.sum() == pytest.approx(16 * np.pi, rel=2e-3)
    assert sphere.volume == pytest.approx(32 * np.pi / 3, rel=4e-3)


def test_surface_is_immutable_and_owns_its_arrays():
    vertices = octahedron_sphere(1).vertices.copy()
    surface = pc.Surface(vertices, octahedron_sphere(1).triangles)
    vertices[:] = 0
    assert surface.volume == pytest.approx(4 / 3)
    with pytest.raises(ValueError, match="read-only"):
        surface.vertices[0] = 1
    with pytest.raises(AttributeError):
        surface.vertices = vertices


@pytest.mark.parametrize(
    ("vertices", "triangles", "cause"),
    [
        (np.eye(3) * [1, np.nan, 1], [[0, 1, 2]], "NaN"),
        (np.eye(3), [[1, 2, 3]], "subtract 1"),
        (np.eye(3), [[0, 1, 1.5]], "whole numbers"),
        (np.eye(3), [[0, 1, 2, 0]], "three vertex indices"),
        (np.ones((3, 2)), [[0, 1, 2]], "x, y, z"),
        ([["a"] * 3] * 3, [[0, 1, 2]], "real numbers"),
    ],
)
def test_malformed_arrays_are_refused(vertices, triangles, cause):
    with pytest.raises(pc.PericardError, match=cause):
        pc.Surface(vertices, triangles)


def test_stiffness_has_the_spectrum_of_the_sphere():
    sphere = octahedron_sphere(12)
    scale = sphere.vertex_areas**-0.5
    levels = np.linalg.eigvalsh(scale[:, None] * stiffness(sphere).toarray() * scale)
    np.testing.assert_allclose(levels[:9], [0] + [2] * 3 + [6] * 5, rtol=0.015, atol=1e-9)


def test_geodesics_follow_great_circles():
    sphere = octahedron_sphere(14)
    exact = np.arccos(np.clip(sphere.vertices @ sphere.vertices[100], -1, 1))
    np.testing.assert_allclose(geodesic_distances(sphere, 100), exact, rtol=0.03, atol=1e-7)
