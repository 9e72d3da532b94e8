"""Dipoles and multipoles.

How well do simple sources stand in for a wave front? The truth is Damen's string model, in a heart
of radius R. The maps show the potential on the heart from multipoles fitted to noisy skin
potentials, each on a scale of its own: beyond some order they show only noise. The numbers in the
titles are those of Damen's figures.
"""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import octahedron_sphere, thesis_like_torso
from pericard.geometry.spherical import expansion_weights, orders

HEART_RADIUS = 0.06  # m; the thesis's R
HIGHEST_ORDER = 10
ORDER = orders(HIGHEST_ORDER)  # of each coefficient
TRUE = pc.sources.StringModel().multipole_coefficients(HIGHEST_ORDER)  # (coefficients, ms)
ACTIVE = np.arange(1, 95)  # ms

# Table 5.5: distance from the centre in cm, polar angle, azimuth, and the dipole's direction.
SIX_DIPOLES = [
    (1.06, np.pi / 2, 0, (0, 0, -1)),
    (4.8, 1.32, 0, (1, 0, 0)),
    (4.32, 0.24, 0, (0, 0, 1)),
    (4.32, 2.9, 0, (0, 0, -1)),
    (5.96, 1.25, 1.33, (0, 1, 0)),
    (5.96, 1.25, -1.33, (0, -1, 0)),
]


def rms_per_coefficient(radius, *, insulated):
    """The RMS potential on a sphere from a unit of each coefficient (Damen, eq. 5-2 and 5-7)."""
    boundary = (2 * ORDER + 1) / ORDER if insulated else 1
    norm = np.sqrt((2 * ORDER + 1) * expansion_weights(HIGHEST_ORDER))
    return (boundary / radius ** (ORDER + 1) / norm)[:, None]


def six_dipole_coefficients():
    """The multipoles of each dipole of Table 5.5, (coefficients, 6)."""
    centimetres, polar, azimuth, directions = map(np.array, zip(*SIX_DIPOLES, strict=True))
    outward = np.c_[np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    positions = outward * centimetres[:, None] / 100
    return pc.sources.dipole_coefficients(positions, directions, HIGHEST_ORDER)


def plot_orders(plot):
    rms = rms_per_coefficient(2 * HEART_RADIUS, insulated=False) * TRUE
    rms /= np.linalg.norm(rms[ORDER == 1], axis=0).max()
    for order in range(1, 6):
        plot.plot(np.linalg.norm(rms[order == ORDER], axis=0), label=order)
    plot.set(
        title="Each order at 2R (5.1)", xlabel="Time (ms)", ylabel="RMS over the dipole's peak"
    )
    plot.legend(title="Order")


def compare_models(plot, heart_radii):
    """Set three simple models against the string model, on an insulated sphere."""
    weights = rms_per_coefficient(heart_radii * HEART_RADIUS, insulated=True)
    six = six_dipole_coefficients()
    best_strengths = np.linalg.lstsq(weights * six, weights * TRUE)[0]
    models = {
        "one dipole": TRUE * (ORDER <= 1)[:, None],
        "dipole and quadrupole": TRUE * (ORDER <= 2)[:, None],
        "six dipoles": six @ best_strengths,
    }
    true_rms = np.linalg.norm(weights * TRUE, axis=0)[ACTIVE]
    for name, model in models.items():
        error = np.linalg.norm(weights * (model - TRUE), axis=0)[ACTIVE] / true_rms
        plot.plot(ACTIVE, error, label=name)
        print(
            f"At {heart_radii} heart radii, {name}: up to {100 * error.max():.0f} % off, "
            f"at {ACTIVE[error.argmax()]} ms; {100 * error[ACTIVE < 30].max():.0f} % while "
            "only the septum is active"
        )
    plot.set(title=f"Simple models at {heart_radii}R (5.8)", xlabel="Time (ms)")
    plot.set(ylabel="Relative error", ylim=(0, 0.9))
    plot.legend(loc="upper left")


def fit_noisy_multipoles(criterion, maps):
    """Fit orders 1 to 6 to a source of order 6, under noise of 1/60 of the peak-to-peak value."""
    heart = octahedron_sphere(10, 1000 * HEART_RADIUS)
    torso = thesis_like_torso(5)
    source = pc.sources.Multipole((0, 0, 0), TRUE[ORDER <= 6])
    field = pc.Conductor(thesis_like_torso(15)).simulate(source)
    clean = field.at_electrodes(torso.vertices).values
    recording = clean + np.random.default_rng(0).normal(0, np.ptp(clean) / 60, clean.shape)

    body = pc.Conductor(torso, heart)
    fit = pc.inverse.fit_multipoles(body, recording)
    print(f"The highest multipole order that the noise allows is {fit.source.order}")
    for order, plot in enumerate(maps, start=1):
        criterion.plot(1000 * fit.residuals[order], "o-", label=order)
        fitted = pc.inverse.fit_multipoles(body, recording, order=order).source
        at_55_ms = body.simulate(fitted).infinite_medium(heart.vertices)[:, 55]
        pc.viz.plot_map(heart, at_55_ms, axes=plot).set_title(f"Up to order {order}", pad=15)
    criterion.set(title="Partial sums (6.6)", xlabel="Orders summed", ylabel="Residual (mV)")
    criterion.legend(title="Order fitted", ncols=2)


figure = plt.figure(figsize=(12, 7), layout="constrained")
top, bottom = figure.subfigures(2, height_ratios=(5, 3))
bottom.suptitle("The fitted potential on the unfolded heart, at 55 ms (6.4)")
axes = top.subplots(1, 4)
plot_orders(axes[0])
compare_models(axes[1], heart_radii=2)
compare_models(axes[2], heart_radii=3)
fit_noisy_multipoles(criterion=axes[3], maps=bottom.subplots(1, 6))
pc.viz.save_figure(figure, "thesis_source_models.png", dpi=150)
