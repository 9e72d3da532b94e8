import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import pericard as pc
from pericard.geometry import octahedron_sphere, phantom_electrodes, phantom_heart, phantom_torso
from pericard.sources.closed_forms import concentric_gain, dipole_in_sphere

DIPOLES = [((0.47, 0.01, 0.03), (0, 0, 1)), ((0.6, 0.1, 0.2), (0.6, 0.8, 0))]


def eccentric_errors(level, quadrature, misfit):
    torso = octahedron_sphere(5 * level)
    heart = octahedron_sphere(4 * level, 0.5, centre=(0.45, 0, 0))
    transfer = pc.Conductor(torso, heart, quadrature=quadrature).transfer()
    return [
        misfit(
            transfer.forward(dipole_in_sphere(heart.vertices, *d)),
            dipole_in_sphere(torso.vertices, *d),
        )
        for d in DIPOLES
    ]


def test_eccentric_spheres_converge_at_second_order(misfit):
    errors = np.array([eccentric_errors(level, "closed-form", misfit) for level in (1, 2, 4)])
    assert (errors[-1] <= [0.0011, 0.0014]).all()
    np.testing.assert_allclose(np.polyfit(np.log([1, 2, 4]), np.log(errors), 1)[0], -2, atol=0.15)


def test_seven_points_throughout_give_the_reference_errors(misfit):
    np.testing.assert_allclose(
        eccentric_errors(2, "seven-point", misfit), [0.0057, 0.0092], rtol=0.02
    )


@pytest.mark.parametrize("source", ["potential", "double-layer"])
def test_concentric_spheres_have_the_closed_form_singular_values(source):
    torso, heart = octahedron_sphere(17), octahedron_sphere(17, 0.5)
    conductor = pc.Conductor(torso, heart)
    matrix = (
        conductor.transfer().matrix if source == "potential" else conductor.double_layer_transfer()
    )
    root = np.sqrt(torso.vertex_areas)
    singular = np.linalg.svd(root[:, None] * matrix / root, compute_uv=False)
    orders = np.repeat([1, 2, 3, 4], [3, 5, 7, 9])
    first = 1 if source == "potential" else 0  # only the potential passes on a constant
    np.testing.assert_allclose(
        singular[first:][:24], concentric_gain(orders, 0.5, source=source), rtol=0.025
    )


def test_deflation_and_pseudo_inverse_agree(misfit):
    conductor = pc.Conductor(phantom_torso(7), phantom_heart(4))
    deflated = conductor.double_layer_transfer()
    assert misfit(conductor.double_layer_transfer(solver="pseudo-inverse"), deflated) < 1e-12
    np.testing.assert_allclose(deflated.sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize("count", [5, 150])
def test_electrode_rows_interpolate_the_full_transfer(count):
    torso = phantom_torso(6)
    conductor = pc.Conductor(torso, phantom_heart(4))
    full = conductor.transfer().matrix
    some = conductor.transfer(torso.corners[:count].mean(axis=1) + 2 * torso.normals[:count])
    np.testing.assert_allclose(some.matrix, full[torso.triangles[:count]].mean(axis=1), atol=1e-12)
    np.testing.assert_allclose(some.matrix.sum(axis=1), 1, atol=1e-12)
    np.testing.assert_allclose(some.distances, 2)


@given(
    st.integers(0, 1000),
    st.sampled_from([1e-3, 0.1, 1, 1e3]),
    st.sampled_from(["closed-form", "seven-point"]),
)
def test_the_description_of_the_geometry_does_not_matter(seed, scale, quadrature):
    rng = np.random.default_rng(seed)
    rotation, shift = Rotation.random(rng=rng), rng.normal(0, 500, 3)

    def moved(points):
        return (rotation.apply(points.copy()) + shift) * scale

    def scrambled(surface):
        order = rng.permutation(len(surface.vertices))
        triangles = rng.permuted(rng.permutation(np.argsort(order)[surface.triangles]), axis=1)
        return pc.Surface(moved(surface.vertices[order]), triangles), order

    torso, heart, points = phantom_torso(6), phantom_heart(4), phantom_electrodes(5, 3).positions
    expected = pc.Conductor(torso, heart, quadrature=quadrature).transfer(points).matrix
    (torso, _), (heart, order) = scrambled(torso), scrambled(heart)
    found = pc.Conductor(torso, heart, quadrature=quadrature).transfer(moved(points)).matrix
    np.testing.assert_allclose(found, expected[:, order], atol=1e-11)


def test_the_thread_count_does_not_matter(beat, transfer, monkeypatch):
    for threads in (1, 5):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found = pc.Conductor(beat.torso, beat.heart).transfer(beat.electrodes)
        np.testing.assert_allclose(found.matrix, transfer.matrix, atol=1e-13)
