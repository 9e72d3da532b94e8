"""Truth beside estimate."""

from pathlib import Path

import numpy as np
import pyvista as pv

from pericard._arrays import Floats
from pericard.geometry import Surface
from pericard.viz.opengl import require_opengl


def save_comparison(path: Path, heart: Surface, truth: Floats, estimate: Floats) -> None:
    """Save two maps, (heart vertices,), side by side on one colour scale."""
    require_opengl()
    plotter = pv.Plotter(shape=(1, 2), off_screen=True, window_size=[1200, 600])
    limit = np.abs(truth).max()
    for column, (title, values) in enumerate({"Truth": truth, "Estimate": estimate}.items()):
        plotter.subplot(0, column)
        mesh = pv.PolyData.from_regular_faces(heart.vertices.copy(), heart.triangles.tolist())
        plotter.add_mesh(mesh, scalars=values, cmap="RdBu_r", clim=(-limit, limit))
        plotter.add_text(title)
    plotter.link_views()
    plotter.screenshot(path)
    plotter.close()
