"""Figure 4 and Table I of Besio, Aakula and Dai, and the depth scans of Besio and Fasiuddin."""

import matplotlib.pyplot as plt
import numpy as np

from pericard import laplacian as lap

figure, axes = plt.subplots(2, 3, figsize=(13, 7), layout="constrained")
x, y = np.meshgrid(*[np.arange(400) / 400 - 0.5] * 2)
values, exact = lap.dipole_potential(x, y, 0.25), lap.dipole_laplacian(x, y, 0.25)
for plot, error in zip(axes[0], (lap.relative_error, lap.maximum_error), strict=False):
    for stencil in (lap.five_point, lap.compact_nine_point, lap.nine_point):
        errors = [error(stencil(values, 1 / 400, step=step), exact) for step in range(1, 21)]
        plot.semilogy(range(1, 21), errors, label=stencil.__name__)
    plot.set(title=error.__name__, xlabel="grid points between the stencil's")
axes[0, 0].legend()

print("radius  bipolar: relative, maximum  tripolar: relative, maximum")
for radius in np.arange(1, 7) / 2:
    errors = [lap.RingDesign.equally_spaced(n, 2 * radius).truncation_error(4) for n in (1, 2)]
    print(f"{radius:6}", *(f"{e:13.5e} {e * 6 / 4**4:12.5e}" for e in errors))

discs, line, depths = lap.NineDiscs(), np.arange(-55, 56) * 0.18, np.linspace(0.4, 2.5, 30)
for plot, depth in zip(axes[1], (0.5, 1.1, 1.5), strict=True):
    scan = discs.scan(depth, line)
    plot.plot(line, np.transpose(discs.differences(scan)), label=["P5", "P9"])
    plot.set(title=f"{depth} cm: {discs.estimate(scan).verdict}", xlabel="cm along the scan")
axes[0, 2].semilogy(
    depths, [discs.estimate(discs.scan(d, line))[:2] for d in depths], label=["P5", "P9"]
)
axes[0, 2].set(title=f"The peaks cross at {discs.crossing_depth:.2f} cm", xlabel="depth, cm")
axes[0, 2].legend()
figure.savefig("laplacian_stencils_and_depth.png")
