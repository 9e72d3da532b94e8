"""The outline of a surface, and of its cut."""

import numpy as np
import pyvista as pv
from trimesh.graph import face_adjacency

from pericard._arrays import Floats
from pericard.geometry import Surface

_EDGE_ON = 1e-6  # the cosine below which a triangle does not count as facing the viewer


class Outline:
    """The edges at which a surface that faces outward turns away from the viewer.

    VTK's silhouette also has the hollow folds, which show as stray lines in a cut face.
    """

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        pairs, edges = face_adjacency(np.array(surface.triangles), return_edges=True)
        centres = surface.corners.mean(axis=1)
        across = centres[pairs[:, 1]] - centres[pairs[:, 0]]
        is_convex = np.einsum("ek,ek->e", across, surface.normals[pairs[:, 0]]) < 0
        self._pairs = pairs[is_convex]
        self._edges = edges[is_convex]

    def seen_from(self, toward: Floats, cut: Floats | None) -> pv.PolyData:
        """The lines for a viewer in a direction, (3,), without the part where `cut` > 0."""
        facing = (self._surface.normals @ toward > _EDGE_ON)[self._pairs]
        edges = self._edges[facing[:, 0] != facing[:, 1]]
        if not edges.size:
            return pv.PolyData()
        cells = np.c_[np.full(len(edges), 2), edges].ravel()
        lines = pv.PolyData(self._surface.vertices.copy(), lines=cells)
        if cut is None:
            return lines
        lines.point_data["cut"] = np.array(cut)
        return lines.clip_scalar(scalars="cut", value=0)
