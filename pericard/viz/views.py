"""The heart from several named sides, in one figure."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from pericard.errors import OptionError
from pericard.viz.cameras import Camera, cameras_for
from pericard.viz.figures import Picture
from pericard.viz.heart_maps import HeartMap, MapOptions, Subject, heart_map
from pericard.viz.legends import caption, legend_entries, wrapped
from pericard.viz.panel import draw_panel
from pericard.viz.scales import WALL_COLOUR

# Sizes are in inches.
_PANEL = 2.45
_LONE_PANEL = 4.2
_PANEL_TITLE = 0.28
_MARGIN = 0.12
_TITLE_LINE = 0.24
_NOTE_LINE = 0.15
_LEGEND_LINE = 0.19
_BAR = 0.74  # with its ticks and its label
_WIDE = 8.0  # from here on, the legend has room beside the bar

_AROUND = 1.17  # the panel's side over the heart's, which leaves room to name the edges


def plot_views(
    subject: Subject,
    show: str | ArrayLike = "activation",
    *,
    views: str | Sequence[str] = "all",
    columns: int | None = None,
    **options: Unpack[MapOptions],
) -> Figure:
    """Draw a map of the heart from several sides, with the walls named and the origin marked.

    All views have one scale of length and of colour. No OpenGL is needed.

    Args:
        subject: A result; or for values of your own, also a transfer or a mesh.
        show: "activation", "recovery", "probability", "uncertainty" or "potentials"; or values,
            (vertices,).
        views: "all", or some of: "anterior", "left", "posterior", "right", "inferior", "base",
            "apex", and "origin", which faces it. Ventricles can also be cut open: "anterior-walls",
            "inferior-walls", "lv-septum", "lv-free-wall", "rv-septum" and "rv-free-wall".
        columns: The most views in a row; by default four, or five if there are many.
        **options: `front` and `up`, as for `viewpoint_of`; `label`, for the colour bar; `time` in
            ms, for potentials; and for times those of `activation_times`, such as `window`.

    Returns:
        The figure, for `save_figure` or a notebook.

    Example:
        >>> heart = pc.geometry.phantom_ventricles()
        >>> figure = pc.viz.plot_views(heart, heart.vertices[:, 2], views="left", label="z (mm)")
        >>> pc.viz.save_figure(figure, "height.pdf")
    """
    if columns is not None and (not isinstance(columns, int) or columns < 1):
        raise OptionError(f"columns must be a whole number from 1, not {columns!r}.")
    shown = heart_map(subject, show, **options)
    return views_figure(shown, cameras_for(shown, views), columns)


def views_figure(shown: HeartMap, cameras: Sequence[Camera], columns: int | None = None) -> Figure:
    """Lay out the views, with the title above them, and the bar, legend and notes below."""
    columns = min(columns or (5 if len(cameras) > 12 else 4), len(cameras))
    rows = -(-len(cameras) // columns)
    side = _LONE_PANEL if columns == 1 else _PANEL
    width = columns * side + 2 * _MARGIN
    title = wrapped(shown.title, width, 13)
    notes = wrapped(caption(shown), width, 7.5)
    entries = legend_entries(shown)
    if any(camera.cut is not None for camera in cameras):
        entries.append(
            Patch(facecolor=WALL_COLOUR, edgecolor="0.2", linewidth=0.5, label="Cut muscle")
        )

    notes_top = _MARGIN + _NOTE_LINE * len(notes.splitlines())
    legend_height = _LEGEND_LINE * len(entries) + 0.1
    is_wide = width > _WIDE
    key_top = notes_top + (max(_BAR, legend_height) if is_wide else _BAR + legend_height)
    panels_top = key_top + rows * (side + _PANEL_TITLE)
    height = panels_top + _TITLE_LINE * len(title.splitlines()) + 2 * _MARGIN
    figure = Picture(figsize=(width, height), facecolor="white")

    def box(
        left: float, bottom: float, across: float, upward: float
    ) -> tuple[float, float, float, float]:
        return left / width, bottom / height, across / width, upward / height

    figure.suptitle(
        title, y=1 - _MARGIN / height, va="top", fontsize=12, fontweight="bold", parse_math=False
    )
    span = _AROUND * max(
        np.ptp(shown.heart.vertices @ each.axes[:2].T, axis=0).max() for each in cameras
    )
    for number, camera in enumerate(cameras):
        row, column = divmod(number, columns)
        bottom = panels_top - (row + 1) * (side + _PANEL_TITLE)
        axes = figure.add_axes(
            box(_MARGIN + column * side + 0.04, bottom + 0.04, side - 0.08, side - 0.08)
        )
        draw_panel(axes, shown, camera, span)

    bar_width = width / 2 - 0.5 if is_wide else width - 1
    bar = figure.add_axes(box(0.5, key_top - 0.2, bar_width, 0.13))
    shown.scale.add_bar(figure, cax=bar, orientation="horizontal")
    bar.tick_params(labelsize=9)
    corner = (width / 2 + 0.6, key_top) if is_wide else (0.45, key_top - _BAR - 0.05)
    figure.legend(
        handles=entries,
        loc="upper left",
        bbox_to_anchor=(corner[0] / width, corner[1] / height),
        frameon=False,
        fontsize=9,
        borderaxespad=0,
    )
    figure.text(0.5, _MARGIN / height, notes, ha="center", va="bottom", fontsize=7.5, color="0.35")
    return figure
