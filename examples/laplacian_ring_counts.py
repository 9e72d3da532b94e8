"""The 300 combinations of depth, diameter and ring count of Makeyev, Ding and Besio.

Their grid of 1700 by 1700 points is taken as 7.1 cm wide. The stencils keep its spacing, and are
evaluated at every twentieth point that they fit around.
"""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np

from pericard import laplacian as lap

DEPTHS, DIAMETERS, RINGS = np.arange(1, 6), np.arange(1, 11) / 2, np.arange(1, 7)


def errors(depth, diameter, rings, kind=np.float64):
    """The relative and the maximum error of the (4n + 1)-point method."""
    spacing = kind(diameter) / (2 * rings)
    centres = np.arange(diameter * 120 - 850, 850 - diameter * 120, 20, dtype=kind) / 240
    offsets = np.arange(-rings, rings + 1, dtype=kind) * spacing
    x, y = np.meshgrid(centres, centres)
    patches = lap.dipole_potential(
        x + offsets[:, None, None, None], y + offsets[:, None, None], kind(depth)
    )
    found = lap.multipoint(patches, spacing, rings=rings)[rings, rings]
    exact = lap.dipole_laplacian(x, y, kind(depth))
    return lap.relative_error(found, exact), lap.maximum_error(found, exact)


table = np.reshape([errors(*case) for case in product(DEPTHS, DIAMETERS, RINGS)], (5, 10, 6, 2))
factors = np.c_[np.ones(300), list(product(DEPTHS, DIAMETERS, RINGS))]
effects = np.linalg.lstsq(factors, np.log10(table.reshape(300, 2)))[0][1:]
for name, (relative, maximum) in zip(
    ("cm of depth", "cm of diameter", "ring"), effects, strict=True
):
    print(f"Decades per {name}: {relative:+.2f} in relative and {maximum:+.2f} in maximum error")

print("Relative error of 1 to 6 rings, 0.5 cm across and 5 cm deep:")
for kind in (np.float64, np.longdouble):
    print(f"{kind.__name__:>10}", *(f"{errors(5, 0.5, rings, kind)[0]:8.1e}" for rings in RINGS))

figure, axes = plt.subplots(2, 5, figsize=(15, 7), sharex=True, sharey="row", layout="constrained")
for (row, name), depth in product(enumerate(("relative error", "maximum error")), DEPTHS):
    plot = axes[row, depth - 1]
    plot.semilogy(DIAMETERS, table[depth - 1, :, :, row], label=[f"{n} rings" for n in RINGS])
    plot.set(title=f"{name}, {depth} cm deep", xlabel="diameter, cm")
axes[0, 0].legend()
figure.savefig("laplacian_ring_counts.png")
