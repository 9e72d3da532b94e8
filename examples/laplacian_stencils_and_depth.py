"""Stencils and the depth of a source.

Above: the errors of three stencils for the Laplacian, as in Figure 4 and Table I of Besio, Aakula
and Dai. Below: the depth scans of Besio and Fasiuddin. The five-point difference P5 of their nine
discs is the higher over a shallow dipole, and the nine-point difference P9 over a deep one.
"""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard import laplacian

DISCS = laplacian.NineDiscs()  # the paper's, in cm
SCAN_LINE = np.arange(-55, 56) * 0.18  # cm


def compare_stencils(relative_plot, maximum_plot):
    """Figure 4: three stencils of growing size, on a unit square of 400 by 400 points."""
    spacing = 1 / 400
    line = np.arange(400) * spacing - 0.5
    x, y = np.meshgrid(line, line)
    potentials = laplacian.dipole_potential(x, y, 0.25)
    exact = laplacian.dipole_laplacian(x, y, 0.25)
    steps = range(1, 21)
    stencils = {
        "five-point": laplacian.five_point,
        "compact nine-point": laplacian.compact_nine_point,
        "nine-point": laplacian.nine_point,
    }
    for name, stencil in stencils.items():
        estimates = [stencil(potentials, spacing, step=step) for step in steps]
        relative = [laplacian.relative_error(estimate, exact) for estimate in estimates]
        maximum = [laplacian.maximum_error(estimate, exact) for estimate in estimates]
        relative_plot.semilogy(steps, relative, label=name)
        maximum_plot.semilogy(steps, maximum, label=name)
        print(
            f"The {name} stencil has a relative error of {relative[0]:.2e}, "
            f"and {relative[1] / relative[0]:.1f} times that at twice the size"
        )
    for plot, name in ((relative_plot, "Relative error"), (maximum_plot, "Maximum error")):
        plot.set(title=name, xlabel="Stencil spacing (grid steps)", xticks=[1, 5, 10, 15, 20])
    relative_plot.legend()


def print_table_one():
    depth = 4
    peak_laplacian = 6 / depth**4
    print(f"Table I, {depth} units above the dipole: the relative and the maximum error")
    for radius in np.arange(1, 7) / 2:
        for name, rings in (("Bipolar", 1), ("Tripolar", 2)):
            design = laplacian.RingDesign.equally_spaced(rings, 2 * radius)
            relative = design.truncation_error(depth)
            print(f"{name} of radius {radius}: {relative:.5e} {relative * peak_laplacian:.5e}")


def scan_over_dipole(plot, depth):
    scan = DISCS.scan(depth, SCAN_LINE)
    found = DISCS.estimate(scan)
    print(
        f"A dipole {depth} cm deep: P9 peaks at {found.p9 / found.p5:.2f} times P5, "
        f"so it is {found.verdict}, at {found.depth:.2f} cm"
    )
    plot.plot(SCAN_LINE, np.transpose(DISCS.differences(scan)), label=["P5", "P9"])
    plot.set(title=f"At {depth} cm: {found.verdict}", xlabel="Position along the scan (cm)")
    plot.set_ylabel("Difference, for a unit dipole")
    plot.legend()


def plot_peaks(plot):
    depths = np.linspace(0.4, 2.5, 30)
    estimates = [DISCS.estimate(DISCS.scan(depth, SCAN_LINE)) for depth in depths]
    plot.semilogy(depths, [found.p5 for found in estimates], label="P5")
    plot.semilogy(depths, [found.p9 for found in estimates], label="P9")
    finding = f"The peaks cross at {DISCS.crossing_depth:.2f} cm"
    print(finding)
    plot.set(title=finding, xlabel="Depth (cm)", ylabel="Peak, for a unit dipole")
    plot.legend()


figure, axes = plt.subplots(2, 3, figsize=(11, 7), layout="constrained")
compare_stencils(relative_plot=axes[0, 0], maximum_plot=axes[0, 1])
print_table_one()
for plot, depth in zip(axes[1], (0.5, 1.1, 1.5), strict=True):
    scan_over_dipole(plot, depth)
plot_peaks(axes[0, 2])
pc.viz.save_figure(figure, "laplacian_stencils_and_depth.png", dpi=150)
