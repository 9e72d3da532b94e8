"""How blood, lungs and distance change each spatial order: Figures 3.6 to 3.9 of the thesis.

Lines are closed forms, and dots are boundary elements.
"""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import octahedron_sphere
from pericard.geometry.spherical import solid_harmonics
from pericard.sources.closed_forms import brody_factor

ORDERS = np.arange(1, 7)
torso, layer = octahedron_sphere(12, 0.12), octahedron_sphere(12, 0.06)
zonal = pc.sources.DoubleLayer(layer, solid_harmonics(layer.vertices, 6)[:, ORDERS**2 - 1])
plain = pc.Conductor(torso).simulate(zonal).at_electrodes().values


def gain(*shells):
    """The factor on each order, for concentric compartments given as (radius, conductivity)."""
    compartments = [(octahedron_sphere(12, radius), sigma) for radius, sigma in shells]
    found = pc.Conductor(torso, compartments=compartments).simulate(zonal).at_electrodes().values
    return (found * plain).sum(axis=0) / (plain**2).sum(axis=0)


figure, axes = plt.subplots(2, 3, figsize=(14, 8), layout="constrained")
for plot, cases in zip(
    axes[0], ([(2, 0.8), (3, 0.8), (5, 0.8)], [(3, 0.6), (3, 0.9)]), strict=False
):
    for contrast, ratio in cases:
        exact = brody_factor(ORDERS, contrast=contrast, blood=0.06 * ratio, layer=0.06, torso=0.12)
        (line,) = plot.plot(ORDERS, exact, label=f"contrast {contrast}, radius {ratio}")
        plot.plot(ORDERS, gain((0.06 * ratio, 0.21 * contrast)), "o", color=line.get_color())
    plot.set(xlabel="order", ylabel="factor")
axes[0, 0].set_title("3.6: blood of different conductivity")
axes[0, 1].set_title("3.7: cavities of different size")

for depth in (0.95, 0.9, 0.8):  # (3-40)
    brody = brody_factor(ORDERS, contrast=3, blood=0.8, layer=depth, torso=2)
    axes[0, 2].plot(ORDERS, brody * depth ** (ORDERS + 1), label=f"source at {depth} of the radius")
axes[0, 2].set(title="3.8: a source below the equivalent layer", xlabel="order")

lungs = gain((0.07, 0.21), (0.1, 0.05))
print("A shell of lung multiplies orders 1 to 6 by", lungs.round(2))
axes[1, 0].plot(ORDERS, lungs, "o", label="lung from 7 to 10 cm")
axes[1, 0].set(title="A shell of lung", xlabel="order", ylabel="factor")
for plot in axes.flat[:4]:
    plot.legend()

# The equivalent layer of the string model to order 10 (3-34), and its potential twice as far out.
model, n = pc.sources.StringModel(), np.repeat(np.arange(1, 11), 2 * np.arange(1, 11) + 1)
coefficients = model.multipole_coefficients(10)[:, 55]
polar, azimuth = np.meshgrid(np.linspace(0, np.pi, 60), np.linspace(-np.pi, np.pi, 90))
unit = np.c_[
    (np.sin(polar) * np.cos(azimuth)).flat,
    (np.sin(polar) * np.sin(azimuth)).flat,
    np.cos(polar).flat,
]
maps = {
    "3.9: double layer on the heart": (2 * n + 1) / n / 0.06 ** (n + 1),
    "3.9: potential on the skin": (2 * n + 1) / n / 0.12 ** (n + 1),
}
for plot, (title, factors) in zip(axes[1, 1:], maps.items(), strict=True):
    values = (solid_harmonics(unit, 10) @ (factors * coefficients)).reshape(polar.shape)
    levels = np.linspace(-1, 1, 22) * np.abs(values).max()
    plot.contourf(np.degrees(azimuth), np.degrees(polar), values, levels, cmap="RdBu_r")
    plot.set(title=title, xlabel="azimuth", ylabel="polar angle")
figure.savefig("blood_and_lungs.png")
