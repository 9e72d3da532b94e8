"""Laplacians of potentials on a square grid.

Each takes `values`, (rows, columns, ...), the grid's `spacing`, and the `step` in grid points
between the stencil's points. The result has the same shape, with NaN at the borders.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, positive, whole
from pericard.errors import SignalError
from pericard.laplacian.rings import ring_weights

_AXES = ((1, 0), (-1, 0), (0, 1), (0, -1))
_DIAGONALS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


def multipoint(values: ArrayLike, spacing: float, *, rings: int, step: int = 1) -> Floats:
    """The (4n + 1)-point method along the axes, of order 2n for n `rings`."""
    weights = list(enumerate(ring_weights(rings), 1))
    total = sum(weight * ring**2 for ring, weight in weights)
    stencil = {(ring * i, ring * j): weight / total for ring, weight in weights for i, j in _AXES}
    return _apply(stencil, values, spacing, step)


def five_point(values: ArrayLike, spacing: float, *, step: int = 1) -> Floats:
    """Of second order, like a bipolar electrode."""
    return multipoint(values, spacing, rings=1, step=step)


def nine_point(values: ArrayLike, spacing: float, *, step: int = 1) -> Floats:
    """Of fourth order, like a tripolar electrode."""
    return multipoint(values, spacing, rings=2, step=step)


def compact_nine_point(values: ArrayLike, spacing: float, *, step: int = 1) -> Floats:
    """On a 3 by 3 block, of second order."""
    return _apply(
        dict.fromkeys(_AXES, 4 / 6) | dict.fromkeys(_DIAGONALS, 1 / 6), values, spacing, step
    )


def _apply(
    stencil: Mapping[tuple[int, int], float], values: ArrayLike, spacing: float, step: int
) -> Floats:
    grid, margin = np.asarray(values) * 1.0, whole(step, "step") * max(i for i, _ in stencil)
    if grid.ndim < 2 or min(grid.shape[:2]) <= 2 * margin:
        raise SignalError(
            f"A grid of shape {grid.shape} is too small for a stencil {2 * margin + 1} wide."
        )

    def shifted(i: int, j: int) -> tuple[slice, ...]:
        return tuple(
            slice(margin + k * step, n - margin + k * step)
            for k, n in zip((i, j), grid.shape, strict=False)
        )

    # Differences from the centre lose fewer digits than a weighted sum of the potentials.
    total = sum(
        weight * (grid[shifted(*at)] - grid[shifted(0, 0)]) for at, weight in stencil.items()
    )
    result = np.full_like(grid, np.nan)
    result[shifted(0, 0)] = total / (step * positive(spacing, "spacing")) ** 2
    return result
