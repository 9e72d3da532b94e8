import numpy as np
import pytest

import pericard as pc
from pericard.geometry import octahedron_sphere
from pericard.sources import Dipoles, DoubleLayer, Multipole
from pericard.sources.closed_forms import dipole_in_sphere, magnetic_field_of_sphere

AXIS = np.array([0.3, 0.5, 0.81]) / np.linalg.norm([0.3, 0.5, 0.81])
MOMENT = np.array([0.6, 0.8, 0])
SPHERE = {"radius": 0.15, "conductivity": 0.21}


@pytest.fixture(scope="module")
def ball():
    """In mm, so that every result also tests the conversion to SI."""
    return pc.Conductor(octahedron_sphere(20, 150), octahedron_sphere(16, 60))


def exact(points, position, moment=MOMENT):
    return dipole_in_sphere(points / 1000, position / 1000, moment, **SPHERE)


@pytest.mark.parametrize(("eccentricity", "limit"), [(0.5, 0.004), (0.9, 0.02)])
def test_an_eccentric_dipole(ball, misfit, eccentricity, limit):
    position = 150 * eccentricity * AXIS
    found = ball.simulate(Dipoles(position, MOMENT)).at_electrodes().values[:, 0]
    assert misfit(found, exact(ball.torso.vertices, position)) < limit


def test_interior_points_right_up_to_the_skin(ball):
    points = np.r_[
        ball.heart.vertices, ball.torso.vertices[::40] * 0.9999, ball.torso.vertices[::40]
    ]
    field = ball.simulate(Dipoles(20 * AXIS, MOMENT))
    expected = exact(points, 20 * AXIS)
    np.testing.assert_allclose(field.at_points(points)[:, 0], expected, atol=2e-3 * expected.max())
    far = field.infinite_medium(20 * AXIS + 1000 * MOMENT)
    assert far.item() == pytest.approx(1 / (4 * np.pi * 0.21))
    with pytest.raises(pc.PericardError, match="outside the body"):
        field.at_points([0, 0, 160])


def test_the_current_density_on_the_heart(ball, misfit):
    outer, inner = (exact(ball.heart.vertices * scale, 20 * AXIS) for scale in (1.0001, 0.9999))
    expected = -0.21 * (outer - inner) / (2e-4 * 0.06)
    assert (
        misfit(ball.simulate(Dipoles(20 * AXIS, MOMENT)).current_density()[:, 0], expected) < 0.02
    )
    with pytest.raises(pc.PericardError, match="not inside the heart"):
        ball.simulate(Dipoles(100 * AXIS, MOMENT)).current_density()


@pytest.mark.parametrize(
    ("core", "limit"), [([], 0.01), ([(octahedron_sphere(20, 110), 0.6)], 0.015)]
)
def test_the_magnetic_field_of_a_sphere(core, limit):
    conductor = pc.Conductor(octahedron_sphere(20, 150), compartments=core)
    sensors = octahedron_sphere(3, 180).vertices
    field = conductor.simulate(Dipoles([70 * AXIS] * 2, [MOMENT, AXIS], np.eye(2)))
    tangential, radial = field.magnetic_field(sensors).transpose(2, 0, 1)
    expected = magnetic_field_of_sphere(sensors / 1000, 0.07 * AXIS, MOMENT)
    assert np.linalg.norm(tangential - expected) < limit * np.linalg.norm(expected)
    assert np.linalg.norm(radial) < limit * np.linalg.norm(expected)
    with pytest.raises(pc.PericardError, match="does not determine"):
        conductor.simulate(Multipole((0, 0, 0), [1, 0, 0])).magnetic_field(sensors)


def test_sources_add_and_lead_fields_agree(ball, rng):
    positions, moments = rng.normal(0, 20, (4, 3)), rng.normal(size=(4, 3, 30))
    electrodes = ball.torso.vertices[::200] + 0.5
    expected = np.einsum("ejk,jkt->et", ball.lead_field(positions, electrodes), moments)
    field = ball.simulate(Dipoles(positions[:1], moments[:1]), Dipoles(positions[1:], moments[1:]))
    np.testing.assert_allclose(field.at_electrodes(electrodes).values, expected, atol=1e-9)


def test_one_factorisation_serves_all_sources(ball, monkeypatch):
    ball.simulate(Dipoles(AXIS, MOMENT))
    monkeypatch.delattr("pericard.bem.bounded.lu_factor")
    assert ball.simulate(
        DoubleLayer(ball.heart, ball.heart.vertices)
    ).at_electrodes().values.shape == (1602, 3)


@pytest.mark.parametrize(("distance", "cause"), [(160, "lies outside"), (148, "Refine the mesh")])
def test_a_misplaced_source_is_caught_before_the_solve(distance, cause):
    conductor = pc.Conductor(octahedron_sphere(10, 150))
    with pytest.raises(pc.PericardError, match=cause):
        conductor.simulate(Dipoles(distance * AXIS, MOMENT))
    assert "system" not in vars(conductor)


@pytest.mark.parametrize("form", ["general", "mirror"])
def test_infinite_medium_potentials_give_the_bounded_ones(form, misfit):
    heart = octahedron_sphere(12, 59, centre=(30, 10, 0))
    conductor, position = pc.Conductor(octahedron_sphere(12, 150), heart), np.array([40.0, 20, 10])
    on_heart = conductor.simulate(Dipoles(position, MOMENT)).infinite_medium(heart.vertices)[:, 0]
    found = conductor.infinite_medium_transfer(form=form) @ on_heart
    assert misfit(found, exact(conductor.torso.vertices, position)) < 0.01


def test_the_double_layer_transfer_agrees_with_ecgsim(data):
    surfaces = (pc.read_surface(data / "ecgsim" / name) for name in ("thorax.tri", "heart.tri"))
    ours = pc.Conductor(*surfaces).double_layer_transfer()
    theirs = pc.read_transfer(data / "ecgsim/ventricles2Thorax.mat").matrix
    assert abs(np.corrcoef(*((m - m.mean(axis=0)).ravel() for m in (ours, theirs)))[0, 1]) >= 0.95
