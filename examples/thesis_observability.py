"""What electrodes can observe.

The transfer from heart to skin splits into pairs of patterns, each weaker than the last. Only those
above the noise can be recovered. The top row shows how fast they fade, the second how many
components a recording has, and the maps some of the pairs, each on a scale of its own. The numbers
in the titles are those of Damen's figures.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import chi2

import pericard as pc
from pericard.geometry import octahedron_sphere, radial_torso, thesis_like_torso
from pericard.geometry.spherical import solid_harmonics
from pericard.signals.components import bartlett_lawley_statistic

HEART_RADIUS = 59  # mm
TORSO = thesis_like_torso(5)  # its 102 vertices are the electrodes
HEART = octahedron_sphere(4, HEART_RADIUS)  # 66 vertices


def with_noise(signals, seed=0):
    """The noise of the thesis's conclusions: 50 dB below the peak-to-peak value."""
    return pc.signals.add_noise(signals, 50, relative_to="peak-to-peak", seed=seed)


def singular_values(matrix):
    """Those about the mean of the leads, without the last, which may be the reference's zero."""
    return np.linalg.svd(matrix - matrix.mean(axis=0), compute_uv=False)[:-1]


def transfer_spectrum(torso, heart_divisions):
    heart = octahedron_sphere(heart_divisions, HEART_RADIUS)
    return singular_values(pc.Conductor(torso, heart).double_layer_transfer())


def print_ranks(name, signals):
    """The range of the rank by each rule, over 20 draws of the noise."""
    draws = [with_noise(signals, seed) for seed in range(20)]
    for rule in ("noise-floor", "bartlett-lawley"):
        ranks = [pc.signals.signal_rank(draw, rule=rule) for draw in draws]
        print(
            f"Rank of {name} by {rule}: {min(ranks)} to {max(ranks)} components, "
            f"typically {np.median(ranks):.0f}"
        )


def plot_torso_shapes(spectra, outlines):
    """Smooth the torso to a sphere, an eccentric sphere, and harmonics of order 5."""
    radii = np.linalg.norm(TORSO.vertices, axis=1)
    harmonics = np.c_[np.ones(len(radii)), solid_harmonics(TORSO.vertices / radii[:, None], 5)]
    for index, order in enumerate((0, 1, 5)):
        basis = harmonics[:, : (order + 1) ** 2]
        smooth = radial_torso(basis @ np.linalg.lstsq(basis, radii)[0])
        spectra.semilogy(transfer_spectrum(smooth, 5), ".", label=f"order {order}")
        equator = smooth.vertices[41:61]
        outlines.fill(equator[:, 0], equator[:, 1], fill=False, color=f"C{index}")
    equator = HEART.vertices[25:41]
    outlines.fill(equator[:, 0], equator[:, 1], color="0.8")
    outlines.set(title="Their outlines (7.3)", xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    spectra.set(title="Torsos of rising detail (7.2)", xlabel="Pattern", ylabel="Singular value")
    spectra.legend()


def plot_grids(plot):
    for on_skin, on_heart in ((5, 5), (5, 4), (4, 4)):
        label = f"{4 * on_skin**2 + 2} and {4 * on_heart**2 + 2} points"
        plot.semilogy(transfer_spectrum(thesis_like_torso(on_skin), on_heart), ".", label=label)
    plot.set(title="Grids on skin and heart (7.7)", xlabel="Pattern", ylabel="Singular value")
    plot.legend()


def plot_signal_spectra(plot, clean, noisy):
    plot.semilogy(singular_values(clean.values)[:60], ".", label="noise-free")
    plot.semilogy(singular_values(noisy.values)[:60], ".", label="50 dB")
    plot.set(title="The signals (8.6)", xlabel="Component", ylabel="Singular value (V)")
    plot.legend()


def plot_bartlett_lawley(plot, noisy):
    singular = singular_values(noisy.values)
    statistic, freedom = bartlett_lawley_statistic(singular, samples=noisy.values.shape[1])
    taken_as_equal = np.arange(len(singular), 1, -1)
    plot.semilogy(taken_as_equal, statistic[:-1], ".", label="statistic")
    plot.semilogy(taken_as_equal, chi2.isf(0.05, freedom[:-1]), label="5 % bound")
    plot.set(title="Bartlett-Lawley's test (8.7)", xlabel="Singular values taken as equal")
    plot.legend()


def plot_patterns(subfigure, analysis):
    subfigure.suptitle("Pairs of patterns, unfolded with the front in the middle (7.4 to 7.6)")
    columns = subfigure.subplots(2, 6).T
    for pattern, (above, below) in zip((0, 1, 2, 5, 11, 30), columns, strict=True):
        pc.viz.plot_map(TORSO, analysis.skin_patterns[:, pattern], axes=above, centre=(0, 0, 0))
        above.set_title(f"Skin, pattern {pattern + 1}", pad=15)
        pc.viz.plot_map(HEART, analysis.heart_patterns[:, pattern], axes=below)
        below.set_title(f"Heart, pattern {pattern + 1}", pad=15)


field = pc.Conductor(thesis_like_torso(15)).simulate(pc.sources.StringModel(unit="mm"))
clean = pc.signals.rereference(field.at_electrodes(TORSO.vertices))
noisy = with_noise(clean)
analysis = pc.observability(pc.Conductor(TORSO, HEART).transfer(), noisy)
print(analysis.summary())
print_ranks("102 leads by 128 samples", clean)
# Bartlett-Lawley's test needs many more samples than leads.
print_ranks("34 leads by 128 samples", clean.values[::3])

figure = plt.figure(figsize=(12, 12.5), layout="constrained")
top, bottom = figure.subfigures(2, height_ratios=(1.15, 1), hspace=0.05)
axes = top.subplots(2, 3)
plot_torso_shapes(spectra=axes[0, 0], outlines=axes[0, 1])
plot_grids(axes[0, 2])
plot_signal_spectra(axes[1, 0], clean, noisy)
plot_bartlett_lawley(axes[1, 1], noisy)
axes[1, 2].plot(analysis.overlap.T)
axes[1, 2].set(title="Each component (8.8)", xlabel="Patterns kept", ylabel="Share that they hold")
plot_patterns(bottom, analysis)
pc.viz.save_figure(figure, "thesis_observability.png", dpi=150)
