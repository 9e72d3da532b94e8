"""What blood and lungs do.

In concentric spheres, each tissue multiplies each spatial order of a source by a factor of its own:
order 1 is the dipole, and higher orders are finer detail. Lines are closed forms, and dots are
boundary elements. The maps show how little of a wave front's detail reaches the skin. The numbers
in the titles are those of Damen's figures.
"""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import octahedron_sphere
from pericard.geometry.spherical import orders, solid_harmonics
from pericard.sources.closed_forms import brody_factor

ORDERS = np.arange(1, 7)
HEART_RADIUS = 0.06  # m
TORSO_RADIUS = 0.12
TRUNK = 0.21  # S/m
LUNG = 0.05
DIVISIONS = 16  # 1,026 vertices on each sphere


@cache
def skin_potentials(shells):
    """(skin vertices, orders) from a layer of each order, with shells of (radius, S/m)."""
    heart = octahedron_sphere(DIVISIONS, HEART_RADIUS)
    zonal_harmonics = solid_harmonics(heart.vertices, ORDERS.max())[:, ORDERS**2 - 1]
    compartments = [(octahedron_sphere(DIVISIONS, radius), sigma) for radius, sigma in shells]
    body = pc.Conductor(octahedron_sphere(DIVISIONS, TORSO_RADIUS), compartments=compartments)
    return body.simulate(pc.sources.DoubleLayer(heart, zonal_harmonics)).at_electrodes().values


def factors_of(*shells):
    """The factor by which the shells multiply each order on the skin."""
    homogeneous = skin_potentials(())
    overlap = (skin_potentials(shells) * homogeneous).sum(axis=0)
    return overlap / (homogeneous**2).sum(axis=0)


def report(name, factors):
    print(f"{name} multiplies orders 1 to 6 by", *(f"{factor:.3f}" for factor in factors))


def plot_blood(plot, *, contrast, millimetres):
    """A cavity of that radius, whose blood conducts `contrast` times as well as the trunk."""
    radius = millimetres / 1000
    name = f"Blood of contrast {contrast} and radius {millimetres} mm"
    exact = brody_factor(
        ORDERS, contrast=contrast, blood=radius, layer=HEART_RADIUS, torso=TORSO_RADIUS
    )
    (line,) = plot.plot(ORDERS, exact, label=f"contrast {contrast}, radius {millimetres} mm")
    computed = factors_of((radius, contrast * TRUNK))
    report(name, computed)
    plot.plot(ORDERS, computed, "o", color=line.get_color())


def plot_string_model(plot, radius):
    """The model's equivalent layer at 55 ms (Damen, eq. 3-34), or its potential further out."""
    order = orders(10)
    coefficients = pc.sources.StringModel().multipole_coefficients(10)[:, 55]
    on_sphere = coefficients * (2 * order + 1) / order / radius ** (order + 1)
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, 60), np.linspace(-np.pi, np.pi, 90))
    directions = np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1
    )
    values = (solid_harmonics(directions.reshape(-1, 3), 10) @ on_sphere).reshape(polar.shape)
    relative = values / np.abs(values).max()
    levels = np.linspace(-1, 1, 21)
    plot.set(xlabel="Azimuth (degrees)", ylabel="Polar angle (degrees)")
    return plot.contourf(np.degrees(azimuth), np.degrees(polar), relative, levels, cmap="RdBu_r")


figure, axes = plt.subplots(2, 3, figsize=(12, 7.5), layout="constrained")
(by_contrast, by_size, by_depth), (lungs, on_heart, on_skin) = axes

by_contrast.set_title("Blood of different conductivity (3.6)")
for contrast in (2, 3, 5):
    plot_blood(by_contrast, contrast=contrast, millimetres=48)

by_size.set_title("Cavities of different size (3.7)")
for millimetres in (36, 54):
    plot_blood(by_size, contrast=3, millimetres=millimetres)

by_depth.set_title("A source inside the wall (3.8)")
for share in (0.95, 0.9, 0.8):  # Damen, eq. 3-40, in heart radii
    brody = brody_factor(ORDERS, contrast=3, blood=0.8, layer=share, torso=2)
    by_depth.plot(ORDERS, brody * share ** (ORDERS + 1), label=f"{share} of the radius")

lungs.set_title("A shell of lung")
factors = factors_of((0.07, TRUNK), (0.1, LUNG))
report("Lung from 70 to 100 mm", factors)
lungs.plot(ORDERS, factors, "o", label="lung from 70 to 100 mm")

for plot in (by_contrast, by_size, by_depth, lungs):
    plot.set(xlabel="Spatial order", ylabel="Factor")
    plot.legend()

on_heart.set_title("A wave front on the heart (3.9)")
plot_string_model(on_heart, HEART_RADIUS)
on_skin.set_title("Its potential on the skin (3.9)")
colours = plot_string_model(on_skin, TORSO_RADIUS)
figure.colorbar(colours, label="Share of each map's peak", ticks=np.linspace(-1, 1, 5))
pc.viz.save_figure(figure, "blood_and_lungs.png", dpi=150)
