"""How many rings to use.

The error of a concentric ring electrode's Laplacian, over the 300 combinations of depth, diameter
and ring count of Makeyev, Ding and Besio. Every further ring lowers it, until rounding takes over.

Their grid of 1700 by 1700 points is taken as 7.1 cm wide. The stencils keep its spacing, and are
evaluated at every twentieth point that they fit around.
"""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard import laplacian

DEPTHS = np.arange(1, 6)  # cm
DIAMETERS = np.arange(1, 11) / 2  # cm
RINGS = np.arange(1, 7)
GRID_POINTS = 1700
POINTS_PER_CM = 240


def errors(depth, diameter, rings, precision=np.float64):
    """The relative and the maximum error of the (4n + 1)-point method, above a radial dipole."""
    reach = (GRID_POINTS - diameter * POINTS_PER_CM) / 2  # grid points from the middle
    centres = np.arange(-reach, reach, 20, dtype=precision) / POINTS_PER_CM
    x, y = np.meshgrid(centres, centres)

    # A small square of potentials around each centre: (rows, columns, *x.shape).
    spacing = precision(diameter) / (2 * rings)
    offsets = np.arange(-rings, rings + 1, dtype=precision) * spacing
    squares = laplacian.dipole_potential(
        x + offsets[:, None, None, None], y + offsets[:, None, None], precision(depth)
    )
    estimate = laplacian.multipoint(squares, spacing, rings=rings)[rings, rings]
    exact = laplacian.dipole_laplacian(x, y, precision(depth))
    return laplacian.relative_error(estimate, exact), laplacian.maximum_error(estimate, exact)


cases = list(product(DEPTHS, DIAMETERS, RINGS))
results = np.array([errors(*case) for case in cases])

# Fit the logarithm of each error with a constant and a slope for each factor.
slopes = np.linalg.lstsq(np.c_[np.ones(len(cases)), cases], np.log10(results))[0][1:]
steps = ("cm of depth", "cm of diameter", "further ring")
for step, (relative, maximum) in zip(steps, slopes, strict=True):
    print(
        f"Each {step} changes the relative error by {relative:+.2f} decades, "
        f"and the maximum error by {maximum:+.2f}"
    )

print("Relative error of 1 to 6 rings, 0.5 cm across and 5 cm above the dipole:")
for name, precision in (("double", np.float64), ("extended", np.longdouble)):
    relative = [errors(depth=5, diameter=0.5, rings=n, precision=precision)[0] for n in RINGS]
    print(f"In {name} precision:", *(f"{error:.1e}" for error in relative))

table = results.reshape(len(DEPTHS), len(DIAMETERS), len(RINGS), 2)
figure, axes = plt.subplots(
    2, 5, figsize=(11, 6.5), sharex=True, sharey="row", layout="constrained"
)
for row, name in enumerate(("Relative error", "Maximum error, for a unit dipole")):
    axes[row, 0].set_ylabel(name)
    for column, depth in enumerate(DEPTHS):
        plot = axes[row, column]
        plot.set_prop_cycle(color=plt.colormaps["viridis"](np.linspace(0, 0.9, len(RINGS))))
        plot.semilogy(DIAMETERS, table[column, :, :, row], label=RINGS)
        axes[0, column].set_title(f"Dipole {depth} cm deep")
figure.supxlabel("Diameter of the electrode (cm)")
figure.legend(handles=axes[0, 0].lines, title="Rings", loc="outside right center", frameon=False)
pc.viz.save_figure(figure, "laplacian_ring_counts.png", dpi=150)
