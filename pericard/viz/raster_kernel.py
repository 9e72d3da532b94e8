"""The compiled loop of `raster`. It has a module of its own so that Numba is imported late."""

import numpy as np

from pericard._arrays import Floats, Indices
from pericard._jit import kernel

_ON_THE_EDGE = -1e-9  # a pixel on an edge must not slip between two triangles


@kernel
def fill_triangles(
    points: Floats, triangles: Indices, cut: Floats, seen: Indices, shares: Floats, depths: Floats
) -> None:
    """Keep the nearest triangle at each pixel, in `seen`, `shares` and `depths`.

    Args:
        points: (n, 3) each vertex's column, row and nearness to the viewer, in pixels.
        triangles: (m, 3).
        cut: (n,) where this is positive between the vertices, nothing is drawn.
        seen: (rows, columns) the triangle's number.
        shares: (rows, columns, 3) the weights of its corners.
        depths: (rows, columns) its nearness. At first, less than that of any point.
    """
    rows, columns = seen.shape
    for number in range(len(triangles)):
        a, b, c = triangles[number]
        xa, ya, za = points[a]
        xb, yb, zb = points[b]
        xc, yc, zc = points[c]
        area = (xb - xa) * (yc - ya) - (xc - xa) * (yb - ya)
        if area == 0:
            continue
        first_row = max(int(np.ceil(min(ya, yb, yc))), 0)
        first_column = max(int(np.ceil(min(xa, xb, xc))), 0)
        for row in range(first_row, min(int(max(ya, yb, yc)) + 1, rows)):
            for column in range(first_column, min(int(max(xa, xb, xc)) + 1, columns)):
                of_b = ((column - xa) * (yc - ya) - (xc - xa) * (row - ya)) / area
                of_c = ((xb - xa) * (row - ya) - (column - xa) * (yb - ya)) / area
                of_a = 1 - of_b - of_c
                if min(of_a, of_b, of_c) < _ON_THE_EDGE:
                    continue
                depth = of_a * za + of_b * zb + of_c * zc
                is_kept = of_a * cut[a] + of_b * cut[b] + of_c * cut[c] <= 0
                if is_kept and depth > depths[row, column]:
                    depths[row, column] = depth
                    seen[row, column] = number
                    shares[row, column, 0] = of_a
                    shares[row, column, 1] = of_b
                    shares[row, column, 2] = of_c
