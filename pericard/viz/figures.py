"""Matplotlib figures that show themselves in a notebook, and are saved whole or not at all."""

import io
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pericard.errors import OptionError
from pericard.io.files import PathLike, writing
from pericard.io.writers import format_of

FIGURE_FORMATS = (".png", ".svg", ".pdf")

_PRINT_DPI = 200
_SCREEN_DPI = 100
# Text stays text, which journals ask for and editors can change.
_EDITABLE_TEXT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "none"}


class Picture(Figure):
    """A figure that pyplot does not hold on to, and that a notebook shows without it."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
        return picture.getvalue()


def save_figure(figure: Figure | Axes, path: PathLike, *, dpi: float = _PRINT_DPI) -> None:
    """Write a figure for print. In SVG and PDF, its text and lines can be edited.

    Args:
        figure: What any `plot_` function returns: a figure, or axes in one.
        path: A ".png", ".svg" or ".pdf" file.
        dpi: Dots per inch, of a PNG and of the shaded parts of the others.

    Example:
        >>> sphere = pc.geometry.octahedron_sphere(4)
        >>> pc.viz.save_figure(pc.viz.plot_map(sphere, sphere.vertices[:, 0]), "map.svg")
    """
    suffix = format_of(path, FIGURE_FORMATS)
    whole = figure.get_figure(root=True) if isinstance(figure, Axes) else figure
    if not isinstance(whole, Figure):
        raise OptionError(f"Give a Matplotlib figure or axes, not a {type(figure).__name__}.")
    with writing(path) as file, mpl.rc_context(_EDITABLE_TEXT):
        whole.savefig(file, format=suffix[1:], dpi=dpi)
