"""Multipoles and dipoles against the string model: Figures 5.1, 5.8, 6.4 and 6.6 of the thesis."""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import octahedron_sphere, thesis_like_torso
from pericard.geometry.spherical import expansion_weights, orders

model = pc.sources.StringModel()
true, n = model.multipole_coefficients(10), orders(10)
figure = plt.figure(figsize=(14, 7), layout="constrained")
top, bottom = figure.subfigures(2, height_ratios=(3, 2))
shares, *errors, criterion = top.subplots(1, 4)


def power(coefficients, radius, *, bounded):
    """Each coefficient's share of the mean square potential on a sphere (5-2, 5-7)."""
    gains = ((2 * n + 1) / n if bounded else 1) / radius ** (n + 1)
    return coefficients**2 * (gains**2 / (2 * n + 1) / expansion_weights(10))[:, None]


for order in range(1, 6):
    shares.plot(np.sqrt(power(true, 0.12, bounded=False)[n == order].sum(axis=0)), label=order)
shares.set(title="5.1: RMS of each order at 2R", xlabel="ms")
shares.legend()

# Table 5.5, with the strengths that fit best on the sphere.
r, polar, azimuth = np.array(
    [
        (1.06, np.pi / 2, 0),
        (4.8, 1.32, 0),
        (4.32, 0.24, 0),
        (4.32, 2.9, 0),
        (5.96, 1.25, 1.33),
        (5.96, 1.25, -1.33),
    ]
).T
places = (r * [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]).T
directions = [(0, 0, -1), (1, 0, 0), (0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0)]
six = pc.sources.dipole_coefficients(places / 100, directions, 10)
for plot, radius in zip(errors, (0.12, 0.18), strict=True):
    weights = np.sqrt(power(np.ones((len(n), 1)), radius, bounded=True))
    fits = {
        "dipole": true * (n <= 1)[:, None],
        "and quadrupole": true * (n <= 2)[:, None],
        "six dipoles": six @ np.linalg.lstsq(weights * six, weights * true)[0],
    }
    for name, fit in fits.items():
        left, whole = (
            np.linalg.norm(weights * each[:, 1:95], axis=0) for each in (true - fit, true)
        )
        plot.plot(np.arange(1, 95), left / whole, label=name)
        print(
            f"Radius {radius / 0.06:.0f}R, {name}: relative error up to {(left / whole).max():.2f}"
        )
    plot.set(title=f"5.8: relative error at {radius / 0.06:.0f}R", xlabel="ms")
errors[0].legend()

heart, torso = octahedron_sphere(10, 60), thesis_like_torso(5)
field = pc.Conductor(thesis_like_torso(15)).simulate(pc.sources.Multipole((0, 0, 0), true[:48]))
clean = field.at_electrodes(torso.vertices).values
recording = clean + np.random.default_rng(0).normal(0, np.ptp(clean) / 60, clean.shape)
body = pc.Conductor(torso, heart)
fit = pc.inverse.fit_multipoles(body, recording)
print(f"The criterion allows order {fit.source.order}")
for order, plot in enumerate(bottom.subplots(1, 6), 1):
    criterion.semilogy(1000 * fit.residuals[order], "o-", label=order)
    source = pc.inverse.fit_multipoles(body, recording, order=order).source
    potentials = body.simulate(source).infinite_medium(heart.vertices)[:, 55]
    pc.viz.plot_map(heart, potentials, axes=plot).set_title(f"6.4: order {order}")
criterion.set(title="6.6: error of the partial sums", xlabel="order", ylabel="mV")
criterion.legend()
figure.savefig("thesis_source_models.png")
