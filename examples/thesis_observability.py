"""Singular values, patterns and the rank of the signals: Figures 7.2 to 7.7, 8.6 and 8.7."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import chi2

import pericard as pc
from pericard.geometry import octahedron_sphere, radial_torso, thesis_like_torso
from pericard.geometry.spherical import solid_harmonics
from pericard.signals.components import bartlett_lawley_statistic


def singular_values(torso, heart):
    matrix = pc.Conductor(torso, heart).double_layer_transfer()
    return np.linalg.svd(matrix - matrix.mean(axis=0), compute_uv=False)[:-1]


figure = plt.figure(figsize=(15, 11), layout="constrained")
top, bottom = figure.subfigures(2, height_ratios=(1.1, 1))
(shapes, outlines, grids), (spectrum, test, overlap) = top.subplots(2, 3)
torso, heart = thesis_like_torso(5), octahedron_sphere(4, 59)

radii = np.linalg.norm(torso.vertices, axis=1)
harmonics = np.c_[np.ones(102), solid_harmonics(torso.vertices / radii[:, None], 5)]
for order in (0, 1, 5):
    basis = harmonics[:, : (order + 1) ** 2]
    smooth = radial_torso(basis @ np.linalg.lstsq(basis, radii)[0])
    shapes.semilogy(singular_values(smooth, octahedron_sphere(5, 59)), ".", label=f"order {order}")
    outlines.fill(*smooth.vertices[41:61, :2].T, fill=False, color=f"C{min(order, 2)}")
shapes.set_title("7.2: torsos of rising order")
outlines.fill(*heart.vertices[25:41, :2].T, color="0.8")
outlines.set(title="7.3: their outlines, mm", aspect="equal")
for skin, inner in ((5, 5), (5, 4), (4, 4)):
    values = singular_values(thesis_like_torso(skin), octahedron_sphere(inner, 59))
    grids.semilogy(values, ".", label=f"{4 * skin**2 + 2} and {4 * inner**2 + 2} points")
grids.set_title("7.7: grids")

field = pc.Conductor(thesis_like_torso(15)).simulate(pc.sources.StringModel(unit="mm"))
clean = pc.signals.rereference(field.at_electrodes(torso.vertices))
noisy = pc.signals.add_noise(clean, 50)
for name, signals in {"noise-free": clean, "50 dB": noisy}.items():
    values = np.linalg.svd(pc.signals.rereference(signals).values, compute_uv=False)[:101]
    spectrum.semilogy(values[:60], ".", label=name)
spectrum.set_title("8.6: singular values of the signals")
statistic, freedom = bartlett_lawley_statistic(values, 128)
equal = np.arange(101, 1, -1)
test.semilogy(equal, statistic[:-1], ".", label="statistic")
test.semilogy(equal, chi2.isf(0.05, freedom[:-1]), label="5 % bound")
test.set(title="8.7: Bartlett-Lawley", xlabel="values taken as equal")
for plot in (shapes, grids, spectrum, test):
    plot.legend()

analysis = pc.observability(pc.Conductor(torso, heart).transfer(), noisy)
print(analysis.summary())
print("Ranks:", [pc.signals.signal_rank(noisy, rule=r) for r in ("noise-floor", "bartlett-lawley")])
overlap.plot(analysis.overlap.T)
overlap.set_title("8.8: overlap of components and patterns")
for index, (above, below) in enumerate(bottom.subplots(2, 6).T):
    pattern = (0, 1, 2, 5, 11, 30)[index]
    pc.viz.plot_map(torso, analysis.skin_patterns[:, pattern], axes=above, centre=(0, 0, 0))
    above.set_title(f"7.4, 7.5: skin {pattern + 1}")
    pc.viz.plot_map(heart, analysis.heart_patterns[:, pattern], axes=below)
    below.set_title(f"7.6: heart {pattern + 1}")
figure.savefig("thesis_observability.png")
