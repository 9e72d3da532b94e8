"""A dense system of two by two blocks, solved in double precision or refined from single.

Matrices are in Fortran order, and all products go through SciPy's BLAS: NumPy has a second thread
pool, which would spin on the same cores.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs, lu_solve

from pericard._arrays import Floats

Matrix = NDArray[np.floating]

# Refinement ends when the error that is left is estimated to be below this share of the solution.
TOLERANCE = 1e-12
# It has stalled if a step gains less than this factor: double precision is then the quicker way.
_LEAST_GAIN = 100
_COLUMNS_PER_TASK = 512


class Blocks(NamedTuple):
    """The matrix [[a, b], [c, d]], in which a and d are square and d is regular."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix


class _LU:
    """The decomposition of a matrix, which it overwrites."""

    def __init__(self, matrix: Matrix) -> None:
        # Unlike lu_factor, this does not warn where only single precision is singular.
        self._lu, self._pivots, _ = get_lapack_funcs("getrf", (matrix,))(matrix, overwrite_a=True)

    def solve(self, sides: Matrix, *, transposed: bool = False) -> Matrix:
        """The solution, for which `sides` is overwritten."""
        factors = self._lu, self._pivots.copy()  # SciPy renumbers them in place while it solves
        return lu_solve(factors, sides, trans=int(transposed), overwrite_b=True, check_finite=False)


class BlockFactors:
    """The block LU decomposition that eliminates d, in the precision of the blocks.

    It may overwrite a, b and d, and keeps c. No row is exchanged between the blocks, so their units
    do not matter.
    """

    def __init__(self, blocks: Blocks) -> None:
        self._c = blocks.c
        self._d = _LU(blocks.d)
        self._weights = self._d.solve(blocks.b.T, transposed=True)  # (b / d) transposed
        self._schur = _LU(_less_product(blocks.a, self._weights, blocks.c, transposed=True))

    def solve_upper(self, upper: Matrix, lower: Matrix) -> Matrix:
        """The upper part of the solution for the right sides `upper` above `lower`."""
        reduced = _less_product(upper.copy(order="F"), self._weights, lower, transposed=True)
        return self._schur.solve(reduced)

    def solve(self, upper: Matrix, lower: Matrix) -> tuple[Matrix, Matrix]:
        """Both parts of the solution."""
        first = self.solve_upper(upper, lower)
        return first, self._d.solve(_less_product(lower.copy(order="F"), self._c, first))

    def solve_transposed(self, upper: Matrix, lower: Matrix | None = None) -> tuple[Matrix, Matrix]:
        """Both parts of the transposed system's solution. A missing `lower` is zero."""
        reduced = upper.astype(self._c.dtype, order="F")
        if lower is None:
            second = np.zeros((len(self._c), upper.shape[1]), self._c.dtype, order="F")
        else:
            second = self._d.solve(lower.astype(self._c.dtype), transposed=True)
            reduced = _less_product(reduced, self._c, second, transposed=True)
        first = self._schur.solve(reduced, transposed=True)
        return first, _less_product(second, self._weights, first)


class RefinedFactors:
    """Factors in single precision, and the untouched blocks from which residuals are computed."""

    def __init__(self, blocks: Blocks, tolerance: float = TOLERANCE) -> None:
        self._blocks = blocks
        self._tolerance = tolerance
        self._factors = BlockFactors(Blocks(*map(_in_single, blocks)))

    def solve_transposed(self, upper: Floats) -> tuple[Matrix, Matrix] | None:
        """As for `BlockFactors`, to within the tolerance; None if the refinement stalls."""
        a, b, c, d = self._blocks
        first, second = (part.astype(float) for part in self._factors.solve_transposed(upper))
        previous = 1.0
        while np.isfinite(first).all() and np.isfinite(second).all():
            above = _less_product(upper.copy(order="F"), a, first, transposed=True)
            above = _less_product(above, c, second, transposed=True)
            below = _less_product(np.zeros_like(second), b, first, transposed=True)
            below = _less_product(below, d, second, transposed=True)
            steps = self._factors.solve_transposed(above, below)
            size = np.maximum(_share(steps[0], first), _share(steps[1], second))
            if not size < previous / _LEAST_GAIN:
                break
            first += steps[0]
            second += steps[1]
            # The next step would shrink as this one did.
            if size * size / previous < self._tolerance:
                return first, second
            previous = size
        return None


def _in_single(matrix: Matrix) -> Matrix:
    """A copy in single precision, made on all threads: most of its time is in page faults."""
    from pericard._jit import in_blocks  # Numba is slow to import

    single = np.empty(matrix.shape, np.float32, order="F")

    def copy(start: int, stop: int) -> None:
        with np.errstate(over="ignore"):  # it shows later, as a stalled refinement
            single[:, start:stop] = matrix[:, start:stop]

    in_blocks(copy, matrix.shape[1], _COLUMNS_PER_TASK)
    return single


def _less_product(
    total: Matrix, left: Matrix, right: Matrix, *, transposed: bool = False
) -> Matrix:
    """Subtract `left @ right`, or `left.T @ right`, from `total`, which is overwritten."""
    gemm = get_blas_funcs("gemm", (total,))
    return gemm(-1.0, left, right, 1.0, total, trans_a=transposed, overwrite_c=True)


def _share(step: Matrix, solution: Matrix) -> float:
    """The size of a step against that of the solution, in the column where it is largest."""
    sizes = np.maximum(np.abs(solution).max(axis=0), np.finfo(float).tiny)
    return float((np.abs(step).max(axis=0) / sizes).max())
