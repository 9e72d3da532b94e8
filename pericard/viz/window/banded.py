"""A surface in bands of colour, with contours between them, which can be cut open."""

import numpy as np
import pyvista as pv
from matplotlib.colors import to_hex

from pericard._arrays import Floats
from pericard.geometry import Surface
from pericard.geometry.rays import vertex_normals
from pericard.viz.scales import ORIGIN_COLOUR, WALL_COLOUR, Scale
from pericard.viz.window.outline import Outline

BLANK_COLOUR = "#bdb3a0"  # where there is no value: unlike any colour of a scale

# Lines are moved towards the viewer by this share of the mesh's size. Lying in the surface, they
# would be half buried in it. In a parallel projection the move cannot be seen.
LIFT = 0.005
_SHADE = 0.3  # the most that the light darkens a colour, as in flat figures


def as_polydata(surface: Surface) -> pv.PolyData:
    """The surface for PyVista."""
    faces = np.c_[np.full(len(surface.triangles), 3), surface.triangles]
    return pv.PolyData(surface.vertices.copy(), faces.ravel())


class BandedSurface:
    """The actors of one map in one renderer.

    Args:
        renderer: Where to draw.
        surface: A mesh that faces outward.
        values: (vertices,) in the unit of the scale.
        scale: The bands.
        region: (vertices,) a field whose zero line is drawn as the origin's region.
        blank: (vertices,) a field that is positive where the values are not known.

    Attributes:
        cut: (vertices,) a field that is positive where the surface is cut away, if it is.
    """

    def __init__(
        self,
        renderer: pv.Renderer,
        surface: Surface,
        values: Floats,
        scale: Scale,
        *,
        region: Floats | None = None,
        blank: Floats | None = None,
    ) -> None:
        self.surface = surface
        self.values = values
        self.scale = scale
        self.cut: Floats | None = None
        self._renderer = renderer
        self._is_stale = True
        self._whole = as_polydata(surface)
        self._whole.point_data.active_normals = vertex_normals(surface)
        self._whole.cell_data["outward"] = surface.normals
        for name, field in (("values", values), ("region", region), ("blank", blank)):
            if field is not None:
                self._whole.point_data[name] = np.array(field)

        self._kept = pv.PolyData()
        self._coloured = pv.PolyData()
        self._blank = pv.PolyData()
        self._paint(self._actor(self._coloured, "white", culling="back"))
        self._actor(self._blank, BLANK_COLOUR, culling="back")
        # The inside of a closed surface is seen only through a cut, so in one flat colour it looks
        # like the cut face, even where that is curved.
        self._actor(self._kept, WALL_COLOUR, culling="front").prop.lighting = False

        self._contours: dict[str, pv.PolyData] = {}
        self._outline = Outline(surface)
        self._in_sight = {name: pv.PolyData() for name in ("values", "outline", "rim", "region")}
        self._lines = [
            self._line(self._in_sight["values"], "#303030", 1.1),
            self._line(self._in_sight["outline"], "#333333", 1.3),
            self._line(self._in_sight["rim"], "#333333", 1.3),
            self._line(self._in_sight["region"], ORIGIN_COLOUR, 3.0),
        ]

    def show(self, values: Floats) -> None:
        """Take other values, (vertices,)."""
        self.values = values
        self._is_stale = True

    def cut_away(self, cut: Floats | None) -> None:
        """Leave out the part where a field, (vertices,), is positive; or nothing."""
        self.cut = cut
        self._is_stale = True

    def prepare(self, toward: Floats) -> None:
        """Get ready to be seen from a direction, (3,)."""
        if self._is_stale:
            self._rebuild()
        for name, lines in self._contours.items():
            seen = pv.PolyData()
            if lines.n_cells:  # those on the far side would show through a cut
                segments = lines.lines.reshape(-1, 3)[lines.cell_data["outward"] @ toward > 0]
                if segments.size:
                    seen = pv.PolyData(lines.points, lines=segments.ravel())
            self._in_sight[name].ShallowCopy(seen)
        self._in_sight["outline"].ShallowCopy(self._outline.seen_from(toward, self.cut))
        for number, actor in enumerate(self._lines):  # each over the one before
            actor.SetPosition(*(1 + 0.1 * number) * LIFT * self.surface.size * toward)

    def _rebuild(self) -> None:
        self._is_stale = False
        kept = self._whole.copy(deep=False)
        kept.point_data["values"] = np.array(self.values)
        rim = pv.PolyData()
        if self.cut is not None:
            kept.point_data["cut"] = np.array(self.cut)
            rim = kept.contour([0], scalars="cut")
            kept = kept.clip_scalar(scalars="cut", value=0)
        coloured = kept
        if "blank" in kept.point_data:
            coloured = kept.clip_scalar(scalars="blank", value=0)
            self._blank.ShallowCopy(kept.clip_scalar(scalars="blank", value=0, invert=False))
        self._in_sight["rim"].ShallowCopy(rim)
        self._kept.ShallowCopy(kept)
        self._coloured.ShallowCopy(coloured)
        self._contours = {
            name: coloured.contour(levels, scalars=name) if coloured.n_cells else pv.PolyData()
            for name, levels in (("values", self.scale.levels[1:-1]), ("region", np.zeros(1)))
            if name in self._whole.point_data and levels.size
        }

    def _actor(self, mesh: pv.PolyData, colour: str, culling: str = "none") -> pv.Actor:
        mapper = pv.DataSetMapper()
        mapper.SetInputData(mesh)
        mapper.ScalarVisibilityOff()
        actor = pv.Actor(mapper)
        actor.prop.color = colour
        actor.prop.ambient = 1 - _SHADE
        actor.prop.diffuse = _SHADE
        actor.prop.specular = 0
        actor.prop.interpolation = "gouraud"
        actor.prop.show_edges = False
        actor.prop.culling = culling
        self._renderer.AddActor(actor)
        return actor

    def _paint(self, actor: pv.Actor) -> None:
        colours = [to_hex(each) for each in np.asarray(self.scale.colormap.colors)]
        mapper = actor.GetMapper()
        mapper.SetLookupTable(pv.LookupTable(colours, n_values=len(colours)))
        mapper.SetScalarRange(*self.scale.limits)
        mapper.SetScalarModeToUsePointFieldData()
        mapper.SelectColorArray("values")
        mapper.InterpolateScalarsBeforeMappingOn()
        mapper.ScalarVisibilityOn()

    def _line(self, mesh: pv.PolyData, colour: str, width: float) -> pv.Actor:
        actor = self._actor(mesh, colour)
        actor.prop.lighting = False
        actor.prop.line_width = width
        return actor
