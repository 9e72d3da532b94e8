"""How a window is shared between its panels and its strips."""

from collections.abc import Callable, Sequence

import numpy as np
import pyvista as pv

from pericard.viz.window.stage import Stage
from pericard.viz.window.strips import Hints, Key, Strip, Title

_PANEL_HEIGHT = 600  # pixels
_MOST_OF_SCREEN = 0.9
_MOST_FOR_STRIPS = 0.8  # of the height of a window that was made very small


class Frame:
    """The title, the panels side by side, the key, any other strips, and the hints.

    Attributes:
        below: The strips under the panels, from the top, without the hints.
        has_controls: Whether the hints and the slider are there.
        together: Panels that turn as one, though each has its own zoom.
        after_layout: What else to do before each frame.
    """

    def __init__(self, plotter: pv.Plotter) -> None:
        assert plotter.render_window is not None
        self._plotter = plotter
        self._window = plotter.render_window
        self.stages = [Stage(renderer) for renderer in plotter.renderers]
        self.title = Title()
        self.key = Key()
        self.hints = Hints()
        self.below: list[Strip] = [self.key]
        self.has_controls = not plotter.off_screen
        self.together: Sequence[Stage] = ()
        self.after_layout: list[Callable[[], None]] = []
        self._common_axes = np.eye(3)
        self._window.AddObserver("StartEvent", lambda *_: self.prepare())

    @property
    def width(self) -> int:
        """That of the window, in pixels."""
        return int(self._window.GetSize()[0])

    @property
    def rows_of_controls(self) -> int:
        """How many rows of pixels, at the foot of the window, do not belong in a picture."""
        return int(self.hints.renderer.GetSize()[1]) if self._height(self.hints) else 0

    def make_room(self) -> None:
        """Give the window the height that its strips need beside panels of the usual size."""
        strips = sum(self._height(strip) for strip in self._strips)
        size = np.array([self.width, _PANEL_HEIGHT + strips])
        if not self._plotter.off_screen and min(screen := self._window.GetScreenSize()) > 0:
            size = np.minimum(size, _MOST_OF_SCREEN * np.array(screen))
        self._plotter.window_size = [int(each) for each in size]
        self._lay_out()

    def prepare(self) -> None:
        """Bring everything up to date. VTK calls this before each frame."""
        self.key.is_cut = any(stage.is_cut for stage in self.stages)
        self._lay_out()
        self._turn_together()
        for stage in self.stages:
            stage.prepare()
        for strip in self._strips:
            if self._height(strip):
                strip.refresh(self.width)
        for step in self.after_layout:
            step()

    def stage_at(self, column: int, row: int) -> Stage | None:
        """The panel at a pixel of the window."""
        return next((each for each in self.stages if each.renderer.IsInViewport(column, row)), None)

    def release(self) -> None:
        """Let go of the window, which would otherwise keep all of this alive."""
        self._window.RemoveObservers("StartEvent")
        for strip in self._strips:
            self._window.RemoveRenderer(strip.renderer)

    @property
    def _strips(self) -> list[Strip]:
        return [self.title, *self.below, self.hints]

    def _height(self, strip: Strip) -> int:
        return 0 if strip is self.hints and not self.has_controls else strip.height(self.width)

    def _lay_out(self) -> None:
        heights = np.array([self._height(strip) for strip in self._strips], dtype=float)
        heights /= max(self._window.GetSize()[1], heights.sum() / _MOST_FOR_STRIPS)
        shares = np.insert(heights, 1, 1 - heights.sum())
        edges = (1 - np.cumsum(np.r_[0, shares])).clip(0, 1)
        bands = list(zip(edges[1:], edges[:-1], strict=True))
        bottom, top = bands.pop(1)
        sides = np.linspace(0, 1, len(self.stages) + 1)
        for number, stage in enumerate(self.stages):
            stage.renderer.SetViewport(sides[number], bottom, sides[number + 1], top)
        for strip, height, (bottom, top) in zip(self._strips, heights, bands, strict=True):
            strip.renderer.SetDraw(bool(height))
            if height:
                strip.renderer.SetViewport(0, bottom, 1, top)
                if not self._window.HasRenderer(strip.renderer):
                    self._window.AddRenderer(strip.renderer)

    def _turn_together(self) -> None:
        turned = [each for each in self.together if not np.allclose(each.axes, self._common_axes)]
        if turned:
            self._common_axes = turned[0].axes
            for stage in self.together:
                if not np.allclose(stage.axes, self._common_axes):
                    stage.turn_as(turned[0])
