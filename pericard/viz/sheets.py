"""The ventricles' surface as five flat sheets, in the polar coordinates of a bull's-eye.

A sheet is seen from the apex. Its radius runs from 0 there to 1 at the base, and its bearing is in
degrees from mid-septum, on the left, towards the anterior wall, at the top.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d
from trimesh.remesh import subdivide

from pericard._arrays import Floats, Indices, Mask
from pericard.geometry import Ventricles

RINGS = {"apex": (0.0, 0.25), "apical": (0.25, 0.5), "mid": (0.5, 0.75), "basal": (0.75, 1.0)}

_RING_DEPTHS = (1 / 3, 2 / 3, 0.97)  # where `Ventricles` ends its basal, mid and apical levels
_LOWEST_BASE = 0.26  # a wall that starts deeper is not stretched to fill the basal ring
_LEAST_TRIANGLES = 15_000  # straight edges become curves, so a coarse mesh is divided
_BASE_BINS = 72
_OWN_SHARE = 0.4  # under a half, so that sheets overlap a little where they meet
_WITHIN_CELL = 0.03  # of its width: a point on a line would belong to either side


@dataclass(frozen=True)
class Cell:
    """A segment of a sheet.

    Attributes:
        level: One of `RINGS`.
        wall: As in `Ventricles.names`; empty at the apex.
        bearings: From and to, in degrees.
        number: That of the American Heart Association, in the left ventricle.
    """

    level: str
    wall: str
    bearings: tuple[float, float]
    number: int | None = None

    @property
    def name(self) -> str:
        """Such as "mid inferolateral"."""
        return f"{self.level} {self.wall}".strip()

    @property
    def middle(self) -> Floats:
        """Its place on the sheet, (2,)."""
        is_disc = np.ptp(self.bearings) == 360
        return on_paper(0 if is_disc else sum(RINGS[self.level]) / 2, sum(self.bearings) / 2)


def _left_cells() -> tuple[Cell, ...]:
    sixths = (
        "anterior",
        "anteroseptal",
        "inferoseptal",
        "inferior",
        "inferolateral",
        "anterolateral",
    )
    quarters = ("anterior", "septal", "inferior", "lateral")
    cells: list[Cell] = []
    for level, walls in (("basal", sixths), ("mid", sixths), ("apical", quarters)):
        width = 360 / len(walls)
        for index, wall in enumerate(walls):  # anticlockwise from the top
            middle = 90 - index * width
            bearings = (middle - width / 2, middle + width / 2)
            cells.append(Cell(level, wall, bearings, number=len(cells) + 1))
    return (*cells, Cell("apex", "", (-180, 180), number=17))


def _fan_cells(walls: dict[str, tuple[str, ...]]) -> tuple[Cell, ...]:
    """Half a disc, with each level's walls in equal parts from inferior to anterior."""
    cells = []
    for level, names in {**walls, "apex": ("",)}.items():
        ends = np.linspace(-90, 90, len(names) + 1).tolist()
        cells += [Cell(level, name, (ends[n], ends[n + 1])) for n, name in enumerate(names)]
    return tuple(cells)


_LEFT = _left_cells()
_HALVES = ("inferoseptal", "anteroseptal")
_RIGHT_SEPTUM = _fan_cells({"basal": _HALVES, "mid": _HALVES, "apical": ("septal",)})
_RIGHT_FREE = _fan_cells(
    dict.fromkeys(("basal", "mid", "apical"), ("inferior", "lateral", "anterior"))
)


def on_paper(radius: Floats | float, bearing: Floats | float) -> Floats:
    """Across and upward, (..., 2), from a sheet's polar coordinates."""
    turn = np.radians(bearing)
    return np.stack([-radius * np.cos(turn), radius * np.sin(turn)], axis=-1)


