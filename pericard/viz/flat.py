"""Flat maps of a closed surface, in Matplotlib.

`front` and `up` are the directions, in the mesh's coordinates, that face the viewer and the top.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_points, one_of
from pericard.errors import GeometryError
from pericard.geometry import Surface, repair
from pericard.geometry.projection import project
from pericard.signals.recording import Signals, as_signals

COLOURS = "RdBu_r"


def plot_map(
    surface: Surface,
    values: ArrayLike,
    *,
    projection: str = "octahedron",
    axes: Axes | None = None,
    limit: float | None = None,
    unit: str | None = None,
    **view: Any,
) -> Axes:
    """Contours of one value for each vertex, on a scale from -`limit` to `limit`.

    The "octahedron" is the thesis's square (4.3): the front is the inner diamond, and the back is
    the four corners. The "cylinder" has the azimuth from the front across, and the height up. A
    `unit` adds a colour bar. `view` takes `centre`, `front` and `up`.
    """
    across, upward = np.meshgrid(*[np.linspace(-1, 1, 81)] * 2)
    flat = sample_map(surface, values, across, upward, projection=projection, **view)[..., 0]
    axes = axes or plt.subplots(layout="constrained")[1]
    levels = np.linspace(-1, 1, 22) * (limit or np.abs(flat).max() or 1)
    if projection == "cylinder":
        across = 180 * across
        axes.set(xlabel="degrees from the front", yticks=[])
    else:
        axes.plot([0, 1, 0, -1, 0], [1, 0, -1, 0, 1], color="0.5", linewidth=0.6, linestyle=":")
        axes.set(aspect="equal", xticks=[], yticks=[])
    filled = axes.contourf(across, upward, flat, levels, cmap=COLOURS, extend="both")
    axes.contour(across, upward, flat, levels, colors="0.2", linewidths=0.3)
    if unit is not None:
        axes.figure.colorbar(filled, ax=axes, label=unit, format="%.2g")
    return axes


def plot_waveforms(
    surface: Surface,
    *signals: Signals | ArrayLike,
    divisions: int = 4,
    axes: Axes | None = None,
    **view: Any,
) -> Axes:
    """Signals, each (vertices, samples), on the grid of the octahedron square (Figure 4.8)."""
    across, upward = np.meshgrid(*[np.linspace(-1, 1, 2 * divisions + 1)] * 2)
    sets = [sample_map(surface, as_signals(each), across, upward, **view) for each in signals]
    axes, cell = axes or plt.subplots(figsize=(9, 9), layout="constrained")[1], 0.45 / divisions
    peak = max(np.abs(each).max() for each in sets) or 1
    for number, waves in enumerate(sets):
        times = across.reshape(-1, 1) + cell * np.linspace(-1, 1, waves.shape[-1])
        heights = upward.reshape(-1, 1) + 1.5 * cell * waves.reshape(len(times), -1) / peak
        axes.plot(times.T, heights.T, color=f"C{number}", linewidth=0.8)
    axes.set(aspect="equal", xticks=[], yticks=[])
    return axes


def sample_map(
    surface: Surface,
    values: Signals | ArrayLike,
    across: Floats,
    upward: Floats,
    *,
    projection: str = "octahedron",
    centre: ArrayLike | None = None,
    front: ArrayLike = (0, -1, 0),
    up: ArrayLike = (0, 0, 1),
) -> Floats:
    """Vertex values, (n, k), at map coordinates from -1 to 1: (*coordinates' shape, k)."""
    mesh = repair(surface, close_holes=True)
    data = (
        mesh.from_original
        @ as_signals(values).fitted_to(len(surface.vertices), "vertices").complete()
    )
    closed = mesh.surface
    origin = closed.centre if centre is None else as_points(centre, "centre")[0]
    hidden = ((closed.corners.mean(axis=1) - origin) * closed.normals).sum(axis=1) < 0
    if closed.areas[hidden].sum() > 0.02 * closed.areas.sum():
        raise GeometryError(
            f"{surface.name or 'The surface'} is not star-shaped about its centre, so it has no "
            "flat map. View it in 3D."
        )
    top = as_points(up, "up")[0]
    right = np.cross(top, as_points(front, "front")[0])
    if not right.any():
        raise GeometryError("The directions front and up must differ.")
    frame = np.array([right, np.cross(right, top), top])
    spokes = (closed.vertices - origin) @ (frame / np.linalg.norm(frame, axis=1, keepdims=True)).T

    u, v = across.ravel(), upward.ravel()
    if one_of(projection, ("octahedron", "cylinder"), "projection") == "cylinder":
        spokes /= np.abs(spokes).max(axis=0)
        polar, azimuth = np.arctan2(1, 0.98 * v), np.pi * u
    else:  # fold the corners back, onto an octahedron whose parallels are equally spaced
        depth = 1 - np.abs(u) - np.abs(v)
        x, z = np.where(depth < 0, np.copysign(1 - np.abs([v, u]), [u, v]), [u, v])
        turn = np.abs(x) / np.maximum(1 - np.abs(z), 1e-12) * np.pi / 2
        polar, azimuth = (
            (1 - z) * np.pi / 2,
            np.copysign(np.where(depth < 0, np.pi - turn, turn), x),
        )
    rays = np.c_[np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    ball = Surface(spokes / np.linalg.norm(spokes, axis=1, keepdims=True), closed.triangles)
    return (project(ball, rays).weights @ data).reshape(*across.shape, -1)
