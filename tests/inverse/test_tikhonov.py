import numpy as np
import pytest

import pericard as pc
from pericard.geometry.operators import stiffness


def centred(values):
    return values - values.mean(axis=0)


def normal_equations(transfer, signals, order, regularization):
    """The textbook solution, its residual norm and its penalty norm."""
    areas = transfer.heart.vertex_areas / transfer.heart.vertex_areas.mean()
    k = stiffness(transfer.heart).toarray()
    penalty = [np.eye(len(k)), k, k / areas @ k][order]
    a, y = centred(transfer.matrix), centred(signals)
    x = np.linalg.solve(a.T @ a + regularization**2 * penalty + 1 / len(k), a.T @ y)
    return x, np.linalg.norm(a @ x - y), np.sqrt(np.vdot(x, penalty @ x))


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_fixed_lambda_solves_the_normal_equations(transfer, beat, order, misfit):
    result = pc.reconstruct(
        transfer, beat.signals, method="tikhonov", order=order, regularization=0.02
    )
    expected, _, _ = normal_equations(transfer, beat.signals.values, order, 0.02)
    assert misfit(result.potentials, expected) < 1e-8


def test_the_l_curve_picks_the_sharpest_corner(transfer, beat):
    lambdas = np.geomspace(1e-3, 0.3, 50)
    norms = [normal_equations(transfer, beat.signals.values, 1, each)[1:] for each in lambdas]
    slope = np.gradient(np.log(norms), axis=0)
    bend = np.gradient(slope, axis=0)
    curvature = (slope[:, 0] * bend[:, 1] - slope[:, 1] * bend[:, 0]) / np.hypot(*slope.T) ** 3
    chosen = pc.reconstruct(transfer, beat.signals, method="tikhonov").parameters["regularization"]
    assert chosen == pytest.approx(lambdas[curvature.argmax()], rel=0.1)


def test_a_smoothness_penalty_needs_a_mesh(transfer, beat):
    with pytest.raises(pc.PericardError, match="needs the heart mesh"):
        pc.reconstruct(transfer.matrix, beat.signals.values, method="tikhonov", order=2)