@dataclass(frozen=True, eq=False)
class Sheet:
    """One face of one wall.

    Attributes:
        name: Such as "RV free wall".
        face: "Endocardium" or "Epicardium", which has the basal rim too.
        parts: The heart.
        members: (vertices,) which lie on it. Each vertex lies on one sheet.
        cells: Its segments.
        dividers: The heart's angles at which the cells of half a disc meet; None for a disc.
    """

    name: str
    face: str
    parts: Ventricles
    members: Mask
    cells: tuple[Cell, ...]
    dividers: tuple[float, ...] | None = None

    @cached_property
    def vertex_cells(self) -> Indices:
        """The index in `cells` that each vertex's name gives; -1 on the other sheets."""
        indices = {cell.name: index for index, cell in enumerate(self.cells)}
        found = np.full(len(self.members), -1)
        names = np.array(self.parts.names)[self.members]
        found[self.members] = [indices[_cell_name(name)] for name in names]
        return found

    def place(self, point: Floats, vertex: int) -> Floats:
        """Where to mark a point, (3,), that is named after a vertex of this sheet: (2,)."""
        cell = self.cells[self.vertex_cells[vertex]]
        radius, bearing = self._polar(point[None])
        middle = np.mean(cell.bearings)
        unwrapped = middle + (bearing[0] - middle + 180) % 360 - 180
        return on_paper(_inside(radius[0], RINGS[cell.level]), _inside(unwrapped, cell.bearings))

    def means(self, values: Floats) -> Floats:
        """Each cell's mean of values, (vertices,), by area; NaN if it has no vertex."""
        cells = self.vertex_cells[self.members]
        areas = self.parts.surface.vertex_areas[self.members]
        totals = np.bincount(cells, areas, len(self.cells))
        sums = np.bincount(cells, areas * values[self.members], len(self.cells))
        return np.divide(sums, totals, out=np.full(len(totals), np.nan), where=totals > 0)

    def sample(self, fields: Floats, pixels: int, nearest_to: Floats) -> Floats:
        """Draw fields, (vertices, k), on a square from -1 to 1.

        Args:
            fields: Values at the heart's vertices.
            pixels: Along each side, whose ends are the middles of the outermost pixels.
            nearest_to: (3,) where a wall folds over itself, the layer nearest to this is kept.

        Returns:
            (rows, columns, k), with row 0 at the bottom, and NaN where there is no wall.
        """
        from pericard.viz.raster_kernel import fill_triangles

        columns, triangles = self._divided(fields)
        points = columns[:, :3]
        flat = (on_paper(*self._polar(points)) + 1) * (pixels - 1) / 2
        nearness = -np.linalg.norm(points - nearest_to, axis=1)
        seen = np.full((pixels, pixels), -1)
        shares = np.zeros((pixels, pixels, 3))
        depths = np.full((pixels, pixels), 2 * nearness.min() - 1)
        cut = _OWN_SHARE - columns[:, 3]
        fill_triangles(np.c_[flat, nearness], triangles, cut, seen, shares, depths)
        sampled = np.einsum("rcjk,rcj->rck", columns[:, 4:][triangles[seen]], shares)
        return np.where(seen[..., None] >= 0, sampled, np.nan)

    def _divided(self, fields: Floats) -> tuple[Floats, Indices]:
        """A finer mesh of the sheet: each point's position, membership and fields; triangles."""
        surface = self.parts.surface
        columns = np.c_[surface.vertices, self.members, fields]
        triangles = surface.triangles[self.members[surface.triangles].any(axis=1)]
        count = len(surface.triangles)
        while count < _LEAST_TRIANGLES:
            columns, triangles = subdivide(columns, triangles)[:2]
            count *= 4
        return columns, np.array(triangles, dtype=np.int64)

    def _cylindrical(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Depth and angle as in `Ventricles`, and the distance from the long axis."""
        parts = self.parts
        axes = np.array([parts.long_axis, parts.towards_septum, parts.towards_anterior])
        along, septal, anterior = axes @ (points - parts.base).T
        depth = along / np.linalg.norm(parts.apex - parts.base)
        return depth, np.degrees(np.arctan2(anterior, septal)), np.hypot(septal, anterior)

    @cached_property
    def _outline(self) -> tuple[Floats, Floats, Floats]:
        """The cylindrical coordinates of points all over the sheet."""
        columns, triangles = self._divided(np.empty((len(self.members), 0)))
        used = columns[np.unique(triangles)]
        return self._cylindrical(used[used[:, 3] >= 0.5, :3])

    @cached_property
    def _base(self) -> Floats:
        """The depth at which the wall starts, in equal bins of the angle from -180 degrees."""
        depth, angle, _ = self._outline
        tops = np.full(_BASE_BINS, _LOWEST_BASE)
        bins = ((angle + 180) / 360 * _BASE_BINS).astype(int) % _BASE_BINS
        np.minimum.at(tops, bins, depth)
        return gaussian_filter1d(minimum_filter1d(tops, 3, mode="wrap"), 1, mode="wrap")

    def _polar(self, points: Floats) -> tuple[Floats, Floats]:
        depth, angle, distance = self._cylindrical(points)
        basal_end, _, apex_start = _RING_DEPTHS
        middles = (np.arange(_BASE_BINS) + 0.5) * 360 / _BASE_BINS - 180
        base = np.interp(angle, middles, self._base, period=360)
        radius = np.interp(depth, _RING_DEPTHS, (0.75, 0.5, 0.25))
        radius += 0.25 * ((basal_end - depth) / (basal_end - base)).clip(0)

        # The apex is a dome, which depth alone would tear open at its tip.
        all_depths, all_angles, all_distances = self._outline
        if (in_dome := all_depths > apex_start).any():
            height = (depth - apex_start).clip(0) / (all_depths.max() - apex_start)
            from_tip = np.arctan2(distance / all_distances[in_dome].max(), height)
            radius = np.where(depth > apex_start, 0.25 * from_tip / (np.pi / 2), radius)

        if self.dividers is None:
            return radius, angle
        walls = all_angles[all_depths <= apex_start]
        first = walls.min(initial=self.dividers[0] - 1)
        last = walls.max(initial=self.dividers[-1] + 1)
        ends = (first, *self.dividers, last)
        return radius, np.interp(angle, ends, np.linspace(-90, 90, len(ends)))


def sheets_of(parts: Ventricles) -> list[Sheet]:
    """The endocardium and then the epicardium, each from the RV's free wall to the LV."""
    inner = parts.endocardium
    free = ~parts.left & ~parts.septum
    cells = np.array([_cell_name(name) for name in parts.names])
    inferior = parts.angle[free & np.char.endswith(cells, " inferior")].max(initial=-179)
    anterior = parts.angle[free & np.char.endswith(cells, " anterior")].min(initial=179)
    thirds = (float(inferior), float(anterior))
    return [
        Sheet("RV free wall", "Endocardium", parts, free & inner, _RIGHT_FREE, thirds),
        Sheet("RV septum", "Endocardium", parts, ~parts.left & ~free, _RIGHT_SEPTUM, (0.0,)),
        Sheet("LV", "Endocardium", parts, parts.left & inner, _LEFT),
        Sheet("RV free wall", "Epicardium", parts, free & ~inner, _RIGHT_FREE, thirds),
        Sheet("LV", "Epicardium", parts, parts.left & ~inner, _LEFT),
    ]


def _cell_name(place: str) -> str:
    """From "RV basal anterior (outflow tract), epicardial" to "basal anterior"."""
    return " ".join(place.partition(",")[0].split()[1:3])


def _inside(value: float, ends: tuple[float, float]) -> float:
    margin = _WITHIN_CELL * (ends[1] - ends[0])
    return float(np.clip(value, ends[0] + margin, ends[1] - margin))
