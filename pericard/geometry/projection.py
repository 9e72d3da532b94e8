"""The closest point of a surface, and linear interpolation there."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pericard._arrays import Floats
from pericard.geometry.surface import Surface


class Projection(NamedTuple):
    """Where k points land on a surface of n vertices."""

    distances: Floats  # (k,) in the surface's length unit
    weights: csr_array  # (k, n) interpolates vertex values; rows sum to 1


def project(surface: Surface, points: Floats) -> Projection:
    """Project points, (k, 3), onto the surface.

    A point with several closest places takes their mean, so that triangle order decides nothing.
    """
    corners = surface.corners
    centroids = corners.mean(axis=1)
    reach = np.linalg.norm(corners - centroids[:, None], axis=2).max(axis=1)
    tree = KDTree(centroids)
    bounds = tree.query(points)[0]
    sizes = tree.query_ball_point(points, bounds + reach.max(), return_length=True)
    batches = np.array_split(np.arange(len(points)), min(1 + sizes.sum() // 300_000, len(points)))

    least, found = np.full(len(points), np.inf), []
    for batch in batches:
        triangle = np.concatenate(tree.query_ball_point(points[batch], bounds[batch] + reach.max()))
        point = np.repeat(batch, sizes[batch])
        gaps = np.linalg.norm(centroids[triangle] - points[point], axis=1) - reach[triangle]
        triangle, point = triangle[gaps <= bounds[point]], point[gaps <= bounds[point]]
        shares, squared = _closest_in_triangles(corners[triangle] - points[point, None])
        np.minimum.at(least, point, squared)
        best = squared <= least[point] * (1 + 1e-11)
        found.append((point[best], triangle[best], shares[best]))
    point, triangle, shares = (np.concatenate(column) for column in zip(*found, strict=True))

    shares /= np.bincount(point)[point, None]
    entries = np.repeat(point, 3), surface.triangles[triangle].ravel()
    weights = csr_array((shares.ravel(), entries), shape=(len(points), len(surface.vertices)))
    return Projection(np.sqrt(least), weights)


def _closest_in_triangles(spokes: Floats) -> tuple[Floats, Floats]:
    """Barycentric coordinates and squared distance of each triangle's point nearest the origin.

    trimesh's version needs an R-tree, and its absolute tolerances depend on the length unit.
    """
    following = np.roll(spokes, -1, axis=1)
    edges = following - spokes
    along = np.clip(-np.einsum("ikj,ikj->ik", spokes, edges) / (edges**2).sum(axis=2), 0, 1)
    edge = ((spokes + along[..., None] * edges) ** 2).sum(axis=2).argmin(axis=1)
    rows = np.arange(len(spokes))
    shares = np.zeros((len(spokes), 3))
    shares[rows, edge], shares[rows, (edge + 1) % 3] = 1 - along[rows, edge], along[rows, edge]

    normals = np.cross(edges[:, 0], edges[:, 1])
    areas = np.roll(np.einsum("ikj,ij->ik", np.cross(spokes, edges), normals), -1, axis=1)
    inside = areas.min(axis=1) > 0
    shares[inside] = areas[inside] / areas[inside].sum(axis=1, keepdims=True)
    return shares, (np.einsum("ik,ikj->ij", shares, spokes) ** 2).sum(axis=1)
