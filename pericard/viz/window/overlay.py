"""Matplotlib's drawing on top of a VTK renderer, so that scenes and flat figures look alike."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyvista as pv
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper, vtkRenderer

DPI = 120


class Overlay:
    """A transparent picture at the lower left of a renderer, pixel for pixel.

    Attributes:
        figure: What was drawn last.
    """

    def __init__(self, renderer: vtkRenderer) -> None:
        self.figure = Figure()
        self._renderer = renderer
        self._mapper = vtkImageMapper()
        self._mapper.SetColorWindow(255)  # with this level, colours pass unchanged
        self._mapper.SetColorLevel(127.5)
        self._actor = vtkActor2D()
        self._actor.SetMapper(self._mapper)

    @contextmanager
    def drawing(self, width: int, height: int) -> Iterator[Figure]:
        """Give an empty figure of a size in pixels, and show it in place of the last."""
        inches = ((max(width, 1) + 0.01) / DPI, (max(height, 1) + 0.01) / DPI)  # Agg rounds down
        self.figure = Figure(figsize=inches, dpi=DPI, facecolor="none")
        self.figure.set_layout_engine("none")  # whatever the user's style says
        canvas = FigureCanvasAgg(self.figure)
        yield self.figure
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())[::-1]
        image = pv.ImageData(dimensions=(pixels.shape[1], pixels.shape[0], 1))
        image.point_data["colours"] = pixels.reshape(-1, 4)
        self._mapper.SetInputData(image)
        if not self._renderer.HasViewProp(self._actor):
            self._renderer.AddViewProp(self._actor)

    def move_to(self, column: int, row: int) -> None:
        """Put the lower left corner at a pixel of the renderer."""
        self._actor.SetPosition(column, row)
