"""The names of the body's directions on a flat map."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle
from matplotlib.patheffects import withStroke

from pericard.viz.legends import HALO

HOW_TO_READ = {
    "octahedron": "The front half is the dotted diamond, and the back half is folded out into the "
    "four corners.",
    "cylinder": "The surface is cut along the back, and unrolled.",
}

_ROOM = 1.12  # the axes' half side over the frame's


def name_square(axes: Axes, half_side: float, front_height: float = 0) -> None:
    """Frame the octahedron's square, and say what lies at its middle, edges and corners."""
    diamond = Polygon([(0, 1), (1, 0), (0, -1), (-1, 0)], linestyle=":", edgecolor="0.2")
    diamond.set_path_effects([withStroke(linewidth=1.6, foreground="white", alpha=0.7)])
    frame = Rectangle((-half_side, -half_side), 2 * half_side, 2 * half_side, edgecolor="0.2")
    for outline in (diamond, frame):
        axes.add_patch(outline).set(fill=False, linewidth=0.8, zorder=3)
    write = partial(
        axes.annotate, textcoords="offset points", size=8, style="italic", color="0.25", zorder=4
    )
    gap = 4  # points
    for height, name, side in ((1, "head", "bottom"), (-1, "feet", "top")):
        for across, text, align in (
            (-1, "back", "left"),
            (0, name, "center"),
            (1, "back", "right"),
        ):
            corner = (across * half_side, height * half_side)
            write(text, corner, (0, height * gap), ha=align, va=side)
    write("right", (-half_side, 0), (-gap, 0), rotation=90, ha="right", va="center")
    write("left", (half_side, 0), (gap, 0), rotation=-90, ha="left", va="center")
    write("front", (0, front_height), (0, 0), ha="center", va="center", path_effects=HALO)
    limits = (-_ROOM * half_side, _ROOM * half_side)
    axes.set(aspect="equal", xlim=limits, ylim=limits, xticks=[], yticks=[], frame_on=False)


def name_cylinder(axes: Axes, half_turn: float = 180) -> None:
    """Label axes on which the azimuth runs to `half_turn` either way, and the height to 1."""
    around = ("-180°\nback", "-90°\nright", "0°\nfront", "90°\nleft", "180°\nback")
    axes.set_xticks(half_turn * np.linspace(-1, 1, len(around)), around, size=8)
    axes.set_yticks([-1, 1], ["feet", "head"], size=8)
