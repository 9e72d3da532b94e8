import numpy as np
import pytest
from scipy.stats import ortho_group

from pericard.bem.block_system import BlockFactors, Blocks, RefinedFactors

UPPER, LOWER = 20, 50


def system(condition, unit=1.0):
    """A matrix whose block d has this condition number, and whose last columns have this unit."""
    rng = np.random.default_rng(0)
    left, right = ortho_group.rvs(LOWER, 2, random_state=rng)
    d = left * np.geomspace(1, 1 / condition, LOWER) @ right
    a = rng.normal(size=(UPPER, UPPER)) + 30 * np.eye(UPPER)
    b = rng.normal(size=(UPPER, LOWER)) / condition
    c = rng.normal(size=(LOWER, UPPER))
    blocks = Blocks(*map(np.asfortranarray, (a, b * unit, c, d * unit)))
    return np.block([[a, b], [c, d]]), blocks


def right_sides():
    sides = np.random.default_rng(1).normal(size=(UPPER + LOWER, 3))
    return sides, sides[:UPPER], sides[UPPER:]


def test_the_factors_solve_the_system_and_its_transpose():
    whole, blocks = system(10)
    sides, upper, lower = right_sides()
    factors = BlockFactors(blocks)
    np.testing.assert_allclose(whole @ np.vstack(factors.solve(upper, lower)), sides, atol=1e-12)
    transposed = np.vstack(factors.solve_transposed(upper, lower))
    np.testing.assert_allclose(whole.T @ transposed, sides, atol=1e-12)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("condition", [10, 1e3, 3e4])
def test_refinement_recovers_the_digits_that_single_precision_loses(condition, unit):
    whole, blocks = system(condition, unit)
    sides, upper, lower = right_sides()
    lower[:] = 0
    upper[:, 0] = 0
    found = np.vstack(RefinedFactors(blocks).solve_transposed(upper))
    np.testing.assert_allclose(found, np.linalg.solve(whole.T, sides), rtol=0, atol=1e-11)


@pytest.mark.parametrize(("condition", "unit"), [(1e9, 1), (10, 1e-60), (10, 1e60)])
def test_refinement_gives_up_on_what_single_precision_cannot_solve(condition, unit):
    _, blocks = system(condition, unit)
    _, upper, _ = right_sides()
    assert RefinedFactors(blocks).solve_transposed(upper) is None


def test_a_wider_tolerance_ends_the_refinement_sooner_and_is_still_met():
    whole, blocks = system(1e3)
    sides, upper, lower = right_sides()
    lower[:] = 0
    exact = np.linalg.solve(whole.T, sides)

    def error(tolerance):
        found = np.vstack(RefinedFactors(blocks, tolerance).solve_transposed(upper))
        return np.linalg.norm(found - exact) / np.linalg.norm(exact)

    assert 10 * error(1e-12) < error(1e-7) < 1e-7
