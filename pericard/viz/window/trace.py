"""The panel of the electrogram, with its time cursor."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pericard._arrays import Floats
from pericard.viz.window.overlay import Overlay
from pericard.viz.window.strips import Strip

PICKED_COLOUR = "#009e73"

# Sizes are in pixels.
_HEIGHT = 175
_LEFT = 90
_RIGHT = 50
_BELOW = 46
_ABOVE = 30
_CURSOR = 5


class Trace(Strip):
    """Curves against time, in ms, and a line at the instant that is shown."""

    def __init__(self, times: Floats) -> None:
        super().__init__()
        self._times = times
        self._cursor = Overlay(self.renderer)
        self._has_cursor = False
        self._changes = 0
        self.time = 0.0
        self.title = ""
        self.unit = ""
        self.curves: Mapping[str, Floats] = {}

    def plot(self, title: str, unit: str | None, curves: Mapping[str, Floats]) -> None:
        """Show curves, each (samples,), by name. The last is the main one."""
        self.title = title
        self.unit = unit or "unit of the\nrecording"
        self.curves = curves
        self._changes += 1

    def height(self, width: int) -> int:
        """The pixels that it needs; none for a single map."""
        return _HEIGHT if len(self._times) > 1 else 0

    def ends(self, width: int) -> tuple[int, int]:
        """The columns of the first and of the last sample."""
        return _LEFT, max(width - _RIGHT, _LEFT + 1)

    def time_at(self, column: float, width: int) -> float:
        """The time, in ms, under a column of the window."""
        return float(np.interp(column, self.ends(width), self._times[[0, -1]]))

    def refresh(self, width: int) -> None:
        """Draw the curves if they have changed, and move the cursor."""
        super().refresh(width)
        if not self._has_cursor:  # only now, so that it lies over the curves
            self._has_cursor = True
            with self._cursor.drawing(_CURSOR, _HEIGHT - _BELOW - _ABOVE) as figure:
                figure.add_artist(Line2D([0.5, 0.5], [0, 1], color="#d55e00", linewidth=1.3))
        column = np.interp(self.time, self._times[[0, -1]], self.ends(width))
        self._cursor.move_to(round(column) - _CURSOR // 2, _BELOW)

    def _content(self) -> object:
        return self._changes

    def _draw(self, figure: Figure, width: int, height: int) -> None:
        left, right = self.ends(width)
        axes = figure.add_axes(
            (left / width, _BELOW / height, (right - left) / width, 1 - (_BELOW + _ABOVE) / height)
        )
        axes.axhline(0, color="0.8", linewidth=0.6)
        colours = ("0.15", PICKED_COLOUR)[-len(self.curves) :]
        for (name, values), colour in zip(self.curves.items(), colours, strict=True):
            axes.plot(self._times, values, color=colour, linewidth=1.2, label=name)
        axes.set_xlim(self._times[0], self._times[-1])
        axes.set_title(self.title, loc="left", size=9, weight="bold", pad=4, parse_math=False)
        axes.set_xlabel("Time (ms)", size=9, labelpad=2)
        axes.set_ylabel(self.unit, size=9, parse_math=False)
        axes.locator_params(axis="y", nbins=4, steps=(1, 2, 5, 10))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(labelsize=8.5)
        axes.spines[["top", "right"]].set_visible(False)
        if len(self.curves) > 1:
            axes.legend(
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncols=2,
                frameon=False,
                fontsize=9,
                borderaxespad=0,
                borderpad=0.1,
            )
