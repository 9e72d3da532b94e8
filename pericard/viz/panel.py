"""One view of the heart on Matplotlib's axes: shaded colours, contours, names and the origin."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.typing import ColorType
from scipy.ndimage import binary_dilation, distance_transform_edt, gaussian_filter
from scipy.sparse import csr_array

from pericard._arrays import Floats, Mask
from pericard.geometry import Ventricles
from pericard.viz.cameras import Camera
from pericard.viz.heart_maps import HeartMap, drawn_mesh
from pericard.viz.legends import CONTOUR_COLOUR, CONTOUR_WIDTH, HALO, REGION_WIDTH, mark_origin
from pericard.viz.raster import Raster
from pericard.viz.scales import ORIGIN_COLOUR, WALL_COLOUR

PIXELS = 520

_LIGHT = np.array([-0.35, 0.45, 1.0])  # from the viewer's upper left
_SHADE = 0.3  # the most that it darkens a colour: more would be read as another value
_OUTLINE = 0.2  # its grey
_IN_SIGHT = 0.02  # of the heart's size: how far behind what is seen the origin may lie
_ROOM_FOR_A_NAME = 0.045  # of the panel's width, on every side of it
_NAME_STRIDE = 4  # pixels; names are placed on a coarser grid


def raster_of(shown: HeartMap, camera: Camera, width: float, pixels: int = PIXELS) -> Raster:
    """What a camera sees of the heart, in a square whose side is `width` in the mesh's unit."""
    mesh = drawn_mesh(shown.heart)
    cut = None if camera.cut is None else mesh.from_original @ camera.cut
    return Raster.of(mesh.surface, camera.axes, width=width, pixels=pixels, cut=cut)


def draw_panel(axes: Axes, shown: HeartMap, camera: Camera, width: float) -> None:
    """Draw a view in a square whose side is `width`, in the mesh's unit."""
    raster = raster_of(shown, camera, width)
    to_mesh = drawn_mesh(shown.heart).from_original
    values = raster.sample(to_mesh @ shown.values)
    axes.imshow(_colours(raster, values, shown), origin="lower", interpolation="antialiased")
    _draw_contours(axes, raster, values, shown.scale.levels[1:-1], CONTOUR_COLOUR, CONTOUR_WIDTH)

    taken = np.zeros_like(raster.covered)
    if origin := shown.origin:
        if origin.region is not None:
            inside = raster.sample(to_mesh @ origin.region)
            _draw_contours(axes, raster, inside, np.zeros(1), ORIGIN_COLOUR, REGION_WIDTH)
            taken = inside > 0
        if raster.shows(origin.position, _IN_SIGHT * shown.heart.size):
            column, row, _ = raster.place(origin.position)
            mark_origin(axes, column, row)
            rows, columns = np.indices(taken.shape)
            taken = taken | (np.hypot(rows - row, (columns - column) / 2) < 0.03 * PIXELS)
    if parts := shown.ventricles:
        _name_walls(axes, raster, to_mesh, parts, taken)
    _name_edges(axes, raster, camera)
    axes.set_title(camera.title, fontsize=10, fontweight="bold", pad=3)
    axes.set_axis_off()


def _colours(raster: Raster, values: Floats, shown: HeartMap) -> np.ndarray:
    colours = np.ones((*values.shape, 3), dtype=np.float32)
    colours[raster.covered] = to_rgb(WALL_COLOUR)
    palette = np.asarray(shown.scale.colormap.colors)[:, :3]
    brightness = (1 - _SHADE * (1 - raster.lighting(_LIGHT)))[raster.facing]
    colours[raster.facing] = (
        palette[shown.scale.bands_of(values[raster.facing])] * brightness[:, None]
    )
    ink = (1.6 * gaussian_filter(raster.steps.astype(np.float32), 0.7)).clip(0, 1)[..., None]
    return np.rint(255 * (colours * (1 - ink) + ink * _OUTLINE)).astype(np.uint8)


def _draw_contours(
    axes: Axes, raster: Raster, values: Floats, levels: Floats, colour: ColorType, width: float
) -> None:
    # Where one wall passes in front of another, the values jump, and no contour belongs.
    smooth = np.ma.masked_where(~raster.facing | raster.steps, values)
    if (
        smooth.count()
        and (crossed := levels[(levels > smooth.min()) & (levels < smooth.max())]).size
    ):
        axes.contour(smooth, crossed, colors=[colour], linewidths=width, linestyles="solid")


def named_walls(parts: Ventricles) -> dict[str, Mask]:
    """The vertices of each wall, by the name that pictures write on it."""
    apex = parts.left & (parts.depth > 0.85)
    free = parts.left & ~parts.septum & ~parts.basal_rim & ~apex
    angle = parts.angle
    return {
        "septum": parts.septum & ~apex,
        "RV": ~parts.left & ~parts.septum & ~parts.basal_rim,
        "LV\nanterior": free & (angle > 0) & (angle < 125),
        "LV\nlateral": free & (np.abs(angle) >= 125),
        "LV\ninferior": free & (angle <= 0) & (angle > -125),
        "apex": apex,
    }


def _name_walls(
    axes: Axes, raster: Raster, to_mesh: csr_array, parts: Ventricles, taken: Mask
) -> None:
    """Write each wall's name where most room is left on it, if there is enough."""
    coarse = np.s_[::_NAME_STRIDE, ::_NAME_STRIDE]
    vertices = raster.nearest_vertices()[coarse]
    free = (vertices >= 0) & ~(taken | binary_dilation(raster.steps, iterations=2))[coarse]
    rows, columns = _NAME_STRIDE * np.indices(free.shape)
    for name, wall in named_walls(parts).items():
        room = distance_transform_edt(free & (to_mesh @ wall.astype(float) > 0.5)[vertices])
        if _NAME_STRIDE * room.max() > _ROOM_FOR_A_NAME * PIXELS:
            row = rows.flat[room.argmax()]
            column = columns.flat[room.argmax()]
            axes.text(
                column,
                row,
                name,
                ha="center",
                va="center",
                fontsize=8,
                linespacing=0.95,
                path_effects=HALO,
            )
            free &= (abs(rows - row) > 0.06 * PIXELS) | (abs(columns - column) > 0.17 * PIXELS)


def _name_edges(axes: Axes, raster: Raster, camera: Camera) -> None:
    """Say what lies to either side and above, close to the heart that it belongs to."""
    right, top, _ = camera.axes
    rows, columns = np.nonzero(raster.covered)
    if not rows.size:
        return
    middle = PIXELS / 2
    gap = 0.012 * PIXELS
    write = partial(axes.text, fontsize=7.5, color="0.35", fontstyle="italic")
    write(columns.min() - gap, middle, camera.name_of(-right), rotation=90, ha="right", va="center")
    write(columns.max() + gap, middle, camera.name_of(right), rotation=-90, ha="left", va="center")
    write(middle, rows.max() + gap, camera.name_of(top), ha="center", va="bottom")
